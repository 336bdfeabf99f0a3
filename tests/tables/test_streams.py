"""A stream reads like its file, wherever it is cut, or stops with an error that names the option to set."""

import json
import random
import re
import warnings
from itertools import pairwise

import pytest

from limette import Engine, LimetteError, LimetteWarning
from limette.base.textfiles import InMemory
from limette.tables.stdin import Cutter

COLUMNS = [
    ["1", "22", "", "NA", "n/a"],
    ["1.5", "2", "-0.25", "1e3", "n/a", "inf"],
    ["1,5", "1.250", "2", "1,250"],
    ["11", "12", "007"],
    ["a", "b c", "é", "none", "7", "two\nlines", 'a "b"'],
    ["10.0.0.7", "192.168.100.101"],
]
TIMES = [
    ("", str),
    ("tick(1d)", lambda n: f"{n % 28 + 1:02}/{n // 28 + 1:02}/2024"),
    ("tick(100ms)", lambda n: str(n / 4)),
    ("tick(1h), hold([], 3)", lambda n: f"2024-01-{n // 24 + 1:02} {n % 24}:30"),
]


def answers(results):
    """One for each instant, since a stream gives a timeline in pieces."""
    return sorted((repr(a.bindings), t) for result in results for a in result for t in range(a.start, a.end + 1))


def follow(program, goal, pieces):
    engine, cutter = Engine(), Cutter("<stdin>")
    engine.load_text(program)

    def batches():
        yield from filter(None, map(cutter.feed, pieces))
        yield from filter(None, [cutter.close()])

    return answers(engine.follow(goal, "t", batches()))


def random_file(chance):
    (options, spell), columns = chance.choice(TIMES), [chance.sample(each, 2) for each in chance.sample(COLUMNS, 2)]
    instants = sorted(chance.choices(range(10, 50), k=5))
    rows = [{"time": spell(n), "a": chance.choice(columns[0]), "b": chance.choice(columns[1])} for n in instants]
    if chance.random() < 0.3:
        rows = [
            {
                key: json.loads(text) if re.fullmatch(r"[1-9][0-9]*(\.[0-9]+)?", text) else text
                for key, text in chance.sample([*row.items()], 3)
                if text
            }
            for row in rows
        ]
        return options, "".join(json.dumps(row) + "\n" for row in rows).encode()
    delimiter = chance.choice(",;\t")
    quoted = [
        ['"' + text.replace('"', '""') + '"' if re.search('[,"\n]', text) else text for text in row.values()]
        for row in rows
    ]
    lines = [*chance.choice([[], ["# a, note"], ["Title", ""]]), *map(delimiter.join, [list(rows[0]), *quoted])]
    return options, chance.choice(["\n", "\r\n"]).join(lines).encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))


@pytest.mark.parametrize("seed", range(6))
def test_a_random_file_in_random_batches(seed):
    chance, equal = random.Random(seed), 0
    for _ in range(15):
        options, content = random_file(chance)
        program, goal = f"?- input(t, [{options}]).", "t(a: A, b: B)"
        cuts = [0, *sorted(chance.sample(range(len(content)), chance.randrange(8))), len(content)]
        with warnings.catch_warnings(record=True, action="always") as caught:
            engine = Engine()
            engine.load_text(program)
            engine.add_facts("t", InMemory("t", content))
            try:
                whole = answers([engine.timeline(goal)])
            except LimetteError:
                continue
            try:
                followed = follow(program, goal, (content[start:end] for start, end in pairwise(cuts)))
            except LimetteError as error:
                assert re.search(r"(dates|text|number|decimal|na)\(", str(error)), (content, cuts)
                continue
        if any("float(" in str(warning.message) for warning in caught):  # An early 2 could not be 2.0 yet.
            followed, whole = (
                sorted((re.sub(r"\.0\b", "", values), t) for values, t in each) for each in (followed, whole)
            )
        assert followed == whole, (options, content, cuts)
        equal += 1
    assert equal > 7


@pytest.mark.filterwarnings("ignore:.*no fact", "ignore:.*'7' in column a is read as text")
@pytest.mark.parametrize(
    ("options", "pieces", "last"),
    [
        ("", ['{"time":1,"a":1,"b":2}\n', '{"b":4,"time":5,"a":3}\n'], "3, 4"),
        ("", ['{"time":1}\n', '{"time":2,"a":1}\n', '{"time":5,"b":4,"a":3}\n'], "3, 4"),
        ("", ["time;a;b\n1;x;35,5\n", "2\n", "5;x;1.250\n"], "'x', 1250.0"),
        ("", ["time,a,b\n1,x,n/a\n", "2,x,35\n", "5,7,36\n", "6,x,n/a\n"], "'7', 36"),
        ("", ["time,a,b\n", ",kg,m\n", "5,1,2\n"], "1, 2"),
        ("", ["time a b\n", "4 x 1\n", "5 x 2\n"], "'x', 2"),
        ("float(b)", ["time,a,b\n", "5,x,2\n"], "'x', 2.0"),
        ("tick(1d)", ["time,a,b\n13/01/1970,x,1\n", "01/02/1970,x,2\n"], "'x', 2"),
    ],
)
def test_a_stream_keeps_what_its_earlier_rows_settled(options, pieces, last):
    values, _ = max(follow(f"?- input(t, [{options}]).", "t(A, B)", map(str.encode, pieces)), key=lambda each: each[1])
    assert re.sub("[{}]|'[AB]': ", "", values) == last


