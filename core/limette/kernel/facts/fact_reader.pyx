"""A fast reader for the plain ground facts that fill large files: `0.8 | 3:7 ! alert(jfk, 'Ice', -2.5).`

It takes only what it is sure of, and stops at anything else, which the grammar then reads. So it reports no errors.
"""

from libc.stdint cimport int64_t, uint64_t

from limette.kernel.time.timeline cimport FUTURE, PAST, TOLERANCE
from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport (
    CONS, INT, MAX_ARITY, Cell, functor, is_float, is_pointer, payload, real, real_value, small_value, tag,
)
from limette.kernel.memory.containers cimport Map, Vector, free_map, free_vector, push, slot
from limette.kernel.memory.heap cimport Heap, new_list, new_struct
from limette.kernel.facts.relation cimport Relation

cdef enum:
    MAX_DEPTH = 32


cdef inline bint is_digit(Py_UCS4 char) noexcept:
    return "0" <= char <= "9"


cdef inline bint is_word(Py_UCS4 char) noexcept:
    return "a" <= char <= "z" or "A" <= char <= "Z" or is_digit(char) or char == "_"


cdef class FactReader:
    """`relation_for(name, arity)` gives the relation that takes a predicate's facts, or None to leave them unread.

    Without `operators`, facts have no degree or interval in front, and hold always. With `string_for`, which
    gives the term for a text in double quotes, arguments may also be such texts, lists and compound terms.
    With `holds_always`, so do the facts that have no interval. `instant_for(date, is_last)` gives the instant for a
    bound in quotes, or None to leave the fact unread.
    """

    cdef public bint holds_always
    cdef public object instant_for
    cdef Heap constants
    cdef str text
    cdef Py_ssize_t at
    cdef bint operators
    cdef object relation_for, string_for
    cdef Vector values
    cdef Map relations
    cdef int64_t start, end
    cdef double degree

    def __init__(self, Heap constants not None, str text not None, relation_for, bint operators=True, string_for=None):
        self.string_for = string_for
        self.constants, self.text, self.relation_for, self.operators = constants, text, relation_for, operators

    def __dealloc__(self):
        free_vector(&self.values)
        free_map(&self.relations)

    def read(self, Py_ssize_t offset):
        """Read facts from `offset` on, and return where the first other clause starts."""
        cdef Py_ssize_t column, row
        cdef uint64_t* known
        cdef Relation relation
        cdef Cell name
        cdef Cell* top
        cdef list used = []
        free_map(&self.relations)
        self.at = offset
        while True:
            self.skip_layout()
            offset, top = self.at, self.constants.top
            name = self.fact()
            if name == 0:
                self.constants.top = top
                return offset
            known = slot(&self.relations, functor(name, self.values.size))
            if known[0] == 0:
                relation = self.relation_for(self.constants.symbols.values[payload(name)], self.values.size)
                if relation is None:
                    return offset
                used.append(relation)
                known[0] = <uint64_t><void*>relation
            relation = <Relation><void*>known[0]
            row = relation.add_row(self.start, self.end, self.degree)
            push(&relation.places, offset)
            for column in range(self.values.size):
                relation.columns[column * relation.capacity + row] = self.values.items[column]
                relation.has_pointers |= is_pointer(self.values.items[column])

    cdef inline Py_UCS4 peek(self, Py_ssize_t ahead=0) noexcept:
        return self.text[self.at + ahead] if self.at + ahead < len(self.text) else 0

    cdef void skip_layout(self) noexcept:
        while self.peek() in " \t\r\n%":
            if self.peek() == "%":
                while self.peek(1) not in "\n\0":
                    self.at += 1
            self.at += 1

    cdef bint take(self, Py_UCS4 char) noexcept:
        """Pass a character, and the spaces around it."""
        cdef Py_ssize_t start = self.at
        while self.peek() == " ":
            self.at += 1
        if self.peek() != char:
            self.at = start
            return False
        self.at += 1
        while self.peek() == " ":
            self.at += 1
        return True

    cdef void skip_digits(self) noexcept:
        while is_digit(self.peek()):
            self.at += 1

    cdef Cell number(self) except? 0:
        cdef Py_ssize_t start = self.at
        cdef bint negative = self.peek() == "-"
        cdef int64_t value = 0
        self.at += negative
        if not is_digit(self.peek()):
            return 0
        while is_digit(self.peek()):
            if self.at - start > 17:
                return 0
            value = 10 * value + (<int>self.peek() - ord("0"))
            self.at += 1
        if not (self.peek() == "." and is_digit(self.peek(1))):
            return self.constants.integer(-value if negative else value)
        self.at += 1
        self.skip_digits()
        if self.peek() == "e" and self.peek(1) in "+-" and is_digit(self.peek(2)) and not is_digit(self.peek(4)):
            self.at += 2
            self.skip_digits()
        return real(float(self.text[start:self.at])) if self.at - start < 64 else 0

    cdef Cell atom(self) except? 0:
        cdef Py_ssize_t start = self.at
        if "a" <= self.peek() <= "z":
            while is_word(self.peek()):
                self.at += 1
            word = self.text[start:self.at]
            return self.constants.symbols.intern(word) if word != "nan" and self.at - start < 1000 else 0
        word = self.quoted("'")
        return 0 if word is None else self.constants.symbols.intern(word)

    cdef str quoted(self, Py_UCS4 mark):
        cdef Py_ssize_t start = self.at
        if self.peek() != mark:
            return None
        self.at += 1
        while self.peek() >= " " and self.peek() != mark and self.peek() != "\\":
            self.at += 1
        if self.peek() != mark or self.at - start > 1000:
            return None
        self.at += 1
        return self.text[start + 1:self.at - 1]

    cdef Cell value(self, int depth) except? 0:
        cdef Py_ssize_t first = self.values.size
        cdef Cell cell
        if self.peek() == "-" or is_digit(self.peek()):
            return self.number()
        if self.string_for is None or depth == MAX_DEPTH:
            return self.atom()
        if self.peek() == '"':
            text = self.quoted('"')
            return 0 if text is None else Bridge(self.constants).cell(self.string_for(text))
        if self.take("["):
            if not (self.take("]") or self.read_values("]", depth + 1)):
                return 0
            cell = new_list(self.constants, self.values.items + first, self.values.size - first)
        else:
            cell = self.atom()
            if cell and self.peek() == "(":
                if cell == CONS or not (self.take("(") and self.read_values(")", depth + 1)):
                    return 0
                cell = new_struct(self.constants, functor(cell, self.values.size - first), self.values.items + first)
        self.values.size = first
        return cell

    cdef bint read_values(self, Py_UCS4 closing, int depth) except -1:
        """Add to `values` what commas separate up to a closing bracket."""
        cdef Py_ssize_t first = self.values.size
        cdef Cell value
        while self.values.size == first or self.take(","):
            value = self.value(depth)
            if value == 0 or self.values.size - first == MAX_ARITY:
                return False
            push(&self.values, value)
        return self.take(closing)

    cdef bint bound(self, int64_t* instant) except -1:
        if self.peek() == "'":
            found = self.instant_for and self.instant_for(self.quoted("'"), instant == &self.end)
            instant[0] = found or 0
            return found is not None
        if self.peek() in "+-" and self.peek(1) == "i":
            instant[0] = FUTURE if self.peek() == "+" else PAST
            self.at += 2
            return True
        cdef Cell cell = self.number()
        instant[0] = small_value(cell)
        return tag(cell) == INT

    cdef bint prefix(self) except -1:
        cdef Py_ssize_t start = self.at
        cdef Cell degree = self.number()
        self.start, self.end = (PAST if self.holds_always else 0), (FUTURE if self.holds_always else 0)
        if is_float(degree) and self.take("|"):
            self.degree = real_value(degree)
        else:
            self.at = start
        if self.peek() == "a" and self.text.startswith("always ", self.at):
            self.start, self.end = PAST, FUTURE
            self.at += 7
        elif self.peek() in "+-" or is_digit(self.peek()) or (self.peek() == "'" and is_digit(self.peek(1))):
            start = self.at
            if not self.bound(&self.start):
                return False
            self.at = self.at + 1 if self.peek() == ":" else start  # One bound is both the first and the last.
            if not (self.bound(&self.end) and self.take("!")):
                return False
        return TOLERANCE < self.degree <= 1 and self.start <= self.end and self.start != FUTURE and self.end != PAST

    cdef Cell fact(self) except? 0:
        """The name of the fact ahead, with the rest of it in the fields, or 0."""
        cdef Cell name
        self.start, self.end, self.degree, self.values.size = PAST, FUTURE, 1, 0
        if self.operators and not self.prefix():
            return 0
        name = self.atom()
        if name and self.peek() == "(" and not (self.take("(") and self.read_values(")", 0)):
            return 0
        if self.peek() != "." or self.peek(1) not in " \t\r\n\0":
            return 0
        self.at += 1
        return name
