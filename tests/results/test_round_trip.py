"""A timeline that is written as a table reads back equal, in every format."""

import random
from contextlib import nullcontext

import pytest

from limette import Engine, UsageError
from limette.results.formats import format_of, lines, replacing
from limette.results.formats.binary import write_binary
from limette.results.formats.files import BINARY_FORMATS, FORMATS
from limette.syntax import show

ATOMS = [
    "a",
    "",
    " b ",
    "NA",
    "n/a",
    "12",
    "007",
    "1,5",
    "TRUE",
    "=1+1",
    "'@x",
    "it's",
    '"q"',
    "x\ty",
    "l\nm",
    "#é",
    "inf",
]
COLUMNS = [
    ATOMS,
    ["12", "1.5"],
    [0, -7, 2**62 + 1],
    [0.1 + 0.2, 1e-300, -2.5, 1e22],
    [1.5, float("inf")],
    [1, "a", "2"],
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


@pytest.mark.filterwarnings("error::limette.LimetteWarning")
@pytest.mark.parametrize("format", [*FORMATS[1:], "csv.gz"])
def test_random_timelines(tmp_path, format):
    chance = random.Random(format)
    for size in [0, 1, 1, 2, 3, 5, 8, 30, 30, 30]:
        # A column of Arrow has one type, so it cannot mix atoms and numbers.
        columns = [ATOMS, *chance.sample(COLUMNS[:-1] if format in ("parquet", "arrow") else COLUMNS, 2)]
        rows = [
            {"a": chance.choice(columns[0]), "b": chance.choice(columns[1]), "c": chance.choice(columns[2])}
            for _ in range(size)
        ]
        source, target = Engine(), Engine()
        for engine in (source, target) if size % 2 else ():
            engine.set("tick", "1h")
        facts = (
            f"{chance.choice([1, 0.5, 0.1 + 0.2])} | {chance.choice(BOUNDS)} ! p({', '.join(map(show, row.values()))})."
            for row in rows
        )
        source.load_text("\n".join(["0 ! (p(_, _, _) :- fail).", *facts]))
        timeline = source.timeline("p(Time, B, Start)")
        written(timeline, path := tmp_path / f"t.{format}")
        target.load(path)
        with pytest.warns(match="empty") if not size and "json" in format else nullcontext():
            assert answers(target.timeline("t(Time, B, Start)")) == answers(timeline)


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
