"""Dates become whole ticks since 1970."""

from datetime import UTC, datetime, timedelta

import pytest

from limette.errors import DataError
from limette.tables import Clock

MINUTE = int(datetime(2024, 1, 31, 18, 30, tzinfo=UTC).timestamp()) // 60


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("2024-01-31T18:30:00Z", ""),
        ("2024-01-31 18:30", ""),
        ("2024-01-31T18:30:59.999999999", ""),
        ("2024-02-01T00:00:00+05:30", ""),
        ("2024-01-31 13:30:00 -0500", ""),
        ("2024-01-31 18:30:00 UTC", ""),
        ("2024/1/31 18:30", ""),
        ("31.01.2024 18:30", ""),
        ("1/31/2024 6:30 PM", ""),
        ("31-Jan-24 18:30", ""),
        ('"January 31st, 2024 18:30"', ""),
        ('"Wed, 31 Jan 2024 18:30:00 GMT"', ""),
        ("31/01/24 18:30", ", dates(dmy)"),
        ("1/31/24 18:30", ""),
        (f"{MINUTE * 60 + 59}", ", dates(unix)"),
        (f"{MINUTE * 60}.5", ", dates(unix)"),
        ("45322.7708333333", ", dates(spreadsheet)"),
        (f"{MINUTE}", ", dates(instants)"),
        ("Wed Jan 31 18:30:00.123456 2024", ""),
        ("Wed Jan 31 19:30:00 CET 2024", ""),
        ("[31/Jan/2024:20:30:00 +0200]", ""),
        ('"2024-01-31 18:30:00,123"', ""),
        ("2024-01-31 19:30:00.5 +0100 CET", ""),
        ("2024-01-31T19:30+01:00[Europe/Berlin]", ""),
        ("2024-01-31_18-30-00", ""),
        ("2024-01-31 18.30", ""),
        ("20240131T183000Z", ""),
        ("20240131-18:30:00:606", ""),
        ("2024-W05-3T18:30", ""),
        ('"Jan 31, 2024 at 6:30\u202fp.m."', ""),
        ("202401311830", ", dates(ymd)"),
        (f"{MINUTE * 60}.5", ""),
        (f"{MINUTE * 60_000}", ", dates(unix_ms)"),
        (f"{MINUTE * 60_000_000}", ", dates(unix_us)"),
        (f"{MINUTE * 60_000_000_000 + 1}", ", dates(unix_ns)"),
        ("2024-31-01 1830", ", dates('%Y-%d-%m %H%M')"),
        ("0312024 06h30 pm", ", dates('%j%Y %Ih%M %p')"),
    ],
)
def test_spellings(read, text, option):
    assert read(f"x,time\na,{text}\n", f"p, [tick('1min'){option}]").exactly([("a", MINUTE, MINUTE)])


@pytest.mark.parametrize("spelling", ["{}-{}-{}T12:00", "{2}.{1}.{0} 12:00"])
def test_ticks_round_down_before_1970_too(read, spelling):
    text = "\n".join(spelling.format(*day.split("-")) for day in ("1969-12-31", "1970-01-01", "1970-01-02"))
    assert read(f"time\n{text}", "p, [tick('1d')]").exactly([(-1, -1), (0, 0), (1, 1)])


@pytest.mark.parametrize(
    ("text", "option", "day"),
    [
        ("1970-01-01 24:00", "", 1),
        ("1970-02", "", 31),
        ("Feb 1970", "", 31),
        ("1970-Q2", "", 90),
        ("1970010224", ", dates(ymd)", 2),
    ],
)
def test_other_lengths(read, text, option, day):
    assert read(f"time\n{text}\n", f"p, [tick('1d'){option}]").exactly([(day, day)])


@pytest.mark.parametrize(
    ("text", "option", "problem"),
    [
        ("2024-06-03 24:01", "", "a day ends at 24:00"),
        ("2024-06-03 08:61", "", "the minute"),
        ("2024-06-03 08-10", "", "not spelled like a date"),
        ("2024-06-03 08:10.5", "", "not spelled like a date"),
        ("2024-06-03 08:10 IST", "", "IST is no certain offset"),
        ("Jun  3 08:10:00", "", "it has no year"),
        ("31/01/24", "", r"its day or its year first; dates\(dmy\) or dates\(ymd\)"),
        ("01/01/24", "", "its day or its month first"),
        ("30.02.2024", ", dates('%d.%m.%Y')", "day is out of range"),
        ("2024-06-03", ", dates('%d.%m.%Y')", "does not have the form %d.%m.%Y"),
        ("1717401600000", ", dates(unix)", r"outside the calendar.*dates\(unix_ms\)"),
        ("45446.25", "", r"dates\(unix\) or dates\(spreadsheet\)"),
    ],
)
def test_dates_are_read_strictly(read, text, option, problem):
    with pytest.raises(DataError, match=rf"p\.csv:2: .*{problem}"):
        read(f"time,v\n{text},a\n", f"p, [tick('1min'){option}]")


