"""Predicates whose rules are planned when they are linked. Those of other predicates are planned with each query."""

from __future__ import annotations

from dataclasses import replace

from limette.compiler.rules import Shape
from limette.kernel.vm.store import Clause
from limette.planner import is_planned, review
from limette.program.analysis.calls import has_cut
from limette.program.predicates import Part, Predicate, Rule
from limette.program.similarity import WeaklyMatchedPredicate


class PlannedPredicate(WeaklyMatchedPredicate):
    def compile(self, number: int, shape: Shape, part: Part) -> Clause:
        """The written rule is compiled in any case, since another process may send a frame of it."""
        written, program = super().compile(number, shape, part), self.module.program
        if not isinstance(part, Rule) or shape.body == "true" or has_cut(shape.body):
            return written
        # A new plan means linking anew, which tables that are kept by hand must be spared.
        if self not in program.analysis.recursion or program.settings.memo != "auto":
            return written
        # So must those beside a stream, for as long as only facts change.
        is_blind = self in program.analysis.mode.waiting
        if not is_planned(self.module, part.shape.body, is_blind):
            return written
        from limette.planner.plans import Plans

        return Plans.of(self.module).clause(self, number, replace(part, shape=shape), is_blind) or written

    def spread_change(self) -> list[Predicate]:
        review(self.module.program, self)
        return super().spread_change()
