"""Changes to a program, or to how it is run, that must not change its timelines."""

import re
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limette import Engine
from reference import formulas as f
from reference.checks import assert_same, examples, loaded, signal_of
from reference.recursion import recursive_problems
from reference.rules import Committing, Model
from reference.strategies import problems

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")


def assert_alike(model, goal, got, expected):
    got, expected = list(got), list(expected)
    for env in model.extensions({}, goal):
        assert_same(signal_of(got, env), signal_of(expected, env), f"{goal} with {env}")


def without_cuts(model):
    facts = [rule for name in "pqer" for rule in model.rules[name]]
    rules = (rule for name, _ in derived(model) for rule in model.rules[name])
    return Model(facts, [rule for rule in rules if not isinstance(rule, Committing)])


def derived(model):
    return [(name, len(rules[0].head.args)) for name, rules in model.rules.items() if name.startswith("h")]


@examples(0.25)
@given(problems())
def test_memo_on_equals_memo_off(problem):
    model, goals = problem
    plain, memoized = loaded(model), loaded(model)
    plain.set("memo", "off")
    # A cut may tell a table's best answer from a first derivation, but the generator's conditions cannot.
    memoized.load_text("".join(f"?- memo({name}/{arity}).\n" for name, arity in derived(model)))
    for goal in goals * 2:
        assert_alike(model, goal, memoized.timeline(str(goal)), plain.timeline(str(goal)))


@examples(0.25)
@given(problems(), st.sampled_from(["breadth", "random"]))
def test_every_strategy_gives_the_same_timeline(problem, strategy):
    model, goals = problem
    model = without_cuts(model)
    depth, other = loaded(model), loaded(model)
    other.set("queue", strategy)
    for engine in depth, other:
        engine.set("defcheck", False)
    for goal in goals:
        assert_alike(model, goal, other.timeline(str(goal)), depth.timeline(str(goal)))


@examples(0.25)
@given(problems())
def test_naming_a_formula_or_repeating_it_changes_nothing(problem):
    model, goals = problem
    engine = loaded(model)
    for number, goal in enumerate(goals):
        head = f.Atom(f"named{number}", tuple(sorted(goal.variables())))
        engine.load_text(f"always ({head} :- {goal}).")
        expected = engine.timeline(str(goal))
        assert_alike(model, goal, engine.timeline(str(head)), expected)
        assert_alike(model, goal, engine.timeline(f"{goal}, {goal}"), expected)
        assert_alike(model, goal, engine.timeline(f"-1:1 ! {head}"), engine.timeline(f"-1:1 ! {goal}"))


ROWS = st.lists(
    st.tuples(st.integers(-6, 10), st.integers(0, 3), st.sampled_from("ab"), st.sampled_from([1, 0.5, 0.25])),
    min_size=1,
    max_size=8,
)


def check_following(model, goals, rows, batch_size):
    text = "".join(line for line in model.text.splitlines(keepends=True) if not re.search(r"! p\([ab]\)\)*\.$", line))
    rows = [{"start": t, "end": t + n, "x": x, "degree": degree} for t, n, x, degree in sorted(rows)]
    whole = Engine()
    whole.load_text(text)
    whole.add_facts("p", rows)
    for goal in goals:
        engine = Engine()
        engine.load_text(text)
        parts = [rows[at : at + batch_size] for at in range(0, len(rows), batch_size)]
        pieces = [answer for timeline in engine.follow(str(goal), "p", parts) for answer in timeline]
        assert_alike(model, goal, pieces, whole.timeline(str(goal)))


@examples(0.25)
@given(problems(), ROWS, st.integers(1, 3))
def test_following_a_stream_gives_the_batch_result(problem, rows, batch_size):
    check_following(*problem, rows, batch_size)


@examples(0.1)
@given(recursive_problems(), ROWS, st.integers(1, 2))
def test_carrying_the_state_of_a_stream_forward_changes_nothing(problem, rows, batch_size):
    program, _, goals = problem
    with mock.patch("limette.api.follow.ROWS_WORTH_CARRYING", 0):
        check_following(program, goals, rows, batch_size)
