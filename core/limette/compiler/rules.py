"""Limette's rules, taken apart into a head and an ordinary body.

A rule is a head under layers of operators and bodies, and is stated at instant 0. Read from the outside in, the layers
say when and how truly the head holds: a body or a degree restricts that, and an interval spreads it, which from the
head's side is a `?` window over everything further out. Intervals outside all bodies need no window: they just add up.
"""

from __future__ import annotations

from typing import NamedTuple

from limette.base.intervals import NAMED, NOW, STEPS, Interval, bound_number
from limette.compiler.horn import Malformed
from limette.compiler.intervals import constant_interval
from limette.syntax import show
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, struct

REWRITE = "::="
"""The predicate that holds the rewrite rules."""
_NAMED_INTERVALS = {f"always{suffix}": interval for suffix, interval in NAMED.items()}
_NAMED_INTERVALS |= {name: Interval(step, step) for name, step in STEPS.items()}
_LAYERS = {":-", "!", "|", "{}", *_NAMED_INTERVALS}


class Shape(NamedTuple):
    """`head` holds, within `interval`, to the degree of `body`, and to at most `degree`."""

    head: Term
    body: Term
    interval: Interval
    degree: float = 1.0


def layers(rule: Term) -> tuple[list[Struct], Term]:
    """The layers from the outside in, each as `!(Interval)`, `|(Degree)` or `:-(Body)`, and the head."""
    found = []
    while isinstance(rule, list) or (isinstance(rule, Struct) and rule.name in _LAYERS):
        match rule:
            case Struct(":-", (inner, body)):
                found.append(Struct(":-", (body,)))
            case Struct("!" | "|" as name, (parameter, inner)):
                found.append(Struct(name, (parameter,), rule.offset))
            case Struct(name, (inner,)) if name in _NAMED_INTERVALS:
                found.append(Struct("!", (_NAMED_INTERVALS[name].term,), rule.offset))
            case Struct("{}", (inner,)):
                pass
            case [Struct("next" | "prev" as name, (Struct("::=", (pattern, value)),))]:
                back = "prev" if name == "next" else "next"
                inner = Struct(name, (Struct(REWRITE, (pattern, Struct(back, (value,)))),))
            case [Struct() as inner] if name_and_arity(layers(inner)[1]) == (REWRITE, 2):
                pass
            case _:
                break
        rule = inner
    return found, rule


def says_when(rule: Term) -> bool:
    """Whether its outermost operator, a degree aside, is about time."""
    while name_and_arity(rule) in (("|", 2), ("{}", 1)):
        rule = arguments(rule)[-1]
    key = name_and_arity(rule)
    return key == ("!", 2) or (key is not None and key[1] == 1 and key[0] in _NAMED_INTERVALS)


def take_apart(rule: Term, stated: Interval = NOW) -> Shape:
    """The shape of a rule that is stated for the given instants."""
    found, head = layers(rule)
    if name_and_arity(head) is None:
        raise Malformed(f"a rule cannot conclude {show(head)}: its head must be an atom or a compound term", rule)
    interval, degree = stated, 1.0
    conjuncts: list[Term] = []
    degrees: list[Term] = []
    for layer in found:
        (parameter,) = layer.args
        if layer.name == ":-":
            conjuncts.append(parameter)
        elif layer.name == "|" and isinstance(parameter, int | float) and 0 <= parameter <= 1:
            degree = min(degree, parameter)
        elif layer.name == "|" and (isinstance(parameter, Var) or name_and_arity(parameter) == ("`", 1)):
            degrees.append(struct("$weaken", parameter))
        elif layer.name == "|":
            raise Malformed(f"the degree of a rule must be from 0 to 1, not {show(parameter)}", layer)
        elif (offsets := _offsets(layer)) is not None and not conjuncts and not degrees:
            interval = interval.plus(offsets)
        elif offsets != NOW:
            during = struct("$during", *map(bound_number, interval))
            operand = join(",", [during, *conjuncts, *degrees])
            conjuncts, degrees = [_spread(operand, layer, offsets)], []
            interval = NAMED[""] if offsets is None else interval.plus(offsets)
    return Shape(head, join(",", conjuncts + degrees or ["true"]), interval, float(degree))


def _offsets(layer: Struct) -> Interval | None:
    try:
        return constant_interval(layer.args[0])
    except Malformed as mistake:
        mistake.offset = layer.offset
        raise


def _spread(operand: Term, layer: Struct, offsets: Interval | None) -> Term:
    if offsets is None:
        return Struct("$spread", (layer.args[0], operand), layer.offset)
    if offsets.first == offsets.last and abs(offsets.first) == 1:
        return Struct("prev" if offsets.first > 0 else "next", (operand,), layer.offset)
    return Struct("?", ("mt" if offsets.is_empty else offsets.negated().term, operand), layer.offset)
