"""Parameters: the named numbers that rules read, each with the range in which it may be tuned."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import ALWAYS
from limette.compiler.rules import Shape
from limette.compiler.ticks import has_durations, with_ticks
from limette.errors import ProgramError
from limette.program.predicates import Rule
from limette.syntax import show
from limette.syntax.durations import duration
from limette.tables import Clock
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from limette.program.program import Program

_FACTS = "$parameter", 2
"""The predicate of the system library that has a fact for each parameter."""


class Parameter(NamedTuple):
    """It is an integer if its bounds are. One whose range is written in durations has their `clock`."""

    name: str
    value: int | float
    low: int | float
    high: int | float
    clock: Clock | None

    @property
    def is_integer(self) -> bool:
        return isinstance(self.low, int)

    def written(self, value: int | float) -> Term:
        """A value as a program would say it, whatever its tick."""
        return duration(str(Clock(self.clock.tick * value))) if self.clock and value > 0 else value


class Declaration(NamedTuple):
    """A parameter as it is written in `module`. Its durations are counted anew whenever the tick changes."""

    module: str
    name: str
    value: Term
    bounds: Term

    @property
    def command(self) -> Term:
        return Struct("parameter", (self.name, self.value, self.bounds))

    def counted(self, clock: Clock | None) -> Parameter:
        name, is_length = self.name, has_durations(self.bounds)
        match with_ticks(self.bounds, clock):
            case Struct(":", (int() | float() as low, int() | float() as high)) if math.isfinite(high - low):
                is_integer = is_length or (isinstance(low, int) and isinstance(high, int))
            case _:
                raise ProgramError(f"the parameter {name} needs a range such as 0.5:3.0, not {show(self.bounds)}")
        low, high = (math.ceil(low), math.floor(high)) if is_integer else (float(low), float(high))
        value, given = with_ticks(self.value, clock), show(self.value)
        if low > high:
            raise ProgramError(f"the range {show(self.bounds)} of the parameter {name} is empty")
        if isinstance(value, float) and is_integer and not value.is_integer():
            kind = f"a whole number of ticks of {clock}" if is_length else "an integer, as its bounds are"
            raise ProgramError(f"the parameter {name} is {kind}, so it cannot be {given}")
        if not (isinstance(value, int | float) and low <= value <= high):
            raise ProgramError(f"the parameter {name} has the range {show(self.bounds)}, so it cannot be {given}")
        return Parameter(name, int(value) if is_integer else float(value), low, high, clock if is_length else None)


class Parameters:
    """They are kept among the program's declarations, and rules read them as facts."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.overrides: dict[str, Term] = {}
        """Values from the command line, which win over those of the files while these are loaded."""

    @property
    def names(self) -> list[str]:
        return list(self._program.declarations.parameters)

    def named(self, name: str) -> Parameter:
        return self._declaration(name).counted(self._program.inputs.clock)

    def declare(self, declaration: Declaration) -> None:
        """One with durations may come before the tick. It is then checked when it is read."""
        declaration = declaration._replace(value=self.overrides.get(declaration.name, declaration.value))
        clock = self._program.inputs.clock
        if clock is not None or not has_durations(declaration.command):
            declaration.counted(clock)
        self._program.declarations.parameters[declaration.name] = declaration
        self.publish()

    def set(self, name: str, value: Term) -> None:
        self.declare(self._declaration(name)._replace(value=value))

    def _declaration(self, name: str) -> Declaration:
        if name not in self.names:
            known = f"there are: {', '.join(self.names)}" if self.names else "the program declares none"
            raise ProgramError(f"there is no parameter {name}; {known}")
        return self._program.declarations.parameters[name]

    def publish(self) -> None:
        """Make the facts anew. A parameter that does not fit the tick gets none, so that reading it says why."""
        program = self._program
        predicate = program.system.own(*_FACTS)
        predicate.parts, predicate.is_declared = {}, True
        for number, name in enumerate(self.names):
            with suppress(ProgramError):
                fact = Struct(_FACTS[0], (name, self.named(name).value))
                predicate.parts[Rule(fact, Shape(fact, "true", ALWAYS), number)] = None
        predicate.unlink()
        program.store.revision += 1
        program.forget_tables()
