"""With the planner on, random programs give what they give with it off. LIMETTE_EXAMPLES=5000 searches harder."""

import random
from functools import partial
from itertools import islice

import pytest

from limette import Answer, Engine, LimetteError
from limette.planner import restating
from planner.random_programs import HELPERS, STATISTICS, TESTS, facts_text, random_rows, random_rule
from reference.checks import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::limette.LimetteWarning")
RULES_PER_SEED, MOST_ANSWERS = 8, 2000


def outcome(ask):
    """The answers up to an error, and the error with its place."""
    found = []
    try:
        answers = islice(ask(), MOST_ANSWERS)
        found.extend((repr(a.bindings), a.start, a.end, round(a.degree, 9), len(a.constraints)) for a in answers)
    except LimetteError as error:
        found.append(str(error))
    return found


def engines(text):
    for is_on in True, False:
        engine = Engine()
        engine.set("planner", is_on)
        engine.load_text(text)
        yield engine


@pytest.mark.parametrize("seed", range(EXAMPLES // 16))
def test_answers_their_order_and_errors_stay_the_same(seed):
    compare(seed, TESTS)


@pytest.mark.parametrize("seed", range(EXAMPLES // 50))
def test_so_they_do_where_a_statistic_is_restated_that_is_too_small_to_gain(seed, monkeypatch):
    monkeypatch.setattr(restating, "_GAIN", 0)
    compare(seed, STATISTICS)


def compare(seed, tests):
    draw = random.Random(seed)
    rules = [random_rule(draw, tests).replace("q(", f"q{number}(", 1) for number in range(RULES_PER_SEED)]
    pair = list(engines("\n".join([facts_text(random_rows(draw, is_faulty=seed % 3 == 0)), HELPERS, *rules])))
    for number, rule in enumerate(rules):
        goal = f"q{number}(A, B)"
        planned, written = ([outcome(partial(ask, goal)) for ask in (e.timeline, e.query)] for e in pair)
        assert planned == written, rule


@pytest.mark.parametrize("seed", range(EXAMPLES // 25))
def test_a_stream_gives_the_same_pieces(seed):
    draw = random.Random(seed)
    rows, rule = random_rows(draw, is_faulty=False), random_rule(draw)
    stream = sorted(rows.pop("temp"), key=lambda row: row["start"])

    def pieces(engine):
        for piece in engine.follow("q(A, B)", "temp", [stream[:20], stream[20:]]):
            yield from piece
            yield Answer({"piece": "ends"}, 0, 0, 1.0)

    planned, written = (outcome(partial(pieces, engine)) for engine in engines(f"{facts_text(rows)}{HELPERS}{rule}"))
    assert planned == written, rule
