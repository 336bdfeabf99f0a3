"""MeTeoR's own LUBM and weather programs, on made-up data, beside MeTeoR.

The programs are those in experiments/AAAI2022/programs of https://github.com/wdimmy/MeTeoR, and the environment
variable METEOR_PROGRAMS names that folder. The ratio is to MeTeoR's semi-naive mode, which is the faster one. That mode
misses answers, so they are compared with those of the naive mode, on a tenth of the data. The largest program has an
infinite model, so MeTeoR stops after enough rounds to settle the times compared.
"""

import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from typing import NamedTuple

from benchmarks.harness import PEERS, Bench, Contender, Missing, Row, installed, limette_run

SEMESTERS, DAYS = 30, 2000
ROUNDS = 25


def interval(random: Random, start: int, end: int) -> str:
    return f"[{start},{end}]" if start == end else f"{random.choice('[(')}{start},{end}{random.choice('])')}"


def university(random: Random, departments: int) -> Iterator[str]:
    for atom in (atom for number in range(departments) for atom in department(random, f"d{number}")):
        for _ in range(random.randint(1, 3)):
            start = random.randint(0, SEMESTERS - 1)
            yield f"a1:{atom}@{interval(random, start, min(SEMESTERS, start + random.randint(0, 12)))}\n"


def department(random: Random, name: str) -> Iterator[str]:
    staff, courses = [f"{name}f{n}" for n in range(6)], [f"{name}c{n}" for n in range(8)]
    yield from (f"Department({name})", f"subOrganizationOf({name},u0)", f"headOf({staff[0]},{name})")
    for course in courses:
        yield from (
            f"{random.choice(('Course', 'GraduateCourse'))}({course})",
            f"teacherOf({random.choice(staff)},{course})",
        )
    for person in staff:
        rank = random.choice(("FullProfessor", "AssociateProfessor", "AssistantProfessor", "Lecturer"))
        yield from (
            f"{rank}({person})",
            f"worksFor({person},{name})",
            f"doctoralDegreeFrom({person},u{random.randint(0, 9)})",
        )
    students = [f"{name}s{n}" for n in range(24)]
    for number, person in enumerate(students):
        yield from (f"memberOf({person},{name})", f"takesCourse({person},{random.choice(courses)})")
        yield f"{'UndergraduateStudent' if number % 3 else 'GraduateStudent'}({person})"
        if number % 3 == 0:
            yield from (
                f"advisor({person},{random.choice(staff)})",
                f"teachingAssistantOf({person},{random.choice(courses)})",
            )
    for paper in (f"{name}p{n}" for n in range(16)):
        yield f"Publication({paper})"
        yield from (f"publicationAuthor({paper},{random.choice(people)})" for people in (staff, students))


def weather(random: Random, stations: int) -> Iterator[str]:
    for station in (f"station{number}" for number in range(stations)):
        yield f"LocatedInState({station},state{random.randint(0, 49)})@[0,{DAYS}]\n"
        for name, pause, length in (("TempAbove24", 8, 12), ("TempAbove41", 30, 3), ("HeavyWindForce", 20, 3)):
            end = 0
            while (start := end + random.randint(1, pause)) < DAYS - length:
                end = start + random.randint(1, length)
                yield f"{name}({station})@({start},{end}]\n"


class Job(NamedTuple):
    program: str
    predicate: str
    facts: Callable[[Random, int], Iterator[str]]
    size: int
    """Departments or stations: so many that MeTeoR takes about half a minute."""
    last: int


JOBS = (
    Job("p1", "a1:ResearchAssistant", university, 1200, SEMESTERS),
    Job("p2", "a1:Lecturer", university, 900, SEMESTERS),
    Job("p3", "a1:FullProfessorCandidate", university, 300, SEMESTERS),
    Job("p", "a1:SmartStudent", university, 50, SEMESTERS),
    Job("w1", "HeatAffectedState", weather, 1600, DAYS),
    Job("w2", "HeavyWindAffectedState", weather, 2400, DAYS),
)


def sorted_lines(text: str) -> list[str]:
    return sorted(text.splitlines())


def run(bench: Bench) -> Iterator[Row]:
    installed("meteor-reasoner")
    if "METEOR_PROGRAMS" not in os.environ:
        raise Missing("needs METEOR_PROGRAMS, the folder of MeTeoR's programs")
    for job in JOBS:
        program = Path(os.environ["METEOR_PROGRAMS"], f"{job.program}.txt").resolve()
        facts = bench.scratch / "facts.txt"
        asked = ("--dialect", "datalogmtl", "--timeline", f"{job.predicate}(X)", "--during", f"0:{job.last}")
        ours = Contender("Limette", limette_run(program, facts, *asked, format="text"), sorted_lines)
        peer = [sys.executable, PEERS / "datalogmtl_meteor.py", program, facts]
        naive, seminaive = (
            Contender("MeTeoR", [*peer, mode, str(ROUNDS), str(job.last), job.predicate], sorted_lines)
            for mode in ("naive", "seminaive")
        )
        write(facts, job, bench.scale / 10)
        bench.compare(f"datalogmtl {job.program}", ours, naive)
        write(facts, job, bench.scale)
        cost, theirs = bench.measure(ours)[0], bench.measure(seminaive)[0]
        row = Row(f"datalogmtl {job.program}", cost.seconds / theirs.seconds, cost, seminaive.name, theirs)
        yield row.judged("ratio at most 0.1", row.ratio <= 0.1)


def write(path: Path, job: Job, scale: float) -> None:
    path.write_text("".join(job.facts(Random(0), max(1, round(job.size * scale)))))
