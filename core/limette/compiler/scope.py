"""What the compiler asks of the module that it compiles for. `program.modules.Module` is the one implementation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

from limette.kernel.vm.store import Procedure
from limette.terms import LibraryName, PredicateIndicator, Term


class Signature(Protocol):
    """How a builtin takes its arguments."""

    @property
    def name(self) -> str: ...

    @property
    def modes(self) -> str:
        """A character for each argument, as `program.registry` explains."""

    @property
    def is_inline(self) -> bool: ...

    @property
    def is_command(self) -> bool: ...


class Callee(Protocol):
    """A predicate that code can call."""

    @property
    def builtin(self) -> Signature | None: ...

    @property
    def procedure(self) -> Procedure: ...

    def procedure_for(self, role: str) -> Procedure:
        """The procedure for a call from within the predicate's own memoized cycle."""


class Scope(Protocol):
    @property
    def name(self) -> str | LibraryName: ...

    @property
    def system(self) -> Scope:
        """The system library, whose predicates no program can hide."""

    @property
    def constructs(self) -> Mapping[PredicateIndicator, object]:
        """The control constructs of the module's language, each with what lowers it."""

    @property
    def rewritten_symbols(self) -> frozenset[PredicateIndicator] | None:
        """The symbols that rewrite rules define, if terms are narrowed here."""

    @property
    def interleaves(self) -> bool:
        """Whether calls must be compiled so that a search can put them aside."""

    def interleave(self) -> None:
        """Make that so for the whole program."""

    def find(self, name: str, arity: int) -> Callee | None:
        """The predicate of this name, if it exists."""

    def resolve(self, name: str, arity: int) -> Callee:
        """The predicate for code to call, whether or not it exists yet."""

    def is_table(self, name: str, arity: int) -> bool:
        """Whether the predicate consists of a table's rows, which count one by one in an aggregate."""

    def only_arity(self, name: str, least: int, goal: Term) -> int:
        """The arity that an ellipsis stands for."""

    def show(self, term: Term) -> str: ...
