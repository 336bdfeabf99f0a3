"""Operator precedence for any language with an operator table.

This is Dijkstra's shunting yard. Reading alternates between wanting an operand and wanting an operator, and operators
that still lack their right operand wait on a stack, so no input makes it recurse. Brackets are resolved from the inside
out: by the time a run of items is read, each group in it is a single token.

It departs from ISO Prolog in one way: a prefix operator may start an operand of a tighter operator, as in `X = \\+ a`,
and then reaches only as far as that operand may. A language adds its mixfix forms by overriding `read_operand` and
`read_operator`.
"""

from __future__ import annotations

from typing import cast

from limette.errors import ParseError
from limette.syntax.literals import read_number, read_quoted, starts_variable
from limette.syntax.operators import ARGUMENT_PRIORITY, TERM_PRIORITY, Operator, OperatorTable
from limette.syntax.source import Source
from limette.syntax.tokens import NAMES, Group, Phrase, Token
from limette.terms import CONS, Struct, Term, Var

MAX_ARITY = 65_535


class Pending:
    """An operator that has all its arguments but the last, whose priority may be at most `right`."""

    __slots__ = ("args", "functor", "priority", "right", "token")

    def __init__(self, token: Token, functor: str, args: tuple[Term, ...], priority: int, right: int) -> None:
        self.token = token
        self.functor = functor
        self.args = args
        self.priority = priority
        self.right = right


