"""Why a claim does not hold, or not as truly as it says: rule by rule, the subgoal that is to blame.

The machine gives the timeline of ever longer beginnings of a rule's body. At each instant, the blame goes to the first
subgoal after which the degree is as low as it ends up.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

from limette.base.intervals import ALWAYS, TOLERANCE, Interval
from limette.compiler.binders import free_variables, is_window_builtin, occurrences
from limette.compiler.instruments import is_operator, is_private, unwrapped
from limette.program.predicates import Facts, Part, Predicate, Rule
from limette.proofs.aggregates import feeding, finding
from limette.proofs.ancestry import Ancestry
from limette.proofs.claims import Claim, kind_of, locate_row, overlap
from limette.proofs.operands import Role, operands_of, own_variables
from limette.proofs.replay import Step, Unrepeatable
from limette.proofs.stretches import abridged, hull, with_gaps
from limette.results.proof import Proof
from limette.syntax import show
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, operands, transform

if TYPE_CHECKING:
    from limette.proofs.prover import Prover

_MOST_QUESTIONS = 600
_MOST_PARTS = 12


@dataclass(frozen=True)
class Critic:
    """Goes into the rules of up to `levels` predicates, one below the other, and not again into those `above`."""

    prover: Prover
    path: Ancestry
    levels: int
    above: tuple[Claim, ...] = ()

    def shortfalls(self, claim: Claim) -> list[Proof]:
        """A node for each stretch in which the claim's degree is not reached."""
        try:
            steps = self._timeline(claim)
        except Unrepeatable as reason:
            return [claim.at(claim.instants, 0).node("omitted", note=f"not known, as {reason}")]

        def explain(step: Step) -> list[Proof]:
            return [self._shortfall(claim.at(step.instants, step.degree), claim.degree)]

        short = [step for step in steps if step.degree < claim.degree - TOLERANCE]
        return abridged(short, explain, lambda others: _others(claim, others))

    def _timeline(self, claim: Claim) -> list[Step]:
        return with_gaps(self.prover.replay.steps(claim.at(claim.instants, 0)), claim.instants)

    def _shortfall(self, reached: Claim, wanted: float) -> Proof:
        """`reached` has the degree that there is, which is the same at all its instants."""
        claim, predicate = reached.at(reached.instants, wanted), reached.predicate
        try:
            if predicate is not None and predicate.builtin is None and predicate.parts:
                return self._atom(reached, predicate, wanted)
            if predicate is not None and predicate.builtin is None:
                return reached.node("formula", note="it has no rules")
            if is_window_builtin(claim.formula, claim.module):
                note = finding(claim, self.prover.replay, holds=False)
                return reached.node("builtin", self._window_builtin(claim, claim.formula), note=note)
            reasons = self._formula(claim)
            return reached.joining(reasons) if predicate is None else reached.node("builtin", reasons)
        except Unrepeatable as reason:
            return reached.node("formula", note=f"not explained, as {reason}")

    # Formulas

    def _formula(self, claim: Claim) -> list[Proof]:
        match claim.formula:
            case Struct("," | "->", (_, _)):
                return self._conjunction(claim, _conjuncts(claim.formula))[1]
            case Struct(";", (_, _)):
                return [proof for side in operands(claim.formula, ";") for proof in self.shortfalls(claim.about(side))]
            case Struct("$forall", (local, condition, conclusion)) if is_operator(claim.module, claim.formula):
                inner = claim.about(conclusion, hiding=free_variables(local, occurrences(local)))
                return self._blame(inner, condition, [Step(claim.instants, 0)])
        proofs: list[Proof] = []
        for operand, role, offsets in operands_of(claim, self.prover.replay):
            if role in (Role.LATEST, Role.EARLIEST):
                proofs += self.shortfalls(claim.about(Struct("?", (offsets.term, operand.formula))))
            elif role is not Role.DENIED:
                is_graded = role is not Role.CASES and not operand.degree
                proofs += self.shortfalls(operand.at(operand.instants, 1) if is_graded else operand)
            elif not self.path.is_under_negation:
                proofs += self.prover.at_steps(operand, self.prover.replay.steps(operand), self.path.under_negation())
        return proofs

    def _window_builtin(self, claim: Claim, formula: Struct) -> list[Proof]:
        """Where the goal of an episode falls short. For an aggregate, its samples, or why it has none."""
        if formula.name == "episode":
            return self.shortfalls(claim.about(formula.args[0]))
        proofs: list[Proof] = []
        for goal, _, _ in operands_of(claim, self.prover.replay):
            if not self.prover.replay.steps(goal):
                proofs += self.shortfalls(goal.at(goal.instants, 1))
            elif not self.path.is_under_negation:
                proofs += self.prover.cases(goal, own_variables(goal), self.path.under_negation())
        return proofs

    def _conjunction(self, claim: Claim, goals: list[Term]) -> tuple[float, list[Proof]]:
        """The greatest degree of the goals together, and those of them that keep it below the claim's."""
        timelines: list[list[Step]] = []
        while len(timelines) < len(goals) and (not timelines or any(step.degree for step in timelines[-1])):
            timelines.append(self._timeline(claim.about(join(",", goals[: len(timelines) + 1]))))
        proofs = [
            proof
            for position, steps in sorted(_culprits(timelines, claim.degree).items())
            for proof in self._blame(claim.about(goals[position]), join(",", goals[:position] or ["true"]), steps)
        ]
        return max(step.degree for step in timelines[-1]), proofs

    def _blame(self, claim: Claim, before: Term, blamed: list[Step]) -> list[Proof]:
        """A subgoal's shortfalls, for the values that the goals before give it, where they are better than `blamed`."""
        if is_private(claim.module, claim.formula):
            return []
        aggregates = [] if self.path.is_under_negation else feeding(claim, before)
        own = own_variables(claim.about(join(",", [claim.formula, *aggregates])))
        opened = claim.given((variable, claim.values.get(variable, Var())) for variable in own).about(before)
        asked = opened.at(hull([step.instants for step in blamed]), 0)
        starts, cases = [step.instants.first for step in blamed], []
        for case in self.prover.replay.steps(asked, [opened.values.get(variable, variable) for variable in own]):
            near = blamed[
                max(0, bisect_right(starts, case.instants.first) - 1) : bisect_right(starts, case.instants.last)
            ]
            cases += [
                Step(common, case.degree, case.values)
                for step in near
                if not (common := overlap(step.instants, case.instants)).is_empty and case.degree > step.degree
            ]

        def explain(case: Step) -> list[Proof]:
            instance = claim.given(zip(own, case.values, strict=True))
            proofs = self.shortfalls(instance.at(case.instants, min(claim.degree, case.degree)))
            below = self.path.under_negation()
            inputs = [p for a in aggregates for p in self.prover.holding(instance.about(a).at(case.instants, 1), below)]
            return [replace(proof, premises=(*proof.premises, *inputs)) for proof in proofs] if inputs else proofs

        return abridged(cases, explain, lambda others: _others(claim, others, max(step.degree for step in blamed)))

    # Predicates

    def _atom(self, reached: Claim, predicate: Predicate, wanted: float) -> Proof:
        again = [claim for claim in self.above if claim.text == reached.text]
        if again:
            return self._again(reached, again, predicate, wanted)
        has_rules = any(isinstance(part, Rule) for part in predicate.parts)
        if has_rules and (not self.levels or self.prover.questions > _MOST_QUESTIONS):
            return reached.node("omitted", note="left out", expand=lambda: self._afresh(reached, wanted))
        return self._by_parts(reached, predicate, wanted)

    def _afresh(self, reached: Claim, wanted: float) -> Proof:
        return Critic(self.prover.afresh(), Ancestry(), levels=1)._shortfall(reached, wanted)

    def _again(self, reached: Claim, above: list[Claim], predicate: Predicate, wanted: float) -> Proof:
        """A goal that fails for failing a moment before is explained by the instant at which it ceased to hold."""
        if len(above) == 1 and ALWAYS.first < reached.instants.first < above[0].instants.first:
            *earlier, last = self._timeline(reached.at(Interval(ALWAYS.first, reached.instants.last)))
            if earlier and earlier[-1].degree > last.degree:
                onset = self._by_parts(
                    reached.at(Interval(last.instants.first, last.instants.first)), predicate, wanted
                )
                return reached.at(last.instants).node("formula", [onset], note="ever since it ceased to hold")
        return reached.node("induction", note="as above")

    def _by_parts(self, reached: Claim, predicate: Predicate, wanted: float) -> Proof:
        below = replace(self, levels=max(0, self.levels - 1), above=(*self.above, reached))
        values = self._arguments(reached, predicate.arity)
        proofs: list[Proof] = []
        for count, part in enumerate(predicate.parts):
            if count == _MOST_PARTS < len(predicate.parts) - 1:
                proofs.append(reached.node("omitted", note=f"{len(predicate.parts) - count:,} more rules"))
                break
            proofs += below._part(replace(reached, module=predicate.module), values, part, wanted)
        return reached.joining(proofs, None if proofs else "no rule's head matches")

    def _arguments(self, claim: Claim, arity: int) -> list[Term]:
        written = [argument for argument in arguments(claim.formula) if argument != "..."]
        written += [Var() for _ in range(arity - len(written))]
        result, value = Var("Result"), Var()
        solved = self.prover.replay.solve(result, written, [value], claim.given([(result, value)]))
        assert solved is not None and isinstance(solved[0], list)
        return solved[0]

    def _part(self, reached: Claim, values: list[Term], part: Part, wanted: float) -> list[Proof]:
        failed = reached.at(reached.instants, 0)
        if isinstance(part, Facts):
            return [self._facts(reached, values, part)]
        head, body, interval, limit = part.shape
        kind = kind_of(part)
        claim = self._matched(
            Claim(reached.module, body, {}, overlap(reached.instants, interval), wanted), head, values
        )
        if claim is None:
            is_shown = len(self.above) == 1 and not self.path.is_under_negation
            mismatch = f"its head is {reached.module.language.show(head)}"
            return [failed.node(kind, location=part.locate(), note=mismatch)] if is_shown else []
        holds_only = f"it holds only at {show(interval.term)}"
        if claim.instants.is_empty:
            return [failed.node(kind, location=part.locate(), note=holds_only)]
        degree, culprits = self._conjunction(claim.at(claim.instants, min(wanted, limit)), _conjuncts(unwrapped(body)))
        note = holds_only if claim.instants != reached.instants else None
        if min(degree, limit) > reached.degree + TOLERANCE:
            degree, note = reached.degree, "its body holds, but a cut, a gate or its head's values rule it out"
        elif is_private(claim.module, unwrapped(body)) and not culprits:
            note = f"whynot does not look into the rules of {claim.module.language.name}"
        elif limit <= degree and limit < wanted:
            note = f"its degree is at most {limit:.12g}"
        return [reached.at(reached.instants, min(degree, limit)).node(kind, culprits, part.locate(), note)]

    def _matched(self, body: Claim, head: Term, values: list[Term]) -> Claim | None:
        """The claim about a rule's body once its head has been called with these values."""
        clause = [head, body.formula]
        named = [variable for variable in free_variables(clause, occurrences(clause)) if variable.name != "_"]
        pattern = transform(list(arguments(head)), lambda part: Var() if name_and_arity(part) == ("`", 1) else None)
        call, fresh = Var("Call"), [Var() for _ in named]
        equation = replace(body, values={call: values, **dict(zip(named, fresh, strict=True))})
        solved = self.prover.replay.solve(call, pattern, fresh, equation)
        return None if solved is None else body.given(zip(named, solved, strict=True))

    def _facts(self, reached: Claim, values: list[Term], facts: Facts) -> Proof:
        """The best of the matching facts that touch the claim's instants, or else the nearest."""
        rows = self.prover.replay.rows(facts.relation, values, ALWAYS)
        failed, (first, last) = reached.at(reached.instants, 0), reached.instants
        if not rows:
            start = locate_row(facts, 0) if facts.relation.rows else None
            place = start._replace(line=None, column=None) if start and facts.origin else start
            return failed.node("fact", location=place, note="none matches")
        row = min(rows, key=lambda row: (max(0, row.instants.first - last, first - row.instants.last), -row.degree))
        if not (common := overlap(row.instants, failed.instants)).is_empty:
            if row.degree > reached.degree + TOLERANCE:
                return failed.node("fact", note="a constraint, a cut or a gate rules out those that match")
            return failed.at(common, row.degree).node("fact", location=locate_row(facts, row.number))
        note = f"the nearest holds at {show(row.instants.term)}"
        return failed.node("fact", location=locate_row(facts, row.number), note=note)


