"""Filling in a template for each answer. The formats themselves are in `results/formats/`.

A template is a list of texts, of `Field`s, and of numbers from 0 on, which stand for the answer's values. A format has
one template for each combination of `Trait`s, so no template needs a condition.

Other threads run while lines are written, each with a writer of its own. Whatever needs Python says so, and the lock is
then kept for a while, since passing it back and forth for each line would cost far more than the line.
"""

from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport isfinite
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr, memcpy

from limette.kernel.memory.cells cimport INT, Cell, is_float, payload, real_value, small_value, tag
from limette.kernel.memory.containers cimport Map, Vector, free_map, free_vector, lookup, push, reserve, slot
from limette.kernel.results.numerals cimport (
    NUMERAL_ROOM, is_ordinary, write_digits, write_float, write_integer, write_ordinary, write_rounded,
)
from limette.kernel.time.timeline cimport FUTURE, PAST


cpdef enum Field:
    START = -1
    END = -2
    DEGREE = -3
    ROUNDED_DEGREE = -4
    START_DATE = -5
    END_DATE = -6


cpdef enum Trait:
    GRADED = 1      # its degree is not 1
    NO_START = 2
    NO_END = 4
    MOMENTARY = 8   # it has one instant
    AT_ZERO = 16    # and that is 0


cdef enum:
    TRAITS = 32
    STOP = -7            # ends a compiled template
    STRIDE = 32          # texts are copied in strides, so each buffer has that much slack
    ROUNDED_DIGITS = 12
    LOCKED_LINES = 256
    KNOWN_DATES = 1 << 18
    SECOND = 1_000_000
    QUARTER_HOUR = 900 * SECOND


