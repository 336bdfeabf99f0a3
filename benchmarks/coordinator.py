"""The coordinator's processor time for each second of a worker's, and how many workers one core of it could serve."""

from collections.abc import Iterator

from benchmarks.harness import PROGRAMS, Bench, Row
from benchmarks.parallel import LOPSIDED, QUEENS, write_tracks
from limette import Engine


def run(bench: Bench) -> Iterator[Row]:
    with Engine(workers=2) as engine:
        engine.set("distribute", "always")
        for program in ("queens", "lopsided", "encounters"):
            engine.load(PROGRAMS / f"{program}.lim")
        engine.load(write_tracks(bench.scratch))
        list(engine.query("true"))  # Start-up is not load.
        for name, goal in {"queens": QUEENS, "lopsided": LOPSIDED, "track join": "near(A, B)"}.items():
            for _ in engine.timeline(goal) if name == "track join" else engine.query(goal):
                pass
            statistics = engine.statistics
            load = statistics.coordinator_seconds / (len(statistics.workers) * statistics.seconds)
            yield Row(f"load, {name}", load, target=f"{load:.2%} a worker, so an estimated {1 / load:.0f} workers")
