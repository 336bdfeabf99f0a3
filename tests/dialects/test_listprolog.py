"""What List Prolog's transcripts cannot show: `interpret`, files, input, and calls from other languages."""

import io

import pytest

from limette import Engine, GoalError, LimetteError, ProgramError, UsageError
from limette.dialects.listprolog import Atom, interpret
from limette.results.formats import lines
from limette.strings import String

A, B, C = ["v", "a"], ["v", "b"], ["v", "c"]
ADD = [[["n", "add"], [A, B, C], ":-", [[["n", "+"], [A, B, C]]]]]


def engine_with(text, **options):
    engine = Engine(**options)
    engine.load_text(text, dialect="listprolog")
    return engine


@pytest.mark.parametrize(
    ("query", "results"),
    [
        ([["n", "add"], [1, 1, C]], [[[C, 2]]]),
        ([["n", "add"], [1, 1, 2]], [[]]),
        ([["n", "add"], [1, 1, 3]], []),
        ([["n", "member"], [A, [1, "two", [-3.5]]]], [[[A, 1]], [[A, "two"]], [[A, [-3.5]]]]),
        ([["n", "stringconcat"], ['"]].\n', "\\'é", A]], [[[A, "\"]].\n\\'é"]]]),
        ([["n", "append"], [[1], A, B]], [[[B, [1, "|", A]]]]),
        ([["n", "atom"], ["a"]], []),
        ([["n", "atom"], [Atom("A b")]], [[]]),
        ([["n", "->"], [[["n", "=\\="], [1, 2]], [["n", "="], [A, ["n", "-"]]]]], [[[A, ["n", "-"]]]]),
        ([["n", "call"], [["lang", "same"], "same", [["n", "p"], [A]], [[["n", "p"], [7]]]]], [[[A, 7]]]),
    ],
)
def test_interpret(query, results):
    assert interpret("off", query, ADD) == results


def test_interpret_tells_atoms_from_strings():
    [[[_, atom], [_, string]]] = interpret("off", [[["n", "atom_string"], [A, "x"]], [["n", "="], [B, "x"]]], [])
    assert (type(atom), type(string)) == (Atom, str)


def test_interpret_traces(capsys):
    assert interpret("on", [["n", "add"], [1, 2, 3]], ADD) == [[]]
    assert capsys.readouterr().out.splitlines() == [
        "[call,[[n,add],[1,2,3]]]",
        "[call,[[n,+],[1,2,3]]]",
        "[exit,[[n,+],[1,2,3]]]",
        "[exit,[[n,add],[1,2,3]]]",
    ]


def test_interpret_with_types():
    facts = [[["n", "p"], [[1, 2]]], [["n", "p"], [["x"]]]]
    types, modes = [[["n", "p"], [[["t", "list"], [["t", "string"]]]]]], [[["n", "p"], ["output"]]]
    assert interpret("off", [["n", "p"], [A]], facts, types=types, modes=modes) == [[[A, ["x"]]]]


def test_interpret_takes_the_first_of_endless_answers():
    numbers = [[["n", "nat"], [0]], [["n", "nat"], [A], ":-", [[["n", "nat"], [B]], [["n", "+"], [B, 1, A]]]]]
    assert interpret("off", [["n", "nat"], [A]], numbers, max_answers=2) == [[[A, 0]], [[A, 1]]]


@pytest.mark.parametrize(
    ("debug", "query", "options"),
    [("loud", [["n", "true"]], {}), ("off", [["n", "p"], [None]], {}), ("off", [["n", "true"]], {"types": []})],
)
def test_interpret_refuses_what_it_cannot_take(debug, query, options):
    with pytest.raises(UsageError):
        interpret(debug, query, [], **options)


def test_a_mistake_is_placed_at_its_list():
    with pytest.raises(ProgramError, match=r"<text>:2:4: expected \[\[n,findall"):
        engine_with('[[[n,p],":-",\n  [[[n,findall],[1]]]]].')


def test_the_results_before_an_error_are_shown():
    engine = engine_with('[[[n,p],[[v,a]],":-",[[[n,member],[[v,d],[2,0]]],\n[[n,/],[4,[v,d],[v,a]]]]]].')
    text = lines(engine.query("[[n,p],[[v,a]]]"), "text")
    assert next(text) == "[[[[v,a],2]]]\n"
    with pytest.raises(GoalError, match=r"<text>:2:1: .*division by zero"):
        next(text)


def test_reading_lines(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("hello\nagain"))
    query = [[["n", "read_string"], [variable]] for variable in (A, B, C)]
    assert interpret("off", query, []) == [[[A, "hello"], [B, "again"], [C, ""]]]


def test_files(tmp_path):
    path = str(tmp_path / "file.txt")
    write = [[["n", "open"], [Atom(path), Atom("write"), A]], [["n", "write"], [A, "[1]."]], [["n", "close"], [A]]]
    read = [[["n", "open"], [Atom(path), Atom("read"), A]], [["n", "read"], [A, B]], [["n", "close"], [A]]]
    program = [[["n", "save"], ":-", write], [["n", "fetch"], [B], ":-", read]]
    query = [[["n", "save"]], [["n", "fetch"], [A]], [["n", "string_from_file"], [B, path]]]
    assert interpret("off", query, program) == [[[A, [1]], [B, "[1]."]]]
    with pytest.raises(LimetteError, match="unsafe"):
        next(engine_with("[].", safe=True).query("[[n,string_from_file],[[v,a],[v,path]]]", path=path))


def test_a_limette_rule_calls_list_prolog_with_its_types():
    engine = engine_with('[[[n,p],[[t,string]]]]. [[[n,p],[output]]]. [[[n,p],[1]],[[n,p],["a"]]].')
    engine.load_text("5 ! tick. always (seen(X) :- tick, listprolog::p(X)).")
    assert [(answer["X"], answer.start) for answer in engine.timeline("seen(X)")] == [(String("a"), 5)]


def test_proofs_are_in_list_prologs_notation():
    engine = engine_with('[[[n,p],[[v,a]],":-",[[[n,wrap],[1,[v,a]]],[[n,not],[[[n,q]]]]]]].')
    goals = [
        line.strip("│├└─ ").partition("  ")[0] for line in str(next(engine.query("[[n,p],[[v,x]]]")).proof).splitlines()
    ]
    assert goals == ["[[n,p],[[1]]]", "[[n,wrap],[1,[1]]]", "[[n,not],[[[n,q]]]]", "[[n,q]]"]
