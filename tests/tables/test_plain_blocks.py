"""The kernel reads a block of plain lines as Arrow and `text_cells` do."""

import random
import re
import warnings
from datetime import UTC, datetime
from itertools import product

import pytest

from limette.errors import DataError
from limette.kernel.facts.plain_cells import Kind, PlainCells
from limette.tables import Layout, open_table

CELLS = [
    ["1", "-20", "0", "123456789012345678"],
    ["1.5", "-0.0", "20", "0.30000000000000004", "10.357019999999999"],
    ["a", "b c", "é", "a much longer name than eight bytes"],
    ["2024-01-02 03:04:05", "2024-01-02 03:04:06"],
]
ODD = ["", "NA", "007", "-0", "1.", ".5", "1e3", "-", " 1", "9" * 19, "9007199254740993", "0." + "0" * 30 + "1", "x\ry"]


def read(path):
    with warnings.catch_warnings(record=True, action="always") as said:
        try:
            table = open_table(path).read(Layout("t"))
        except DataError as error:
            return str(error)
    columns = [[each.dictionary[v] if each.dictionary else v for v in each.values] for each in table.columns]
    return repr(columns), list(table.starts or ()), [str(each.message) for each in said]


def test_plain_blocks_are_read_as_any_others(tmp_path, monkeypatch):
    path = tmp_path / "t.csv"
    for seed in range(150):
        draw = random.Random(seed)
        kinds, rate = draw.choices(CELLS, k=draw.randint(1, 3)), draw.choice([0, 0.02, 0.1])
        delimiter, ending = draw.choice(",,;\t"), draw.choice(["\n", "\r\n"])
        rows = [[draw.choice(ODD if draw.random() < rate else kind) for kind in kinds] for _ in range(20)]
        names = [draw.choice(["time", "a"]), "b", "c"][: len(kinds)]
        path.write_bytes((ending.join(map(delimiter.join, [names, *rows])) + draw.choice([ending, ""])).encode())
        plain = read(path)
        with monkeypatch.context() as patch:
            patch.setattr("limette.tables.delimited.plain_columns", lambda *_: None)
            assert plain == read(path), seed


def test_floats_are_the_nearest():
    draw = random.Random(1)
    texts = [f"{draw.uniform(-1, 1) * 10 ** draw.randint(0, 3):.{draw.randint(1, 16)}f}" for _ in range(20_000)]
    texts += [f"{2**49 + draw.getrandbits(20)}.{draw.randrange(1, 16, 2) * 625:04}" for _ in range(500)]  # Ties.
    _, words = PlainCells("\n".join(texts).encode(), ord(","), 1).values(0, [], Kind.FLOATS)
    assert list(memoryview(words).cast("d")) == list(map(float, texts))


def value(text, kind):
    read = PlainCells(text.encode(), ord(","), 1).values(0, [], kind)
    return read and memoryview(read[1]).cast("d" if kind == Kind.FLOATS else "q")[0]


def test_only_the_plainest_numerals_are_taken():
    for start, ending in product(["", "-", "12345", "-1234"], product(["", *"09.-/:é"], repeat=4)):
        if text := start + "".join(ending):
            is_plain = re.fullmatch(r"(?!-0$)-?(0|[1-9][0-9]*)(\.[0-9]+)?", text)
            assert value(text, Kind.FLOATS) == (is_plain and float(text)), text
            assert value(text, Kind.INTEGERS) == (int(text) if is_plain and "." not in text else None), text


def test_only_real_times_are_taken():
    years, times = ["0000", "0001", "1900", "1969", "2000", "2023", "9999", "20x4"], ["00:00:00", "23:59:59"]
    times += ["24:00:00", "01:60:00", "01:00:60", "01-00-00"]
    for year, month, day, time in product(years, range(14), [0, 1, 28, 29, 30, 31, 32], times):
        text = f"{year}-{month:02}-{day:02} {time}"
        try:
            expected = int(datetime.strptime(text, "%Y-%m-%d %H:%M:%S").replace(tzinfo=UTC).timestamp()) * 10**6
        except ValueError:
            expected = None
        assert value(text, Kind.LOCAL_TIMES) == value(f"{text}Z".replace(" ", "T"), Kind.UTC_TIMES) == expected, text
        assert value(text, Kind.UTC_TIMES) is value(f"{text}Z", Kind.LOCAL_TIMES) is None


def test_each_line_is_found():
    assert PlainCells(b"12,abc\r\n" * 1000, ord(","), 2).rows == 1000


@pytest.mark.parametrize("block", [b'a,"b"\n', b"a,b\nc\n", b"a,b,c\nd\n", b"a,b\n\nc,d\n", b"a\r,b\r\n"])
def test_what_is_not_plain(block):
    assert PlainCells(block, ord(","), 2).rows == 0
