"""A fast reader for ordinary clauses: ASCII names, plain numbers, lists, and operators where they are beyond doubt.

Like the fact reader, it takes only what it is sure of and reports no errors. It gives the very terms that
`syntax/resolver.py` would, by precedence climbing. Each method returns None if the clause is left to the grammar.
"""

from limette.terms import CONS, Struct, Var

cdef enum:
    MAX_DEPTH = 60
    MAX_ITEMS = 1000
    TERM = 1200        # priorities, as in `syntax/notation.py`
    BINDER = 1199
    ARGUMENT = 999
    QUANTIFIER = 900
    INTERVAL = 600


cdef enum Kind:
    DOUBTFUL, END, VARIABLE, NAME, QUOTED, NUMBER, PUNCTUATION


cdef inline bint is_digit(Py_UCS4 char) noexcept:
    return "0" <= char <= "9"


cdef inline bint is_word(Py_UCS4 char) noexcept:
    return "a" <= char <= "z" or "A" <= char <= "Z" or is_digit(char) or char == "_"


cdef inline bint is_symbol(Py_UCS4 char) noexcept:
    return char in "-+*/\\^<>=~:.?@#&"


cdef class RuleReader:
    """`operators` is an operator table. With `reserved` words, Limette's quantifiers and `exists` are read too."""

    cdef dict prefix, infix, postfix, variables
    cdef object reserved
    cdef str text
    cdef int depth, priority   # of the term that was read last
    cdef Kind kind             # of the token ahead
    cdef Py_ssize_t start, end
    cdef object value
    cdef bint is_spaced        # from the token before

    def __init__(self, operators, reserved=()):
        self.prefix, self.infix, self.postfix = operators.prefix, operators.infix, operators.postfix
        self.reserved = reserved

    def read(self, str text not None, Py_ssize_t offset):
        """(term, named variables, start, end) of the clause at the offset, or None."""
        self.text, self.end, self.variables, self.depth = text, offset, {}, 0
        self.advance()
        start, term = self.start, self.term(TERM, False)
        return None if term is None or self.kind != END else (term, self.variables, start, self.end)

    cdef inline Py_UCS4 at(self, Py_ssize_t offset) noexcept:
        return self.text[offset] if offset < len(self.text) else 0

    cdef int advance(self) except -1:
        cdef Py_ssize_t at = self.end
        while self.at(at) in " \t\r\n%":
            if self.at(at) == "%":
                while self.at(at + 1) not in "\n\0":
                    at += 1
            at += 1
        cdef Py_UCS4 first = self.at(at)
        self.is_spaced, self.start, self.kind = at > self.end, at, DOUBTFUL
        at += 1
        if is_digit(first):
            return self.read_number()
        if first == "'":
            while " " <= self.at(at) <= "~" and self.at(at) not in "'\\":
                at += 1
            if self.at(at) == "'" and self.at(at + 1) != "'" and not is_digit(self.at(self.start + 1)):
                self.kind, self.value, self.end = QUOTED, self.text[self.start + 1:at], at + 1
            return 0
        if first == "." and self.at(at) in " \t\r\n%\0":
            self.kind = END if self.at(at) != 0 or at == len(self.text) else DOUBTFUL
        elif is_word(first):
            while is_word(self.at(at)):
                at += 1
            self.kind = NAME if "a" <= first <= "z" else VARIABLE
        elif is_symbol(first):
            while is_symbol(self.at(at)):
                at += 1
            self.kind = NAME
        elif first in "!;(),[]|":
            self.kind = NAME if first in "!;" else PUNCTUATION
        self.value, self.end = self.text[self.start:at], at
        if self.at(at) in "@$" or self.at(at) > "~" or at - self.start > MAX_ITEMS or "/*" in <str>self.value:
            self.kind = DOUBTFUL
        return 0

    cdef int read_number(self) except -1:
        cdef Py_ssize_t at = self.start
        cdef bint has_point = False
        while is_digit(self.at(at)) or (not has_point and self.at(at) == "." and is_digit(self.at(at + 1))):
            has_point |= self.at(at) == "."
            at += 1
        if not (is_word(self.at(at)) or self.at(at) in "'%" or self.at(at) > "~" or at - self.start > 18):
            digits = self.text[self.start:at]
            self.kind, self.value, self.end = NUMBER, float(digits) if has_point else int(digits), at
        return 0

    cdef inline bint is_at(self, Py_UCS4 mark) noexcept:
        return self.kind == PUNCTUATION and self.at(self.start) == mark

    cdef bint take(self, Py_UCS4 mark) except -1:
        if not self.is_at(mark):
            return False
        self.advance()
        return True

    cdef object term(self, int limit, bint is_argument):
        self.depth += 1
        left = self.operand(limit, is_argument) if self.depth < MAX_DEPTH else None
        while left is not None and (self.kind == NAME or (self.is_at(",") and not is_argument)):
            name, start, operator = self.value, self.start, self.infix.get(self.value)
            if name in self.postfix or (self.reserved and name == ":-" and self.may_be_in_interval()):
                return None
            if operator is None:
                if not (self.reserved and name in ("!", "?")):
                    return None
                if limit <= INTERVAL:
                    break
                self.advance()
                left = self.applied(name, (left,), start, min(limit, QUANTIFIER), min(limit, QUANTIFIER), is_argument)
                continue
            functor, priority, left_limit, right_limit = operator
            if priority > limit:
                break
            if self.priority > left_limit:
                return None
            self.advance()
            left = self.applied(functor, (left,), start, priority, right_limit, is_argument)
        self.depth -= 1
        return left

    cdef bint may_be_in_interval(self) noexcept:
        """As the `:-` of `-5:-1`."""
        return not self.is_spaced and self.at(self.start - 1) != ")" and self.at(self.end) not in " \t\r\n"

    cdef object applied(self, functor, tuple before, start, int priority, int limit, bint is_argument):
        """An operator's term, once its last operand has been read."""
        last = self.term(limit, is_argument)
        self.priority = priority
        return None if last is None else Struct(functor, (*before, last), start)

    cdef object operand(self, int limit, bint is_argument):
        cdef Kind kind = self.kind
        value, start = self.value, self.start
        if kind == DOUBTFUL or kind == END:
            return None
        self.advance()
        if kind == PUNCTUATION:
            value = self.bracketed() if value == "(" else self.read_list(start) if value == "[" else None
        elif kind == VARIABLE:
            name, value = value, self.variables.get(value)
            if value is None:
                value = Var(name)
                if name != "_":
                    self.variables[name] = value
        elif kind != NUMBER and not self.is_spaced and self.take("("):
            items = self.items()
            is_plain = items is not None and value != CONS and self.take(")")
            value = Struct(value, tuple(items), start) if is_plain else None
        elif kind == NAME and value == "-" and self.kind == NUMBER and not self.is_spaced:
            value = -self.value
            self.advance()
        elif kind == NAME and value in self.prefix:
            functor, priority, _, right_limit = self.prefix[value]
            if value in self.reserved or not self.starts_operand() or (is_argument and priority > ARGUMENT):
                return None
            return self.applied(functor, (), start, min(priority, limit), min(right_limit, limit), is_argument)
        elif kind == NAME and value == "exists" and self.reserved:
            return None if is_argument else self.exists(start)
        elif kind == NAME and not (value == "!" or self.is_plain_word(value)):
            return None
        self.priority = 0
        return value

    cdef bint is_plain_word(self, str name) except -1:
        return is_word(name[0]) and not (name in self.infix or name in self.postfix or name in self.reserved)

    cdef bint starts_operand(self) except -1:
        """Whether the token ahead makes the name before it a prefix operator."""
        if self.kind != NAME:
            return self.kind in (VARIABLE, QUOTED, NUMBER) or self.is_at("(") or self.is_at("[")
        if self.value == "-":
            return self.is_spaced and is_digit(self.at(self.end))
        return self.is_plain_word(self.value) or self.value == "\\+"

    cdef object bracketed(self):
        term = self.term(TERM, False)
        return term if term is not None and self.take(")") else None

    cdef list items(self):
        cdef list items = []
        while not items or self.take(","):
            items.append(self.term(ARGUMENT, True))
            if items[-1] is None or len(items) > MAX_ITEMS:
                return None
        return items

    cdef object read_list(self, start):
        if self.take("]"):
            return []
        items = self.items()
        tail = None if items is None else self.term(ARGUMENT, True) if self.take("|") else []
        if tail is None or not self.take("]"):
            return None
        if type(tail) is list:
            return items + tail
        for item in reversed(items):
            tail = Struct(CONS, (item, tail), start)
        return tail

    cdef object exists(self, start):
        bound = self.operand(0, True) if self.kind == VARIABLE or self.is_at("[") else None
        if bound is None or self.kind != NAME or self.value != ":":
            return None
        self.advance()
        return self.applied("$exists", (bound,), start, 0, BINDER, False)
