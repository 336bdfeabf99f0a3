"""Building the proof of a claim that is known to hold.

The machine finds the derivations; this module only chooses among them. Plain predicates come with a record of their
subgoals. Operators and memoized predicates do not, so their operands and rules become claims in turn.

A memoized goal may have derivations that lean on the goal itself. They are passed over, unless they move strictly in
time, which makes them an induction: that is how inertia over any number of instants takes a few nodes. Iterative
deepening keeps recursive proofs short.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf

from limette.base.intervals import ALWAYS, TOLERANCE, Interval
from limette.compiler.instruments import is_private
from limette.errors import Location
from limette.program.predicates import Facts, Part
from limette.proofs.aggregates import finding
from limette.proofs.ancestry import EARLIER, LATER, Ancestry, Hypothesis
from limette.proofs.claims import Claim, kind_of, locate_row, outside, overlap
from limette.proofs.operands import Role, operands_of, own_variables, without_present, witnesses
from limette.proofs.recording import Record, Subgoal
from limette.proofs.replay import Derivation, Replay, Step, Unrepeatable, covering
from limette.proofs.shortfalls import Critic
from limette.proofs.stretches import abridged, hull, with_gaps
from limette.results.proof import Proof
from limette.terms import Term, Var, arguments, name_and_arity, operands

_MOST_NODES = 1000
_DEEPEST = 64
"""Both nodes and questions to the machine count, which keeps a proof within Python's recursion limit."""
_ROUNDS = [*((height, False) for height in (1, 2, 3, 4, 5, 6, 8, 11, 15, 20, inf)), (inf, True)]
"""Of deepening: how many recursive goals a branch may have, and whether subgoals are proved no truer than they need be.

That is the last resort, for a goal whose subgoal owes its best degree to the goal, through a threshold.
"""
_QUESTIONS, _INFERENCES = 2000, 20_000_000
"""What the search for a short proof may take. Afterwards, any will do."""

_Key = tuple[object, str, Interval, float]


class _Unfounded(Exception):
    """The claim has no proof here that avoids the claims further up, within the height that is allowed."""


