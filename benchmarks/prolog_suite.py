"""The classic programs of SWI-Prolog's benchmark suite beside `swipl -O`, with start-up and loading taken off.

They are not part of this project: LIMETTE_PROLOG_SUITE names a checkout of github.com/SWI-Prolog/bench.
"""

import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks.harness import Bench, Contender, Missing, Row, limette_run

UNSUPPORTED = ("det", "queens_clpfd")
"""They need `=>` rules and CLP(FD)."""
DRIVER = """
again(0) :- !.
again(N) :- \\+ \\+ top, M is N - 1, again(M).
timed(N) :- again(1), statistics(cputime, A), again(N), statistics(cputime, B), T is B - A, format("~nT=~6f~n", [T]).
"""


def run(bench: Bench) -> Iterator[Row]:
    swipl = shutil.which("swipl")
    if "LIMETTE_PROLOG_SUITE" not in os.environ or swipl is None:
        raise Missing("needs swipl, and LIMETTE_PROLOG_SUITE set to a checkout of SWI-Prolog/bench")
    suite, driver = Path(os.environ["LIMETTE_PROLOG_SUITE"]).resolve(), bench.scratch / "driver.pl"
    driver.write_text(DRIVER)

    def seconds(name: str, command: list[str | Path]) -> float:
        """Each program's `top` checks nothing but that it succeeds, and the time is only written if it does."""
        contender = Contender(name, command, lambda output: list(map(float, re.findall(r"T=(\S+)", output))))
        return bench.run_once(contender)[1][0]

    ratios = {}
    for name, count in re.findall(r"^program\((\w+),\s*(\d+)", (suite / "programs.pl").read_text(), re.MULTILINE):
        if name not in UNSUPPORTED:
            program, goal = suite / "programs" / f"{name}.pl", f"timed({max(1, int(count) // 3)})"
            ours = limette_run(program, driver, "--query", goal)
            theirs = [swipl, "-O", "-g", goal, "-t", "halt", program, driver]
            # Runs alternate, so that a busy spell slows both sides.
            ratios[name] = median(seconds("Limette", ours) / seconds("swipl", theirs) for _ in range(bench.repeats))
            yield Row(f"  {name}", ratios[name])
    mean, worst = geometric_mean(ratios.values()), max(ratios.values())
    yield Row("Prolog suite, mean", mean, peer="swipl").judged("at most 0.8, none above 2", mean <= 0.8 and worst <= 2)
