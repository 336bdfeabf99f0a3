"""Shapes with constant corners, as a comparison and a little arithmetic. The library has the others."""

from __future__ import annotations

import math

from limette.compiler import goals as g
from limette.compiler.horn import Goals, Malformed
from limette.syntax import show
from limette.terms import Struct, Var, struct

SHAPES = {("rising", 3): ("rising",), ("falling", 3): ("falling",), ("trapezoid", 5): ("rising", "falling")}
"""The slopes of each, in the order of their corners."""


def constant_shape(shape: Struct) -> Goals | None:
    """The goals for it, or None unless its corners are finite numbers."""
    measured, *written = shape.args
    corners = [corner for corner in written if isinstance(corner, int | float) and abs(corner) < math.inf]
    if len(corners) < len(written):
        return None
    value = Var()
    goals: Goals = [g.Evaluate(value, measured)]
    for slope, low, high in zip(SHAPES[shape.name, len(shape.args)], corners[::2], corners[1::2], strict=True):
        if low > high:
            raise Malformed(f"the corners of {shape.name} must ascend, but {show(low)} is above {show(high)}", shape)
        if low == high:
            goals.append(g.Compare(">=" if slope == "rising" else "=<", value, low))
        else:
            above, below = (value, low) if slope == "rising" else (high, value)
            degree = struct("/", struct("-", above, below), high - low)
            goals += g.Compare(">", above, below), g.Weaken(struct("min", 1.0, degree))
    return goals
