"""Results in each format, and as Python objects."""

import csv
import gzip
import io
import json
from array import array
from datetime import UTC, datetime

import pyarrow.parquet as pq
import pytest

from limette.base.intervals import INFINITY
from limette.errors import DataError, UsageError
from limette.results.answers import Answer, Answers, Timeline, Track
from limette.results.formats import format_of, lines, replacing
from limette.results.formats.binary import write_binary
from limette.results.formats.text import Dates
from limette.syntax import read_term
from limette.tables import Clock, Layout, open_table
from limette.terms import Struct, Var

HOURS = Clock.from_text("1h")


def track(values, *steps, constraints=()):
    starts, ends, degrees = zip(*steps or [(0, 0, 1.0)], strict=True)
    return Track(tuple(values), array("q", starts), array("q", ends), array("d", degrees), constraints)


def timeline(goal, *tracks, clock=None):
    read = read_term(goal)
    return Timeline(read.term, {name: var for name, var in read.variables.items() if name[0] != "_"}, [*tracks], clock)


def answers(goal, *rows):
    read = read_term(goal)
    return Answers(read.term, read.variables, iter(rows))


def written(result, format, **options):
    return "".join(lines(result, format, **options))


def alerts(clock=None):
    first = track(["JFK", 2], (-INFINITY, -3, 1.0), (3, 7, 0.8))
    return timeline("alert(S, K)", first, track(["ewr", 3], (5, INFINITY, 0.25)), clock=clock)


def test_a_text_timeline_is_facts():
    assert written(alerts(), "text") == (
        "-i:-3 ! alert('JFK', 2).\n0.8 | 3:7 ! alert('JFK', 2).\n0.25 | 5:+i ! alert(ewr, 3).\n"
    )
    assert "  % 1970-01-01T03:00:00Z to 1970-01-01T07:00:00Z\n" in written(
        alerts(HOURS), "text", dates=Dates.AS_COMMENTS
    )


@pytest.mark.parametrize(
    ("goal", "values", "expected"),
    [
        ("p", [], "p"),
        ("p(X, '{0}', _, X)", ["{}"], "p({}, '{0}', _, {})"),
        ("p(f(X, [Y, 1]))", [[1, "A"], -1], "p(f([1, 'A'], [-1, 1]))"),
        ("p(X)", [Struct(",", ("a", "b"))], "p((a, b))"),
        ("p(X)", [float("inf")], "p(+inf)"),
        ("next(X, Y)", ["a", "b"], "next(a, b)"),
        ("p(X), q(Y, _Z)", ["a", 1.5], "answer(a, 1.5)"),
        ("-2:0 ! p(X)", ["a"], "answer(a)"),
        ("not p", [], "answer"),
        ("sp(0.5)", [], "answer"),
    ],
)
def test_heads_of_text_timelines(goal, values, expected):
    assert written(timeline(goal, track(values)), "text") == f"0:0 ! {expected}.\n"


def test_constraints_in_every_format():
    free, inner = Var(), Var()
    constraints = (Struct("<>", (free, "a")), Struct("<>", (inner, free)))
    result = timeline("p(X, Y, Z)", track([free, free, Struct("f", (inner,))], constraints=constraints))
    assert written(result, "text") == "0:0 ! (p(X, X, f(_G1)) :- X <> a, _G1 <> X).\n"
    record = json.loads(written(result, "jsonl"))
    assert (record["bindings"], record["constraints"]) == ({"X": "_", "Y": "X", "Z": "f(_G1)"}, ["X <> a", "_G1 <> X"])
    assert written(result, "csv") == 'X,Y,Z,start,end,degree,constraints\n_,X,f(_G1),0,0,1.0,"X <> a, _G1 <> X"\n'
    assert result.to_arrow()["constraints"].to_pylist() == ["X <> a, _G1 <> X"]
    assert written(answers("p(X, Y, Z)", *result), "text") == "Y = X, Z = f(_G1), X <> a, _G1 <> X\n"


def test_a_stream_of_csv_loses_no_late_constraint():
    free = Var()
    rows = Answer({"X": "b"}, 0, 0, 1.0), Answer({"X": free}, 0, 0, 1.0, (Struct("<>", (free, "a")),))
    assert written(answers("p(X)", *rows), "csv") == "X,start,end,degree\nb,0,0,1.0\nX :- X <> a,0,0,1.0\n"


def test_text_answers_are_bindings():
    rows = Answer({"X": "A b", "Y": 2}, 0, 0, 1.0), Answer({"X": Struct("=", (1, 2)), "Y": []}, 3, None, 0.1 + 0.2)
    assert written(answers("p(X, Y)", *rows), "text") == (
        "X = 'A b', Y = 2\nX = (1 = 2), Y = []  (degree 0.3, during 3:+i)\n"
    )
    assert written(answers("p", Answer({}, 0, 0, 1.0)), "text") == "yes\n"
    assert written(answers("p"), "text") == "no\n"
    cut_short = answers("p")
    cut_short.incomplete = "out of time"
    assert written(cut_short, "text") == "not decided\n"


def test_json_lines():
    assert written(alerts(), "jsonl").splitlines()[:2] == [
        '{"bindings": {"S": "JFK", "K": 2}, "start": null, "end": -3, "degree": 1.0}',
        '{"bindings": {"S": "JFK", "K": 2}, "start": 3, "end": 7, "degree": 0.8}',
    ]
    last = json.loads(written(alerts(HOURS), "jsonl").splitlines()[-1])
    assert (last["start_time"], last["end_time"]) == ("1970-01-01T05:00:00Z", None)


