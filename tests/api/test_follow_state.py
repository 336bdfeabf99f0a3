"""A followed stream under rules that step back in time."""

from random import Random

import pytest

from limette import Engine

RULES = """
always (on(S) :- event(S, start) ; prev on(S), not event(S, stop)).
always (lit(S) :- event(S, start), not prev lit(S) ; prev lit(S), not event(S, start)).
always (ring(S) :- on(S), not -3:-1 ? ring(S), 0:2 ? event(S, stop)).
0 ! count(a, 0).
always (count(S, M) :- prev count(S, N), ( event(S, start) -> M is N + 1 ; M = N )).
always (started(S) :- event(S, start), !).
always (held(S) :- started(S) ; prev held(S), not event(S, stop)).
always (price(S, P) :- event(S, E), member([E, P], [[start, 0.1], [stop, 1.0e15], [none, 7]])).
always (spent(S, X) :- aggregate(sum(P / 3), -i:0, price(S, P), X)).
always (tired(S) :- episode(on(S), Start), ct(Now), Now - Start >= 2).
always (latched(S) :- tired(S) ; prev latched(S), not event(S, none)).
always (timer(S) :- event(S, start), not prev timer(S) ; prev episode(timer(S), Start), ct(Now), Now - Start < 9).
always (few(S) :- event(S, start), aggregate(distinct(X), -i:-1, (few(S), ct(X)), N), N < 12).
always (soon(S) :- next mode(at(S) = on)).
always (mode(at(S) = on) :- event(S, start), not -2 ! soon(S)).
always (raised(S, A, N) :- prev sum(S, M), N is M + A).
0 ! sum(a, 0).
always (sum(S, N) :- event(S, start), raised(S, 2, N) ; prev sum(S, N), not event(S, start)).
"""
_random = Random(1)
ROWS = [{"time": t, "s": s, "e": _random.choice(["start", "stop", "none"])} for t in range(60) for s in "ab"]


def instants(timelines):
    answers = (answer for timeline in timelines for answer in timeline)
    return sorted((t, *answer.bindings.values()) for answer in answers for t in range(answer.start, answer.end + 1))


def engine():
    engine = Engine()
    engine.load_text(RULES)
    return engine


@pytest.mark.parametrize(
    ("goal", "drops_rows"),
    [
        ("on(S)", True),
        ("member(S, [a, b]), -4:0 ! lit(S)", True),
        ("ring(S)", True),
        ("count(S, N)", True),
        ("mode(at(S) = V)", True),
        ("sum(S, N)", True),
        ("S = a, count(S, N)", True),  # Its condition is reached with S bound either way.
        ("S = b, held(S)", False),  # With a cut, the call with S unbound does not speak for this one.
        ("spent(S, X)", True),
        ("event(S, stop), aggregate(count, -i:-2, event(S, _), N), aggregate(mean(P), -i:1, price(_, P), M)", True),
        ("aggregate(min(P), -i:0, price(S, P), A), aggregate(distinct(E), -i:0, event(_, E), B)", True),
        (
            "aggregate(median(X), -i:0, (event(a, stop), spent(a, X)), A), aggregate(stddev(P), -i:0, price(S, P), B)",
            True,
        ),
        ("episode(on(S), Start, End), End < 60", True),
        ("aggregate(max(B - A), -i:0, episode(event(S, start), A, B), Longest)", True),
        ("latched(S)", True),
        ("timer(S)", True),
        ("few(S)", True),
        ("member(S, [a, b]), episode(\\+ event(S, stop), Start)", False),  # Nor does it with a negation.
    ],
)
def test_the_state_is_carried_forward_in_place_of_old_rows(goal, drops_rows, monkeypatch):
    monkeypatch.setattr("limette.api.follow.ROWS_WORTH_CARRYING", 0)
    whole, following = engine(), engine()
    whole.add_facts("event", ROWS)
    batches = [ROWS[at : at + 7] for at in range(0, len(ROWS), 7)]
    expected = instants([whole.timeline(goal, during=(0, 70))])
    assert expected and instants(following.follow(goal, "event", batches, during=(0, 70))) == expected
    assert (len(instants([following.timeline("event(S, E)")])) < 30) == drops_rows
