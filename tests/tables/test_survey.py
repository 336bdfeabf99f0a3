"""`limette inspect` gives a line that reads the table."""

import json

import pytest

from limette import Engine
from limette_shell.inspecting import inspect

MESSY = "Report\n\nDate;Time;Air Temp;PLZ\n13/03/2004;18.00.00;2,6;01067\n"
MESSY += "13/03/2004;19.00.00;-;10115\n13/03/2004;20.00.00;2,5;10115\n"


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def report(content, *options):
        (tmp_path / "t.csv").write_text(content)
        assert inspect(["t.csv", *options]) == 0
        return capsys.readouterr().out.splitlines()

    return report


def test_the_report(report):
    assert report(MESSY)[:9] == [
        "t.csv: 3 rows",
        "",
        "column    kind   gaps  examples",
        "Date      time      0  13/03/2004",
        "Time      time      0  18.00.00, 19.00.00, 20.00.00",
        "Air Temp  float     1  2.6, 2.5",
        "PLZ       text      0  '01067', '10115'",
        "",
        "The times run from 2004-03-13T18:00:00Z to 2004-03-13T20:00:00Z, usually 1h apart.",
    ]


@pytest.mark.filterwarnings("error::limette.LimetteWarning", "ignore:.*no fact")
@pytest.mark.parametrize(
    ("content", "line"),
    [
        (MESSY, "t(air_temp, plz), [time([date, time]), tick('1h'), na(['NA', -]), text(plz), header(3)]"),
        ("time,v\n1,a\n", "t(v), []"),
        ("a,b\nx,1\n", "t(a, b), []"),
        ("time,v\nutc,m\n2024-01-01,1\n2024-01-02,2\n", "t(v), [tick('1d'), na(['NA', utc])]"),
        ("Year,Month,v\n1949,1,3\n1949,2,4\n", "t(v), [time([year, month]), tick('1d')]"),
        ("when,v\n01/02/2024 08:15,1\n01/02/2024 08:30,1\n", "t(v), [time(when), dates(dmy), tick('15min')]"),
        (
            "when,v\n01/01/2024 11:00 PM,1\n01/02/2024 12:00 AM,1\n01/02/2024 1:00 AM,1\n",
            "t(v), [time(when), dates(mdy), tick('1h')]",
        ),
        (
            "when,v\n11/01/2023,1\n12/01/2023,1\n01/01/2024,1\n02/01/2024,1\n",
            "t(v), [time(when), dates(mdy), tick('1d')]",
        ),
        (
            "when,v\n01/11/2023,1\n01/12/2023,1\n01/01/2024,1\n01/02/2024,1\n",
            "t(v), [time(when), dates(dmy), tick('1d')]",
        ),
        ("ts,v\n2024年1月31日 08:15,1\n2024년 1월 31일 08:30,1\n", "t(v), [time(ts), tick('15min')]"),
        ("time,v\n0.04,1\n0.08,1\n0.12,1\n", "t(v), [tick('40ms')]"),
        ("MESS_DATUM,v\n2022080400,1\n2022080401,1\n", "t(v), [time(mess_datum), dates(ymd), tick('1h')]"),
        ("week,v\n2024-W01,1\n2024-W02,2\n", "t(v), [time(week), tick('1d')]"),
        ("q,v\n2024-Q1,1\n2024-Q2,2\n", "t(v), [time(q), tick('1d')]"),
        (
            "date,ts,v\n2024-06-03,1717401600,1\n2024-06-03,1717401660,1\n",
            "t(date, v), [time(ts), dates(unix), tick('1min')]",
        ),
        (
            "time,price,share,net\n1,$1.50,25%,(3)\n2,$2,5%,4\n3,$2,5%,4\n",
            "t(price, share, net), [number(price), number(share), number(net)]",
        ),
        (
            "TOA5,CR1000,1234,Hourly\nTIMESTAMP,T\nTS,Deg C\n,Avg\n2024-01-01 01:00,1.5\n2024-01-01 02:00,2.5\n",
            "t(t), [time(timestamp), tick('1h'), na(['NA', 'TS']), header(2)]",
        ),
        ("time,v\n1,2\n2,3\nTotal,5\n", "t(v), [na(['NA', 'Total'])]"),
        ("# STN,YYYYMMDD,HH\n260,20240101,1\n260,20240101,24\n", "t(stn), [time([yyyymmdd, hh]), tick('1h')]"),
        (",time,v,event\n0,1,a,reset\n1,2,b,\n2,3,c,\n", "t(v), []"),
        ("time,v\n1,20.5\n2,on\n3,21\n", "t(v), [text(v)]"),
        ("1 2.5\n2 3.5\n", "t(1, 2), [header(none)]"),
        ("Year,v\n1949,3\n1950,4\n", "t(v), [time(year)]"),
        ("v,start,end\n1,2024-01-01,2024-01-03\n", "t(v), [tick('1d')]"),
        (
            json.dumps([{"ts": 1717401600000 + 5000 * n, "at": {"lat": 1.5}} for n in range(3)]),
            "t('at.lat'), [time(ts), dates(unix_ms), tick('5s')]",
        ),
    ],
)
def test_the_line_reads_the_table(report, content, line):
    assert report(content)[-1] == f"?- input({line})."
    engine = Engine()
    engine.load_text(f"?- input({line}).")
    engine.load("t.csv")
    assert len(engine.timeline("t(...)"))


def test_a_folder_named_for_its_day_gives_way_to_the_rows_own_times(tmp_path, capsys):
    (folder := tmp_path / "t" / "date=2024-06-03").mkdir(parents=True)
    (folder / "0.csv").write_text("seen,v\n2024-06-03 08:00,1\n2024-06-03 09:00,2\n")
    assert inspect([str(tmp_path / "t")]) == 0
    assert capsys.readouterr().out.endswith("?- input(t(v, date), [time(seen), tick('1h')]).\n")


def test_options_and_control_characters(report):
    lines = report("k,\x1b[2Jv\na,1\nb,x\n", "where(k = a)")
    assert lines[0] == "t.csv: 1 row"
    assert "integer" in lines[4] and "\x1b" not in "".join(lines)
