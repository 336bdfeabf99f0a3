"""Work that feeds a memo table, a `filter` or a queue is lent, and the outcome is still that of one process."""

from io import StringIO

import pytest

from limette import Engine
from limette.errors import GoalError
from simulation import simulate

PROGRAM = """
always (spin(0) :- !).
always (spin(N) :- M is N - 1, spin(M)).
always (forever(N) :- M is N + 1, forever(M)).
always (step(X, Y) :- node(X), node(Y), spin(6), ( Y =:= (3 * X) mod 11 + 1 ; Y =:= X + 4 ), D is 1 - Y / 50, sp(D)).

left(X, Y) :- left(X, Z), step(Z, Y).
left(X, Y) :- step(X, Y).
right(X, Y) :- step(X, Y).
right(X, Y) :- step(X, Z), right(Z, Y).
:- memo(around/2).
around(X, Y) :- step(X, Z), ( Y = Z ; Z > 0, around(Z, Y), Y > 0 ).
double(X, Y) :- step(X, Y).
double(X, Y) :- double(X, Z), double(Z, Y).
odd(X, Y) :- step(X, Y).
odd(X, Y) :- even(X, Z), step(Z, Y).
even(X, Y) :- step(X, Z), odd(Z, Y).

:- memo(ways/2).
ways(0, 1).
ways(N, W) :- N > 0, spin(60), findall(V, (between(1, 3, K), M is N - K, M >= 0, ways(M, V)), Vs), sum_list(Vs, W).
:- memo(wins/1).
wins(N) :- between(1, 4, K), spin(9), M is N - K * K, M >= 0, not wins(M).
:- memo(paradox/1).
paradox(X) :- node(Y), spin(9), Y > 9, not paradox(X).
:- memo(risky/1).
risky(X) :- node(X), spin(9), ( X =:= 9 -> throw(reached(X)) ; true ).
:- memo(loud/1).
loud(X) :- node(X), spin(9), X > 7, writeln(X).
:- memo(first/1).
first(X) :- ( node(X), spin(9), X > 3 ; forever(0) ), !.
:- memo(apart/2).
apart(X, Y) :- Y <> 3, node(X), spin(9), not (exists Z : node(Z), Z < X, Z > 9, Y = Z).
:- memo(dear/1).
dear(X) :- between(1, 200, X), spin(20), X mod 50 =:= 0.

always (lit(X) :- node(X), spin(5), ( switch(X) ; prev lit(X), not switch(_) ; step(Y, X), prev lit(Y), X < 3 )).
always (spreads(Y) :- ( switch(Y) ; step(X, Y), spreads(X), not switch(X) ; step(X, Y), X = 5, 0:1 ? switch(X) )).
2 ! switch(1). 5 ! switch(5). 7:8 ! switch(2).

pair(X, Y) :- node(X), X < 4, count(X, Y).
count(X, N) :- findall(Z, (step(Y, Z), Y > X), L), length(L, N), !.
count(_, none).
"""
PROGRAM += "".join(f"always node({n}). " for n in range(1, 12))

SHARED = [
    "left(X, Y)",
    "right(1, Y)",
    "double(X, Y)",
    "dear(X)",
    "filter (step(_, Y), Y > 2)",
    "$B pair(X, Y)",
]
GOALS = [
    *SHARED,
    "left(1, Y)",
    "even(X, Y)",
    "around(1, Y)",
    "node(X), X < 5, around(X, Y), Y > 8",
    "ways(12, W)",
    "between(8, 14, N), ways(N, W)",
    "between(15, 20, N), wins(N)",
    "paradox(1)",
    "catch(paradox(1), error(E, _), true)",
    "risky(X)",
    "catch(risky(X), reached(Y), left(Y, X))",
    "loud(X)",
    "first(X)",
    "apart(X, Y)",
    "once(left(2, Y)), set(defcheck, on)",
    "filter (node(X), spin(9), \\+ seen(X)), Next is X + 1, assertz(seen(Next))",
    "filter (node(X), spin(9), X > 2), write(X)",
    "filter (node(X), spin(9), X > 4), !",
    "filter (node(X), ( Sum := X ; spin(9) )), X > 9",
]
TIMELINES = ["lit(X)", "spreads(X)", "once((step(X, Y), 0:2 ? switch(Y)))", "(node(X), spin(5)) since 0:4 switch(X)"]


