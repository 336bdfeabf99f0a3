"""A safe engine keeps a program from files, commands, Python modules and hosts."""

import warnings
from pathlib import Path

import pytest

from limette import LimetteError, LimetteWarning
from limette.builtins import SYSTEM

OUTSIDE = [
    *("see(secret)", "read(_)", "read(a, _)", "readp(_)", "keyin(_)", "tell(made)", "append(made)", "send(made, a)"),
    *("sendq(made, a)", "sendl(made, [a])", "system('touch made', _)", "pipe('touch made')", "pipe('touch made', m)"),
    *("load(secret)", "load(secret, a)", "add(secret)", "include(secret)", "import(secret)", "save(made)"),
    *("pack(made)", "save(user, made)", "pack(user, made)", "dload(code)", "dload(code, m)", "cd(_)", "pwd"),
    *("limpath(_)", "assoc('.lim', 'touch made; cat %s', '')", "set(nthreads, 2)", "set(distribute, always)"),
]
ROUTES = [
    "{}",
    "G = {}, G",
    "G = {}, call(user::G)",
    "shell({})",
    "parse(Text, G), G",
    "assertz((p :- {})), p",
    "not 0:1 ? {}",
    "findall(x, {}, _)",
]


@pytest.fixture
def ask(session, write):
    write("secret.lim", "secret."), write("code.py", "open('made', 'w')")
    yield session(safe=True)
    assert not Path("made").exists()


@pytest.mark.parametrize("goal", OUTSIDE)
def test_the_outside_is_refused(ask, goal):
    assert ask(f"catch({goal}, error(permission_error(_, _, _), _), write(refused)), nl") == "refused\nyes"


@pytest.mark.parametrize("route", ROUTES)
def test_by_every_route(ask, route):
    goal = "system('touch made', _)"
    parameters = {"Text": goal} if "Text" in route else {}
    assert ask.error(route.format(goal), **parameters) == "system/2: may not call the unsafe predicate system/2"


@pytest.mark.parametrize("text", ["include(secret).", "import(secret).", "?- tell(made).", ":- dload(code)."])
def test_in_a_text(ask, text):
    with pytest.raises(LimetteError, match="unsafe predicate"):
        ask.engine.load_text(text)


def test_in_a_packed_module(ask, session):
    session()("import(secret), pack('m.limp')")
    with pytest.raises(LimetteError, match="unsafe predicate import/1"):
        ask.engine.load("m.limp")


def test_the_library_cannot_be_reached_by_name(ask):
    assert ask.error("system::true").endswith("there is no module system")
    assert ask.error("'$python'(a, [])").startswith("unknown predicate")


def test_the_rest_works(ask):
    ask.engine.load("secret.lim")
    assert (
        ask("secret, assertz(p(1), N), retract(N), enter(m), gensym(_), set(print, quotes), writeln(a)") == "'a'\nN = 2"
    )


def test_it_stays_safe_when_cleared(ask):
    ask.engine.clear()
    assert "unsafe predicate" in ask.error("tell(made)")


def test_an_effect_is_unsafe_unless_it_is_vouched_for():
    assert all(builtin.has_effect for builtin in SYSTEM if builtin.is_safe)
    assert not SYSTEM.get("writep", 1).is_safe


@pytest.mark.parametrize(
    ("dialect", "text", "goal"),
    [
        ("prolog", ":- open(made, write, _).", "true"),
        ("prolog", ":- include('secret.pl').", "secret"),
        ("prolog", "", "atom_to_term('consult(secret)', G, _), G, secret"),
        ("fasill", "", "consult('secret.fpl'), secret"),
        ("logpro", "#use secret\n", "secret"),
        ("lilfes", ':- ensure_loaded("secret").', "secret"),
        ("lilfes", "", 'open_file_stream("made", "w", _)'),
        (
            "listprolog",
            '[[[n, f], [[v, s]], ":-", [[[n, string_from_file], [[v, s], "secret.pl"]]]]].',
            "[[n, f], [[v, s]]]",
        ),
    ],
)
def test_in_every_dialect(ask, session, write, dialect, text, goal):
    def run(engine):
        engine.load_text(text, dialect=dialect)
        return list(engine.query(goal))

    for extension in ("pl", "fpl", "lp"):
        write(f"secret.{extension}", "secret.")
    write("secret.lil", ':- module("secret"). :- module_interface. secret <- [pred]. secret.')
    with warnings.catch_warnings(action="error", category=LimetteWarning):
        with pytest.raises((LimetteError, LimetteWarning), match="safe"):
            run(ask.engine)
        assert not Path("made").exists()
        assert run(session().engine)
    Path("made").unlink(missing_ok=True)


@pytest.mark.parametrize(
    ("dialect", "text", "goal"),
    [
        ("limette", "[go ::= done] :- tell(made).\np(done).", "p(go)"),
        ("limette", "p :- maplist(tell, [made]).", "$B p"),
        ("prolog", "", "open(made, write, _)"),
        ("prolog", "", "term_to_atom(G, 'tell(made)'), call(G)"),
        ("prolog", "", "assertz((p :- consult(secret))), p"),
        ("prolog", "p --> {see(secret)}.", "phrase(p, [])"),
        ("prolog", "", "exists_file('secret.lim')"),
        ("prolog", ":- include('secret.lim').", "true"),
        ("fasill", "", "consult('secret.lim')"),
        ("fasill", "", "G = consult_sim('secret.lim'), call(G)"),
        ("fasill", "", ":lattice('secret.lim')"),
        ("logpro", "", "read(X)"),
        ("lilfes", "", 'call(open_file_stream("made", "w", _))'),
        ("listprolog", "[].", '[[n,string_from_file],[[v,a],"secret.lim"]]'),
    ],
)
def test_in_every_language(ask, dialect, text, goal):
    with pytest.raises(LimetteError, match="safe"):
        ask.engine.load_text(text, dialect=dialect)
        ask(goal)


def test_through_another_language(ask):
    ask.engine.load_text("p.")
    ask.engine.load_text("make :- open(made, write, _).", dialect="prolog")
    assert "unsafe predicate" in ask.error("prolog::make")
