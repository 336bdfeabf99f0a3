"""Programs as users write them: each is cut in the ways that are safe, and refused in the others with its rule."""

from random import Random

import pytest

from limette import Engine
from limette.errors import UsageError

_random = Random(1)
READINGS = [
    {"time": time, "unit": unit, "level": _random.randrange(10)}
    for time in range(60)
    for unit in ("a", "b", "c", "d", "e", "f")
    if _random.random() < 0.7 and not (unit == "f" and time > 9)
]
PRELUDE = """
?- default(always).
unit(a). unit(b). unit(f). unit(silent).
high(U) :- r(U, L), L > 4, D is L / 9, sp(D).
"""
HELD = "?- input(r(unit, level), [hold({})])."

# The rules, the goal, and what stands against cutting by key and by time.
CASES = [
    ("", "high(U)", None, None),
    ("p(U) :- -3:0 ! high(U).", "p(U)", None, None),
    ("p(U) :- high(U), not 1:4 ? high(U).", "p(U)", None, None),
    ("p(U, L) :- r(unit: U, level: L), prev r(level: L, unit: U).", "p(U, L)", None, None),
    ("p(U) :- unit(U), not -2:0 ? r(U, _).", "p(U)", None, None),
    ("p(U) :- member(U, [a, e, z]), \\+ r(U, _).", "p(U)", None, None),
    ("p(U) :- high(U) since 0:9 r(U, 0).", "p(U)", None, None),
    ("p(U) :- high(U) ;@M prev high(U).", "p(U)", None, None),
    ("p(U) :- 0.7 | high(U). p(U) :- very \\ {prev high(U)}.", "p(U)", None, None),
    ("1:3 ! p(U) :- r(U, 9).", "p(U)", None, None),
    ("p(U, M) :- aggregate(mean(L), -5:0, r(U, L), M).", "p(U, M)", None, None),
    ("p(U, N) :- unit(U), aggregate(count, -5:0, r(U, _), N).", "p(U, N)", None, None),
    ("l(U, hi) :- r(U, L), L > 4, !. l(_, lo). p(U, X) :- r(U, _), l(U, X).", "p(U, X)", None, None),
    ("p(a, L) :- r(a, L). p(U, 0) :- high(U). p(any, 1).", "p(U, L)", None, None),
    ("p(U, T) :- r(U, 9), ct(T).", "p(U, T)", None, None),
    ("p(U) :- r(U, 9). p(U) :- prev p(U), not r(U, 0).", "p(U)", None, "recurses through time at p(U)"),
    ("p(U) :- event past r(U, 9).", "p(U)", None, "looks at r(U, 9) over an unbounded time"),
    ("p(U, S) :- episode(high(U), S).", "p(U, S)", None, "over an unbounded time"),
    ("p(U, N) :- aggregate(sum(L), -i:0, r(U, L), N).", "p(U, N)", None, "over an unbounded time"),
    ("p(U, S) :- (collect high(U)), ct(S, _).", "p(U, S)", None, "depends on the interval"),
    (HELD.format("unit"), "-9:0 ! high(U)", None, "held for ever"),
    (HELD.format("unit, 4"), "-5:0 ! high(U)", None, None),
    (HELD.format("[], 3"), "high(U)", "held until the next", None),
    ("p(A, B) :- r(A, L), r(B, L), A @< B.", "p(A, B)", "calls r(B, L) without A", None),
    ("p(U) :- high(U), r(a, 3).", "p(U)", "calls r(a, 3) without U", None),
    ("p(U) :- high(U), !.", "p(U)", "cuts after high(U)", None),
    ("p(U) :- unit(U), high(U), !.", "p(U)", "cuts after high(U)", None),
    ("p(U) :- once(high(U)).", "p(U)", "needs all answers of high(U)", None),
    ("p(U) :- ( high(U) -> true ; U = none ).", "p(U)", "needs all answers of high(U)", None),
    ("p(U) :- \\+ high(U), unit(U).", "p(U)", "needs all answers of high(U)", None),
    ("q(a). q(_). p(U) :- q(U), \\+ high(U).", "p(U)", "needs all answers of high(U)", None),
    ("p(U) :- r(U, L), aggregate(max(M), r(_, M), L).", "p(U)", "without U", None),
    ("p(U) :- r(U, _), exists U : r(U, 9).", "p(U)", "local variable", None),
    ("p(U) :- r(U, _), aggregate(distinct(U), r(U, _), 4).", "p(U)", "local variable", None),
    ("p(U, _, L) :- r(U, L).", "p(U, X, L)", None, "their order would change"),
    ("p(U) :- r(U, 9).", "X = f(_), p(U)", "their order would change", "their order would change"),
    ("", "not high(U)", "needs all answers", "constraints"),
    ("p(U) :- high(U), writeln(U).", "p(U)", "side effect", "side effect"),
    ("p(U) :- G = high(U), call(G).", "p(U)", "run time", "run time"),
    ("?- set(limits, [5, 9]).", "high(U)", "limits", "limits"),
]


