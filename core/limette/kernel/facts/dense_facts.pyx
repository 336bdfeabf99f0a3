"""DatalogMTL's facts, `Name(a,b)@[1,2.5)`, read into columns. `dialects/datalogmtl/spans.py` says what cells are.

It reports no mistakes: what it does not take is left to the dialect's own reader, which knows where they are.
"""

from cpython cimport array
from libc.stdint cimport int64_t
from libc.string cimport strncmp

from limette.kernel.facts.relation cimport Relation
from limette.kernel.memory.containers cimport Vector, free_vector, push
from limette.kernel.memory.heap cimport Heap
from limette.kernel.time.timeline cimport FUTURE, PAST

import array

cdef int64_t TOO_LARGE = 1_000_000_000_000_000_000


cdef struct Bound:
    int64_t digits  # or PAST or FUTURE
    int places
    bint is_open


cdef inline bint is_infinite(int64_t digits) noexcept:
    return digits == PAST or digits == FUTURE


cdef inline bint is_in_name(char letter) noexcept:
    return b"a" <= letter <= b"z" or b"A" <= letter <= b"Z" or b"0" <= letter <= b":" or letter == b"_"


cdef int64_t scaled(int64_t digits, int more_places) except? -1:
    for _ in range(0 if is_infinite(digits) else more_places):
        if not -TOO_LARGE // 10 < digits < TOO_LARGE // 10:
            raise OverflowError("a time has over 18 digits, with as many decimal places as the finest one")
        digits *= 10
    return digits


cdef Py_ssize_t read_bound(const char* text, Py_ssize_t at, Py_ssize_t end, Bound* bound) except -2:
    """Where the number ends, or -1 if there is none."""
    cdef bint is_negative = at < end and text[at] == b"-", is_fraction = False
    cdef int zeros = 0
    cdef char letter
    at += is_negative or (at < end and text[at] == b"+")
    bound.digits = bound.places = 0
    if at + 3 <= end and strncmp(text + at, "inf", 3) == 0:
        bound.digits, bound.is_open = PAST if is_negative else FUTURE, True
        return at + 3
    if at == end or not b"0" <= text[at] <= b"9":
        return -1
    while at < end:
        letter = text[at]
        if letter == b"." and not is_fraction:
            is_fraction = True
        elif letter == b"0" and is_fraction:
            zeros += 1
        elif "0" <= letter <= b"9":
            bound.digits = scaled(bound.digits, zeros + 1) + letter - 48
            bound.places += is_fraction * (zeros + 1)
            zeros = 0
        else:
            break
        at += 1
    bound.digits *= -1 if is_negative else 1
    return at


cdef bint read_span(const char* text, Py_ssize_t at, Py_ssize_t end, Bound* low, Bound* high) except -1:
    """False if it is no interval, or an empty one."""
    cdef bint has_brackets = end - at > 2 and text[at] in b"[(" and text[end - 1] in b"])"
    low.is_open, high.is_open = has_brackets and text[at] == b"(", has_brackets and text[end - 1] == b")"
    end -= has_brackets
    at = read_bound(text, at + has_brackets, end, low)
    if at == end:
        high.digits, high.places = low.digits, low.places
    elif at < 0 or not has_brackets or text[at] != b"," or read_bound(text, at + 1, end, high) != end:
        return False
    cdef int places = max(low.places, high.places)
    low.digits, high.digits = scaled(low.digits, places - low.places), scaled(high.digits, places - high.places)
    low.places = high.places = places
    return low.digits < high.digits or (low.digits == high.digits and not (low.is_open or high.is_open))


