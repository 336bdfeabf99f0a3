"""Aggregates, episodes and shapes. Their numbers stay within the formula, which compares them with a limit."""

import operator
import statistics
from dataclasses import replace
from itertools import product
from math import inf

from reference.formulas import Atom, Formula, node
from reference.signals import Interval, Signal, constant

WORTH = {"a": 1, "b": 2.5}
SPAN = Interval(-6, 10)
"""Where the samples of an unbounded interval are, if there must be finitely many."""
COMPARISONS = {">": operator.gt, "<": operator.lt}
FUNCTIONS = {
    "count": len,
    "distinct(W)": lambda values: len(set(values)),
    "sum(W)": sum,
    "mean(W)": statistics.mean,
    "min(W)": min,
    "max(W)": max,
    "median(W)": statistics.median,
    "stddev(W)": statistics.stdev,
}
TAKING_ENDLESS = ("distinct(W)", "min(W)", "max(W)")


def worth(term):
    """The goal that gives W the worth of a constant."""
    return f"member([{term}, W], {[[name, value] for name, value in WORTH.items()]})".replace("'", "")


@node
class Aggregate(Formula):
    """The samples are the instances of the atoms for which the condition holds. W is the worth of `measured`."""

    function: str
    interval: Interval
    atoms: tuple[Atom, ...]
    measured: str
    condition: Formula
    comparison: str
    limit: float

    def __str__(self):
        goals = [*map(str, self.atoms), worth(self.measured), f"(0 ! {self.condition})"]
        goals += [f"di({SPAN.first}, {SPAN.last})"] * self.is_confined
        goal = f"({', '.join(goals)})".replace("L", "_L").replace(" W]", " W]" if "W" in self.function else " _]")
        interval = "" if self.interval == Interval(0, 0) else f"{self.interval}, "
        return f"(exists R : aggregate({self.function}, {interval}{goal}, R), R {self.comparison} {self.limit})"

    @property
    def is_confined(self):
        return inf in (-self.interval.first, self.interval.last) and self.function not in TAKING_ENDLESS

    def variables(self):
        return super().variables().union(*(atom.variables() for atom in self.atoms)) - {"L"}

    def grounds(self):
        return frozenset().union(*(atom.variables() for atom in self.atoms)) - {"L"}

    def meaning(self, model, env):
        bindings = [env | {"L": name} for name in WORTH] if self.measured == "L" else [env]
        samples = [
            (WORTH[value], [model.signal(self.condition, binding), *(model.signal(atom, {}) for atom in atoms)], atoms)
            for binding in bindings
            if (value := binding.get(self.measured, self.measured)) in WORTH
            for atoms in product(*(instances(atom, model, binding) for atom in self.atoms))
        ]
        reach = max([SPAN.last + 1, *(signal.reach for _, signals, _ in samples for signal in signals)])
        reach = max([reach, *(row.reach for _, _, atoms in samples for atom in atoms for row in rows(model, atom))])
        first, last = (SPAN.first, SPAN.last) if self.is_confined else (-inf, inf)
        far = reach + 2 * self.interval.reach + 2
        values = {t: values_at(model, samples, t) if first <= t <= last else [] for t in range(-far, far + 1)}

        def degree_at(t):
            instants = range(max(-far, t + self.interval.first), min(far, t + self.interval.last) + 1)
            try:
                result = FUNCTIONS[self.function]([value for instant in instants for value in values[instant]])
            except ValueError:
                return 0
            return int(COMPARISONS[self.comparison](result, self.limit))

        return Signal(reach + self.interval.reach + 1, degree_at)


def instances(atom, model, env):
    tuples = model.tuples(len(atom.args))
    return [replace(atom, args=values) for values in tuples if atom.match(values, env) is not None]


def rows(model, atom):
    """When each row holds, if the atom's predicate is a table."""
    is_table = atom.name in model.tables
    return [model.conclusion(fact, atom.args) for fact in model.rules[atom.name]] if is_table else []


