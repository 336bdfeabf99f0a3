"""What can be told about a term as a whole."""

from __future__ import annotations

import zlib
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, instantiation_error
from limette.builtins import builtin
from limette.kernel.memory import subterms
from limette.terms import Struct, Term, Var, arguments, name_and_arity

if TYPE_CHECKING:
    from limette.search.search import Search

_FINGERPRINT_BITS = 47
_CONNECTIVES = {
    (",", ",@M", ",@S"): 2,
    (";@W", ";@M", ";"): 2,
    ("not@W", "not", "not@S"): 1,
}
"""Weak, medium and strong, and their arity."""


def check_finite(search: Search, term: Term) -> None:
    """For code that would never get through a cycle."""
    if subterms.depth(search.bridge, term) is None:
        raise domain_error("acyclic_term", term)


def _measured(search: Search, term: Var, measure: int | None) -> int:
    if measure is None:
        raise domain_error("acyclic_term", search.bridge.read(term))
    return measure


@builtin("size(@Term, -Size)")
def size(search: Search, term: Var) -> int:
    """The number of functors and constants in a term. Variables count for nothing."""
    return _measured(search, term, subterms.size(search.bridge, term))


@builtin("depth(@Term, -Depth)")
def depth(search: Search, term: Var) -> int:
    """How deeply a term is nested: 0 for a variable, 1 for a constant, 2 for `f(a)`."""
    return _measured(search, term, subterms.depth(search.bridge, term))


@builtin("acyclic_term(@Term)")
def acyclic_term(search: Search, term: Var) -> bool:
    """The term does not contain itself."""
    return subterms.depth(search.bridge, term) is not None


@builtin("vars(@Term, -Variables)")
@builtin("term_variables(@Term, -Variables)")
def term_variables(search: Search, term: Var) -> Term:
    """The unbound variables of a term, each once, from left to right."""
    return subterms.variables(search.bridge, term)


@builtin("shar(-Shared, @Term)")
def shar(search: Search, term: Var) -> Term:
    """Like `=`, but equal subterms take memory only once in `Shared`."""
    return subterms.merged(search.bridge, term)


@builtin("fp(@Term, -Fingerprint)")
def fingerprint(search: Search, term: Var) -> int:
    """A set of bits, as an integer. The sets of terms that unify have a bit in common."""
    top = search.bridge.open(term)
    if isinstance(top, Var):
        return (1 << _FINGERPRINT_BITS) - 1
    key = hash(top) if isinstance(top, int | float) and top == top else name_and_arity(top)
    return 1 << zlib.crc32(ascii(key).encode()) % _FINGERPRINT_BITS


@builtin("stamp(+Formula, -Stamp)")
def stamp(search: Search, formula: Term) -> int:
    """The semantics of the outermost `,`, `;` or `not`: 1 for weak, 2 for medium, 3 for strong. Another term has
    the number that `stamp/3` has given it, or else 0.
    """
    match top := _unbraced(formula):
        case Struct("stamped", (int() as number, _)):
            return number
    names = _variants(top)
    return names.index(top.name) + 1 if names and isinstance(top, Struct) else 0


@builtin("stamp(+Formula, +Stamp, -Stamped)")
def stamped(search: Search, formula: Term, number: int) -> Term:
    """The formula with another semantics for its outermost connective, numbered as in `stamp/2`. Any other term
    becomes `stamped(Stamp, Term)`, or with the stamp 0 stays as it is.
    """
    match formula:
        case Struct("stamped", (int(), unstamped)):
            formula = unstamped
    top = _unbraced(formula)
    names = _variants(top)
    if not names:
        return Struct("stamped", (number, formula)) if number else formula
    if not 1 <= number <= len(names):
        raise domain_error("stamp_from_1_to_3", number)
    changed = Struct(names[number - 1], arguments(top))
    return changed if top is formula else Struct("{}", (changed,))


def _unbraced(formula: Term) -> Term:
    top = arguments(formula)[0] if name_and_arity(formula) == ("{}", 1) else formula
    if isinstance(top, Var):
        raise instantiation_error()
    return top


def _variants(formula: Term) -> tuple[str, ...]:
    key = name_and_arity(formula)
    return next((names for names, arity in _CONNECTIVES.items() if key and key[0] in names and key[1] == arity), ())


@builtin("gensym(-Atom)", effect=True, safe=True)
def gensym(search: Search) -> str:
    """An atom that this engine has not generated before: `'$g1'`, `'$g2'`, and so on."""
    return f"$g{next(search.program.environment.counter)}"
