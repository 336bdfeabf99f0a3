"""The engine against the naive evaluator. LIMETTE_EXAMPLES=5000 searches harder."""

import os
from collections import defaultdict
from itertools import pairwise
from math import inf

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from limette import Engine
from limette.terms import Var
from reference.signals import TOLERANCE, Signal
from reference.strategies import DEGREES, long_problems, problems

EXAMPLES = int(os.environ.get("LIMETTE_EXAMPLES", "200"))

# Random programs are full of what would be slips in a real one.
pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")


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
    return engine


def covers(answer, env):
    """Whether `env` is an instance of the answer's bindings."""
    chosen = {}
    for name, value in env.items():
        term = answer.bindings[name]
        if value != (chosen.setdefault(term, value) if isinstance(term, Var) else term):
            return False
    return True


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
        by_bindings[tuple(terms.index(term) if isinstance(term, Var) else term for term in terms)].append(answer)
    for timeline in by_bindings.values():
        for early, late in pairwise(timeline):
            gap = bounds(late)[0] - bounds(early)[1]
            assert gap > 1 or (gap == 1 and abs(early.degree - late.degree) > TOLERANCE), f"{goal}: {early}, {late}"


def check_timelines(model, goals):
    engine = loaded(model)
    for goal in goals:
        answers = list(engine.timeline(str(goal)))
        assert_maximal(answers, goal)
        for env in model.extensions({}, goal):
            assert_same(signal_of(answers, env), model.signal(goal, env), f"{goal} with {env}")


@examples(1)
@given(problems())
def test_timelines_agree_with_the_reference(problem):
    check_timelines(*problem)


@examples(0.1)
@given(long_problems())
def test_wide_windows_over_long_timelines_agree_with_the_reference(problem):
    check_timelines(*problem)


@examples(0.4)
@given(problems(), st.integers(-6, 10))
def test_a_query_agrees_with_the_timeline_at_its_instant(problem, instant):
    model, goals = problem
    engine = loaded(model)
    for goal in goals:
        timeline = list(engine.timeline(str(goal)))
        for t, query in (0, str(goal)), (instant, f"{instant} ! {goal}"), (instant, f"{instant} ? {goal}"):
            answers = list(engine.query(query))
            for env in model.extensions({}, goal):
                best = max((answer.degree for answer in answers if covers(answer, env)), default=0)
                assert best == pytest.approx(signal_of(timeline, env)(t), abs=1e-9), f"{query} with {env}"


@examples(0.4)
@given(problems(), st.integers(-6, 8), st.integers(0, 8), st.sampled_from([None, *DEGREES]))
def test_during_and_min_degree_only_clip_and_filter(problem, start, length, min_degree):
    model, goals = problem
    engine = loaded(model)
    options = {"during": (start, start + length)} | ({"min_degree": min_degree} if min_degree else {})

    def restricted(signal):
        def degree_at(t):
            return signal(t) if start <= t <= start + length and signal(t) >= (min_degree or 0) - TOLERANCE else 0

        return Signal(abs(start) + length + 1, degree_at)

    for goal in goals:
        part, whole = list(engine.timeline(str(goal), **options)), list(engine.timeline(str(goal)))
        assert_maximal(part, goal)
        for env in model.extensions({}, goal):
            assert_same(signal_of(part, env), restricted(signal_of(whole, env)), f"{goal} with {env}")
