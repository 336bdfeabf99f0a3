"""Carrying the state of recursive rules forward in a stream, so that the rows behind it can be dropped.

A cycle that steps back in time could look at every row. But once its answers are decided up to some instant, the last
of them can stand as facts, with its rules holding only from there on. `follow_windows` does the same for running
totals and episodes.
"""

from __future__ import annotations

from limette.api.follow_windows import CarriedWindows, Row, general_tracks, replace_rows
from limette.base.intervals import INFINITY, Interval
from limette.compiler.binders import subformulas
from limette.kernel.facts.relation import Relation
from limette.program.analysis.calls import Call, calls, has_cut
from limette.program.analysis.graph import Graph
from limette.program.modules import Module
from limette.program.predicates import Carried, Facts, Predicate
from limette.queries.query import Query
from limette.queries.run import Run
from limette.terms import Term, Var, arguments, name_and_arity, operands, struct, variables

_COMMITTING = {("\\+", 1), ("$findall", 3), ("#", 3)}
_BINDING = {(";", 2), ("prev", 1), ("next", 1), ("?", 2)}
"""The constructs that bind whatever all their operands do."""
_LOGICAL = {"=", "<>", "is", "<", ">", "=<", ">=", "=:=", "=\\=", "sp", "dp", "true", "fail", "ct", "between", "member"}
_LOGICAL |= {"calendar", "instant"}
"""Builtins that make of an unbound argument the same as of each value, or else an error."""


class FollowState:
    def __init__(self, streams: list[Predicate]) -> None:
        self._streams = streams
        self._members: list[Predicate] = []
        self._windows: CarriedWindows | None = None
        self._following = -INFINITY
        self._has_given_up = False
        self.size = 0
        """How many facts stand for the past."""

    @property
    def goal(self) -> Term | None:
        """What is to be asked in place of the query's goal, if anything."""
        return None if self._windows is None else self._windows.goal

    def carry(self, run: Run, first_asked: int) -> dict[Predicate, int] | None:
        """For each stream, the first instant whose rows are still needed after a run, if the state has been carried."""
        if self._has_given_up or (windows := self._restated(run.query)) is None:
            return None
        graph, pasts = windows.graph, [site.past for site in windows.sites]
        members = self._looking_back(graph, windows.asked)
        inner = [call for member in members for call in graph.calls[member]]
        reach = graph.reach([*windows.asked, *inner], [*self._streams, *members, *pasts], stops=members)
        sites = [site for site in windows.sites if site.past in reach and reach[site.past].first > -INFINITY]
        bounded = [stream for stream in self._streams if stream in reach and reach[stream].first > -INFINITY]
        if not (bounded and (members or sites)) or not _serves_all(graph, members):
            return None
        ahead = {stream: max(0, offsets.last) for stream, offsets in graph.reach(inner, self._streams).items()}
        following = min([first_asked, *(stream.open_to_all[1] + 1 - ahead[stream] for stream in ahead)])
        following = min([following, *(windows.decided(site) + 1 - reach[site.past].first for site in sites)])
        if INFINITY in ahead.values() or following <= self._following or not all(map(_is_open, ahead)):
            return None
        depth = min([0, *(reach[member].first for member in members)])
        recent = Interval(following - 1, following - 1).plus(Interval(depth, 0))
        facts = {member: rows for member in members if (rows := _facts(run, member, recent)) is not None}
        starts = {site: following + reach[site.past].first for site in sites}
        summaries = {site: rows for site in sites if (rows := site.summary(run, starts[site])) is not None}
        if len(facts) < len(members) or len(summaries) < len(sites):
            self._has_given_up = len(facts) < len(members)  # What a site waits for may yet come.
            return None
        self._members, self._following = members, following
        self.size = sum(map(len, [*facts.values(), *summaries.values()]))
        for member in members:
            kept = member.carried.facts if member.carried else Facts(Relation(member.arity), is_live=True)
            replace_rows(member, kept, facts[member])
            member.carry(Carried(kept, following))
        for site in sites:
            site.settle(summaries[site], starts[site])
        return {stream: reach[stream].plus(Interval(following, following)).first for stream in bounded}

    def release(self) -> None:
        for member in self._members:
            member.carry(None)
        if self._windows is not None:
            self._windows.release()

    def _restated(self, query: Query) -> CarriedWindows | None:
        """Not before every stream has its predicates, since calls by name change when they come."""
        graph = query.module.program.analysis.graph
        if self._windows is None and all(p.exists for p in graph.reach(calls(query.module, query.goal), graph.calls)):
            self._windows = CarriedWindows(query, self._streams)
        return self._windows

    def _looking_back(self, graph: Graph, asked: list[Call]) -> list[Predicate]:
        """Those that hold the state of the cycles between the query and the stream that step only back in time.

        The graph does not reach the helpers of a restated window. They keep their rules, which give its whole past.
        """
        plans, fed = self._streams[0].module.program.analysis.recursion, graph.dependents(self._streams)
        reached = graph.reach(asked, plans)
        courses = (plan.course for plan in dict.fromkeys(plans[p] for p in reached if p in fed))
        tabled = (member for course in courses if course and course.direction > 0 for member in course.tabled)
        return [member for member in tabled if member in reached]


def _is_open(stream: Predicate) -> bool:
    return not Interval(*stream.open_to_all).is_empty


def _facts(run: Run, member: Predicate, instants: Interval) -> list[Row] | None:
    """None if asking with unbound arguments does not give all of them."""
    args = [Var("Argument") for _ in range(member.arity)]
    tracks = general_tracks(run, member.module, struct(member.name, *args), args, instants)
    if tracks is None:
        return None
    return [
        Row(track.values, Interval(start, end), degree)
        for track in tracks
        for start, end, degree in zip(track.starts, track.ends, track.degrees, strict=True)
    ]


def _serves_all(graph: Graph, members: list[Predicate]) -> bool:
    """Whether the answers to a call with unbound arguments stand for all calls: they do already, or logic says so."""
    narrow = [member for member in members if not member.memo.has_general_result]
    needed = {*narrow, *graph.reach([call for member in narrow for call in graph.calls[member]], graph.calls)}
    written = members[0].module.program.analysis.graph.rule_calls if members else {}  # Helpers serve all calls.
    shapes = (
        (predicate.module, rule.shape) for predicate in needed for rule in predicate.proper_rules if rule in written
    )
    return all(_still_open(module, shape.body, set(variables(shape.head))) is not None for module, shape in shapes)


def _still_open(module: Module, formula: Term, given: set[Var]) -> set[Var] | None:
    """The variables that a call may have bound, and that the formula does not. None if it could tell the difference."""
    key, made, own = name_and_arity(formula), calls(module, formula), set(variables(formula))
    if has_cut(formula) or any(call.callee is None for call in made):
        return None
    if key == (",", 2):
        remaining: set[Var] | None = given
        for part in operands(formula, ","):
            remaining = None if remaining is None else _still_open(module, part, remaining)
        return remaining
    if own.isdisjoint(given):
        return given
    if key == ("->", 2):
        condition, then = arguments(formula)
        return _still_open(module, then, given) if given.isdisjoint(variables(condition)) else None
    if key in module.constructs:
        parts = [_still_open(module, part, given) for part in subformulas(formula)]
        if key in _COMMITTING or None in parts:
            return None
        return set().union(*(part or () for part in parts), () if key in _BINDING else given)
    if (callee := made[-1].callee) is not None and callee.builtin is None:
        return given - own
    return given | own if callee is not None and callee.name in _LOGICAL else None
