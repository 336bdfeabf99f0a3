"""A Python predicate gives on workers what it gives in the driver, or else stays there."""

import random
import sys

import pytest

from limette import Engine
from simulation import simulate

THINGS = """
class Thing:
    pass
THINGS = [Thing(), {"a": 1}, [Thing()]]
def thing(x):
    return THINGS[x % 2]
def is_first(thing) -> bool:
    return thing is THINGS[0]
"""


@pytest.fixture
def engine(monkeypatch):
    simulate(monkeypatch)
    engine = Engine(2)
    engine.set("distribute", "always")
    return engine


def values(engine, goal):
    return [answer["Y"] for answer in engine.query(goal)]


def test_an_object_is_one_term_for_all_functions_and_workers(engine, tmp_path):
    (tmp_path / "things.py").write_text(THINGS)
    engine.execute("dload(File)", File=str(tmp_path / "things.py"))
    assert values(engine, "between(1, 4, Y), thing(Y, _T), is_first(_T)") == [2, 4]
    assert engine.statistics.stayed_local is None
    assert values(engine, "findall(_T, (between(1, 60, _X), thing(_X, _T)), _L), sort(_L, _S), length(_S, Y)") == [2]


def test_a_function_may_hold_an_earlier_answer(engine):
    engine.predicate(lambda: frozenset("ab"), name="letters")
    (earlier,) = values(engine, "letters(Y)")
    engine.predicate(lambda: len(earlier.value), name="count")
    assert values(engine, "count(Y)") == [2] and engine.statistics.stayed_local is None


def test_seeded_numbers_are_those_of_one_process(engine):
    generator = random.Random()
    engine.predicate(lambda x: x + generator.randrange(1000), name="noisy")
    engine.load_text("roll(Y) :- between(1, 20, _), Y is random(1000) + random_float.", "prolog")
    for goal, seed in ("between(1, 20, _X), noisy(_X, Y)", generator.seed), ("roll(Y)", random.seed):
        found = []
        for workers, distribute in (1, "auto"), (2, "always"):
            engine.set("nthreads", workers), engine.set("distribute", distribute), seed(4)
            found.append((values(engine, goal), values(engine, goal)))
        assert found[0] == found[1] and "random" in engine.statistics.stayed_local


@pytest.mark.xdist_group("ray")
def test_workers_on_ray_follow_the_drivers_variables_folder_and_paths(ray_engine, tmp_path, monkeypatch):
    assert values(ray_engine, "Y = 0") == [0]
    (tmp_path / "late_helper.py").write_text("OFFSET = 1\ndef shifted(x):\n    return x + OFFSET\n")
    (tmp_path / "later_helper.py").write_text("FACTOR = 2")
    (tmp_path / "k.txt").write_text("40")
    monkeypatch.syspath_prepend(tmp_path), monkeypatch.chdir(tmp_path), monkeypatch.setenv("LIMETTE_TEST_WORD", "300")
    import late_helper

    @ray_engine.predicate
    def total(x):
        import os
        import pathlib

        from later_helper import FACTOR

        read = int(pathlib.Path("k.txt").read_text()) + int(os.environ["LIMETTE_TEST_WORD"])
        return late_helper.shifted(x) * FACTOR + read + extra

    for late_helper.OFFSET, extra, expected in (1, 0, 344), (1, 1000, 1344), (100, 1000, 1542):  # noqa: B007
        assert values(ray_engine, "total(1, Y)") == [expected]
        assert ray_engine.statistics.stayed_local is None
    del sys.modules["late_helper"]