# Texts lie in a vector in UTF-8, one after the other. Each is known by its *place*: its offset and length in one word.
cdef uint64_t add_text(Vector* texts, str text) except 0:
    cdef bytes encoded = text.encode("utf-8", "surrogatepass")
    cdef Py_ssize_t length = len(encoded), first = texts.size + 1
    if length >> 32 or first >> 32:
        raise MemoryError
    reserve(texts, 2 + (length + STRIDE) // 8)
    memcpy(texts.items + first, <char*>encoded, length)
    texts.size = first + length // 8
    return <uint64_t>first << 32 | length


cdef inline const char* text_at(const Vector* texts, uint64_t place) noexcept nogil:
    return <char*>(texts.items + (place >> 32))


cdef inline Py_ssize_t length_of(uint64_t place) noexcept nogil:
    return place & 0xFFFFFFFFU


cdef inline int two_digits(const char* text) noexcept nogil:
    return 10 * (text[0] - c"0") + text[1] - c"0"


cdef inline uint64_t date_key(int64_t instant) noexcept nogil:
    return <uint64_t>instant ^ <uint64_t>1 << 63


cdef class LineWriter:
    """`template(traits)` gives the line of an answer, and `show(term)` the text of a value that is no plain number.

    `date(instant)` is text with an ISO 8601 time in it, or without a `T`. Instants are `tick` microseconds apart.
    """
    cdef object template, show, date
    cdef int64_t tick, per_quarter
    cdef Vector code              # pairs: a field or the number of a value, and the place of the text before it
    cdef Py_ssize_t entries[TRAITS]  # where each template begins in `code`, plus 1
    cdef Vector literals, dates, shown, given  # texts
    cdef Map known_dates
    cdef list terms
    cdef Vector known_terms       # the places in `shown` of `terms`, or 0
    cdef Vector values            # for each, the address of its column or else 0, and the place of its text
    cdef Vector buffer
    cdef bint needs_python
    cdef char* out
    cdef char* limit              # there is room for a number and a stride beyond it

    def __init__(self, template, show, date=None, int64_t tick=0):
        self.template, self.show, self.date, self.tick = template, show, date, tick
        self.per_quarter = QUARTER_HOUR // tick if tick and QUARTER_HOUR % tick == 0 else 1

    def __dealloc__(self):
        free_vector(&self.code)
        free_vector(&self.literals)
        free_vector(&self.dates)
        free_vector(&self.shown)
        free_vector(&self.given)
        free_vector(&self.known_terms)
        free_vector(&self.values)
        free_vector(&self.buffer)
        free_map(&self.known_dates)

    def lines(self, values, list terms, const int64_t[::1] starts, const int64_t[::1] ends, const double[::1] degrees):
        """A line for each step. A value is a column of cells over `terms`, or one text for all the lines."""
        cdef const Cell[::1] column
        cdef Py_ssize_t row, done = 0, rows = starts.shape[0]
        if rows == 0:
            return ""
        if terms is not None and terms is not self.terms:
            self.terms, self.known_terms.size, self.shown.size = terms, 0, 0
            for _ in range(len(terms)):
                push(&self.known_terms, 0)
        self.values.size = self.given.size = 0
        for value in values:
            column = None if isinstance(value, str) else value
            push(&self.values, 0 if column is None else <Cell>&column[0])
            push(&self.values, add_text(&self.given, value) if column is None else 0)
        self.out = <char*>self.buffer.items
        while done < rows:
            self.needs_python = False
            for row in range(done, min(rows, done + LOCKED_LINES)):
                self.write_line(row, starts[row], ends[row], degrees[row])
            done = min(rows, done + LOCKED_LINES)
            if done < rows and not self.needs_python:
                with nogil:
                    while done < rows and not self.needs_python:
                        self.write_line(done, starts[done], ends[done], degrees[done])
                        done += 1
        return PyUnicode_DecodeUTF8(<char*>self.buffer.items, self.out - <char*>self.buffer.items, "surrogatepass")

    cdef int compile(self, int traits) except -1 with gil:
        cdef Py_ssize_t entry = self.code.size + 1
        text = ""
        for piece in [*self.template(traits), STOP]:
            if isinstance(piece, str):
                text += piece
                continue
            push(&self.code, <int64_t>piece)
            push(&self.code, add_text(&self.literals, text))
            text = ""
        self.entries[traits] = entry
        return 0

    cdef int make_room(self, Py_ssize_t length) except -1 with gil:
        cdef Py_ssize_t used = self.out - <char*>self.buffer.items
        reserve(&self.buffer, (used + length + NUMERAL_ROOM + STRIDE) // 8 + 2)
        self.out = <char*>self.buffer.items + used
        self.limit = <char*>(self.buffer.items + self.buffer.capacity) - NUMERAL_ROOM - STRIDE
        return 0

    cdef inline int write(self, const char* text, Py_ssize_t length) except -1 nogil:
        cdef Py_ssize_t done = 0
        if length >= self.limit - self.out:
            self.make_room(length)
        while done < length:
            memcpy(self.out + done, text + done, STRIDE)
            done += STRIDE
        self.out += length
        return 0

    cdef inline int write_text(self, const Vector* texts, uint64_t place) except -1 nogil:
        return self.write(text_at(texts, place), length_of(place))

    cdef inline int write_line(self, Py_ssize_t row, int64_t start, int64_t end, double degree) except -1 nogil:
        cdef int traits = (degree != 1) * GRADED | (start == PAST) * NO_START | (end == FUTURE) * NO_END
        if start == end:
            traits |= MOMENTARY | (start == 0) * AT_ZERO
        if self.entries[traits] == 0:
            self.compile(traits)
        cdef const Cell* code = self.code.items + self.entries[traits] - 1
        cdef int64_t field
        while True:
            field = <int64_t>code[0]
            self.write_text(&self.literals, code[1])
            code += 2
            if field >= 0:
                self.write_value(self.values.items + 2 * field, row)
            elif field == START or field == END:
                self.out = write_integer(self.out, start if field == START else end)
            elif field == DEGREE:
                self.write_real(degree)
            elif field == ROUNDED_DEGREE:
                self.write_by_python(degree, True)
            elif field == STOP:
                return 0
            else:
                self.write_date(start if field == START_DATE else end)

    cdef inline int write_value(self, const Cell* value, Py_ssize_t row) except -1 nogil:
        if value[0] == 0:
            return self.write_text(&self.given, value[1])
        cdef Cell cell = (<Cell*>value[0])[row]
        if tag(cell) == INT:
            self.out = write_integer(self.out, small_value(cell))
            return 0
        if is_float(cell):
            return self.write_real(real_value(cell))
        return self.write_text(&self.shown, self.known_terms.items[payload(cell)] or self.learn_term(payload(cell)))

    cdef inline int write_real(self, double value) except -1 nogil:
        if not is_ordinary(value):
            return self.write_by_python(value, False)
        self.out = write_ordinary(self.out, value)
        return 0

    cdef int write_by_python(self, double value, bint is_rounded) except -1 with gil:
        self.needs_python = True
        if not isfinite(value):
            return self.write_text(&self.given, add_text(&self.given, self.show(value)))
        self.out = write_rounded(self.out, value, ROUNDED_DIGITS) if is_rounded else write_float(self.out, value)
        return 0

    cdef uint64_t learn_term(self, Py_ssize_t number) except 0 with gil:
        self.known_terms.items[number], self.needs_python = add_text(&self.shown, self.show(self.terms[number])), True
        return self.known_terms.items[number]

    cdef inline uint64_t known_date(self, int64_t instant) except 0 nogil:
        return lookup(&self.known_dates, date_key(instant)) or self.learn_date(instant)

    cdef uint64_t learn_date(self, int64_t instant) except 0 with gil:
        if self.known_dates.size > KNOWN_DATES:
            free_map(&self.known_dates)
            self.dates.size = 0
        cdef uint64_t place = add_text(&self.dates, self.date(instant))
        slot(&self.known_dates, date_key(instant))[0], self.needs_python = place, True
        return place

    cdef int write_date(self, int64_t instant) except -1 nogil:
        """Offsets from UTC change only at quarters of an hour, so within one, only minutes and seconds differ."""
        cdef int64_t rest = (instant % self.per_quarter + self.per_quarter) % self.per_quarter
        cdef uint64_t place = self.known_date(instant - rest if instant > PAST + rest else instant)
        cdef const char* text = text_at(&self.dates, place)
        cdef const char* hour = <char*>memchr(text, c"T", length_of(place))
        if rest == 0 or hour == NULL or two_digits(hour + 4) % 15 or two_digits(hour + 7):
            return self.write_text(&self.dates, self.known_date(instant) if rest else place)
        cdef int64_t micros = two_digits(hour + 4) * 60 * <int64_t>SECOND + rest * self.tick
        self.write(text, hour + 4 - text)
        write_digits(self.out, micros // SECOND // 60, 2)[0] = c":"
        self.out = write_digits(self.out + 3, micros // SECOND % 60, 2)
        if micros % SECOND:
            self.out[0] = c"."
            self.out = write_digits(self.out + 1, micros % SECOND, 6)
        return self.write(hour + 9, text + length_of(place) - hour - 9)
