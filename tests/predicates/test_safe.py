"""A safe engine keeps a program from files, commands, Python modules and hosts."""

from pathlib import Path

import pytest

from limette import LimetteError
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
