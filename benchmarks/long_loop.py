"""A deterministic loop that leaves garbage at each step needs no more memory for running ten times as long."""

from collections.abc import Iterator

from benchmarks.harness import PROGRAMS, Bench, Cost, Row, limette_query, swipl_query


def run(bench: Bench) -> Iterator[Row]:
    def loop(millions: int) -> tuple[Row, Cost]:
        program, goal = PROGRAMS / "loop.lim", f"total({millions * 10**6}, Result)"
        return bench.compare(f"loop, {millions} million", limette_query(program, goal), swipl_query(program, goal))

    row, short = loop(10)
    yield row
    row, long = loop(100)
    yield row.judged("memory within 10% of the shorter loop", long.megabytes <= 1.1 * short.megabytes)
