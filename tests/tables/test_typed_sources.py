"""JSON Lines, Parquet, frames and rows."""

import gzip
import io
import json
from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from limette.base.intervals import INFINITY
from limette.errors import DataError, UsageError
from limette.tables import Layout, open_table
from limette.terms import Struct, Var

ROWS = [
    {"id": "007", "n": 2**53 + 1, "x": 0.5, "on": True, "day": "2024-01-01", "start": 1, "end": 2, "degree": 0.5},
    {"id": "B", "n": 2, "x": 1.0, "on": False, "day": "2024-01-02", "start": 3, "end": None, "degree": 1.0},
]
FACTS = [
    ("007", 2**53 + 1, 0.5, "true", "2024-01-01", 1, 2, 0.5),
    ("B", 2, 1.0, "false", "2024-01-02", 3, INFINITY, 1.0),
]


def parquet(table):
    stream = io.BytesIO()
    pq.write_table(table, stream, row_group_size=1)
    return stream.getvalue()


@pytest.mark.parametrize(
    "make",
    [
        list,
        iter,
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows).astype({"id": "category", "day": object, "end": "Int64"}),
        lambda rows: pd.DataFrame(rows).set_index("id"),
        pl.DataFrame,
        pl.LazyFrame,
        lambda rows: pl.DataFrame(rows).cast({"id": pl.Categorical}),
        pa.Table.from_pylist,
        pa.RecordBatch.from_pylist,
        lambda rows: pa.Table.from_pylist(rows).to_reader(1),
        lambda rows: pa.Table.from_pylist(rows[::-1] + rows).slice(2),
    ],
)
def test_frames_and_rows(read, make):
    assert read(make(ROWS)).exactly(FACTS)


@pytest.mark.parametrize(("suffix", "pack"), [("", bytes), (".gz", gzip.compress)])
def test_files(read, suffix, pack):
    assert read(pack(parquet(pa.Table.from_pylist(ROWS))), file=f"p.parquet{suffix}").exactly(FACTS)
    assert read(pack("\n".join(map(json.dumps, ROWS)).encode()), file=f"p.jsonl{suffix}").exactly(FACTS)


def test_tuples_are_plain_arguments_of_any_ground_term(read):
    rows = [(1, Struct("f", (1,))), (1.0, Struct("f", (1.0,))), (10**30, [1, "a"]), ("a", [])]
    facts = read(rows)
    assert facts.exactly(rows)
    assert facts.table.starts is None


def test_other_types_of_cell(read):
    table = pa.table(
        {
            "single": pa.array([0.1], pa.float32()),
            "unsigned": pa.array([2**64 - 1], pa.uint64()),
            "decimal": [Decimal("1.25")],
            "date": [date(2024, 1, 2)],
            "moment": [datetime(2024, 1, 2, 3)],
            "list": [[1, 2]],
        }
    )
    assert read(table).exactly([(0.1, 2**64 - 1, 1.25, "2024-01-02", "2024-01-02T03:00:00", [1, 2])])


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"x": ["a"]}, index=pd.to_datetime(["1970-01-02 01:00"]).tz_localize("Europe/Berlin")),
        pa.table({"x": ["a"], "time": pa.array([86_400 * 10**9 + 1], pa.timestamp("ns"))}),
        pa.table({"x": ["a"], "time": pa.array([86_400], pa.timestamp("s"))}),
        pl.DataFrame({"x": ["a"], "time": [date(1970, 1, 2)]}),
        [{"x": "a", "time": datetime(1970, 1, 2, 0, 59)}],
        [{"x": "a", "time": "2 Jan 1970"}],
    ],
)
def test_typed_dates(read, data):
    assert read(data, "p, [tick('1h')]").exactly([("a", 24, 24)])


def test_nan_none_and_absent_keys_are_missing(read):
    facts = read([{"x": 1.5, "y": "a"}, {"x": float("nan"), "y": "b"}, {"x": 2.5}, {"x": None, "y": "NA"}])
    assert facts == [(1.5, "a")]
    assert "3 of 4 rows give no fact, for empty or missing cells: 2 in x, 2 in y" in facts.warnings[0]


def test_later_changes_do_not_show():
    frame, rows = pd.DataFrame({"x": [1, 2]}), [[1], [2]]
    sources = open_table(frame), open_table(rows)
    frame.loc[0, "x"] = rows[0][0] = 9
    assert [list(source.read(Layout("p")).columns[0].values) for source in sources] == [[1, 2], [1, 2]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"x": 1}\n\n{"x": 2.5}', [(1.0,), (2.5,)]),
        ('{"x": 1}\n{"x": 100000000000000000000001}', [(1,), (100000000000000000000001,)]),
        ('{"x": 1}\n{"x": "a"}\n{"x": [1, "b"]}', [(1,), ("a",), ([1, "b"],)]),
        ('{"x": 1, "y": "a"}\r{"y": "b", "x": 2}', [(1, "a"), (2, "b")]),
        ('{"bindings": {"X": "a"}, "start": null, "end": 3, "degree": 0.5}', [("a", -INFINITY, 3, 0.5)]),
    ],
)
def test_json_values(read, text, expected):
    assert read(text, file="p.jsonl").exactly(expected)


def test_json_numbers_in_quotes(read):
    assert "number(x)" in read('{"x": "1.5"}', file="p.jsonl").warnings[0]
    assert read('{"x": "1.5"}', "p, [number(x)]", file="p.jsonl").exactly([(1.5,)])


@pytest.mark.parametrize(
    ("data", "file", "message"),
    [
        ('{"x": 1}\n{"x": 2,}\n', "p.jsonl", "p.jsonl:2:"),
        ('{"x": 1}\n' * 200 + "[1]\n", "p.jsonl", "p.jsonl:201: this is not an object"),
        ('{"x": 1}\n' * 200 + '{"x": 1', "p.jsonl", "p.jsonl:201:"),
        ('\n{"x": [{"y": 1}]}\n', "p.jsonl", "p.jsonl:2: [{'y': 1}] in column x is not a term"),
        ('{"degree": 1}\n\n{"degree": 2}\n', "p.jsonl", "p.jsonl:3: 2.0 in column degree"),
        ("a,b\n", "p.parquet", "p.parquet: this is not a readable Parquet file"),
        ([{"degree": 1}, {"degree": 7}], None, "table p: row 2: 7.0 in column degree"),
        ([("a",), (Struct("f", (Var("X"),)),)], None, "row 2: f(X) in column 1 is not a term: it holds a variable"),
        ([(1, 2), (3,)], None, "row 2 has 1 values where the first has 2"),
        (["ab", "cd"], None, "row 1 is a str"),
    ],
)
def test_errors(read, data, file, message):
    with pytest.raises(DataError) as caught:
        read(data, file=file)
    assert message in str(caught.value)


def test_what_cannot_apply_is_refused(read):
    with pytest.raises(UsageError, match="not int"):
        open_table(3)
    with pytest.raises(DataError, match="the option delimiter of input/2 does not apply"):
        read([(1,)], "p, [delimiter(tab)]")


def test_no_rows(read):
    assert len(read([], "p(a, b), []").table.columns) == 2
    assert len(read(pd.DataFrame({"a": [], "time": []})).table.columns) == 1
    assert read("", file="p.jsonl").warnings == ["p.jsonl: the file is empty, so it gives no facts"]
