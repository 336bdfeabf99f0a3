"""Comparing the engine's answers with signals. LIMETTE_EXAMPLES=5000 searches harder."""

import os
from collections import defaultdict
from itertools import pairwise
from math import inf

from hypothesis import HealthCheck, settings

from limette import Engine
from limette.terms import Var, substitute
from reference.signals import TOLERANCE, Signal

EXAMPLES = int(os.environ.get("LIMETTE_EXAMPLES", "200"))


def examples(share):
    return settings(
        max_examples=max(1, round(share * EXAMPLES)),
        derandomize=True,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )


def loaded(model):
    engine = Engine()
    engine.load_text(model.text)
    for name, rows in model.inputs:
        engine.add_facts(name, rows)
    return engine


def covers(answer, env):
    """Whether `env` is an instance of the answer's bindings."""
    chosen = {}
    for name, value in env.items():
        term = answer.bindings[name]
        if value != (chosen.setdefault(term, value) if isinstance(term, Var) else term):
            return False
    sides = (substitute(constraint, chosen).args for constraint in answer.constraints)
    return all(left != right for left, right in sides)


def bounds(answer):
    return -inf if answer.start is None else answer.start, inf if answer.end is None else answer.end


def signal_of(answers, env):
    steps = [(*bounds(answer), answer.degree) for answer in answers if covers(answer, env)]
    reach = max((abs(bound) + 1 for step in steps for bound in step[:2] if abs(bound) != inf), default=0)
    return Signal(reach, lambda t: max((degree for start, end, degree in steps if start <= t <= end), default=0))


def assert_same(got, expected, what):
    reach = max(got.reach, expected.reach)
    for t in range(-reach, reach + 1):
        assert abs(got(t) - expected(t)) < 1e-9, f"{what} at {t}: got {got(t)}, expected {expected(t)}"


def assert_maximal(answers, goal):
    by_bindings = defaultdict(list)
    for answer in answers:
        start, end = bounds(answer)
        assert start <= end and 0 < answer.degree <= 1, f"{goal}: {answer}"
        terms = list(answer.bindings.values())
        if not answer.constraints:
            by_bindings[tuple(terms.index(term) if isinstance(term, Var) else term for term in terms)].append(answer)
    for timeline in by_bindings.values():
        for early, late in pairwise(timeline):
            gap = bounds(late)[0] - bounds(early)[1]
            assert gap > 1 or (gap == 1 and abs(early.degree - late.degree) > TOLERANCE), f"{goal}: {early}, {late}"
