"""Aggregates over irregular rows, with repeated timestamps, gaps and both changes of summer time, beside pandas."""

from fractions import Fraction
from itertools import product
from operator import itemgetter
from random import Random

import pandas as pd
import pytest

from limette import Engine

ZONE = "Europe/Berlin"
FUNCTIONS = {"count": "count", "sum(X)": "sum", "mean(X)": "mean", "min(X)": "min", "max(X)": "max"}
FUNCTIONS |= {"median(X)": "median", "stddev(X)": "std"}
SAMPLES = "readings(sensor: S, value: {})"


@pytest.fixture(scope="module")
def readings():
    random, rows = Random(1), []
    for first_day in "2024-03-30", "2024-10-26":
        when = pd.Timestamp(first_day, tz=ZONE)
        for _ in range(250):
            when += pd.Timedelta(minutes=random.choice([0, 0, 0, 1, 7, 30, 200] if random.random() < 0.5 else [0, 5]))
            rows.append((when, random.choice("ab"), random.choice([20.0, 20.0, round(random.gauss(20, 5), 1), None])))
    return pd.DataFrame(rows, columns=["when", "sensor", "value"]).astype({"value": float})


@pytest.fixture(scope="module")
def engine(readings):
    engine = Engine()
    engine.load_text(f"?- set(zone, '{ZONE}'). ?- input(readings, [time(when), tick('1min')]).")
    engine.add_facts("readings", readings)
    with pytest.warns(match="missing"):
        list(engine.query(SAMPLES.format("_")))
    return engine


def minute(when):
    return int(when.timestamp()) // 60


def sampled(function):
    return SAMPLES.format("_" if function == "count" else "X")


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("minutes", [0, 45, 3000])
def test_a_moving_statistic_is_that_of_rolling(engine, readings, function, minutes):
    expected = {}
    for sensor, rows in readings.dropna().groupby("sensor"):
        rolling = rows.rolling(pd.Timedelta(minutes=minutes, seconds=30), on="when")["value"]
        # Of the rows with one timestamp, only the last sees them all.
        results = dict(zip(map(minute, rows["when"]), rolling.agg(FUNCTIONS[function]), strict=True))
        expected |= {(sensor, instant): result for instant, result in results.items() if pd.notna(result)}
    goal = f"{SAMPLES.format('_')}, aggregate({function}, -{minutes}min:0, {sampled(function)}, R)"
    got = {(a["S"], t): a["R"] for a in engine.timeline(goal) for t in range(a.start, a.end + 1)}
    assert got == pytest.approx(expected, abs=1e-5)  # The deviations of pandas drift by this much.


@pytest.mark.parametrize(("function", "name"), [*FUNCTIONS.items(), ("distinct(X)", "nunique")])
def test_a_statistic_of_each_local_day_is_that_of_groupby(engine, readings, function, name):
    rows = readings.dropna()
    expected = rows.groupby(["sensor", rows["when"].dt.strftime("%Y-%m-%d")])["value"].agg(name).dropna().to_dict()
    answers = engine.query(f"aggregate({function}, -i:+i, ({sampled(function)}, calendar(date, Day)), R)")
    assert {(answer["S"], answer["Day"]): answer["R"] for answer in answers} == pytest.approx(expected)


SALES = [{"time": 1, "amount": 5}, {"time": 1, "amount": 5}, {"time": 2, "amount": 7}]


def totals(engine):
    return [answer["X"] for answer in engine.query("total(X)")]


@pytest.mark.parametrize("call", ["sale(A)", "sale(amount: A)"])
@pytest.mark.parametrize("command", ["save('{}.lim')", "pack('{}.limp')"])
def test_equal_rows_still_count_when_they_have_been_stored(call, command, tmp_path):
    engine, later = Engine(), Engine()
    engine.load_text(f"total(X) :- aggregate(sum(A), 0:9, {call}, X).")
    engine.add_facts("sale", SALES)
    assert totals(engine) == [17]
    engine.execute(command.format(tmp_path / "sales"))
    later.load(next(tmp_path.iterdir()))
    assert totals(later) == [17]


def test_rows_count_one_by_one_from_when_a_predicate_becomes_a_table():
    engine = Engine()
    engine.load_text("total(X) :- aggregate(sum(A), 0:9, sale(A), X).   3 ! sale(1).")
    assert totals(engine) == [1]
    engine.add_facts("sale", SALES)
    assert totals(engine) == [18]


