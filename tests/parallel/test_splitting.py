"""However a search is split, and whichever workers are lost, the outcome is that of one process."""

import time
from io import StringIO

import pytest

from limette import Engine
from limette.errors import ClusterError, GoalError
from simulation import simulate

PROGRAM = """
always (queens(N, Qs) :- findall(Q, between(1, N, Q), Ns), place(Ns, [], Qs)).
always place([], Qs, Qs).
always (place(Ns, Placed, Qs) :- select(Q, Ns, Rest), safe(Placed, Q, 1), place(Rest, [Q|Placed], Qs)).
always safe([], _, _).
always (safe([P|Ps], Q, D) :- abs(P - Q) =\\= D, E is D + 1, safe(Ps, Q, E)).

spin(0) :- !.
spin(N) :- M is N - 1, spin(M).
endless :- N = 1, forever(N).
forever(N) :- M is N + 1, forever(M).

size(X, small) :- spin(9), X < 4, !.
size(X, medium) :- row(Y), spin(3), Y * Y > 3 * X, X < 9, !.
size(_, large).
guarded(X) :- spin(30), X = 1, !.
guarded(_) :- throw(not_reached).
guarded(_) :- endless.
reach(X, Y) :- reach(X, Z), step(Z, Y).
reach(X, Y) :- step(X, Y).
step(X, Y) :- row(X), row(Y), Y =:= (3 * X) mod 19 + 1.
risky(X) :- row(X), spin(5), ( X mod 7 =:= 0 -> throw(reached(X)) ; true ).
""" + "".join(f"row({n}). " for n in range(1, 21))
PROGRAM += "".join(f"{0.1 + n % 9 / 10:.1f} | {n}:{n + n % 4} ! seen(s{n % 3}, {n % 5}). " for n in range(30))

GOALS = [
    "queens(5, Qs)",
    "findall(_Qs, queens(5, _Qs), All), length(All, N), writeln(N)",
    "findall(_N-_L, (between(1, 5, _N), findall(_Qs, queens(_N, _Qs), _L)), All)",
    "between(2, 6, N), once(queens(N, Qs))",
    "between(2, 5, N), \\+ queens(N, _)",
    "between(2, 5, N), not queens(N, _)",
    "row(X), size(X, Size)",
    "row(X), row(Y), X * Y =:= 12, X > 2, !, between(1, 3, Z)",
    "once((between(1, +i, X), spin(2), X * X > 3000))",
    "findall(_X, once((row(_X), _X > 11)), L) ; L = last",
    "( row(X), X > 30 -> Y = yes ; row(Y), Y > 17 )",
    "forall(row(_X), (spin(3), _X > 0))",
    "guarded(X)",
    "row(X), write(X), X mod 3 =:= 0, nl",
    "risky(X)",
    "catch(risky(X), reached(Y), row(X))",
    "catch(catch(risky(X), other, fail), reached(Y), (spin(9), throw(again(Y))))",
    "findall(_X, catch(risky(_X), reached(_), _X = caught), L)",
    "catch(findall(_X, risky(_X), L), reached(Y), true) ; L = last",
    "findall(_L, (row(_N), _N < 4, catch(findall(_X, risky(_X), _L), reached(_L), true)), All)",
    "collect (row(_X), Y is _X mod 4, D is Y / 4, sp(D))",
    "findall[L] Y :- row(X), Y is X mod 6",
    "row(X), X < 4, 0:9 ? (seen(S, V), V > X)",
    "row(X), not (row(Y), Y < 3, Z = Y), X > 18",
    "findall(_X, row(_X), L), set(defcheck, on), member(Y, L)",
    "row(X), writeln(X), X > 6, set(defcheck, on)",
    "once((row(X), spin(4), X > 6)), set(defcheck, on)",
    "row(X), X > 16, reach(X, Y)",
    "findall(_X-_Y, (row(_X), _X > 17, reach(_X, _Y)), L)",
    "between(1, 3, N), $R between(1, 4, X)",
    "between(1, 3, N), $B queens(4, Qs)",
    "filter (row(_X), Y is _X mod 3)",
    "findall(_X, between(1, 90, _X), _L), append(_L, Open, _All), member(Y, _All), ( var(Y) -> ! ; Y > 50 )",
    "row(_X), Y is _X mod 3, 0:9 ? (seen(S, Y), writeln(S))",
]
TIMELINES = [
    "seen(S, V)",
    "collect (seen(S, V), V > 0)",
    "-2:0 ! (exists V : seen(S, V))",
    "once(seen(S, V))",
    "findall(_V, seen(_, _V), L)",
    "seen(S, V), \\+ (seen(_, W), W > V)",
    "catch((seen(S, V), ( V =:= 3 -> throw(three) ; true )), three, S = none)",
    "seen(S, _) since 0:5 seen(S, 2)",
]


