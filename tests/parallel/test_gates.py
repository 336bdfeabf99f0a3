"""Work that has waited at gates is shared, and a gate counts from when it is opened."""

from io import StringIO
from itertools import islice

import pytest

from limette import Engine
from simulation import simulate

PROGRAM = """
dynamic seen/1.
always (spin(N) :- N =< 0 -> true ; M is N - 1, spin(M)).
always (busy(X, Y) :- between(1, 24, X), seen(X), spin(20), between(1, 2, Y)).
"""
GOALS = [
    "busy(X, Y)",
    "busy(X, Y), writeln(X)",
    "busy(X, Y), Z is X + 1, not seen(Z)",
    "busy(X, Y), ( X = 17 -> assertz(noted(X)) ; true )",
    "event busy(X, Y)",
]


def outcome(goal, workers, gates="delay", eager=True):
    engine = Engine(workers, output=(output := StringIO()))
    engine.set("distribute", "always" if workers > 1 and eager else "auto")
    engine.set("gates", gates)
    engine.load_text(PROGRAM)
    answers, found = engine.query(goal), []
    for rows, gate in ([], "fail"), (range(1, 20, 2), "member(X, [1, 2, 3, 7])"), (range(20, 30), "true"):
        engine.add_facts("seen", [(row,) for row in rows]) if rows else None
        list(engine.query(f"forall(({gate}), (open always seen(X)))")) if rows else None
        found.append((list(map(repr, answers.resume())), answers.delayed, answers.incomplete, output.getvalue()))
    return found


@pytest.mark.parametrize("gates", ["delay", "stop"])
@pytest.mark.parametrize("goal", GOALS)
def test_the_outcome_is_that_of_one_process(goal, gates, monkeypatch):
    expected = outcome(goal, 1, gates)
    assert expected[-1][0] and not expected[-1][1]
    for seed in range(2):
        simulate(monkeypatch, seed, slice_size=5 + 30 * seed, losses=0.003 * seed)
        assert outcome(goal, 2, gates, eager=seed == 0) == expected, seed


@pytest.fixture
def engine(monkeypatch):
    simulate(monkeypatch, slice_size=20)
    engine = Engine(2)
    engine.set("distribute", "always")
    engine.load_text(PROGRAM)
    return engine


def test_every_worker_has_a_share_once_the_gate_is_open(engine):
    answers = engine.query("busy(X, Y)")
    statistics = engine.statistics
    assert list(answers) == []
    engine.add_facts("seen", [(row,) for row in range(30)])
    engine.execute("open always seen(_)")
    assert len(list(answers.resume())) == 48
    assert min(worker.inferences for worker in statistics.workers) > 50


def test_a_gate_that_opens_between_two_answers_counts(engine):
    engine.load_text("seen(1). seen(2). seen(3). ?- open seen(1).")
    answers = engine.query("between(1, 3, X), seen(X)")
    assert [answer["X"] for answer in islice(answers, 1)] == [1]
    engine.execute("open seen(_)")
    assert ([answer["X"] for answer in answers], answers.incomplete) == ([2, 3], None)


CHANGES = {
    "a rule": lambda engine: engine.load_text("late(X) :- X > 10, X mod 2 =:= 0."),
    "a command": lambda engine: engine.execute("assertz(late(13))"),
    "a table": lambda engine: (engine.add_facts("late", [(5,), (14,)]), list(engine.query("true"))),
}


@pytest.mark.parametrize("read", [1, 3])
@pytest.mark.parametrize("change", CHANGES)
def test_an_open_query_sees_a_change_from_where_its_reader_is(change, read, monkeypatch):
    def seen(workers, distribute):
        engine = Engine(workers, output=(output := StringIO()))
        engine.set("distribute", distribute)
        engine.load_text("late(1). late(2). late(7). late(8). late(20).")
        answers = engine.query("between(1, 20, X), (X mod 6 =:= 0 -> writeln(X) ; true), once(late(X))")
        first = [answer["X"] for answer in islice(answers, read)], output.getvalue()
        CHANGES[change](engine)
        return first, [answer["X"] for answer in answers], output.getvalue()

    expected = seen(1, "auto")
    assert {13, 14} & set(expected[1])
    for seed, slice_size in enumerate([5, 40, 5000]):
        simulate(monkeypatch, seed, slice_size)
        assert seen(2, "always") == seen(2, "auto") == expected, seed


def test_an_open_query_stays_on_workers_while_the_program_stays_the_same(engine, tmp_path):
    answers = engine.query("between(1, 30, X), spin(20)")
    statistics, first = engine.statistics, next(answers)
    engine.load_text(f":- send('{tmp_path}/log', hello).")
    assert len(list(engine.query("numlist(1, 3, L), last(L, X), sum_list(L, S)"))) == 1
    assert [answer["X"] for answer in (first, *answers)] == list(range(1, 31))
    assert statistics.inferences == 0 < statistics.total_inferences
