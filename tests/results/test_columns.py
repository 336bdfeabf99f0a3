"""Answers that leave in columns are those that would have left one by one."""

import io
import math
import pickle
import random
import struct
from array import array

import pyarrow as pa
import pytest

from limette import Engine, Timeline
from limette.results.answers import Answers, Track
from limette.results.columns import Columns
from limette.results.formats import lines
from limette.syntax import read_term
from limette.tables import Clock

VALUES = ["a", "'B c'", "'=1'", "'é\\n'", "[]", "-3", "2", "2.0", "-0.0", "0.0", "1.0e300", str(2**50), "-"]
FORMATS = ["text", "jsonl", "csv"]


def engine_with(text, **options):
    engine = Engine(**options)
    engine.load_text(text)
    return engine


def facts(values):
    times = ["0", "0:3", "-i:0", "0:+i", "-i:+i", "5"]
    rows = [(a, b) for a in values for b in values]
    random.Random(1).shuffle(rows)
    return "".join(f"{'0.25 | ' * (n % 2)}{times[n % 6]} ! p({a}, {b}).\n" for n, (a, b) in enumerate(rows))


@pytest.mark.parametrize(
    "values", [VALUES, VALUES[:-2], ["1", "-2", "30"], ["1.5", "-2.5", "0.0", "-0.0"], ["1", "0.5"]]
)
def test_a_timeline_in_columns_is_its_tracks(values):
    engine = engine_with(facts(values))
    flat, tracked = engine.timeline("p(X, Y)"), engine.timeline("p(X, Y)")
    assert isinstance(flat._content, Columns)
    ordered = next(engine.query("findall([_X, _Y], event p(_X, _Y), _L), sort(_L, Sorted)"))["Sorted"]
    assert repr([list(track.values) for track in tracked.tracks]) == repr(ordered)
    assert list(flat) == list(tracked) == list(pickle.loads(pickle.dumps(engine.timeline("p(X, Y)"))))
    assert flat.to_arrow() == tracked.to_arrow()
    for format in FORMATS:
        assert "".join(lines(flat, format)) == "".join(lines(tracked, format))


@pytest.mark.parametrize("goal", ["p(X, Y)", "event p(X, Y)", "p(X, Y) ; X = f(Y) ; atom_length(abc, X), Y = 1"])
def test_answers_in_batches_are_those_one_by_one(goal):
    engine = engine_with(facts(VALUES))

    def singly():
        answers = engine.query(goal)
        return Answers(answers.goal, answers.variables, iter(list(answers)))

    assert any(isinstance(part, Columns) for part in engine.query(goal.partition(";")[0])._parts())
    assert engine.query(goal).to_arrow() == singly().to_arrow()
    for format in FORMATS:
        assert "".join(lines(engine.query(goal), format)) == "".join(lines(singly(), format))


def test_output_keeps_its_place_among_batches():
    output = io.StringIO()
    for text in lines(Engine(output=output).query("between(1, 5, X), (X = 4 -> write(four), nl ; true)"), "text"):
        output.write(text)
    assert output.getvalue() == "X = 1\nX = 2\nX = 3\nfour\nX = 4\nX = 5\n"


def test_a_table_takes_the_answers_that_are_left():
    answers = Engine().query("between(1, 70000, X)")
    next(answers)
    answers._repr_html_()
    assert answers.to_arrow()["X"].to_pylist() == list(range(2, 70001))


def test_floats_are_written_as_python_writes_them():
    draw = random.Random(2)
    numbers = [2.0**n for n in range(-20, 60)] + [10.0**n for n in range(-6, 18)]
    numbers += [math.nextafter(number, towards) for number in numbers for towards in (0, math.inf)]
    numbers += [draw.uniform(-1, 1) * 10 ** draw.randint(-5, 16) for _ in range(20_000)]
    numbers += [round(draw.uniform(0, 1000), draw.randint(0, 12)) for _ in range(20_000)]
    numbers += [draw.getrandbits(53) / 2 ** draw.randint(3, 8) for _ in range(5000)]
    numbers += [x for x in struct.unpack("2000d", draw.randbytes(16_000)) if math.isfinite(x)]
    engine = Engine()
    engine.add_facts("p", [{"x": number} for number in numbers])
    assert "".join(lines(engine.query("p(X)"), "text")).splitlines() == [f"X = {number!r}" for number in numbers]
    assert engine.timeline("p(X)").to_arrow()["X"].to_pylist() == sorted(set(numbers))


@pytest.mark.parametrize("zone", ["UTC", "Asia/Kathmandu", "Australia/Lord_Howe"])
@pytest.mark.parametrize("tick", ["250ms", "1s", "1min", "7min", "1d"])
def test_dates_are_the_clocks(tick, zone):
    clock, draw = Clock.from_text(tick, zone), random.Random(3)
    around = [clock.to_instant(date) for date in ("1880-01-01", "1969-12-31", "2024-04-06 15:00Z", "9999-12-30")]
    instants = array("q", sorted({centre + draw.randint(-4000, 4000) for centre in around for _ in range(100)}))
    track = Track((), instants, instants, array("d", [1] * len(instants)))
    rows = "".join(lines(Timeline(read_term("p").term, {}, [track], clock), "csv")).splitlines()[1:]
    assert [row.split(",")[3] for row in rows] == [clock.to_iso(instant) or "" for instant in instants]


@pytest.mark.parametrize(
    ("count", "bindings", "last"),
    [(120_000, 17_000, "fail"), (40_000, 25_000, "fail"), (20_000, 20_000, "K = f(a), V = 1.0")],
)
def test_many_bindings_come_in_order_with_their_best_degrees(count, bindings, last):
    engine, expected = Engine(), {}
    columns = {"time": [n % 3 for n in range(count)], "degree": [1 / (1 + n % 7) for n in range(count)]}
    columns |= {"k": ["ba"[n % 2] for n in range(count)], "v": [n * 7919 % bindings / 4 for n in range(count)]}
    engine.add_facts("p", pa.table(columns))
    for time, degree, *binding in zip(*columns.values(), strict=True):
        expected[*binding, time] = max(degree, expected.get((*binding, time), 0))
    steps = engine.timeline(f"p(K, V) ; {last}").to_arrow().to_pydict()
    rows = [row for row in zip(*steps.values(), strict=True) if row[0] != "f(a)"]
    found = [((k, v, time), degree) for k, v, start, end, degree in rows for time in range(start, end + 1)]
    assert found == sorted(expected.items())


@pytest.mark.parametrize("format", ["text", "csv", "jsonl"])
@pytest.mark.filterwarnings("ignore:.*is read as an instant")
def test_several_threads_write_what_one_does(format, monkeypatch):
    engine = Engine()
    engine.set("tick", "1h")
    values = [(at, f"s{at // 700}", [at / 7, at, 1e-9 * at][at // 500 % 3]) for at in range(6000)]
    engine.add_facts("p", [dict(zip(("time", "name", "value"), row, strict=True)) for row in values])
    monkeypatch.setattr("limette.results.answers._ROWS_AT_ONCE", 256)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    timeline = engine.timeline("p(Name, Value)")
    expected = "".join(lines(timeline, format))
    monkeypatch.setattr("limette.results.answers._ROWS_AT_ONCE", 1000)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert "".join(lines(timeline, format)) == expected
    assert expected.count("\n") == len(values) + (format == "csv")
