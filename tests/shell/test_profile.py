"""`--profile` and the shell's `profile` show which line to look at."""

import re
import subprocess
from io import StringIO

import pytest

from limette import Engine
from limette.program.profile import Profile
from transcripts import read_corpus

RULES = """?- default(always).
gap(X, U, D) :- D is abs(X - U).
near(A, B) :-
    pos(A, X), pos(B, U), A < B, gap(X, U, D), D < 2.
crowded(A) :- near(A, _), -1:0 ! pos(A, _).
"""


@pytest.fixture
def job(limette):
    limette.write("near.lim", RULES)
    limette.write("pos.csv", "time,id,x\n" + "".join(f"{t},{n},{n}\n" for t in range(2) for n in range(200)))
    return limette


def test_the_report_has_the_rules_and_how_they_ran(job):
    output, report = job("run near.lim pos.csv --timeline 'near(A, B)' --profile")
    assert output == job("run near.lim pos.csv --timeline 'near(A, B)'")[0]
    assert re.search(r"\d\.\d{3} +\d+% +1 +398  near.lim:3  near/2\n", report)
    assert re.search(r" 1 +400  pos\(A, X\) +all rows\n +400 +[\d,]+  pos\(B, U\) +range index on U\n", report)
    assert re.search(r"D is abs\(X-U\) +from near.lim:2  gap/3\n", report)


def test_without_the_planner_it_shows_the_cross_product(job):
    report = job("run near.lim pos.csv --timeline 'crowded(A)' --profile --set planner=off")[1]
    assert re.search(r" 400 +80,000  pos\(B, U\) +all rows\n", report)
    assert re.search(r" 39,800 +39,800  near.lim:2  gap/3\n", report)


def test_a_job_that_meets_its_time_limit_is_reported_too(limette):
    limette.write("loop.lim", "spin :- between(1, +i, X), X < 0.\n")
    assert "loop.lim:1  spin/0" in limette("run loop.lim --query spin --profile --timeout 0.2", status=3)[1]


def test_the_shells_command(job):
    with job.start("near.lim pos.csv", stdin=subprocess.PIPE) as shell:
        output = shell.communicate("profile crowded(A) during 1:1.\nnear(0, B).\n", timeout=60)[0]
    assert output.startswith("199 answers\n")
    assert "near.lim:5  crowded/1" in output
    assert output.endswith("B = 1\n")


@pytest.mark.parametrize("transcript", list(read_corpus())[::7], ids=lambda transcript: transcript.name)
def test_meters_change_no_answer(transcript):
    engine = Engine(output=(output := StringIO()))
    with Profile(engine._program) as profile:
        assert transcript.replay(engine, output) == transcript.text
    assert list(profile.report())
