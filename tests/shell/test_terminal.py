"""The shell on a real terminal."""

import os
import re
import sys

import pexpect
import pytest

PROGRAM = """
parent(ann, bob). parent(bob, cy).
grandparent(X, Z) :- parent(X, Y), parent(Y, Z).
count(N, N).
count(N, M) :- K is N + 1, count(K, M).
"""
PROMPT = "\x1b[?2004h"  # The editor is listening once it has turned bracketed paste on.


class Terminal:
    def __init__(self, folder, *arguments):
        (folder / "family.lim").write_text(PROGRAM)
        settings = {"TERM": "xterm", "NO_COLOR": "1", "XDG_STATE_HOME": str(folder), "PROMPT_TOOLKIT_NO_CPR": "1"}
        self.process = pexpect.spawn(
            sys.executable,
            ["-m", "limette_shell", "family.lim", *arguments],
            cwd=folder,
            env=os.environ | settings,
            encoding="utf-8",
            dimensions=(12, 100),
            timeout=30,
        )
        self.wait()

    def wait(self, text=PROMPT):
        """What has been written before the text, without control sequences."""
        self.process.expect_exact(text)
        return re.sub(r"\x1b\[[?\d;]*[a-zA-Z]|\r", "", self.process.before)

    def type(self, keys, until=PROMPT):
        self.process.send(keys)
        return self.wait(until)

    def leave(self):
        self.type("\x04", pexpect.EOF)
        self.process.close()
        assert self.process.exitstatus == 0


@pytest.fixture
def open_terminal(tmp_path):
    terminals = []

    def start(*arguments):
        terminals.append(Terminal(tmp_path, *arguments))
        return terminals[-1]

    yield start
    for terminal in terminals:
        terminal.process.close(force=True)


def suspend_and_resume(terminal):
    terminal.type("set(stop, +i).\r")
    terminal.type("count(0, N), N mod 2000000 =:= 0.\r", "N = 0")
    seen = terminal.type("\x03")
    assert "query 1 is suspended" in seen
    assert "ready (interrupted)" in terminal.type("history.\r")
    assert "Z = cy" in terminal.type("grandparent(ann, Z).\r")
    assert "is empty" not in terminal.type("queue(1).\r")
    following = (len(re.findall(r"N = \d+", seen)) + 1) * 2000000
    assert not re.search(r"N = \d", terminal.type("resume.\r", f"N = {following}\r"))
    terminal.type("\x03")


def step_through(terminal):
    terminal.type("spy(grandparent, 2).\r")
    assert "call grandparent(ann, " in terminal.type("grandparent(ann, Z).\r", "creep")
    assert "call parent(ann, " in terminal.type("\r", "creep")
    assert "exit parent(ann, bob)  (0:0, degree 1)" in terminal.type("s", "creep")
    assert "exit grandparent(ann, cy)" in terminal.type("l", "creep")
    assert "aborted" in terminal.type("a")


def test_editing_completion_and_history(open_terminal):
    terminal = open_terminal()
    terminal.type("grandp\t", "arent")
    assert "Z = cy" in terminal.type("(ann,\rZ).\r")
    terminal.type("X = 1, load('fam\t", "ily.lim'")
    terminal.type("\x03")
    terminal.leave()

    terminal = open_terminal()
    terminal.type("\x1b[A", "grandparent(ann,")
    assert "Z = cy" in terminal.type("\r")
    terminal.type("rl(off).\r", "\x1b[?2004l")
    terminal.wait("?- ")
    terminal.type("grandparent(X,\r", "|  ")
    assert "X = ann" in terminal.type("cy), !.\r", "?- ")
    terminal.leave()


def test_answers_come_one_at_a_time_and_a_page_at_a_time(open_terminal):
    terminal = open_terminal()
    assert "N = 0" in terminal.type("count(0, N).\r", "more?")
    assert "N = 1" in terminal.type(" ", "more?")
    assert re.findall(r"N = (\d+)", terminal.type("a", "-- more --")) == [str(n) for n in range(2, 12)]
    assert "suspended" in terminal.type("q")
    assert "N = 12" in terminal.type("resume.\r", "more?")
    terminal.type("k")
    assert "no query in the history" in terminal.type("resume.\r")


def test_ctrl_c_suspends_a_query_and_loses_nothing(open_terminal):
    suspend_and_resume(open_terminal())


def test_a_second_ctrl_c_ends_a_builtin_that_blocks(open_terminal):
    terminal = open_terminal()
    terminal.type("N is 617 * 2, writeln(N), read(X).\r", "1234")
    terminal.type("\x03", "^C")
    assert "interrupted" in terminal.type("\x03")
    assert "Z = cy" in terminal.type("grandparent(ann, Z).\r")


def test_the_debugger(open_terminal):
    step_through(open_terminal())
