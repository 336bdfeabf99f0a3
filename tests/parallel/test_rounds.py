"""Under `pruning=rounds` a queue with limits is divided among the workers, and pruned as in one process."""

from itertools import islice

import pytest

from limette import Engine
from simulation import simulate

PROGRAM = """
always (walk(0, Path, Path)).
always (walk(N, Path, All) :- N > 0, between(1, 4, Step), D is 1 - (N * Step * 7 mod 11) / 40, sp(D),
                              M is N - 1, walk(M, [Step|Path], All)).
always (tied(0, [])).
always (tied(N, [Bit|Bits]) :- N > 0, member(Bit, [a, b, c]), M is N - 1, tied(M, Bits)).
always (shared(0, T, T)).
always (shared(N, T, All) :- N > 0, member(U, [f(T, T), g(T), h(N, T)]), M is N - 1, shared(M, U, All)).
always (down(0)).
always (down(N) :- N > 0, M is N - 1, down(M)).
always (quickest(N, left) :- down(N), !).
always (quickest(N, right) :- M is 5 - N, down(M), !).
"""
GOALS = [
    "walk(7, [], Path)",
    "tied(7, Bits)",
    "shared(5, x, T)",
    "between(1, 6, N), walk(N, [], Path)",
    "tied(3, Bits), between(0, 5, N), quickest(N, Side)",
    "event walk(5, [], Path)",
]


def outcome(goal, workers=1, eager=False, limits=(20, 30)):
    engine = Engine(workers)
    for name, value in {"limits": [*limits], "pruning": "rounds", "distribute": "always" if eager else "auto"}.items():
        engine.set(name, value)
    engine.load_text(PROGRAM)
    answers = engine.query(goal)
    return (list(map(repr, islice(answers, 500))), answers.incomplete), engine.statistics


def test_each_round_keeps_the_best_and_of_equals_the_first():
    engine = Engine()
    engine.load_text("""
        ?- set(limits, [2, 3]), set(pruning, rounds).
        0.2 | p(a). 0.9 | p(b). 0.5 | p(c). 0.5 | p(d).
        q(X) :- X \\= none.
    """)
    answers = engine.query("p(X), q(X)")
    assert [answer["X"] for answer in answers] == ["b", "c"]
    assert answers.incomplete == "the queue was pruned to its limits"
    assert [answer["X"] for answer in engine.query("p(X), X \\= b, q(X)")] == ["a", "c", "d"]


@pytest.mark.parametrize("goal", GOALS)
def test_the_outcome_is_that_of_one_process(goal, monkeypatch):
    expected, _ = outcome(goal)
    assert expected[0] and expected[1]
    for seed in range(3):
        simulate(monkeypatch, seed, slice_size=5 + 40 * seed, losses=0.003 * seed, workers=2 + seed)
        assert outcome(goal, 2, eager=seed % 2 == 0)[0] == expected, seed


def test_every_worker_has_a_share(monkeypatch):
    simulate(monkeypatch, slice_size=60)
    _, statistics = outcome("walk(9, [], Path)", 2, eager=True, limits=(60, 60))
    assert min(worker.inferences for worker in statistics.workers) > statistics.total_inferences / 15
