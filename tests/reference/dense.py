"""DatalogMTL by its definition: a naive evaluator that samples dense time, and random programs for it.

Times are counted in eighths, and bounds are whole. So a predicate is known by its multiples of 4: the points, and the
middle of each gap. A witness is looked for among the quarters, and what lies before it is checked at each eighth.
"""

import math
from itertools import product
from random import Random
from typing import NamedTuple

CONSTANTS = ("a", "b")
GUARDED = range(8 * 8 + 1)
"""Every rule has a guard, which holds at these times."""
TIMES = range(-8 * 8, 16 * 8 + 1, 4)
"""Nothing holds outside them."""


class Span(NamedTuple):
    low: int
    high: float
    opening: str
    closing: str

    def text(self, unit):
        return f"{self.opening}{self.low * unit:g},{self.high * unit:g}{self.closing}"

    def eighths(self, step):
        high = min(8 * self.high, 24 * 8)
        return range(8 * self.low + step * (self.opening == "("), high + 1 - step * (self.closing == ")"), step)


class Atom(NamedTuple):
    name: str
    args: tuple


class Operator(NamedTuple):
    name: str
    span: Span
    right: "Atom | Operator"
    left: "Atom | Operator | None" = None

    @property
    def sign(self):
        return -1 if self.name.endswith("minus") or self.name == "Since" else 1


def text_of(formula, unit):
    if isinstance(formula, Atom):
        return f"{formula.name}({','.join(formula.args)})" if formula.args else formula.name
    left = text_of(formula.left, unit) if formula.left else ""
    return f"{left}{formula.name}{formula.span.text(unit)}{text_of(formula.right, unit)}"


def variables_of(formula, only_bound=False):
    if isinstance(formula, Atom):
        return {arg for arg in formula.args if arg.isupper()}
    is_skipped = formula.left is None or (only_bound and 0 in formula.span.eighths(1))
    return variables_of(formula.right) | (set() if is_skipped else variables_of(formula.left))


def _sample(time):
    return time if time % 8 == 0 else time // 8 * 8 + 4


class Model:
    """The least model of rules, each a head and a list of literals, and of facts, each an atom and a span."""

    def __init__(self, rules, facts):
        self.true = {(atom, _sample(time)) for atom, span in facts for time in span.eighths(4)}
        size = None
        while size != len(self.true):
            size = len(self.true)
            for head, body in rules:
                self._apply(head, body)

    def _apply(self, head, body):
        names = sorted(set().union(*map(variables_of, body)))
        for values in product(CONSTANTS, repeat=len(names)):
            binding, self._known = dict(zip(names, values, strict=True)), {}
            for time in GUARDED[::4]:
                if all(self._holds(literal, binding, time) for literal in body):
                    self._conclude(head, binding, time)

    def _conclude(self, head, binding, time):
        if isinstance(head, Atom):
            self.true.add((_ground(head, binding), time))
            return
        for later in {_sample(time + head.sign * distance) for distance in head.span.eighths(2)}:
            self._conclude(head.right, binding, later)

    def _holds(self, formula, binding, time):
        key = formula, _sample(time)
        if key not in self._known:
            self._known[key] = self._evaluate(formula, binding, key[1])
        return self._known[key]

    def _evaluate(self, formula, binding, time):
        if isinstance(formula, Atom):
            return (_ground(formula, binding), time) in self.true
        sign, distances = formula.sign, formula.span.eighths(2)
        if formula.name.startswith("Box"):
            return all(self._holds(formula.right, binding, time + sign * distance) for distance in distances)
        return any(
            self._holds(formula.right, binding, time + sign * distance)
            and (
                not formula.left or all(self._holds(formula.left, binding, time + sign * d) for d in range(1, distance))
            )
            for distance in distances
        )

    def lines(self, name, arity, unit):
        """The predicate's facts, as `--timeline` writes them."""
        for args in product(CONSTANTS, repeat=arity):
            atom = Atom(name, args)
            times = [time for time in TIMES if (atom, time) in self.true]
            firsts, lasts = ([time for time in times if time + step not in times] for step in (-4, 4))
            for first, last in zip(firsts, lasts, strict=True):
                span = Span(first // 8, -(-last // 8), "(" if first % 8 else "[", ")" if last % 8 else "]")
                yield f"{text_of(atom, unit)}@{span.text(unit)}\n"


def _ground(atom, binding):
    return Atom(atom.name, tuple(binding.get(arg, arg) for arg in atom.args))


ARITIES = {"P": 1, "Q": 1, "R": 2, "S": 0}


def random_span(random: Random, most: int, may_be_endless: bool = False) -> Span:
    low = random.randint(0, most)
    high = math.inf if may_be_endless and random.random() < 0.1 else random.randint(low, min(most, low + 4))
    if low == high:
        return Span(low, high, "[", "]")
    return Span(low, high, random.choice("[("), ")" if high == math.inf else random.choice("])"))


def random_program(random: Random):
    def atom(terms):
        name = random.choice("PPQQRS")
        return Atom(name, tuple(random.choice(terms) for _ in range(ARITIES[name])))

    def operand():
        formula = atom("XXXYa")
        for _ in range(random.choice((0, 1, 1, 2))):
            name = random.choice(("Boxminus", "Boxplus", "Diamondminus", "Diamondplus"))
            formula = Operator(name, random_span(random, 2, isinstance(formula, Atom)), formula)
        return formula

    def literal():
        if random.random() < 0.35:
            return Operator(random.choice(("Since", "Until")), random_span(random, 3, True), operand(), atom("XXY"))
        return operand()

    def rule():
        body = [Atom("Guard", ()), *(literal() for _ in range(random.choice((1, 1, 2))))]
        head = atom(sorted(set().union(*(variables_of(part, True) for part in body))) or "b")
        for _ in range(random.choice((0, 0, 0, 1, 2))):
            head = Operator(random.choice(("Boxminus", "Boxplus")), random_span(random, 2), head)
        return head, body

    facts = [(atom(CONSTANTS), random_span(random, 8)) for _ in range(random.randint(5, 10))]
    return [rule() for _ in range(random.randint(1, 4))], [(Atom("Guard", ()), Span(0, 8, "[", "]")), *facts]


def program_text(rules, facts, unit):
    lines = [f"{text_of(head, unit)}:-{','.join(text_of(part, unit) for part in body)}\n" for head, body in rules]
    return "".join(lines + [f"{text_of(atom, unit)}@{span.text(unit)}\n" for atom, span in facts])
