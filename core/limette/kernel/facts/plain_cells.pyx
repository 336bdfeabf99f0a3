"""A block of delimited lines without quotes, as buffers in Arrow's layout. Other threads run meanwhile.

Arrow's reader copies each cell twice before it can be checked and converted. Here one pass finds the cells, and one
for each column converts them in place. Only the plainest numerals and dates are taken: `tables/` judges any other.

A cell that is empty, or one of the `markers`, is a gap. *Gaps* are a bitmap of the other cells, and their own number.
"""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize
from libc.math cimport ldexp
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memchr, memcmp, memcpy, memset

from limette.kernel.memory.cells cimport likely
from limette.kernel.memory.containers cimport allocate, mix
from limette.kernel.memory.tight_loops cimport leading_zeros, trailing_zeros

cdef extern from *:
    """
    #include <stdint.h>
    #ifdef __SSE2__
    #include <emmintrin.h>
    static inline uint64_t limette_places_of(const char* text, char wanted) {
        return _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_loadu_si128((const __m128i*)text), _mm_set1_epi8(wanted)));
    }
    #else
    static inline uint64_t limette_places_of(const char* text, char wanted) {
        unsigned places = 0;
        for (int i = 0; i < 16; i++) places |= (text[i] == wanted) << i;
        return places;
    }
    #endif
    """
    uint64_t places_of "limette_places_of"(const char* text, char wanted) nogil  # a bit for each of 16 bytes
    ctypedef unsigned long long uint128_t "unsigned __int128"
    int count_ones "__builtin_popcountll"(uint64_t) nogil

cpdef enum Kind:
    INTEGERS, FLOATS, LOCAL_TIMES, UTC_TIMES

cdef enum:
    WORD_DIGITS = 18   # so many fit a signed word
    FLOAT_DIGITS = 15  # and a float, exactly
    MARKERS = 64
    SHORT = 8          # bytes, which are looked at as one word

MOST_MARKERS = MARKERS

cdef bytes SLACK = b"0" * 64  # after a block, so that it can be read so many bytes at a time

cdef uint64_t TENS[WORD_DIGITS + 2]
TENS[:] = [10 ** <object>n for n in range(WORD_DIGITS + 2)]


cdef struct Text:
    const char* start
    Py_ssize_t length


cdef struct Column:
    const char* block
    const uint32_t* before  # the place of the separator before its cell in the first row
    Py_ssize_t stride
    Py_ssize_t rows
    bint has_returns        # whether its cells may end in a carriage return


cdef struct Gaps:
    Text markers[MARKERS]
    Py_ssize_t marker_count
    char begins_marker[256]
    uint8_t* valid
    Py_ssize_t count


cdef struct Numeral:
    uint64_t digits
    Py_ssize_t places  # how many of the digits stand behind a point
    bint is_negative


cdef inline Text cell_at(Column column, Py_ssize_t row) noexcept nogil:
    cdef uint32_t start = column.before[row * column.stride] + 1, end = column.before[row * column.stride + 1]
    if column.has_returns and end > start and column.block[end - 1] == c"\r":
        end -= 1
    return Text(column.block + start, end - start)


cdef inline uint64_t head_of(Text text) noexcept nogil:
    """The first bytes, as many as it has. The text must have slack behind it."""
    cdef uint64_t word = 0
    memcpy(&word, text.start, SHORT)
    return word if text.length >= SHORT else word & (<uint64_t>1 << 8 * text.length) - 1


cdef inline bint are_equal(Text a, Text b) noexcept nogil:
    if a.length != b.length or head_of(a) != head_of(b):
        return False
    return a.length <= SHORT or memcmp(a.start, b.start, a.length) == 0


cdef inline bint note_gap(Gaps* gaps, Py_ssize_t row, Text cell) noexcept nogil:
    """Whether the cell is one."""
    cdef bint is_gap = cell.length == 0
    cdef Py_ssize_t i
    if likely(not is_gap and not gaps.begins_marker[<uint8_t>cell.start[0]]):
        return False
    for i in range(gaps.marker_count):
        is_gap |= cell.length == gaps.markers[i].length and memcmp(cell.start, gaps.markers[i].start, cell.length) == 0
    gaps.valid[row >> 3] &= ~(is_gap << (row & 7))
    gaps.count += is_gap
    return is_gap


