"""Moving statistics over two million rows: a window of 10,000 beside one of 10, and each beside Polars."""

import random
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import PEERS, Bench, Contender, Row, installed, limette_timeline, timeline

SENSORS, INSTANTS = 20, 100_000
NARROW, WIDE = 10, 10_000
MARGIN = 49.99995
"""Only spikes are this far above the statistic, so that writing the answers costs the same at both widths."""


def write_readings(path: Path) -> None:
    """Noise around 20, with a spike in one reading of a thousand."""
    draw = random.Random(1)
    with path.open("w") as file:
        print("time,sensor,value", file=file)
        for instant in range(INSTANTS):
            values = (draw.gauss(20, 3) + 100 * (draw.random() < 0.001) for _ in range(SENSORS))
            file.writelines(f"{instant},s{sensor},{value:.2f}\n" for sensor, value in enumerate(values))


def run(bench: Bench) -> Iterator[Row]:
    installed("polars")
    table = bench.scratch / "readings.csv"
    write_readings(table)

    def spikes(function: str, width: int) -> Row:
        rules = bench.scratch / "spikes.lim"
        usual = f"aggregate({function}(X), -{width - 1}:0, readings(S, X), Usual)"
        rules.write_text(f"always (spike(S) :- readings(S, V), {usual}, V > Usual + {MARGIN}).\n")
        script = [sys.executable, PEERS / "spikes_polars.py", table, function, str(width), str(MARGIN)]
        ours, peer = limette_timeline("spike(S)", rules, table), Contender("Polars", script, timeline)
        return bench.compare(f"{function} of {width:,}", ours, peer)[0]

    for function in "mean", "min", "median":
        narrow, wide = spikes(function, NARROW), spikes(function, WIDE)
        assert narrow.ours and wide.ours
        ratio = wide.ours.seconds / narrow.ours.seconds
        yield narrow
        yield wide
        widths = Row(f"{function}, wide to narrow", ratio, wide.ours, "narrow", narrow.ours)
        yield widths.judged("at most 1.5", ratio <= 1.5)
