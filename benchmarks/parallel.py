"""Two workers, start-up included, beside two independent processes that each do the whole job at the same time.

If those take T, perfect sharing takes T / 2, whatever the cores lose by running together. LIMETTE_BENCHMARK_SCALE
multiplies the size of the jobs, which is over half a minute each by default.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from random import Random

from benchmarks.harness import PROGRAMS, Bench, Contender, Row, limette_query, limette_timeline

SCALE = float(os.environ.get("LIMETTE_BENCHMARK_SCALE", "1"))
QUEENS = f"queens({14 + round(math.log(SCALE, 6))}, Result)"
LOPSIDED = f"leaves({round(2e9 * SCALE)}, Result)"
MOVERS, INSTANTS = 600, round(2000 * SCALE)


def with_workers(alone: Contender) -> Contender:
    return replace(alone, command=[*alone.command, "-j", "2"])


def twice_at_once(alone: Contender) -> Contender:
    script = '"$@" >/dev/null & "$@" && wait $!'
    return replace(alone, name="2 copies", command=["/bin/sh", "-c", script, "sh", *alone.command])


def write_tracks(directory: Path) -> Path:
    random, table = Random(1), directory / "position.csv"
    places = [(random.uniform(0, 3000), random.uniform(0, 3000)) for _ in range(MOVERS)]
    with table.open("w") as file:
        print("time,mover,x,y", file=file)
        for instant in range(INSTANTS):
            places = [(x + random.uniform(-5, 5), y + random.uniform(-5, 5)) for x, y in places]
            file.writelines(f"{instant},{mover},{x:.1f},{y:.1f}\n" for mover, (x, y) in enumerate(places))
    return table


def run(bench: Bench) -> Iterator[Row]:
    small = limette_query(PROGRAMS / "queens.lim", "queens(9, Result)")
    row, cost = bench.compare("-j 2, short job", with_workers(small), replace(small, name="-j 1"))
    yield row.judged("under 0.5 s more", cost.seconds * (1 - 1 / row.ratio) < 0.5)
    for name, alone in {
        "queens": limette_query(PROGRAMS / "queens.lim", QUEENS),
        "lopsided": limette_query(PROGRAMS / "lopsided.lim", LOPSIDED),
        "track join": limette_timeline("near(A, B)", PROGRAMS / "encounters.lim", write_tracks(bench.scratch)),
    }.items():
        row, _ = bench.compare(f"-j 2, {name}", with_workers(alone), twice_at_once(alone))
        share = 1 / (2 * row.ratio)
        yield row.judged(f"{share:.0%} of their gain, at least 85%", share >= 0.85)
