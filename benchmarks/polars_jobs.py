"""Ordinary jobs of two million rows, written as a newcomer would, beside the same jobs written by hand in Polars."""

import io
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Any

from benchmarks.harness import HERE, PEERS, TOLERANCE, Bench, Contender, Row, installed, limette_run, timeline

ROWS = 2_000_000


@dataclass(frozen=True)
class Job:
    name: str
    goal: str
    tables: tuple[str, ...]

    def contenders(self, bench: Bench, rows: int) -> tuple[Contender, Contender]:
        from benchmarks.job_tables import write_table

        tables = [write_table(name, rows, bench.scratch) for name in self.tables]
        if self.name == "weather":
            ours = limette_run(HERE.parent / "examples/weather.lim", *tables, "--timeline", self.goal)
            theirs = [sys.executable, PEERS / "weather_polars.py", *tables]
            return Contender("Limette", ours, timeline), Contender("Polars", theirs, timeline)
        ours = limette_run(HERE / f"jobs/{self.name}.lim", *tables, "--timeline", self.goal, format="csv")
        if self.name == "smoothing":  # A window goes on after the last row, where Polars has none.
            ours += ["--during", f"0:{rows // 200 - 1}"]
        theirs = [sys.executable, PEERS / "jobs_polars.py", self.name]
        return Contender("Limette", ours, instants), Contender("Polars", theirs, instants)


JOBS = [
    Job("weather", "alert(S, K)", ("weather",)),
    Job("spike", "spike(Sensor)", ("readings",)),
    Job("limits", "over(Sensor)", ("readings", "limits")),
    Job("smoothing", "smooth(Sensor, Mean)", ("readings",)),
    Job("hysteresis", "fan(Sensor)", ("readings",)),
    Job("nearby", "near(A, B)", ("positions",)),
    Job("open_sessions", "busy(Count)", ("sessions",)),
    Job("unanswered", "unanswered(Id)", ("events",)),
    Job("sustained", "alarm(Sensor)", ("readings",)),
    Job("jump", "jump(Sensor)", ("readings",)),
    Job("rooms", "hottest(Room, Highest)", ("readings", "placed")),
]


class Instants:
    """A timeline in CSV as a row for each binding and instant, so that it does not matter where its steps are cut."""

    def __init__(self, text: str) -> None:
        import polars as pl

        steps = pl.read_csv(io.StringIO(text), infer_schema_length=None)
        values = steps.columns[: steps.columns.index("start")]
        rows = steps.select(*values, time=pl.int_ranges("start", pl.col("end") + 1)).explode("time")
        self.rows = rows.sort(sorted(rows.columns, key=lambda name: rows[name].dtype.is_float()))

    def __eq__(self, other: Any) -> bool:
        return self.rows.shape == other.rows.shape and all(
            ((a - b).abs() <= TOLERANCE if a.dtype.is_float() else a == b).all()
            for a, b in zip(self.rows, other.rows, strict=True)
        )

    def __repr__(self) -> str:
        return repr(self.rows)


def instants(text: str) -> list[Instants]:
    return [Instants(text)] if text.count("\n") > 1 else []


def run(bench: Bench) -> Iterator[Row]:
    installed("polars")
    ratios = []
    for job in JOBS:
        row, cost = bench.compare(job.name, *job.contenders(bench, int(ROWS * bench.scale)))
        assert row.theirs is not None
        limit = 1 if job.name == "weather" else 2.5
        ratios.append(row.ratio)
        yield row.judged(
            f"ratio at most {limit}, no more memory", row.ratio <= limit and cost.megabytes <= row.theirs.megabytes
        )
    mean = geometric_mean(ratios)
    yield Row("geometric mean", mean).judged("at most 1.25", mean <= 1.25)
