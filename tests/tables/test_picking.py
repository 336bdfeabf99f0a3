"""`where` picks rows before their columns get types, and `from` lets several predicates share a file."""

import json

import pytest

from limette import Engine, LimetteError
from limette.tables.stdin import Cutter

HISTORY = """entity_id,state,last_changed
sensor.temp,20.5,1970-01-01T00:01:00Z
binary_sensor.door,on,1970-01-01T00:02:10Z
sensor.temp,unavailable,1970-01-01T00:03:00Z
sensor.temp,21,1970-01-01T00:04:00Z
binary_sensor.door,off,1970-01-01T00:06:00Z
sun.sun,up,1970-01-01T00:09:00Z
"""
RULES = """
?- input(history, [time(last_changed), tick(1min), na([unavailable])]).
?- input(temp(state), [from(history), where(entity_id = 'sensor.temp'), hold([])]).
?- input(door, [from(history), where(entity_id = 'binary_sensor.door'), hold([])]).
always (draught(T) :- temp(T), door(state: on)).
"""
pytestmark = pytest.mark.filterwarnings("ignore:.*no fact")


def steps(answers):
    return sorted((*answer.bindings.values(), answer.start, answer.end) for answer in answers)


@pytest.fixture
def engine():
    engine = Engine()
    engine.load_text(RULES)
    return engine


def test_several_predicates_from_one_file(engine, tmp_path):
    (tmp_path / "history.csv").write_text(HISTORY)
    engine.load(tmp_path / "history.csv")
    assert repr(steps(engine.timeline("draught(T)"))) == "[(20.5, 2, 2), (21.0, 4, 5)]"
    engine.execute("pack(File)", File=str(tmp_path / "m.limp"))
    packed = Engine()
    packed.load(tmp_path / "m.limp")
    assert steps(packed.timeline("draught(T)")) == steps(engine.timeline("draught(T)"))
    engine.load_text("?- input(history, [time(last_changed), tick(1min), na([unavailable, 21])]).")
    assert steps(engine.timeline("draught(T)")) == [(20.5, 2, 2)]


def test_several_predicates_from_one_stream_whose_other_rows_advance_the_time(engine):
    cutter = Cutter("history")
    pieces = engine.follow(
        "door(state: S), temp(21.0)", "history", (cutter.feed(line.encode()) for line in HISTORY.splitlines(True))
    )
    assert list(map(steps, pieces))[-3:] == [[("on", 4, 5)], [("off", 6, 8)], [("off", 9, None)]]


@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize(
    ("options", "values"),
    [
        ("where(k = a)", [1, 2]),
        ("where(k = [b, c])", [0.5]),
        ("where(k = a), where(v = 2.0)", [2]),
        ("where([v = 0.5])", [0.5]),
    ],
)
def test_conditions(read, as_json, options, values):
    rows = [("a", 1), ("b", 0.5), ("a", 2), ("d", "x")]
    text = "\n".join(
        [json.dumps({"k": k, "v": v}) for k, v in rows] if as_json else ["k,v", *(f"{k},{v}" for k, v in rows)]
    )
    assert read(text, f"p(v), [{options}]").exactly([(value,) for value in values])


def test_a_condition_that_no_row_meets_gets_a_warning(read):
    facts = read(HISTORY, "p(state), [where(entity_id = 'sensor.tmp')]")
    assert facts == []
    assert facts.warnings == ["p.csv: no row has 'sensor.tmp' in column entity_id; did you mean sensor.temp?"]


def test_messages_give_the_line_in_the_file(read):
    with pytest.raises(LimetteError, match=r"p\.csv:4: 'unavailable' in column state"):
        read(HISTORY, "p(state), [where(entity_id = 'sensor.temp')]")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("input(a, [where(x > 1)])", "Column = Value"),
        ("input(a, [from(a)])", "from itself"),
        ("input(a, [from(temp)])", "has from too"),
    ],
)
def test_bad_options(engine, text, message):
    with pytest.raises(LimetteError, match=message):
        engine.load_text(f"?- {text}.")
