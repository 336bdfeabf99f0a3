"""The shell on a real terminal, and the sessions that it must get through both alone and on a cluster."""

import os
import re
import sys

import pexpect

PROGRAM = """
parent(ann, bob). parent(bob, cy).
grandparent(X, Z) :- parent(X, Y), parent(Y, Z).
count(N, N).
count(N, M) :- K is N + 1, count(K, M).
"""
PROMPT = "\x1b[?2004h"  # The editor is listening once it has turned bracketed paste on.


class Terminal:
    def __init__(self, folder, *arguments, prefix=(), environment=os.environ, is_dumb=False):
        (folder / "family.lim").write_text(PROGRAM)
        settings = {
            "TERM": "dumb" if is_dumb else "xterm",
            "NO_COLOR": "1",
            "LINES": "",  # Importing readline exports the size of the tests' own terminal.
            "COLUMNS": "",
            "XDG_STATE_HOME": str(folder / "state"),
            "PROMPT_TOOLKIT_NO_CPR": "1",
        }
        command = [*prefix, sys.executable, "-m", "limette_shell", "family.lim", *arguments]
        self.process = pexpect.spawn(
            command[0],
            command[1:],
            cwd=folder,
            env=environment | settings,
            encoding="utf-8",
            dimensions=(12, 100),
            timeout=90,
        )
        self.wait("?- " if is_dumb else PROMPT)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.close(force=True)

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


def wait_at_a_gate(terminal):
    terminal.type("dynamic parent/2.\r")
    assert "waiting for the gate" in terminal.type("event grandparent(ann, Z).\r")
    assert "delayed" in terminal.type("queue.\r")
    terminal.type("open always parent(_, _).\r")
    assert "Z = cy" in terminal.type("resume.\r")
