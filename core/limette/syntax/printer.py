"""Printing for any language with an operator table.

Each compound term is laid out one level deep, as a run of texts and of slots for its subterms, and the runs wait on a
stack, so no term makes the printer recurse. A language adds its mixfix forms by overriding `lay_out`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import TypeAlias, cast

from limette.syntax.literals import SYMBOL_CHARACTERS, is_bare_atom, is_word, quote, show_integer, starts_variable
from limette.syntax.operators import ARGUMENT_PRIORITY, TERM_PRIORITY, Operator, OperatorTable
from limette.terms import CONS, CONSTANT_TYPES, Struct, Term, Var, check_size

MODES = ("normal", "defaults", "quotes", "functors", "internal")

# Operators from this priority up get blanks around them.
_SPACED_PRIORITY = 700
# Only a term with so many is measured before it is printed.
MANY_COMPOUNDS = 20_000

# Text as it stands, or a subterm and the highest priority that it may have without brackets.
Piece: TypeAlias = "str | tuple[object, int]"
Layout: TypeAlias = "tuple[int, list[Piece]]"


class Printer:
    """Prints one term at a time, in one of `MODES`."""

    comma = ", "
    """What separates arguments, and the elements of a list."""

    def __init__(self, operators: OperatorTable, quoted: bool = True, mode: str = "normal") -> None:
        self.operators = operators
        self.quoted = quoted
        self.mode = mode
        self.uses_operators = mode not in ("functors", "internal")
        self.names: Mapping[Var, str] = {}
        """For variables that are not to go by their own."""
        # The identities of the terms that enclose the one being printed: to meet one again is to be in a cycle.
        self.enclosing: set[int] = set()

    def show(self, term: object, priority: int = TERM_PRIORITY, keep_anonymous: bool = False) -> str:
        """The text of a term. With `keep_anonymous`, a variable named `_` that occurs once stays `_`."""
        output: list[str | Var] = []
        start = self.operand(term, priority) if priority < ARGUMENT_PRIORITY else [(term, priority)]
        unfinished: list[tuple[Iterator[Piece], Sequence[int]]] = [(iter(start), ())]
        entered = 0
        while unfinished:
            for piece in unfinished[-1][0]:
                if isinstance(piece, str):
                    output.append(piece)
                    continue
                part, room = piece
                if not isinstance(part, Struct | list):
                    output.append(part if isinstance(part, Var) else self.constant(part))
                elif id(part) in self.enclosing:
                    output.append("...")
                else:
                    if (entered := entered + 1) == MANY_COMPOUNDS:
                        check_size(cast("Term", term), may_be_cyclic=True)
                    unfinished.append(self._enter(part, room))
                    break
            else:
                self.enclosing.difference_update(unfinished.pop()[1])
        if all(isinstance(piece, str) for piece in output):
            return self.join(cast("list[str]", output))
        names = {**_name_variables(output, keep_anonymous), **self.names}
        return self.join(piece if isinstance(piece, str) else names[piece] for piece in output)

    def join(self, pieces: Iterable[str]) -> str:
        """The texts in a row, with a blank wherever two symbols would otherwise fuse into one."""
        texts = []
        after_symbol = False
        for text in filter(None, pieces):
            texts.append(f" {text}" if after_symbol and text[0] in SYMBOL_CHARACTERS else text)
            after_symbol = text[-1] in SYMBOL_CHARACTERS
        return "".join(texts)

    def _enter(self, term: Struct | Sequence[object], room: int) -> tuple[Iterator[Piece], Sequence[int]]:
        """The pieces of a term, and the identities that enclose them."""
        if isinstance(term, Struct) and not (_is_cons(term) and self.mode != "internal"):
            self.enclosing.add(id(term))
            priority, pieces = self.lay_out(term)
            return iter(["(", *pieces, ")"] if priority > room else pieces), (id(term),)
        cells: list[int] = []
        return self._list(term, cells), cells

    # Constants

    def constant(self, value: object) -> str:
        """The text of an atom, a number, or an object that is no term."""
        if isinstance(value, str):
            return self.atom(value)
        if isinstance(value, float):
            return self.real(value)
        if isinstance(value, int) and not isinstance(value, bool):
            return show_integer(value)
        return repr(value) if self.quoted else str(value)

    def atom(self, name: str) -> str:
        """The text of an atom, in quotes if the mode asks for them or it needs them."""
        if self.mode in ("quotes", "internal") or (self.quoted and self.needs_quotes(name)):
            return quote(name)
        return name

    def needs_quotes(self, name: str) -> bool:
        """Whether the bare name would read as something else."""
        return not is_bare_atom(name)

    def functor(self, name: str) -> str:
        """The text of a name before its arguments."""
        return quote(name) if name == "{}" and self.quoted else self.atom(name)

    def real(self, value: float) -> str:
        """The shortest text that reads back as the same float."""
        return float.__repr__(value)

    # Compound terms

    def lay_out(self, term: Struct) -> Layout:
        """The priority of a compound term and its pieces."""
        name, args = term.name, term.args
        if not self.uses_operators:
            return self.canonical(term)
        if name == "{}" and len(args) == 1:
            return 0, ["{", (args[0], TERM_PRIORITY), "}"]
        operator = self.operator_of(term)
        if operator is None:
            return self.canonical(term)
        text = self.spelling(operator)
        is_spaced = operator.priority >= _SPACED_PRIORITY or not SYMBOL_CHARACTERS.issuperset(text)
        if len(args) == 2:
            middle = f"{text} " if text == "," else f" {text} " if is_spaced else text
            pieces = [*self.operand(args[0], operator.left), middle, *self.operand(args[1], operator.right)]
        elif name not in self.operators.prefix:
            pieces = [*self.operand(args[0], operator.left), f" {text}" if is_spaced else text]
        elif is_spaced or self.may_touch_sign(args[0]):
            pieces = [f"{text} " if is_spaced else text, *self.operand(args[0], operator.right)]
        else:
            return self.canonical(term)
        return operator.priority, pieces

    def canonical(self, term: Struct) -> Layout:
        """The layout `name(arguments)`."""
        arguments = separated(([(arg, ARGUMENT_PRIORITY)] for arg in term.args), self.comma)
        return 0, [f"{self.functor(term.name)}(", *arguments, ")"]

    def operator_of(self, term: Struct) -> Operator | None:
        """The operator that builds this term, if there is one."""
        operator = None
        if len(term.args) == 2:
            operator = self.operators.infix.get(term.name)
        elif len(term.args) == 1:
            operator = self.operators.prefix.get(term.name) or self.operators.postfix.get(term.name)
        return operator if operator and operator.functor == term.name else None

    def spelling(self, operator: Operator) -> str:
        """The text of an operator."""
        return operator.functor

    def operand(self, term: object, room: int) -> list[Piece]:
        """The pieces of an operator's operand. An atom that could be taken for an operator gets brackets."""
        if isinstance(term, str) and self.quoted and self.is_reserved(term, room) and self.atom(term) == term:
            return ["(", term, ")"]
        return [(term, room)]

    def is_reserved(self, name: str, room: int) -> bool:
        """Whether an atom needs brackets as an operand of at most this priority."""
        return name in self.operators

    def may_touch_sign(self, term: object) -> bool:
        """Whether a term can directly follow a sign: `-X` is clear, but `-1` is a number and `-(a)^2` a power."""
        name = term.name if isinstance(term, Struct) else term
        if isinstance(name, str):
            return is_word(name) and not self.is_reserved(name, 0)
        return isinstance(term, Var | list)

    # Lists

    def element(self, term: object) -> Piece:
        """The slot for an element or the tail of a list."""
        return term, ARGUMENT_PRIORITY

    def _list(self, rest: object, cells: list[int]) -> Iterator[Piece]:
        """The pieces of a list. Each cell encloses only what follows it, so cells are entered as they are reached."""
        is_internal = self.mode == "internal"
        opening = "["
        while id(rest) not in self.enclosing and (isinstance(rest, list) or _is_cons(rest)):
            cells.append(id(rest))
            self.enclosing.add(id(rest))
            if isinstance(rest, Struct):
                yield opening
                yield self.element(rest.args[0])
                opening, rest = self.comma, rest.args[1]
                continue
            assert isinstance(rest, list)
            if is_internal:
                for item in rest:
                    yield from (f"{quote(CONS)}(", (item, ARGUMENT_PRIORITY), ", ")
                yield "[]" + ")" * len(rest)
                return
            if rest and CONSTANT_TYPES.issuperset(map(type, rest)):
                yield f"{opening}{self.comma.join(map(self.constant, rest))}]"
                return
            for item in rest:
                yield opening
                yield self.element(item)
                opening = self.comma
            yield "[]" if opening == "[" else "]"
            return
        yield from ("|", self.element(rest), "]")


def separated(runs: Iterable[list[Piece]], separator: str) -> list[Piece]:
    """The runs, with the separator between each two."""
    pieces: list[Piece] = []
    for run in runs:
        pieces += (*run, separator)
    return pieces[:-1]


def _is_cons(term: object) -> bool:
    return isinstance(term, Struct) and term.name == CONS and len(term.args) == 2


def _name_variables(output: list[str | Var], keep_anonymous: bool) -> dict[Var, str]:
    """A distinct name for each variable: its own, if that is a variable's name and it is the first to have it."""
    occurrences = Counter(piece for piece in output if isinstance(piece, Var))
    taken = {variable.name for variable in occurrences}
    fresh = (name for number in count(1) if (name := f"_G{number}") not in taken)
    names, given = {}, {"_"}
    for variable, times in occurrences.items():
        name = variable.name
        stays_anonymous = keep_anonymous and name == "_" and times == 1
        if not stays_anonymous and (name in given or not is_word(name) or not starts_variable(name[0])):
            name = next(fresh)
        given.add(name)
        names[variable] = name
    return names
