"""Where in a proof a claim stands, and what may be assumed there."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from limette.base.intervals import INFINITY, NOW, Interval
from limette.proofs.claims import Claim

EARLIER, LATER = -1, 1


@dataclass
class Hypothesis:
    """A claim that is being proved by induction over time: it may assume itself at instants in its `direction`."""

    claim: Claim
    direction: int
    stretch: Interval = NOW
    """The part of its instants that is being proved."""
    is_met: bool = False
    """Whether the claim has come up in its own proof."""

    def covers(self, direction: int) -> bool:
        """An induction needs an instant to start from."""
        start = self.stretch.first if direction == EARLIER else self.stretch.last
        return direction == self.direction and abs(start) < INFINITY


@dataclass(frozen=True)
class Ancestry:
    """`hypotheses` are the recursive claims further up, each with how far in time it is from there to here."""

    depth: int = 0
    hypotheses: tuple[tuple[Hypothesis, Interval], ...] = ()
    is_under_negation: bool = False

    def down(self, offsets: Interval = NOW) -> Ancestry:
        moved = self.hypotheses
        if offsets != NOW:
            moved = tuple((hypothesis, distance.plus(offsets)) for hypothesis, distance in moved)
        return Ancestry(self.depth + 1, moved, self.is_under_negation)

    def assuming(self, hypothesis: Hypothesis) -> Ancestry:
        return replace(self, hypotheses=(*self.hypotheses, (hypothesis, NOW)))

    def under_negation(self) -> Ancestry:
        return Ancestry(self.depth + 1, is_under_negation=True)

    def meetings(self, claim: Claim) -> Iterator[tuple[Hypothesis, int]]:
        """The hypotheses about the same goal, nearest first, and whether time is surely `EARLIER`, `LATER` or 0."""
        for hypothesis, distance in reversed(self.hypotheses):
            if hypothesis.claim.text == claim.text and hypothesis.claim.module is claim.module:
                yield hypothesis, EARLIER if distance.last < 0 else LATER if distance.first > 0 else 0
