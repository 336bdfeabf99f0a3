"""Which columns are what, and what their cells mean."""

import subprocess
import sys

import pytest

from limette.base.intervals import INFINITY
from limette.errors import DataError, ProgramError
from limette.tables import delimited, is_table, open_table, table_name


def test_without_a_time_column_facts_hold_always(read):
    facts = read("who,age,height\nAnn,31,1.7\nbob,4,1\n")
    assert facts.exactly([("Ann", 31, 1.7), ("bob", 4, 1.0)])
    assert [column.values.format for column in facts.table.columns] == ["i", "q", "d"]
    assert facts.table.starts is facts.table.ends is facts.table.degrees is None


def test_time_and_degree_are_what_they_say(read):
    facts = read("degree,x,time\n0.5,a,3\n1,b,-2\n0,c,4\n0.5,a,3\n")
    assert facts.exactly([("a", 3, 3, 0.5), ("b", -2, -2, 1.0), ("a", 3, 3, 0.5)])
    assert facts.table.starts is facts.table.ends


def test_empty_bounds_are_infinite_and_missing_ones_give_no_fact(read):
    facts = read("x,start,end\na,1,\nb,,2\nc,-i,+i\nd,-inf,inf\ne,NA,3\n")
    assert facts == [("a", 1, INFINITY), ("b", -INFINITY, 2), ("c", -INFINITY, INFINITY), ("d", -INFINITY, INFINITY)]
    assert "1 in start" in facts.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("p(c, a), [time(b)]", (3, 1, 2, 2)),
        ("p(3, 3, a), []", (3, 3, 1)),
        ("p, [start(a), end(c)]", (2, 1, 3)),
        ("p, [start(a)]", (2, 3, 1, INFINITY)),
        ("p, [end(a)]", (2, 3, -INFINITY, 1)),
        ("p(b), [degree(a), time(b)]", (2, 2, 2, 1.0)),
        ("p(a, b), [text(a)]", ("1", 2)),
    ],
)
def test_input_picks_and_orders_columns(read, arguments, expected):
    assert read("a,b,c\n1,2,3\n", arguments).exactly([expected])


def test_a_column_named_as_an_argument_has_no_other_meaning(read):
    assert read("degree,time\nPhD,3\n", "p(degree), []").exactly([("PhD", 3, 3)])
    assert read("start,goal\na,b\n").exactly([("a", "b")])


def test_text_is_never_source(read):
    texts = ["X", "f(a)", "true", "FALSE", "2024-01-01", "Nan", "inf", "0x10", "it's", "null"]
    assert read("x\n" + "\n".join(texts)).exactly([(text,) for text in texts])


@pytest.mark.parametrize(
    "numbers", [[1, 2**53 + 1], [1, 2**63], [-(10**30), 5], [0.5, 2**53 + 1], [1e300, 0.5], [0.5, float("inf")]]
)
def test_numbers_keep_their_value(read, numbers):
    assert read("x\n" + "\n".join(map(str, numbers))).exactly([(number,) for number in numbers])


def test_rows_with_missing_cells_are_counted_by_column(read):
    text = "x,y,unused\na,1,\n,2,u\n\nc,NA,u\n,,u\nd,4,u\n"
    facts = read(text, "p(x, y), []")
    assert facts == [("a", 1), ("d", 4)]
    assert facts.warnings == [
        "p.csv: 3 of 5 rows give no fact, for empty or missing cells: 2 in x, 2 in y; missing(keep) keeps them"
    ]
    assert [facts.table.row_number(fact) for fact in range(2)] == [2, 7]
    kept = [("a", 1), ("missing", 2), ("c", "missing"), ("missing", "missing"), ("d", 4)]
    assert read(text, "p(x, y), [missing(keep)]").exactly(kept)


def test_na_says_what_is_missing(read):
    assert read("x\nNA\nZA\n", "p, [na([])]").exactly([("NA",), ("ZA",)])
    assert read("x\n1.5\n-999.0\n?\n#DIV/0!\n", "p, [na([-999, '?'])]") == [(1.5,)]


def test_leading_zeros_stay_until_an_option_settles_them(read):
    facts = read("id\n12\n007\n")
    assert facts == [("12",), ("007",)]
    assert facts.warnings[0].startswith("p.csv:3: '007' in column id may be a name or a number; text(id) or number(id)")
    assert read("id\n12\n007\n", "p, [text(id)]").exactly([("12",), ("007",)])
    assert read("id\n12\n007\n7\n", "p, [number(id)]").exactly([(12,), (7,), (7,)])


def test_booleans_keep_their_capitals(read):
    assert read("on\ntrue\nfalse\n").exactly([("true",), ("false",)])
    assert "is the atom 'TRUE', not true" in read("on\nTRUE\nFALSE\n").warnings[0]
    assert read("on\nTRUE\n", "p, [text(on)]").exactly([("TRUE",)])


def test_a_number_among_names_is_a_name(read):
    facts = read("room\nlobby\n101\nattic\n")
    assert facts == [("lobby",), ("101",), ("attic",)]
    assert "text(room)" in facts.warnings[0]


