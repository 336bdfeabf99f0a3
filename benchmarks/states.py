"""Recursion through time on two million rows of 200 sensors, beside the same jobs written by hand in Polars."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import PEERS, PROGRAMS, Bench, Contender, Row, installed, limette_run
from benchmarks.polars_jobs import ROWS, instants

AGAINST_POLARS = {"smooth(S, V)": "readings", "fan(S)": "readings", "held(S, V)": "sparse"}
BY_THE_ROW = {"total(S, V)": "payments", "state(S, V)": "acts"}
GAP = 3
"""Instants from one row of a sensor to its next, on average, in the tables that have gaps."""


def write_table(name: str, rows: int, directory: Path) -> tuple[Path, int]:
    """The file, and its last instant."""
    import numpy as np
    import polars as pl

    from benchmarks.job_tables import readings

    random = np.random.default_rng(1)
    table = readings(rows if name == "readings" else GAP * rows, random)
    if name != "readings":
        table = table.filter(random.random(len(table)) < 1 / GAP)
    if name == "payments":
        table = table.with_columns(value=random.integers(-500, 1000, len(table)))
    if name == "acts":
        table = table.with_columns(value=pl.Series(["place", "pay", "ship"]).gather(random.integers(0, 3, len(table))))
    table.write_csv(path := directory / f"{name}.csv")
    return path, table["time"][-1]


def run(bench: Bench) -> Iterator[Row]:
    installed("polars")
    rows, program = int(ROWS * bench.scale), PROGRAMS / "states.lim"
    for goal, name in (AGAINST_POLARS | BY_THE_ROW).items():
        job, (table, last) = goal.partition("(")[0], write_table(name, rows, bench.scratch)
        command = limette_run(program, table, "--timeline", goal, "--during", f"0:{last}", format="csv")
        by_hand = [sys.executable, PEERS / "states_polars.py", job, table, str(last)]
        row, cost = bench.compare(job, Contender("Limette", command, instants), Contender("Polars", by_hand, instants))
        if goal in AGAINST_POLARS:
            yield row.judged("ratio at most 2", row.ratio <= 2)
            continue
        loading = limette_run(program, table, "--timeline", f"{name}(S, V)", "--during", "0:0", format="csv")
        each = (cost.seconds - bench.measure(Contender("Limette", loading, instants))[0].seconds) / rows * 1e6
        yield row.judged(f"{each:.2f} µs a row after loading, at most 2", each <= 2)