def test_words_among_json_numbers_do_not_keep_integers_from_being_floats():
    lines = [json.dumps({"time": time, "v": v}).encode() + b"\n" for time, v in enumerate([20.5, 21, "off", 22])]
    for pieces in [b"".join(lines)], lines, [b"".join(lines[:2]), b"".join(lines[2:])]:
        assert [values for values, _ in follow("", "t(V)", pieces)] == [
            repr({"V": v}) for v in ("off", 20.5, 21.0, 22.0)
        ]


def csv_lines(rows):
    return [b"time,v\n", *(f"{time or ''},{value}\n".encode() for time, value in rows)]


def json_lines(rows):
    return [json.dumps({"time": time, "v": value}).encode() + b"\n" for time, value in rows]


def assert_read_alike(lines, expected):
    """As a file, line by line, and in two batches."""
    engine = Engine()
    engine.add_facts("t", InMemory("t", b"".join(lines)))
    whole = answers([engine.timeline("t(V)")])
    assert [values for values, _ in whole] == sorted(repr({"V": value}) for value in expected)
    for pieces in lines, *([b"".join(lines[:cut]), b"".join(lines[cut:])] for cut in range(1, len(lines))):
        assert follow("", "t(V)", pieces) == whole


@pytest.mark.filterwarnings("ignore:.*makes it floats")
@pytest.mark.parametrize("lines", [csv_lines, json_lines])
@pytest.mark.parametrize("huge", [2**53 + 1, -(10**30)])
def test_a_huge_integer_among_floats_stays_exact_and_changes_no_other(lines, huge):
    for values in [1.5, huge, 2], [1.5, 2, huge], [huge, 1.5, 2]:
        assert_read_alike(lines(enumerate(values, 1)), [1.5, 2.0, huge])


@pytest.mark.filterwarnings("ignore:.*no fact")
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([(None, 1), (2, "none")], ["none"]),
        ([(None, 1), (2, "inf")], ["inf"]),
        ([(None, 1), (2, "a"), (3, "b")], ["a", "b"]),
        ([(None, 1.5), (2, 2), (None, "kg")], [2]),
        ([(1, 1), (2, 2), (None, 1.5)], [1, 2]),
        ([(1, 1.0), (None, 1.5)], [1.0]),
    ],
)
def test_numbers_in_rows_without_a_time_have_no_say(rows, expected):
    assert_read_alike(csv_lines(rows), expected)


@pytest.mark.filterwarnings("ignore:.*no fact")
@pytest.mark.parametrize("lines", [csv_lines, json_lines])
def test_nan_and_inf_are_numbers_only_if_a_finite_one_follows(lines):
    rows = [(1, "nan"), (2, "inf"), (3, 1)]
    assert [values for values, _ in follow("", "t(V)", lines(rows))] == ["{'V': 1.0}", "{'V': inf}"]
    with pytest.raises(LimetteError, match=r"has had no number.* number\(v\) or text\(v\)"):
        follow("", "t(V)", lines(rows[:2]))
    assert follow("?- input(t, [number(v)]).", "t(V)", lines(rows[:2])) == [("{'V': inf}", 2)]


def test_warnings_of_one_kind_do_not_crowd_out_another():
    gaps = [b"%d,1,x\n" % size + b"%d,,x\n" % size * size for size in range(2, 8)]
    with pytest.warns(LimetteWarning) as caught:
        follow("", "t(A, B)", [b"time,a,b\n", *gaps, b"9,1.5,x\n"])
    assert [re.search("no fact|makes it floats", str(each.message))[0] for each in caught] == [
        *["no fact"] * 3,
        "makes it floats",
    ]


@pytest.mark.filterwarnings("ignore:.*is read as text")
@pytest.mark.parametrize(
    ("pieces", "message"),
    [
        (["time,id\n1,11\n3,12\n", "5,13\n7,007\n"], r"<stdin>:5: '007' .* text\(id\) or number\(id\)"),
        (["time,id\n0,kg\n", "1,5\n", "2,6\n"], r"column id of t .* mostly numbers; text\(id\)"),
        (["time,id\r", "\n1,11\r\n\r\n", "5,1,3\r\n"], "<stdin>:4: this row has 3 cells"),
        (['{"time":1,"id":1}\n', '{"time":2,"id":1,"more":1}\n'], "<stdin>:2: these rows have 2 values .* in input/2"),
    ],
)
def test_a_later_row_that_does_not_fit_is_named_by_its_true_line(pieces, message):
    with pytest.raises(LimetteError, match=message):
        follow("", "t(I)", map(str.encode, pieces))


def test_a_column_that_never_comes_is_an_error():
    with (
        pytest.warns(match="no row so far has had a column humdity"),
        pytest.raises(LimetteError, match="did you mean humidity"),
    ):
        follow("", "t(humdity: H)", [b'{"time":1,"humidity":3}\n'])
