"""Dates in the output, and programs with a clock in saved files."""

import pyarrow.parquet
import pytest

from limette import Engine
from limette.builtins import dates
from limette.tables import Clock

PROGRAM = """
?- default(always).
?- set(zone, 'Europe/Berlin').
?- input(t(v), [tick(30min)]).
'2024-10-27' ! sunday.
0.5 | lately(V) :- -1h:0 ? t(V), sunday, calendar(hour, 2).
"""
EXPECTED = "0.5 | '2024-10-27T02:30:00+02:00':'2024-10-27T02:30:00+01:00' ! lately(a).\n"


@pytest.fixture
def limette(limette):
    limette.write("p.lim", PROGRAM)
    limette.write("t.csv", "time,v\n2024-10-27T02:30+02:00,a\n")
    return limette


def test_text_with_dates_loads_back_in_any_zone(limette):
    assert limette("run p.lim t.csv --timeline 'lately(V)' --dates") == (EXPECTED, "")
    limette.write("out.lim", EXPECTED)
    assert limette("run out.lim --tick 30min --timeline 'lately(V)'") == limette(
        "run p.lim t.csv --timeline 'lately(V)'"
    )


def test_bounds_without_a_date_stay_as_they_are(limette):
    limette.write("far.lim", "-i:0 ! p. 9000000000:+i ! p.")
    output = limette("run far.lim --tick 1min --timeline p --dates")[0]
    assert output == "-i:'1970-01-01T00:00:00Z' ! p.\n9000000000:+i ! p.\n"
    assert "--dates needs a tick" in limette("run far.lim --timeline p --dates", status=2)[1]


@pytest.mark.parametrize(("command", "file"), [("save", "kept.lim"), ("pack", "kept.limp")])
def test_a_saved_program_keeps_its_clock_and_its_durations(limette, command, file):
    limette(f"run p.lim t.csv --query \"{command}('{file}')\"")
    assert limette(f"run {file} --timeline 'lately(V)' --dates") == (EXPECTED, "")
    assert "-1h:0 ? t(V)" in limette(f"run {file} --query 'list(lately, 1)'")[0]


def test_frames_have_days_of_the_zone(limette):
    limette("run --tick 1d --set zone=Europe/Berlin --timeline \"calendar(date, '2024-07-01')\" -o out.parquet")
    (start,) = pyarrow.parquet.read_table(limette.folder / "out.parquet")["start_time"].to_pylist()
    assert start.isoformat() == "2024-07-01T00:00:00+02:00"


def test_the_shell_sums_a_table_up_and_lists_its_rows_on_request(limette):
    date = "'2024-10-27T02:30:00+02:00'"
    limette.write("script", "retract(2). list. list(t, 1).")
    with (limette.folder / "script").open() as script:
        assert limette("p.lim t.csv", stdin=script)[0].splitlines()[1:] == [
            f"3  % t(v): 1 row from t.csv, during {date}:{date}; see list(t, 1)",
            "3  961105 ! t(a).",
        ]


def test_proofs_have_dates_too(limette):
    output = limette("run p.lim t.csv --timeline 'lately(V)' --dates --explain")[0]
    assert "lately(a)  (2024-10-27T02:30:00+02:00 to 2024-10-27T02:30:00+01:00, degree 0.5)" in output
    assert "t(a)  (2024-10-27T02:30:00+02:00, degree 1)" in output


@pytest.mark.parametrize(("bound", "problem"), [("2024-03-31T02:30", "skip this time"), ("2024-10-27T02:30", "twice")])
def test_during_refuses_a_local_time_that_is_not_one_instant(limette, bound, problem):
    assert problem in limette(f"run p.lim t.csv --timeline sunday --during {bound}:2024-12-01", status=2)[1]


def test_the_calendar_is_worked_out_once_for_all_keys(monkeypatch):
    starts, page = [], dates._page
    monkeypatch.setattr(dates, "_page", lambda *key: starts.append(key[2]) or page(*key))
    engine = Engine()
    engine.load_text("?- set(tick, '1min').  0:599 ! on(a).  0:599 ! on(b).  0:599 ! on(c).")
    assert len(engine.timeline("on(X), calendar(minute, 59)")) == 30
    assert len(starts) == len(set(starts)) > 1


def test_a_date_is_read_once_for_all_the_rows_outside_it(monkeypatch):
    read, instants_of = [], Clock.instants_of
    monkeypatch.setattr(Clock, "instants_of", lambda clock, date: read.append(date) or instants_of(clock, date))
    engine = Engine()
    engine.load_text("?- set(tick, '1h').  always (p(V, D) :- t(V), calendar(date, D)).")
    engine.add_facts("t", [{"time": hour, "v": hour} for hour in range(240)])
    assert len(engine.timeline("p(V, '1970-01-09')")) == 24
    assert len(read) <= 1
