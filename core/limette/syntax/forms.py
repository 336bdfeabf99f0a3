"""Reading Limette's mixfix forms: intervals, quantifiers, `since` and `until`, binders, modifiers and triples."""

from __future__ import annotations

import math
import re
from collections.abc import Container, Sequence
from string import ascii_lowercase
from typing import cast

from limette.errors import ParseError
from limette.syntax import notation
from limette.syntax.durations import duration
from limette.syntax.literals import read_number, starts_variable
from limette.syntax.notation import (
    BINDER_PRIORITY,
    INTERVAL_PRIORITY,
    OPERATORS,
    QUANTIFIER_PRIORITY,
    SINCE_PRIORITY,
    TIGHTEST_PRIORITY,
)
from limette.syntax.operators import Operator
from limette.syntax.resolver import Pending, Resolver
from limette.syntax.source import Source
from limette.syntax.tokens import Group, Token
from limette.terms import Struct, Term

_SIGNS = ("-", "+")
_BOUND_TYPES = ("NUMBER", "DURATION", "VARIABLE", "backquoted")
_BEFORE_OPERAND = frozenset((*OPERATORS.infix, "?"))
_COMMENT_SIGN = re.compile(" *%")
_NECK = OPERATORS.infix[":-"]
# What people who know other languages type, and what they mean.
_MEANT = {"<=": "=<", "=>": ">=", "<-": ":-", "=/=": "=\\=", "and": ",", "or": ";", "&": ",", "&&": ","}
_UNIT_WORD = re.compile(
    r"(?i)(?P<us>us)|(?P<ms>ms)|(?P<s>s|sec(?:ond)?s?)|(?P<min>(?-i:m)|min(?:ute)?s?)|(?P<h>h|h(?:ou)?rs?)"
    r"|(?P<d>d|days?)|(?P<w>w|weeks?)"
)


def ends_interval(tokens: Sequence[Token]) -> bool:
    """Whether the last token can end an interval, so that a number and `%` after it are the frequency operator."""
    if not tokens:
        return False
    last = tokens[-1]
    if last.type == "BACKQUOTE":
        return sum(token.type == "BACKQUOTE" for token in tokens) % 2 == 0
    if last.type == "WORD":
        return last.text in ("i", "mt") or starts_variable(last.text[0])
    return last.type in ("NUMBER", "DURATION", "CLOSE_ROUND") or (last.type == "QUOTED" and last.text[1].isdigit())


def _is_bound(token: Token) -> bool:
    return token.type in _BOUND_TYPES or token.text == "i"


def _is_quantifier(token: Token) -> bool:
    return token.text in notation.QUANTIFIERS or token.type == "FREQUENCY"


def _is_separator(token: Token) -> bool:
    return token.type == "BOX" or (token.type == "square" and token.value == [])


class _Binder(Pending):
    """A pending operator that only a `:-` or a closing bracket ends."""

    __slots__ = ()


def _tightest(functor: str) -> Operator:
    return Operator(functor, TIGHTEST_PRIORITY, TIGHTEST_PRIORITY - 1, TIGHTEST_PRIORITY - 1)


