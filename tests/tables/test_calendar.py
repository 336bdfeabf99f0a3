"""The calendar against pandas, across changes of summer time."""

import pandas as pd
import pytest

from limette import Engine

FIELDS = {
    "year": lambda moments: moments.year,
    "month": lambda moments: moments.month,
    "day": lambda moments: moments.day,
    "weekday": lambda moments: moments.day_of_week + 1,
    "hour": lambda moments: moments.hour,
    "minute": lambda moments: moments.minute,
    "date": lambda moments: moments.strftime("%Y-%m-%d"),
}


def engine_in(zone, tick):
    engine = Engine()
    engine.set("zone", zone)
    engine.set("tick", tick)
    return engine


def values_by_instant(timeline):
    return {t: answer["V"] for answer in timeline for t in range(answer.start, answer.end + 1)}


@pytest.mark.parametrize(
    ("zone", "tick", "start"),
    [
        ("Europe/Berlin", "10min", "2024-03-30"),
        ("Europe/Berlin", "7min", "2024-10-26"),
        ("Pacific/Chatham", "5min", "2024-04-06"),  # The clocks change at a quarter to the hour.
        ("Australia/Lord_Howe", "15min", "2024-10-04"),  # By half an hour.
        ("America/Sao_Paulo", "1h", "2018-10-25"),  # At midnight.
        ("Pacific/Apia", "5h", "2011-11-01"),  # By a whole day.
        ("UTC", "36h", "1968-06-01"),
    ],
)
def test_each_instant_has_the_fields_of_its_beginning(zone, tick, start):
    engine = engine_in(zone, tick)
    first = engine.clock.to_instant(start)
    instants = range(first, first + 500)
    moments = pd.to_datetime([t * engine.clock.microseconds for t in instants], unit="us", utc=True).tz_convert(zone)
    engine.load_text("".join(f"{t} ! row({t}).\n" for t in instants))
    for field, values in FIELDS.items():
        expected = dict(zip(instants, values(moments), strict=True))
        assert values_by_instant(engine.timeline(f"calendar({field}, V)", during=(first, first + 499))) == expected
        assert values_by_instant(engine.timeline(f"calendar({field}, V), row(_)")) == expected


def test_ticks_of_days_begin_at_local_midnight_or_else_when_the_day_does():
    clock = engine_in("America/Sao_Paulo", "1d").clock
    first = clock.to_instant("2018-11-03 23:59")
    beginnings = ["2018-11-03T00:00:00-03:00", "2018-11-04T01:00:00-02:00", "2018-11-05T00:00:00-02:00"]
    assert [clock.to_iso(first + n) for n in range(3)] == beginnings
    assert [clock.to_instant(text) - first for text in [*beginnings, "2018-11-04T02:59Z"]] == [0, 1, 2, 0]


def test_a_row_costs_the_calendar_no_call_of_python(monkeypatch):
    from limette.builtins import dates

    pages, page = [], dates._page
    monkeypatch.setattr(dates, "_page", lambda *args: pages.append(args) or page(*args))
    engine = engine_in("UTC", "1min")
    engine.load_text("".join(f"{t} ! row({t}).\n" for t in range(0, 20_000, 4)))
    assert len(engine.timeline("calendar(hour, 3), row(_N)")) == 14 * 15
    assert len(engine.timeline("row(_N), -1h:0 ! calendar(weekday, 4)")) == 2 * 345
    assert len(pages) < 100
