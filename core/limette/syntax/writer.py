"""Writing terms as Limette text that reads back as the same terms."""

from __future__ import annotations

import math
from collections.abc import Iterator

from limette.errors import UsageError
from limette.syntax import notation
from limette.syntax.durations import duration_text
from limette.syntax.literals import SYMBOL_CHARACTERS, is_bare_atom, is_word, quote
from limette.syntax.notation import (
    BINDER_PRIORITY,
    COMPARISON_PRIORITY,
    INTERVAL_PRIORITY,
    OPERATORS,
    QUANTIFIER_PRIORITY,
    SINCE_PRIORITY,
    TIGHTEST_PRIORITY,
)
from limette.syntax.operators import ARGUMENT_PRIORITY, TERM_PRIORITY, Operator
from limette.syntax.printer import MODES, Layout, Piece, Printer, separated
from limette.terms import NamedCall, Struct, Var, arguments

# Words that take an operand after them. They are atoms wherever a comparison or anything looser follows.
_PREFIX_WORDS = frozenset((*filter(is_word, OPERATORS.prefix), *notation.DIRECTIONS, *notation.BINDERS))
_RESERVED = _PREFIX_WORDS | notation.MIXFIX | {notation.ELLIPSIS}
_FORMULA_FUNCTORS = frozenset((*notation.QUANTIFIERS, "%", "$since", "$until", "$exists", "$forall", "$findall", "#"))
# These read better, and in the case of `assertz` more safely, as `open(door)`.
_CALLED = (*notation.RULE_COMMANDS, "open", "close")


def show(term: object, *, quoted: bool = True, priority: int = TERM_PRIORITY, mode: str = "normal") -> str:
    """The text of a term, in brackets if its priority is above `priority`.

    Without `quoted`, atoms are written as they are. `mode` is a value of the `print` setting.
    """
    if mode not in MODES:
        raise UsageError(f"unknown print mode {mode}: expected one of {', '.join(MODES)}")
    return LimettePrinter(quoted, mode).show(term, priority)


def show_rule(term: object) -> str:
    """The text of a clause with its full stop. Each anonymous variable stays `_`, which matters under `not`."""
    text = LimettePrinter().show(term, keep_anonymous=True)
    return f"{text} ." if text[-1:] in SYMBOL_CHARACTERS else f"{text}."


def quote_atom(text: str) -> str:
    """The source text of an atom, in quotes only if it needs them."""
    return quote(text) if _needs_quotes(text) else text


def _needs_quotes(name: str) -> bool:
    return name == "nan" or not is_bare_atom(name)


def _is_unsigned_bound(term: object) -> bool:
    if isinstance(term, Struct):
        return (term.name == "`" and len(term.args) == 1) or duration_text(term) is not None
    return isinstance(term, Var) or (isinstance(term, str) and term == "i")


def _split_sign(term: object) -> tuple[str, object]:
    """The sign of an interval's bound, if it has one, and the rest."""
    if type(term) is int and term < 0:
        return "-", -term
    if (
        isinstance(term, Struct)
        and term.name in ("-", "+")
        and len(term.args) == 1
        and _is_unsigned_bound(term.args[0])
    ):
        return term.name, term.args[0]
    return "", term


def _exposed(term: object) -> Iterator[object]:
    """The term, and the parts of it that only comparisons and looser operators enclose."""
    pending, seen = [term], set()
    while pending:
        term = pending.pop()
        yield term
        if isinstance(term, Struct) and id(term) not in seen:
            operator = OPERATORS.infix.get(term.name) or OPERATORS.prefix.get(term.name)
            if operator.priority >= COMPARISON_PRIORITY if operator else term.name in _FORMULA_FUNCTORS:
                seen.add(id(term))
                pending += term.args