@pytest.mark.parametrize(
    ("last", "expected"),
    [("0.5", [1.0, 0.5]), ("NA", [1, 499]), (str(10**20), [1, 10**20]), ("007", ["1", "007"]), (" 7", [1, 7])],
)
def test_a_late_cell_decides_for_the_whole_column(read, monkeypatch, last, expected):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 64)
    facts = read("x,y\n" + "".join(f"{row},s{row % 7}\n" for row in range(1, 500)) + f"{last},z\n")
    assert repr([facts[0][0], facts[-1][0]]) == repr(expected)
    assert [y for _, y in facts[:499]] == [f"s{row % 7}" for row in range(1, 500)]


@pytest.mark.parametrize("value", [2, 2.5, "a"])
def test_long_runs_of_missing_cells(read, monkeypatch, value):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 64)
    gap = ",0\n" * 100
    facts = read(f"x,y\n{gap}{value},1\n{gap}{value},2\n{gap}")
    assert facts == [(value, 1), (value, 2)]
    assert facts.table.row_number(1) == 203


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("x\n1\n2\n\nabout 3\n", "p, []", "p.csv:5: 'about 3' in column x is not a number"),
        ("x\n1\nb\n", "p, [number(x)]", "p.csv:3: 'b' in column x is not a number"),
        ("x,degree\na,0.5\nb,1.5\n", "p, []", "p.csv:3: 1.5 in column degree is not a degree"),
        ("x,degree\na,-1\n", "p, []", "p.csv:2: -1.0 in column degree is not a degree"),
        ("x,degree\na,high\n", "p, []", "p.csv:2: 'high' in column degree is not a number"),
        ("start,end\n1,2\n5,3\n", "p, []", "p.csv:3: the interval starts (instant 5 in column start) after it ends"),
        ("time\n1\n2.5\n", "p, []", "p.csv:3: 2.5 in column time is not an instant"),
        ("time\n9223372036854775807\n", "p, []", "p.csv:2: 9223372036854775807 in column time is too large"),
        ("start,end\n+i,3\n", "p, []", "p.csv:2: '+i' in column start is not an instant"),
        ("time\n2024-01-01\n", "p, []", "in column time is a date, which needs a tick"),
        ("time\nsoon\n", "p, []", "p.csv:2: 'soon' in column time is neither an instant nor a date"),
        ("temp,wind\n1,2\n", "p(tmep), []", "p.csv: there is no column tmep; did you mean temp?"),
        ("a,b\n1,2\n", "p(3), []", "there is no column 3, as the table has 2"),
        ("a,a\n1,2\n", "p(a), []", "columns 1 and 2 are each called a"),
        ("a,b\n1,2\n", "p(a), [text(b)]", "text(b) names a column that is not an argument"),
        ("a\n1\n", "p, [tick('1h')]", "gives a tick but no time"),
        ("time,start,end\n1,2,3\n", "p, []", "both time and start and end"),
    ],
)
def test_errors_name_place_value_and_cause(read, text, arguments, message):
    with pytest.raises(DataError) as caught:
        read(text, arguments)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("3, []", "expects a predicate"),
        ("p(Temp), []", "put quotes around"),
        ("p, time(t)", "a list of options"),
        ("p, [tik('1h')]", "did you mean tick?"),
        ("p, [time]", "takes one argument"),
        ("p, [tick('1 month')]", "a tick is a positive length"),
        ("p, [tick('0s')]", "a tick is a positive length"),
        ("p, [time(a), time(b)]", "twice"),
        ("p, [time(a), start(b)]", "not both"),
        ("p, [missing(drop)]", "expected keep or skip"),
        ("p, [dates(dmy)]", "needs a tick"),
        ("p, [encoding(klingon)]", "name of a text encoding"),
        ("p, [delimiter(ab)]", "one ASCII character"),
        ("p, [header(0)]", "number of the line"),
    ],
)
def test_bad_options_are_refused(read, arguments, message):
    with pytest.raises(ProgramError) as caught:
        read("a\n1\n", arguments)
    assert message in str(caught.value)


def test_names_of_tables():
    paths = ["a/b.csv", "b.CSV.gz", "b.tsv", "b.jsonl", "b.parquet"]
    assert [(is_table(path), table_name(path)) for path in paths] == [(True, "b")] * len(paths)
    assert not any(map(is_table, ["b.lim", "b.lim.gz", "csv", "b.csv/c"]))


def test_a_missing_file_is_reported_at_once(tmp_path):
    with pytest.raises(DataError, match=r"gone\.csv: cannot read the file: no such file"):
        open_table(tmp_path / "gone.csv")
    with pytest.raises(DataError, match="no table in this folder"):
        open_table(tmp_path)


def test_heavy_libraries_are_imported_only_when_needed(tmp_path):
    (tmp_path / "p.csv").write_text("x,y,time\na,1.5,2024-01-01\nb,NA,2024-01-02\n")
    script = """if True:
        import sys
        from limette.tables import Clock, Layout, open_table
        source = open_table("p.csv")
        assert "pyarrow" not in sys.modules
        assert source.read(Layout("p", clock=Clock.from_text("1d"))).rows == 1
        assert not {"pandas", "pyarrow.compute", "pyarrow.dataset"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
