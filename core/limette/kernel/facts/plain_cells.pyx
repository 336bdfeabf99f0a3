"""A block of delimited lines without quotes, as buffers in Arrow's layout. Other threads run meanwhile.

Arrow's reader copies each cell twice before it can be checked and converted. Here one pass finds the cells, and one
for each column converts them in place. Only the plainest numerals count as numbers: `tables/` judges any other.

A cell that is empty, or one of the `markers`, is a gap. *Gaps* are a bitmap of the other cells, and their own number.
"""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_FromStringAndSize
from libc.math cimport ldexp
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memchr, memcmp, memcpy, memset

from limette.kernel.memory.containers cimport allocate, mix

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
    int trailing_zeros "__builtin_ctzll"(uint64_t) nogil
    ctypedef unsigned long long uint128_t "unsigned __int128"
    int leading_zeros "__builtin_clzll"(uint64_t) nogil

cdef enum:
    WORD_DIGITS = 18   # so many fit a signed word
    FLOAT_DIGITS = 15  # and a float, exactly
    MARKERS = 64
    SHORT = 8

MOST_MARKERS = MARKERS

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
    bint is_last
    Text markers[MARKERS]
    Py_ssize_t marker_count
    uint64_t gap_lengths    # a bit for each length, modulo 64, that a gap may have
    uint8_t* valid
    Py_ssize_t gaps


cdef struct Numeral:
    uint64_t digits
    int count
    int places  # how many of the digits stand behind a point
    bint is_negative


cdef inline Text cell_at(const Column* column, Py_ssize_t row) noexcept nogil:
    cdef uint32_t start = column.before[row * column.stride] + 1, end = column.before[row * column.stride + 1]
    if column.is_last and end > start and column.block[end - 1] == c"\r":
        end -= 1
    return Text(column.block + start, end - start)


cdef inline bint are_equal(Text a, Text b) noexcept nogil:
    """Most cells are too short for `memcmp` to pay."""
    cdef Py_ssize_t at = 0
    if a.length != b.length or a.length > SHORT:
        return a.length == b.length and memcmp(a.start, b.start, a.length) == 0
    while at < a.length and a.start[at] == b.start[at]:
        at += 1
    return at == a.length


cdef inline bint note_gap(Column* column, Py_ssize_t row, Text cell) noexcept nogil:
    """Whether the cell is one."""
    cdef bint is_gap = cell.length == 0
    cdef Py_ssize_t i
    if not column.gap_lengths >> (cell.length & 63) & 1:
        return False
    for i in range(column.marker_count):
        if cell.start[0] == column.markers[i].start[0] and are_equal(cell, column.markers[i]):
            is_gap = True
    if is_gap:
        column.valid[row >> 3] &= ~(1 << (row & 7))
        column.gaps += 1
    return is_gap


cdef inline const char* read_digits(const char* at, Numeral* numeral) noexcept nogil:
    """A block ends with a line break, and its delimiter is no digit."""
    while <uint8_t>(at[0] - c"0") < 10:
        numeral.digits, at = 10 * numeral.digits + (at[0] - c"0"), at + 1
    return at


cdef inline bint read_numeral(Text cell, Numeral* numeral) noexcept nogil:
    """Whether it is an integer as Python writes it, or a decimal fraction that is far from rounding an integer."""
    numeral.is_negative, numeral.digits, numeral.places = cell.start[0] == c"-", 0, 0
    cdef const char* first = cell.start + numeral.is_negative
    cdef const char* point = read_digits(first, numeral)
    cdef const char* end = cell.start + cell.length
    numeral.count = point - first
    if numeral.count == 0 or (first[0] == c"0" and numeral.count > 1):
        return False
    if point == end:
        return numeral.count <= WORD_DIGITS and (numeral.digits != 0 or not numeral.is_negative)
    if point[0] != c"." or numeral.count > FLOAT_DIGITS or read_digits(point + 1, numeral) != end:
        return False
    numeral.places = end - point - 1
    numeral.count += numeral.places - (first[0] == c"0")
    return 0 < numeral.places <= WORD_DIGITS + 1 and numeral.count <= WORD_DIGITS + 1


