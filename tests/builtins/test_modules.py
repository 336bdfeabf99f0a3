"""Loading files into modules."""

import gzip
from pathlib import Path

import pytest

from limette import DataError, ParseError, ProgramError


def test_load_replaces_a_module_and_enters_it(ask, write):
    write("m.lim", "p(1). old.")
    assert ask("load(m), where") == "m\nyes"
    assert ask("p(X), m::old") == "X = 1"
    write("m.lim", "p(2).")
    ask("load(m)")
    assert ask("p(X)") == ask("m::p(X)") == "X = 2"
    assert ask.error("m::old").startswith("unknown predicate old/0")


def test_importers_see_a_reloaded_module(ask, write):
    write("m.lim", "p(1).")
    ask.engine.load_text("import(m). q(X) :- p(X).")
    assert ask("q(X)") == "X = 1"
    write("m.lim", "p(2).")
    ask("load(m), enter(user)")
    assert ask("q(X)") == "X = 2"


def test_a_failed_load_keeps_the_old_module(ask, write):
    write("m.lim", "p(1).")
    ask("import(m)")
    write("m.lim", "p(2). ?- true. p(.")
    ask.error("load(m)", ParseError)
    assert ask("where, p(X), m::p(Y)") == "user\nX = 1, Y = 1"


def test_a_reloaded_program_keeps_its_tables(ask, write):
    ask.engine.load(write("t.csv", "a,b\n1,2\n"))
    ask.engine.load(write("m.lim", "p(X) :- t(X, _)."))
    assert ask("p(X)") == "X = 1"
    write("m.lim", "p(X) :- t(_, X).")
    ask("load(m)")
    assert ask("p(X)") == "X = 2"


def test_add_and_include_keep_the_order_of_rules(ask, write):
    write("two.lim", "p(2). ?- writeln(running)."), write("four.lim", "p(4).")
    ask.engine.load_text("p(1). include(two). p(3). ?- add(four). p(5).")
    assert ask.output.getvalue() == "running\n"
    assert ask("findall(X, p(X), L), modules") == "user\nL = [1, 2, 3, 4, 5]"


def test_tables_can_be_added_and_imported(ask, write):
    write("t.csv", "a\n1\n"), write("u.csv", "a\n2\n")
    ask("add('t.csv'), import('u.csv')")
    assert ask("t(X), u(Y), u::u(Z)") == "X = 1, Y = 2, Z = 2"


def test_inclusion_may_recur_to_a_limit(ask, write):
    write("count.lim", "p. ?- findall(_, p, L), length(L, N), ( N < 3 -> include(count) ; true ).")
    assert ask("include(count), findall(x, p, L)") == "L = [x, x, x]"
    write("loop.lim", "include(loop).")
    assert "more than 24 deep" in ask.error("include(loop)", ProgramError)


def test_a_file_is_imported_once_and_keeps_its_names(ask, write):
    write("lib/a.lim", "import(b). ?- writeln(a). a(X) :- helper(X). helper(a).")
    write("lib/b.lim", "import(a). ?- writeln(b). b(X) :- a(X). only_b.")
    ask.engine.load(write("main.lim", "import('lib/a'). import('lib/a.lim'). helper(main)."))
    assert ask.output.getvalue() == "b\na\n"
    assert ask("a(X), helper(Y), b::b(Z), modules") == "a\nb\nuser\nX = a, Y = main, Z = a"
    assert ask.error("only_b").startswith("unknown predicate")


def test_files_of_one_name_are_different_modules(ask, write):
    write("x/util.lim", "x."), write("y/util.lim", "y.")
    ask("import('x/util'), import('y/util')")
    assert ask("x, y, util::x, 'util.lim'::y") == "yes"


def test_another_dialect_is_imported_as_its_module(ask, write):
    write("family.pl", "parent(a, b).\nname_of(T, N) :- functor(T, N, _).\n")
    ask.engine.load(write("family.lim", "import('family.pl'). always (child(X) :- parent(_, X))."))
    assert ask("7 ! child(X), name_of(f(x), N), 'family.pl'::parent(P, _)") == "X = b, N = f, P = a"
    assert "has to be imported" in ask.error("add('family.pl')")
    assert ask.error("save('family.pl', copy)") == "save/2: may not save the prolog module 'family.pl'"


def test_a_saved_module_finds_its_imports_from_its_new_place(session, write):
    write("lib/a.lim", "a(1)."), write("out/keep", "")
    session()("import('lib/a'), save('out/m.lim'), pack('out/n.limp')")
    for name in ("m.lim", "n.limp"):
        ask = session()
        ask.engine.load(Path("out", name))
        assert ask("a(X)") == "X = 1"


