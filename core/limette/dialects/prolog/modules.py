"""Prolog's modules. Those of one program form a family, which shares its operators and flags.

A name means the module's own predicate, or else one that it imports, or else what it means in `user`, or else a
builtin. Failing all that, it means the family's only exported predicate of that name, or its only private one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING, cast

from limette.dialects.prolog.names import FORMATTING, RESULT_CHECKS
from limette.program.modules import Module
from limette.program.predicates import Part, Predicate
from limette.terms import PredicateIndicator, Term

if TYPE_CHECKING:
    from limette.dialects.prolog.language import Prolog

USER = "user"


@dataclass
class Interface:
    """What a module has declared."""

    name: str
    exports: set[PredicateIndicator] = field(default_factory=set)
    imports: dict[str, dict[PredicateIndicator, str]] = field(default_factory=dict)
    """For each module, the predicates that are taken from it, with the names that they have there."""
    goal_arguments: dict[PredicateIndicator, list[int]] = field(default_factory=dict)
    """The positions at which a meta-predicate takes goals."""
    dynamic: set[PredicateIndicator] = field(default_factory=set)
    asserted: set[PredicateIndicator] = field(default_factory=set)
    """The dynamic predicates that were never declared."""
    multifile: set[PredicateIndicator] = field(default_factory=set)
    moded: set[PredicateIndicator] = field(default_factory=set)


def clauses_name(name: str) -> str:
    """Where the clauses of a predicate with moded tabling go."""
    return f"${name} clauses"


class PrologModule(Module):
    @property
    def prolog(self) -> Prolog:
        return cast("Prolog", self.language)

    @property
    def interface(self) -> Interface:
        interfaces, name = self.prolog.interfaces, str(self.name)
        return interfaces.get(name) or interfaces.setdefault(name, Interface(USER))

    @property
    def family(self) -> list[PrologModule]:
        """The first is the module that the engine made. It keeps what is global, such as the counters of `flag/3`."""
        modules = self.program.modules
        known = (modules.get(name) for name in self.prolog.interfaces)
        return [m for m in known if isinstance(m, PrologModule) and m.language is self.language] or [self]

    def named(self, name: Term) -> PrologModule | None:
        """The member of the family that Prolog knows by this name."""
        return self if self.interface.name == name else next((m for m in self.family if m.interface.name == name), None)

    def enter(self, name: str) -> PrologModule:
        """The same, made if there is none. Limette knows it by that name too, unless another module has it."""
        if (known := self.named(name)) is not None:
            return known
        modules = self.program.modules
        if modules.get(name) in self.family and modules[name].name != name:
            del modules[name]  # It was only the name of a file.
        own = next(own for own in (f"{name}_{n}" if n > 1 else name for n in count(1)) if own not in modules)
        self.prolog.interfaces[own] = Interface(name)
        made = cast(PrologModule, self.program.module(own, self.language))
        if name == USER:
            made.import_from(self.family[0])
        self.unlink()
        return made

    def import_from(self, source: PrologModule, wanted: dict[PredicateIndicator, str] | None = None) -> None:
        """Take the wanted predicates, or else all that the source exports."""
        if source is not self:
            taken = {key: key[0] for key in source.interface.exports} if wanted is None else wanted
            self.interface.imports.setdefault(source.interface.name, {}).update(taken)
            self.unlink()

    def in_sight(self, name: str, arity: int, passed: tuple[Module, ...] = ()) -> Predicate | None:
        """The module's own predicate, or the one that it imports."""
        if (predicate := self.predicates.get((name, arity))) and predicate.exists:
            return predicate
        for origin, taken in self.interface.imports.items():
            source = self.named(origin) if (name, arity) in taken else None
            if source is None or source in passed:
                continue
            if predicate := source.in_sight(taken[name, arity], arity, (*passed, self)):
                return predicate
        return None

    def inherited(self, name: str, arity: int) -> Predicate | None:
        """The same, or else that of `user`."""
        user = self.named(USER)
        return self.in_sight(name, arity) or (user.in_sight(name, arity) if user and user is not self else None)

    def find(self, name: str, arity: int) -> Predicate | None:
        if len(self.prolog.interfaces) < 2:
            return super().find(name, arity)
        return self.inherited(name, arity) or super().find(name, arity) or self._only(name, arity)

    def offered(self, name: str, arity: int) -> Predicate | None:
        return self.inherited(name, arity) or self._only(name, arity)

    def candidates(self, name: str, arity: int) -> list[Predicate]:
        """The family's predicates of this name."""
        return [known for module in self.family if (known := module.predicates.get((name, arity))) and known.exists]

    def _only(self, name: str, arity: int) -> Predicate | None:
        found = self.candidates(name, arity)
        exported = [known for known in found if (name, arity) in interface_of(known).exports]
        return (exported or found)[0] if len(exported or found) == 1 else None

    def to_change(self, name: str, arity: int) -> Predicate | None:
        """The predicate that `assert` and `retract` mean. Out of sight, it must have been declared dynamic."""
        found = self.find(name, arity)
        if found is None or not isinstance(found.module, PrologModule):
            return None
        is_declared = (name, arity) in interface_of(found).dynamic - interface_of(found).asserted
        return found if is_declared or found is self.in_sight(name, arity) else None

    def goal_arguments(self, predicate: Predicate) -> list[int]:
        """The positions at which a call from here has to name this module."""
        if predicate.module is self or predicate.module.language is not self.language:
            return []
        return interface_of(predicate).goal_arguments.get((predicate.name, predicate.arity), [])

    def shapes_calls_of(self, predicate: Predicate) -> bool:
        key = predicate.name, predicate.arity
        is_special = key in RESULT_CHECKS or key in FORMATTING
        return is_special or super().shapes_calls_of(predicate) or bool(self.goal_arguments(predicate))

    def visible(self) -> Iterator[PredicateIndicator]:
        yield from super().visible()
        others = (key for module in self.family if module is not self for key in list(module.predicates))
        yield from (key for key in others if self.offered(*key))

    def declare(self, name: str, arity: int) -> Predicate:
        if len(self.prolog.interfaces) < 2 or self.own(name, arity).exists:
            return super().declare(name, arity)
        family = self.family
        callers = [m for m in self.program.modules.values() if m in family or any(i in family for i in m.imports)]
        before = {caller: caller.find(name, arity) for caller in callers if (name, arity) in caller._looked_up}
        predicate = super().declare(name, arity)
        for caller, meant in before.items():
            if caller is not self and caller.find(name, arity) is not meant:
                caller.unlink()
        return predicate

    def unlink(self) -> None:
        """With `Module:Goal`, any member's code may have looked a name up here."""
        for module in {self, *self.family}:
            Module.unlink(module)
        self.program.reconsider()

    def add(self, name: str, arity: int, part: Part, in_front: bool = False, is_moved: bool = False) -> None:
        name = clauses_name(name) if (name, arity) in self.interface.moded else name
        super().add(name, arity, part, in_front, is_moved)


def interface_of(predicate: Predicate) -> Interface:
    return cast(PrologModule, predicate.module).interface
