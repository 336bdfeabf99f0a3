"""`limette run`, as a user's shell would start it."""

import json
import os
import resource
import signal
from pathlib import Path

import pexpect
import pyarrow.parquet as pq
import pytest

PROGRAM = """
-9:-2 ! p(a).
0.5 | 0:+i ! p(a).
0.25 | 2:3 ! p('B c').
count(N, N).
count(N, M) :- K is N + 1, count(K, M).
spin :- spin(0).
spin(N) :- M is N + 1, spin(M).
grow(L) :- grow([x|L]), L = [_|_].
"""
TIMELINE = "0.25 | 2:3 ! p('B c').\n-9:-2 ! p(a).\n0.5 | 0:+i ! p(a).\n"


@pytest.fixture(autouse=True)
def program(limette):
    limette.write("p.lim", PROGRAM)


@pytest.mark.parametrize("name", ["p.lim", "p.csv", "p.jsonl.gz", "p.parquet"])
def test_a_timeline_loads_back(limette, name):
    (limette.folder / "out").mkdir()
    assert limette(f"run p.lim --timeline 'p(X)' -o out/{name}") == ("", "")
    assert limette(f"run out/{name} --timeline 'p(X)'") == (TIMELINE, "")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--during -5:1", "-5:-2 ! p(a).\n0.5 | 0:1 ! p(a).\n"),
        ("--during -i:-8", "-9:-8 ! p(a).\n"),
        ("--during=-5:-3", "-5:-3 ! p(a).\n"),
        ("--during 7:+i", "0.5 | 7:+i ! p(a).\n"),
        ("--during -3", "-3:-3 ! p(a).\n"),
        ("--min-degree 0.75", "-9:-2 ! p(a).\n"),
        ("--min-degree 0", TIMELINE),
        ("--max-answers 2", "0.25 | 2:3 ! p('B c').\n-9:-2 ! p(a).\n"),
    ],
)
def test_restricted_timelines(limette, options, expected):
    assert limette(f"run --timeline 'p(X)' {options} p.lim")[0] == expected


def test_during_takes_dates(limette):
    limette.write("on.csv", "start,end\n1970-01-01,1970-01-09\n")
    limette.write("on.lim", "?- input(on, [tick('1h')]).")
    command = "run on.lim on.csv --timeline on --during"
    assert limette(f"{command} 1970-01-01T06:00:1970-01-02")[0] == "6:47 ! on.\n"
    assert limette(f"{command} 1970-01-08T01:00+01:00:+i")[0] == "168:192 ! on.\n"
    assert limette(f"{command} 1970-01-02")[0] == "24:47 ! on.\n"


def test_queries(limette):
    assert limette("run p.lim --query 'count(1, N)' --max-answers 2") == ("N = 1\nN = 2\n", "")
    assert limette("run p.lim --query '-3?p(X)' --format csv")[0].startswith("X,start,end,degree\na,")
    assert limette("run --query 'X is 1 + 1'") == ("X = 2\n", "")
    assert limette("run p.lim --query 'p(z)' --format jsonl") == ("", "")


def test_inline_queries_see_tables_and_keep_their_own_lines(limette):
    limette.write("q.lim", ":- write(hello).\n?- size(X, N), N > 1.\n?- size(z, _).\n")
    limette.write("data.txt", "name,n\na,1\nb,2\n")
    assert limette("run q.lim size=data.txt") == ("hello\nX = b, N = 2\nno\n", "")
    assert limette("run q.lim size=data.txt --query 'size(a, 1)'") == ("hello\nyes\n", "")


def test_a_silent_inline_query_that_meets_a_limit_makes_the_job_incomplete(limette):
    limette.write("q.lim", "?- repeat, fail.\n")
    output, errors = limette("run q.lim --query true --timeout 0.05", status=3)
    assert (output, errors) == ("yes\n", "incomplete: q.lim:1:1: the search met the time limit of 0.05 s\n")


def test_a_batch_job_imports_nothing_heavy(limette):
    _, errors = limette("run p.lim --query true", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in errors.splitlines()}
    assert "limette.queries.run" in imported
    assert not imported & {"limette_shell.interactive", "matplotlib", "prompt_toolkit", "pyarrow", "ray", "rich"}


def test_warnings_and_statistics_stay_out_of_the_answers(limette):
    limette.write("t.csv", "x,y\na,1\nb,\n")
    output, errors = limette("run t.csv --query 't(X, Y)' --format jsonl --stats")
    assert json.loads(output)["bindings"] == {"X": "a", "Y": 1}
    assert errors.startswith("warning: t.csv: 1 of 2 rows gives no fact")
    assert " inferences in " in errors


