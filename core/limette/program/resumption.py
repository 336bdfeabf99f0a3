"""Going on with a recursion through time from where it stood, when facts have changed only from some instant on.

The tables of a cycle that steps back stay right up to that instant, less how far its rules look ahead. So they are put
aside instead of being dropped. A later pass takes their last answers as facts, and runs the rules only from there.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from limette.base.intervals import INFINITY, Interval, bound_number
from limette.kernel.tabling.memo import Memo, Result
from limette.kernel.vm.store import Procedure
from limette.program.analysis.increments import ROLES
from limette.program.periods import Prospects
from limette.terms import Term, Var, struct

if TYPE_CHECKING:
    from limette.program.caller import Caller
    from limette.program.predicates import Predicate


class Outdated:
    """The tables that one memo has had."""

    def __init__(self) -> None:
        self._limits: list[int] = []
        """For each change, the first instant whose answers it may bear on."""
        self._tables: dict[bytes, tuple[Result, int]] = {}
        """Each with the number of changes before it."""

    @staticmethod
    def of(memo: Memo) -> Outdated | None:
        outdated = Prospects.of(memo).outdated
        return outdated if isinstance(outdated, Outdated) else None

    @staticmethod
    def put_aside(memo: Memo, limit: int) -> None:
        """Empty a memo, whose answers before this instant still hold."""
        outdated = Outdated.of(memo) or Outdated()
        outdated._tables.update((key, (result, len(outdated._limits))) for key, result in memo.results.items())
        outdated._limits.append(limit)
        memo.clear()
        Prospects.of(memo).outdated = outdated

    def find(self, key: bytes) -> tuple[Result, Interval] | None:
        """A table, and the instants for which it is still right."""
        if key not in self._tables:
            return None
        result, age = self._tables[key]
        return result, Interval(result.start, min(result.end, min(self._limits[age:]) - 1))


class Resumption:
    """For one pass. `recent` are the instants whose answers it takes over."""

    def __init__(self, recent: Interval) -> None:
        self.recent = recent
        self.has_failed = False
        """Whether a call had no table to go on from. It would need the whole past of the others."""

    @staticmethod
    def of(memo: Memo, key: bytes, first_wanted: int, depth: int) -> Resumption | None:
        """`depth` is how far back the rules look at the cycle's own answers."""
        outdated = Outdated.of(memo)
        if outdated is None or (found := outdated.find(key)) is None:
            return None
        last = min(found[1].last, first_wanted - 1)
        return Resumption(Interval(last - depth, last)) if max(found[1].first, 1 - INFINITY) <= last - depth else None

    def rules(self, member: Predicate) -> Procedure:
        """What the pass runs in place of the member's own."""
        procedure = member.procedure_for("resumed")
        procedure.implement(partial(self._run, member), (1 << 64) - 1)
        return procedure

    def has_general(self, search: Caller, member: Predicate) -> bool:
        """Whether there is a table to go on from for a call without arguments."""
        result = self._table(search, member, [Var() for _ in range(member.arity)])
        return result is not None and result.faults is None

    def _table(self, search: Caller, member: Predicate, args: Sequence[Term]) -> Result | None:
        outdated = Outdated.of(member.memo)
        found = outdated and outdated.find(member.memo.key(search.bridge, member.procedure.closure(args)))
        return found[0] if found and not self.recent.without(found[1]) else None

    def _run(self, member: Predicate, search: Caller, *args: Term) -> Term | bool:
        result = self._table(search, member, args)
        if result is None and self.has_general(search, member):
            result = self._table(search, member, [Var() for _ in args])
        if result is None:
            self.has_failed = True
            return False
        return struct("$resumed", *map(bound_number, self.recent), result, member.procedure_for(ROLES[0]).closure(args))
