"""With the planner on, random programs give what they give with it off. LIMETTE_EXAMPLES=5000 searches harder."""

import random

import pytest

from limette import Engine, LimetteError
from planner.random_programs import HELPERS, facts_text, random_rows, random_rule
from reference.checks import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::limette.LimetteWarning")
RULES_PER_SEED = 8


def outcome(ask):
    """The answers up to an error, and the error with its place."""
    found = []
    try:
        found.extend((repr(a.bindings), a.start, a.end, round(a.degree, 9), len(a.constraints)) for a in ask())
    except LimetteError as error:
        found.append(str(error))
    return found


@pytest.mark.parametrize("seed", range(EXAMPLES // 10))
def test_answers_their_order_and_errors_stay_the_same(seed):
    draw = random.Random(seed)
    rules = [random_rule(draw).replace("q(", f"q{number}(", 1) for number in range(RULES_PER_SEED)]
    text = "\n".join([facts_text(random_rows(draw, is_faulty=seed % 3 == 0)), HELPERS, *rules])
    engines = Engine(), Engine()
    for engine, is_on in zip(engines, (True, False), strict=True):
        engine.set("planner", is_on)
        engine.load_text(text)
    for number, rule in enumerate(rules):
        goal = f"q{number}(A, B)"
        planned, written = ([outcome(lambda: e.timeline(goal)), outcome(lambda: e.query(goal))] for e in engines)  # noqa: B023
        assert planned == written, rule
