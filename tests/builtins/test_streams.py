"""Files as streams, and the operating system."""

import io
import os
import time
from pathlib import Path

import pytest

from limette import DataError


def test_output_goes_where_it_is_told(ask):
    assert ask("write(a), tell(f), write(b), telling(F), nl, told, write(c), telling(G), nl") == "ac\nF = f, G = output"
    assert Path("f").read_text() == "b\n"


def test_tell_empties_a_closed_file_and_append_does_not(ask):
    ask("tell(f), write(1), told, tell(f), write(2), tell(output), tell(f), write(3), told")
    ask("append(f), keyout(0'é), told")
    assert Path("f").read_text() == "23é"


def test_a_redirection_lasts_across_queries_and_is_flushed_at_the_end(ask):
    ask("tell(f)")
    assert ask("writeln(later)") == "yes"
    ask.engine.close()
    assert Path("f").read_text() == "later\n"


def test_send_writes_at_once_and_leaves_the_output_alone(ask):
    assert ask("send(f, 'a b'), send(output, x), nl") == "x\nyes"
    assert Path("f").read_text() == "a b"


def test_what_sendq_writes_reads_back(ask):
    goal = "sendq(f, 'A'(_X, _X)), sendq(f, +), sendl(f, [not, 'B']), see(f), read('A'(1, A)), read(B), read(C), seen"
    assert ask(goal) == "A = 1, B = (+), C = (not 'B')"


def test_terms_are_read_one_by_one(ask, write):
    write("f", "a. b(1.5,\n 'x. y'). % c.\n/* d.\n e. */ 0.5 | f.\n")
    assert ask("see(f), seeing(F), read(A), read(B), read(C), read(D), read(E), seen, seeing(G)") == (
        "F = f, A = a, B = b(1.5, 'x. y'), C = (0.5 | f), D = end_of_file, E = end_of_file, G = input"
    )


def test_reading_goes_on_after_a_syntax_error(ask, write):
    write("f", "a b. c. d")
    assert ask("see(f), catch(read(_), error(syntax_error(_), Where), true), read(X)") == "Where = read/1, X = c"
    assert "expected a full stop" in ask.error("read(_)")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_keyin_reads_characters(ask, write, encoding):
    write("f", "aλ🍋".encode(encoding))
    assert ask("see(f), keyin(A), keyin(B), keyin(C), keyin(D)") == "A = 97, B = 955, C = 127819, D = -1"


def test_other_encodings_are_not_misread(ask, write):
    write("f", "größe.".encode("latin-1"))
    assert ask.error("see(f), read(X)") == "read/1: f is not UTF-8 text"


def test_an_open_file_is_taken_up_where_it_was_left(ask, write):
    write("f", "1. 2."), write("g", "3.")
    assert (
        ask("see(f), read(A), see(g), read(B), see(f), read(C), seen, see(f), read(D)") == "A = 1, B = 3, C = 2, D = 1"
    )


def test_the_keyboard_is_read_after_a_prompt(ask, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("f(\nx).\nrest\n"))
    assert ask("read('name? ', X), keyin(C), nl") == "name? \nX = f(x), C = 10"


def test_files_that_cannot_be_used(ask):
    assert ask.error("see(missing)") == "see/1: there is no file missing"
    assert ask.error("tell('no/folder')") == "tell/1: there is no file 'no/folder'"
    assert ask.error("tell('.')") == "tell/1: cannot write .: is a directory"
    assert ask.error("see(F)", F="a\0b").startswith("see/1: expected a file name")
    assert ask.error("tell(1)") == "tell/1: expected an atom, found 1"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_an_error_and_the_screen_comes_back(ask):
    assert ask.error("tell('/dev/full'), write(a), told") == "told/0: cannot write /dev/full: no space left on device"
    assert ask("telling(F)") == "F = output"
    ask("tell('/dev/full'), write(a)")
    with pytest.raises(DataError, match="/dev/full: what was written has not all reached the file"):
        ask.engine.close()


def test_system_gives_the_status_and_keeps_the_order_of_output(ask):
    assert ask("writeln(a), system('echo b; exit 3', S), writeln(c)") == "a\nb\nc\nS = 3"
    assert ask('tell(f), writeln(unflushed), tell(output), system("cat f", S)') == "unflushed\nS = 0"


def test_cd_moves_one_engine_only(ask, session, write):
    write("sub/f", "inner.")
    here = Path.cwd()
    assert ask("cd(sub), see(f), read(X), system(ls, _), pwd, cd(D), D == Sub", Sub=str(here / "sub")).startswith(
        f"f\n{here / 'sub'}\nX = inner"
    )
    assert Path.cwd() == here
    assert session()("pwd") == f"{here}\nyes"
    assert ask.error("cd(nowhere)") == "cd/1: there is no directory nowhere"


def test_limpath_reaches_commands_but_not_the_process(ask):
    assert ask("limpath(Old), limpath('a:b'), limpath(New), system('echo $LIMPATH', 0)") == "a:b\nOld = '', New = 'a:b'"
    assert "LIMPATH" not in os.environ


def test_arguments(session):
    ask = session(arguments=["prog.lim", "-n5", "-r2.5", "-sword", "more"])
    assert ask("argument(L)") == "L = ['prog.lim', more]"
    assert ask("argument(integer, n, N), argument(float, n, F), argument(symbol, s, S)") == "N = 5, F = 5.0, S = word"
    assert ask("argument(integer, x, X)") == "no"
    assert ask.error("argument(integer, r, X)") == "argument/3: expected an integer, found '2.5'"


def test_a_time_limit_ends_a_sleep(session):
    answers = session(timeout=0.01).engine.query("sleep(3600)")
    assert list(answers) == []
    assert "time limit" in answers.incomplete


def test_sleep_lasts(ask):
    began = time.monotonic()
    ask("sleep(0.12)")
    assert time.monotonic() - began >= 0.12


def test_limette_tells_about_itself(ask):
    ask.engine.load_text("p(1). p(2). q :- p(_).")
    assert ask("version").startswith("limette 0.")
    assert "Karl H. Schäfer" in ask("author")
    assert ask("gc") == "yes"
    table = dict(line.rsplit("  ", 1) for line in ask("statistics").splitlines()[:4])
    assert {label.strip(): int(value) for label, value in table.items()} == {
        "modules": 1,
        "predicates": 2,
        "rules": 1,
        "facts in columns": 2,
    }


def test_every_setting_is_shown_as_set_takes_it(ask):
    shown = ask("get")
    for line in shown.splitlines()[:-1]:
        assert ask("set({}, {})".format(*line.split(" = "))) == "yes"
    assert "defcheck = on" in shown
    assert ask("get") == shown


@pytest.mark.xdist_group("ray")
def test_files_keep_their_order_under_workers(ray_engine, ray_output, write):
    list(ray_engine.query("tell(f), ( between(1, 5, X), write(X), fail ; true )"))
    list(ray_engine.query("between(6, 9, X), write(X)"))
    list(ray_engine.query("told"))
    assert Path("f").read_text() == "123456789"
