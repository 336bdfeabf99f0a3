"""Rules under a similarity relation, whose heads match calls weakly (Sessa 2002).

A head keeps all that can match only exactly, so it is compiled and indexed as usual. A subterm whose symbol is similar
to another, and a variable that is met again, are left to `$weak_unify` at the start of the body.
A predicate has its own rules, and after them those of each predicate that is similar to it.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

from limette.base.intervals import ALWAYS, Interval
from limette.base.textfiles import read_text
from limette.compiler.rules import Shape
from limette.errors import ProgramError, UsageError
from limette.kernel.facts.relation import Relation
from limette.program.predicates import Facts, Part, Predicate, Rule
from limette.syntax import Source
from limette.terms import (
    SYSTEM_LIBRARY,
    PredicateIndicator,
    Term,
    Var,
    arguments,
    name_and_arity,
    struct,
    subterms,
    transform,
    variables,
)

if TYPE_CHECKING:
    from limette.kernel.vm.store import Clause
    from limette.program.modules import Module
    from limette.program.program import Program

Similarities: TypeAlias = dict[PredicateIndicator, dict[str, Term]]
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


def option_source(program: Program, option: str, path: object) -> Source:
    """The text of the file that an option of `Engine.load` names."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"{option} must be the path of a file, not {path!r}")
    return Source(os.fspath(path), read_text(path, program.settings.encoding))


# Limette programs


@dataclass(frozen=True)
class SimilarityRelation:
    """A relation with degrees from 0 to 1, and the conjunction that combines them with each other and with a body."""

    similarities: Similarities
    conjunction: str


class WeaklyMatchedPredicate(Predicate):
    """It is like any other as long as its module has no similarity relation."""

    def __init__(self, module: Module, name: str, arity: int) -> None:
        super().__init__(module, name, arity)
        self.copies: dict[Part, Rule] = {}
        """Its own and borrowed rules as the analysis knows them, which is by identity."""
        self._degrees: dict[Part, Term] = {}
        """For the parts that it borrows, the similarity of their predicate."""

    @property
    def exists(self) -> bool:
        return super().exists or (self._is_relation and self.module.language.similarity is not None)

    @property
    def _is_relation(self) -> bool:
        return (self.name, self.arity) == SIMILAR

    @property
    def definition(self) -> Iterable[Part]:
        similarity = self.module.language.similarity
        if similarity is None:
            return self.parts
        if self._is_relation:
            return [similarity_facts(self.module.program, similarity.similarities)]
        copies, self.copies, self._degrees = self.copies, {}, {}
        parts: list[Part] = []
        for name, degree in {self.name: 1, **similarity.similarities.get((self.name, self.arity), {})}.items():
            lender = self.module.predicates.get((name, self.arity))
            if lender is not None and lender.is_dynamic and not self.is_dynamic:
                raise ProgramError(f"{self} is similar to {lender}, which waits at gates, so it must be dynamic too")
            for part in lender.parts if lender else ():
                if isinstance(part, Rule):
                    self.copies[part] = copies.get(part) or self._copy(part)
                parts.append(self.copies.get(part, part))
                self._degrees[parts[-1]] = degree
        return parts

    def _copy(self, rule: Rule) -> Rule:
        """The rule under this predicate's name."""
        return replace(rule, shape=rule.shape._replace(head=struct(self.name, *arguments(rule.shape.head))))

    def spread_change(self) -> list[Predicate]:
        similarity, module = self.module.language.similarity, self.module
        if similarity is None or not self.exists:
            return [self]
        names = similarity.similarities.get((self.name, self.arity), ())
        borrowers = [module.declare(name, self.arity) for name in names if module.is_definable(name, self.arity)]
        if borrowers:
            module.program.analysis.is_stale |= any(isinstance(p, Rule) and p.shape.body != "true" for p in self.parts)
            for predicate in self, *borrowers:  # A clause added in place would come after the borrowed ones.
                predicate.unlink()
        return [self, *borrowers]

    def is_scanned(self, facts: Part) -> TypeGuard[Facts]:
        return isinstance(facts, Facts) if self._is_relation else super().is_scanned(facts)

    def compile(self, number: int, shape: Shape, part: Part) -> Clause:
        similarity = self.module.language.similarity
        if similarity is not None:
            args, pairs = linearized(similarity.similarities, arguments(shape.head))
            shape = self._weakened(shape._replace(head=struct(self.name, *args)), pairs, part, similarity)
        return super().compile(number, shape, part)

    def scan(self, facts: Facts) -> Clause:
        """The rows are looked up once for each combination of atoms that are similar to the call's."""
        similarity = self.module.language.similarity
        if similarity is None or self._is_relation:
            return super().scan(facts)
        args, row = [Var("Argument") for _ in range(self.arity)], [Var("Cell") for _ in range(self.arity)]
        pairs: list[Pair] = list(zip(args, row, strict=True))
        rows = _system("$similar_rows", self.module.name, [*args], [*row], facts.relation.serial)
        shape = Shape(struct(self.name, *args), "true", Interval(*facts.relation.span()))
        matching = self._weakened(shape, pairs, facts, similarity).body
        return super().compile(facts.number, shape._replace(body=struct(similarity.conjunction, rows, matching)), facts)

    def _weakened(self, shape: Shape, pairs: list[Pair], part: Part, similarity: SimilarityRelation) -> Shape:
        degree, conjunction = self._degrees.get(part, 1), similarity.conjunction
        if not pairs and degree == 1:
            return shape
        body = _system("$match_weakly", self.module.name, conjunction, [[*pair] for pair in pairs], degree)
        if shape.body != "true" or shape.degree != 1:
            own = shape.body if shape.degree == 1 else struct(",", shape.body, struct("$weaken", shape.degree))
            body = struct(conjunction, body, own)
        return Shape(shape.head, body, shape.interval)


def _system(name: str, *args: Term) -> Term:
    return struct("::", SYSTEM_LIBRARY, struct(name, *args))