def outcome(goal, workers, eager=True, program=PROGRAM, dialect=None, **settings):
    output, found = StringIO(), []
    engine = Engine(workers, output=output)
    for name, value in {"distribute": "always" if eager and workers > 1 else "auto", **settings}.items():
        engine.set(name, value)
    engine.load_text(program, *filter(None, [dialect]))
    try:
        answers = engine.timeline(goal, during=(0, 12)) if goal in TIMELINES else engine.query(goal)
        found += [(repr(answer), output.getvalue()) for answer in answers]
        found.append(answers.incomplete)
    except GoalError as error:
        found.append(str(error))
    return (found, output.getvalue()), engine.statistics


@pytest.mark.parametrize("goal", GOALS + TIMELINES)
def test_the_outcome_is_that_of_one_process(goal, monkeypatch):
    expected, _ = outcome(goal, 1)
    for seed in 1, 2:
        simulate(monkeypatch, seed, slice_size=7 + 20 * seed, losses=0.001 * seed)
        assert outcome(goal, 2, eager=seed % 2 == 0)[0] == expected, seed


@pytest.mark.parametrize("goal", SHARED)
@pytest.mark.parametrize("eager", [True, False])
def test_every_worker_has_a_share(goal, eager, monkeypatch):
    simulate(monkeypatch, seed=1, slice_size=20)
    _, statistics = outcome(goal, 2, eager)
    assert min(worker.inferences for worker in statistics.workers) > statistics.total_inferences / 20
    assert statistics.total_inferences < 1.5 * outcome(goal, 1)[1].inferences


@pytest.mark.parametrize(
    "goal", ["between(1, 9, N), dear(X)", "between(1, 9, N), double(X, Y)", "between(20, 30, N), ways(N, W)"]
)
@pytest.mark.parametrize("eager", [True, False])
def test_workers_that_need_the_same_table_make_it_once(goal, eager, monkeypatch):
    """All three would take three times the inferences. Each begins with the table before it hears of a claim."""
    simulate(monkeypatch, seed=1, slice_size=20)
    assert outcome(goal, 2, eager)[1].total_inferences < 1.75 * outcome(goal, 1)[1].inferences


@pytest.mark.parametrize("queue", ["depth", "breadth"])
def test_limits_prune_the_queue_as_in_one_process(queue, monkeypatch):
    expected, _ = outcome("pair(X, Y), pair(_, Z)", 1, queue=queue, limits=[1, 2])
    assert expected[0][-1] == "the queue was pruned to its limits"
    simulate(monkeypatch, slice_size=20, losses=0.001)
    found, statistics = outcome("pair(X, Y), pair(_, Z)", 2, queue=queue, limits=[1, 2])
    assert found == expected
    assert sum(worker.inferences > 0 for worker in statistics.workers) > 1


def test_the_statistics_say_why_a_queue_with_limits_stays(monkeypatch):
    simulate(monkeypatch, slice_size=1000)
    assert "a queue with limits is kept whole" in outcome("spin(900)", 2, limits=[5, 9])[1].stayed_local


def test_a_term_that_is_changed_in_place_is_not_lent(monkeypatch):
    program = """
        :- table marked/2.
        marked(X, Mark) :- Box = box(none), mark(X, Box), arg(1, Box, Mark).
        :- table boxed/1.
        boxed(Box) :- Box = box(none), mark(_, Box).
        mark(X, Box) :- between(1, 40, X), length(_, 9), setarg(1, Box, X).
    """
    goal = "marked(X, Mark) ; boxed(X)"
    expected, _ = outcome(goal, 1, program=program, dialect="prolog")
    simulate(monkeypatch)
    assert outcome(goal, 2, program=program, dialect="prolog")[0] == expected
