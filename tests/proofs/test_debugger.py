"""The debugger's stops. The trace is in the corpus."""

from io import StringIO

import pytest

from limette import Engine, GoalError
from limette.program.debugger import Action
from transcripts import read_corpus

PROGRAM = "q(1). q(2). r(2). p(X) :- q(X), r(X)."


def debugged(program, goal, *actions):
    """The ports at which it stops, given these actions and then leaps, and the values of X."""
    engine, stops, pending = Engine(), [], list(actions)

    def handler(port):
        stops.append(f"{port.name} {port.text}")
        return Action[pending.pop(0).upper()] if pending else Action.LEAP

    engine.load_text(program)
    engine._program.debugger.handler = handler
    values = [answer.bindings.get("X") for answer in engine.query(goal)]
    return ", ".join(stops).replace("_G1", "_"), values


def test_creeping_stops_at_each_port_and_leaping_at_none():
    stops = "call p(_), call q(_), exit q(1), call r(1), fail r(1), redo q(1)"
    assert debugged(f"{PROGRAM} ?- set(debug, on).", "p(X)", *["creep"] * 5) == (stops, [2])


def test_skipping_stops_when_the_goal_is_left_even_past_spypoints():
    stops = "call p(_), exit p(2), redo p(2), fail p(_)"
    assert debugged(f"{PROGRAM} ?- spy(r, 1), set(debug, on).", "p(X)", "skip", "creep", "skip") == (stops, [2])


def test_skipping_ends_where_an_exception_is_caught():
    program = "bad :- throw(x). ok. ?- set(debug, on)."
    stops = "call catch(bad, x, ok), call bad, exit catch(bad, x, ok)"
    assert debugged(program, "catch(bad, x, ok)", "creep", "skip") == (stops, [None])


def test_a_spypoint_starts_the_creeping():
    stops = "call r(1), fail r(1), redo q(1), call r(2), exit r(2), redo r(2), fail r(2)"
    assert debugged(f"{PROGRAM} ?- spy(r, 1).", "p(X)", "creep", "creep") == (stops, [2])


@pytest.mark.parametrize(
    ("actions", "stops", "values"),
    [
        (["fail"], "call s(_), fail s(_)", []),
        (["leap", "fail"], "call s(_), exit s(1), fail s(_)", []),
        (["leap", "leap", "fail"], "call s(_), exit s(1), redo s(1), fail s(_)", [1]),
    ],
)
def test_a_goal_that_is_told_to_fail_does_nothing_more(actions, stops, values):
    program = "s(X) :- between(1, inf, X). s(0) :- quit. s(-1). ?- spy(s, 1)."
    assert debugged(program, "s(X)", *actions) == (stops, values)


def test_aborting_cannot_be_caught():
    with pytest.raises(GoalError, match="aborted"):
        debugged(f"{PROGRAM} ?- spy(q, 1).", "catch(p(X), _, true)", "abort")


def test_it_costs_nothing_once_it_is_off():
    def inferences(commands):
        engine = Engine(output=StringIO())
        engine.load_text(f"{PROGRAM} {commands}")
        assert len(list(engine.query("p(X)"))) == 1
        return engine.statistics.inferences

    assert inferences("?- spy(q, 1). ?- p(_). ?- unspy(q, 1).") == inferences("") < inferences("?- spy(q, 1).")


@pytest.mark.parametrize(
    ("dialect", "program", "goal", "line"),
    [
        ("prolog", "q(1).", "q(X)", "exit q(1)  (0:0, degree 1)"),
        ("logpro", "q(1).", "q(X)", "exit q(1)  (0:0, degree 1)"),
        ("listprolog", "[[[n,q],[1]]].", "[[n,q],[[v,x]]]", "exit [[n,q],[1]]  (0:0, degree 1)"),
        ("fasill", "q(a) <- 0.5.", "q(X)", "exit q(a)  (0:0, degree 0.5)"),
    ],
)
def test_other_dialects_are_traced(dialect, program, goal, line):
    engine = Engine(output=(output := StringIO()))
    engine.load_text(program, dialect=dialect)
    engine.set("trace", True)
    assert list(engine.query(goal))
    assert line in output.getvalue()


TOPICS = ("limette/horn", "limette/negation", "limette/gates", "limette/time", "prolog/control", "fasill/builtins")


@pytest.mark.parametrize(
    "transcript", [each for each in read_corpus() if each.name.startswith(TOPICS)], ids=lambda each: each.name
)
def test_boxes_change_no_answer(transcript):
    engine = Engine(output=(output := StringIO()))
    engine._program.debugger.spypoints.add(("never called", 0))
    engine._program.debugger.update()
    assert transcript.replay(engine, output) == transcript.text
