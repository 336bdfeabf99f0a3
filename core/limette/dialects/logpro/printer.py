"""Writing terms as LogPro does, and filling lines with them.

LogPro brackets an operand only if it has two arguments, so its text need not read back as the same term.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum
from typing import TypeAlias

from limette.dialects.logpro.operators import LEFT_LEVEL, Operators
from limette.strings import String
from limette.syntax import show
from limette.syntax.printer import MANY_COMPOUNDS
from limette.terms import Struct, Term, Var, check_size

_NO_OPERATOR = 99


class _Mark(Enum):
    BREAK = "a line may end here"


_Piece: TypeAlias = "str | _Mark | tuple[Term]"
"""Text as it stands, a mark, or a subterm that is still to be laid out."""
Words: TypeAlias = list[str]
"""A text, cut wherever a line may end."""


class Printer:
    """An unbound variable without a name in `names` is `V.1`, `V.2` and so on, in all that one printer writes."""

    def __init__(self, operators: Operators, names: dict[Var, str] | None = None) -> None:
        self._operators = operators
        self._names = dict(names or {})
        self._unnamed = 0

    def words(self, term: Term) -> Words:
        return self._write(term, self._with_operators, '"')

    def show(self, term: Term) -> str:
        return "".join(self.words(term))

    def canonical(self, term: Term) -> str:
        """The text with each operator in front of its arguments, and strings without their quotes."""
        return "".join(self._write(term, _without_operators, ""))

    def _write(self, term: Term, lay_out: Callable[[Struct], Sequence[_Piece]], quote: str) -> Words:
        words: list[list[str]] = [[]]
        unfinished: dict[int, Iterator[_Piece]] = {0: iter([(term,)])}  # By identity: to meet one again is a cycle.
        entered = 0
        while unfinished:
            for piece in next(reversed(unfinished.values())):
                if isinstance(piece, _Mark):
                    words.append([])
                elif isinstance(piece, str):
                    words[-1].append(piece)
                elif not isinstance(part := piece[0], Struct):
                    words[-1].append(self._constant(part, quote))
                elif id(part) in unfinished:
                    words[-1].append("...")
                else:
                    if (entered := entered + 1) == MANY_COMPOUNDS:
                        check_size(term, may_be_cyclic=True)
                    unfinished[id(part)] = iter(lay_out(part))
                    break
            else:
                unfinished.popitem()
        return ["".join(word) for word in words]

    def _constant(self, term: Term, quote: str) -> str:
        if isinstance(term, Var):
            if term not in self._names:
                self._unnamed += 1
                self._names[term] = f"V.{self._unnamed}"
            return self._names[term]
        if isinstance(term, String):
            return f"{quote}{term}{quote}"
        return term if isinstance(term, str) else show(term)

    def _with_operators(self, term: Struct) -> Sequence[_Piece]:
        name, level = term.name, self._level(term.name)
        match term:
            case Struct("$stoppable" | "$relation", (goals,)):  # A proof shows goals as they were lowered.
                return [(goals,)]
            case Struct(",", (Struct("$begin", _), goals) | (goals, Struct("$end", _))):
                return [(goals,)]
            case Struct(",", args):
                return _separated(args)
            case Struct("[||]", (inside, operand)):
                return ["[| ", (inside,), " |] ", (operand,)]
            case Struct("[]" | "[||]", args) if len(args) != 2:
                return [f"({name})(", *_separated(args), ")"]
            case Struct(_, (left, right)) if self._operators.level(name) is not None:
                before = self._operand(left, lambda inner: level != LEFT_LEVEL and level >= inner)
                after = self._operand(right, lambda inner: level == LEFT_LEVEL or level > inner)
                return [*before, f" {name} ", *after]
            case Struct(_, (operand,)) if self._operators.prefix(name):
                return [f"{name} ", (operand,)]
        return _without_operators(term)

    def _level(self, name: str) -> int:
        level = self._operators.level(name)
        return level if level is not None else -1 if self._operators.prefix(name) else _NO_OPERATOR

    def _operand(self, term: Term, needs_brackets: Callable[[int], bool]) -> list[_Piece]:
        if isinstance(term, Struct) and len(term.args) == 2 and needs_brackets(self._level(term.name)):
            return ["(", (term,), ")"]
        return [(term,)]


def _without_operators(term: Struct) -> Sequence[_Piece]:
    match term:
        case Struct("{}", args):
            return ["{", *_separated(args), "}"]
        case Struct("[]", (function, argument)):
            return [(function,), "[", (argument,), "]"]
    return [f"{term.name}(", *_separated(term.args), ")"]


def _separated(terms: Sequence[Term]) -> list[_Piece]:
    pieces: list[_Piece] = []
    for term in terms:
        pieces += (",", _Mark.BREAK, " ", (term,))
    return pieces[3:]


def fill(items: Iterable[Words], width: int) -> str:
    """The items with a blank between them, in lines of less than `width` where they can be.

    An item that does not fit starts a new line. If it is longer than that, it is cut between its words.
    """
    lines = [""]
    for position, words in enumerate(items):
        if position and len(lines[-1]) + 1 + sum(map(len, words)) >= width:
            lines.append("")
        elif position:
            lines[-1] += " "
        lines[-1] += words[0]
        for word in words[1:]:
            if len(lines[-1]) + len(word) >= width:
                lines.append("")
            lines[-1] += word
    return "\n".join(lines)
