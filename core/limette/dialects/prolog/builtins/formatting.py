"""`format/3`: text with directives, and columns that are padded to their stops."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from limette.base.error_terms import Thrown, error, type_error
from limette.builtins.output import character
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import Pairs, integer_of, text_of
from limette.dialects.prolog.builtins.streams import into_sink
from limette.dialects.prolog.builtins.syntax import canonical_text, has_portray, plain_text, text_with_options
from limette.dialects.prolog.lowering import ARGUMENTS_IN, in_library
from limette.dialects.prolog.session import emit, module_of, writer_for
from limette.strings import String
from limette.syntax.literals import show_integer
from limette.terms import Struct, Term, Var, struct

if TYPE_CHECKING:
    from limette.search.search import Search

_DIRECTIVE = re.compile(r"~(?:([0-9]+)|`(.)|(\*))?:?(.?)", re.DOTALL)
_WRITEF = re.compile(r"%(?:([wdpqs])|([0-9]+)([LRClrc]))|\\([nlt%\\])")
_ALIGNMENTS = {"L": "<", "R": ">", "C": "^"}
_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyz"
_MAX_COUNT = 1 << 24
_COLUMN_WIDTH = 8


def _mistake(message: str) -> Thrown:
    return error("format", message)


@lru_cache(maxsize=512)
def _parsed(template: str) -> tuple[list[tuple[str, int | None, bool, str]], str]:
    """For each directive the text before it, its number, whether that is `*`, and its name. Then the last text."""
    directives, position = [], 0
    for directive in _DIRECTIVE.finditer(template):
        digits, letter, star, name = directive.groups()
        count = int(digits[:20]) if digits else ord(letter) if letter else None
        directives.append((template[position : directive.start()], count, bool(star), name))
        position = directive.end()
    return directives, template[position:]


class _Unevaluated(Exception):
    """A goal must run before a directive has its argument, which is so far from the end of the arguments."""

    def __init__(self, goal: Term, argument: Term, later: int) -> None:
        self.goal, self.argument, self.later = goal, argument, later


class _Formatter:
    def __init__(self, search: Search, arguments: list[Term], column: int) -> None:
        self._search = search
        self._arguments = arguments[::-1]
        self._done: list[str] = []
        self._cell: list[str] = []
        """The text since the last column stop."""
        self._fills: list[tuple[int, str]] = []
        """Where in the cell padding may go, and with which character."""
        self._column = column
        self._last_stop = 0
        self.reads_column = False
        """Whether the text depends on the column at which it starts."""
        self._is_on_first_line = True

    @property
    def text(self) -> str:
        return "".join(self._done + self._cell)

    def run(self, template: str) -> None:
        directives, ending = _parsed(template)
        for text, count, star, name in directives:
            self._add(text)
            count = integer_of(self._argument()) if star else count
            if count is not None and not 0 <= count <= _MAX_COUNT:
                raise _mistake(f"the number before {name} must be from 0 to {_MAX_COUNT:,}")
            self._add(self._directive(name, count))
        self._add(ending)
        if self._arguments:
            raise _mistake("too many arguments")

    def _argument(self) -> Term:
        if not self._arguments:
            raise _mistake("too few arguments")
        return self._arguments.pop()

    def _number(self) -> Term:
        argument = self._argument()
        if isinstance(argument, Struct | str):
            raise _Unevaluated(struct("is", value := Var(), argument), value, len(self._arguments))
        return argument

    def _output_of(self, goal_for: Callable[[Term], Term]) -> str:
        match self._argument():
            case Struct("$output", (String() as text,)):
                return str(text)
            case argument:
                captured = struct("with_output_to", struct("string", output := Var()), goal_for(argument))
                raise _Unevaluated(captured, struct("$output", output), len(self._arguments))

    def _add(self, text: str) -> None:
        self._cell.append(text)
        if "\n" in text:
            self._done += self._cell
            self._cell, self._fills, self._last_stop, self._is_on_first_line = [], [], 0, False
            self._column = len(text) - text.rfind("\n") - 1
        else:
            self._column += len(text)

    def _directive(self, name: str, count: int | None) -> str:
        self.reads_column |= self._is_on_first_line and name in ("|", "+", "N")
        times = 1 if count is None else count
        match name:
            case "p" if has_portray(self._search):
                return self._output_of(partial(in_library, "print"))
            case "w" | "p" | "q":
                return plain_text(self._search, self._argument(), quoted=name != "w")
            case "k":
                return canonical_text(self._search, self._argument())
            case "W":
                return text_with_options(self._search, self._argument(), self._argument())
            case "a" | "s":
                text = self._argument()
                return "[]" if text == [] and name == "a" else text_of(text)
            case "d" | "D":
                return _decimal(integer_of(self._number()), count or 0, is_grouped=name == "D")
            case "I":
                return _decimal(integer_of(self._number()), 0, is_grouped=True).replace(",", "_")
            case "@":
                return self._output_of(partial(struct, "ignore"))
            case "e" | "f" | "g":
                return _real(self._number(), name, 6 if count is None else count)
            case "r" | "R":
                digits = _in_radix(integer_of(self._argument()), count)
                return digits if name == "r" else digits.upper()
            case "c":
                return character(integer_of(self._argument())) * times
            case "n":
                return "\n" * times
            case "N":
                return "\n" if self._column else ""
            case "~":
                return "~"
            case "i":
                self._argument()
            case "t":
                self._fills.append((len(self._cell), " " if count is None else character(count)))
            case "|":
                self._stop_at(self._column if count is None else count)
            case "+":
                self._stop_at(self._last_stop + (_COLUMN_WIDTH if count is None else count))
            case _:
                raise _mistake(f"there is no directive ~{name}")
        return ""

    def _stop_at(self, column: int) -> None:
        """The padding is shared between the cell's fills, and the later ones get what is left over."""
        fills = self._fills or [(len(self._cell), " ")]
        share, left_over = divmod(max(0, column - self._column), len(fills))
        for number, (place, fill) in enumerate(reversed(fills)):
            self._cell.insert(place, fill * (share + (number < left_over)))
        self._done += self._cell
        self._cell, self._fills = [], []
        self._column = self._last_stop = max(column, self._column)


