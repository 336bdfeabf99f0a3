"""Naive reverse in LiLFeS beside the same program in `swipl -O`."""

from collections.abc import Iterator

from benchmarks.harness import PROGRAMS, Bench, Row, limette_query, swipl_query

GOAL = "reversals(200001, Result)"


def run(bench: Bench) -> Iterator[Row]:
    ours, peer = limette_query(PROGRAMS / "nrev.lil", GOAL), swipl_query(PROGRAMS / "nrev.lim", GOAL)
    row, _ = bench.compare("nrev in LiLFeS", ours, peer)
    yield row.judged("ratio at most 5", row.ratio <= 5)
