"""The shell on a real terminal."""

import re
from contextlib import ExitStack

import pytest

from terminals import Terminal, step_through, suspend_and_resume, wait_at_a_gate


@pytest.fixture
def open_terminal(tmp_path):
    with ExitStack() as stack:
        yield lambda: stack.enter_context(Terminal(tmp_path))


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


def test_gates(open_terminal):
    wait_at_a_gate(open_terminal())


def test_a_dialect_has_its_own_prompts_even_on_a_dumb_terminal(tmp_path):
    (tmp_path / "pets.lp").write_text("pet(cat) :- .\npet(dog) :- .\n")
    with Terminal(tmp_path, is_dumb=True) as terminal:
        terminal.type("load('pets.lp').\r", "-- ")
        terminal.type("pet(X)\r", ">> ")
        terminal.type("?\r", "X = cat ? ")
        terminal.type("\r", "X = dog ? ")
        terminal.type(".\r", "-- ")
        terminal.leave()
