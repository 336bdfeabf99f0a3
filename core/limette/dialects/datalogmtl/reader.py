"""Reading rules and goals. Blanks mean nothing and names need no separator, as in `ASince[0,1]B`, so a line is read
from left to right without tokens.
"""

from __future__ import annotations

import re
from decimal import Decimal

from limette.dialects.datalogmtl.formulas import (
    BOTTOM,
    TOP,
    Atom,
    Conjunction,
    Formula,
    Implication,
    Link,
    Window,
    bound_by,
    variables_of,
)
from limette.dialects.datalogmtl.spans import SPAN, Span
from limette.errors import ParseError
from limette.syntax import Source
from limette.terms import Term, Var

_PAST, _FUTURE, _SIGNED = -1, 1, 0
_PREFIXES = {
    **dict.fromkeys(("Boxminus", "[-]"), (True, _PAST)),
    **dict.fromkeys(("Boxplus", "[+]"), (True, _FUTURE)),
    **dict.fromkeys(("Diamondminus", "<->"), (False, _PAST)),
    **dict.fromkeys(("Diamondplus", "<+>"), (False, _FUTURE)),
    "ALWAYS": (True, _SIGNED),
    "SOMETIME": (False, _SIGNED),
}
"""Whether each is a box, and which way its interval goes."""
_INFIXES = {"Since": _PAST, "Until": _FUTURE, "UNTIL": _SIGNED}
_PREFIX = re.compile(rf"(?:{'|'.join(map(re.escape, _PREFIXES))})(?=[\[(])")
_INFIX = re.compile(rf"(?:{'|'.join(_INFIXES)})(?=\[|{SPAN}[^,]|\([^()]*\])")
_NAME = re.compile(rf"\w(?:(?!:-|{_INFIX.pattern}|\.$)[\w:.#/~-])*")
_TERM = re.compile(r"[^(),]+")
_INTERVAL = re.compile(r"[\[(][^\])]*[\])]")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_MAX_OPERATORS = 50


def constant(text: str) -> Term:
    """An integer is one only if that is the way to write it, so that different spellings stay different constants."""
    return int(text) if _INTEGER.fullmatch(text) else text


def without_blanks(text: str) -> str:
    return "".join(text.split())


class LineReader:
    """Reads the line of a source that starts at an offset."""

    def __init__(self, source: Source, start: int, line: str) -> None:
        self.variables: dict[str, Var] = {}
        self._source = source
        self._start = start
        self._line = line
        self._text = without_blanks(line)
        self._at = 0

    def rule(self) -> Implication:
        """Boxes on the head become diamonds on the body, which look the other way."""
        head = self._operand()
        self._expect(":-", "`:-` after the head of a rule, or `@` and a time after a fact")
        body = self._body()
        self._take(".")
        self._expect_end("a comma, Since, Until or the end of the line")
        bound = bound_by(body)
        while isinstance(head, Window) and head.is_box:
            body = Window(False, head.span.negated(), body)
            head = head.operand
        if not isinstance(head, Atom) or head.name == TOP:
            raise self._error("a head must be an atom or Bottom, perhaps under boxes", 0)
        for variable in variables_of(head):
            if variable not in bound:
                raise self._error(f"nothing in the body gives the variable {variable} a value", 0)
        return Implication(head, body)

    def fact(self) -> tuple[Atom, Span]:
        atom = self._atom(has_variables=False)
        self._expect("@", "`@` and a time after a fact")
        return atom, self._span(self._text[self._at :])

    def goal(self) -> Formula:
        body = self._body()
        self._expect_end("a comma, Since, Until or the end of the goal")
        return body

    def _body(self) -> Formula:
        parts = [self._literal()]
        while self._take(","):
            parts.append(self._literal())
        if self._text.startswith("||", self._at):
            raise self._error("negation is not supported")
        return parts[0] if len(parts) == 1 else Conjunction(tuple(parts))

    def _literal(self) -> Formula:
        left = self._operand()
        if (word := self._match(_INFIX)) is None:
            return left
        start, span = self._at, self._offsets(_INFIXES[word])
        if span.low < 0 < span.high:
            raise self._error("UNTIL looks either into the past or into the future, not both ways", start)
        return Link(span.low < 0, span, left, self._operand())

    def _operand(self) -> Formula:
        windows = []
        while word := self._match(_PREFIX):
            is_box, direction = _PREFIXES[word]
            windows.append((is_box, self._offsets(direction)))
        if len(windows) > _MAX_OPERATORS:
            raise self._error(f"an atom may have at most {_MAX_OPERATORS} operators before it")
        formula: Formula = self._atom(has_variables=True)
        for is_box, span in reversed(windows):
            formula = Window(is_box, span, formula)
        return formula

    def _offsets(self, direction: int) -> Span:
        start, interval = self._at, _INTERVAL.match(self._text, self._at)
        span = self._span(interval[0] if interval else "")
        if direction != _SIGNED and span.low < Decimal(0):
            raise self._error("a distance cannot be negative", start)
        return span.negated() if direction == _PAST else span

    def _span(self, text: str) -> Span:
        try:
            span = Span.read(text)
        except ValueError as mistake:
            raise self._error(str(mistake)) from None
        self._at += len(text)
        return span

    def _atom(self, has_variables: bool) -> Atom:
        start, name, args = self._at, self._match(_NAME), list[Term]()
        if name is None:
            raise self._error("expected the name of a predicate")
        while self._take("," if args else "("):
            if (text := self._match(_TERM)) is None:
                raise self._error("expected a constant or a variable" if has_variables else "expected a constant")
            is_variable = has_variables and text[0].isupper()
            args.append(self.variables.setdefault(text, Var(text)) if is_variable else constant(text))
        if args:
            self._expect(")", "a comma or `)`")
        if args and name in (TOP, BOTTOM):
            raise self._error(f"{name} takes no arguments", start)
        return Atom(name, tuple(args))

    def _match(self, pattern: re.Pattern[str]) -> str | None:
        found = pattern.match(self._text, self._at)
        self._at = found.end() if found else self._at
        return found and found[0]

    def _take(self, text: str) -> bool:
        is_next = self._text.startswith(text, self._at)
        self._at += len(text) * is_next
        return is_next

    def _expect(self, text: str, expected: str) -> None:
        if not self._take(text):
            raise self._error(f"expected {expected}")

    def _expect_end(self, expected: str) -> None:
        if self._at < len(self._text):
            raise self._error(f"expected {expected}")

    def _error(self, message: str, at: int | None = None) -> ParseError:
        columns = [column for column, letter in enumerate(self._line) if not letter.isspace()]
        column = [*columns, len(self._line.rstrip())][self._at if at is None else at]
        return ParseError(message, self._source.locate(self._start + column))
