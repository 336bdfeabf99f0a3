"""A job goes on from its checkpoint, and only its own."""

import shutil
import zlib
from io import StringIO
from pathlib import Path

import msgpack
import pytest

from limette import Engine
from limette.errors import DataError, LimetteWarning, UsageError
from limette_distributed.driver.checkpoint import Checkpoint
from simulation import simulate

SAMPLE = Path(__file__).with_name("checkpoint-1")
"""Written by `job` in format 1, and stopped in its last query. It is never made again: every release must open it."""

PROGRAM = """
always (spin(0) :- !).
always (spin(N) :- M is N - 1, spin(M)).
square(X, Y) :- between(1, 60, X), spin(20), Y is X * X.
always (warm(Place) :- reading(Place, T), spin(20), sp(T / 40)).
"""
READINGS = [{"place": f"p{n % 3}", "t": n, "time": n} for n in range(1, 40)]


class Death(Exception):
    pass


def job(readings=READINGS, program=PROGRAM, **options):
    """All that three queries give, and the inferences of each."""
    output, results, inferences = StringIO(), [], []
    engine = Engine(output=output, **options)
    engine.load_text(program)
    engine.add_facts("reading", readings)
    for ask, goal in [
        (engine.timeline, "warm(Place)"),
        (engine.query, "square(X, Y), X mod 10 =:= 0, writeln(X), Z = f(Y, [a])"),
        (engine.query, "findall(_Y, square(_, _Y), Squares)"),
    ]:
        results.append(list(ask(goal)))
        inferences.append(engine.statistics.total_inferences)
    return (results, output.getvalue()), inferences


def run_until_death(monkeypatch, directory, query, saves, **options):
    """The driver dies just before it would save the query for the given time."""
    save, count = Checkpoint._save, 0

    def mortal_save(checkpoint):
        nonlocal count
        count += checkpoint._state.stem == f"query-{query}"
        if count == saves:
            raise Death
        save(checkpoint)

    with monkeypatch.context() as patch, pytest.raises(Death):
        patch.setattr(Checkpoint, "_save", mortal_save)
        job(**(options or {"checkpoint": directory}))


@pytest.fixture(autouse=True)
def simulated(monkeypatch):
    simulate(monkeypatch, losses=0.002)
    monkeypatch.setattr("os.fsync", lambda _: None)


@pytest.mark.parametrize(("query", "saves"), [(1, 2), (1, 8), (2, 1), (2, 15), (3, 15)])
def test_a_resumed_job_gives_every_result_once(query, saves, monkeypatch, tmp_path):
    expected, costs = job()
    run_until_death(monkeypatch, tmp_path, query, saves)
    run_until_death(monkeypatch, tmp_path, 3, 3, resume=tmp_path)
    results, inferences = job(resume=tmp_path)
    assert results == expected
    assert inferences[:2] == [0, 0]
    assert 0 < inferences[2] < costs[2] * (1 if query == 3 else 2)


def test_a_checkpoint_of_the_first_format_opens(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    with pytest.warns(LimetteWarning, match="another version of Limette, so its unfinished query starts over"):
        results, inferences = job(resume=tmp_path)
    assert results == job()[0]
    assert inferences[:2] == [0, 0]


@pytest.mark.parametrize(
    "change",
    [
        {"program": PROGRAM.replace("40", "41")},
        {"readings": [*READINGS[:-1], READINGS[-1] | {"place": "p9"}]},
        {"readings": [*READINGS[:-1], READINGS[-1] | {"time": 99}]},
        {"program": PROGRAM + ":- set(defcheck, off)."},
        {"program": PROGRAM + "dynamic reading/2."},
    ],
)
def test_a_changed_job_is_refused(change, monkeypatch, tmp_path):
    run_until_death(monkeypatch, tmp_path, 1, 3)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(DataError, match="the program, its data or the query has changed"):
        job(resume=tmp_path, **change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_changed_python_predicate_is_refused(tmp_path):
    def job(constant="FACTOR = 2", bias=1, **options):
        (tmp_path / "scale.py").write_text(f"{constant}\ndef scaled(x: int) -> int: return FACTOR * x")
        exec(f"def bias(): return {bias}\ndef biased(x: int) -> int: return x + bias()", script := {})
        engine = Engine(**options)
        engine.load_text(f":- dload('{tmp_path}/scale.py').")
        engine.predicate(script["biased"])
        return [answer["Z"] for answer in engine.query("between(1, 2, X), scaled(X, Y), biased(Y, Z)")]

    assert job(checkpoint=tmp_path / "saved") == [3, 5]
    assert job("# A comment.\nFACTOR =  2", resume=tmp_path / "saved") == [3, 5]
    for change in {"constant": "FACTOR = 3"}, {"bias": 2}:
        with pytest.raises(DataError, match="the program, its data or the query has changed"):
            job(resume=tmp_path / "saved", **change)


def test_layout_and_the_names_of_variables_are_no_change(monkeypatch, tmp_path):
    run_until_death(monkeypatch, tmp_path, 2, 5)
    assert job(resume=tmp_path, program="% A comment.\n" + PROGRAM.replace("M", "Less"))[0] == job()[0]


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("query-1.state", lambda data: data[:-9], "damaged"),
        ("query-1.state", lambda data: data[:60] + b"?" + data[61:], "damaged"),
        ("query-1.state", lambda data: b"cos\nsystem\n(S'exit'\ntR.", "damaged"),
        ("query-1.state", lambda data: msgpack.packb(["limette-checkpoint", 2]), "has format 2"),
        ("query-2.results", lambda data: data[:-1], "damaged"),
        ("query-2.results", lambda data: data.replace(b"10", b"11"), "damaged"),
    ],
)
def test_a_damaged_checkpoint_is_refused(name, spoil, message, tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_bytes(spoil((tmp_path / name).read_bytes()))
    with pytest.raises(DataError, match=message):
        job(resume=tmp_path)


def test_a_pickle_in_a_checkpoint_is_not_read(tmp_path):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    results = msgpack.packb(msgpack.packb([["delayed", b"", [["pickle", b"(."]]]]))
    magic, version, body, _ = msgpack.unpackb((tmp_path / "query-1.state").read_bytes())
    body = msgpack.packb(msgpack.unpackb(body) | {"length": len(results), "checksum": zlib.crc32(results)})
    (tmp_path / "query-1.state").write_bytes(msgpack.packb([magic, version, body, zlib.crc32(body)]))
    (tmp_path / "query-1.results").write_bytes(results)
    with pytest.raises(DataError, match="a value that cannot be read"):
        job(resume=tmp_path)


def test_a_directory_is_neither_overwritten_nor_guessed_at(tmp_path):
    with pytest.raises(DataError, match="no checkpoint here to resume"):
        job(resume=tmp_path)
    with Engine(checkpoint=tmp_path).query("between(1, +i, X)") as answers:
        next(answers)
        with pytest.raises(DataError, match="there is a checkpoint here already"):
            job(checkpoint=tmp_path)
        with pytest.raises(DataError, match="another run is using the checkpoint"):
            job(resume=tmp_path)
    with pytest.raises(UsageError, match="give only one"):
        Engine(checkpoint=tmp_path, resume=tmp_path / "other")


def test_a_side_effect_ends_the_saving_with_a_warning(tmp_path):
    with pytest.warns(LimetteWarning, match="not saved in the checkpoint: the query calls assertz/1"):
        assert len(list(Engine(checkpoint=tmp_path).query("between(1, 3, X), assertz(seen(X))"))) == 3
