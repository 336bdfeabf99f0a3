"""What LogPro's transcripts cannot show: files, input, the trace, the terminal, and calls from other languages."""

import io
import os
import sys

import pexpect
import pytest

from limette import Engine, GoalError, LimetteError, ParseError, Struct
from limette.strings import String

FAMILY = "parent(ann, bob). parent(bob, cy).\ngrandparent(X, Z) :- parent(X, Y), parent(Y, Z).\n"


def engine_with(text, **options):
    engine = Engine(**options)
    engine.load_text(text, dialect="logpro")
    return engine


def bindings(engine, goal, **parameters):
    return [answer.bindings for answer in engine.query(goal, **parameters)]


def test_answers_and_parameters_are_python_values():
    engine = engine_with(FAMILY)
    assert bindings(engine, "grandparent(X, Y)", X="ann") == [{"X": "ann", "Y": "cy"}]
    assert bindings(engine, "functor(T, Op, 1:nil)", Op=String("f")) == [{"T": Struct("f", (1,)), "Op": String("f")}]


def test_use_reads_a_file_once_beside_its_user_and_prefers_the_extension(tmp_path):
    (tmp_path / "main.lp").write_text('#use lib\n#use "lib"\n#use plain\nmain(X, Y) :- X is Y.\n')
    (tmp_path / "lib.lp").write_text("#use main\n#infix3 is\nshow(loaded)?\nX is Y :- plain(X, Y).\n")
    (tmp_path / "lib").write_text("not LogPro")
    (tmp_path / "plain").write_text("plain(1, 2).\n")
    engine = Engine(output=(output := io.StringIO()))
    engine.load(tmp_path / "main.lp")
    assert (bindings(engine, "main(A, B)"), output.getvalue()) == ([{"A": 1, "B": 2}], "loaded\n")


def test_a_file_with_a_mistake_can_be_used_again(tmp_path):
    (path := tmp_path / "lib.lp").write_text("\np(1) q.\n")
    engine = Engine()
    with pytest.raises(ParseError, match=r"lib\.lp:2:6: "):
        engine.load_text(f'#use "{path}"', dialect="logpro")
    path.write_text("p(1).\n")
    engine.load_text(f'#use "{path}"', dialect="logpro")
    assert bindings(engine, "p(X)") == [{"X": 1}]


def test_a_safe_engine_has_the_mapping_but_no_files(tmp_path):
    (path := tmp_path / "lib.lp").write_text("p(1).\n")
    engine = engine_with("#count on", safe=True)
    assert bindings(engine, "map_Add(k, 1), map_Lookup(k, V)") == [{"V": 1}]
    with pytest.raises(LimetteError, match="safe"):
        engine.load_text(f'#use "{path}"', dialect="logpro")


def test_an_error_names_the_goal_and_its_place():
    with pytest.raises(GoalError, match=r"<text>:2:3: .*sum\(a, 1, V\.1\)"):
        bindings(engine_with("next(X, Y) :-\n  sum(X, 1, Y)."), "next(a, Y)")


def test_read_gives_each_line_and_then_an_error(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("one\n\n"))
    engine = engine_with("")
    assert bindings(engine, "read(A), read(B)") == [{"A": String("one"), "B": String("")}]
    with pytest.raises(GoalError, match="no more input"):
        bindings(engine, "read(A)")


def test_the_trace_shows_each_match_at_its_depth(capsys):
    engine = engine_with(f"{FAMILY}#trace on")
    assert bindings(engine, "grandparent(A, cy)") == [{"A": "ann"}]
    assert capsys.readouterr().err.splitlines() == [
        ":: 1 grandparent(A, cy) :- parent(A, V.1), parent(V.1, cy).",
        ":: 2 parent(ann, bob) :- .",
        ":: 2 parent(bob, cy) :- .",
        ":: 2 parent(bob, cy) :- .",
    ]
    engine.load_text("#trace all", dialect="logpro")
    bindings(engine, "grandparent(cy, ann)")
    assert capsys.readouterr().err.splitlines()[1:] == [":: X = cy Z = ann Y = V.1"]
    engine.load_text("#trace off", dialect="logpro")
    assert bindings(engine, "grandparent(ann, cy)") == [{}]
    assert capsys.readouterr().err == ""


def test_a_limette_rule_calls_logpro_at_any_instant():
    engine = engine_with(f"{FAMILY}same(X, X).")
    engine.load_text("3:4 ! visits(ann). always (glad(Z) :- visits(X), logpro::grandparent(X, Z)).")
    assert [(answer["Z"], answer.start, answer.end) for answer in engine.timeline("glad(Z)")] == [("cy", 3, 4)]
    assert bindings(engine, "logpro::same(X, f(X))") == []
    assert bindings(engine, "logpro::sum(1, X, 3)") == [{"X": 2}]


def test_tables_are_facts_for_logpro_too():
    engine = engine_with("big(X) :- size(X, N), N > 1.\nsize(c, 3).")
    engine.add_facts("size", [("a", 1), ("b", 2)])
    assert bindings(engine, "big(X)") == [{"X": "c"}, {"X": "b"}]


def test_long_lists_are_read_unified_and_written():
    engine = engine_with(f"long({'1:' * 20_000}nil).\nsame(X, X).", output=(output := io.StringIO()))
    assert len(bindings(engine, "long(L), same(L, M), toString(M, S), write(M)")) == 1
    assert output.getvalue() == "1 : " * 20_000 + "nil"


def test_the_prompts_of_the_shell(tmp_path):
    (tmp_path / "family.lp").write_text(FAMILY)
    settings = {"TERM": "xterm", "NO_COLOR": "1", "XDG_STATE_HOME": str(tmp_path), "PROMPT_TOOLKIT_NO_CPR": "1"}
    words, listening = ["-m", "limette_shell", "family.lp"], "\x1b[?2004h"
    with pexpect.spawn(sys.executable, words, cwd=tmp_path, env=os.environ | settings, encoding="utf-8") as shell:
        for keys, *expected in [
            ("", listening, "--"),
            ("parent(cy,\r", ">>"),
            ("di).\r", listening),
            ("parent(X, Y)?\r", "Y = bob X = ann ? "),
            ("\r", "Y = cy X = bob ? "),
            ("\r", "Y = di X = cy ? "),
            (".\r", listening),
            ("#trace on\r", listening),
            (":- grandparent(ann, Z).\r", ":: 1 grandparent(ann, Z)", ">> "),
            ("\r", ":: 2 parent(ann, bob)", ">> "),
            (".\r", listening),
            ("\x04", pexpect.EOF),
        ]:
            shell.send(keys)
            for text in expected:
                shell.expect_exact(text)


def test_proofs_are_in_logpros_notation():
    engine = engine_with(f"{FAMILY}X <~ Y :- grandparent(Y, X).")
    assert "cy <~ ann  (0:0, degree 1)  rule <text>:3" in str(next(engine.query("X <~ Y")).proof)
    assert "parent(cy, V.1)  (0:0, fails)" in str(engine.whynot("X <~ bob"))