def outcome(goal, eager=False):
    output, found = StringIO(), []
    engine = Engine(1 if eager is None else 2, output=output)
    engine.set("distribute", "always" if eager else "auto")
    engine.load_text(PROGRAM)
    try:
        for answer in engine.timeline(goal, during=(0, 40)) if goal in TIMELINES else engine.query(goal):
            found.append((repr(answer), output.getvalue()))
    except GoalError as error:
        found.append(str(error))
    return (found, output.getvalue()), engine.statistics


@pytest.mark.parametrize("goal", GOALS + TIMELINES)
def test_the_outcome_is_that_of_one_process(goal, monkeypatch):
    expected, _ = outcome(goal, eager=None)
    assert expected[0]
    for seed in range(3):
        simulate(monkeypatch, seed, slice_size=3 + 5 * seed, losses=0.01 * seed)
        assert outcome(goal, eager=seed % 2 == 0)[0] == expected, seed


@pytest.mark.parametrize(
    "goal",
    [
        "findall(_Qs, queens(6, _Qs), All)",
        "collect queens(6, Qs)",
        "findall(_X, between(1, 700, _X), _L), member(_Y, _L), spin(9), _Y < 0",
        "once((queens(6, Qs), Qs = [2|_]))",
        "\\+ (queens(6, _Qs), _Qs = [1|_])",
        "catch(queens(6, Qs), _, true)",
        "catch(findall(_Qs, queens(6, _Qs), All), _, true), set(defcheck, on)",
    ],
)
@pytest.mark.parametrize("eager", [True, False])
def test_every_worker_has_a_share(goal, eager, monkeypatch):
    simulate(monkeypatch, slice_size=20)
    _, statistics = outcome(goal, eager)
    assert min(worker.inferences for worker in statistics.workers) > statistics.total_inferences / 15


@pytest.mark.parametrize(
    "goal",
    [
        "( between(1, 40, X), X > 5 *-> between(1, 2, Y) ; Y = none )",
        "between(1, 9, N), ( ( member(X, [2, 4, 6]), X > N *-> true ; X = 0 ), X < 5 *-> Y = X ; Y = none )",
        "aggregate_all(count, between(1, 90, _), N), aggregate_all(max(X), between(1, 50, X), Most)",
        "State = count(0), ( between(1, 50, X), nb_setarg(1, State, X), fail ; arg(1, State, Last) )",
        "setof(X-Y, ( between(1, 9, X), between(1, X, Y), Y mod 4 =:= 0 ), L), forall(member(P, L), writeln(P))",
    ],
)
def test_prologs_own_control_is_shared_alike(goal, monkeypatch):
    def answers(workers):
        output = StringIO()
        engine = Engine(workers, output=output)
        engine.load_text("", "prolog")
        return repr(list(engine.query(goal))), output.getvalue()

    expected = answers(1)
    for seed in range(3):
        simulate(monkeypatch, seed, slice_size=1 + 2 * seed)
        assert answers(2) == expected


