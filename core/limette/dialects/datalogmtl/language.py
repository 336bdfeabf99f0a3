"""DatalogMTL, as the core sees it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from limette.base.intervals import INFINITY, Interval
from limette.dialects.base import Dialect
from limette.dialects.datalogmtl import answers as presentation
from limette.dialects.datalogmtl.answers import INCONSISTENT, PHASE
from limette.dialects.datalogmtl.formulas import BOTTOM, TOP, Atom, Formula, atoms_of, bound_by, spans_of, variables_of
from limette.dialects.datalogmtl.materialisation import materialisation
from limette.dialects.datalogmtl.reader import LineReader
from limette.dialects.datalogmtl.spans import PHASES, POINT, Cells, Span
from limette.dialects.datalogmtl.texts import Text, is_rule, read_text
from limette.dialects.datalogmtl.translation import Parts, Translation, phase_name
from limette.errors import LimetteWarning, Location, ProgramError, UsageError
from limette.program.predicates import Rule
from limette.syntax import ReadTerm, Source
from limette.terms import Term, Var, join, struct

if TYPE_CHECKING:
    from limette.program.environment import RunCommand
    from limette.program.modules import Module
    from limette.results.answers import Answers, Timeline


class DatalogMTL(Dialect):
    name = "datalogmtl"

    def __init__(self) -> None:
        self.places = 0
        """An instant is so many decimal places of the unit of time."""
        self._texts: list[Text] = []
        """They are translated again if a later one needs more places."""
        self._parts: Parts = []
        self._helpers: dict[object, str] = {}
        self._shown = Atom(TOP)
        """How a timeline of the latest goal is written."""

    def __getstate__(self) -> dict[str, Any]:
        """Workers get only the translation."""
        return vars(DatalogMTL()) | {"places": self.places}

    def load(self, module: Module, source: Source, run: RunCommand) -> None:
        try:
            text = read_text(source)
        except OverflowError as mistake:
            raise ProgramError(str(mistake), Location(source.name)) from None
        self._translate(module, max(self.places, text.places), [text])
        for rule, _ in text.rules:
            self._declare(module, rule.body)

    def _translate(self, module: Module, places: int, new: list[Text]) -> None:
        is_finer = places > self.places
        helpers = {} if is_finer else dict(self._helpers)
        translation = Translation(module, places, helpers)
        for text in self._texts * is_finer + new:
            try:
                translation.text(text)
            except (ValueError, OverflowError) as mistake:
                raise ProgramError(str(mistake), Location(text.source.name)) from None
        while is_finer and self._parts:
            key, part = self._parts.pop()
            module.remove(module.own(*key), part)
        self.places, self._helpers = places, helpers
        self._texts += new
        self._add(module, translation.parts)

    def _add(self, module: Module, parts: Parts) -> None:
        self._parts += parts
        for key, part in parts:
            module.add(*key, part)
            if isinstance(part, Rule):
                module.memoize(*key)

    def _declare(self, module: Module, formula: Formula) -> None:
        """A predicate without rules or facts holds nowhere."""
        for atom in atoms_of(formula):
            for phase in PHASES:
                module.declare(phase_name(module, atom.name, len(atom.args), phase), len(atom.args))

    def is_complete(self, text: str) -> bool:
        return bool(text.strip())

    def is_goal(self, text: str) -> bool:
        return ":-" not in text

    def read_goal(self, module: Module, text: str) -> ReadTerm:
        """A fact, which is to be entailed, or else a rule's body. The goal reports the phase in which it holds."""
        if module.program.settings.answer != "subst":
            raise UsageError("answers in DatalogMTL cannot be explained")
        source, phase = Source("<query>", text), Var(PHASE)
        reader = LineReader(source, 0, text)
        formula, span = (reader.goal(), None) if is_rule(text) else reader.fact()
        named = {name: variable for name, variable in reader.variables.items() if variable in bound_by(formula)}
        self._warn_of_unknown(module, formula)
        if span is not None:
            self._warn_of_variables(formula)
        self._declare(module, formula)
        self._translate(module, max([self.places, *(span.places for span in spans_of(formula))]), [])
        try:
            ways = self._ways(module, formula, span, list(named.values()))
        except ValueError as mistake:
            raise ProgramError(str(mistake), source.locate(0)) from None
        self._shown = formula if isinstance(formula, Atom) else Atom("answer", tuple(named.values()))
        goals = [struct(",", struct("=", phase, number), way) for number, way in ways]
        if all(isinstance(arg, Var) for atom in atoms_of(formula) for arg in atom.args) and named:
            goals = [*materialisation(self._parts, goals), *goals]
        goal = join(";", goals)
        return ReadTerm(goal, named | {PHASE: phase}, 0, len(text))

    def _ways(self, module: Module, formula: Formula, span: Span | None, named: list[Var]) -> list[tuple[int, Term]]:
        translation, ways = Translation(module, self.places, self._helpers), list[tuple[int, Term]]()
        if module.own(BOTTOM, 0).parts and formula != Atom(BOTTOM):
            ways.append((INCONSISTENT, translation.ever(Atom(BOTTOM))))
        if span is None:
            ways += ((phase, translation.goal(formula, named, phase)) for phase in PHASES)
        else:
            assert isinstance(formula, Atom)
            cells = span.cells(self.places)
            ways.append((POINT, translation.throughout(cells, formula, self._limits(module, cells))))
        self._add(module, translation.parts)
        return ways

    def _limits(self, module: Module, cells: Cells) -> list[int]:
        """Distances from the cells' finite end, which get beyond the facts by many times what an operator spans."""
        spans = (span for text in self._texts for rule, _ in text.rules for span in spans_of(rule.body))
        widest = max([2, *(abs(cell) for span in spans for cell in span.cells(self.places) if math.isfinite(cell))])
        (earliest, latest), (first, last) = module.program.span(), cells
        facts = 2 * latest - first if math.isfinite(first) else last - 2 * earliest
        facts = facts if math.isfinite(facts) else 2 * (latest - earliest)
        return [int(max(0, facts) + factor * widest) for factor in (16, 1024)]

    def _warn_of_unknown(self, module: Module, formula: Formula) -> None:
        module.program.inputs.read()
        for atom in atoms_of(formula):
            key = phase_name(module, atom.name, len(atom.args), POINT), len(atom.args)
            if atom.name not in (TOP, BOTTOM) and not module.own(*key).exists:
                warnings.warn(f"no rule or fact has the predicate {atom.name}/{key[1]}", LimetteWarning, stacklevel=2)

    def _warn_of_variables(self, fact: Formula) -> None:
        """A constant may be capitalised. But one that the rules have as a variable is most likely meant as one."""
        names = {
            variable.name for text in self._texts for rule, _ in text.rules for variable in variables_of(rule.body)
        }
        for term in dict.fromkeys(str(arg) for atom in atoms_of(fact) for arg in atom.args):
            if term in names:
                message = f"{term} is a constant here, like all terms of a fact: ask for a timeline to find its values"
                warnings.warn(message, LimetteWarning, stacklevel=2)

    def to_instants(self, times: Interval) -> Interval:
        scaled = (bound if abs(bound) == INFINITY else bound * 10**self.places for bound in times)
        return Interval(*(max(-INFINITY, min(bound, INFINITY)) for bound in scaled))

    def present(self, module: Module, answers: Answers) -> Answers:
        return presentation.present(answers)

    def present_timeline(self, module: Module, timeline: Timeline) -> Timeline:
        return presentation.present_timeline(timeline, self._shown, self.places, module.program.settings.steps)

    def timeline_lines(self, timeline: Timeline) -> Iterator[str]:
        return presentation.fact_lines(timeline)
