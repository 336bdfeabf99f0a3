"""Runs Limette and a peer in turn, as whole processes, and checks that they give the same answers."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from itertools import zip_longest
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple, Self

HERE = Path(__file__).resolve().parent
PROGRAMS, PEERS = HERE / "programs", HERE / "peers"
TOLERANCE = 1e-9
# Containers often set these, which would time Python's compiler and one system call per line of output.
DISTORTING = ("PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in DISTORTING}


class Missing(Exception):
    """A peer or a data set is not installed."""


class Failed(Exception):
    """A process failed, or the answers differ."""


@dataclass(frozen=True)
class Contender:
    """A command, and how to read its output as a list of answers."""

    name: str
    command: Sequence[str | Path]
    answers: Callable[[str], list[Any]]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


@dataclass(frozen=True)
class Row:
    name: str
    ratio: float
    ours: Cost | None = None
    peer: str = ""
    theirs: Cost | None = None
    target: str = ""
    met: bool = True

    def judged(self, target: str, met: bool) -> Self:
        return replace(self, target=target, met=met)


@dataclass(frozen=True)
class Bench:
    scratch: Path
    repeats: int
    scale: float = float(os.environ.get("LIMETTE_BENCHMARK_SCALE", "1"))
    """What the size of a job is multiplied by, where it can be."""

    def compare(self, name: str, ours: Contender, peer: Contender) -> tuple[Row, Cost]:
        """The table's row, and what Limette cost. Runs alternate, so that a busy spell slows both sides."""
        our_costs, their_costs = [], []
        for _ in range(self.repeats):
            our_cost, got = self.run_once(ours)
            their_cost, expected = self.run_once(peer)
            if not expected:
                raise Failed(f"{name}: {peer.name} gave no answers")
            for mine, theirs in zip_longest(got, expected):
                if not alike(mine, theirs):
                    raise Failed(f"{name}: {ours.name} answers {mine} where {peer.name} answers {theirs}")
            our_costs.append(our_cost)
            their_costs.append(their_cost)
        our_cost, their_cost = summary(our_costs), summary(their_costs)
        return Row(name, our_cost.seconds / their_cost.seconds, our_cost, peer.name, their_cost), our_cost

    def measure(self, contender: Contender) -> tuple[Cost, list[Any]]:
        """What a job without a peer costs, and its answers."""
        runs = [self.run_once(contender) for _ in range(self.repeats)]
        return summary([cost for cost, _ in runs]), runs[0][1]

    def run_once(self, contender: Contender) -> tuple[Cost, list[Any]]:
        report, output = self.scratch / "report", self.scratch / "output"
        command = [sys.executable, "-I", "-S", HERE / "stopwatch.py", report, *contender.command]
        with output.open("wb") as file:
            done = subprocess.run(
                command,
                cwd=self.scratch,
                env=ENVIRONMENT,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.PIPE,
                text=True,
            )
        if done.returncode:
            raise Failed(f"{contender.name} exited with {done.returncode}: {done.stderr.strip()[-500:]}")
        seconds, peak = map(float, report.read_text().split())
        return Cost(seconds, peak / 1e6), contender.answers(output.read_text())


def summary(costs: list[Cost]) -> Cost:
    return Cost(median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


class Step(NamedTuple):
    bindings: list[tuple[str, str]]
    start: int
    end: int
    degree: float


def alike(a: object, b: object) -> bool:
    if isinstance(a, Step) and isinstance(b, Step):
        return a[:3] == b[:3] and abs(a.degree - b.degree) <= TOLERANCE
    return a == b


def timeline(jsonl: str) -> list[Step]:
    """Sorted steps, with neighbours joined whose degrees differ by rounding alone."""
    answers = map(json.loads, jsonl.splitlines())
    steps: list[Step] = []
    for step in sorted(Step(sorted(a["bindings"].items()), a["start"], a["end"], a["degree"]) for a in answers):
        if steps and alike(steps[-1], step._replace(start=steps[-1].start, end=step.start - 1)):
            steps[-1] = steps[-1]._replace(end=step.end)
        elif step.degree > TOLERANCE:
            steps.append(step)
    return steps


def limette_run(*arguments: str | Path, format: str = "jsonl") -> list[str | Path]:
    program = Path(sysconfig.get_path("scripts"), "limette")
    if not program.exists():
        raise Failed(f"Limette is not installed for {sys.executable}")
    return [program, "run", *arguments, "--format", format]


def limette_timeline(goal: str, *files: Path) -> Contender:
    return Contender("Limette", limette_run(*files, "--timeline", goal), timeline)


def limette_query(program: Path, goal: str) -> Contender:
    """The answers are the values of the goal's variable `Result`, as text without spaces."""

    def results(jsonl: str) -> list[str]:
        return [str(json.loads(line)["bindings"]["Result"]).replace(" ", "") for line in jsonl.splitlines()]

    return Contender("Limette", limette_run(program, "--query", goal), results)


def swipl_query(program: Path, goal: str) -> Contender:
    """The counterpart of `limette_query`."""
    swipl = shutil.which("swipl")
    if swipl is None:
        raise Missing("needs SWI-Prolog (Debian: swi-prolog-nox)")
    printing = f"forall({goal}, (writeq(Result), nl))"
    options = ["-O", "-q", "-f", "none", "--stack-limit=4g", "--on-error=status"]
    return Contender("swipl", [swipl, *options, "-g", printing, "-t", "halt", "-s", program], str.splitlines)


def installed(package: str) -> metadata.Distribution:
    """A package's files, without importing it."""
    try:
        return metadata.distribution(package)
    except metadata.PackageNotFoundError:
        raise Missing(f"needs `pip install --no-deps {package}`") from None