def test_limpath_is_searched_last(session, write, monkeypatch):
    (
        write("one/a.lim", "a(one)."),
        write("two/a.lim", "a(two)."),
        write("two/b.lim", "b(two)."),
        write("b.lim", "b(here)."),
    )
    monkeypatch.setenv("LIMPATH", "one:two")
    ask = session()
    ask("import(a), import(b)")
    assert ask("a(X), b(Y)") == "X = one, Y = here"
    assert ask("catch(load(c), error(E, _), true)") == "E = existence_error(file, c)"


def test_gzipped_files_need_no_association(ask, write):
    write("m.lim.gz", gzip.compress(b"p(1)."))
    ask("load(m)")
    assert ask("p(X)") == "X = 1"


def test_an_association_has_parameters(ask, write):
    write("m.lim.tpl", "p(X).")
    ask("assoc('.tpl', 'sed %s %s', '-e s/X/1/'), load(m)")
    assert ask("where, p(X)") == "m\nX = 1"
    ask("load(m, ['-e', 's/X/a + b/'])")
    assert ask("p(X)") == "X = a+b"
    assert "failed with status" in ask.error("assoc('.tpl', 'false %s', ''), load(m)", DataError)
    assert "no command with parameters" in ask.error("load(m, x)", ProgramError)
    assert "expected a command with %s" in ask.error("assoc('.x', cat, '')")


@pytest.mark.parametrize("template", ["cat %s %s", "cat %s '%s'", 'cat %s "%s"', "cat %s < %s | cat"])
@pytest.mark.parametrize(
    "name", ["a b", "$(touch made)", "`touch made`", "';touch made;'", '";touch made;"', "-n", "*", "%s"]
)
def test_file_names_are_never_shell_syntax(ask, write, template, name):
    write(f"{name}.x", "p(1)."), write("other.x", "p(2).")
    ask("assoc('.x', Template, ''), add(Name)", Template=template, Name=name)
    assert ask("p(X)") == "X = 1"
    assert not Path("made").exists()


def test_pipe_loads_what_a_command_writes(ask):
    ask("pipe('echo \"p(1).\"'), pipe('echo \"p(2).\"', other)")
    assert ask("p(X), other::p(Y)") == "X = 1, Y = 2"
    assert ask.error("pipe('echo \"p(3).\"; exit 4')", DataError) == "the command failed with status 4"
    assert ask("p(X)") == "X = 1"


def test_a_row_of_a_long_run_is_retracted_in_place(ask):
    ask.engine.load_text("".join(f"{n} ! n({n}). " for n in range(1000)))
    assert ask("event n(500)") == "yes  (during 500:500)"
    ask("between(2, 999, N), retract(N), fail")
    assert ask("event n(500)") == "no"
    assert ask.timeline("n(X)") == "0:0 ! n(0).\n999:999 ! n(999).\n"


def test_declarations_and_memo_tables_go_with_their_module(ask, write):
    write("edges.lim", "dynamic edge/2. ?- open always edge(_, _). edge(a, b).")
    ask.engine.load_text("import(edges). path(X, Y) :- path(X, Z), edge(Z, Y). path(X, Y) :- edge(X, Y).")
    assert ask("path(a, Y)") == "Y = b"
    write("edges.lim", "edge(.")
    ask.error("load(edges)", ParseError)
    assert ask("glist(edges), path(a, Y)") == "-i:+i ! edge(_G1, _G2)\nY = b"
    write("edges.lim", "edge(a, c). edge(c, d).")
    ask("load(edges), enter(user)")
    assert ask("glist(edges), findall[L] Y :- path(a, Y)") == "L = [c, d]"
    ask("retract(edges, 2)")
    assert ask("path(a, Y)") == "Y = c"


@pytest.mark.parametrize("command", ["load(m)", "import(m)", "add(m)", "add('p.csv')", "pipe('cat m.lim')"])
def test_a_query_calls_what_it_has_loaded(ask, write, command):
    write("m.lim", "p(1)."), write("p.csv", "a\n1\n")
    assert ask(f"{command}, p(X)") == "X = 1"


def test_a_command_that_reports_a_value_is_a_question(ask):
    shown = []
    ask.engine.on_inline_query = lambda answers: shown.extend(answer.bindings for answer in answers)
    ask.engine.load_text("?- cm(other). ?- cm(M).")
    assert shown == [{"M": "other"}]
