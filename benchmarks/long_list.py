"""A list of ten million elements is built, unified, copied, packed and read back."""

from collections.abc import Iterator

from benchmarks.harness import PEERS, PROGRAMS, Bench, Row, limette_query, swipl_query

GOAL = "round_trip(10000000, 'list.packed', Result)"


def run(bench: Bench) -> Iterator[Row]:
    ours, peer = limette_query(PROGRAMS / "long_list.lim", GOAL), swipl_query(PEERS / "long_list.pl", GOAL)
    row, _ = bench.compare("list, 10 million", ours, peer)
    yield row
