"""Several streams, pushed from Python."""

from datetime import datetime, timedelta
from random import Random

import pytest

from limette import DataError, Engine, UsageError

RULES = """
?- default(always).
unpaid(O) :- -5 ? order(O), not -5:0 ? pay(O).
owed(O) :- order(O) ; prev owed(O), not pay(O).
paid_soon(O) :- order(O), 1:3 ? pay(O).
ever(O) :- owed(O), event past pay(O).
"""


def engine_with(text=RULES):
    engine = Engine()
    engine.load_text(text)
    return engine


def instants(answers):
    return sorted((t, *answer.bindings.values()) for answer in answers for t in range(answer.start, answer.end + 1))


@pytest.mark.parametrize("goal", ["unpaid(O)", "owed(O)", "paid_soon(O)", "ever(O)", "order(O) ; pay(O)"])
@pytest.mark.parametrize("seed", range(2))
def test_any_interleaving_gives_the_batch_result_once(goal, seed, monkeypatch):
    monkeypatch.setattr("limette.api.follow.ROWS_WORTH_CARRYING", 0)
    random, whole, following = Random(seed), engine_with(), engine_with()
    rows = {}
    for name in "order", "pay":
        rows[name] = [{"time": t, "o": random.choice("abc")} for t in sorted(random.choices(range(80), k=40))]
        whole.add_facts(name, rows[name])
    monitor, answers = following.monitor(goal, rows, during=(0, 90)), []
    while pending := [name for name in rows if rows[name]]:
        name, size = random.choice(pending), random.randint(1, 6)
        answers += monitor.push(name, rows[name][:size])
        del rows[name][:size]
    answers += monitor.close()
    assert instants(answers) == instants(whole.timeline(goal, during=(0, 90))) != []
    assert len(following.timeline("order(_O), ct(T)")) < 25


def test_a_stream_without_rows_is_silent_once_time_advances():
    monitor = engine_with().monitor("unpaid(O)", ["order", "pay", "unused"])
    assert not monitor.push("order", [{"time": 1, "o": "a"}, {"time": 9, "o": "b"}])
    assert not monitor.advance(6)
    assert instants(monitor.advance(7)) == [(6, "a")]
    assert instants(monitor.close()) == [(14, "b")]


def test_time_may_be_given_in_dates_and_durations():
    engine = engine_with("?- set(tick, 1h), set(zone, 'Asia/Tokyo'). always (quiet :- -2h ? ping, not -1h:0 ? ping).")
    monitor, day = engine.monitor("quiet", "ping", timedelta(minutes=90)), datetime(2024, 6, 3)
    assert not monitor.push("ping", [{"time": day + timedelta(hours=hours)} for hours in (3, 1)])
    (answer,) = monitor.advance(day + timedelta(hours=6))
    assert answer.start_time.isoformat() == "2024-06-03T05:00:00+09:00"


def test_a_mistake_leaves_the_monitor_as_it_was():
    engine = engine_with()
    with engine.monitor("order(O)", ["order"]) as monitor:
        monitor.push("order", [{"time": 1, "o": "a"}])
        with pytest.raises(UsageError, match="no stream pay; it has: order"):
            monitor.push("pay", [])
        with pytest.raises(UsageError, match="an instant or a date"):
            monitor.advance(1.5)
        with pytest.raises(DataError):
            monitor.push("order", [{"time": "soon", "o": "b"}])
        assert instants(monitor.advance(5)) == [(1, "a")]
    with pytest.raises(UsageError, match="closed"):
        monitor.close()
    again = engine.monitor("order(O)", "order")
    assert instants([*again.push("order", [{"time": 0, "o": "c"}]), *again.close()]) == [(0, "c")]
