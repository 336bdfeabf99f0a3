"""What two workers gain where work is not simply split off: in a recursive table, and in a breadth-first queue."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.harness import PROGRAMS, Bench, Row, limette_query, limette_timeline
from benchmarks.parallel import twice_at_once, with_workers, write_tracks


def run(bench: Bench) -> Iterator[Row]:
    files = PROGRAMS / "encounters.lim", PROGRAMS / "groups.lim", write_tracks(bench.scratch)
    queens = limette_query(PROGRAMS / "queens.lim", "queens(11, Result)")
    for name, alone in {
        "recursive join": limette_timeline("linked(A, B)", *files),
        "breadth-first": replace(queens, command=[*queens.command, "--set", "queue=breadth"]),
    }.items():
        row, _ = bench.compare(f"-j 2, {name}", with_workers(alone), twice_at_once(alone))
        yield row
