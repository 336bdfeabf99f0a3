"""Deciding whether a call of a recursion through time is tried as a fold, and over which entities."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from limette.kernel.recurrence.folds import Fold
from limette.program.analysis.entities import Origins, Thread, can_be_folded, can_be_listed, entity_keys
from limette.terms import Term, Var, variables

if TYPE_CHECKING:
    from limette.kernel.recurrence.ending import Ending
    from limette.kernel.recurrence.history import Member
    from limette.kernel.vm.machine import Machine
    from limette.program.analysis.courses import Course
    from limette.program.analysis.graph import Graph
    from limette.program.analysis.recursion import Recursion
    from limette.program.predicates import Predicate

_ROWS_PER_CALL = 300
"""So many are folded in the time that it takes to begin a fold."""


class Entities(NamedTuple):
    key: list[Thread]
    origins: Origins
    named: Sequence[Term] = ()
    """The key's values, if only one entity is folded."""

    def fold(self, machine: Machine, course: Course, members: list[Member], ending: Ending, rows: int) -> Fold:
        fold = Fold(machine, members, [_places(self.key, member) for member in course.tabled], ending, rows)
        for relation, columns in self.origins.tables:
            fold.add_entities(machine, relation, columns)
        for values in self.origins.written:
            fold.add_entity(machine, values)
        return fold

    def call(self, machine: Machine, member: Predicate) -> bytes:
        """The key in a member's memo table of the call that the fold answers."""
        named = dict(zip(_places(self.key, member), self.named, strict=False))
        goal = member.procedure.closure([named.get(place, Var()) for place in range(member.arity)])
        return member.memo.key(machine.bridge, goal)


class Folding:
    """What is known about folding one cycle, for as long as the call graph stays the same."""

    def __init__(self, graph: Graph, course: Course) -> None:
        self._graph, self._course = graph, course
        self._keys = entity_keys(graph, list(course.shifts)) if can_be_folded(graph, course) else []
        self._unlisted = {member for member in course.tabled if self._keys and not can_be_listed(member)}
        self._in_vain: list[tuple[list[Thread], bool]] = []

    @staticmethod
    def of(plan: Recursion, course: Course, graph: Graph) -> Folding:
        known = plan.notes.get("folding")
        if not isinstance(known, Folding) or known._graph is not graph:
            known = plan.notes["folding"] = Folding(graph, course)
        return known

    def choices(self, predicate: Predicate, asked: Sequence[Term], rows: int) -> Iterator[Entities]:
        """Taking the next means that the fold of the last has given up, and that is not tried again.

        An entity that the call names is folded alone, until so many have been that all would have cost no more.
        """
        is_one_of_many = not self._unlisted and len(predicate.memo.results) * _ROWS_PER_CALL > rows
        for key in self._keys if self._unlisted <= {predicate} else ():
            named = [asked[thread[predicate]] for thread in key]
            left_open = [part for at, part in enumerate(asked) if variables(named) or at not in _places(key, predicate)]
            if self._unlisted and left_open != variables(left_open):
                return
            if (variables(named) or is_one_of_many) and (key, False) not in self._in_vain:
                if (entities := self._all_entities(key)) is not None:
                    yield entities
                self._in_vain.append((key, False))
            elif not variables(named) and (key, True) not in self._in_vain:
                yield Entities(key, Origins(written=[named]), named)
                self._in_vain.append((key, True))

    def _all_entities(self, key: list[Thread]) -> Entities | None:
        """Threads whose values cannot be told are left out of the key."""
        entities = None if key else Entities([], Origins(written=[[]]))
        for thread in key:
            origins, wider = Origins(), [*(entities.key if entities else ()), thread]
            if all(origins.add(member, _places(wider, member)) for member in self._course.tabled):
                entities = Entities(wider, origins)
        return entities


def _places(key: list[Thread], member: Predicate) -> tuple[int, ...]:
    return tuple(thread[member] for thread in key)
