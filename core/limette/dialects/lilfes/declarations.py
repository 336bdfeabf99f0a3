"""Type declarations: `name <- [parents] + [features] ./ attributes`."""

from __future__ import annotations

from collections.abc import Iterator

from limette.base.intervals import ALWAYS
from limette.compiler.horn import Malformed
from limette.compiler.rules import Shape
from limette.dialects.lilfes.descriptions import Builder
from limette.dialects.lilfes.hierarchy import BOT
from limette.dialects.lilfes.names import Names, unqualified
from limette.dialects.lilfes.rules import rules_of
from limette.dialects.lilfes.vocabulary import USER, Slot
from limette.errors import ProgramError
from limette.program.predicates import Rule
from limette.program.program import Program
from limette.syntax import Source
from limette.terms import Struct, Term, Var, join, operands


class Declaration:
    def __init__(self, program: Program, names: Names, source: Source, statement: Struct) -> None:
        self._program = program
        self._names = names
        self._source = source
        self._statement = statement
        self._hierarchy = names.vocabulary.hierarchy
        new = statement.args[0]
        if not isinstance(new, Struct) or new.args or new.name.endswith("\\"):
            raise Malformed("expected the name of a new type before `<-`", statement)
        self._new = new

    def carry_out(self) -> None:
        definition, attributes = self._statement.args[1], list[Term]()
        match definition:
            case Struct("./", (structure, extras)):
                definition, attributes = structure, operands(extras, "&")
        parents, slots = [], []
        for item, priority in self._items(definition):
            if unqualified(item).name.endswith("\\"):
                slots.append(self._slot(unqualified(item), priority))
            else:
                parents.append(self._parent(item))
        if not parents:
            raise Malformed(f"{self._new.name} needs a supertype, such as bot", self._statement)
        try:
            key = self._names.vocabulary.declare(self._names.scope, self._new.name, list(dict.fromkeys(parents)), slots)
        except ProgramError as error:
            raise Malformed(error.message, self._new) from None
        self._apply(key, attributes)

    def _items(self, term: Term, priority: int = 0) -> Iterator[tuple[Struct, int]]:
        """The supertypes and features, whether or not brackets group them."""
        match term:
            case list(parts) | Struct("," | "+", (_, _) as parts):
                for part in parts:
                    yield from self._items(part)
            case Struct("#", (feature, int(number))):
                yield from self._items(feature, number)
            case Struct("=", (Struct(feature, ()), value)):
                yield Struct(feature, (value,), term.offset), priority
            case Struct():
                yield term, priority
            case _:
                raise Malformed(f"expected a supertype or a feature, but found {term!r}", self._statement)

    def _parent(self, name: Struct) -> str:
        if unqualified(name).args:
            raise Malformed("expected a supertype or a feature", name)
        parent = self._hierarchy[self._names.key(name)]
        owner = self._names.vocabulary.scopes[parent.module]
        if parent.module not in (self._names.scope.name, USER) and not (parent.is_extendable or owner.is_extendable):
            self._names.warn(f"{parent.name} belongs to the module {parent.module}, and is not extendable", name)
        return parent.key

    def _slot(self, feature: Struct, priority: int) -> Slot:
        value = feature.args[0] if feature.args else priority
        if isinstance(value, int):
            return Slot(feature.name, BOT, value)
        match unqualified(value) if isinstance(value, Struct) else None:
            case Struct(_, (int(number),)):
                priority = number
            case Struct(_, ()):
                pass
            case _:
                raise Malformed(f"expected a type after {feature.name}, and perhaps a priority in brackets", feature)
        assert isinstance(value, Struct)
        return Slot(feature.name, None if value.name == self._new.name else self._names.key(value), priority)

    def _apply(self, key: str, attributes: list[Term]) -> None:
        descriptions: list[Term] = []
        goals: list[Term] = []
        for attribute in attributes:
            match attribute:
                case Struct("constr\\", (description,)):
                    descriptions.append(self._names.resolved(description))
                case Struct("pred\\", (goal,)):
                    goals.append(self._names.goal(goal))
                case Struct("extendable", ()):
                    self._hierarchy[key].is_extendable = True
                case _:
                    culprit = attribute if isinstance(attribute, Struct) else self._statement
                    raise Malformed("expected constr\\Description, pred\\Goal or extendable after `./`", culprit)
        if descriptions or goals or len(self._hierarchy[key].parents) > 1:
            self._check(key, descriptions)
        if descriptions or goals:
            self._constrain(key, join("&", descriptions or [Var()]), goals)

    def _check(self, key: str, descriptions: list[Term]) -> None:
        inherited = [self._hierarchy.descriptions[supertype] for supertype in self._hierarchy[key].constraints]
        if inherited or descriptions:
            try:
                Builder(self._hierarchy).term(key, *inherited, *descriptions)
            except Malformed as mistake:
                raise Malformed(f"the constraints of {self._new.name} conflict: {mistake.message}", self._new) from None

    def _constrain(self, key: str, description: Term, goals: list[Term]) -> None:
        head = Struct(self._hierarchy.constraint_predicate(key), (description,))
        shape, offset = Shape(head, join(",", goals or ["true"]), ALWAYS), self._new.offset or 0
        rule = Rule(Struct(":-", (head, shape.body)), shape, source=self._source, offset=offset)
        rules_of(self._program).add_rule(self._program, rule)
        self._hierarchy.constrain(key, description, has_goal=bool(goals))
