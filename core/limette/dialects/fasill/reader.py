"""Reading FASILL: programs, goals and similarity equations."""

from __future__ import annotations

import re
from functools import cache, partial
from itertools import pairwise

from limette.dialects.fasill.formulas import is_labelled
from limette.syntax import Source
from limette.syntax.grammar import Grammar
from limette.syntax.operators import Operator, OperatorTable
from limette.syntax.reader import Reader
from limette.syntax.resolver import Resolver
from limette.syntax.tokens import Group, Token
from limette.terms import CONS, Struct, Term

EQUATION = "$equation"

# FASILL's priorities 1300 and 1200 are 1200 and 1150 here.
OPERATORS = OperatorTable(
    (1200, "xfx", ":- <-"),
    (1200, "fx", ":- <-"),
    (1150, "xfx", "with"),
    (1150, "fx", "guards"),
    (1100, "xfy", "; |"),
    (1050, "xfx", "->"),
    (1000, "xfy", ", &"),
    (900, "xfx", "on"),
    (700, "xfx", r"is = ~ \= \~ == \== @< @> @=< @>= < > =< >= =.. =:= =\="),
    (500, "yfx", "+ -"),
    (400, "yfx", "* / // rem mod"),
    (200, "xfx", "**"),
    (200, "xfy", "^ ^^"),
    (200, "fy", "+ -"),
    (200, "fx", ":"),
)
_INFIX_SIGNS = {"&": "&", "#&": "&", "|": "|", "#|": "|", "#/": "|"}
_SYMBOLIC_IMPLICATIONS = ("#<", "#<-")
_QUOTE = re.compile(r"''|\\'")


class FasillResolver(Resolver):
    """With `equations`, a clause may be `a ~ b = Degree`. Without `operators`, it has none outside its arguments."""

    def __init__(self, source: Source, *, equations: bool, operators: bool) -> None:
        super().__init__(source, OPERATORS)
        self._reads_equations = equations
        self._has_operators = operators

    def evaluate(self, token: Token) -> None:
        if token.type == "STRING":
            raise ValueError("FASILL has no strings: use single quotes")
        if token.type == "QUOTED":
            name = _QUOTE.sub("'", token.text[1:-1])
            token.value = [] if name == "[]" else name
        else:
            super().evaluate(token)

    def build(self, rule: str, children: list[Token]) -> Token:
        if rule == "square":
            for before, token in pairwise(children):
                if token.type == "BAR" and before.type in ("OPEN_SQUARE", "COMMA", "BAR"):
                    token.type = "SYMBOL"  # It starts an element, as in `[|luka(A, B)]`.
        return super().build(rule, children)

    def note_operator(self, token: Token, operator: Operator) -> None:
        if not self._has_operators and self.closing.type == "END":
            raise self.error("the flag operators is false, so write this in functional notation", token)
        super().note_operator(token, operator)

    def read_operand(self, token: Token) -> None:
        following = self.peek()
        if labelled := self._labelled(token):
            super().read_operand(labelled)
        elif token.text == "-" and following.type == "NUMBER":
            self.push_prefix(token, OPERATORS.prefix["-"])
        elif token.text == "~" and following.text in ("tnorm", "tconorm") and self._at_top_of_equation(depth=1):
            self.push_prefix(token, OPERATORS.infix["~"])
        elif token.text == "|":
            super().read_operand(Token("SYMBOL", "|", token.start, token.end, "|"))
        else:
            super().read_operand(token)

    def read_operator(self, token: Token) -> None:
        if token.text in _INFIX_SIGNS and (labelled := self._labelled(token)):
            self.push_infix(labelled, OPERATORS.infix[_INFIX_SIGNS[token.text]]._replace(functor=labelled.text))
        elif token.text == "=" and self._at_top_of_equation(depth=2) and self.pending[1].functor == "~":
            self.push_infix(token, OPERATORS.infix["<-"]._replace(functor=EQUATION))
        elif token.text in _SYMBOLIC_IMPLICATIONS or self._is_labelled_implication(token):
            raise self.error("an implication has no label: write `Head <- Degree &label Body`", token)
        else:
            super().read_operator(token)

    def _is_labelled_implication(self, token: Token) -> bool:
        """Whether the token follows `<-label`, where only an operator could."""
        if len(self.behind) < 3 or token.type == "BAR" or token.text in OPERATORS.infix:
            return False
        arrow, label = self.behind[-3:-1]
        return arrow.text in ("<", "<-") and label.type == "WORD" and arrow.touches(label)

    def _at_top_of_equation(self, depth: int) -> bool:
        return self._reads_equations and self.closing.type == "END" and len(self.pending) >= depth

    def _labelled(self, sign: Token) -> Token | None:
        """The sign, just taken, as one token with the label that touches it."""
        label = self.peek()
        name = sign.text + label.text
        if label.type != "WORD" or not sign.touches(label) or not is_labelled(name):
            return None
        self.take()
        self.behind[-2:] = [Token("SYMBOL", name, sign.start, label.end, name)]
        return self.behind[-1]

    def compound(self, name: Token, group: Group) -> Term:
        if name.value == ".":
            name.value = CONS
        elif name.value == []:
            name.value = "[]"
        term = super().compound(name, group)
        return _signed(term) if name.text == "-" else term

    def reduce(self) -> None:
        super().reduce()
        assert self.operand is not None
        self.operand = _signed(self.operand)


def _signed(term: Term) -> Term:
    """A minus sign before a number is part of it, but only once the tighter operators have been applied."""
    match term:
        case Struct("-", (int() | float() as number,)):
            return -number
    return term


@cache
def _grammar() -> Grammar:
    return Grammar(__file__, "fasill.lark", guards={})


def reader(*, equations: bool = False, operators: bool = True) -> Reader:
    return Reader(_grammar, partial(FasillResolver, equations=equations, operators=operators))
