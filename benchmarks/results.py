"""What an answer costs on its way out, and the ten-thousandth round of `add_facts` and a query beside the first."""

import time
from collections.abc import Callable, Iterator

from benchmarks.harness import Bench, Cost, Failed, Row, installed
from limette import Engine
from limette.results.formats import lines

ANSWERS, ROUNDS = 2_000_000, 10_000


def answers(count: int) -> Iterator[Row]:
    """The ratio is microseconds an answer, from the rows of a table to the result."""
    installed("pandas")
    import numpy as np
    import pandas as pd

    engine, numbers = Engine(), np.arange(count)
    engine.add_facts("timed", pd.DataFrame({"time": numbers, "s": numbers % 10, "v": numbers / 7}))
    engine.add_facts("plain", pd.DataFrame({"s": numbers % 10, "v": numbers / 7}))
    engine.execute("timed(_, _), plain(_, _)")
    ways: dict[str, Callable[[], int]] = {
        "timeline to pandas": lambda: len(engine.timeline("timed(S, V)").to_pandas()),
        "timeline as text": lambda: sum(text.count("\n") for text in lines(engine.timeline("timed(S, V)"), "text")),
        "query to Arrow": lambda: len(engine.query("plain(S, V)").to_arrow()),
        "query as JSON": lambda: sum(text.count("\n") for text in lines(engine.query("plain(S, V)"), "jsonl")),
    }
    for name, way in ways.items():
        started = time.process_time()
        if (found := way()) != count:
            raise Failed(f"{name}: {found} answers, where {count} are right")
        seconds = time.process_time() - started
        yield Row(name, seconds / count * 1e6, Cost(seconds, 0)).judged("under 1 µs an answer", seconds < count / 1e6)


def rounds(count: int) -> Row:
    engine, clock, alarms = Engine(), [], 0
    engine.load_text("always (alarm(S) :- -2:0 ! (exists V : temp(S, V), V > 30)).")
    for instant in range(count):
        engine.add_facts("temp", [{"time": instant, "s": "oven", "v": 35 if instant % 4 else 20}])
        alarms += len(engine.timeline("alarm(S)", during=(instant, instant)))
        clock.append(time.process_time())
    if alarms != count // 4:
        raise Failed(f"{alarms} alarms, where {count // 4} are right")
    first, last = clock[count // 10] - clock[0], clock[-1] - clock[-1 - count // 10]
    row = Row("last tenth of rounds", last / first, Cost(last, 0), "first", Cost(first, 0))
    return row.judged("ratio at most 1.5", row.ratio <= 1.5)


def run(bench: Bench) -> Iterator[Row]:
    yield from answers(int(ANSWERS * bench.scale))
    yield rounds(int(ROUNDS * bench.scale))