class LimettePrinter(Printer):
    """The printer for Limette's own syntax."""

    def __init__(self, quoted: bool = True, mode: str = "normal") -> None:
        super().__init__(OPERATORS, quoted, mode)
        self._last_backquoted: Struct | None = None

    def needs_quotes(self, name: str) -> bool:
        return _needs_quotes(name)

    def functor(self, name: str) -> str:
        # After the interval of `since`, a bare colon would continue it.
        if self.quoted and self.uses_operators and name in (":", *notation.GLUED_COLONS):
            return quote(name)
        return super().functor(name)

    def real(self, value: float) -> str:
        return "+inf" if value == math.inf else super().real(value)

    def spelling(self, operator: Operator) -> str:
        name = operator.functor
        return notation.DEFAULT_SEMANTICS.get(name, name) if self.mode == "defaults" else name

    def is_reserved(self, name: str, room: int) -> bool:
        if room >= COMPARISON_PRIORITY - 1 and (name in _PREFIX_WORDS or name == "!"):
            return False
        return name in _RESERVED or name in self.operators

    def may_touch_sign(self, term: object) -> bool:
        if isinstance(term, str) and term == "inf":
            return False
        return _is_unsigned_bound(term) or super().may_touch_sign(term)

    def element(self, term: object) -> Piece:
        # In a list, a bar outside brackets marks the tail.
        if isinstance(term, Struct) and any(isinstance(part, Struct) and part.name == "|" for part in _exposed(term)):
            return term, QUANTIFIER_PRIORITY - 1
        return term, ARGUMENT_PRIORITY

    def lay_out(self, term: Struct) -> Layout:
        if (length := duration_text(term)) is not None:
            return 0, [length]
        if isinstance(term, NamedCall) and self.uses_operators:
            columns = separated((self._column(*arguments(pair)) for pair in term.args), self.comma)
            return 0, [f"{self.functor(term.name)}(", *columns, ")"]
        return (self.uses_operators and self._mixfix(term)) or super().lay_out(term)

    def _column(self, name: object, value: object) -> list[Piece]:
        """No operand follows either side, so a prefix word such as `open` needs no brackets."""

        def side(term: object) -> list[Piece]:
            is_prefix_word = isinstance(term, str) and term in _PREFIX_WORDS
            return [(term, 0)] if is_prefix_word else self.operand(term, INTERVAL_PRIORITY)

        return [*side(name), ": ", *side(value)]

    def _mixfix(self, term: Struct) -> Layout | None:
        operand, name = self.operand, term.name
        match name, *term.args:
            case "!" | "?" | "|", left, body:
                pieces = [*operand(left, INTERVAL_PRIORITY), f" {name} ", *operand(body, QUANTIFIER_PRIORITY)]
                return QUANTIFIER_PRIORITY, pieces
            case ":", low, high if self._is_bound(low) and self._is_bound(high):
                return INTERVAL_PRIORITY, self._bounds(low, high)
            case "%", interval, int() | float() as share, body if (text := self.constant(share))[0].isdigit():
                return QUANTIFIER_PRIORITY, [
                    *self._interval(interval),
                    f" {text}% ",
                    *operand(body, QUANTIFIER_PRIORITY),
                ]
            case "$since" | "$until", left, interval, right:
                middle = [f" {name[1:]} ", *self._interval(interval), " "]
                return SINCE_PRIORITY, [*operand(left, SINCE_PRIORITY - 1), *middle, *operand(right, SINCE_PRIORITY)]
            case "$exists", Var() | list() as bound, body:
                return self._binder(["exists ", (bound, 0), " : "], body)
            case "$forall", Var() | list() as bound, condition, body:
                return self._binder(["forall ", (bound, 0), " : "], condition, body)
            case "$findall", result, template, body:
                return self._binder(["findall[", self.element(result), "] "], template, body)
            case "#", defuzzifier, Var() | list() as bound, body:
                return self._binder([*operand(defuzzifier, TIGHTEST_PRIORITY), " # ", (bound, 0), " : "], body)
            case "\\", modifier, list() as operands if operands:
                pieces = separated((self._modified(part, len(operands) > 1) for part in operands), " [] ")
                return TIGHTEST_PRIORITY, [*operand(modifier, 0), " \\ {", *pieces, "}"]
            case "$triple", minimum, body, degree:
                return TIGHTEST_PRIORITY, [*operand(minimum, 0), " {", (body, TERM_PRIORITY), "} ", *operand(degree, 0)]
            case "`", expression if not self._in_backquotes():
                self._last_backquoted = term
                return 0, ["`", (expression, TERM_PRIORITY), "`"]
            case _, _ if name in _CALLED:
                return self.canonical(term)
        return None

    def _in_backquotes(self) -> bool:
        return id(self._last_backquoted) in self.enclosing

    def _is_bound(self, term: object) -> bool:
        """Whether the term prints as a bound that the reader knows for one by its tokens."""
        magnitude = _split_sign(term)[1]
        if isinstance(magnitude, Struct) and self._in_backquotes():
            return False
        if isinstance(magnitude, str) and (magnitude is term or self.mode == "quotes"):
            return False
        return type(magnitude) is int or _is_unsigned_bound(magnitude)

    def _bounds(self, low: object, high: object) -> list[Piece]:
        sign, magnitude = _split_sign(high)
        if sign == "-" and isinstance(low, Var) and isinstance(magnitude, Var):
            return [(low, 0), ":", (high, INTERVAL_PRIORITY)]  # `A:-B` would be a rule.
        return [(low, INTERVAL_PRIORITY), f":{sign}", (magnitude, 0)]

    def _interval(self, term: object) -> list[Piece]:
        """The interval of `since`, `until` or `k%`, which needs brackets unless it is made of plain bounds."""
        is_pair = isinstance(term, Struct) and term.name == ":" and len(term.args) == 2
        bounds = term.args if isinstance(term, Struct) and is_pair else (term,)
        if all(map(self._is_bound, bounds)) or (isinstance(term, str) and self.atom(term) == "mt"):
            return [(term, INTERVAL_PRIORITY)]
        return ["(", (term, TERM_PRIORITY), ")"]

    def _binder(self, opening: list[Piece], *parts: object) -> Layout:
        return BINDER_PRIORITY, [*opening, *separated((self.operand(part, BINDER_PRIORITY) for part in parts), " :- ")]

    def _modified(self, term: object, has_siblings: bool) -> list[Piece]:
        """An operand of a modifier. A prefix word at its end could take the separator for an empty list."""
        if has_siblings and any(isinstance(part, str) and part in _PREFIX_WORDS for part in _exposed(term)):
            return ["(", (term, TERM_PRIORITY), ")"]
        return self.operand(term, TERM_PRIORITY)
