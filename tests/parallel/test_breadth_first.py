"""A breadth-first queue is divided among the workers, and its answers still come level by level as in one process."""

from io import StringIO
from itertools import islice

import pytest

from limette import Engine
from limette.errors import GoalError
from simulation import simulate

PROGRAM = """
always word([]).
always (word([Letter|Rest]) :- letter(Letter), word(Rest)).
always letter(a). always letter(b).
always (letter(c) :- rare).
always (rare :- letter(a)).

queens(N, Qs) :- findall(Q, between(1, N, Q), Ns), place(Ns, [], Qs).
place([], Qs, Qs).
place(Ns, Placed, Qs) :- select(Q, Ns, Rest), safe(Placed, Q, 1), place(Rest, [Q|Placed], Qs).
safe([], _, _).
safe([P|Ps], Q, D) :- abs(P - Q) =\\= D, E is D + 1, safe(Ps, Q, E).

always (count(N, N)).
always (count(N, Last) :- M is N + 1, count(M, Last)).
always (silent(N) :- M is N + 1, silent(M)).
always (down(0)).
always (down(N) :- N > 0, M is N - 1, down(M)).
always (quickest(N, left) :- down(N), !).
always (quickest(N, right) :- M is 9 - N, down(M), !).
always (quickest(_, never) :- silent(0), !).
always (seen(S, V) :- down(V), reading(S, V)).
always (busy(S, Side) :- between(0, 4, V), seen(S, V), quickest(V, Side)).
"""
PROGRAM += "".join(f"{0.1 + n % 9 / 10:.1f} | {n}:{n + n % 4} ! reading(s{n % 3}, {n % 5}). " for n in range(30))

GOALS = [
    "word(W)",
    "queens(5, Qs)",
    "count(0, X) ; count(100, X) ; silent(0)",
    "silent(0) ; between(1, 5, X), down(X) ; count(0, X), X mod 5 =:= 0",
    "between(0, 9, N), quickest(N, Side)",
    "between(0, 9, N), quickest(N, Side), word(W)",
    "word(W), writeln(W)",
    "word(W), ( W = [b, a, b] -> throw(found(W)) ; true )",
    "word(W), ( W = [b, b, a] -> assertz(found(W)) ; true )",
    "word(W), findall(X, ( $B between(1, 3, X), down(X) ), L)",
]
TIMELINES = ["busy(S, Side)"]


def outcome(goal, workers, eager=True):
    output, found = StringIO(), []
    engine = Engine(workers, output=output)
    engine.set("queue", "breadth")
    engine.set("distribute", "always" if eager and workers > 1 else "auto")
    engine.load_text(PROGRAM)
    try:
        for answer in islice(engine.timeline(goal) if goal in TIMELINES else engine.query(goal), 60):
            found.append((repr(answer), output.getvalue()))
    except GoalError as error:
        found.append(str(error))
    return found, engine.statistics


@pytest.mark.parametrize("goal", GOALS + TIMELINES)
def test_the_outcome_is_that_of_one_process(goal, monkeypatch):
    expected, _ = outcome(goal, 1)
    assert expected
    for seed in range(3):
        simulate(monkeypatch, seed, slice_size=3 + 40 * seed, losses=0.003 * seed)
        assert outcome(goal, 2, eager=seed % 2 == 0)[0] == expected, seed


def test_the_first_delivery_after_the_driver_has_divided_its_queue_counts(monkeypatch):
    expected, _ = outcome("word(W)", 1)
    simulate(monkeypatch, slice_size=40, steps=400)
    assert outcome("word(W)", 2, eager=False)[0] == expected


@pytest.mark.parametrize("goal", ["queens(5, Qs)", "busy(S, Side)"])
@pytest.mark.parametrize("eager", [True, False])
def test_every_worker_has_a_share(goal, eager, monkeypatch):
    simulate(monkeypatch, slice_size=100)
    _, statistics = outcome(goal, 2, eager)
    assert min(worker.inferences for worker in statistics.workers) > statistics.total_inferences / 15
