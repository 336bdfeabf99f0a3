"""A FASILL program, and the predicates of the engine that stand for it.

A predicate `p/n` becomes three, each compiled at its first call:

| Predicate | Its further argument is | It is called by |
|---|---|---|
| `$graded p` | the degree of a derivation | formulas |
| `$step p` | the formula that one step leaves | the test for a failure step, and `unfold/1` |
| `p` | none: the derivation itself has the degree | Limette rules |

The first two have the rules of `p`, and then those of each predicate that is similar to it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import ALWAYS
from limette.compiler.rules import Shape
from limette.dialects.base import Dialect
from limette.dialects.fasill.flags import Flags
from limette.dialects.fasill.formulas import OPEN, is_connective, is_ground, is_symbolic_constant
from limette.dialects.fasill.lattices import SUPPLIED, Lattice
from limette.dialects.fasill.printer import show, show_together
from limette.dialects.fasill.similarity import Scheme, closure, is_open, tnorm_of
from limette.errors import ProgramError
from limette.kernel.facts.relation import Relation
from limette.program.predicates import Facts, Part, Rule
from limette.program.similarity import SIMILAR, Similarities, has_similar_symbol, similarity_facts
from limette.syntax import Source
from limette.terms import PredicateIndicator, Struct, Term, Var, arguments, name_and_arity, struct

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.program import Program

GRADED, STEP = "$graded ", "$step "


class Clause(NamedTuple):
    """A rule, or without a body a fact. `label` is its number, as `unfold/1` takes it."""

    label: str
    head: Term
    body: Term | None
    source: Source
    offset: int

    @property
    def key(self) -> PredicateIndicator:
        key = name_and_arity(self.head)
        assert key is not None
        return key

    def __str__(self) -> str:
        head, *body = show_together([self.head] if self.body is None else [self.head, self.body])
        return f"{' <- '.join([head, *body])}."


@dataclass
class Theory:
    """The fields after `unfoldings` follow from the others, once it is installed."""

    clauses: tuple[Clause, ...] = ()
    flags: Flags = field(default_factory=Flags)
    lattice: Lattice = SUPPLIED["unit"]
    scheme: Scheme = field(default_factory=Scheme)
    clauses_read: int = 0
    unfoldings: int = 0
    tnorm: str = SUPPLIED["unit"].tnorm
    similarities: Similarities = field(default_factory=dict)
    """Empty unless unification is weak."""
    defined: dict[PredicateIndicator, bool] = field(default_factory=dict)
    """For each predicate, whether it has a head that matches every call."""

    @property
    def threshold(self) -> Term:
        """The least degree of a weak unifier."""
        written = self.flags.lambda_unification
        return self.lattice.top if written == "top" else self.lattice.bottom if written == "bot" else written

    def threshold_problem(self, program: Program) -> str | None:
        if self.flags.lambda_unification == "bot" or self.lattice.has(program, self.threshold):
            return None
        return f"lambda_unification is {show(self.threshold)}, which is not a degree of the lattice {self.lattice.name}"

    def is_degree(self, program: Program, term: Term) -> bool:
        if isinstance(term, Var) or is_connective(term) or is_symbolic_constant(term):
            return False
        is_goal = isinstance(term, Struct) and name_and_arity(term) in self.defined
        return not is_goal and self.lattice.has(program, term)

    def install(self, module: Module, replacing: Theory) -> None:
        """Make the module's predicates those of this theory. If it has a mistake, nothing changes."""
        program, symbols = module.program, self.flags.symbolic_substitution
        if problem := self.threshold_problem(program):
            raise ProgramError(problem)
        self.tnorm = tnorm_of(program, self.scheme, self.lattice, symbols)
        relation = {
            symbol: {other: Struct(OPEN, (degree,)) if is_open(degree) else degree for other, degree in row.items()}
            for symbol, row in closure(program, self.scheme, self.lattice, symbols).items()
        }
        self.similarities = relation if self.flags.weak_unification else {}
        own: dict[PredicateIndicator, list[Clause]] = defaultdict(list)
        for clause in self.clauses:
            own[clause.key].append(clause)
        similar = [(other, arity) for name, arity in own for other in relation.get((name, arity), ())]
        self.defined = {key: any(map(_matches_all, own.get(key, ()))) for key in (*own, *similar)}
        parts = [(SIMILAR, similarity_facts(program, self.similarities))] if self.similarities else []
        definitions = [*parts, *(part for key in self.defined for part in self._parts(program, key, own))]
        replacing._remove(module)
        for name, arity in self.defined:
            module.declare(GRADED + name, arity + 1)
            module.declare(STEP + name, arity + 1)
        for key, part in definitions:
            module.add(*key, part)
        module.unlink()
        program.reconsider()
        program.forget_tables()

    def _remove(self, module: Module) -> None:
        """Rows of tables stay."""
        inner = [(prefix + name, arity + 1) for name, arity in self.defined for prefix in (GRADED, STEP)]
        for key in (*self.defined, *inner, SIMILAR):
            predicate = module.own(*key)
            for part in [part for part in predicate.parts if isinstance(part, Rule) or key not in self.defined]:
                module.remove(predicate, part)
            predicate.is_declared = False

    def _parts(
        self, program: Program, key: PredicateIndicator, own: dict[PredicateIndicator, list[Clause]]
    ) -> Iterator[tuple[PredicateIndicator, Part]]:
        name, arity = key
        call = struct(name, *(Var(f"A{position}") for position in range(1, arity + 1)))
        holds = Struct("$holds", (call,))
        yield key, Rule(Struct(":-", (call, holds)), Shape(call, holds, ALWAYS))
        graded, step = (GRADED + name, arity + 1), (STEP + name, arity + 1)
        for is_row, run in groupby(own.get(key, ()), lambda clause: self._is_row(program, clause)):
            if not is_row:
                yield from ((inner, _rule(inner, clause, [])) for clause in run for inner in (graded, step))
                continue
            rows = [(*arguments(fact.head), self.lattice.top if fact.body is None else fact.body) for fact in run]
            for inner in graded, step:
                relation = Relation(arity + 1)
                for row in rows:
                    relation.append(program.store.constants, row, *ALWAYS, 1, 0)
                yield inner, Facts(relation)
        for other, degree in self.similarities.get(key, {}).items():
            for clause in own.get((other, arity), ()):
                yield from ((inner, _rule(inner, clause, [degree])) for inner in (graded, step))

    def _is_row(self, program: Program, clause: Clause) -> bool:
        """Whether it is a fact that matches only exactly, and so needs no code."""
        args = list(arguments(clause.head))
        return (
            (clause.body is None or (is_ground(clause.body) and self.is_degree(program, clause.body)))
            and is_ground(args)
            and not has_similar_symbol(self.similarities, args)
        )


class HasTheory(Dialect):
    """The part of the language that its loader, its lowering and its builtins share."""

    def __init__(self) -> None:
        super().__init__()
        self.theory = Theory()


def theory_of(module: Module) -> Theory:
    assert isinstance(module.language, HasTheory)
    return module.language.theory


def adopt(module: Module, theory: Theory) -> None:
    assert isinstance(module.language, HasTheory)
    theory.install(module, replacing=module.language.theory)
    module.language.theory = theory


def _rule(key: PredicateIndicator, clause: Clause, similarity: list[Term]) -> Rule:
    result = Var("Degree")
    head = Struct(key[0], (*arguments(clause.head), result))
    kind = "$prove" if key[0].startswith(GRADED) else "$replace"
    body = Struct(kind, (similarity, [] if clause.body is None else [clause.body], result))
    return Rule(Struct(":-", (head, body)), Shape(head, body, ALWAYS), source=clause.source, offset=clause.offset)


def _matches_all(clause: Clause) -> bool:
    args = arguments(clause.head)
    return all(isinstance(arg, Var) for arg in args) and len(set(args)) == len(args)
