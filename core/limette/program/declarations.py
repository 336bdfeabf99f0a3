"""What commands have said about predicates. It holds only names and terms, so it travels to workers as it is."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from limette.program.gates import Gate
from limette.terms import LibraryName

if TYPE_CHECKING:
    from limette.program.parameters import Declaration

PredicateKey: TypeAlias = tuple[str | LibraryName, str, int]
"""Module, name and arity."""


@dataclass
class Declarations:
    memoized: dict[PredicateKey, None] = field(default_factory=dict)
    not_memoized: dict[PredicateKey, None] = field(default_factory=dict)
    gates: dict[PredicateKey, list[Gate]] = field(default_factory=dict)
    """The open gates of each dynamic predicate."""
    tables: dict[PredicateKey, None] = field(default_factory=dict)
    """The predicates that have been given a table's rows."""
    parameters: dict[str, Declaration] = field(default_factory=dict)
    interleaves: bool = False
    """Whether any goal so far has asked for a breadth-first or random search."""
