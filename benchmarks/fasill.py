"""Naive reverse in FASILL, with degrees and failure steps, beside the same program in Prolog on `swipl`.

The original FASILL system takes about 6,000 times as long as `swipl`, so a ratio of 20 is 300 times its speed.
"""

from collections.abc import Iterator

from benchmarks.harness import PROGRAMS, Bench, Row, limette_query, swipl_query

GOAL = "reversals(50001, Result)"


def run(bench: Bench) -> Iterator[Row]:
    ours, peer = limette_query(PROGRAMS / "nrev.fpl", GOAL), swipl_query(PROGRAMS / "nrev.lim", GOAL)
    row, _ = bench.compare("FASILL nrev", ours, peer)
    yield row.judged("ratio at most 20", row.ratio <= 20)
