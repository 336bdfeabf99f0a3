"""Dates without an offset are read in a zone."""

import random

import pandas as pd
import pytest

from limette import Engine, LimetteError, LimetteWarning
from limette.errors import DataError

BERLIN = "p, [tick('1min'), zone('Europe/Berlin')]"
MIDNIGHT = int(pd.Timestamp("2024-10-27", tz="UTC").timestamp()) // 60


def minutes(times):
    return [int(time.timestamp()) // 60 for time in times]


def followed(times, size, zone="Europe/Berlin"):
    engine = Engine()
    engine.load_text(f"?- input(p, [tick(1min), zone('{zone}')]).")
    rows = [{"time": time, "n": n} for n, time in enumerate(times)]
    pieces = engine.follow("p(N)", "p", (rows[at : at + size] for at in range(0, len(rows), size)))
    return [start for _, start in sorted((answer["N"], answer.start) for piece in pieces for answer in piece)]


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M:%S", "%d %b %Y %I:%M:%S %p"])
@pytest.mark.parametrize(
    ("zone", "changes"),
    [
        ("Europe/Berlin", ["2024-03-31 01:00", "2024-10-27 01:00"]),
        ("America/New_York", ["2051-03-12 07:00", "2051-11-05 06:00"]),
        ("Australia/Lord_Howe", ["2024-04-06 15:00", "2024-10-05 15:30"]),
    ],
)
def test_agrees_with_tz_localize(read, zone, changes, spelling):
    chance = random.Random(1)
    seconds = [(change, chance.randrange(-9000, 9000)) for change in changes for _ in range(150)]
    moments = pd.DatetimeIndex(sorted(pd.Timestamp(change) + pd.Timedelta(seconds=n) for change, n in seconds))
    local = moments.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    expected = minutes(local.tz_localize(zone, ambiguous="infer"))
    text = "time\n" + "\n".join(local.strftime(spelling))
    assert [start for start, _ in read(text, f"p, [tick('1min'), zone('{zone}')]")] == expected
    assert followed(local.strftime(spelling), 23, zone) == expected


@pytest.mark.parametrize(
    ("times", "expected", "can_be_followed"),
    [
        ("01:00 02:00 02:00 03:00", [-60, 0, 60, 120], True),
        ("01:00 01:00 02:00 02:00 02:00 02:00 03:00", [-60, -60, 0, 0, 60, 60, 120], True),
        ("02:10 02:10 02:40 02:10 02:10", [10, 10, 40, 70, 70], True),
        ("03:00 02:30 02:00 02:30 02:00 01:30", [120, 90, 60, 30, 0, -30], False),
        ("01:50 02:40 02:20 03:00 01:50 02:30 02:10", [-10, 40, 80, 120, -10, 30, 70], False),
    ],
)
def test_the_order_of_the_rows_settles_the_repeated_hour(read, times, expected, can_be_followed):
    dates, expected = [f"2024-10-27 {time}" for time in times.split()], [MIDNIGHT + each for each in expected]
    assert [start for start, _ in read("\n".join(["time", *dates]), BERLIN)] == expected
    assert not can_be_followed or followed(dates, 1) == followed(dates, 3) == expected


@pytest.mark.parametrize(
    ("times", "problem"),
    [
        (["2024-10-27 01:00", "2024-10-27 02:30", "2024-10-27 03:00"], "occurs twice in Europe/Berlin"),
        (["2024-03-31 01:00", "2024-03-31 02:30"], "does not exist in Europe/Berlin"),
    ],
)
def test_unclear_times_are_errors_with_their_line(read, times, problem):
    with pytest.raises(DataError, match=rf"p\.csv:3: .*02:30.* in column time {problem}"):
        read("\n".join(["time", *times]), BERLIN)


def test_a_stream_goes_on_after_an_hour_that_stays_unclear():
    with pytest.warns(LimetteWarning, match="which of two equal hours"):
        assert followed(["2024-10-27 02:30", "2024-10-27 03:00"], 1) == [MIDNIGHT + 30, MIDNIGHT + 120]


@pytest.mark.parametrize("times", ["01:30 02:00 02:30", "01:00 02:00", "02:00 02:00"])
def test_a_stream_that_ends_in_an_hour_that_is_unclear_or_was_misread_is_an_error(times):
    with pytest.raises(DataError, match=r"column time of p ends in an hour that occurs twice.* zone\(Name\)"):
        followed([f"2024-10-27 {time}" for time in times.split()], 1)


def test_an_offset_and_the_inputs_own_zone_come_before_the_setting():
    engine = Engine()
    engine.load_text("?- set(zone, 'Asia/Tokyo'). ?- set(tick, 1h). ?- input(own, [zone('UTC')]).")
    for name in "own", "usual":
        engine.add_facts(name, [{"time": "1970-01-01 12:00", "n": 1}, {"time": "1970-01-01 12:00+02:00", "n": 2}])
    assert [answer.start for name in ("own", "usual") for answer in engine.timeline(f"{name}(N)")] == [12, 10, 3, 10]
    with pytest.raises(LimetteError, match="did you mean 'Europe/Berlin'"):
        engine.load_text("?- input(own, [zone(berlin)]).")


def test_days_are_local():
    engine = Engine()
    engine.load_text("?- set(zone, 'America/New_York'). ?- input(p, [tick(1d)]).")
    engine.add_facts("p", [{"time": "1970-01-03T02:00Z", "n": 1}, {"time": "1970-01-03 02:00", "n": 2}])
    assert [answer.start for answer in engine.timeline("p(N)")] == [1, 2]