def test_rows_count_one_by_one_on_workers(ray_engine):
    ray_engine.set("distribute", "always")
    ray_engine.add_facts("sale", SALES * 50)
    answers = ray_engine.query("between(1, 2, T), aggregate(count, T, sale(_), N)")
    assert [answer["N"] for answer in answers] == [100, 50]


def test_an_episode_in_a_stream_waits_only_for_its_own_end():
    engine = Engine()
    rows = [{"time": t, "machine": machine} for t in range(1, 6) for machine in "ab" if machine == "a" or t < 3]
    ended = engine.monitor("episode(runs(M), Start, End)", "runs")
    assert [(a["M"], a["Start"], a["End"]) for a in ended.push("runs", rows)] == [("b", 1, 2)]
    assert [(a["M"], a["Start"], a["End"]) for a in ended.advance(7)] == [("a", 1, 5)]
    begun = Engine().monitor("episode(runs(M), Start)", "runs")
    assert [(a["M"], a["Start"], a.end) for a in begun.push("runs", rows)] == [("a", 1, 4), ("b", 1, 2)]


@pytest.mark.parametrize("function", ["mean(V)", "min(V)", "median(V)"])
def test_the_work_does_not_follow_the_width(function):
    engine, work = Engine(), []
    engine.add_facts("m", [{"time": t, "s": s, "v": t * 7 % 101} for t in range(3000) for s in "abc"])
    for width in 10, 1000:
        engine.timeline(f"m(S, W), aggregate({function}, -{width}:0, m(S, V), R), R > W + 200")
        work.append(engine.statistics.inferences)
    assert work[1] <= 1.5 * work[0]


def test_the_work_follows_the_rows_if_each_key_lives_only_for_a_while():
    engine, rows, today = Engine(), 40_000, "ct(_T), Day =:= _T // 200"
    engine.add_facts("m", [{"time": t, "v": t * 7 % 101} for t in range(rows)])
    goal = f"m(_), ct(_Now), Day is _Now // 200, aggregate(count, -200:0, (m(_), {today}), 200)"
    assert [answer.start for answer in engine.timeline(goal)] == list(range(199, rows, 200))
    assert engine.statistics.inferences < 100 * rows


@pytest.mark.parametrize("spread", [0, 20, 300], ids=["one word", "two words", "more words"])
@pytest.mark.parametrize(("step", "length"), [(1, 1), (1, 9), (50, 9)], ids=["readings", "dense runs", "sparse runs"])
def test_sums_and_means_are_rounded_once(spread, step, length):
    random, engine = Random(spread), Engine()
    starts = [step * random.randrange(60) for _ in range(100)]
    values = [round(random.gauss(0, 9), 2) * 2.0 ** random.randint(0, spread) for _ in starts]
    rows = list(zip(starts, values, strict=True))
    engine.add_facts("t", [{"start": start, "end": start + length - 1, "value": value} for start, value in rows])
    windows = {}
    for start, value in rows:
        for instant, offset in product(range(start, start + length), range(5)):
            windows.setdefault(instant + offset, []).append(Fraction(value))
    for function, exact in ("sum", sum), ("mean", lambda samples: sum(samples) / len(samples)):
        answers = engine.timeline(f"aggregate({function}(V), -4:0, t(V), R), aggregate(count, -4:0, t(_), N), N > 0")
        got = {t: a["R"] for a in answers for t in range(a.start, a.end + 1)}
        assert got == {instant: float(exact(samples)) for instant, samples in windows.items()}


@pytest.mark.parametrize("function", [min, max])
@pytest.mark.parametrize("order", [("sensor", "time"), ("time", "sensor"), ("value",)], ids=" ".join)
def test_the_extreme_of_an_instant_does_not_depend_on_the_order_of_the_rows(function, order):
    random, engine = Random(1), Engine()
    rows = [{"time": t, "sensor": s, "value": random.randrange(50) / 2} for t, s in product(range(40), range(6))]
    rows = sorted(random.sample(rows, 200), key=itemgetter(*order))
    engine.add_facts("t", rows)
    answers = engine.timeline(f"aggregate({function.__name__}(V), t(_, V), R)")
    got = {t: a["R"] for a in answers for t in range(a.start, a.end + 1)}
    assert got == {t: function(row["value"] for row in rows if row["time"] == t) for t in {row["time"] for row in rows}}
