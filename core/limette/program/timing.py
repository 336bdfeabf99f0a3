"""Keeping the durations and dates of rules in step with the clock, which a later command may change.

A rule's term stays as it was written, and its shape is counted in ticks. So it does not matter whether a text says
what a tick is before its rules or after them.
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from limette.base.intervals import ALWAYS, INFINITY
from limette.compiler.horn import Malformed
from limette.compiler.rules import Shape, layers
from limette.compiler.ticks import with_instants, with_ticks
from limette.kernel.facts.relation import Relation
from limette.kernel.facts.streaming import take_in
from limette.program.predicates import Facts, Rule
from limette.program.table_calls import resolved
from limette.syntax import read_clause
from limette.terms import Struct, Term, Var, arguments, struct, subterms

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.program import Program


def counted(module: Module, term: Term) -> Term:
    """A clause or a query in ticks, or itself if it has no durations or dates. Raises `Malformed`."""
    if not (module.is_native and any(isinstance(part, str) and part[:1].isdigit() for part in subterms(term))):
        return term  # Both are made of atoms that start with a digit.
    clock = module.program.inputs.clock
    return with_ticks(with_instants(term, clock), clock)


def shape_of(module: Module, term: Term, *, may_be_timed: bool = True) -> Shape:
    """A rule that cannot be counted in the present tick gets a body that throws the reason."""
    try:
        in_ticks = counted(module, term) if may_be_timed else term
    except Malformed as mistake:
        head = module.language.take_apart(layers(term)[1]).head
        any_call = struct(head.name, *(Var() for _ in arguments(head))) if isinstance(head, Struct) else head
        reason = struct("error", struct("system_error", mistake.message), Var())
        return Shape(any_call, Struct("throw", (reason,), mistake.offset), ALWAYS)
    shape = module.language.take_apart(in_ticks)
    return shape._replace(body=resolved(module, shape.body)) if module.program.inputs.tables else shape


def is_timed(module: Module, term: Term) -> bool:
    """Whether its meaning depends on the clock."""
    try:
        return counted(module, term) is not term
    except Malformed:
        return True


def recount(program: Program) -> None:
    """Count all durations and dates again, since the clock has changed."""
    for module in set(program.modules.values()):
        for predicate in list(module.predicates.values()):
            rules = [part for part in predicate.parts if isinstance(part, Rule) and is_timed(module, part.term)]
            dated = [part for part in predicate.parts if isinstance(part, Facts) and part.is_dated]
            for rule in rules:
                with suppress(Malformed):  # Such as a bound that is now too far away, which loading has to report.
                    rule.shape = shape_of(module, rule.term)
            for facts in dated:
                _move_rows(module, facts)
            if rules or dated:
                predicate.unlink()
    program.analysis.forget_calls()
    program.forget_tables()


def _move_rows(module: Module, facts: Facts) -> None:
    """Rows have no terms, so they are read again. Without a clock they stay where they are."""
    constants, old = module.program.store.constants, facts.relation
    new = Relation(old.arity)
    for row in range(old.rows):
        values, _, start, end, degree = old.row(constants, row)
        place = old.place(row)
        assert facts.source is not None and place is not None
        with suppress(Malformed):
            if (read := read_clause(facts.source, place)) and (term := counted(module, read.term)) is not read.term:
                start, end = module.language.take_apart(term).interval
        new.append(constants, values, start, end, degree, place)
    take_in(old, new, INFINITY)
