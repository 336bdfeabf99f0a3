"""Many small rounds of `add_facts`, whose tables are joined as they come."""

from random import Random

import pytest

from limette import Engine
from limette.tables import TableSource

RULES = "always (alarm(S) :- -2:0 ! (exists V : temp(S, V), V > 30))."


def filled(rounds):
    engine, alarms = Engine(), 0
    engine.load_text(RULES)
    for time in range(rounds):
        engine.add_facts("temp", [{"time": time, "s": "oven", "v": 35 if time % 4 else 20}])
        engine.add_facts("door", [{"n": time}, {"n": -1}])
        alarms += len(engine.timeline("alarm(S)", during=(time, time)))
    assert alarms == rounds // 4
    return engine


def test_a_call_goes_through_few_parts_in_the_order_of_the_rows():
    engine = filled(140)
    assert len(engine._program.current.own("temp", 2).parts) == 2 + 1 + 4  # 140 is 214 in base 8.
    assert [answer["N"] for answer in engine.query("door(N)")] == [n for time in range(140) for n in (time, -1)]
    lines = [answer.proof.location.line for answer in engine.query("door(N)")][:4]
    assert lines[0] != lines[1] and lines[:2] == lines[2:]


def test_joined_tables_can_be_read_otherwise():
    engine = filled(20)
    assert len(engine.timeline("temp(v: 20)")) == 5
    engine.load_text("?- input(temp(v), []).")
    assert len(engine.timeline("temp(20)")) == 5


def test_a_query_under_way_keeps_its_facts():
    engine = filled(7)
    earlier = engine.query("door(N)")
    next(earlier)
    engine.add_facts("door", [{"n": 7}])
    assert len(list(engine.query("door(N)"))) == 15
    assert len(list(earlier)) == 13


def test_joined_tables_can_be_cut_into_parts():
    engine = filled(20)
    assert list(engine.timeline("temp(S, V)", partition_by="s")) == list(filled(20).timeline("temp(S, V)"))


def test_files_are_joined_too_and_keep_their_names(tmp_path):
    engine = Engine()
    for n in range(17):
        (tmp_path / f"{n}.csv").write_text(f"n\n{n}\n")
        engine.add_facts("door", tmp_path / f"{n}.csv")
        assert len(list(engine.query("door(N)"))) == n + 1
    assert len(engine._program.current.own("door", 1).parts) == 3
    place = next(engine.query("door(11)")).proof.location
    assert (place.file, place.line) == (str(tmp_path / "11.csv"), 2)


def held(option, batches, goal, asks_each_round):
    engine = Engine()
    engine.load_text(f"?- input(state, [{option}]).")
    for batch in batches:
        engine.add_facts("state", batch)
        if asks_each_round:
            engine.timeline(goal)
    lists = engine.timeline(f"findall(V, {goal}, L)")
    return [str(answer) for answer in (*engine.timeline(goal), *lists)]


@pytest.mark.filterwarnings("ignore::limette.LimetteWarning")
@pytest.mark.parametrize("goal", ["state(S, V)", "state(v: V)"])
@pytest.mark.parametrize(("seed", "option"), [(0, "hold(s)"), (1, "hold(s, 4)"), (2, "hold([])")])
def test_held_rows_end_the_same_in_rounds_as_all_at_once(seed, option, goal):
    draw = Random(seed)

    def row(time):
        time -= 9 * (draw.random() < 0.03)
        return {"time": time, "s": draw.choice([*"aaaabbbc", None]), "v": draw.choice([*range(9), None])}

    batches = [[row(n + draw.randrange(2)) for _ in range(draw.randint(1, 3))] for n in range(30)]
    assert held(option, batches, goal, True) == held(option, batches, goal, False)


def test_held_rows_that_come_in_order_are_not_read_again(monkeypatch):
    reads, rows = [], TableSource.rows
    monkeypatch.setattr(TableSource, "rows", lambda *given: reads.append(1) or rows(*given))
    batches = [[{"time": n // 4, "s": n % 3, "v": n}] for n in range(40)]
    held("hold(s)", batches, "state(S, V)", True)
    assert len(reads) == 40 + 1
