"""What terms look like when they are printed."""

import subprocess
import sys

import pytest

from limette.errors import UsageError
from limette.syntax import quote_atom, read_term, show, show_rule
from limette.terms import CONS, Struct, Var

NATURAL = r"""
    0.8 | 3:7 ! alert(jfk, ice).
    -i:+i ! open.
    always (h(X) :- -i:0 ? p(X), not seen(X, _), !).
    always past (h :- a ,@M b ; c -> d).
    h :- -5:-1 80% p, Lo:-1 ! q, -M:-N ? r, `N+1`:0 ! s.
    h :- a since 0:+i (b, c), not a until mt b.
    X is Y+1, Z is -(X-1)*2 mod 3, W is 1- -1+ -Y, V is 2^3^4-(1-2).
    p([a, b|T], [], [(0.5 | q)], 'New York', (a, b), -(1), -1, -, open(door)).
    X = open, Y = (-), Z = ++ .
    h :- exists [X, Y] : p(X, Y), q.
    h :- a, (forall X : p(X) :- q(X)).
    h(L) :- findall[L] X :- p(X).
    h(V) :- max # V : p(V).
    h :- like \ {a [] b}, 0.5 {c} D, m::p({d, e}), $B q.
    [f(X) ::= X+1].
    ?- dynamic p/1, q/2.
    p(0.1, 1e+22, 5e-324, -0.0, +inf, -inf, nan, inf, 'nan').
"""


@pytest.mark.parametrize("text", [line.strip() for line in NATURAL.strip().splitlines()])
def test_natural_text_prints_as_it_was_written(text):
    assert show_rule(read_term(text).term) == text


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("normal", "p([a]), not q ; 'R'"),
        ("defaults", "p([a]) ,@W not@M q ;@S 'R'"),
        ("quotes", "'p'(['a']), not 'q' ; 'R'"),
        ("functors", ";(','(p([a]), not(q)), 'R')"),
        ("internal", "';'(','('p'('[|]'('a', [])), 'not'('q')), 'R')"),
    ],
)
def test_modes(mode, expected):
    assert show(read_term("p([a]), not q ; 'R'").term, mode=mode) == expected


def test_an_unknown_mode_is_refused():
    with pytest.raises(UsageError, match="expected one of normal, defaults"):
        show("a", mode="fancy")


def test_unquoted_atoms_are_written_as_they_are():
    assert show(read_term("['New York', 'a\\n'-'', 'F'(x)]").term, quoted=False) == "[New York, a\n-, F(x)]"


def test_priority_adds_brackets():
    term = read_term("a = b").term
    assert (show(term, priority=700), show(term, priority=699)) == ("a = b", "(a = b)")


@pytest.mark.parametrize(
    ("name", "expected"),
    [("é1", "é1"), ("=..", "=.."), ("É", "'É'"), ("", "''"), ("[]", "'[]'"), ("it's\n\0", r"'it\'s\n\x0\'")],
)
def test_quote_atom(name, expected):
    assert quote_atom(name) == expected


def test_distinct_variables_get_distinct_names():
    x, anonymous = Var("X"), Var()
    term = [x, Var("X"), x, Var(), anonymous, anonymous, Var("_G1")]
    assert show(term) == "[X, _G2, X, _G3, _G4, _G4, _G1]"
    assert show_rule(term) == "[X, _G2, X, _, _G3, _G3, _G1]."


def test_integers_beyond_the_conversion_guard():
    number, text = -(10**9000 + 7), f"-1{'0' * 8999}7"
    assert show(number) == text
    assert read_term(text).term == number


def test_other_objects_print_with_repr():
    assert show(Struct("f", (None, True, Struct("-", (b"x", {1})), (1, 2)))) == "f(None, True, b'x'-{1}, (1, 2))"


def test_a_cycle_prints_as_an_ellipsis():
    structure, cell, items = Struct("f", ()), Struct(CONS, ()), ["a"]
    structure.args, cell.args = ("a", structure), ("a", cell)
    items.append(items)
    assert [show(structure), show(cell), show(items)] == ["f(a, ...)", "[a|...]", "[a, ...]"]


def test_sharing_is_not_a_cycle():
    tail = Struct(CONS, ("a", "z"))
    assert show([Struct(CONS, (tail, tail)), tail]) == "[[[a|z], a|z], [a|z]]"


def test_depth_needs_no_recursion():
    term = "z"
    for _ in range(20_000):
        term = Struct("+", ([Struct("s", (term,))], 1))
    assert show(term) == f"{'[s(' * 20_000}z{')]+1' * 20_000}"


def test_printing_does_not_import_lark():
    code = "import sys, limette.syntax as s; print(s.show(['a']), 'lark' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[a] False\n"
