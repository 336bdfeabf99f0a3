"""A goal as the user has asked it: compiled, with its variables and its text."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing

from limette.base.intervals import Interval
from limette.compiler.assignments import in_query
from limette.compiler.binders import free_variables, occurrences
from limette.compiler.horn import Malformed
from limette.compiler.ticks import with_ticks
from limette.errors import GoalError, LimetteError, Location, ProgramError, UsageError
from limette.kernel.vm.store import Procedure
from limette.planner import is_planned, review
from limette.program.modules import Module
from limette.program.predicates import Rule
from limette.search.events import Failure, Place
from limette.search.limits import MemoryLimit
from limette.search.search import Plan, Search
from limette.syntax import ReadTerm, Source
from limette.terms import Term, Var

_PATIENCE = 10_000_000
"""Inferences: a fraction of a second."""
_PATIENCE_PER_ROW = 100


class Query:
    """A goal, compiled in a module. `variables` are those that its answers report."""

    def __init__(self, module: Module, read: ReadTerm, source: Source, parameters: Mapping[str, Term]) -> None:
        self.module = module
        try:
            self.goal = with_ticks(read.term, module.program.inputs.clock)
        except Malformed as mistake:
            raise ProgramError(mistake.message, source.locate(mistake.offset or read.start)) from None
        self._asked = self.goal
        self.source = source
        self._planned: tuple[Plan, Interval, float] | None = None
        """How it was last started, if that was not as it is written."""
        self.offset = read.start
        free = set(free_variables(self.goal, occurrences(self.goal), module))
        free.difference_update(module.language.local_variables(self.goal))
        self._named = {name: var for name, var in read.variables.items() if var in free or name in parameters}
        self.variables = {name: variable for name, variable in self._named.items() if not name.startswith("_")}
        for name in parameters.keys() - self._named.keys():
            raise UsageError(f"the goal has no variable {name}; it has: {', '.join(self._named) or 'none'}")
        self._values = {name: parameters.get(name, variable) for name, variable in self._named.items()}
        try:
            goal = in_query(module, self.goal, [self._named[name] for name in parameters])
            self._procedure = module.compiled_goal(goal, list(self._named.values()))
        except Malformed as mistake:
            raise ProgramError(mistake.message, source.locate(mistake.offset or read.start)) from None

    @classmethod
    def with_tables(cls, module: Module, read: ReadTerm, source: Source, parameters: Mapping[str, Term]) -> Query:
        """This reads the tables that the goal needs."""
        called = module.program.inputs.prepare(module, read.term, lambda at: source.locate(at or read.start))
        return cls(module, read._replace(term=called), source, parameters)

    @property
    def values(self) -> dict[Var, Term]:
        """For each named variable its parameter, or else itself."""
        return {self._named[name]: value for name, value in self._values.items()}

    def restate(self, goal: Term) -> None:
        """Run a goal with the same variables and answers instead. Results and proofs still speak of the first."""
        self._asked = goal
        self._procedure = self.module.compiled_goal(in_query(self.module, goal, []), list(self._named.values()))

    def start(self, search: Search, instants: Interval, minimum: float) -> None:
        if self.module.program.profile is not None:  # Its meters count row by row, and in this process.
            search.pinned_by, search.machine.blocks = "it is being profiled", None
        procedure = self._best_procedure(instants, search.plan.is_timeline, keeps_order=False)
        self._planned = None if procedure is self._procedure else (search.plan, instants, minimum)
        self._begin(search, procedure, instants, minimum)

    def _best_procedure(self, instants: Interval, is_timeline: bool, keeps_order: bool) -> Procedure:
        review(self.module.program)
        if not is_planned(self.module, self._asked):
            return self._procedure
        from limette.planner.plans import Plans

        plans = Plans.of(self.module)
        return plans.procedure(self._procedure, self._asked, self.values, instants, is_timeline, keeps_order)

    def _begin(self, search: Search, procedure: Procedure, instants: Interval, minimum: float) -> None:
        reported = [self._values[name] for name in self.variables]
        search.start(procedure.closure(self._values.values()), reported, instants, minimum)

    def _as_written(self, failure: Failure) -> Failure:
        """Of several errors, a plan may meet another one first. If the written goal is too slow to tell which is its
        own, a plan that keeps the order may still do that."""
        if self._planned is None or self.module.program.profile is not None:
            return failure
        plan, instants, minimum = self._planned

        def first_failure(procedure: Procedure, patience: int) -> Failure | None:
            with closing(Search(self.module.program, plan, MemoryLimit(plan.max_memory))) as search:
                search.holds_output = True
                self._begin(search, procedure, instants, minimum)
                while not search.finished and search.machine.effort() < patience:
                    search.advance()
                return next((event for event in search.take_events() if isinstance(event, Failure)), None)

        patience = _PATIENCE + _PATIENCE_PER_ROW * sum(each.rows for each in self.module.program.store.relations)
        return (
            first_failure(self._procedure, _PATIENCE)
            or first_failure(self._best_procedure(instants, plan.is_timeline, keeps_order=True), patience)
            or failure
        )

    def error(self, failure: Failure) -> LimetteError:
        """A failure of its search, with the place in the user's text."""
        failure = self._as_written(failure)
        location = self._locate(failure.place)
        if isinstance(failure.cause, LimetteError):
            failure.cause.location = failure.cause.location or location
            return failure.cause
        return GoalError(self.module.language.describe(self.module, failure.cause), location, failure.cause)

    def _locate(self, place: Place | None) -> Location | None:
        if place is not None and place.unit[0] == "rule" and place.module in self.module.program.modules:
            _, name, arity, number = place.unit
            for part in self.module.program.modules[place.module].own(name, arity).parts:
                if isinstance(part, Rule) and number in (part.number, -part.number) and part.source is not None:
                    return part.locate(place.offset)
        in_query = place is not None and place.unit[0] == "goal" and place.offset is not None
        return self.source.locate(place.offset or 0 if place and in_query else self.offset)