class Resolver:
    """Turns the tokens of one clause into a term."""

    def __init__(self, source: Source, operators: OperatorTable) -> None:
        self.source = source
        self.operators = operators
        self.variables: dict[str, Var] = {}

    # Tokens and brackets

    def evaluate(self, token: Token) -> None:
        """Give a token the term that it stands for by itself. Raises `ValueError` if it is malformed."""
        kind, text = token.type, token.text
        if kind == "WORD" and starts_variable(text[0]):
            token.type = "VARIABLE"
            token.value = Var() if text == "_" else self.variables.setdefault(text, Var(text))
        elif kind in NAMES:
            token.value = text
        elif kind == "NUMBER":
            token.value = read_number(text)
        elif kind == "QUOTED":
            token.value = read_quoted(text)
        elif kind == "STRING":
            token.value = [ord(character) for character in read_quoted(text)]

    def build(self, rule: str, children: list[Token]) -> Token:
        """The group for one match of a grammar rule: `clause`, `round`, `square`, or a bracket that is a functor."""
        opening, closing = children[0], children[-1]
        items = children[:-1] if rule == "clause" else children[1:-1]
        if rule == "square":
            return Group(rule, opening, closing, self._list(opening, items, closing), [])
        if rule == "curly" and not items:
            return Group(rule, opening, closing, "{}", [])
        phrases = self.resolve(items, closing)
        term = phrases[0].term
        if rule not in ("clause", "round"):
            term = Struct("{}" if rule == "curly" else opening.text, (term,), opening.start)
        return Group(rule, opening, closing, term, phrases)

    def _list(self, opening: Token, items: list[Token], closing: Token) -> Term:
        if not items:
            return []
        bars = [index for index, item in enumerate(items) if item.type == "BAR"]
        if not bars:
            return self.elements(items, closing)
        if len(bars) > 1:
            raise self.error("a list has only one tail: expected `]`", items[bars[1]])
        bar = items[bars[0]]
        elements = self.elements(items[: bars[0]], bar)
        tail, *extra = self.elements(items[bars[0] + 1 :], closing)
        if extra:
            raise self.error("expected one term between `|` and `]`, but found several", bar)
        if isinstance(tail, list):
            return elements + tail
        for element in reversed(elements):
            tail = Struct(CONS, (element, tail), opening.start)
        return tail

    def elements(self, items: list[Token], closing: Token) -> list[Term]:
        """The terms that the commas among the items separate."""
        return self.arguments(self.resolve(items, closing)[0])

    def arguments(self, phrase: Phrase) -> list[Term]:
        """The terms that the commas of a phrase separate."""
        if phrase.loose:
            message = f"{phrase.loose} binds too loosely for an argument or list element: put its term in brackets"
            raise self.error(message, phrase.loose)
        arguments, term = [], phrase.term
        for _ in range(phrase.commas):
            first, term = cast(Struct, term).args
            arguments.append(first)
        return [*arguments, term]

    # One run of items

    def resolve(self, items: list[Token], closing: Token) -> list[Phrase]:
        """Read the items before `closing`. They are one phrase unless a mixfix form calls `end_phrase`."""
        self.closing = closing
        self.ahead = items[::-1]
        self.behind: list[Token] = []
        self.phrases: list[Phrase] = []
        self.pending = [Pending(closing, "", (), TERM_PRIORITY + 1, TERM_PRIORITY)]
        self.operand: Term | None = None
        self.priority = 0
        self.commas = 0
        self.loose: Token | None = None
        while self.ahead:
            if self.operand is None:
                self.read_operand(self.take())
            else:
                self.read_operator(self.take())
        if self.operand is None:
            raise self.missing_operand(self.take())
        self.end_phrase()
        return self.phrases

    def end_phrase(self) -> None:
        """Apply all pending operators, and start afresh."""
        while len(self.pending) > 1:
            self.reduce()
        self.phrases.append(Phrase(self.take_operand(), self.commas, self.loose))
        self.commas, self.loose = 0, None

    def peek(self, skip: int = 0) -> Token:
        """A token that is still to come, or the closing one."""
        return self.ahead[-1 - skip] if skip < len(self.ahead) else self.closing

    def take(self) -> Token:
        """Pass the next token."""
        token = self.ahead.pop() if self.ahead else self.closing
        self.behind.append(token)
        return token

    def take_operand(self) -> Term:
        """Hand over the operand just read, after which another is due."""
        operand, self.operand, self.priority = self.operand, None, 0
        assert operand is not None
        return operand

    # Operands

    def read_operand(self, token: Token) -> None:
        """Read what starts with `token` where an operand is due: a whole operand, or a prefix operator."""
        following = self.peek()
        if self.is_functor(token, following):
            self.operand = self.compound(token, cast(Group, self.take()))
        elif token.text == "-" and following.type == "NUMBER" and token.touches(following):
            self.operand = -cast(float, self.take().value)
        elif (operator := self.operators.prefix.get(token.text)) and (token.value is None or self.has_operand(token)):
            self.push_prefix(token, operator)
        elif token.value is None:
            raise self.missing_operand(token)
        else:
            self.operand = token.value

    @staticmethod
    def is_functor(token: Token, following: Token) -> bool:
        """Whether the two tokens are a name and its arguments."""
        return (
            following.type == "round" and token.touches(following) and (token.type in NAMES or token.type == "QUOTED")
        )

    def compound(self, name: Token, group: Group) -> Term:
        """The term `name(...)`. A prefix operator takes as one operand what cannot be a list of arguments."""
        phrase = group.phrases[0]
        is_operand = phrase.loose and name.text in self.operators.prefix
        return self.application(name, [phrase.term] if is_operand else self.arguments(phrase))

    def application(self, name: Token, args: list[Term]) -> Term:
        """The term of this name with these arguments."""
        functor = cast(str, name.value)
        if len(args) > MAX_ARITY:
            raise self.error(f"{name} has {len(args):,} arguments, but at most {MAX_ARITY:,} are allowed", name)
        if functor == CONS and len(args) == 2 and isinstance(args[1], list):
            return [args[0], *args[1]]
        return Struct(functor, tuple(args), name.start)

    def has_operand(self, name: Token) -> bool:
        """Whether the prefix operator `name`, just taken, applies to what follows or is a mere atom."""
        following, after = self.peek(), self.peek(1)
        if following is self.closing:
            return False
        if following.text in self.operators.prefix or self.is_functor(following, after):
            return True
        if following.value is None or not self.follows_operand(following):
            return following.value is not None
        # An infix operator with nothing to its right can only be an atom, as in `not mod, p`.
        connective = self.operators.infix.get(after.text)
        return after is self.closing or (connective is not None and connective.priority > ARGUMENT_PRIORITY)

    def follows_operand(self, token: Token) -> bool:
        """Whether the token is an infix or postfix operator."""
        return token.text in self.operators.infix or token.text in self.operators.postfix

    # Operators

    def read_operator(self, token: Token) -> None:
        """Read what starts with `token` after an operand."""
        infix, postfix = self.operators.infix.get(token.text), self.operators.postfix.get(token.text)
        if infix and (not postfix or self.has_operand(token)):
            self.push_infix(token, infix)
        elif postfix:
            self.operand = Struct(postfix.functor, (self.left_operand(token, postfix),), token.start)
            self.priority = postfix.priority
        else:
            raise self.missing_operator(token)

    def push_prefix(self, token: Token, operator: Operator, *args: Term) -> None:
        """Start a prefix operator that has `args` before its operand."""
        self.note_operator(token, operator)
        room = self.pending[-1].right
        self.pending.append(
            Pending(token, operator.functor, args, min(operator.priority, room), min(operator.right, room))
        )

    def push_infix(self, token: Token, operator: Operator, *args: Term) -> None:
        """Start an infix operator that has `args` between its operands."""
        left = self.left_operand(token, operator)
        self.pending.append(Pending(token, operator.functor, (left, *args), operator.priority, operator.right))

    def left_operand(self, token: Token, operator: Operator) -> Term:
        """Apply the pending operators that bind more tightly than this one, and hand over the result."""
        rival = None
        while self.pending[-1].right < operator.priority:
            rival = self.pending[-1].token
            self.reduce()
        if self.priority > operator.left:
            raise self.error(f"{token} cannot follow {rival or self.behind[-2]} without brackets", token)
        self.note_operator(token, operator)
        return self.take_operand()

    def note_operator(self, token: Token, operator: Operator) -> None:
        """Keep track of whether the phrase can be a list of arguments."""
        if token.type == "COMMA":
            self.commas += 1
        elif operator.priority > ARGUMENT_PRIORITY and self.loose is None:
            self.loose = token

    def reduce(self) -> None:
        """Apply the innermost pending operator to the operand."""
        operator = self.pending.pop()
        self.operand = Struct(operator.functor, (*operator.args, self.take_operand()), operator.token.start)
        self.priority = operator.priority

    # Errors

    def error(self, message: str, token: Token) -> ParseError:
        """An error with its caret at the token."""
        return ParseError(message, self.source.locate(token.start))

    def missing_operand(self, token: Token) -> ParseError:
        """The error for `token`, just taken, where an operand was due."""
        after = f" after {self.behind[-2]}" if len(self.behind) > 1 else ""
        return self.error(f"expected a term{after}, but found {token}", token)

    def missing_operator(self, token: Token) -> ParseError:
        """The error for `token`, just taken, where an operator was due."""
        previous = self.behind[-2]
        in_clause = self.closing.type == "END"
        if token.text == ".":
            return self.error("expected a blank or a line break after the full stop", token)
        if previous.type == "SYMBOL" and previous.text.endswith(".") and previous.text.strip("."):
            return self.error(f"{previous} reads as one atom: put a blank before the full stop", previous)
        if in_clause and "\n" in self.source.text[previous.end : token.start]:
            message = f"expected a full stop, a comma or an operator before {token} on the next line"
            return ParseError(message, self.source.locate(previous.end))
        if previous.type in NAMES and previous.text != "!" and self.follows_operand(previous):
            return self.error(f"expected a term before {previous}", previous)
        if token.type == "round" and previous.type in ("WORD", "QUOTED"):
            return self.error(f"expected no blank between {previous} and its arguments", token)
        if token.type == "round" and previous.type == "VARIABLE":
            return self.error(f"{previous} is a variable and takes no arguments: a name starts in lower case", previous)
        if token.type == "SYMBOL" and token.text not in self.operators:
            return self.error(f"expected an operator, but {token} is not one", token)
        return self.error(
            f"expected an operator, a comma or {'a full stop' if in_clause else self.closing} before {token}", token
        )
