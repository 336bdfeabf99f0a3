"""Writing terms as Prolog does: with a blank only where two tokens would otherwise run together."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping

from limette.base.error_terms import domain_error
from limette.dialects.prolog.reader import grammar
from limette.strings import String
from limette.syntax.literals import SYMBOL_CHARACTERS, is_bare_atom, is_word, show_integer
from limette.syntax.operators import ARGUMENT_PRIORITY, TERM_PRIORITY, OperatorTable
from limette.syntax.printer import Layout, Piece, Printer
from limette.terms import Struct, Term, Var, arguments, make_list

_SIMPLE_DEPTH = 16
_FLOAT_FORMAT = re.compile(r"(?:~|%\.(?=[0-9])|%(?![0-9]))([0-9]{0,3})([efg])")
_SHORTEST = ("", "~15|")


class _Infix(str):
    """An operator that gets a blank after it if it needs one before it."""

    __slots__ = ()


class _Prefix(str):
    """An operator that a bracket, or after a minus a digit, must not touch."""

    __slots__ = ()


def variable_name(number: int) -> str:
    """What `'$VAR'(number)` stands for."""
    round_, letter = divmod(number, 26)
    return f"{chr(ord('A') + letter)}{round_ or ''}"


def letters_for(term: Term) -> dict[Var, str]:
    """Names for a term's variables: letters, and `_` for those that occur once."""
    occurrences, visits, pending = Counter[Var](), Counter[int](), [term]
    while pending:
        term = pending.pop()
        if isinstance(term, Var):
            occurrences[term] += 1
        elif visits[id(term)] < 2:  # That is enough to tell once from more, also in a cycle.
            visits[id(term)] += 1
            pending += reversed(term if isinstance(term, list) else arguments(term))
    shared = (variable for variable, times in occurrences.items() if times > 1)
    return dict.fromkeys(occurrences, "_") | {variable: variable_name(at) for at, variable in enumerate(shared)}


def shortened(term: Term, depth: int) -> Term:
    """The term with `...` for what lies deeper. Each item of a list counts as a level."""
    match term:
        case _ if depth < 1:
            return "..."
        case list() if term:
            items = [shortened(item, depth - at) for at, item in enumerate(term[: max(1, depth - 1)], 1)]
            return items if len(items) == len(term) else make_list(items, "...")
        case Struct(name, args):
            return Struct(name, tuple([shortened(arg, depth - 1) for arg in args]))
    return term


def show_float(value: float) -> str:
    """The shortest text that reads back as the same float, always with a fraction."""
    if not math.isfinite(value):
        return "1.5NaN" if math.isnan(value) else f"{math.copysign(1, value)}Inf"
    text = repr(value)
    if 1e15 <= abs(value) < 1e16:
        digits = text.lstrip("-").replace(".", "").rstrip("0")
        text = f"{'-' * (value < 0)}{digits[0]}.{digits[1:] or 0}e+15"
    mantissa, _, exponent = text.partition("e")
    return f"{mantissa}{'' if '.' in mantissa else '.0'}e{int(exponent):+}" if exponent else text


def float_specification(float_format: Term) -> str:
    """What `format` takes for a `float_format` such as `~3f` or `%.3f`. It is empty for the shortest exact text."""
    text = str(float_format) if isinstance(float_format, str | String) else "?"
    if text in _SHORTEST:
        return ""
    if (found := _FLOAT_FORMAT.fullmatch(text)) is None:
        raise domain_error("float_format", float_format)
    return f".{found[1] or 6}{found[2]}"