class LimetteResolver(Resolver):
    """The resolver for Limette's own syntax."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, OPERATORS)
        self._open_binders = 0
        # The pending operators that take a `:-` for themselves, innermost last.
        self._neck_owners: list[Pending] = []

    def evaluate(self, token: Token) -> None:
        if token.type == "MARKED" and token.text not in OPERATORS:
            stem, at, _ = token.text.partition("@")
            choices = f"`{stem}@W`, `{stem}@M` or `{stem}@S`" if at else "`$D`, `$B`, `$R` or `$A`"
            raise ValueError(f"expected {choices}, but found {token}")
        if token.type == "DURATION":
            token.value = duration(token.text, token.start)
        super().evaluate(token)

    # Where an operand is due

    def read_operand(self, token: Token) -> None:
        text, following = token.text, self.peek()
        if self.is_functor(token, following):
            super().read_operand(token)
        elif text == "nan":
            self.operand = math.nan
        elif text in _SIGNS and self._is_infinity(token):
            self.operand = float(text + self.take().text)
        elif text in notation.BINDERS and self._starts_binder(token):
            self._read_binder(token)
        elif text in notation.DIRECTED and following.text in notation.DIRECTIONS:
            self._read_direction(token)
        elif token.type == "curly" and len(cast(Group, token).phrases) > 1:
            raise self.error("expected a modifier and `\\` before braces that hold several operands", token)
        elif not (token.type == "SYMBOL" and self._unglue(token, self.operators.prefix)):
            super().read_operand(token)

    def _is_infinity(self, sign: Token) -> bool:
        word = self.peek()
        return word.text == "inf" and sign.touches(word) and not self.is_functor(word, self.peek(1))

    def _read_direction(self, token: Token) -> None:
        """Tell `event past p` from `event past` and `event past(X)`."""
        direction, following = self.take(), self.peek()
        if self.is_functor(direction, following):
            is_operator = cast(Group, following).phrases[0].loose is not None
        else:
            is_operator = self.has_operand(direction)
        if is_operator:
            self.push_prefix(token, self.operators.prefix[f"{token.text} {direction.text}"])
        else:
            self.ahead.append(self.behind.pop())
            self.push_prefix(token, self.operators.prefix[token.text])

    def has_operand(self, name: Token) -> bool:
        following, after = self.peek(), self.peek(1)
        if following.text == "!":
            return True
        if name.type != "WORD":
            return super().has_operand(name)
        if following.text == notation.ELLIPSIS and after is self.closing:
            return False
        if _is_separator(following) and self.closing.text == "}" and after.value is not None:
            return after.type == "curly" or _is_separator(after) or self.follows_operand(after)
        if following.type == "SYMBOL" and self.follows_operand(following):
            # `next -1 ! p` and `not-3:0 ? p` have an operand; the pairs `next-1` and `next - 1` have none.
            if following.text in _SIGNS and _is_bound(after) and self._continues_interval(self.peek(2)):
                return True
            if name.touches(following) or not following.touches(after) or following.text == ":-":
                return after is self.closing or after.type == "COMMA" or self._is_spaced_functor(name)
        return super().has_operand(name)

    def _is_spaced_functor(self, name: Token) -> bool:
        return not name.touches(self.peek()) and self.is_functor(self.peek(), self.peek(1))

    @staticmethod
    def _continues_interval(token: Token) -> bool:
        return _is_quantifier(token) or token.text in (":", ":-", ":+")

    def follows_operand(self, token: Token) -> bool:
        return token.text in notation.MIXFIX or super().follows_operand(token)

    # Where an operator is due

    def read_operator(self, token: Token) -> None:
        text = token.text
        if text == ":-":
            self._read_neck(token)
        elif text in self.operators.infix:
            super().read_operator(token)
        elif _is_quantifier(token):
            self._read_quantifier(token)
        elif text in notation.SINCE_UNTIL:
            operator = Operator(f"${text}", SINCE_PRIORITY, SINCE_PRIORITY - 1, SINCE_PRIORITY)
            self.push_infix(token, operator, self._read_interval(token))
        elif text == "#":
            self._push_binder(token, "#", self._leading_operand(TIGHTEST_PRIORITY), self._read_variables(token))
        elif text == "\\":
            self._read_modifier(token)
        elif token.type == "curly":
            self._read_triple(cast(Group, token))
        elif _is_separator(token) and self.closing.text == "}":
            self.end_phrase()
        elif text == notation.ELLIPSIS and not self.ahead and self.closing.text == ")":
            self.ahead += token, Token("COMMA", ",", token.start, token.start)
        elif text == "?-" and self.behind[-2].touches(token) and token.touches(self.peek()):
            self._split(self.behind.pop(), 1)
        elif not (token.type == "SYMBOL" and self._unglue(token, _BEFORE_OPERAND)):
            raise self.missing_operator(token)

    def _leading_operand(self, priority: int) -> Term:
        """The operand just read, up to `priority`, as the start of a form that otherwise acts as a prefix operator."""
        while self.pending[-1].priority <= priority and self.pending[-1].right <= priority:
            self.reduce()
        return self.take_operand()

    def _read_quantifier(self, token: Token) -> None:
        args = [self._leading_operand(INTERVAL_PRIORITY)]
        if token.type == "FREQUENCY":
            try:
                args.append(read_number(token.text[:-1]))
            except ValueError as error:
                raise self.error(str(error), token) from None
        self.push_prefix(token, Operator(token.text[-1], QUANTIFIER_PRIORITY, 0, QUANTIFIER_PRIORITY), *args)

    def _read_modifier(self, token: Token) -> None:
        operands = self.take()
        if not (isinstance(operands, Group) and operands.type == "curly" and operands.phrases):
            raise self.error(f"expected the modifier's operands in braces after `\\`, but found {operands}", operands)
        self.push_infix(token, _tightest("\\"))
        self.operand = [phrase.term for phrase in operands.phrases]
        self.reduce()

    def _read_triple(self, braces: Group) -> None:
        if len(braces.phrases) != 1 or self.peek().value is None:
            message = (
                "expected `\\` before these braces, as in `very \\ {p}`, or a degree after them, as in `0.5 {p} D`"
            )
            raise self.error(message, braces)
        self.push_infix(braces, _tightest("$triple"), braces.phrases[0].term)

    # Symbols that run together

    def _split(self, token: Token, length: int) -> None:
        """Put back a symbol token as two."""
        middle = token.start + length
        first, second = token.text[:length], token.text[length:]
        self.ahead.append(Token("SYMBOL", second, middle, token.end, second))
        self.ahead.append(Token("SYMBOL", first, token.start, middle, first))

    def _unglue(self, token: Token, operators: Container[str]) -> bool:
        """Split an operator from the sign or negation of its operand, as in `0:+i`, `X=-1` and `h:-\\+p`."""
        following = self.peek()
        if token.text in self.operators or not token.touches(following) or following.value is None:
            return False
        for prefix in ("\\+", *_SIGNS):
            if token.text.endswith(prefix) and token.text.removesuffix(prefix) in operators:
                self._split(self.behind.pop(), len(token.text) - len(prefix))
                return True
        return False

    # Intervals

    def _read_interval(self, keyword: Token) -> Term:
        """The interval of `since` or `until`. It ends after its last bound, whatever the operand starts with."""
        low = self._read_bound(keyword)
        colon = self._take_colon()
        return Struct(":", (low, self._read_bound(keyword)), colon.start) if colon else low

    def _read_bound(self, keyword: Token) -> Term:
        sign = self.take() if self.peek().text in _SIGNS else None
        token = self.take()
        if not (_is_bound(token) or token.type == "round" or token.text == "mt"):
            raise self.error(f"expected an interval after {keyword}, such as `0:5`, but found {token}", token)
        if token.type == "DURATION" and self._ends_formula(self.peek()):
            token = self._split_unit(token)
        bound = cast("Term", token.value)
        if sign is None:
            return bound
        if sign.text == "-" and token.type == "NUMBER" and sign.touches(token):
            return -cast(float, bound)
        return Struct(sign.text, (bound,), sign.start)

    def _ends_formula(self, token: Token) -> bool:
        operator = self.operators.infix.get(token.text)
        return token is self.closing or (operator is not None and operator.priority > SINCE_PRIORITY)

    def _split_unit(self, token: Token) -> Token:
        """`a since 0:3d` has no other operand than the atom `d`."""
        digits = token.text.rstrip(ascii_lowercase)
        middle, unit = token.start + len(digits), token.text[len(digits) :]
        self.ahead.append(Token("WORD", unit, middle, token.end, unit))
        return Token("NUMBER", digits, token.start, middle, read_number(digits))

    def _take_colon(self) -> Token | None:
        """Pass a colon if one is next, even if it has run together with the start of what follows."""
        token, following = self.peek(), self.peek(1)
        if token.text in notation.GLUED_COLONS and token.touches(following) and following.value is not None:
            self._split(self.ahead.pop(), 1)
        return self.take() if self.peek().text == ":" else None

    def _is_interval(self, neck: Token) -> bool:
        """Whether this `:-` is the colon and the sign of an interval such as `-5:-1`."""
        low, high, after = self.behind[-2], self.peek(), self.peek(1)
        if not (low.touches(neck) and neck.touches(high) and _is_bound(low) and _is_bound(high)):
            return False
        # An interval has two bounds, so `H:-1:2 ! p` is a rule.
        if after.text in (":", ":+") or self.is_functor(high, after):
            return False
        is_awaited = self._neck_owners and isinstance(self._neck_owners[-1], _Binder)
        if is_awaited and not any(token.text == ":-" for token in reversed(self.ahead)):
            return False
        innermost = self.pending[-1]
        if innermost.functor in _SIGNS and not innermost.args:
            return True
        if low.type == "VARIABLE":
            # `H:-B` is a rule, as in any Prolog.
            return high.type != "VARIABLE" or _is_quantifier(after)
        return low.text != "i"

    # Binders, and who owns a `:-`

    def _starts_binder(self, keyword: Token) -> bool:
        following = self.peek()
        if keyword.text == "findall":
            return following.type == "square" and following.value != []
        return following.type in ("VARIABLE", "square") and (following.value != [] or self.peek(1).text == ":")

    def _read_binder(self, keyword: Token) -> None:
        if keyword.text != "findall":
            self._push_binder(keyword, f"${keyword.text}", self._read_variables(keyword))
            return
        result = self.take()
        if not isinstance(result.value, list) or len(result.value) != 1:
            raise self.error("expected one term in the brackets of `findall[L]`", result)
        self._push_binder(keyword, "$findall", result.value[0])

    def _read_variables(self, keyword: Token) -> Term:
        """The `V :` of a binder."""
        bound = self.take()
        if bound.type not in ("VARIABLE", "square"):
            raise self.error(f"expected a variable or a list of variables after {keyword}, but found {bound}", bound)
        if not self._take_colon():
            found = self.peek()
            hint = "; several variables go in a list, as in `[X, Y]`" if found.type in ("COMMA", "VARIABLE") else ""
            raise self.error(f"expected `:` after the variables of {keyword}, but found {found}{hint}", found)
        return cast("Term", bound.value)

    def _push_binder(self, token: Token, functor: str, *args: Term) -> None:
        self.pending.append(_Binder(token, functor, args, 0, BINDER_PRIORITY))
        self._open_binders += 1
        if functor in ("$forall", "$findall"):
            self._neck_owners.append(self.pending[-1])

    def push_prefix(self, token: Token, operator: Operator, *args: Term) -> None:
        super().push_prefix(token, operator, *args)
        if operator.functor in notation.RULE_COMMANDS:
            self._neck_owners.append(self.pending[-1])

    def _read_neck(self, token: Token) -> None:
        if self._is_interval(token):
            self._split(self.behind.pop(), 1)
            return
        if self._neck_owners:
            owner = self._neck_owners[-1]
            while self.pending[-1] is not owner:
                self.reduce()
            if isinstance(owner, _Binder):
                self._neck_owners.pop().args += (self.take_operand(),)
                return
            owner.right = _NECK.priority
        self.push_infix(token, _NECK)

    def note_operator(self, token: Token, operator: Operator) -> None:
        # A binder reaches to the closing bracket, so the commas in it separate no arguments.
        if not self._open_binders:
            super().note_operator(token, operator)

    def reduce(self) -> None:
        operator = self.pending[-1]
        if self._neck_owners and self._neck_owners[-1] is operator:
            if isinstance(operator, _Binder):
                form = "forall X : A :- B" if operator.functor == "$forall" else "findall[L] T :- B"
                raise self.error(f"this {operator.token} lacks its `:-`: expected `{form}`", operator.token)
            self._neck_owners.pop()
        if isinstance(operator, _Binder):
            self._open_binders -= 1
        super().reduce()

    # Errors

    def missing_operator(self, token: Token) -> ParseError:
        previous = self.behind[-2]
        if previous.text in ("exists", "forall"):
            return self.error(f"expected a variable or a list of variables after {previous}, but found {token}", token)
        if _is_bound(previous) and _is_bound(token) and (sign := _COMMENT_SIGN.match(self.source.text, token.end)):
            message = "this `%` starts a comment: the frequency operator is a number directly followed by `%`"
            return ParseError(message, self.source.locate(sign.end() - 1))
        if previous.text in ("=", "==") and len(self.behind) > 2 and self.behind[-3].text == "!":
            return self.error("`!=` is not an operator: expected `\\=`, `=\\=` or `<>`", self.behind[-3])
        if previous.type == "NUMBER" and (unit := _UNIT_WORD.fullmatch(token.text)):
            meant = f"`{previous.text}{unit.lastgroup}`"
            return self.error(f"a duration is a number directly followed by its unit: expected {meant}", token)
        if token.text in _MEANT:
            return self.error(f"{token} is not an operator: expected `{_MEANT[token.text]}`", token)
        return super().missing_operator(token)
