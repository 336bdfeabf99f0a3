"""The jobs of the Polars suite on half a million rows and on ten times as many."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.harness import Bench, Row, installed
from benchmarks.polars_jobs import JOBS

ROWS = 500_000


def run(bench: Bench) -> Iterator[Row]:
    installed("polars")
    sizes = {rows: replace(bench, scratch=bench.scratch / str(rows)) for rows in (ROWS, 10 * ROWS)}
    for sized in sizes.values():
        sized.scratch.mkdir()
    for job in JOBS:
        small, large = (
            sized.measure(replace(job.contenders(sized, int(rows * bench.scale))[0], answers=lambda _: []))[0]
            for rows, sized in sizes.items()
        )
        row = Row(f"{job.name} x 10", large.seconds / small.seconds, large, "a tenth", small)
        yield row.judged("ratio at most 12", row.ratio <= 12)