def simple_text(term: Term, operators: OperatorTable, quoted: bool, depth: int = 0) -> str | None:
    """A quick way for shallow terms without variables, operators or other notations. It gives None for the rest."""
    if isinstance(term, str):
        return term if not quoted or is_bare_atom(term) else None
    if isinstance(term, int | float):
        return show_integer(term) if isinstance(term, int) else show_float(term)
    if isinstance(term, String):
        return None if quoted else term.text
    if isinstance(term, list):
        opening, parts, closing = "[", term, "]"
    elif isinstance(term, Struct) and is_word(term.name) and is_bare_atom(term.name) and term.name not in operators:
        opening, parts, closing = f"{term.name}(", list(term.args), ")"
    else:
        return None
    texts = []
    for part in parts:
        if depth == _SIMPLE_DEPTH or (text := simple_text(part, operators, quoted, depth + 1)) is None:
            return None
        texts.append(text)
    return f"{opening}{','.join(texts)}{closing}"


class PrologPrinter(Printer):
    """The options are those of `write_term/2`. With `spaced`, a blank follows each comma."""

    def __init__(
        self,
        operators: OperatorTable,
        *,
        quoted: bool = True,
        numbervars: bool = True,
        ignore_ops: bool = False,
        spaced: bool = False,
        variable_names: Mapping[Var, str] | None = None,
        float_format: Term = "",
    ) -> None:
        super().__init__(operators, quoted)
        self.uses_operators = not ignore_ops
        self.comma = ", " if spaced else ","
        self.names = variable_names or {}
        self._numbervars = numbervars
        self._floats = float_specification(float_format)

    def real(self, value: float) -> str:
        return format(value, self._floats) if self._floats and math.isfinite(value) else show_float(value)

    def needs_quotes(self, name: str) -> bool:
        return super().needs_quotes(name) and not (len(name) == 1 and not name.isascii() and _is_token(name))

    def functor(self, name: str) -> str:
        return self.atom(name)

    def lay_out(self, term: Struct) -> Layout:
        match term:
            case Struct("$VAR", (int() as number,)) if self._numbervars and number >= 0:
                return 0, [variable_name(number)]
            case Struct("$VAR", (str() as name,)) if self._numbervars and is_word(name):
                return 0, [name]
            case Struct("$portrayed", (String() as portrayed,)):
                return 0, [portrayed.text]
            case Struct("{}", (inner,)):
                return 0, ["{", (inner, TERM_PRIORITY), "}"]
        operator = self.operator_of(term) if self.uses_operators else None
        if operator is None:
            return self.canonical(term)
        text, first = self.atom(term.name), term.args[0]
        if len(term.args) == 2:
            middle = {",": self.comma, "|": "|"}.get(term.name) or _Infix(text)
            pieces = [*self.operand(first, operator.left), middle, *self.operand(term.args[1], operator.right)]
        elif term.name in self.operators.prefix:
            pieces = [_Prefix(text), *self.operand(first, operator.right)]
        else:
            pieces = [*self.operand(first, operator.left), text]
        return operator.priority, pieces

    def operand(self, term: object, room: int) -> list[Piece]:
        if isinstance(term, str) and term in self.operators and (room != ARGUMENT_PRIORITY or not is_word(term)):
            return ["(", (term, 0), ")"]
        return [(term, room)]

    def join(self, pieces: Iterable[str]) -> str:
        texts: list[str] = []
        previous, wants_blank = " ", False
        for text in filter(None, pieces):
            is_apart = wants_blank or _would_fuse(previous, text)
            texts.append(f" {text}" if is_apart else text)
            previous, wants_blank = text, is_apart and isinstance(text, _Infix)
        return "".join(texts)


def _is_token(symbol: str) -> bool:
    """Whether the reader takes a symbol such as an arrow as an atom."""
    return grammar().scan(symbol, 0)[0].type == "SOLO"


def _would_fuse(left: str, right: str) -> bool:
    last, first = left[-1], right[0]
    if isinstance(left, _Prefix) and (first in "({" or (left == "-" and first.isdigit())):
        return True
    if last.isalnum() or last == "_":
        return first.isalnum() or first == "_" or (first == "'" and last.isdigit())
    return first in SYMBOL_CHARACTERS if last in SYMBOL_CHARACTERS else last == first == "'"