def _conjuncts(formula: Term) -> list[Term]:
    if name_and_arity(formula) == ("->", 2):
        return [*arguments(formula)[:1], "!", *operands(arguments(formula)[1], ",")]
    return operands(formula, ",")


def _culprits(timelines: list[list[Step]], wanted: float) -> dict[int, list[Step]]:
    """Where each subgoal is to blame, and what degree is left there, given the timelines of a body's beginnings."""
    starts = [[step.instants.first for step in steps] for steps in timelines]
    bounds = [*sorted({start for some in starts for start in some}), timelines[0][-1].instants.last + 1]
    blamed: dict[int, list[Step]] = {}
    for first, following in pairwise(bounds):
        degrees = [steps[bisect_right(some, first) - 1].degree for steps, some in zip(timelines, starts, strict=True)]
        if degrees[-1] < wanted - TOLERANCE:
            steps = blamed.setdefault(next(n for n, each in enumerate(degrees) if each <= degrees[-1] + TOLERANCE), [])
            if steps and (steps[-1].instants.last, steps[-1].degree) == (first - 1, degrees[-1]):
                first = steps.pop().instants.first
            steps.append(Step(Interval(first, following - 1), degrees[-1]))
    return blamed


def _others(claim: Claim, steps: Sequence[Step], degree: float | None = None) -> Proof:
    degree = max(step.degree for step in steps) if degree is None else degree
    whole = claim.at(hull([step.instants for step in steps]), degree)
    return whole.node("omitted", note=f"{len(steps):,} more within these instants")
