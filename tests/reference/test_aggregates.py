"""Aggregates over tables, whose rows count one by one, and their exact values."""

import statistics
from dataclasses import replace
from fractions import Fraction
from math import inf
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limette import Engine
from reference import formulas as f
from reference.checks import assert_same, examples, signal_of
from reference.rules import Capped, During, Head, If, Model
from reference.signals import ALL_TIME, Interval
from reference.strategies import STORED, Predicate, Scope, aggregate, episode, fact
from reference.test_laws import check_following

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")

ROWS = st.lists(
    st.tuples(st.integers(-2, 4), st.sampled_from([0, 0, 3]), st.sampled_from("ab"), st.sampled_from([1, 0.5])),
    min_size=1,
    max_size=12,
)


@examples(0.3)
@given(st.data(), ROWS)
def test_each_row_of_a_table_counts_but_not_through_a_rule(data, rows):
    scope = Scope(data.draw, (*STORED, *[STORED[0]] * 3, *[Predicate("h", 1)] * 2), depth=1)
    facts = [fact(scope, predicate) for predicate in STORED[1:] for _ in range(3)]
    table = [Capped(degree, During(Interval(t, t + n), Head(f.Atom("p", (x,))))) for t, n, x, degree in rows]
    rule = During(ALL_TIME, If(Head(f.Atom("h", ("X",))), f.Atom("p", ("X",))))
    model, engine = Model([*facts, *table], [rule]), Engine()
    model.tables = {"p"}
    engine.load_text(Model(facts, [rule]).text)
    engine.add_facts("p", [{"start": t, "end": t + n, "x": x, "degree": degree} for t, n, x, degree in rows])
    for goal in aggregate(replace(scope, depth=0)), aggregate(scope):
        answers = list(engine.timeline(str(goal)))
        for env in model.extensions({}, goal):
            assert_same(signal_of(answers, env), model.signal(goal, env), f"{goal} with {env}")


def exact_sum(values):
    total = sum(map(Fraction, values))
    return float(total) if float in map(type, values) else int(total)


EXACT = {
    "sum": exact_sum,
    "mean": lambda values: float(sum(map(Fraction, values)) / len(values)),
    "min": min,
    "max": max,
    "median": lambda values: pytest.approx(float(statistics.median(map(Fraction, values))), rel=1e-15),
    "stddev": lambda values: pytest.approx(statistics.stdev(map(Fraction, values)), rel=1e-15, abs=0),
}
NUMBERS = st.sampled_from(
    [
        st.integers(-9, 9),
        st.integers(-999, 999).map(lambda number: number / 10),
        st.floats(-1e150, 1e150).filter(lambda number: abs(number) > 1e-150) | st.integers(-(10**25), 10**25),
    ]
)


@examples(0.3)
@given(st.data(), st.integers(-12, 3), st.integers(0, 25))
def test_results_are_the_exact_ones_rounded(data, first, length):
    runs = data.draw(st.lists(st.tuples(st.integers(0, 30), st.sampled_from([0, 0, 2, 40]), data.draw(NUMBERS))))
    engine = Engine()
    engine.load_text("0:70 ! tick. 0 ! m(none, 0).")
    engine.load_text("".join(f"{t}:{t + n} ! m({at}, {value!r}).\n" for at, (t, n, value) in enumerate(runs)))
    for name, function in EXACT.items():
        goal = f"aggregate({name}(V), {first}:{first + length}, (m(_N, V), integer(_N)), R)"
        # After a goal with one answer for each instant, the results come from a remembered evaluation.
        asked = f"tick, ct(_), {goal}" if length % 2 else f"tick, {goal}"
        got = {t: answer["R"] for answer in engine.timeline(asked) for t in range(answer.start, answer.end + 1)}
        for t in range(71):
            window = range(t + first, t + first + length + 1)
            values = [value for start, n, value in runs for u in range(start, start + n + 1) if u in window]
            expected = function(values) if len(values) >= {"sum": 0, "stddev": 2}.get(name, 1) else None
            assert got.get(t) == expected, f"{goal} at {t}"
            assert name != "sum" or type(got[t]) is type(expected)


@examples(0.15)
@given(st.data(), ROWS, st.integers(1, 2))
def test_summing_up_the_past_of_a_stream_changes_nothing(data, rows, batch_size):
    scope = Scope(data.draw, (*STORED, *[STORED[0]] * 4), depth=1)
    model = Model([fact(scope, predicate) for predicate in STORED[1:] for _ in range(3)])
    running = aggregate(scope, Interval(-inf, scope.pick([0, -2, 1])))
    with mock.patch("limette.api.follow.ROWS_WORTH_CARRYING", 0):
        check_following(model, [running, episode(scope)], [(2 * t, *rest) for t, *rest in rows], batch_size)