@pytest.mark.parametrize(
    ("cells", "option"),
    [
        ("31.01.2024,18:30", ""),
        ("2024-01-31,1830", ""),
        ("2024-01-31,18,30", ""),
        ("2024,1,31,18,30,7.5", ""),
        ("2024,Jan,31,6:30 PM", ""),
        ("31,1,2024,18:30", ", dates(dmy)"),
        ("2024,31,18,30", ", dates('%Y %j %H %M')"),
    ],
)
def test_a_time_in_several_columns(read, cells, option):
    columns = list(range(2, cells.count(",") + 3))
    facts = read(f"a,{cells}\nb{',NA' * len(columns)}\n", f"p, [header(none), time({columns}), tick('1min'){option}]")
    assert facts == [("a", MINUTE, MINUTE)]


def test_an_hour_with_a_fraction_is_not_taken_for_minutes(read):
    with pytest.raises(DataError, match=r"p\.csv:2: in columns d and h, 8\.25 may have minutes or a fraction"):
        read("d,h\n1970-01-01,8.25\n", "p, [time([d, h]), tick('1min')]")
    assert read([{"time": timedelta(0)}], "p, [tick('1min')]").exactly([(0, 0)])


def test_before_is_an_excluded_end(read):
    assert read("start,to\n1,4\n5,5\n6,\n", "p, [before(to)]").exactly([(1, 3), (6, 2**63 - 1)])
    text = "start,end\n1970-01-01 01:00,1970-01-01 03:00\n1970-01-01 04:10,1970-01-01 04:20\n"
    assert read(text, "p, [before(end), tick('1h')]").exactly([(1, 2), (4, 4)])


def test_day_and_month_are_never_guessed(read):
    with pytest.raises(DataError, match=r"p\.csv:2: '01/02/1970' in column time .* dates\(dmy\) or dates\(mdy\)"):
        read("time\n01/02/1970\n", "p, [tick('1d')]")
    assert read("time\n01/02/1970\n", "p, [tick('1d'), dates(dmy)]").exactly([(31, 31)])
    assert read("time\n01/02/1970\n", "p, [tick('1d'), dates(mdy)]").exactly([(1, 1)])
    assert read("time\n01/02/1970\n13/01/1970\n", "p, [tick('1d')]").exactly([(31, 31), (12, 12)])
    with pytest.raises(DataError, match=r"p\.csv:3: .* in the order dmy"):
        read("time\n13/01/1970\n01/13/1970\n", "p, [tick('1d')]")


def test_numbers_under_a_tick_are_instants_with_a_warning(read):
    facts = read("time\n19700103\n", "p, [tick('1d')]")
    assert facts == [(19700103, 19700103)]
    assert "dates(ymd)" in facts.warnings[0]
    assert read("time\n19700103\n", "p, [tick('1d'), dates(ymd)]").exactly([(2, 2)])


def test_an_impossible_date_is_an_error(read):
    with pytest.raises(DataError, match=r"p\.csv:3: '2023-02-29' in column time"):
        read("time\n2023-02-28\n2023-02-29\n", "p, [tick('1d')]")
    with pytest.raises(DataError, match=r"p\.csv:2: .* in column time"):
        read("time\n0001-01-01T00:00+05:00\n")


@pytest.mark.parametrize(
    ("text", "seconds", "shown"),
    [("1h", 3600, "1h"), ("90 minutes", 5400, "90min"), ("day", 86400, "1d"), ("0.04s", 0.04, "40ms")],
)
def test_ticks(text, seconds, shown):
    clock = Clock.from_text(text)
    assert (clock.tick, str(clock)) == (timedelta(seconds=seconds), shown)


def test_clock_converts_both_ways():
    clock = Clock.from_text("1h")
    assert clock.to_iso(376950) == "2013-01-01T06:00:00Z"
    assert clock.to_instant("2013-01-01 06:59") == clock.to_instant(datetime(2013, 1, 1, 6)) == 376950
    assert clock.to_datetime(2**62) is clock.to_iso(-(10**9)) is None