cdef class Rows:
    """The facts of one predicate. Each has a code for each argument, two bounds, and their places with two flags."""

    cdef Py_ssize_t arity
    cdef Vector codes, times
    cdef dict spellings
    """The code of each constant."""

    def __init__(self, Py_ssize_t arity):
        self.arity, self.spellings = arity, {}

    def __dealloc__(self):
        free_vector(&self.codes)
        free_vector(&self.times)

    cdef int add_argument(self, spelling) except -1:
        code = self.spellings.get(spelling)
        if code is None:
            code = self.spellings[spelling] = len(self.spellings)
        return push(&self.codes, code)

    def relations(self, Heap constants not None, int places, constant):
        """Those of the points and of the gaps. `constant` gives the term for a spelling."""
        terms = list(map(constant, self.spellings))
        return [self.relation(constants, places, terms, is_gap) for is_gap in (False, True)]

    cdef Relation relation(self, Heap constants, int places, list terms, bint is_gap):
        cdef Py_ssize_t total = self.times.size // 3, count = 0, row, column
        cdef int64_t[::1] starts = array.clone(array.array("q"), total, False)
        cdef int64_t[::1] ends = array.clone(array.array("q"), total, False)
        cdef int[::1] codes = array.clone(array.array("i"), max(1, total * self.arity), False)
        cdef int64_t* time
        for row in range(total):
            time = <int64_t*>self.times.items + 3 * row
            starts[count], ends[count] = scaled(time[0], places - time[2] // 4), scaled(time[1], places - time[2] // 4)
            starts[count] += starts[count] != PAST and not is_gap and time[2] & 1
            ends[count] -= ends[count] != FUTURE and (is_gap or time[2] & 2 != 0)
            for column in range(self.arity):
                codes[column * total + count] = self.codes.items[row * self.arity + column]
            count += starts[count] <= ends[count]
        columns = [(codes[column * total:(column + 1) * total], terms) for column in range(self.arity)]
        return Relation.from_columns(constants, count, columns, starts, ends, None)


cdef class DenseFacts:
    cdef readonly dict predicates
    """The `Rows` of each name and arity."""
    cdef readonly int places
    """How many decimal places the bounds need."""

    def __init__(self):
        self.predicates = {}

    def add(self, str name not None, spellings, str time not None):
        """False if the time is no interval."""
        cdef Bound low, high
        cdef bytes text = time.encode()
        if not read_span(text, 0, len(text), &low, &high):
            return False
        cdef Rows rows = self.add_time(name, len(spellings), low, high)
        for spelling in spellings:
            rows.add_argument(spelling)
        return True

    cdef Rows add_time(self, str name, Py_ssize_t arity, Bound low, Bound high):
        key = name, arity
        cdef Rows rows = self.predicates.get(key)
        if rows is None:
            rows = self.predicates[key] = Rows(arity)
        push(&rows.times, low.digits)
        push(&rows.times, high.digits)
        push(&rows.times, 4 * low.places + 2 * high.is_open + low.is_open)
        self.places = max(self.places, low.places)
        return rows

    def read(self, bytes lines not None):
        """Take the lines that are facts with arguments, and give the numbers of the others. They have no blanks."""
        cdef Py_ssize_t start = 0, end, line = 0
        cdef const char* text = lines
        others = []
        while start < len(lines):
            end = start
            while end < len(lines) and text[end] != b"\n":
                end += 1
            if end > start and not self.take_line(text, start, end - (text[end - 1] == b"\r")):
                others.append(line)
            start, line = end + 1, line + 1
        return others

    cdef bint take_line(self, const char* text, Py_ssize_t start, Py_ssize_t end) except -1:
        cdef Py_ssize_t opening = start, closing, at, arity = 1
        cdef Bound low, high
        while opening < end and is_in_name(text[opening]):
            opening += 1
        if opening == start or opening == end or text[start] == b":" or text[opening] != b"(":
            return False
        closing = opening + 1
        while closing < end and text[closing] not in b"()\v\f\r":
            if text[closing] == b"," and text[closing - 1] in b"(,":
                return False
            arity += text[closing] == b","
            closing += 1
        if closing + 1 >= end or text[closing] != b")" or text[closing - 1] in b"(," or text[closing + 1] != b"@":
            return False
        if not read_span(text, closing + 2, end, &low, &high):
            return False
        cdef Rows rows = self.add_time(text[start:opening].decode("ascii"), arity, low, high)
        for at in range(opening + 1, closing + 1):
            if text[at] in b",)":
                rows.add_argument(text[opening + 1:at].decode("utf-8"))
                opening = at
        return True
