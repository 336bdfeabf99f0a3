"""A range that the planner or a sieve computes holds whatever the machine computes, and then that raises no error."""

from math import inf, nan
from random import Random

import pytest

from limette.builtins.functions import FUNCTIONS
from limette.kernel.facts.relation import Relation
from limette.kernel.facts.statistics import column_range
from limette.kernel.vm.store import Store
from limette.planner.values import FLOAT, FORMULAS, INTEGER, Value, evaluate
from limette.terms import Var, struct

BOUNDS = [0, 1, -1, 2, 3, 7, -40, 90, 2**47, 2**62 + 1, -(2**53) - 1, 0.0, 0.5, -0.3, 1.0, 3.1416, 1e-200, 1e200, -1e9]
OTHERS = [("mod", 2), ("rem", 2), ("//", 2), ("div", 2), ("float", 1), ("radians", 1), ("degrees", 1)]
OTHERS += [("tanh", 1), ("sign", 1), ("log2", 1), ("log10", 1)]


@pytest.mark.parametrize("function", [*FORMULAS, *OTHERS], ids=str)
def test_results_lie_within_the_range(function):
    draw, variables, known = Random(str(function)), [Var() for _ in range(function[1])], 0
    for _ in range(300):
        ends = [draw.choices(BOUNDS, k=2) for _ in variables]
        values = [evaluate(first, {}).either(evaluate(second, {})) for first, second in ends]
        result = evaluate(struct(function[0], *variables), dict(zip(variables, values, strict=True)))
        for _ in range(5 if result else 0):
            found = FUNCTIONS[function][0](*(within(draw, *pair) for pair in zip(ends, values, strict=True)))
            assert result.kinds & (INTEGER if isinstance(found, int) else FLOAT)
            assert not result.is_bounded or result.low <= found <= result.high, (ends, found, result)
            known += result.is_bounded
    assert known


def within(draw: Random, ends: list, value: Value):
    inner = draw.uniform(*ends) if value.kinds & FLOAT else draw.randint(*sorted(ends))
    return draw.choice([*ends, min(max(inner, min(ends)), max(ends))])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([3, -7, 5], (True, False, False, False, -7, 5)),
        ([0.5, -2.5, -0.25, 4.0], (False, True, False, False, -2.5, 4.0)),
        ([1.0, nan, 2.0], (False, True, False, False, -inf, inf)),
        ([2.5, 1, "foo"], (True, True, True, False, 1, 2.5)),
        ([1, 2.5], (True, True, False, False, 1, 2.5)),
        (["foo", ["bar"]], (False, False, True, True, inf, -inf)),
    ],
)
def test_what_a_column_holds(cells, expected):
    relation, constants = Relation(1), Store().constants
    for cell in cells:
        relation.append(constants, [cell], 0, 0, 1, 0)
    assert column_range(relation, 0, 0) == expected
