"""Degrees over all of time, written out instant by instant."""

from dataclasses import dataclass
from math import inf

TOLERANCE = 1e-12


class Signal:
    """A degree at every instant, which does not change before `-reach` or after `reach`."""

    def __init__(self, reach, degree_at):
        degrees = [degree if degree > TOLERANCE else 0 for degree in map(degree_at, range(-reach, reach + 1))]
        while len(degrees) > 1 and degrees[0] == degrees[1] and degrees[-2] == degrees[-1]:
            degrees = degrees[1:-1]
        self.degrees = degrees
        self.reach = len(degrees) // 2

    def __call__(self, instant):
        return self.degrees[self._index(instant)]

    def between(self, start, end):
        """The degrees that occur in `start:end`, whose bounds may be infinite."""
        return self.degrees[self._index(start) : self._index(end) + 1] if start <= end else []

    def _index(self, instant):
        return min(max(instant, -self.reach), self.reach) + self.reach


def constant(degree):
    return Signal(0, lambda t: degree)


def pointwise(function, *signals):
    return Signal(max(signal.reach for signal in signals), lambda t: function(*(signal(t) for signal in signals)))


def highest(signals):
    return pointwise(lambda *degrees: max(degrees), constant(0), *signals)


@dataclass(frozen=True)
class Interval:
    first: float
    last: float

    def __str__(self):
        if self.first > self.last:
            return "mt"
        if self.first == self.last:
            return str(self.first)
        return f"{'-i' if self.first == -inf else self.first}:{'+i' if self.last == inf else self.last}"

    @property
    def reach(self):
        """How far a window over this interval can move a change of degree."""
        return max((abs(bound) for bound in (self.first, self.last) if abs(bound) != inf), default=0)


EMPTY = Interval(1, 0)
ALL_TIME, PAST, FUTURE = Interval(-inf, inf), Interval(-inf, 0), Interval(0, inf)
NEXT, PREVIOUS = Interval(1, 1), Interval(-1, -1)