def test_a_repeated_call_is_recognised_in_any_worker(monkeypatch):
    def answers(workers):
        engine = Engine(workers)
        engine.load_text(":- set(memo, off), set(cycles, on). " + PROGRAM)
        engine.load_text("path(X, Y) :- step(X, Z), ( Y = Z ; path(Z, Y) ).")
        return list(engine.query("path(1, Y)"))

    expected = answers(1)
    simulate(monkeypatch)
    assert answers(2) == expected


def test_a_slow_python_predicate_is_shared(monkeypatch):
    def slow(number: int) -> bool:
        time.sleep(0.002)
        return number > 0

    simulate(monkeypatch, slice_size=20_000)
    monkeypatch.setattr("limette.search.search.PATIENCE", 100_000)
    engine = Engine(2)
    engine.predicate(slow)
    assert next(engine.query("findall(_X, (between(1, 99, _X), slow(_X)), _L), length(_L, N)"))["N"] == 99
    assert all(worker.inferences for worker in engine.statistics.workers)


def test_an_atomic_step_stays_in_one_worker(monkeypatch):
    simulate(monkeypatch, slice_size=20)
    monkeypatch.setattr("limette_distributed.worker.partition._LIFE_SECONDS", 1e9)
    monkeypatch.setattr("limette_distributed.driver.handover._WORTH_SHARING", 0)
    _, statistics = outcome("$A queens(6, Qs)", eager=True)
    assert [worker.inferences > 0 for worker in statistics.workers] == [True, False, False]
    assert statistics.stayed_local


def test_a_memo_table_is_made_once_for_all(monkeypatch):
    simulate(monkeypatch, slice_size=50, workers=2)
    monkeypatch.setattr("limette_distributed.peers.memo_exchange._RELAY_SECONDS", 1e9)
    engine = Engine(2)
    engine.set("distribute", "always")
    engine.load_text(PROGRAM + ":- memo(dear/1). dear(X) :- spin(5000), row(X), X < 3.")
    assert len(list(engine.query("once(dear(_)), row(X), spin(1000), dear(Y)"))) == 40
    assert [worker.memo_hits > 0 for worker in engine.statistics.workers] == [True, True]
    assert engine.statistics.total_inferences < 20 * 1000 + 2 * 5000
    assert len(list(engine.query("lookup(dear(X))"))) == 2


def test_opening_a_gate_wakes_what_any_worker_has_delayed(monkeypatch):
    simulate(monkeypatch, losses=0.01)
    engine = Engine(2)
    engine.set("distribute", "always")
    engine.load_text(PROGRAM + "dynamic late/1. late(4). late(17).")
    answers = engine.query("row(X), spin(9), ( X > 18 ; late(X) )")
    assert [answer["X"] for answer in answers] == [19, 20]
    assert "and 19 more" in answers.incomplete
    assert sum(worker.inferences > 0 for worker in engine.statistics.workers) > 1
    engine.load_text(":- open always late(_).")
    assert [answer["X"] for answer in answers.resume()] == [4, 17]


def test_an_endless_findall_meets_the_memory_limit(monkeypatch):
    simulate(monkeypatch, slice_size=200)
    monkeypatch.setattr("limette.search.limits.MemoryLimit.is_passed", False)
    answers = Engine(2, max_memory=1 << 16).query("findall(X, between(1, +i, X), _)")
    assert list(answers) == []
    assert "memory limit" in answers.incomplete


def test_a_loss_costs_little_of_the_work(monkeypatch):
    goal = "findall(_Qs, queens(7, _Qs), All)"
    simulate(monkeypatch, slice_size=20, losses=0.01)
    _, statistics = outcome(goal, eager=True)
    assert sum(worker.is_lost for worker in statistics.workers) > 3
    assert statistics.total_inferences < 1.5 * outcome(goal, eager=None)[1].inferences


def test_an_element_that_kills_its_workers_is_given_up(monkeypatch):
    simulate(monkeypatch, losses=0.3)
    monkeypatch.setattr("limette_distributed.coordinator.ledger.MAX_LOSSES", 3)
    with pytest.raises(ClusterError, match="3 workers died on the same part of the search"):
        outcome("endless", eager=True)
