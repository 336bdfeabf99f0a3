"""Many small rounds of `add_facts`, whose tables are joined as they come."""

from limette import Engine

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
