"""A timeline that is written as a table reads back equal, in every format."""

import csv
import random
from contextlib import nullcontext
from pathlib import Path

import pyarrow as pa
import pytest

from limette import DataError, Engine, LimetteWarning, UsageError
from limette.partitions.folders import OutputFolder
from limette.results.formats import format_of, lines, replacing
from limette.results.formats.binary import write_binary
from limette.results.formats.files import BINARY_FORMATS, FORMATS
from limette.syntax import read_term, show

SAMPLES = Path(__file__).parent / "samples"
ATOMS = ["a", "", " b ", "NA", "n/a", "12", "007", "1,5", "TRUE", "=1+1", "'@x", "it's", '"q"', "x\ty", "l\nm", "#é"]
ATOMS += ["inf", "+inf", "'-inf", "l\r\nm", "a-b", "a, b", "'a, b'", "f(a, b)", "[]", "-x", "_x000D_", "\x01"]
TERMS = read_term("""[f(a, b), a-b, (a, b), -x, [], [1, 1.0, 'A'], f('"', ' '), - 1, f('l\\nm'), [a|b], {a}]""").term
COLUMNS = [
    ATOMS,
    TERMS,
    ["12", "1.5"],
    [0, -7, 2**62 + 1],
    [0.1 + 0.2, 1e-300, -2.5, 1e22, 3.0],
    [1.5, float("inf")],
    [1, 1.0, 2, 2.5],
    [2**70, 2**53 + 1, 0.5],
    [1, "a", "2", 1.0, "1", float("-inf")],
    [*ATOMS, *TERMS, 12, 1.5],
]
BOUNDS = ["-i:-3", "0:0", "2:9", "12:+i"]


def written(result, path):
    with replacing(str(path)) as stream:
        if (format := format_of(str(path))) in BINARY_FORMATS:
            write_binary(result, format, stream)
        else:
            stream.write("".join(lines(result, format)).encode())


def answers(timeline):
    return sorted(
        (repr(list(each.bindings.values())), str(each.start), str(each.end), each.degree) for each in timeline
    )


@pytest.mark.filterwarnings("error::limette.LimetteWarning", "ignore:.*a number among atoms")
@pytest.mark.parametrize("format", [*FORMATS[1:], "csv.gz"])
def test_random_timelines(tmp_path, format):
    chance = random.Random(format)
    for size in [0, 1, 1, 2, 3, 5, 8, *range(30, 35)]:
        columns = [ATOMS, *chance.sample(COLUMNS, 2)]
        rows = [[show(chance.choice(column), priority=999) for column in columns] for _ in range(size)]
        source, target = Engine(), Engine()
        for engine in (source, target) if size % 2 else ():
            engine.set("tick", "1h")
        facts = (
            f"{chance.choice([1, 0.5, 0.1 + 0.2])} | {chance.choice(BOUNDS)} ! p({', '.join(row)})." for row in rows
        )
        source.load_text("\n".join(["0 ! (p(_, _, _) :- fail).", *facts]))
        timeline = source.timeline("p(Time, B, Start)")
        written(timeline, path := tmp_path / f"t.{format}")
        target.load(path)
        with pytest.warns(match="empty") if not size and "json" in format else nullcontext():
            assert answers(target.timeline("t(Time, B, Start)")) == answers(timeline)


def sample_timeline():
    engine = Engine()
    engine.load(SAMPLES / "terms.lim")
    return engine.timeline("p(A, B, C)")


def read_back(data, options="[]"):
    engine = Engine()
    engine.load_text(f"?- input(t, {options}).")
    engine.add_facts("t", data)
    return engine.timeline("t(A, B, C)")


@pytest.mark.filterwarnings("error::limette.LimetteWarning")
@pytest.mark.parametrize("format", ["csv", "jsonl", "parquet", "arrow", "xlsx"])
def test_the_kept_samples(format):
    assert answers(read_back(SAMPLES / f"marks-1.{format}")) == answers(sample_timeline())


@pytest.mark.parametrize("format", ["csv", "jsonl", "parquet"])
def test_without_marks_no_text_is_a_term(format):
    rows = sorted(read_back(SAMPLES / f"unmarked.{format}", "[text('C')]"), key=lambda each: each.start)
    assert [each["A"] for each in rows] == ["f(a, 'B')", "f(a, b)", "[1, 2.0]", "-x"]
    assert [each["C"] for each in rows] == ["a", "7", "7", "a-b"]


def test_a_bare_number_among_atoms_may_have_been_an_atom():
    with pytest.warns(LimetteWarning, match=r"'7' in column 'C' is read as a number among atoms; text\('C'\)"):
        read_back(SAMPLES / "unmarked.csv")


def test_other_readers_do_not_see_the_marks():
    def cells(name):
        return list(csv.reader((SAMPLES / name).read_text().splitlines()))

    assert cells("marks-1.csv") == cells("unmarked.csv")


def test_marks_do_not_outlast_a_change_of_the_rows():
    table = sample_timeline().to_arrow()
    assert answers(read_back(table)) == answers(sample_timeline())
    with pytest.warns(LimetteWarning, match="column . has changed since Limette wrote it"):
        rows = read_back(table.sort_by("start"))
    assert {(type(each["A"]), type(each["B"])) for each in rows} == {(str, float)}
    later = table.schema.set(0, table.field(0).with_metadata({"limette.marks": "2 more"}))
    with pytest.raises(DataError, match="marks of version 2"):
        read_back(pa.Table.from_arrays(table.columns, schema=later))


@pytest.mark.parametrize("format", ["csv", "jsonl", "xlsx", "parquet"])
def test_rows_of_a_result_can_be_picked(format):
    assert [each.start for each in read_back(SAMPLES / f"marks-1.{format}", "[where('C' = 'a-b')]")] == [4]


def test_a_folder_of_results_keeps_the_type_of_each_cell(tmp_path):
    values = [1, 2.5, "a"]
    for format, count in ("csv", 2), ("jsonl", 2), ("csv", 3):
        (folder := tmp_path / f"{format}{count}").mkdir()
        for number, value in enumerate(values[:count]):
            written(Engine().timeline(f"A = {value}, B = b, C = c"), folder / f"{number}.{format}")
        assert repr([each["A"] for each in read_back(folder)]) == repr(values[:count])


def test_parts_of_a_folder_keep_their_types_under_one_schema(tmp_path):
    folder = OutputFolder(str(tmp_path / "out"))
    for goal in "A = 1, B = 1, C = 1", "member(A, [2, 2.5]), B = 2.5, C = 2":
        written(Engine().timeline(goal), tmp_path / "part.parquet")
        folder.add(tmp_path / "part.parquet")
    folder.finish(Engine().timeline("A = f(a), B = 3, C = 3"))
    rows = sorted(show(list(each.bindings.values())) for each in read_back(tmp_path / "out"))
    assert rows == ["[1, 1, 1]", "[2, 2.5, 2]", "[2.5, 2.5, 2]", "[f(a), 3, 3]"]


def test_a_table_format_that_is_not_written_is_refused():
    assert [format_of(name) for name in ("a.TSV", "a.feather", "a.json.gz", "a.txt")] == [
        "tsv",
        "arrow",
        "json",
        "text",
    ]
    for name in "a.ods", "a.xls", "a.csv.zst":
        with pytest.raises(UsageError, match="results are not written as"):
            format_of(name)