def timeline(rules, goal, **options):
    engine = Engine()
    engine.load_text(PRELUDE + rules)
    engine.add_facts("r", READINGS)
    return engine.timeline(goal, **options), engine.statistics.partitioning


@pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")
@pytest.mark.parametrize(("rules", "goal", "against_key", "against_time"), CASES)
def test_the_parts_give_the_whole_or_are_refused(rules, goal, against_key, against_time):
    for by, reason in ("unit", against_key), ("time", against_time):
        if reason is None:
            found, how = timeline(rules, goal, partition_by=by)
            assert list(map(repr, found)) == list(map(repr, timeline(rules, goal)[0])) != []
            assert how.startswith(f"partitioned by {by} (") and "(1 part" not in how
        else:
            with pytest.raises(UsageError, match=f"cannot partition by {by}: ") as refusal:
                timeline(rules, goal, partition_by=by)
            assert reason in refusal.value.message


@pytest.mark.parametrize("by", ["unit", "time"])
def test_during_degrees_and_parameters_are_honoured(by):
    asked = {"during": (7, 41), "min_degree": 0.7, "Least": 6}
    goal = "-1:0 ? high(U), r(U, _L), _L >= Least"
    assert list(timeline("", goal, partition_by=by, **asked)[0]) == list(timeline("", goal, **asked)[0]) != []


def test_a_refusal_names_the_place_and_a_wrong_column_the_nearest():
    with pytest.raises(UsageError, match=r":5:23: .* the rule for p/1 calls r\(a, 3\) without U"):
        timeline("p(U) :- high(U), next r(a, 3).", "p(U)", partition_by="unit")
    with pytest.raises(UsageError, match="did you mean unit"):
        timeline("", "high(U)", partition_by="units")
    with pytest.raises(UsageError, match="no variable of the goal stands for that column"):
        timeline("", "high(U)", partition_by="level")


def test_a_refusal_is_about_the_variable_that_stands_for_the_column():
    rules = "p(hot, L, U) :- r(U, L), prev r(_, L)."
    with pytest.raises(UsageError, match=r"calls r\(_, L\) without U"):
        timeline(rules, "p(Kind, Level, Who)", partition_by="unit")
    with pytest.raises(UsageError, match="no variable of the goal stands for that column"):
        timeline(rules, "p(Kind, Level, _)", partition_by="unit")


def test_the_engine_goes_on_with_the_whole_table():
    engine = Engine()
    engine.load_text(PRELUDE)
    engine.add_facts("r", READINGS)
    first = next(iter(engine.timeline("high(U)", partition_by="time")))
    assert "r(a, " in str(first.proof)
    assert len(engine.timeline("r(U, L)", partition_by="unit")) == len(engine.timeline("r(U, L)")) > 100