def _decimal(value: int, places: int, is_grouped: bool) -> str:
    digits = show_integer(abs(value)).rjust(places + 1, "0")
    whole, fraction = digits[: len(digits) - places], digits[len(digits) - places :]
    if is_grouped:
        whole = ",".join(re.findall("...?|.", whole[::-1]))[::-1]
    return f"{'-' * (value < 0)}{whole}{'.' * (places > 0)}{fraction}"


def _real(value: Term, kind: str, places: int) -> str:
    if not isinstance(value, int | float):
        raise type_error("number", value)
    if isinstance(value, int) and kind == "f":
        return show_integer(value) + ("." + "0" * places if places else "")
    try:
        return f"{value:.{places}{kind}}"
    except OverflowError:
        raise error("evaluation_error", "float_overflow") from None


def _in_radix(value: int, radix: int | None) -> str:
    if radix is None or not 2 <= radix <= len(_DIGITS):
        raise _mistake("~r needs a radix from 2 to 36")
    digits: list[str] = []
    rest = abs(value)
    while rest or not digits:
        rest, digit = divmod(rest, radix)
        digits.append(_DIGITS[digit])
    return "-" * (value < 0) + "".join(reversed(digits))


@builtin("format(+Output, +Format, ?Arguments)")
def format_to(search: Search, output: Term, template: Term, arguments: Term) -> Pairs | Term | None:
    """Write to a stream, or into `atom(A)`, `string(S)`, `codes(Cs)` or `chars(Cs)`, as the `~` directives say."""
    column = 0 if isinstance(output, Struct) else writer_for(search, output)[1].position.line_position
    module: Term | None = None
    if isinstance(arguments, Struct) and arguments.name == ARGUMENTS_IN:
        module, arguments = arguments.args
    given: list[Term] = list(arguments) if isinstance(arguments, list) else [arguments]
    formatter = _Formatter(search, given, column)
    try:
        formatter.run(text_of(template))
    except _Unevaluated as met:
        given[-1 - met.later] = met.argument
        return in_library("$format_after", module or module_of(search).name, met.goal, output, template, given)
    if isinstance(output, Struct):
        return into_sink(output, formatter.text)
    if formatter.reads_column:
        search.note_effect("format/2 with columns")
    emit(search, output, formatter.text)
    return None


@builtin("swritef(-String, +Format, +Arguments)")
def swritef(search: Search, template: Term, arguments: list[Term]) -> String:
    """The text with the arguments in place of `%w`, `%d`, `%p`, `%q` and `%s`, or padded as by `%8L`, `%8R`, `%8C`."""
    pending = arguments[::-1]

    def filled(directive: re.Match[str]) -> str:
        letter, width, side, escaped = directive.groups()
        if escaped or not pending:
            return {"n": "\n", "l": "\n", "t": "\t"}.get(escaped, escaped or directive[0])
        text = text_of(pending.pop()) if letter == "s" else plain_text(search, pending.pop(), quoted=letter != "w")
        return f"{text:{_ALIGNMENTS[side.upper()]}{min(int(width[:9]), _MAX_COUNT)}}" if side else text

    return String(_WRITEF.sub(filled, text_of(template)))
