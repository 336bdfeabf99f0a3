"""What the lowerings that watch a program have in common."""

from __future__ import annotations

import math
from typing import Any, Self

from limette.compiler.binders import OPERANDS
from limette.compiler.horn import Goals, HornLowering, ScopeT
from limette.compiler.scope import Scope
from limette.compiler.views import as_named_call
from limette.terms import Struct, Term, Var, join, name_and_arity, operands, transform

CONNECTIVES = {(",", 2), (";", 2), ("->", 2)}
_ANY_TIME = Struct("$during", (-math.inf, math.inf))
_INFINITE: dict[str, Term] = {"-inf": Struct("-", ("i",)), "inf": Struct("+", ("i",))}
_COMBINED: dict[tuple[type, type], type] = {}


class Instrument(HornLowering[ScopeT]):
    """Adds goals of its own to what any language's lowering gives."""

    @classmethod
    def gather_marks(cls) -> None:
        """The constructs are the language's own."""

    def watched(self, goal: Term, goals: Goals, degree: Var) -> Goals:
        """For a lowering that does not go through `goal`: the goals of one that leaves its degree in a variable."""
        raise NotImplementedError

    @classmethod
    def over(cls, lowering: type[HornLowering[Any]]) -> type[Self]:
        if (cls, lowering) not in _COMBINED:
            _COMBINED[cls, lowering] = type(cls.__name__, (cls, lowering), {})
        return _COMBINED[cls, lowering]


def is_operator(module: Scope, formula: Term) -> bool:
    """Whether it is a construct with a meaning of its own, unlike the connectives, which only arrange derivations."""
    key = name_and_arity(formula)
    is_known = (key in OPERANDS and key not in CONNECTIVES) or key in (("\\", 2), ("::", 2))
    constructs = module.constructs
    return key is not None and is_known and key in constructs and constructs[key] is not constructs.get((";", 2))


def is_private(module: Scope, goal: Term) -> bool:
    """Whether a compiler has put the goal there, so that users should not see it."""
    key = name_and_arity(goal)
    return key is not None and key[0].startswith("$") and not is_operator(module, goal)


def unwrapped(formula: Term) -> Term:
    """A query or a body without what its language has put around it."""
    match formula:
        case Struct("$query", (inner, *_)) | Struct("$clause" | "$via", (_, inner)):
            return inner
    return formula


def as_written(formula: Term) -> Term:
    """A formula as a user could have written it, without cuts and without what only the compiler should see."""

    def tidied(part: Term) -> Term | None:
        if (inner := unwrapped(part)) is not part:
            return as_written(inner)
        match part:
            case Struct(",", (_, _)):
                goals = [as_written(goal) for goal in operands(part, ",") if goal not in ("!", "$won", _ANY_TIME)]
                return join(",", goals or ["true"])
            case Struct("$during", bounds):
                return Struct("di", tuple(_INFINITE.get(str(bound), bound) for bound in bounds))
            case Struct("$weaken", (degree,)):
                return Struct("sp", (degree,))
            case Struct("$spread", (Struct(":", (first, last)), body)):
                return Struct("?", (Struct(":", (_negated(last), _negated(first))), as_written(body)))
            case Struct("$spread", (offset, body)):
                return Struct("?", (_negated(offset), as_written(body)))
        return as_named_call(part)

    return transform(formula, tidied)


def _negated(bound: Term) -> Term:
    match bound:
        case int():
            return -bound
        case Struct("+" | "-" as sign, (operand,)):
            return Struct("-" if sign == "+" else "+", (operand,))
    return Struct("-", (bound,))
