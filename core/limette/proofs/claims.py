"""Claims: what is to be explained."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from limette.base.intervals import INFINITY, Interval
from limette.compiler.binders import BINDERS, aggregate_locals, is_window_builtin
from limette.compiler.instruments import as_written
from limette.errors import Location
from limette.program.predicates import Facts, Part, Predicate, Rule
from limette.results.proof import Kind, Proof
from limette.tables.facts import located
from limette.terms import Opaque, Struct, Term, Var, arguments, name_and_arity, struct, transform, variables

if TYPE_CHECKING:
    from limette.program.modules import Module

BINDING = {**BINDERS, ("#", 3): 1}
"""The operators within which the variables of one argument are free, whatever they are outside."""


@dataclass(frozen=True)
class Claim:
    """With these `values` for its variables, `formula` is at least `degree` true at all of the `instants`.

    The formula stays as it was written, so that it is compiled only once and values are never taken for code.
    Variables without a value are its own.
    """

    module: Module
    formula: Term
    values: Mapping[Var, Term]
    instants: Interval
    degree: float
    constraints: tuple[Term, ...] = ()
    """On the variables in its values."""

    @cached_property
    def goal(self) -> Term:
        return _instance(self.module, as_written(self.formula), self.values)

    @cached_property
    def text(self) -> str:
        own: dict[Var, Term] = {variable: _ANY for variable in variables(self.formula) if variable.name == "_"}
        return self.module.language.show(_instance(self.module, as_written(self.formula), {**own, **self.values}))

    @property
    def bounds(self) -> tuple[int | None, int | None]:
        first, last = (None if abs(instant) == INFINITY else instant for instant in self.instants)
        return first, last

    @property
    def parameters(self) -> list[Var]:
        return [variable for variable in variables(self.formula) if variable in self.values]

    @property
    def unbound(self) -> list[Var]:
        """The variables in its values."""
        return unbound_in([self.values[parameter] for parameter in self.parameters])

    @property
    def predicate(self) -> Predicate | None:
        """The predicate that it calls, if it is an atom."""
        key = name_and_arity(self.formula)
        if key is None or key in self.module.language.lowering.constructs:
            return None
        if arguments(self.formula)[-1:] == ("...",) and not self.module.find(*key):
            key = key[0], self.module.only_arity(key[0], key[1] - 1, self.formula)
        return self.module.resolve(*key)

    def about(self, formula: Term, hiding: Iterable[Var] = ()) -> Claim:
        """The same claim about a part of the formula, to which the `hiding` variables are local."""
        return replace(self, formula=formula, values=_without(self.values, hiding))

    def calling(self, module: Module, name: str, args: Sequence[Term]) -> Claim:
        """The same claim about an atom whose arguments are values."""
        values = {Var("Argument"): argument for argument in args}
        return replace(self, module=module, formula=struct(name, *values), values=values)

    def at(self, instants: Interval, degree: float | None = None) -> Claim:
        return replace(self, instants=instants, degree=self.degree if degree is None else degree)

    def given(self, values: Iterable[tuple[Var, Term]]) -> Claim:
        """The claim with further values, which have come from the machine. Unbound ones get their variable's name."""
        known = dict(self.values)
        for variable, value in values:
            if isinstance(value, Var) and value.name == "_":
                value.name = variable.name
            if not (isinstance(value, Var) and variable.name == "_"):
                known[variable] = value
        return replace(self, values=known)

    def joining(self, premises: Sequence[Proof], note: str | None = None) -> Proof:
        """The node for a formula, unless it would only repeat its premise."""
        whole = self.node("formula", premises, note=note)
        if len(premises) == 1 and (premises[0].text, premises[0].start, premises[0].end) == (self.text, *self.bounds):
            return premises[0]
        return whole

    def node(
        self,
        kind: Kind,
        premises: Sequence[Proof] = (),
        location: Location | None = None,
        note: str | None = None,
        expand: Callable[[], Proof] | None = None,
    ) -> Proof:
        said, clock = (self.goal, self.text, *self.bounds, self.degree), self.module.program.inputs.clock
        return Proof(kind, *said, tuple(premises), location, note, expand, clock=clock)


def unbound_in(value: Term) -> list[Var]:
    """The variables of a term from the machine, which may share its parts or be cyclic."""
    found, pending, seen = [], [value], set()
    while pending:
        part = pending.pop()
        if isinstance(part, Var | Struct | list) and id(part) not in seen:
            seen.add(id(part))
            pending += reversed(part if isinstance(part, list) else arguments(part))
            found += [part] if isinstance(part, Var) else []
    return found


def kind_of(part: Part) -> Kind:
    return "rule" if isinstance(part, Rule) and part.shape.body != "true" else "fact"


def locate_row(facts: Facts, row: int) -> Location | None:
    if facts.origin is not None and facts.row_number is not None:
        return located(facts.origin, facts.row_number(row))
    place = facts.relation.place(row)
    return None if facts.source is None or place is None else facts.source.locate(place)


def overlap(a: Interval, b: Interval) -> Interval:
    return Interval(max(a.first, b.first), min(a.last, b.last))


def outside(whole: Interval, part: Interval) -> tuple[Interval, Interval]:
    """What comes before a part, and what after."""
    return Interval(whole.first, part.first - 1), Interval(part.last + 1, whole.last)


class _Any(Opaque):
    """Keeps `_` from being numbered when it is shown."""

    def __repr__(self) -> str:
        return "_"


_ANY = _Any()


def _without(values: Mapping[Var, Term], hidden: Iterable[Var]) -> Mapping[Var, Term]:
    hidden = set(hidden)
    return {variable: value for variable, value in values.items() if variable not in hidden} if hidden else values


def _instance(module: Module, formula: Term, values: Mapping[Var, Term]) -> Term:
    def replacement(part: Term) -> Term | None:
        if isinstance(part, Struct) and (key := (part.name, len(part.args))) in BINDING:
            inner = _without(values, variables(part.args[BINDING[key]]))
            return Struct(part.name, tuple(_instance(module, argument, inner) for argument in part.args))
        if is_window_builtin(part, module) and part.name == "aggregate" and not isinstance(part.args[0], Var):
            inner = _without(values, (v for v in aggregate_locals(part) if values.get(v) is not _ANY))
            own = (0, len(part.args) - 2)
            args = (
                _instance(module, argument, inner if at in own else values) for at, argument in enumerate(part.args)
            )
            return Struct(part.name, tuple(args))
        return values.get(part) if isinstance(part, Var) else None

    return transform(formula, replacement)
