"""Rules under a similarity relation, whose heads match calls weakly (Sessa 2002).

A head keeps all that can match only exactly, so it is compiled and indexed as usual. A subterm whose symbol is similar
to another, and a variable that is met again, are left to `$weak_unify` at the start of the body.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from limette.compiler.horn import Key
from limette.compiler.intervals import ALWAYS
from limette.kernel.relation import Relation
from limette.program.predicates import Facts
from limette.terms import Term, Var, name_and_arity, subterms, transform, variables

if TYPE_CHECKING:
    from limette.program.program import Program

Similarities: TypeAlias = dict[Key, dict[str, Term]]
"""For each symbol, the names of those that are similar to it, with their degrees."""
Pair: TypeAlias = tuple[Term, Term]

SIMILAR = "$similar", 4
"""The predicate in which a module keeps its relation: `'$similar'(Name, Other, Arity, Degree)`."""


def similarity_facts(program: Program, similarities: Similarities) -> Facts:
    relation = Relation(SIMILAR[1])
    for (name, arity), row in similarities.items():
        for other, degree in row.items():
            relation.append(program.store.constants, (name, other, arity, degree), *ALWAYS, 1, 0)
    return Facts(relation)


def has_similar_symbol(similarities: Similarities, term: Term) -> bool:
    return bool(similarities) and any(name_and_arity(part) in similarities for part in subterms(term))


def linearized(similarities: Similarities, head: Sequence[Term]) -> tuple[list[Term], list[Pair]]:
    """The arguments with a new variable for each weak part, and each such variable with its part."""
    seen: set[Var] = set()
    pairs: list[Pair] = []

    def replacement(part: Term) -> Term | None:
        if isinstance(part, Var) and part not in seen:
            seen.add(part)
        elif isinstance(part, Var) or name_and_arity(part) in similarities:
            seen.update(variables(part))
            pairs.append((Var("Weak"), part))
            return pairs[-1][0]
        return part if name_and_arity(part) == ("`", 1) else None

    return [transform(argument, replacement) for argument in head], pairs
