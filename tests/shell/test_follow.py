import json
import os
import signal
import subprocess
import time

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


UNPAID = "run unpaid.lim --timeline 'unpaid(O)' --follow"


@pytest.fixture
def orders(limette):
    limette.write("unpaid.lim", "always (unpaid(O) :- -5 ? order(O), not -5:0 ? pay(O)).")
    return limette


def test_named_pipes_may_be_opened_in_any_order_and_the_slowest_decides(orders):
    for name in "order", "pay":
        os.mkfifo(orders.folder / name)
    with orders.start(f"{UNPAID} --tail order=order --tail pay=pay") as process:
        with (orders.folder / "pay").open("w", 1) as pay, (orders.folder / "order").open("w", 1) as order:
            order.write("time,o\n1,a\n2,b\n4,c\n30\n")
            pay.write('{"time": 3, "o": "a"}\n{"time": 8}\n')
            assert process.stdout.readline() == "7:7 ! unpaid(b).\n"
            pay.write('{"time": 9, "o": "c"}\n')
        assert process.communicate(timeout=30) == ("", "")
    assert process.returncode == 0


def test_a_file_is_followed_as_it_grows_and_when_it_is_replaced(orders):
    orders.write("order.csv", "time,o\n1,a\n2,b\n10,")
    with orders.start(f"{UNPAID} pay=- --tail order.csv", stdin=subprocess.PIPE) as process:
        process.stdin.close()
        assert process.stdout.readline() == "6:6 ! unpaid(a).\n"
        with (orders.folder / "order.csv").open("a") as file:
            file.write("c\n")
        assert process.stdout.readline() == "7:7 ! unpaid(b).\n"
        orders.write("new.csv", "o,time\nd,20\n")
        (orders.folder / "new.csv").replace(orders.folder / "order.csv")
        assert process.stdout.readline() == "15:15 ! unpaid(c).\n"
        process.send_signal(signal.SIGINT)
        assert (process.stdout.read(), process.stderr.read()) == ("", "interrupted\n")
    assert process.returncode == 130


def test_with_the_wall_clock_silence_raises_an_alarm(limette):
    limette.write("quiet.lim", "always (quiet(S) :- -2s ? ping(S), not -1s:0 ? ping(S)).")
    now = int(time.time())
    limette.write("ping.csv", f"time,s\n{time.strftime('%FT%TZ', time.gmtime(now))},a\n")
    arguments = "run quiet.lim --tail ping.csv --tick 1s --timeline 'quiet(S)' --follow --clock --max-answers 1"
    assert limette(arguments) == (f"{now + 2}:{now + 2} ! quiet(a).\n", "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run rules.lim --timeline 'hot(S)' --follow", "NAME=-"),
        ("run rules.lim temp=- --timeline 'hot(S)' --lateness 2", "--lateness is for --follow"),
        ("run rules.lim --timeline 'hot(S)' --tail temp=t.csv", "--tail is for --follow"),
        (f"{FOLLOW} --tail temp=t.csv", "two streams are called temp"),
        (f"{FOLLOW} --tail more=t.parquet", "lines of CSV"),
        (f"{FOLLOW} --clock", "--clock needs a tick"),
        (f"{FOLLOW} --lateness 5min", "needs a tick"),
        (f"{FOLLOW} --dates --format csv", "--dates is for text"),
        (f"{FOLLOW} -o out.parquet", "line by line"),
    ],
)
def test_options_that_do_not_fit_are_refused(limette, arguments, message):
    assert message in limette(arguments, status=2)[1]