cdef inline const char* read_digits(const char* at, Numeral* numeral) noexcept nogil:
    """A block ends with a line break, and its delimiter is no digit."""
    cdef uint64_t digit = <uint8_t>at[0] - <uint64_t>c"0"
    while digit < 10:
        numeral.digits, at = 10 * numeral.digits + digit, at + 1
        digit = <uint8_t>at[0] - <uint64_t>c"0"
    return at


cdef inline double nearest_float(const Numeral* numeral) noexcept nogil:
    """One division rounds correctly: of floats if both are exact, and else of integers, to 63 bits and a sticky one."""
    cdef uint64_t divisor = TENS[numeral.places]
    cdef double value = <double><int64_t>numeral.digits / <double>divisor
    cdef int up, down
    cdef uint128_t scaled
    cdef uint64_t quotient
    if not likely(numeral.digits >> 53 == 0):
        up, down = leading_zeros(numeral.digits), leading_zeros(divisor)
        scaled, divisor = <uint128_t>(numeral.digits << up) << 63, divisor << down
        quotient = scaled // divisor
        value = ldexp(<double>(quotient | (<uint128_t>quotient * divisor != scaled)), down - up - 63)
    return -value if numeral.is_negative else value


cdef inline bint read_number(Text cell, bint as_float, int64_t* out) noexcept nogil:
    """An integer as Python writes it, or a decimal fraction that is far from rounding an integer."""
    cdef Numeral numeral = Numeral(0, 0, cell.start[0] == c"-")
    cdef const char* first = cell.start + numeral.is_negative
    cdef const char* point = read_digits(first, &numeral)
    cdef const char* end = cell.start + cell.length
    if not 0 < point - first <= (FLOAT_DIGITS if as_float else WORD_DIGITS):
        return False
    if first[0] == c"0" and (point > first + 1 or (numeral.is_negative and point == end)):
        return False
    if not as_float:
        out[0] = -numeral.digits if numeral.is_negative else numeral.digits
        return point == end
    if point != end:
        numeral.places = end - point - 1
        if point[0] != c"." or not numeral.places or read_digits(point + 1, &numeral) != end:
            return False
        if end - first > WORD_DIGITS + 2 + (first[0] == c"0"):
            return False
    (<double*>out)[0] = nearest_float(&numeral)
    return True


cdef inline uint32_t two_digits(const char* text) noexcept nogil:
    """Or a number that is too large for any field of a date."""
    cdef uint8_t tens = text[0] - c"0", units = text[1] - c"0"
    return 10 * tens + units if tens < 10 and units < 10 else 10_000


cdef inline int64_t day_number(uint32_t year, uint32_t month, uint32_t day) noexcept nogil:
    """Since 1970. Years begin in March here, so that a leap day is their last."""
    year, month = year - (month < 3), month + 9 if month < 3 else month - 3
    return <int64_t>(365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + day) - 719_469


cdef inline bint read_time(Text cell, bint is_utc, int64_t* out) noexcept nogil:
    """As in 2024-01-31T23:59:59Z, to microseconds."""
    cdef const char* at = cell.start
    if cell.length != 19 + is_utc or (is_utc and at[19] != c"Z"):
        return False
    if not (at[4] == at[7] == c"-" and at[10] in b"T " and at[13] == at[16] == c":"):
        return False
    cdef uint32_t year = 100 * two_digits(at) + two_digits(at + 2), month = two_digits(at + 5), day = two_digits(at + 8)
    cdef uint32_t hour = two_digits(at + 11), minute = two_digits(at + 14), second = two_digits(at + 17)
    if not (0 < year < 10_000 and 0 < month <= 12 and day and hour < 24 and minute < 60 and second < 60):
        return False
    out[0] = (((day_number(year, month, day) * 24 + hour) * 60 + minute) * 60 + second) * 1_000_000
    return day <= 28 or day_number(year, month, day) < day_number(year, month + 1, 1)