cdef inline double nearest_float(const Numeral* numeral) noexcept nogil:
    """One division rounds correctly: of floats if both are exact, and else of integers, to 63 bits and a sticky one."""
    cdef uint64_t divisor = TENS[numeral.places]
    cdef double value = <double><int64_t>numeral.digits / <double>divisor
    cdef int up, down
    cdef uint128_t scaled
    cdef uint64_t quotient
    if numeral.digits >> 53:
        up, down = leading_zeros(numeral.digits), leading_zeros(divisor)
        scaled, divisor = <uint128_t>(numeral.digits << up) << 63, divisor << down
        quotient = scaled // divisor
        value = ldexp(<double>(quotient | (<uint128_t>quotient * divisor != scaled)), down - up - 63)
    return -value if numeral.is_negative else value


cdef Py_ssize_t read_numbers(Column* column, bint as_floats, int64_t* out) noexcept nogil:
    """The first row whose cell is no number of this kind, or else the number of rows."""
    cdef Py_ssize_t row
    cdef Numeral numeral
    cdef Text cell
    for row in range(column.rows):
        cell, out[row] = cell_at(column, row), 0
        if note_gap(column, row, cell):
            continue
        if not read_numeral(cell, &numeral):
            return row
        if not as_floats and numeral.places == 0:
            out[row] = -<int64_t>numeral.digits if numeral.is_negative else <int64_t>numeral.digits
        elif as_floats and (numeral.places != 0 or numeral.count <= FLOAT_DIGITS):
            (<double*>out)[row] = nearest_float(&numeral)
        else:
            return row
    return column.rows


cdef inline uint64_t hash_text(Text text) noexcept nogil:
    cdef uint64_t result = text.length, word = 0
    cdef Py_ssize_t at = 0
    while at + 8 <= text.length:
        memcpy(&word, text.start + at, 8)
        result, at = mix(result, word), at + 8
    word = 0
    while at < text.length:
        word, at = word << 8 | <uint8_t>text.start[at], at + 1
    return mix(mix(result, word), 0)


cdef Py_ssize_t find_separators(
    const char* text, Py_ssize_t size, char delimiter, uint32_t* found, Py_ssize_t* lines
) noexcept nogil:
    """Write the places of the delimiters and line breaks, and count both them and the lines."""
    cdef Py_ssize_t at, part, first = 0, count = 0, breaks = 0
    cdef uint64_t delimiters, ends
    while first + 64 <= size:
        delimiters = ends = 0
        for part in range(0, 64, 16):
            delimiters |= places_of(text + first + part, delimiter) << part
            ends |= places_of(text + first + part, c"\n") << part
        delimiters |= ends
        while delimiters:
            at, delimiters = trailing_zeros(delimiters), delimiters & (delimiters - 1)
            found[count], count, breaks = first + at, count + 1, breaks + (ends >> at & 1)
        first += 64
    for at in range(first, size):
        found[count] = at
        count, breaks = count + (text[at] == delimiter or text[at] == c"\n"), breaks + (text[at] == c"\n")
    lines[0] = breaks
    return count


cdef object new_buffer(Py_ssize_t size, void* start):
    """`start` is where its address goes."""
    buffer = PyByteArray_FromStringAndSize(NULL, size)
    (<char**>start)[0] = PyByteArray_AS_STRING(buffer)
    return buffer


