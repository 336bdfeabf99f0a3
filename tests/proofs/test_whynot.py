from io import StringIO
from textwrap import dedent

import pytest

from limette import Engine, UsageError

WEATHER = """\
1 ! temp(a, 31). 2 ! temp(a, 36). 3 ! temp(a, 40). 4:9 ! temp(a, 20).
1 ! wet(a).
4 ! windy(a).
always (cold(S) :- temp(S, T), T < 38, sp(min(1, (38 - T) / 7))).
always (alert(S, ice) :- cold(S), -3:0 ? wet(S), not windy(S)).
always (alert(S, gale) :- -1:0 ! windy(S)).
"""


def assert_whynot(program, goal, expected, **options):
    engine = Engine()
    engine.load_text(program)
    assert str(engine.whynot(goal, **options)).replace("<text>:", "") == dedent(expected).strip()


def test_each_rule_names_the_subgoal_that_failed():
    expected = """
        alert(a, ice)  (3:3, fails)
        ├─ alert(a, ice)  (3:3, fails)  rule 5
        │  └─ cold(a)  (3:3, fails)  rule 4
        │     └─ 40 < 38  (3:3, fails)
        └─ alert(a, ice)  (3:3, fails)  rule 6: its head is alert(S, gale)
    """
    assert_whynot(WEATHER, "3 ? alert(a, ice)", expected)


def test_the_subgoal_that_caps_the_degree():
    expected = """
        cold(a)  (2:2, degree 0.285714285714)  rule 4
        └─ sp(min(1, (38-36)/7))  (2:2, degree 0.285714285714)
    """
    assert_whynot(WEATHER, "cold(S)", expected, during=(2, 2), S="a")


def test_a_goal_that_is_true_enough_gets_its_proof():
    assert_whynot("0.5 | p.", "p", "p  (0:0, degree 0.5)  fact 1", min_degree=0.5)


def test_different_subgoals_are_to_blame_at_different_instants():
    expected = """
        cold(a), -3:0 ? wet(a), not windy(a)  (3:10, fails)
        ├─ cold(a)  (3:3, fails)  rule 4
        │  └─ 40 < 38  (3:3, fails)
        ├─ cold(a)  (10:10, fails)  rule 4
        │  └─ temp(a, T)  (10:10, fails)  fact 1: the nearest holds at 4:9
        ├─ -3:0 ? wet(a)  (5:9, fails)
        │  └─ wet(a)  (2:9, fails)  fact 2: the nearest holds at 1:1
        └─ not windy(a)  (4:4, fails)
           └─ windy(a)  (4:4, degree 1)  fact 3
    """
    assert_whynot(WEATHER, "cold(a), -3:0 ? wet(a), not windy(a)", expected, during=(3, 10))


def test_only_the_stretches_that_fall_short_are_explained():
    expected = """
        p  (0:5, fails)  at the instants below
        ├─ p  (0:1, fails)  fact 1: the nearest holds at 2:3
        └─ p  (4:5, fails)  fact 1: the nearest holds at 2:3
    """
    assert_whynot("2:3 ! p.", "p", expected, during=(0, 5))


def test_a_rule_may_be_out_of_time_capped_or_cut_off():
    assert_whynot("q.\np :- q.", "1 ? p", "p  (1:1, fails)  rule 2: it holds only at 0:0")
    assert_whynot("q.\n0.5 | p :- q.", "p", "p  (0:0, degree 0.5)  rule 2: its degree is at most 0.5")
    expected = """
        p  (0:0, fails)
        ├─ p  (0:0, fails)  rule 2
        │  └─ fail  (0:0, fails)
        └─ p  (0:0, fails)  rule 3: its body holds, but a cut, a gate or its head's values rule it out
    """
    assert_whynot("q.\np :- q, !, fail.\np :- q.", "p", expected)


def test_each_value_that_was_tried():
    expected = """
        r(X), X > 5  (0:0, fails)
        ├─ 1 > 5  (0:0, fails)
        └─ 2 > 5  (0:0, fails)
    """
    assert_whynot("r(1). r(2).", "r(X), X > 5", expected)
    expected = """
        forall X : r(X) :- X > 1  (0:0, fails)
        └─ 1 > 1  (0:0, fails)
    """
    assert_whynot("r(1). r(2).", "forall X : r(X) :- X > 1", expected)


def test_since_blames_the_side_that_gave_way():
    expected = """
        a since 0:9 b  (5:5, fails)
        └─ a  (4:4, fails)  fact 1: the nearest holds at 1:3
    """
    assert_whynot("1:3 ! a. 5 ! a. 2 ! b.", "5 ? (a since 0:9 b)", expected)


def test_inertia_is_traced_to_where_it_ended():
    program = "5 ! press. 20 ! off.\nalways (on :- press ; prev on, not off)."
    engine = Engine()
    engine.load_text(program)
    text = str(engine.whynot("1000000000 ? on"))
    assert "on  (20:999999999, fails)  ever since it ceased to hold" in text
    assert text.endswith("off  (20:20, degree 1)  fact <text>:1")
    assert len(text.splitlines()) < 15


def test_a_cycle_ends():
    expected = """
        p  (0:0, fails)  rule 1
        └─ q  (0:0, fails)  rule 2
           └─ p  (0:0, fails)  as above
    """
    assert_whynot("p :- q.\nq :- p.", "p", expected)


def test_nothing_is_run_for_its_effect():
    engine = Engine(output=(output := StringIO()))
    engine.load_text("seen(0). p :- write(x), assertz(seen(1)), fail.")
    assert engine.whynot("p").note == "not known, as it calls assertz/1, which is not run for an explanation"
    assert (output.getvalue(), len(list(engine.query("seen(_)")))) == ("", 1)


def test_errors_and_closed_gates_are_not_taken_for_failure():
    engine = Engine()
    engine.load_text("dynamic d/0. p :- missing.")
    assert engine.whynot("p").note.startswith("not known, as it raises an error: unknown predicate missing/0")
    assert engine.whynot("d").note == "not known, as it waits for the gate of d during 0:0"


def test_the_time_limit_ends_an_explanation():
    engine = Engine(timeout=0.05)
    engine.load_text("p :- repeat, fail.")
    assert engine.whynot("p").note == "not known, as the search met the time limit of 0.05 s"


@pytest.mark.parametrize("options", [{"during": (1, 0)}, {"min_degree": 2}, {"Y": 1}])
def test_bad_arguments(options):
    with pytest.raises(UsageError):
        Engine().whynot("X = 1", **options)


def test_the_text_has_dates_if_there_is_a_tick():
    engine = Engine()
    engine.load_text("?- set(tick, '1h').  1 ! p.  always (q :- p).")
    assert "q  (1970-01-01T02:00:00Z, fails)" in str(engine.whynot("q", during=(2, 2)))