def test_json_values_are_valid_and_on_one_line():
    values = ['é"\n\u2028', 10**30, float("inf"), Struct("f", ("A", [1]))]
    (line,) = written(timeline("p(A, B, C, D)", track(values)), "jsonl").splitlines()
    assert list(json.loads(line)["bindings"].values()) == ['é"\n\u2028', 10**30, "+inf", "f('A', [1])"]
    assert "1" + "0" * 5000 in written(timeline("p(A)", track([10**5000])), "jsonl")


def test_csv_keeps_formulas_text_and_numbers_numbers():
    values = ["=1+1", "+x", "-x", "@sum", " =1", "\tx", Struct("-", ("x",)), -3, -0.5, 'a,"b"\n', "x=1"]
    text = written(timeline("p(X)", *(track([value], (-2, -1, 1.0)) for value in values)), "csv")
    rows = list(csv.reader(io.StringIO(text)))[1:]
    expected = ["'=1+1", "'+x", "'-x", "'@sum", "' =1", "'\tx", "'-x", "-3", "-0.5", 'a,"b"\n', "x=1"]
    assert rows == [[cell, "-2", "-1", "1.0"] for cell in expected]


@pytest.mark.parametrize("clock", [None, HOURS])
@pytest.mark.parametrize("format", ["csv", "jsonl", "parquet"])
def test_tables_read_back(tmp_path, format, clock):
    path = tmp_path / f"alert.{format}"
    with replacing(str(path)) as stream:
        if format == "parquet":
            write_binary(alerts(clock), "parquet", stream)
        else:
            stream.write(written(alerts(clock), format).encode())
    table = open_table(path).read(Layout("alert"))
    stations, kinds = table.columns
    assert [stations.dictionary[code] for code in stations.values] == ["JFK", "JFK", "ewr"]
    assert [list(each) for each in (kinds.values, table.starts, table.ends, table.degrees)] == [
        [2, 2, 3],
        [-INFINITY, 3, 5],
        [-3, 7, INFINITY],
        [1.0, 0.8, 0.25],
    ]


def test_a_long_track_is_written_whole():
    result = timeline("p", track([], *((2 * step, 2 * step, 1.0) for step in range(10_000))))
    assert [json.loads(line)["start"] for line in written(result, "jsonl").splitlines()] == list(range(0, 20_000, 2))


def test_a_timeline_is_a_sequence_of_answers():
    result = alerts(HOURS)
    first, second, _ = result
    assert len(result) == 3
    assert first == Answer({"S": "JFK", "K": 2}, None, -3, 1.0)
    assert (second["S"], first.start_time, second.start_time) == ("JFK", None, datetime(1970, 1, 1, 3, tzinfo=UTC))


def test_frames():
    expected = {"S": ["JFK", "JFK", "ewr"], "K": [2, 2, 3], "start": [None, 3, 5], "end": [-3, 7, None]}
    expected["degree"] = [1.0, 0.8, 0.25]
    assert alerts(HOURS).to_arrow().to_pydict() == expected
    assert alerts().to_polars().to_dict(as_series=False) == expected
    assert alerts().to_pandas().to_dict("list") == expected
    assert answers("alert(S, K)", *alerts()).to_arrow().to_pydict() == expected
    assert alerts(HOURS).to_arrow(times=True)["end_time"].to_pylist()[1:] == [datetime(1970, 1, 1, 7, tzinfo=UTC), None]
    with pytest.raises(UsageError, match="no input has a tick"):
        alerts().to_arrow(times=True)


@pytest.mark.parametrize(
    ("values", "expected"),
    [([1, 2.5], [1.0, 2.5]), ([1, "a"], ["1", "a"]), ([2**70], [str(2**70)]), ([["A"]], ["['A']"]), ([], [])],
)
def test_types_of_columns(values, expected):
    stream = io.BytesIO()
    write_binary(timeline("p(X)", *(track([value]) for value in values)), "parquet", stream)
    assert repr(pq.read_table(stream)["X"].to_pylist()) == repr(expected)


def test_answers_are_lazy_and_can_be_closed():
    events = []

    def search():
        try:
            for number in range(9):
                events.append(number)
                yield Answer({}, 0, 0, 1.0)
        finally:
            events.append("closed")

    with Answers("p", {}, search()) as stream:
        assert next(lines(stream, "text")) == "yes\n"
    assert events == [0, "closed"]
    assert list(stream) == []


def test_a_file_appears_whole_or_not_at_all(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    path.chmod(0o640)
    with pytest.raises(KeyboardInterrupt), replacing(str(path)) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
    (tmp_path / "link").symlink_to(path)
    with replacing(str(tmp_path / "link")) as stream:
        stream.write(b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)


def test_a_file_that_cannot_be_written(tmp_path):
    with pytest.raises(DataError, match="cannot write the file: no such file"), replacing(str(tmp_path / "no/out")):
        pass


def test_extensions(tmp_path):
    paths = ["a.CSV", "a.jsonl.gz", "a.parquet", "a.lim", "csv"]
    assert [format_of(path) for path in paths] == ["csv", "jsonl", "parquet", "text", "text"]
    with replacing(str(tmp_path / "a.csv.gz")) as stream:
        stream.write(b"x")
    assert gzip.decompress((tmp_path / "a.csv.gz").read_bytes()) == b"x"
