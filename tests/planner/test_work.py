"""The work of a job follows its rows and answers, however its rules are spelt."""

from itertools import permutations
from random import Random

import pytest

from planner.jobs import JOBS, loaded, timeline


def work(rules, size, ask=timeline):
    engine = loaded(rules, size)
    assert ask(engine)
    return engine.statistics.inferences


@pytest.mark.parametrize("name", JOBS)
def test_the_answers_are_those_of_the_written_order(name):
    assert timeline(loaded(JOBS[name], 100)) == timeline(loaded(JOBS[name], 100, planner=False))


@pytest.mark.parametrize("name", JOBS)
def test_four_times_the_rows_are_far_from_sixteen_times_the_work(name):
    assert work(JOBS[name], 1200) < 6.5 * work(JOBS[name], 300)


@pytest.mark.parametrize("name", ["bands", "distance in helpers", "mean of the instant", "no neighbour"])
def test_a_query_gains_too_and_keeps_its_order(name):
    def answers(engine):
        return [answer.bindings for answer in engine.query("q(A, B)")]

    assert answers(loaded(JOBS[name], 100)) == answers(loaded(JOBS[name], 100, planner=False))
    assert work(JOBS[name], 1200, answers) < 6.5 * work(JOBS[name], 300, answers)


HELPERS = """
hot(S) :- temp(S, V), V > 30.
rare(S) :- temp(S, V), V > 98.
mean(M) :- findall(V, temp(_, V), L), length(L, N), N > 0, sum_list(L, X), M is X / N.
"""
CONJUNCTS = [
    (["hot(A)", "hot(B)", "room(A, R)", "room(B, R)"], r", A \= B"),
    (["rare(A)", "room(A, R)", "room(B, R)", "pos(B, _, _)"], ""),
    (["temp(A, B)", "mean(M)", "room(A, _)"], ", B > M"),
    (["pos(A, X, Y)", "pos(B, U, V)", "hot(A)", "(-1:0 ? hot(B))"], ", abs(X - U) < 1, abs(Y - V) < 1"),
    (["(-1:0 ! hot(A))", "room(A, R)", "room(B, R)", "prev rare(B)"], ""),
    (["temp(A, V)", "temp(B, V)", "room(A, R)", "room(B, R)"], ""),
]


@pytest.mark.parametrize(("conjuncts", "tests"), CONJUNCTS, ids=lambda part: str(part)[:40])
def test_the_order_of_pure_conjuncts_changes_the_work_by_at_most_three_times(conjuncts, tests):
    orders = Random(0).sample(list(permutations(conjuncts)), 6)
    engine = loaded(HELPERS + "".join(f"q{n}(A, B) :- {', '.join(o)}{tests}.\n" for n, o in enumerate(orders)), 400)
    results = [(timeline(engine, f"q{n}(A, B)"), engine.statistics.inferences) for n in range(len(orders))]
    answers, works = zip(*results, strict=True)
    assert answers[0] and all(some == answers[0] for some in answers)
    assert max(works) <= 3 * min(works), dict(zip(orders, works, strict=True))


@pytest.mark.parametrize(
    "rules",
    [
        "q(S, V) :- price(S, V), aggregate(mean(W), -99:0, price(S, W), M), V > M + 1.",
        "mean(S, M) :- aggregate(mean(W), -99:0, price(S, W), M). q(S, V) :- price(S, V), mean(S, M), V > M + 1.",
    ],
)
def test_what_is_linear_as_written_is_left_alone(rules):
    engines = [loaded(rules, 2000, planner=is_on) for is_on in (True, False)]
    assert timeline(engines[0]) == timeline(engines[1])
    assert engines[0].statistics.inferences == engines[1].statistics.inferences


@pytest.mark.parametrize("step", ["f(Z) is X - U", "f(Z) = U"])
def test_a_result_that_is_no_variable_fails_after_a_scan(step):
    assert timeline(loaded(f"q(A, B) :- pos(A, X, _), pos(B, U, _), {step}, Z < 1.", 200)) == []
