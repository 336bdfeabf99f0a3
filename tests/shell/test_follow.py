import json
import subprocess

import pytest

RULES = """
always (hot(S) :- temp(S, T), T > 30).
always (alarm(S, now) :- -1:0 ! hot(S)).
always (alarm(S, soon) :- temp(S, _), not hot(S), 1:2 ? hot(S)).
"""
FOLLOW = "run rules.lim temp=- --timeline 'alarm(S, K)' --follow"


@pytest.fixture
def limette(limette):
    limette.write("rules.lim", RULES)
    return limette


def piped(limette, arguments, text, status=0):
    limette.write("input", text)
    with (limette.folder / "input").open() as file:
        return limette(arguments, status, stdin=file)


def test_each_piece_is_written_as_soon_as_it_is_decided(limette):
    with limette.start(FOLLOW, stdin=subprocess.PIPE) as process:

        def send(text):
            process.stdin.write(text)
            process.stdin.flush()

        send("time,s,t\n1,a,20\n2,a,35\n3,a,35\n4,a,35\n")
        assert [process.stdout.readline() for _ in "12"] == ["3:3 ! alarm(a, now).\n", "1:1 ! alarm(a, soon).\n"]
        send("5,a,35\n")
        assert process.stdout.readline() == "4:4 ! alarm(a, now).\n"
        assert process.communicate("6,a,10\n", timeout=30) == ("5:5 ! alarm(a, now).\n", "")
    assert process.returncode == 0


def test_json_lines_in_and_csv_out(limette):
    rows = "".join(json.dumps({"time": t, "s": "a", "t": 35}) + "\n" for t in range(3))
    assert piped(limette, f"{FOLLOW} --format csv", rows) == (
        "S,K,start,end,degree\na,now,1,1,1.0\na,now,2,2,1.0\n",
        "",
    )


def test_late_rows_are_left_out_unless_allowed(limette):
    rows = "time,s,t\n1,a,35\n3,a,35\n2,a,35\n"
    output, errors = piped(limette, FOLLOW, rows)
    assert output == "" and "too late" in errors and "--lateness" in errors
    assert piped(limette, f"{FOLLOW} --lateness 1", rows) == ("2:3 ! alarm(a, now).\n", "")


def test_standard_input_is_a_table_without_follow_too(limette):
    arguments = FOLLOW.removesuffix(" --follow")
    assert piped(limette, arguments, "time,s,t\n2,a,35\n1,a,35\n") == ("2:2 ! alarm(a, now).\n", "")


def test_a_bad_row_is_reported_with_its_line_in_the_stream(limette):
    with limette.start(FOLLOW, stdin=subprocess.PIPE) as process:
        process.stdin.write("time,s,t\n1,a,35\n2,a,35\n3,a,35\n")
        process.stdin.flush()
        assert process.stdout.readline() == "2:2 ! alarm(a, now).\n"
        assert "<stdin>:6:" in process.communicate("4,a,35\n4.5,a,35\n", timeout=30)[1]
    assert process.returncode == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run rules.lim --timeline 'hot(S)' --follow", "NAME=-"),
        ("run rules.lim temp=- --timeline 'hot(S)' --lateness 2", "--lateness is for --follow"),
        (f"{FOLLOW} -o out.parquet", "line by line"),
    ],
)
def test_options_that_do_not_fit_are_refused(limette, arguments, message):
    assert message in limette(arguments, status=2)[1]