cdef tuple copied(const Column* column, const uint32_t* rows, Py_ssize_t count):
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
    cdef uint32_t* separators  # the places of the delimiters and line breaks, after one that stands for place -1

    def __init__(self, bytes block not None, char delimiter, Py_ssize_t width):
        self.block, self.width = block if block.endswith(b"\n") else block + b"\n", width
        cdef const char* text = self.block
        cdef Py_ssize_t at, row, size = len(self.block), count = 0, lines = 0, returns = 0
        cdef uint32_t* found
        if size >> 31 or width == 0 or delimiter in b"0123456789.-" or memchr(text, c'"', size):
            return
        self.separators = <uint32_t*>malloc((size + 2) * sizeof(uint32_t))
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
            self.rows = lines

    def __dealloc__(self):
        free(self.separators)

    cdef object open(self, Column* column, Py_ssize_t number, markers):
        """Returns the bitmap."""
        cdef bytes marker
        if not 0 <= number < self.width or len(markers) > MARKERS:
            raise ValueError(number, markers)
        column.block, column.before, column.is_last = self.block, self.separators + number, number == self.width - 1
        column.stride, column.rows = self.width, self.rows
        column.marker_count, column.gap_lengths, column.gaps = 0, 1, 0
        for marker in markers:
            column.markers[column.marker_count] = Text(marker, len(marker))
            column.marker_count += 1
            column.gap_lengths |= <uint64_t>1 << (len(marker) & 63)
        bitmap = new_buffer(self.rows // 8 + 1, &column.valid)
        memset(column.valid, 0xFF, self.rows // 8 + 1)
        return bitmap

    def has_blank_row(self, numbers):
        """Whether a row is empty in all of these columns."""
        cdef Column column
        cdef Py_ssize_t row
        self.open(&column, numbers[0], ())
        blank = [row for row in range(self.rows) if cell_at(&column, row).length == 0]
        for number in numbers[1:]:
            self.open(&column, number, ())
            blank = [row for row in blank if cell_at(&column, row).length == 0]
        return bool(blank)

    def numbers(self, Py_ssize_t number, markers, bint points):
        """(gaps, whether they are floats, their words), or None. Without `points`, they have to be integers."""
        cdef Column column
        cdef int64_t* out = NULL
        cdef Py_ssize_t reached
        cdef int as_floats
        words = new_buffer(8 * self.rows, &out)
        for as_floats in range(1 + points):
            bitmap = self.open(&column, number, markers)
            with nogil:
                reached = read_numbers(&column, as_floats, out)
            if reached == self.rows:
                return (bitmap, column.gaps), as_floats != 0, words
        return None

    def texts(self, Py_ssize_t number, markers):
        """(gaps, the cells)."""
        cdef Column column
        cdef Py_ssize_t row
        bitmap = self.open(&column, number, markers)
        with nogil:
            for row in range(column.rows):
                note_gap(&column, row, cell_at(&column, row))
        return (bitmap, column.gaps), copied(&column, NULL, self.rows)

    def codes(self, Py_ssize_t number, markers):
        """(gaps, a code for each cell, the distinct cells in the order of their first appearance)."""
        cdef Column column
        cdef int32_t* codes = NULL
        cdef Py_ssize_t row, distinct = 0
        cdef uint64_t at, mask = (<uint64_t>-1) >> leading_zeros(2 * self.rows + 1)
        cdef Text cell
        bitmap, code_buffer = self.open(&column, number, markers), new_buffer(4 * self.rows, &codes)
        cdef uint32_t* slots = <uint32_t*>allocate(mask + 1 + self.rows, sizeof(uint32_t))  # each a code plus 1
        cdef uint32_t* first_rows = slots + mask + 1
        with nogil:
            for row in range(column.rows):
                cell, codes[row] = cell_at(&column, row), 0
                if note_gap(&column, row, cell):
                    continue
                at = hash_text(cell) & mask
                while slots[at] and not are_equal(cell, cell_at(&column, first_rows[slots[at] - 1])):
                    at = (at + 1) & mask
                if slots[at] == 0:
                    first_rows[distinct], distinct = row, distinct + 1
                    slots[at] = distinct
                codes[row] = slots[at] - 1
        try:
            return (bitmap, column.gaps), code_buffer, copied(&column, first_rows, distinct)
        finally:
            free(slots)
