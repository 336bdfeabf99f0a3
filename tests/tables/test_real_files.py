"""Files in the shapes that loggers, servers and spreadsheets give them. The data is made up."""

import io
import json
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from limette import DataError

NEW_YEAR = 473_352
"""The first hour of 2024, which a spreadsheet counts as day 45292."""


def workbook(rows):
    """The first column is formatted as dates."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.set_column(0, 0, 20, book.add_format({"num_format": "yyyy-mm-dd hh:mm"}))
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return buffer.getvalue()


def test_rows_without_a_time_do_not_decide_the_types(read):
    content = "time,t,h\n,C,%\n1,2.5,50\n2,3.5,51\nTotal,about 6,101\n"
    with pytest.raises(DataError, match=r"p.csv:5: 'Total' .* na\(\['NA', 'Total'\]\) passes over"):
        read(content)
    facts = read(content, "p, [na(['Total'])]")
    assert repr(facts) == repr([(2.5, 50, 1, 1), (3.5, 51, 2, 2)])
    assert facts.warnings == ["p.csv: 2 of 4 rows give no fact, for empty or missing cells: 2 in time"]


@pytest.mark.parametrize(
    "content",
    [
        "time   v  w\n1  2.5  a\n2 13.5  b\n",
        "#Software: server\n#Fields: time v w\n1 2.5 a\n2 13.5 b\n",
        "#path\tconn\n#fields\ttime\tv\tw\n#types\ttime\tdouble\tstring\n1\t2.5\ta\n2\t13.5\tb\n#close\tnow\n",
    ],
)
def test_logs(read, content):
    assert read(content, file="p.log").exactly([(2.5, "a", 1, 1), (13.5, "b", 2, 2)])


@pytest.mark.parametrize("rows", [["full name", "Apollo 13"], ["start time", "next week"]])
def test_spaces_in_one_column_are_no_delimiter(read, rows):
    assert read("\n".join(rows)).exactly([(rows[1],)])


def test_serial_days_are_no_finer_than_their_digits(read):
    facts = read("time\n45292.04167\n45292.08333\n45292.125\n", "p, [tick('1h'), dates(spreadsheet)]")
    assert [start - NEW_YEAR for start, _ in facts] == [1, 2, 3]
    facts = read("time\n45292.00001100\n45292.00002315\n", "p, [tick('10ms'), dates(spreadsheet)]")
    assert [start - NEW_YEAR * 360_000 for start, _ in facts] == [95, 200]


def test_hours_that_were_filled_in_by_adding_are_whole(read):
    drifted = workbook([["time"], [45292 + 1 / 24], [45292 + 2 / 24 - 2e-7]])
    assert [start - NEW_YEAR for start, _ in read(drifted, "p, [tick('1h')]", "p.xlsx")] == [1, 2]
    fine = workbook([["time"], *([datetime(2024, 1, 1, 0, 0, second, 900_000)] for second in (58, 59))])
    assert [start - NEW_YEAR * 3600 for start, _ in read(fine, "p, [tick('1s')]", "p.xlsx")] == [58, 59]


def test_a_workbooks_text_is_in_doubt_among_decimal_commas_but_its_numbers_are_not(read):
    facts = read(workbook([["k", "a", "b", "c"], ["x", "1,5", "1.200", 1.125]]), file="p.xlsx")
    assert facts == [("x", 1.5, 1.2, 1.125)]
    assert [each.partition(" depends")[0] for each in facts.warnings] == ["p.xlsx:2: '1.200' in column b"]


def test_a_table_with_its_schema_as_pandas_writes_it(read):
    content = {"schema": {"fields": [{"name": "time"}, {"name": "v"}]}, "data": [{"time": 1, "v": "a"}]}
    assert read(json.dumps(content), file="p.json").exactly([("a", 1, 1)])


def test_a_quoted_number_among_numbers_is_not_text_unseen(read):
    facts = read('{"v": 1}\n{"v": "2"}\n', file="p.jsonl")
    assert facts.warnings == ["p.jsonl:2: '2' in column v is text, as it is in quotes; number(v) or text(v) settles it"]


def test_json_below_a_comment_is_not_taken_for_csv(read):
    with pytest.raises(DataError, match=r"p.json:1:1: this is not JSON"):
        read('// exported\n[{"v": 1}]', file="p.json")


def test_gpx_in_the_encoding_that_it_declares(read):
    content = '<?xml version="1.0" encoding="GBK"?><gpx><wpt lat="1" lon="2"><name>北京</name></wpt></gpx>'
    assert read(content.encode("gbk"), file="p.gpx").exactly([(1, 2, "北京")])


@pytest.mark.parametrize(
    ("cells", "pattern", "seconds"),
    [
        ("2024,1,5", "%Y %j %H%M", 300),
        ("2024,1,30", "%Y %j %H%M", 1800),
        ("2024,1,130", "%Y %j %H%M", 5400),
        ("2024,1,2400", "%Y %j %H%M", 86_400),
        ("2024,1,7", "%Y %j %H%M%S", 7),
        ("2024,1,130", "%Y %j %H%M%S", 90),
        ("2024,1,1130", "%Y %j %H%M%S", 690),
        ("2024,1,10130", "%Y %j %H%M%S", 3690),
        ("1012024,1,30", "%d%m%Y %H %M", 5400),
        ("2024-01-01 00:00:00,1,30", None, 5400),
        ("2024-01-01,1:30,PM", None, 48_600),
        ("2024-01-01 00:00,EST,", None, 18_000),
    ],
)
def test_times_in_several_columns(read, cells, pattern, seconds):
    options = f"time({'[a, b]' if cells.endswith(',') else '[a, b, c]'})" + f", dates('{pattern}')" * bool(pattern)
    facts = read(f"a,b,c,v\n{cells},x\n", f"p(v), [tick('1s'), {options}]")
    assert facts[0][1] - NEW_YEAR * 3600 == seconds


def test_digits_that_could_be_split_in_two_ways_are_refused(read):
    with pytest.raises(DataError, match="does not have the form"):
        read("time\n2024111\n", "p, [tick('1d'), dates('%Y%m%d')]")


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"v": [0.1]}, index=[date(2024, 1, 1)]),
        pd.DataFrame({"v": [0.1]}, index=pd.Index([datetime(2024, 1, 1)], dtype="timestamp[us][pyarrow]")),
        pd.DataFrame({"v": [0.1]}, index=pd.MultiIndex.from_tuples([(7, pd.Timestamp("2024"))])),
        pd.DataFrame({"time": pd.Categorical(pd.period_range("2024-01", periods=1, freq="M")), "v": [0.1]}),
        pd.Series([0.1], index=pd.date_range("2024", periods=1)),
        [{"time": np.datetime64("2024-01-01"), "v": np.float32(0.1)}],
    ],
)
def test_the_times_of_frames(read, data):
    assert read(data, "p, [tick('1h')]").exactly([(0.1, NEW_YEAR, NEW_YEAR)])


def test_a_pointer_to_a_large_file_is_not_its_table(read):
    with pytest.raises(DataError, match="git lfs pull"):
        read("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12\n")