cdef inline bint read_values(Column column, Gaps* gaps, Kind kind, int64_t* out) noexcept nogil:
    """Whether all the cells are gaps or of this kind."""
    cdef Py_ssize_t row
    cdef Text cell
    for row in range(column.rows):
        cell = cell_at(column, row)
        if note_gap(gaps, row, cell):
            out[row] = 0
        elif kind >= LOCAL_TIMES:
            if not read_time(cell, kind == UTC_TIMES, out + row):
                return False
        elif not read_number(cell, kind == FLOATS, out + row):
            return False
    return True


cdef inline uint64_t hash_text(Text text) noexcept nogil:
    cdef uint64_t result = head_of(text), word = 0
    cdef Py_ssize_t at = text.length - SHORT
    while at > 0:
        memcpy(&word, text.start + at, SHORT)
        result, at = mix(0, result) + word, at - SHORT
    return mix(text.length, result)


cdef Py_ssize_t find_separators(
    const char* text, Py_ssize_t size, char delimiter, uint32_t* found, Py_ssize_t* lines
) noexcept nogil:
    """Write the places of the delimiters and line breaks, and count both them and the lines."""
    cdef Py_ssize_t at, first, i, count = 0, breaks = 0
    cdef uint64_t marks, ends
    for first in range(0, size, 64):
        marks = ends = 0
        for i in range(0, 64, 16):
            marks |= places_of(text + first + i, delimiter) << i
            ends |= places_of(text + first + i, c"\n") << i
        marks |= ends
        at, count, breaks = count, count + count_ones(marks), breaks + count_ones(ends)
        while marks:  # Writing a few too many is quicker than stopping at the last.
            for i in range(8):
                found[at + i], marks = first + trailing_zeros(marks | <uint64_t>1 << 63), marks & (marks - 1)
            at += 8
    lines[0] = breaks
    return count


cdef object new_buffer(Py_ssize_t size, void* start):
    """`start` is where its address goes."""
    buffer = PyByteArray_FromStringAndSize(NULL, size)
    (<char**>start)[0] = PyByteArray_AS_STRING(buffer)
    return buffer


