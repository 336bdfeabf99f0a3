from enum import IntEnum

class Formula(IntEnum):
    HULL = 0
    SUM = 1
    DIFFERENCE = 2
    PRODUCT = 3
    SQUARE = 4
    QUOTIENT = 5
    OPPOSITE = 6
    MAGNITUDE = 7
    LESSER = 8
    GREATER = 9
    SQUARE_ROOT = 10
    ROUNDED = 11
    HYPOTENUSE = 12
    POWER = 13
    EXPONENTIAL = 14
    LOGARITHM = 15
    SINE = 16
    COSINE = 17
    ARCSINE = 18
    ARCCOSINE = 19
    ARCTANGENT = 20
    ANGLE = 21

def range_after(
    formula: Formula, first: tuple[float, float], second: tuple[float, float]
) -> tuple[float, float] | None: ...
