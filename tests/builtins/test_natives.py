"""Predicates written in Python."""

import threading
from itertools import count
from pathlib import Path

import pytest

from limette import ProgramError, UsageError
from limette.loading.natives import define_function

GEOMETRY = """
from __future__ import annotations
from dataclasses import dataclass
from math import hypot

@dataclass(frozen=True)
class Point:
    x: float
    y: float

def encode(term):
    return Point(*term)

def decode(point):
    return [point.x, point.y]

def norm(point) -> float:
    return _length(point)

def mirrored(point) -> Point:
    return Point(point.y, point.x)

def is_origin(point) -> bool:
    return point == Point(0, 0)

def divisors(n):
    yield from (d for d in range(1, n + 1) if n % d == 0)

def _length(point):
    return hypot(point.x, point.y)
"""


def define(engine, function):
    define_function(engine._program.current, function)


def test_dload_makes_predicates_of_public_functions(ask, write):
    write("geometry.py", GEOMETRY)
    assert ask("dload(geometry), dlist") == "norm/2\nmirrored/2\nis_origin/1\ndivisors/2\nyes"
    assert ask("5 ! divisors(6, D), geometry::divisors(D, 2)") == "D = 2\nD = 6"


def test_internal_terms(ask, write):
    write("geometry.py", GEOMETRY)
    ask("dload('geometry.py', g)")
    assert ask("encode(g, [3, 4], P), norm(P, N), mirrored(P, _Q), decode(_Q, L), atomic(P), \\+ is_origin(P)") == (
        "P = <g: Point(x=3, y=4)>, N = 5.0, L = [4, 3]"
    )
    assert ask("encode(g, [1, 1], _P), mirrored(_P, _P)") == "yes"
    assert ask.error("encode(g, 1, P)").startswith("encode/3: TypeError")
    assert ask.error("decode(a, T)") == "decode/2: expected an internal term, found a"
    assert ask.error("encode(user, a, T)") == "encode/3: there is no python function user::encode"
    assert "cannot be written to a file" in ask.error("encode(g, [1, 1], P), tell(f), writep(P)")


def test_dunload(ask, write):
    write("geometry.py", GEOMETRY)
    ask.engine.load_text("?- dload(geometry). one(D) :- divisors(1, D).")
    assert ask("one(D)") == "D = 1"
    ask("dunload(geometry)")
    assert ask.error("one(D)").startswith("unknown predicate divisors/2")
    assert ask.error("dunload(geometry)") == "dunload/1: there is no python module geometry"


def test_a_saved_module_loads_its_python_again(session, write):
    write("geometry.py", GEOMETRY)
    session()("dload(geometry), save('m.lim')")
    assert Path("m.lim").read_text() == "?- dload('geometry.py', geometry).\n"


def test_a_broken_file_is_reported_with_its_line(ask, write):
    write("bad.py", "x = 1\ny = 1 / 0\n")
    with pytest.raises(ProgramError, match=r"bad.py:2: ZeroDivisionError: division by zero"):
        ask("dload(bad)")
    assert ask.error("dload(missing)") == "dload/1: there is no file missing"


def test_results_tests_and_procedures(ask):
    calls = []

    def even(n):
        return n % 2 == 0

    def lookup_key(key):
        return {"a": (1, [2.5, "x"])}.get(key)

    def note(value) -> None:
        calls.append(value)

    for function in (even, lookup_key, note):
        define(ask.engine, function)
    assert ask("even(2), \\+ even(3), even(3, B), lookup_key(a, V), \\+ lookup_key(b, _), note([x])") == (
        "B = false, V = [1, [2.5, x]]"
    )
    assert calls == [["x"]]
    assert ask.error("even(X)") == "even/1: a variable is unbound where a value is needed"
    assert ask.error("lookup_key(a)") == "lookup_key/1: expected a boolean result, found [1, [2.5, x]]"
    assert ask("catch(even(a, _), error(system_error(_), Where), true)") == "Where = even/2"


def test_generators_are_lazy_and_hold_at_each_instant(ask):
    def naturals():
        yield from count()

    define(ask.engine, naturals)
    ask.engine.load_text("1 ! p(2). 2 ! p(1). 3 ! p(4).")
    assert ask("naturals(N), N > 20000, !") == "N = 20001"
    assert ask.timeline("di(1, 3), naturals(N), p(N), !") == "2:2 ! answer(1).\n1:1 ! answer(2).\n3:3 ! answer(4).\n"


def test_a_function_replaces_its_namesake(ask):
    for result in (1, 2):

        def value(result=result):
            return result

        define(ask.engine, value)
    assert ask("value(X)") == "X = 2"


@pytest.mark.parametrize("function", [lambda x: x, print, 3])
def test_what_cannot_be_a_predicate(ask, function):
    with pytest.raises(UsageError):
        define(ask.engine, function)


@pytest.mark.xdist_group("ray")
def test_on_workers(ray_engine, write):
    write("geometry.py", GEOMETRY)
    offset, lock = 10, threading.Lock()

    def shifted(x):
        return x + offset

    def guarded(x):
        with lock:
            return x

    define(ray_engine, shifted), define(ray_engine, guarded)
    list(ray_engine.query("dload(geometry)"))
    goal = "divisors(4, D), shifted(D, S), encode(geometry, [0, S], _P), norm(_P, N)"
    assert [answer.bindings["N"] for answer in ray_engine.query(goal)] == [11, 12, 14]
    assert ray_engine.statistics.stayed_local is None
    assert [answer.bindings["X"] for answer in ray_engine.query("guarded(1, X)")] == [1]
    assert "cannot be sent" in ray_engine.statistics.stayed_local


def test_left_recursion_over_a_python_predicate_ends(session):
    def is_near(a, b) -> bool:
        return abs(a - b) == 1

    ask = session(timeout=5)
    define(ask.engine, is_near)
    ask.engine.load_text("reach(Y) :- reach(X), n(Y), is_near(X, Y). reach(0). n(0). n(1). n(2). n(4).")
    assert ask("findall[L] X :- reach(X)") == "L = [0, 1, 2]"
