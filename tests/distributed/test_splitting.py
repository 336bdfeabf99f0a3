"""However a search is split, and whichever workers are lost, the outcome is that of one process."""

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
    for seed in range(6):
        simulate(monkeypatch, seed, slice_size=2 + 3 * seed, losses=0.01 * (seed % 3))
        assert outcome(goal, eager=seed % 2 == 0)[0] == expected, seed


@pytest.mark.parametrize(
    "goal",
    [
        "findall(_Qs, queens(6, _Qs), All)",
        "collect queens(6, Qs)",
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
    assert min(worker.inferences for worker in statistics.workers) > statistics.total_inferences / 10


def test_a_loss_costs_little_of_the_work(monkeypatch):
    goal = "findall(_Qs, queens(7, _Qs), All)"
    simulate(monkeypatch, slice_size=20, losses=0.01)
    _, statistics = outcome(goal, eager=True)
    assert sum(worker.is_lost for worker in statistics.workers) > 3
    assert statistics.total_inferences < 1.5 * outcome(goal, eager=None)[1].inferences


def test_an_element_that_kills_its_workers_is_given_up(monkeypatch):
    simulate(monkeypatch, losses=0.3)
    monkeypatch.setattr("limette_distributed.ledger._MAX_LOSSES", 3)
    with pytest.raises(ClusterError, match="3 workers died on the same part of the search"):
        outcome("endless", eager=True)
