"""Rules with `=>`, whose head must subsume the call. The first that matches is the only one to be used."""

from __future__ import annotations

from limette.compiler.horn import Malformed
from limette.terms import (
    PredicateIndicator,
    Struct,
    Term,
    Var,
    arguments,
    join,
    make_list,
    name_and_arity,
    struct,
    variables,
)


def translate_matching(left: Term, body: Term) -> Term:
    """The clause for `Head => Body` or `Head, Guard => Body`. It looks no deeper into a call than the head does."""
    head, *guard = arguments(left) if name_and_arity(left) == (",", 2) else [left]
    if (key := name_and_arity(head)) is None:
        raise Malformed("the head of a => rule must be an atom or a compound", head)
    seen: set[Var] = set()
    pending: list[tuple[Var, Term]] = []
    tests: list[Term] = []

    def place_for(pattern: Term) -> Term:
        if isinstance(pattern, Var) and pattern not in seen:
            seen.add(pattern)
            return pattern
        pending.append((place := Var(), pattern))
        return place

    general = struct(key[0], *map(place_for, arguments(head)))
    for place, pattern in pending:
        if isinstance(pattern, Var) or not variables(pattern):
            tests.append(struct("==", place, pattern))
            continue
        if isinstance(pattern, list):
            top = make_list([place_for(pattern[0])], place_for(pattern[1:]))
        else:
            assert isinstance(pattern, Struct)
            top = Struct(pattern.name, tuple(map(place_for, pattern.args)))
        tests += struct("nonvar", place), struct("=", place, top)
    return Struct(":-", (general, join(",", [*tests, *guard, "!", body])))


def last_resort(key: PredicateIndicator) -> Term:
    """The clause after all such rules of a predicate."""
    call = struct(key[0], *(Var() for _ in range(key[1])))
    ball = struct("error", struct("existence_error", "matching_rule", call), struct("/", *key))
    return Struct(":-", (call, struct("throw", ball)))