cdef object no_gaps(Gaps* gaps, markers, Py_ssize_t rows):
    """Get ready to note them. Returns the bitmap."""
    cdef bytes marker
    if len(markers) > MARKERS:
        raise ValueError(markers)
    memset(gaps, 0, sizeof(Gaps))
    for marker in markers:
        gaps.markers[gaps.marker_count], gaps.begins_marker[(<uint8_t*>marker)[0]] = Text(marker, len(marker)), True
        gaps.marker_count += 1
    bitmap = new_buffer(rows // 8 + 1, &gaps.valid)
    memset(gaps.valid, 0xFF, rows // 8 + 1)
    return bitmap


cdef tuple copied(Column column, const uint32_t* rows, Py_ssize_t count):
    """The cells in some rows, or in all, as (count, offsets, bytes)."""
    cdef int32_t* offsets = NULL
    cdef char* out = NULL
    cdef Py_ssize_t i
    offset_buffer = new_buffer(4 * (count + 1), &offsets)
    offsets[0] = 0
    with nogil:
        for i in range(count):
            offsets[i + 1] = offsets[i] + cell_at(column, rows[i] if rows else i).length
    data = new_buffer(offsets[count], &out)
    with nogil:
        for i in range(count):
            memcpy(out + offsets[i], cell_at(column, rows[i] if rows else i).start, offsets[i + 1] - offsets[i])
    return count, offset_buffer, data


cdef class PlainCells:
    """`rows` is 0 if the block has a quote, a stray carriage return, or a line with other than `width` cells."""
    cdef readonly Py_ssize_t rows
    cdef Py_ssize_t width
    cdef bytes block
    cdef bint has_returns
    cdef uint32_t* separators  # the places of the delimiters and line breaks, after one that stands for place -1

    def __init__(self, bytes block not None, char delimiter, Py_ssize_t width):
        self.block, self.width = block + (SLACK if block.endswith(b"\n") else b"\n" + SLACK), width
        cdef const char* text = self.block
        cdef Py_ssize_t at, row, size = len(self.block) - len(SLACK), count = 0, lines = 0, returns = 0
        cdef uint32_t* found
        if size >> 31 or width == 0 or delimiter in b"0123456789.-" or memchr(text, c'"', size):
            return
        self.separators = <uint32_t*>malloc((size + len(SLACK)) * sizeof(uint32_t))
        if self.separators == NULL:
            raise MemoryError
        self.separators[0], found = <uint32_t>-1, self.separators + 1
        with nogil:
            count = find_separators(text, size, delimiter, found, &lines)
            if count != lines * width:
                lines = 0
            for row in range(lines):
                at = found[row * width + width - 1]
                count -= width * (text[at] == c"\n")
                returns += at > 0 and text[at - 1] == c"\r"
        if count == 0 and (self.block.count(b"\r") == returns if returns else not memchr(text, c"\r", size)):
            self.rows, self.has_returns = lines, returns > 0

    def __dealloc__(self):
        free(self.separators)

    cdef Column column(self, Py_ssize_t number) except *:
        if not 0 <= number < self.width:
            raise IndexError(number)
        cdef bint has_returns = self.has_returns and number == self.width - 1
        return Column(self.block, self.separators + number, self.width, self.rows, has_returns)

    def has_row(self, dict cells not None):
        """Whether a row has all these texts, which are given by their columns."""
        cdef Column column
        cdef Py_ssize_t row
        cdef Text wanted
        rows = None
        for number, text in cells.items():
            padded = text + SLACK
            column, wanted = self.column(number), Text(padded, len(text))
            if rows is None:
                rows = [row for row in range(column.rows) if are_equal(cell_at(column, row), wanted)]
            else:
                rows = [row for row in rows if are_equal(cell_at(column, row), wanted)]
        return bool(rows)

    def values(self, Py_ssize_t number, markers, Kind kind):
        """(gaps, a word for each cell), or None unless they are of this kind."""
        cdef Gaps gaps
        cdef Column column = self.column(number)
        cdef int64_t* out = NULL
        cdef bint are_read
        bitmap, words = no_gaps(&gaps, markers, self.rows), new_buffer(8 * self.rows, &out)
        with nogil:
            if kind == INTEGERS:  # Each kind gets a loop of its own.
                are_read = read_values(column, &gaps, INTEGERS, out)
            elif kind == FLOATS:
                are_read = read_values(column, &gaps, FLOATS, out)
            else:
                are_read = read_values(column, &gaps, kind, out)
        return ((bitmap, gaps.count), words) if are_read else None

    def texts(self, Py_ssize_t number, markers):
        """(gaps, the cells)."""
        cdef Gaps gaps
        cdef Column column = self.column(number)
        cdef Py_ssize_t row
        bitmap = no_gaps(&gaps, markers, self.rows)
        with nogil:
            for row in range(column.rows):
                note_gap(&gaps, row, cell_at(column, row))
        return (bitmap, gaps.count), copied(column, NULL, self.rows)

    def codes(self, Py_ssize_t number, markers):
        """(gaps, a code for each cell, the distinct cells in the order of their first appearance)."""
        cdef Gaps gaps
        cdef Column column = self.column(number)
        cdef int32_t* codes = NULL
        cdef Py_ssize_t row, distinct = 0
        cdef uint64_t at, mask = (<uint64_t>-1) >> leading_zeros(self.rows + self.rows // 2 + 1)
        cdef Text cell
        bitmap, code_buffer = no_gaps(&gaps, markers, self.rows), new_buffer(4 * self.rows, &codes)
        cdef uint32_t* slots = <uint32_t*>allocate(mask + 1 + self.rows, sizeof(uint32_t))  # each a code plus 1
        cdef uint32_t* first_rows = slots + mask + 1
        with nogil:
            for row in range(column.rows):
                cell, codes[row] = cell_at(column, row), 0
                if note_gap(&gaps, row, cell):
                    continue
                at = hash_text(cell) & mask
                while slots[at] and not are_equal(cell, cell_at(column, first_rows[slots[at] - 1])):
                    at = (at + 1) & mask
                if slots[at] == 0:
                    first_rows[distinct], distinct = row, distinct + 1
                    slots[at] = distinct
                codes[row] = slots[at] - 1
        try:
            return (bitmap, gaps.count), code_buffer, copied(column, first_rows, distinct)
        finally:
            free(slots)
