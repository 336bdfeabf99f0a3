"""A fold gives what a pass gives, in the same order, and it is used for the rules that it is meant for."""

from random import Random

import pytest

from limette import Engine, LimetteError
from limette.builtins.recurrences import Solver
from limette.program.folding import Folding
from reference.checks import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")

BODIES = [
    "x(K, V)",
    "x(K, V), sp(0.5)",
    "x(K, A), V = w(A)",
    "x(K, A), ( {s}(K, B)) -> mix(A, B, V) ; V = A )",
    "x(K, A), {s}(K, B)), mix(A, B, V)",
    "x(K, A), {s}(K, B)), integer(B), V is 6 // (A - B) mod 4",
    "{s}(K, V)), not x(K, _)",
    "{s}(K, V)), \\+ y(K, _)",
    "{s}(K, V)), not stop",
    "{s}(K, V)), -2:0 ? x(K, _)",
    "{s}(K, A)), integer(A), A > 0, V is A - 1",
    "{s}(K, A)), y(K, B), mix(A, B, V), sp(0.8)",
    "y(K, V), not {s}(K, _))",
    "y(K, V), not {s}(K, V))",
    "y(K, _), findall(A, {s}(K, A)), L), length(L, V)",
    "y(K, _), catch(({s}(K, A)), V is 3 // A), _, V = 0)",
    "limit(L), x(K, V), V > L",
    "stop, {s}(K, V))",
    "(not y(K, _)) since 0:3 x(K, V)",
    "doubled(K, V)",
]
HELPERS = """
mix(A, B, V) :- integer(A), integer(B) -> V is (A + B) mod 4 ; V = A.
doubled(K, V) :- y(K, A), V is 2 * A.
limit(1).
"""
GOALS = ["s(K, V)", "u(K, V)", "s(K, 1)", "s(a, V)", "u(f(b), V)", "x(K, _), s(K, V)", "catch(s(K, V), _, V = thrown)"]


def random_program(random):
    sign = random.choice([1, 1, -1])

    def body():
        lag, name = random.choice([1, 1, 1, 2, 5]), random.choice("su")
        return random.choice(BODIES).replace("{s}", f"({-sign * lag} ! {name}")

    def fact(atom):
        start = random.randrange(25)
        return f"{start}:{start + random.choice([0, 0, 0, 3])} ! {random.choice([1, 1, 0.6])} | {atom}."

    rules = [f"{name}(K, V) :- {body()}." for name in "ssuu"]
    rules += [f"s(K, V) :- ({-sign} ! u(K, V)), not x(K, _).", "u(K, V) :- s(K, V), V \\== 0, not y(K, _)."]
    rows = [f"{name}({random.choice(['a', 'f(b)', '3'])}, {random.randrange(4)})" for name in "xy" * 10]
    facts = map(fact, [*sorted(rows), "stop", "stop", "s(c, 2)"])
    return "\n".join(["?- default(always).", HELPERS, *rules, *facts])


def outcome(text, goal, during):
    engine = Engine()
    engine.load_text(text)
    try:
        return str(engine.timeline(goal, during=during)), [str(answer) for answer in engine.query(f"12 ! ({goal})")]
    except LimetteError as error:
        return str(error)


@pytest.fixture
def passes(monkeypatch):
    """The calls that have taken a pass."""
    made, solve = [], Solver._pass
    monkeypatch.setattr(Solver, "_pass", lambda solver, *args: made.append(solver) or solve(solver, *args))
    return made


@pytest.mark.parametrize("seed", range(EXAMPLES // 4))
def test_a_fold_gives_what_a_pass_gives(seed, monkeypatch):
    random = Random(seed)
    text, goal, during = random_program(random), random.choice(GOALS), random.choice([(-9, 40), (10, 15)])
    folded = outcome(text, goal, during)
    monkeypatch.setattr(Folding, "choices", lambda *_: ())
    assert folded == outcome(text, goal, during), (text, goal)


ROWS = [{"time": 2 * n, "site": n % 2, "unit": n % 40, "v": n % 7} for n in range(200)]
FOLDED = {
    "smoothing": "p(U, M) :- x(_, U, V), ( -80 ! p(U, Old) -> M is (Old + V) / 2 ; M = V ).",
    "a held value": "p(U, V) :- x(_, U, V) ; prev p(U, V), not x(_, U, _).",
    "the entity last": "p(V, U) :- x(_, U, V) ; prev p(V, U), not x(_, U, _).",
    "a shifted head": "p(U, V) :- x(_, U, V). next p(U, V) :- p(U, V), not next x(_, U, _).",
    "two columns": "q(S, U, V) :- x(S, U, V) ; prev q(S, U, V), not x(S, _, 0), not x(S, U, _). p(U, V) :- q(_, U, V).",
    "a term as the state": "p(U, r(V, V)) :- x(_, U, V). p(U, r(A, B)) :- prev p(U, r(A, B)), not x(_, U, _).",
    "a timer": "p(U, V) :- x(_, U, V). p(U, V) :- prev p(U, A), A > 0, V is A - 1, not x(_, U, _).",
    "no entities": "p(all, V) :- q(V). q(V) :- x(_, _, V) ; prev q(V), not x(_, _, _).",
    "a sum by helper": """
        -1 ! (p(U, 0) :- 1:400 ? x(_, U, _)).   added(U, A, T) :- prev p(U, Old), T is Old + A.
        p(U, T) :- x(_, U, A), added(U, A, T) ; prev p(U, T), not x(_, U, _).""",
}


@pytest.mark.parametrize("name", FOLDED)
def test_states_of_separate_entities_need_no_pass(name, passes):
    engine = Engine()
    engine.load_text(f"?- default(always). {FOLDED[name]}")
    engine.add_facts("x", ROWS)
    assert len(list(engine.timeline("p(A, B)"))) >= 100
    assert not passes


def test_asking_entity_by_entity_costs_no_more_than_asking_for_all(passes):
    def work(goal):
        engine = Engine()
        engine.load_text(f"?- default(always). {FOLDED['a held value']}")
        engine.add_facts("x", [{"time": n, "site": 0, "unit": n % 500, "v": n} for n in range(3000)])
        assert len(list(engine.timeline(goal))) >= 2500
        return engine.statistics.total_inferences

    assert work("x(_, U, _), prev p(U, V)") <= 3 * work("p(U, V)")
    assert not passes