def test_output_is_utf8_in_any_locale(limette):
    limette.write("t.csv", "x\nZürich\n")
    ascii_locale = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "Zürich" in limette("run t.csv --query 't(X)'", env=ascii_locale)[0]
    assert limette("run t.csv --query \"t('Zürich')\"", env=ascii_locale)[0] == "yes\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("p.lim --query p", "--query is an option of `limette run`"),
        ("rnu p.lim", "did you mean run?"),
        ("p=-", "is for `limette run`"),
        ("run", "nothing to run"),
        ("run p.lim --qeury p", "did you mean --query?"),
        ("run p.lim --query", "expected one argument"),
        ("run p.lim --query p --query q", "given twice"),
        ("run p.lim --query p --timeline p", "not both"),
        ("run p.lim --query p --during 1:2", "needs --timeline"),
        ("run p.lim --timeline p --during 3:1", "starts after it ends"),
        ("run p.lim --timeline p --during soon", "expects A:B"),
        ("run p.lim --timeline p --during 2024-01-01:", "only if an input has a tick"),
        ("run p.lim --timeline p --min-degree 2", "a degree from 0 to 1"),
        ("run p.lim -j 0", "a whole number from 1"),
        ("run p.lim --timeout nan", "a positive number"),
        ("run p.lim --max-memory lots", "a size such as"),
        ("run p.lim --format xml", "invalid choice"),
        ("run p.lim --format csv", "needs --query or --timeline"),
        ("run p.lim --set distribute", "NAME=VALUE"),
        ("run p.lim --set colour=blue", "colour"),
        ("run p.lim --dialect cobol", "cobol"),
        ("run p.lim --lattice l.pl", "no program is in a dialect that takes --lattice"),
        ("run q=p.lim", "is a program"),
        ("run p.lim --timeline p -o ./p.lim", "would overwrite the input"),
    ],
)
def test_usage_errors(limette, arguments, message):
    output, errors = limette(arguments, status=2)
    assert output == ""
    assert message in errors


def test_help_and_version(limette):
    assert "--timeline GOAL" in limette("run --help")[0]
    assert limette("--version")[0].startswith("limette 0.")
    assert limette("run --version") == limette("--version")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gone.lim", "gone.lim: cannot read the file"),
        ("gone.csv", "gone.csv: cannot read the file"),
        ("bad.lim", "bad.lim:2:"),
        ("bad.csv --timeline bad", "bad.csv:2: 2.0 in column degree"),
        ("p.lim --query 'p(X'", "^"),
        ("p.lim --query 'count(1, N), (N < 3 ; throw(oops))'", "oops"),
    ],
)
def test_errors_leave_an_older_file_alone(limette, arguments, message):
    limette.write("bad.lim", "a.\nb c.\n")
    limette.write("bad.csv", "degree\n2\n")
    limette.write("out.txt", "old")
    assert message in limette(f"run {arguments} -o out.txt", status=1)[1]
    assert (limette.folder / "out.txt").read_text() == "old"
    assert not list(limette.folder.glob(".out*"))


def test_limits_keep_the_answers_so_far(limette):
    output, errors = limette("run p.lim --query 'X = 1 ; spin' --timeout 0.2 -o out.parquet", status=3)
    assert (output, errors[:12]) == ("", "incomplete: ")
    assert pq.read_table(limette.folder / "out.parquet")["X"].to_pylist() == [1]
    output, errors = limette("run p.lim --query 'grow([])' --max-memory 64M", status=3)
    assert output == "not decided\n"
    assert "memory" in errors


def test_a_program_can_quit(limette):
    limette.write("q.lim", "?- true.\n?- quit.\n?- fail.\n")
    assert limette("run q.lim") == ("yes\n", "")


def test_answers_come_at_once_and_an_interrupt_ends_the_search(limette):
    with limette.start("run p.lim --query 'X = 1 ; spin' --timeout 50") as process:
        assert process.stdout.readline() == "X = 1\n"
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stderr.read()) == (130, "interrupted\n")


@pytest.mark.parametrize("goal", ["count(1, N)", "count(1, N), write(N), nl, fail"])
def test_a_closed_pipe_ends_the_job_quietly(limette, goal):
    with limette.start(f"run p.lim --query '{goal}' --timeout 50") as process:
        assert process.stdout.readline().endswith("1\n")
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (141, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("options", ["", "--format parquet", "-o /dev/full", "-o /dev/full --format parquet"])
def test_a_full_disk(limette, options):
    with Path("/dev/full").open("w") as full:
        errors = limette(f"run p.lim --timeline 'p(X)' {options}", status=1, stdout=full)[1]
    assert errors.endswith("no space left on device\n")
    assert errors.count("\n") == 1


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_that_only_partly_fits(limette, unbuffered):
    with (limette.folder / "out.txt").open("w") as output:
        errors = limette(
            "run p.lim --timeline 'p(a)'",
            status=1,
            stdout=output,
            env={**os.environ, "PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10)),
        )[1]
    assert errors == "error: cannot write the output: file too large\n"


def test_a_long_job_shows_progress_on_a_terminal_only(limette):
    command, *words = limette.words("run p.lim --query 'X = 1 ; spin' --timeout 50")
    environment = {**os.environ, "TERM": "xterm"}
    with pexpect.spawn(command, words, cwd=limette.folder, env=environment, encoding="utf-8") as terminal:
        terminal.expect_exact("X = 1\r\n")
        terminal.expect(r"[1-9][\d,]* inferences, 1 answer")
        terminal.sendintr()
        terminal.expect_exact("interrupted")
        assert "\x1b[?25h" in terminal.before  # The cursor is back.
        terminal.expect(pexpect.EOF)
    assert terminal.exitstatus == 130
    assert limette("run p.lim --query spin --timeout 1", status=3)[1].count("\n") == 1


def test_plot(limette):
    assert limette("run p.lim --timeline 'p(X)' --plot p.png") == limette("run p.lim --timeline 'p(X)'")
    assert (limette.folder / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "no folder" in limette("run p.lim --timeline 'p(X)' --plot absent/p.png", status=2)[1]
    assert "must end in .png" in limette("run p.lim --timeline 'p(X)' --plot p.lim", status=2)[1]
    assert "needs --timeline" in limette("run p.lim --query 'p(X)' --plot p.png", status=2)[1]