class Prover:
    """Builds one proof."""

    def __init__(self, replay: Replay) -> None:
        replay.begin()
        self.replay = replay
        self._nodes = 0
        self._inductions = 0
        self._height, self._is_modest = inf, False
        self._times_too_high = 0
        self._questions_before, self._inferences_before = replay.questions, replay.inferences
        self._derivations: dict[_Key, list[Derivation]] = {}
        self._proven: dict[_Key, list[Proof]] = {}
        self._failed: dict[tuple[_Key, float], None] = {}

    @property
    def questions(self) -> int:
        """How many it has put to the machine."""
        return self.replay.questions - self._questions_before

    def afresh(self) -> Prover:
        return Prover(self.replay)

    def root(self, claim: Claim, derivation: Derivation | None = None) -> Proof:
        """The proof as one tree, by the given derivation if there is one."""
        proofs = self._by(derivation, claim, Ancestry()) if derivation else self.holding(claim, Ancestry())
        return proofs[0] if len(proofs) == 1 else claim.joining(proofs)

    def holding(self, claim: Claim, path: Ancestry) -> list[Proof]:
        """Proofs for consecutive stretches. Without hypotheses on the path, there are always some."""
        predicate, path = claim.predicate, path.down()
        if path.depth > _DEEPEST or (predicate is not None and predicate.builtin is None and self._is_full(path)):
            return [self._omitted(claim, "left out")]
        try:
            if predicate is not None and predicate.is_memoized:
                return self._recursive(claim, path) if path.hypotheses else self._deepened(claim, path)
            return self._covered(claim, path)
        except Unrepeatable as reason:
            return self._in_parts(claim, path, str(reason))

    def _is_full(self, path: Ancestry) -> bool:
        return self._nodes >= _MOST_NODES or path.depth >= _DEEPEST

    def _enough(self, degree: float, claim: Claim) -> float:
        return min(degree, claim.degree or degree) if self._is_modest else degree

    def _omitted(self, claim: Claim, note: str) -> Proof:
        return claim.node("omitted", note=note, expand=lambda: self.afresh().root(claim))

    def _in_parts(self, claim: Claim, path: Ancestry, reason: str) -> list[Proof]:
        """What can still be said of a claim that cannot be derived again as a whole."""
        if name_and_arity(claim.formula) == (",", 2):
            shown = (part for part in operands(claim.formula, ",") if not is_private(claim.module, part))
            parts = (claim.about(part) for part in shown if part not in ("!", "true"))
            return [claim.node("formula", [proof for part in parts for proof in self.holding(part, path.down())])]
        is_builtin = claim.predicate is not None and claim.predicate.builtin is not None
        return [claim.node("builtin") if is_builtin else claim.node("omitted", note=f"not explained, as {reason}")]

    # Derivations

    def _covered(self, claim: Claim, path: Ancestry, hypothesis: Hypothesis | None = None) -> list[Proof]:
        if _key(claim) not in self._derivations:
            self._derivations[_key(claim)] = self.replay.derivations(claim)
        derivations = self._derivations[_key(claim)]
        stretches = covering(derivations, claim.instants)
        if stretches is None:
            raise Unrepeatable("it does not follow from the program as it is now")

        def omit(others: Sequence[Interval]) -> Proof:
            return self._omitted(claim.at(hull(others)), f"{len(others):,} more stretches")

        return abridged(stretches, lambda part: self._stretch(claim.at(part), derivations, path, hypothesis), omit)

    def _stretch(
        self, claim: Claim, derivations: list[Derivation], path: Ancestry, hypothesis: Hypothesis | None
    ) -> list[Proof]:
        """By one derivation, unless those that reach far enough are unfounded."""
        first, last = claim.instants
        candidates = [each for each in derivations if each.instants.first <= first <= each.instants.last]
        nodes = self._nodes
        for derivation in sorted(candidates, key=lambda each: (not each.is_general, -min(last, each.instants.last))):
            part = overlap(claim.instants, derivation.instants)
            if hypothesis is not None:
                hypothesis.stretch = part
            try:
                proofs = self._by(derivation, claim.at(part), path)
            except _Unfounded:
                self._nodes = nodes
                continue
            if (rest := claim.at(outside(claim.instants, part)[1])).instants.is_empty:
                return proofs
            if self._is_full(path):
                return [*proofs, self._omitted(rest, "left out")]
            return proofs + self._covered(rest, path.down(), hypothesis)
        raise _Unfounded

    def _by(self, derivation: Derivation, claim: Claim, path: Ancestry) -> list[Proof]:
        record = derivation.record
        whole = replace(claim, degree=self._enough(derivation.degree, claim), constraints=derivation.constraints).given(
            record.values
        )
        if [subgoal.formula for subgoal in record.subgoals] == [claim.formula]:
            return self._subgoals(record, whole, path)
        return [whole.joining(self._subgoals(record, whole, path.down()))]

    def _subgoals(self, record: Record, claim: Claim, path: Ancestry) -> list[Proof]:
        clause = replace(claim, values={}).given(record.values)
        return [proof for subgoal in record.subgoals for proof in self._subgoal(subgoal, clause, path)]

    def _subgoal(self, subgoal: Subgoal, clause: Claim, path: Ancestry) -> list[Proof]:
        self._nodes += 1
        claim = clause.about(subgoal.formula).at(clause.instants, self._enough(subgoal.degree, clause))
        if subgoal.record is not None:
            return [self._clause(self.replay.recordings.read(subgoal.record), claim, path)]
        predicate = claim.predicate
        if predicate is not None and predicate.builtin is None and predicate.parts:
            return self.holding(claim, path)
        try:
            premises, note = self._premises(claim, path), _result(claim) or finding(claim, self.replay, holds=True)
        except Unrepeatable as reason:
            premises, note = [], f"not explained, as {reason}"
        except _Unfounded:
            premises, note = self._without_present(claim, path), None
        return [claim.joining(premises, note) if predicate is None else claim.node("builtin", premises, note=note)]

    def _clause(self, record: Record, call: Claim, path: Ancestry) -> Proof:
        predicate, part = record.layout.predicate, record.layout.part
        assert predicate is not None and part is not None
        is_renamed = predicate.name != (name_and_arity(call.formula) or [None])[0]
        claim = call if is_renamed else call.calling(predicate.module, predicate.name, record.head)
        if record.subgoals and self._is_full(path):
            return self._omitted(claim, "left out")
        premises = self._subgoals(record, claim, path.down())
        return claim.node(kind_of(part), premises, self._location(part, record.head, claim))

    def _location(self, part: Part, values: Sequence[Term], claim: Claim) -> Location | None:
        if not isinstance(part, Facts):
            return part.locate()
        rows = self.replay.rows(part.relation, values, claim.instants)
        lasting = (row for row in rows if overlap(row.instants, claim.instants) == claim.instants)
        enough = [row for row in lasting if row.degree >= claim.degree - TOLERANCE]
        return locate_row(part, min(enough, key=lambda row: row.degree).number) if enough else None

    # Operators

    def _premises(self, claim: Claim, path: Ancestry) -> list[Proof]:
        proofs: list[Proof] = []
        for operand in operands_of(claim, self.replay):
            below = path.down(operand.offsets)
            if operand.role is Role.ALL:
                proofs += self.holding(operand.claim, below)
            elif operand.role is Role.DENIED:
                proofs += [] if path.is_under_negation else self._denied(operand.claim, path.under_negation())
            elif operand.role in (Role.WITNESS, Role.LATEST, Role.EARLIEST):
                proofs += self.at_steps(operand.claim, witnesses(claim, operand, self.replay), below)
            else:
                proofs += self.cases(
                    operand.claim, own_variables(operand.claim) if operand.role is Role.CASES else [], below
                )
        return proofs

    def _without_present(self, window: Claim, path: Ancestry) -> list[Proof]:
        """A window cannot prove a goal from that goal at the present instant, but the rest of the window may."""
        for stricter in without_present(window, self.replay):
            with suppress(_Unfounded, Unrepeatable):
                return self._covered(stricter, path.down().down())
        raise _Unfounded

    def cases(self, claim: Claim, own: list[Var], path: Ancestry) -> list[Proof]:
        """Proofs for where a claim holds, with each value of the `own` variables."""
        opened = claim.given((variable, claim.values.get(variable, Var())) for variable in own)
        steps = self.replay.steps(opened, [opened.values.get(variable, variable) for variable in own])
        return self.at_steps(claim, steps, path, own)

    def at_steps(self, claim: Claim, steps: Sequence[Step], path: Ancestry, own: Sequence[Var] = ()) -> list[Proof]:
        """Proofs for steps of a claim's timeline, whose values are those of the `own` variables."""

        def explain(step: Step) -> list[Proof]:
            return self.holding(
                claim.at(step.instants, self._enough(step.degree, claim)).given(zip(own, step.values, strict=True)),
                path,
            )

        def omit(others: Sequence[Step]) -> Proof:
            whole = claim.at(hull([step.instants for step in others]), min(step.degree for step in others))

            def expand() -> Proof:
                return whole.node("formula", self.afresh().at_steps(claim, others, Ancestry(), own))

            return whole.node("omitted", note=f"{len(others):,} more within these instants", expand=expand)

        return abridged(steps, explain, omit)

    def _denied(self, claim: Claim, path: Ancestry) -> list[Proof]:
        steps = with_gaps(self.replay.steps(claim), claim.instants)
        if all(step.degree for step in steps):
            return self.at_steps(claim, steps, path)
        return Critic(self, path, levels=1).shortfalls(claim.at(claim.instants, 1))

    # Recursion

    def _deepened(self, claim: Claim, path: Ancestry) -> list[Proof]:
        outer, nodes = (self._height, self._is_modest, self._failed), self._nodes
        try:
            for self._height, self._is_modest in _ROUNDS:
                self._failed, self._nodes = {}, nodes
                with suppress(_Unfounded):
                    return self._recursive(claim, path)
        finally:
            self._height, self._is_modest, self._failed = outer
        return [claim.node("omitted", note="not explained, as no finite proof was found")]

    def _recursive(self, claim: Claim, path: Ancestry, widens: bool = True) -> list[Proof]:
        widening = 0
        for hypothesis, direction in path.meetings(claim):
            common = overlap(claim.instants, hypothesis.claim.instants)
            excess = claim.degree - hypothesis.claim.degree
            if common.is_empty:
                widening = widening or direction
            elif direction and excess <= TOLERANCE and hypothesis.covers(direction):
                return self._by_induction(claim, common, direction, path)
            elif abs(excess) <= TOLERANCE or (not direction and excess > 0):
                hypothesis.is_met = True
                raise _Unfounded
        if widening and widens:
            with suppress(_Unfounded):
                return self._without_recursion(claim, path)
            if (wider := self._widened(claim, widening)).instants != claim.instants:
                with suppress(_Unfounded):
                    return self._remembered(wider, path)
        return self._remembered(claim, path)

    def _without_recursion(self, claim: Claim, path: Ancestry) -> list[Proof]:
        outer = self._height, self._times_too_high, self._nodes
        self._height = min(self._height, len(path.hypotheses) + 1)
        try:
            return self._remembered(claim, path)
        finally:
            self._height, self._times_too_high, self._nodes = outer

    def _by_induction(self, claim: Claim, assumed: Interval, direction: int, path: Ancestry) -> list[Proof]:
        self._inductions += 1
        before, after = (
            [] if part.is_empty else self._recursive(claim.at(part), path, widens=False)
            for part in outside(claim.instants, assumed)
        )
        note = f"as above, from {'earlier' if direction == EARLIER else 'later'} instants"
        return [*before, claim.at(assumed).node("induction", note=note), *after]

    def _widened(self, claim: Claim, direction: int) -> Claim:
        """The claim for the whole stretch that it is the end of, so that one induction can do for all of it."""
        first, last = claim.instants
        reach = Interval(ALWAYS.first, last) if direction == EARLIER else Interval(first, ALWAYS.last)
        with suppress(Unrepeatable):
            for step in self.replay.steps(claim.at(reach)):
                if overlap(step.instants, claim.instants) == claim.instants:
                    return claim.at(step.instants)
        return claim

    def _remembered(self, claim: Claim, path: Ancestry) -> list[Proof]:
        key = _key(claim)
        if key in self._proven:
            return self._proven[key]
        is_hurried = self.questions > _QUESTIONS or self.replay.inferences - self._inferences_before > _INFERENCES
        room = self._height - len(path.hypotheses)
        if room <= 0 or (is_hurried and room < inf):
            self._times_too_high += 1
            raise _Unfounded
        if self._has_failed(key, room):
            self._times_too_high += room < inf
            raise _Unfounded
        inductions, failures = self._inductions, len(self._failed)
        try:
            proofs = self._assumed(claim, path)
        except _Unfounded:
            self._failed[key, room] = None
            raise
        self._forget_failures(failures)
        if inductions == self._inductions:
            self._proven[key] = proofs
        return proofs

    def _assumed(self, claim: Claim, path: Ancestry) -> list[Proof]:
        """By induction forwards, else backwards, else for two parts of its instants."""
        too_high, failures = self._times_too_high, len(self._failed)
        for direction in EARLIER, LATER:
            hypothesis = Hypothesis(claim, direction)
            with suppress(_Unfounded):
                return self._covered(claim, path.assuming(hypothesis), hypothesis)
            if not hypothesis.is_met or claim.instants.first == claim.instants.last:
                raise _Unfounded
            self._forget_failures(failures)
        for derivation in self._derivations[_key(claim)] if too_high == self._times_too_high else ():
            if (middle := overlap(derivation.instants, claim.instants)) != claim.instants:
                before, after = outside(claim.instants, middle)
                parts = (claim.at(part) for part in (before, middle, after) if not part.is_empty)
                return [proof for part in parts for proof in self._remembered(part, path.down())]
        raise _Unfounded

    def _has_failed(self, key: _Key, room: float) -> bool:
        """What has no proof within some height has none within a lesser one."""
        rooms = [room] if room == inf else range(int(room), int(self._height) + 1)
        return any((key, each) in self._failed for each in rooms)

    def _forget_failures(self, kept: int) -> None:
        """The later ones may have been due to a hypothesis that is no longer in the way."""
        while len(self._failed) > kept:
            self._failed.popitem()


def _key(claim: Claim) -> _Key:
    return claim.module, f"{claim.text}{claim.constraints or ''}", claim.instants, claim.degree


def _result(claim: Claim) -> str | None:
    """What a defuzzifier has chosen, which its text does not show."""
    if name_and_arity(claim.formula) != ("#", 3):
        return None
    chosen = arguments(claim.formula)[1]
    return f"{claim.module.language.show(chosen)} = {claim.about(chosen).text}"
