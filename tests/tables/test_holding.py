"""`hold`, and tables with different ticks."""

import random

import pandas as pd
import pytest

from limette import Engine, LimetteError
from limette.base.intervals import INFINITY

pytestmark = pytest.mark.filterwarnings("ignore:.*no fact")


def engine_with(text, **tables):
    engine = Engine()
    engine.load_text(text)
    for name, rows in tables.items():
        engine.add_facts(name, rows)
    return engine


def steps(answers):
    return [(*answer.bindings.values(), answer.start, answer.end) for answer in answers]


def instants(answers):
    return sorted((*values, t) for *values, start, end in steps(answers) for t in range(start, end + 1))


def test_the_last_row_of_a_tick_wins_and_a_missing_value_ends_the_one_before(read):
    facts = read("time,k,v\n1,a,1\n2,b,2\n5,a,3\n5,a,4\n7,a,\n8,,5\n9,a,6\n", "p, [hold(k)]")
    assert facts == [("a", 1, 1, 4), ("b", 2, 2, INFINITY), ("a", 4, 5, 6), ("a", 6, 9, INFINITY)]
    assert [facts.table.row_number(fact) for fact in range(4)] == [2, 3, 5, 8]


def test_the_latest_date_wins_before_the_place_in_the_file(read):
    text = "time,v\n1970-01-01 00:01:50,late\n1970-01-01 00:01:10,early\n"
    assert read(text, "p, [tick('1min'), hold([], '10min')]").exactly([("late", 1, 10)])


def test_a_row_of_degree_zero_ends_the_one_before(read):
    assert read("time,degree\n1,0.5\n4,0\n", "p, [hold([])]").exactly([(1, 3, 0.5)])


def test_rows_end_those_of_other_files():
    engine = engine_with("?- input(t, [hold([])]).", t=[{"time": 1, "v": "a"}, {"time": 9, "v": "c"}])
    assert steps(engine.timeline("t(V)")) == [("a", 1, 8), ("c", 9, None)]
    engine.add_facts("t", [{"time": 4, "v": "b"}])
    assert steps(engine.timeline("t(V)")) == [("a", 1, 3), ("b", 4, 8), ("c", 9, None)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("hold(v, 0)", "a positive number of instants"),
        ("hold(v), start(time)", "takes time"),
        ("hold(v, 10min)", "needs a tick"),
        ("hold(v, 10min), tick(1h)", "not whole ticks of 1h"),
        ("hold(w)", "there is no column w"),
    ],
)
def test_what_cannot_be_held(options, message):
    with pytest.raises(LimetteError, match=message):
        engine_with(f"?- input(t, [{options}]).", t=[{"time": 1, "v": 1}]).timeline("t(V)")


def readings(seed):
    """Irregular rows with repeated times and gaps."""
    chance = random.Random(seed)
    rows = [(chance.randrange(0, 3000, 20), chance.choice("ab"), chance.randrange(2), n) for n in range(60)]
    frame = pd.DataFrame(rows, columns=["time", "site", "unit", "v"]).astype({"v": float})
    frame.loc[frame.v % 7 == 0, "v"] = None
    return frame.assign(time=pd.to_datetime(frame.time, unit="s"))


@pytest.mark.parametrize("length", [None, 4])
@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_merge_asof(seed, length):
    frame = readings(seed)
    program = f"?- input(t, [tick(1min), hold([site, unit]{f', {length}min' if length else ''})])."
    held = frame.sort_values("time", kind="stable")
    held["tick"] = (held.time - pd.Timestamp(0)) // pd.Timedelta("1min")
    grid = pd.DataFrame([(t, s, u) for t in range(60) for s in "ab" for u in (0, 1)], columns=["tick", "site", "unit"])
    merged = pd.merge_asof(grid, held, on="tick", by=["site", "unit"], tolerance=length and length - 1).dropna()
    expected = sorted(merged[["site", "unit", "v", "tick"]].itertuples(index=False, name=None))
    assert instants(engine_with(program, t=frame).timeline("t(S, U, V)", during=(0, 59))) == expected

    arriving = frame.iloc[(frame.time.dt.floor("3min")).argsort(kind="stable")]
    batches = (arriving[at : at + 7] for at in range(0, len(frame), 7))
    pieces = engine_with(program).follow("t(site: S, unit: U, v: V)", "t", batches, lateness=2, during=(0, 59))
    assert instants(answer for piece in pieces for answer in piece) == expected


def test_a_coarser_row_covers_its_own_tick():
    engine = engine_with(
        "?- input(price, [tick(1h)]). ?- input(load, [tick(15min)]).",
        price=[{"time": "1970-01-01 01:20", "p": 30}],
        load=[{"time": "1970-01-01 01:45", "kw": 2}],
    )
    assert steps(engine.timeline("price(P)")) == [(30, 4, 7)]
    engine.set("tick", "5min")
    assert steps(engine.timeline("price(P), load(K)")) == [(30, 2, 21, 23)]
    engine.set("tick", "10min")
    with pytest.raises(LimetteError, match="the tick of load, 15min, is not a multiple of the finest tick, 10min"):
        engine.timeline("load(K)")


def test_bounds_and_holding_at_a_coarser_tick():
    engine = engine_with(
        "?- set(tick, 30min). ?- input(shift, [tick(1h)]). ?- input(state, [tick(1h), hold([])]).",
        shift=[{"start": "1970-01-01 01:00", "end": "1970-01-01 02:00"}, {"start": "1970-01-01 09:00", "end": None}],
        state=[{"time": f"1970-01-01 {time}", "v": v} for time, v in [("01:10", "a"), ("01:40", "b"), ("03:00", "c")]],
        plain=[{"time": "1970-01-01 01:40"}],
        timeless=[{"v": 1}],
    )
    assert steps(engine.timeline("shift")) == [(2, 5), (18, None)]
    assert steps(engine.timeline("state(V)")) == [("b", 2, 5), ("c", 6, None)]
    assert steps(engine.timeline("plain, timeless(1)")) == [(3, 3)]


def test_local_days_among_hours_have_their_true_length():
    days = [{"time": day, "day": day} for day in ("2024-03-31", "2024-06-01", "2024-10-27")]
    engine = engine_with("?- set(zone, 'Europe/Berlin'). ?- set(tick, 1h). ?- input(t, [tick(1d)]).", t=days)
    answers = list(engine.timeline("t(D)"))
    assert [(answer.start_time.hour, answer.end - answer.start + 1) for answer in answers] == [
        (0, 23),
        (0, 24),
        (0, 25),
    ]
