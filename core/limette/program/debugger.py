"""The box-model debugger (Byrd 1980) and the trace.

While they are on, programs are compiled with a box around each goal, whose four ports call back here. While they are
off, no code knows of them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

from limette.base.intervals import INFINITY
from limette.compiler.debug_ports import Boxes
from limette.compiler.horn import HornLowering
from limette.errors import GoalError
from limette.terms import PredicateIndicator, Struct, Term, Var, name_and_arity

if TYPE_CHECKING:
    from limette.program.caller import Caller
    from limette.program.modules import Module
    from limette.program.program import Program

_DEEPEST_INDENT = 30


class Action(Enum):
    """How to go on from a port."""

    CREEP = auto()
    """Stop at the next port."""
    SKIP = auto()
    """Stop when this goal exits or fails."""
    LEAP = auto()
    """Stop at the next spypoint."""
    FAIL = auto()
    """Let this goal fail."""
    ABORT = auto()
    """End the query."""


class Port(NamedTuple):
    """A goal at its `call`, `exit`, `redo` or `fail` port, for the instants `start` to `end` (None: infinite).

    `degree` is what the goal has reached at `exit` and `redo`, and otherwise the least that it must reach. The ports
    of one call have the same `number`.
    """

    name: str
    goal: Term
    text: str
    number: int
    depth: int
    start: int | None
    end: int | None
    degree: float
    is_spypoint: bool

    def __str__(self) -> str:
        instants = f"{'-i' if self.start is None else self.start}:{'+i' if self.end is None else self.end}"
        relation = "" if self.name in ("exit", "redo") else ">= " if self.degree else "> "
        margin = f"{'*' if self.is_spypoint else ''}{self.depth}".rjust(3) + " " * min(self.depth, _DEEPEST_INDENT)
        return f"{margin}{self.name} {self.text}  ({instants}, degree {relation}{self.degree:.12g})"


class Passage(NamedTuple):
    """A port as the machine passes it. `goal` is a reference, which is read only if it is to be shown."""

    name: str
    number: int
    depth: int
    module: Module
    goal: Var
    reached: float

    def called(self, search: Caller) -> PredicateIndicator | None:
        top = search.bridge.open(self.goal)
        if isinstance(top, Struct) and name_and_arity(top) == ("::", 2):
            top = search.bridge.open(top.args[1]) if isinstance(top.args[1], Var) else top.args[1]
        return name_and_arity(top)

    def shown(self, search: Caller, is_spypoint: bool) -> Port:
        goal = search.bridge.read(self.goal)
        start, end = (None if abs(instant) == INFINITY else instant for instant in search.machine.instants)
        degree = self.reached if self.name in ("exit", "redo") else search.machine.minimum
        text = self.module.language.show(goal)
        return Port(self.name, goal, text, self.number, self.depth, start, end, degree, is_spypoint)


@dataclass
class _Walk:
    """Where the debugger is in one search."""

    is_creeping: bool
    calls: int = 0
    depth: int = 0
    skipped: int | None = None
    abandoned: int | None = None
    """The number of a goal that has been told to fail, until it has."""


class Debugger:
    """`handler` decides at each stop how to go on. Without one, a stop just writes its line."""

    def __init__(self, program: Program) -> None:
        self.handler: Callable[[Port], Action] | None = None
        self.spypoints: set[PredicateIndicator] = set()
        self._program = program
        self._walks: WeakKeyDictionary[Caller, _Walk] = WeakKeyDictionary()
        self.is_on = self._is_wanted

    @property
    def _is_wanted(self) -> bool:
        return self._program.settings.debug or self._program.settings.trace or bool(self.spypoints)

    def update(self) -> None:
        """Follow a change of the settings or the spypoints."""
        if self.is_on != self._is_wanted:
            self.is_on = self._is_wanted
            self._program.store.revision += 1
            for module in self._program.modules.values():
                module.unlink()

    def lowering_for(self, module: Module) -> type[HornLowering[Any]]:
        is_boxed = self.is_on and isinstance(module.name, str)
        return Boxes.over(module.language.lowering) if is_boxed else module.language.lowering

    def new_box(self, search: Caller) -> tuple[int, int]:
        """The number and the depth of a call."""
        walk = self._walk(search)
        walk.calls += 1
        return walk.calls, walk.depth + 1

    def pass_port(self, search: Caller, passage: Passage) -> bool:
        """Trace and stop as need be. False if the goal is to fail."""
        walk, settings, (name, number, depth) = self._walk(search), self._program.settings, passage[:3]
        is_entry = name in ("call", "redo")
        walk.depth = depth if is_entry else depth - 1
        if walk.abandoned is not None and (number > walk.abandoned or (number == walk.abandoned and name != "fail")):
            return False
        walk.abandoned = None
        if walk.skipped is not None and number <= walk.skipped:  # An exception may have left the skipped box.
            walk.skipped = None
        is_spypoint = passage.called(search) in self.spypoints
        stops = walk.skipped is None and (walk.is_creeping or is_spypoint)
        if not (stops or settings.trace):
            return True
        port = passage.shown(search, is_spypoint)
        if not stops or self.handler is None:
            search.write(f"{port}\n")
            return True
        action = self.handler(port)
        if action is Action.ABORT:
            raise GoalError("the query was aborted", term="abort")
        walk.is_creeping = action is not Action.LEAP
        walk.skipped = number if action is Action.SKIP and is_entry else None
        walk.abandoned = number if action is Action.FAIL and name != "fail" else None
        return walk.abandoned is None

    def may_go_on(self, search: Caller) -> bool:
        """For commands, which have no box."""
        return self._walk(search).abandoned is None

    def _walk(self, search: Caller) -> _Walk:
        if search not in self._walks:
            self._walks[search] = _Walk(self._program.settings.debug)
        return self._walks[search]
