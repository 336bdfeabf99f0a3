"""The Python API, beyond the examples of its manual page."""

from datetime import date, datetime

import pytest

from limette import Engine, GoalError, IncompleteWarning, Struct, UsageError


def engine_with(text, **options):
    engine = Engine(**options)
    engine.load_text(text)
    return engine


def steps(result):
    return [(*answer.bindings.values(), answer.start, answer.end, answer.degree) for answer in result]


def test_parameters_are_data():
    engine = engine_with("p(a, 1). p(b, 1). p(c, 2).")
    assert next(engine.query("X = Y", X="a), quit, f(b"))["Y"] == "a), quit, f(b"
    assert next(engine.query("X = f(Y)", X=Struct("f", ([1, 2.5],))))["Y"] == [1, 2.5]
    assert next(engine.query("findall[L] X :- p(X, K)", K=1))["L"] == ["a", "b"]
    with pytest.raises(UsageError, match="no variable Z"):
        engine.query("p(X, _)", Z=1)
    with pytest.raises(UsageError, match="is not a term"):
        engine.query("p(X, _)", X=object())


def test_during_takes_dates():
    engine = engine_with("?- input(p(x), [time(t), tick('1h')]). always on.")
    assert steps(engine.timeline("on", during=(date(1970, 1, 2), date(1970, 1, 2)))) == [(24, 47, 1)]
    assert steps(engine.timeline("on", during=(None, datetime(1970, 1, 1, 5, 30)))) == [(None, 5, 1)]
    with pytest.raises(UsageError, match="only if an input has a tick"):
        Engine().timeline("true", during=(date(1970, 1, 2), None))
    with pytest.raises(UsageError, match="64-bit integers"):
        engine.timeline("on", during=(0.5, 2))


def test_options_that_a_dialect_does_not_know_are_refused(tmp_path):
    with pytest.raises(UsageError, match="limette has no option lattice"):
        Engine().load_text("p.", lattice="l.pl")
    with pytest.raises(UsageError, match="takes no option lattice"):
        Engine().load(tmp_path / "t.csv", lattice="l.pl")


def test_execute_acts_at_once_and_must_succeed():
    engine = Engine()
    engine.execute("assertz(p(X))", X="a")
    assert [answer["X"] for answer in engine.query("p(X)")] == ["a"]
    with pytest.raises(GoalError, match="the command failed"):
        engine.execute("p(b)")


def test_an_undecided_inline_query_warns():
    with pytest.warns(IncompleteWarning, match="<text>:2:1: waiting for the gate"):
        engine_with("dynamic p/0.\n?- p.")


def test_resuming_keeps_unread_answers_and_repeats_none():
    engine = engine_with("dynamic q/1. q(2). q(4). p(1). p(X) :- q(X). p(3).")
    answers = engine.query("p(X)")
    assert next(answers)["X"] == 1
    assert [answer["X"] for answer in answers.resume()] == [3]
    assert answers.delayed == ("q(_G1) during 0:0",)
    assert list(answers.resume()) == []
    engine.execute("open q(_)")
    assert [answer["X"] for answer in answers.resume()] == [2, 4]
    assert (answers.delayed, answers.incomplete, list(answers.resume())) == ((), None, [])


def test_a_resumed_window_gives_only_what_is_new_or_truer():
    engine = engine_with("dynamic q/0. 2:3 ! q. 8:12 ! q. 0.5 | 0:9 ! p. always (p :- q). 0.25 | 20 ! p.")
    answers = engine.query("0:20 ? p")
    assert steps(answers) == [(0, 9, 0.5), (20, 20, 0.25)]
    engine.execute("open always q")
    assert steps(answers.resume()) == [(2, 3, 1), (8, 12, 1)]


def test_a_closed_query_is_not_resumed():
    engine = engine_with("dynamic q/0. q.")
    with engine.query("q") as answers:
        assert list(answers) == []
    engine.execute("open q")
    assert list(answers.resume()) == []


def test_the_decorator_leaves_the_function_as_it_is():
    engine = Engine()

    @engine.predicate
    def even(number) -> bool:
        return number % 2 == 0

    assert even(2)
    assert [answer["N"] for answer in engine.query("between(1, 4, N), even(N)")] == [2, 4]
    with pytest.raises(GoalError, match="unknown predicate even/1"):
        next(Engine().query("even(2)"))


def test_a_gate_for_high_degrees_decides_a_resumed_threshold():
    engine = Engine()
    engine.load_text("dynamic p/1. p(a). 0.4 | p(b).")
    answers = engine.query("0.5 | p(X)")
    assert list(answers) == []
    engine.execute("open 0.5 | p(_)")
    assert ([answer["X"] for answer in answers.resume()], answers.incomplete) == (["a"], None)


def test_a_table_without_rows_has_no_answers_at_any_arity():
    engine = Engine()
    engine.add_facts("none", [])
    assert list(engine.query("none(X)")) == []
