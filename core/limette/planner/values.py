"""What is known of a variable before anything runs, and what follows from that for arithmetic.

Kinds and bounds are certain, so they can prove that a goal raises no error. Counts and samples are only estimates.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from limette.kernel.facts.ranges import Formula, range_after
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, struct, variables

INTEGER, FLOAT, ATOM, COMPOUND = 1, 2, 4, 8
NUMBER, OTHER = INTEGER | FLOAT, ATOM | COMPOUND
MANY = 1e9
"""Stands for a count that is not known."""

FORMULAS = {
    ("+", 2): Formula.SUM,
    ("-", 2): Formula.DIFFERENCE,
    ("*", 2): Formula.PRODUCT,
    ("/", 2): Formula.QUOTIENT,
    ("-", 1): Formula.OPPOSITE,
    ("abs", 1): Formula.MAGNITUDE,
    ("min", 2): Formula.LESSER,
    ("max", 2): Formula.GREATER,
    ("sqrt", 1): Formula.SQUARE_ROOT,
    ("hypot", 2): Formula.HYPOTENUSE,
    ("^", 2): Formula.POWER,
    ("**", 2): Formula.POWER,
    ("exp", 1): Formula.EXPONENTIAL,
    ("log", 1): Formula.LOGARITHM,
    ("sin", 1): Formula.SINE,
    ("cos", 1): Formula.COSINE,
    ("asin", 1): Formula.ARCSINE,
    ("acos", 1): Formula.ARCCOSINE,
    ("atan", 1): Formula.ARCTANGENT,
    ("atan", 2): Formula.ANGLE,
    ("atan2", 2): Formula.ANGLE,
    **{(name, 1): Formula.ROUNDED for name in ("floor", "ceiling", "round", "integer", "truncate")},
}
_FACTORS: dict[str, int | float] = {"+": 1, "`": 1, "float": 1.0, "radians": math.pi / 180, "degrees": 180 / math.pi}
_CONSTANTS = {"pi": math.pi, "e": math.e}
_EXACT = {Formula.SUM, Formula.DIFFERENCE, Formula.PRODUCT, Formula.SQUARE, Formula.OPPOSITE, Formula.MAGNITUDE}
_CHOOSING = {Formula.LESSER, Formula.GREATER}

CONVERSE = {"<": ">", "=<": ">=", ">": "<", ">=": "=<", "=:=": "=:=", "=\\=": "=\\="}
OPPOSITE = {"<": ">=", "=<": ">", ">": "=<", ">=": "<", "=:=": "=\\=", "=\\=": "=:="}


class Sampled(Protocol):
    @property
    def numbers(self) -> list[float]:
        """Those of a sample, sorted."""


class Value(NamedTuple):
    """Without `kinds`, the variable may be unbound. The bounds are for its numbers, and infinite ones allow NaN."""

    kinds: int
    low: float = -math.inf
    high: float = math.inf
    distinct: float = MANY
    column: Sampled | None = None
    constant: str | int | float | None = None
    loops: frozenset[int] = frozenset()
    """The scans whose rows it is made from, by their depth."""
    item: Value | None = None
    """If it is a list, what the items are."""
    length: float = 4
    result: Value | None = None
    """If it is an arithmetic expression, what that comes to."""

    @property
    def is_ground(self) -> bool:
        return self.kinds != 0

    @property
    def may_be_free(self) -> bool:
        """Whether there is a reason to think that it is unbound."""
        return self in (UNBOUND, PERHAPS)

    @property
    def is_number(self) -> bool:
        return self.kinds in (INTEGER, FLOAT, NUMBER)

    @property
    def is_bounded(self) -> bool:
        return self.is_number and -math.inf < self.low and self.high < math.inf

    def either(self, other: Value) -> Value:
        if self == other or not (self.kinds and other.kinds):
            return self if self == other else PERHAPS if self.may_be_free or other.may_be_free else OPEN
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Value(
            self.kinds | other.kinds, low, high, self.distinct + other.distinct, loops=max(self.loops, other.loops)
        )

    def both(self, other: Value) -> Value:
        if not (self.kinds & other.kinds):
            return self if self.kinds else other  # Where they disagree, nothing runs that could go wrong.
        low, high = max(self.low, other.low), min(self.high, other.high)
        return self._replace(
            kinds=self.kinds & other.kinds, low=low, high=max(low, high), distinct=min(self.distinct, other.distinct)
        )


OPEN = Value(0)
"""A goal of which little is known has had it, and has most likely bound it."""
PERHAPS = Value(0, distinct=1)
"""It is unbound in some cases, as an argument is of a rule that is planned for all calls."""
UNBOUND = Value(0, distinct=0)
"""It is sure to be unbound, and the same as no other."""
GROUND = Value(NUMBER | OTHER)
Values = Mapping[Var, Value]


def rounded(count: float) -> float:
    """So that estimates that differ little are the same."""
    return count if count == math.inf else 2.0 ** round(math.log2(count))


def is_ground(term: Term, values: Values) -> bool:
    pending = [term]
    while pending:
        if isinstance(term := pending.pop(), Var):
            if not values.get(term, OPEN).kinds:
                return False
        else:
            pending += term if isinstance(term, list) else arguments(term)
    return True


def value_of(term: Term, values: Values) -> Value:
    """Of a term as it stands, without evaluating it."""
    if isinstance(term, Var):
        return values.get(term, UNBOUND)
    if isinstance(term, str):
        return Value(ATOM, distinct=1, constant=term)
    if isinstance(term, int | float):
        bounds = range_after(Formula.HULL, (term, term), (term, term)) if abs(term) < 1e300 else None
        low, high = bounds or (-math.inf, math.inf)
        return Value(INTEGER if isinstance(term, int) else FLOAT, low, high, 1, constant=term)
    if name_and_arity(term) == ("`", 1):
        return evaluate(term, values) or Value(NUMBER)
    if not is_ground(term, values):
        return OPEN
    distinct = math.prod(values[variable].distinct for variable in variables(term))
    return Value(OTHER, distinct=min(distinct, MANY), result=evaluate(term, values))


def restated(expression: Term) -> tuple[Formula, tuple[Term, ...]] | None:
    """The outermost operation in the terms of interval arithmetic, if it has one for that."""
    key, args = name_and_arity(expression), arguments(expression)
    if key == ("*", 2) and args[0] == args[1]:
        return Formula.SQUARE, args[:1]
    if key is not None and key[1] == 1 and key[0] in _FACTORS:
        return Formula.PRODUCT, (args[0], _FACTORS[key[0]])
    if key is not None and key[1] == 0 and key[0] in _CONSTANTS:
        return Formula.PRODUCT, (_CONSTANTS[key[0]], 1)
    return (FORMULAS[key], args) if key in FORMULAS else None


def evaluate(expression: Term, values: Values) -> Value | None:
    """None if it may raise an error."""
    if isinstance(expression, Var | int | float):
        value = value_of(expression, values)
        return value if value.is_number else value.result
    formula, parts = restated(expression) or (None, arguments(expression))
    known = [found for part in parts if (found := evaluate(part, values))]
    if not known or len(known) < len(parts):
        return None
    x, y = known[0], known[-1]
    distinct, loops = min(MANY, math.prod(value.distinct for value in known)), x.loops | y.loops
    if formula is None:
        result = _loosely(expression, x, y) if x.is_bounded and y.is_bounded else None
        return result and result._replace(distinct=distinct if result.kinds & FLOAT else result.high - result.low + 1)
    kinds = _kinds(formula, x.kinds, y.kinds)
    if (bounds := range_after(formula, (x.low, x.high), (y.low, y.high))) is not None:
        return Value(kinds, *bounds, distinct, loops=loops)
    if not all(value.is_bounded or value.kinds == FLOAT for value in known):
        return None
    # Floats become infinite or NaN instead of raising an error.
    may_divide = formula is Formula.QUOTIENT and (FLOAT in (x.kinds, y.kinds) or y.low > 0 or y.high < 0)
    return Value(kinds, distinct=distinct) if may_divide or formula in _EXACT | _CHOOSING else None


def _kinds(formula: Formula, x: int, y: int) -> int:
    if formula in _EXACT:
        return (x & y & INTEGER) | ((x | y) & FLOAT)
    if formula in _CHOOSING:
        return x | y
    return INTEGER if formula is Formula.ROUNDED else FLOAT | (x & y & INTEGER if formula is Formula.POWER else 0)


def _loosely(expression: Term, x: Value, y: Value) -> Value | None:
    """The functions that sieves do without."""
    match expression:
        case Struct("tanh" | "sign" as name, (_,)):
            return Value(FLOAT if name == "tanh" else x.kinds, 0 if x.low >= 0 else -1, 1)
        case Struct("log2" | "log10", (_,)) if x.low > 0:
            return Value(FLOAT, 0 if x.low >= 1 else -1100, 1100)
        case _ if not (x.kinds == y.kinds == INTEGER and y.low > 0):
            return None
        case Struct("mod", (_, _)):
            return Value(INTEGER, 0, y.high)
        case Struct("rem", (_, _)):
            return Value(INTEGER, -y.high, y.high)
        case Struct("//" | "div", (_, _)):
            return Value(INTEGER, min(0, x.low / y.low - 1), max(0, x.high / y.low + 1))
    return None


def is_at_most(left: Term, right: Term, values: Values) -> bool:
    """Whether one bounded expression is sure not to exceed another, such as `0.5 * L` and `1.5 * L` for L above 0."""
    x, y = evaluate(left, values), evaluate(right, values)
    if not (x and y and x.is_bounded and y.is_bounded):
        return False
    gap = evaluate(join("+", [struct("*", factor, term) for term, factor in difference(right, left).items()]), values)
    return x.high <= y.low or bool(gap and gap.low > 1e-9 * max(-x.low, x.high, -y.low, y.high))


def difference(left: Term, right: Term) -> dict[Term, float]:
    """As a sum of terms, each with its factor."""
    factors: defaultdict[Term, float] = defaultdict(float)
    _add_terms(struct("-", left, right), 1, factors)
    return factors


def _add_terms(expression: Term, factor: float, factors: defaultdict[Term, float]) -> None:
    match expression:
        case Struct("+" | "-" as sign, (left, right)):
            _add_terms(left, factor, factors)
            _add_terms(right, factor if sign == "+" else -factor, factors)
        case Struct("*", (int() | float() as number, other) | (other, int() | float() as number)):
            _add_terms(other, factor * number, factors)
        case Struct("/", (other, int() | float() as number)) if number:
            _add_terms(other, factor / number, factors)
        case _:
            factors[expression] += factor


def narrowed(value: Value, name: str, other: Value) -> Value:
    """What a number is known to be once it has passed a comparison with another."""
    low, high = value.low, value.high
    if name in ("<", "=<", "=:="):
        high = min(high, _just_within(other.high, -1, value) if name == "<" else other.high)
    if name in (">", ">=", "=:="):
        low = max(low, _just_within(other.low, 1, value) if name == ">" else other.low)
    if name == "=\\=" and other.low == other.high == low and value.is_bounded:
        low = _just_within(low, 1, value)
    return value._replace(low=low, high=high) if low <= high else value


def _just_within(bound: float, direction: int, value: Value) -> float:
    if not abs(bound) < 1e15:
        return bound
    if value.kinds == INTEGER:
        return math.floor(bound) + 1 if direction > 0 else math.ceil(bound) - 1
    return math.nextafter(bound, direction * math.inf)


def share_passing(left: Value, name: str, right: Value) -> float:
    """An estimate of how often a comparison holds."""
    if name in ("=:=", "=\\="):
        equal = 1 / max(1, min(100, max(left.distinct, right.distinct)))
        return equal if name == "=:=" else max(0.5, 1 - equal)
    if left.low == left.high:
        left, name, right = right, CONVERSE[name], left
    if right.low == right.high and left.column is not None and (numbers := left.column.numbers):
        first, limit = bisect_left(numbers, left.low), bisect_right(numbers, left.high)
        cut = (bisect_left if name in ("<", ">=") else bisect_right)(numbers, right.low, first, max(first, limit))
        return ((cut - first if name in ("<", "=<") else limit - cut) + 0.5) / (max(0, limit - first) + 0.5)
    if not (left.is_bounded and right.is_bounded and left.low < left.high):
        return 0.5
    below = ((right.low + right.high) / 2 - left.low) / (left.high - left.low)
    # The bounds of a computed value are mostly far too wide. Only a test of pairs is likely to be that strict.
    least = 0.01 if len(left.loops | right.loops) > 1 else 0.25
    return min(0.99, max(least, below if name in ("<", "=<") else 1 - below))
