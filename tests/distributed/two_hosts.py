"""Three jobs on a cluster and a host that is added to it, each compared with one process. test_clusters runs this."""

import os
import sys
import tempfile
from pathlib import Path

from limette import Engine

ADDRESS, FAR = sys.argv[1:]
PROGRAM = """
?- default(always).
dynamic seen/1.
spin(N) :- N =< 0 -> true ; M is N - 1, spin(M).
busy(X) :- between(1, 40, X), seen(X), spin(100000).
walk(0, Path, Path).
walk(N, Path, All) :- N > 0, between(1, 3, Step), D is 1 - (N * Step * 7 mod 11) / 40, sp(D),
                      $D spin(5000), M is N - 1, walk(M, [Step|Path], All).
high(U) :- r(U, L), survives(U), L > 4.
"""
HOME = Path("/proc/self/ns/net").readlink()


def gate(engine):
    answers = engine.query("busy(X)")
    statistics, before = engine.statistics, list(answers)
    engine.add_facts("seen", [(number,) for number in range(1, 41)])
    engine.execute("open always seen(_)")
    return before + list(answers.resume()), statistics


def rounds(engine):
    engine.set("limits", [40, 60]), engine.set("pruning", "rounds"), engine.set("gates", "none")
    found = list(engine.query("walk(7, [], Path)"))
    engine.set("limits", "off")
    return found, engine.statistics


def parts(engine):
    """The far host does one part. In its second, it freezes its own node. The head waits for that."""
    marks = Path(tempfile.mkdtemp(dir=Path.home()))

    @engine.predicate
    def survives(unit) -> bool:
        import signal
        import time

        if Path("/proc/self/ns/net").readlink() != HOME:
            (marks / unit).touch()
            if len(list(marks.iterdir())) > 1:
                os.killpg(0, signal.SIGSTOP)  # The node has a process group to itself.
        while engine_is_shared and Path("/proc/self/ns/net").readlink() == HOME and len(list(marks.iterdir())) < 2:
            time.sleep(0.1)
        return True

    engine_is_shared = engine is shared
    engine.add_facts("r", [{"time": t, "unit": f"u{u}", "level": t * u % 10} for t in range(20) for u in range(8)])
    return list(engine.timeline("high(U)", partition_by="unit" if engine_is_shared else None)), engine.statistics


with Engine(address=ADDRESS) as shared, Engine() as alone:
    shared.execute(f"addhost('{FAR}')")
    shared.set("distribute", "always")
    shared.load_text(PROGRAM), alone.load_text(PROGRAM)
    for job in gate, rounds, parts:
        found, statistics = job(shared)
        hosts = sorted({worker.host for worker in statistics.workers if worker.inferences})
        print(f"{job.__name__}: {'the same' if found == job(alone)[0] != [] else 'DIFFERENT'}, from", *hosts)