def values_at(model, samples, instant):
    values = []
    for value, signals, atoms in samples:
        times = all(signal(instant) for signal in signals)
        for table in filter(None, (rows(model, atom) for atom in atoms if times)):
            times *= sum(row(instant) > 0 for row in table)
        values += [value] * times
    return values


def episode_at(signal, instant):
    """Its bounds, found by walking both ways until the signal fails or no longer changes."""
    start = end = instant
    while signal(start - 1) and start >= -signal.reach:
        start -= 1
    while signal(end + 1) and end <= signal.reach:
        end += 1
    return -inf if signal(start - 1) else start, inf if signal(end + 1) else end


@node
class Episode(Formula):
    """An episode that starts by the limit, or that lasts longer than it."""

    operand: Formula
    has_end: bool
    limit: int

    def __str__(self):
        if self.has_end:
            return f"(exists [A, B] : episode({self.operand}, A, B), B - A >= {self.limit})"
        return f"(exists A : episode({self.operand}, A), A =< {self.limit})"

    def grounds(self):
        return self.operand.grounds()

    def meaning(self, model, env):
        signal = model.signal(self.operand, env)

        def degree_at(t):
            start, end = episode_at(signal, t)
            return signal(t) * (end - start >= self.limit if self.has_end else start <= self.limit)

        return Signal(signal.reach + 1, degree_at)


RELATIONS = {
    "before": lambda a, b, c, d: b + 1 < c,
    "meets": lambda a, b, c, d: b + 1 == c,
    "overlaps": lambda a, b, c, d: a < c <= b < d,
    "starts": lambda a, b, c, d: a == c and b < d,
    "during": lambda a, b, c, d: c < a and b < d,
    "finishes": lambda a, b, c, d: c < a and b == d,
    "equals": lambda a, b, c, d: a == c and b == d,
}
CONVERSES = dict(
    zip(("after", "met_by", "overlapped_by", "started_by", "contains", "finished_by"), RELATIONS, strict=False)
)


@node
class Allen(Formula):
    """The current episode of one formula has the relation to some episode of another."""

    relation: str
    left: Formula
    right: Formula

    def __str__(self):
        episodes = f"episode({self.left}, A, B), (event episode({self.right}, C, D))"
        return f"(exists [A, B, C, D] : {episodes}, allen({self.relation}, A:B, C:D))"

    def meaning(self, model, env):
        left, right = model.signal(self.left, env), model.signal(self.right, env)
        others = [(episode_at(right, t), right(t)) for t in range(-right.reach - 1, right.reach + 2)]

        def is_related(one, other):
            if self.relation in CONVERSES:
                return RELATIONS[CONVERSES[self.relation]](*other, *one)
            return RELATIONS[self.relation](*one, *other)

        def degree_at(t):
            return min(left(t), max(degree * is_related(episode_at(left, t), other) for other, degree in others))

        return Signal(left.reach + 1, degree_at)


@node
class Shape(Formula):
    """A shape of the worth of a constant. Its corners are written out, or computed when it is reached."""

    name: str
    measured: str
    corners: tuple[float, ...]
    is_computed: bool

    def __str__(self):
        corners = ", ".join(f"{corner}{' + 0' * self.is_computed}" for corner in self.corners)
        return f"(exists W : {worth(self.measured)}, {self.name}(W, {corners}))"

    def variables(self):
        return Atom("", (self.measured,)).variables()

    def grounds(self):
        return self.variables()

    def meaning(self, model, env):
        def rising(x, low, high):
            return int(x >= high) if low == high else min(1, max(0, (x - low) / (high - low)))

        value = WORTH.get(env.get(self.measured, self.measured))
        if value is None:
            return constant(0)
        up, down = rising(value, *self.corners[:2]), rising(-value, -self.corners[-1], -self.corners[-2])
        return constant({"rising": up, "falling": down, "trapezoid": min(up, down)}[self.name])
