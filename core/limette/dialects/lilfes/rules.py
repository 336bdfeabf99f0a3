"""The module that holds a program's LiLFeS clauses, and with them its types.

Terms in it have the form that `kernel/primitives/features.pyx` describes. Other languages never call it directly: the
module that they know has an entry for each exported predicate, which translates. See `gateway.py`.
"""

from __future__ import annotations

import warnings
from functools import partial
from typing import TYPE_CHECKING, Any

from limette.base.intervals import ALWAYS
from limette.compiler.horn import Malformed
from limette.compiler.rules import Shape
from limette.dialects.base import Dialect
from limette.dialects.lilfes.arithmetic import LILFES_FUNCTIONS
from limette.dialects.lilfes.builtins import BUILTINS
from limette.dialects.lilfes.graphs import Inspector
from limette.dialects.lilfes.hierarchy import Hierarchy
from limette.dialects.lilfes.lowering import DescriptionLowering, as_goal
from limette.dialects.lilfes.vocabulary import BUILTIN, Vocabulary
from limette.errors import LimetteWarning
from limette.kernel.primitives.features import forget_types
from limette.program.predicates import Rule
from limette.syntax import Source
from limette.terms import LibraryName, Struct, Term, Var, arguments, name_and_arity, struct

if TYPE_CHECKING:
    from limette.kernel.vm.store import Procedure
    from limette.program.modules import Module
    from limette.program.program import Program
    from limette.search.search import Search

LIBRARY = LibraryName("lilfes")


class Rules(Dialect):
    name = LIBRARY.name
    lowering = DescriptionLowering
    functions = LILFES_FUNCTIONS
    builtins = BUILTINS

    def __init__(self) -> None:
        self.vocabulary: Vocabulary = Vocabulary()
        self.front: str | None = None
        """The name of the module that other languages and queries know."""
        self.files: dict[str, str] = {}
        """The LiLFeS module in each file that has been read."""
        self.state: dict[str, Any] = {}
        """Arrays and streams. Using them is a side effect, so workers need no copy."""
        self.traced: set[str] = set()
        """The predicates whose calls are shown."""
        self._revision = 0

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "state": {}}

    def offers(self, name: str, arity: int) -> bool:
        """Builtins are found by their types, not by name."""
        return False

    def settle(self, program: Program) -> None:
        """Bring the kernel and the compiled code up to date with the types."""
        hierarchy = self.vocabulary.hierarchy
        if self._revision != hierarchy.revision:
            self._revision = hierarchy.revision
            program.store.revision += 1
            forget_types(program.store)
        if hierarchy.has_outgrown_code:
            hierarchy.has_outgrown_code = False
            self.unlink(program)

    def unlink(self, program: Program) -> None:
        for name in filter(None, (Hierarchy.module, self.front)):
            program.modules[name].unlink()

    def procedure(self, module: Module, key: str, arity: int) -> Procedure:
        predicate = module.own(key, arity)
        if not predicate.exists:
            predicate.procedure.implement(partial(self._without_clauses, key), (1 << 64) - 1)
        return predicate.procedure

    def _without_clauses(self, key: str, search: Search, *args: Term) -> Term | bool:
        """A table or a Python function may stand in for a predicate's clauses."""
        name = self.vocabulary.hierarchy[key].name
        front = search.program.modules[self.front] if self.front else None
        outside = front.predicates.get((name, len(args))) if front else None
        if front and outside and outside.exists:
            return in_library("$call_out", front.name, name, list(args))
        warn(search, f"{name}/{len(args)} has no clauses, so it fails")
        return False

    def add_clause(
        self, program: Program, clause: Term, in_front: bool = False, source: Source | None = None, offset: int = 0
    ) -> None:
        """Raises `Malformed` if the description is no clause."""
        hierarchy = self.vocabulary.hierarchy
        described, body = arguments(clause) if name_and_arity(clause) == (":-", 2) else (clause, "true")
        head = as_goal(hierarchy, described)
        key = head and name_and_arity(head)
        if head is None or not key:
            raise Malformed("the head of a clause must be a subtype of pred, with its arguments", described)
        if hierarchy[key[0]].module == BUILTIN:
            raise Malformed(f"{hierarchy[key[0]].name}/{key[1]} is built in, so it cannot get clauses", described)
        self.add_rule(program, Rule(clause, Shape(head, body, ALWAYS), source=source, offset=offset), in_front)
        if self.front is not None and self.vocabulary.is_exported(key[0]):
            self._add_entry(program.modules[self.front], *key)

    def add_rule(self, program: Program, rule: Rule, in_front: bool = False) -> None:
        module, (head, body, *_) = program.modules[Hierarchy.module], rule.shape
        key = name_and_arity(head)
        assert key is not None
        self.settle(program)
        try:
            DescriptionLowering(module, rule.term).clause(arguments(head), body)
        except RecursionError:
            raise Malformed("this is nested too deeply to be compiled", body) from None
        module.add(*key, rule, in_front)

    def _add_entry(self, front: Module, key: str, arity: int) -> None:
        name = self.vocabulary.hierarchy[key].name
        if front.is_definable(name, arity) and not front.own(name, arity).exists:
            args: list[Term] = [Var(f"A{position}") for position in range(1, arity + 1)]
            head, body = struct(name, *args), Struct("$enter lilfes", (key, args))
            front.add(name, arity, Rule(Struct(":-", (head, body)), Shape(head, body, ALWAYS)))


def rules_of(program: Program) -> Rules:
    module = program.modules.get(Hierarchy.module) or program.module(Hierarchy.module, Rules())
    assert isinstance(module.language, Rules)
    return module.language


def inspect(search: Search) -> Inspector:
    return Inspector(search, rules_of(search.program).vocabulary)


def in_library(name: str, *args: Term) -> Term:
    """A goal of LiLFeS's library, for a builtin to go on with."""
    return Struct("::", (LIBRARY, struct(name, *args)))


def warn(search: Search, message: str) -> None:
    if not rules_of(search.program).vocabulary.warns:
        return
    search.note_effect("a goal that warns")
    place = search.place()
    if place is not None and place.module == Hierarchy.module and place.unit[0] == "rule":
        message = f"in {place.unit[1]}/{place.unit[2]}: {message}"
    warnings.warn(message, LimetteWarning, stacklevel=2)
