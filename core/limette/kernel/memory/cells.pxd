# A term is one 64-bit cell: a 16-bit tag and a 48-bit payload. Every tag from FLOAT up is a double, stored with an
# offset (NaN boxing), so that measurements need no memory of their own, on the heap or in a fact column.
#
# The cell 0 would be a reference to NULL, so it is no term, and stands for "none" or for an error.
#
# This is the one module that is imported whole, by the files that use much of it. Others import its names one by one.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

ctypedef uint64_t Cell

cdef enum:
    # The payload is an address.
    REF = 0         # of a cell; an unbound variable points at itself
    ATTRIBUTED = 1  # the same, for a variable whose attribute is in the next cell
    STRUCT = 2      # of a FUNCTOR or FRAME header and the arguments
    LIST = 3        # of a head and a tail
    BIG = 4         # of a BLOB header and an integer in two's complement
    # The payload is the value.
    INT = 5
    ATOM = 6        # index into the symbols
    OBJECT = 7      # the same, for any other Python constant
    HANDLE = 8      # index of a Python object that lives as long as the cell
    BARRIER = 9     # the alternative that a cut returns to, as an offset in bytes into their stack
    # Headers.
    FUNCTOR = 10    # atom index and arity
    FRAME = 11      # address of code; the arguments are the next frame and the saved variables
    BLOB = 12       # number of raw words that follow
    SHARED = 13     # only in records
    FLOAT = 15

cdef enum:
    MAX_ARITY = 65535
    ARITY_MASK = 0xFFFF  # of a FUNCTOR header

# A frame is a STRUCT that says what is left to do: a FRAME header with the address of code, the frame to go on with
# after that (NIL at the end), and the values that the code expects in its first registers. Backtracking and other
# derivations share frames, so the machine never changes one that is in use.
cdef enum:
    FRAME_PARENT = 1     # offsets from the header
    FRAME_VARIABLES = 2
    LABEL_SIZE = -1      # offsets from the code: the number of variables in its frames,
    LABEL_CODE = -2      # and the `Code` object that it belongs to

cdef extern from *:
    """
    #define LIMETTE_ATOM(index) ((uint64_t)6 << 48 | (index))
    #define limette_likely(x) __builtin_expect(!!(x), 1)
    """
    # The first symbols of every store.
    const Cell NIL "LIMETTE_ATOM(0)"
    const Cell CONS "LIMETTE_ATOM(1)"
    const Cell TUPLE "LIMETTE_ATOM(2)"
    const Cell QUALIFIER "LIMETTE_ATOM(3)"
    const Cell SYSTEM "((uint64_t)7 << 48 | 4)"
    bint likely "limette_likely"(bint) nogil


cdef inline Cell make(uint64_t tag, uint64_t payload) noexcept nogil:
    return tag << 48 | payload


cdef inline Cell pointer(uint64_t tag, const Cell* target) noexcept nogil:
    return tag << 48 | <uint64_t>target


cdef inline uint64_t tag(Cell cell) noexcept nogil:
    return cell >> 48


cdef inline uint64_t payload(Cell cell) noexcept nogil:
    return cell << 16 >> 16


cdef inline Cell* address(Cell cell) noexcept nogil:
    return <Cell*>payload(cell)


# The tests of a cell do not follow references: `deref` it first.
cdef inline bint is_variable(Cell cell) noexcept nogil:
    # REF or ATTRIBUTED.
    return cell >> 49 == 0


cdef inline bint is_pointer(Cell cell) noexcept nogil:
    return tag(cell) <= BIG


cdef inline bint is_compound(Cell cell) noexcept nogil:
    # STRUCT or LIST.
    return cell >> 49 == 1


cdef inline bint is_float(Cell cell) noexcept nogil:
    return tag(cell) >= FLOAT


cdef inline bint is_number(Cell cell) noexcept nogil:
    return tag(cell) == INT or is_float(cell) or tag(cell) == BIG


cdef inline Cell deref(Cell cell) noexcept nogil:
    cdef Cell target
    while is_variable(cell):
        target = address(cell)[0]
        if target == cell:
            break
        cell = target
    return cell


cdef inline bint is_small(int64_t value) noexcept nogil:
    return <int64_t>(<uint64_t>value << 16) >> 16 == value


cdef inline Cell small(int64_t value) noexcept nogil:
    return make(INT, payload(<uint64_t>value))


cdef inline int64_t small_value(Cell cell) noexcept nogil:
    return <int64_t>(cell << 16) >> 16


cdef inline Cell real(double value) noexcept nogil:
    cdef uint64_t bits = <uint64_t>0x7FF8 << 48  # The one NaN: others would overflow the offset.
    if value == value:
        memcpy(&bits, &value, 8)
    return bits + make(FLOAT, 0)


cdef inline double real_value(Cell cell) noexcept nogil:
    cdef double value = 0
    cell -= make(FLOAT, 0)
    memcpy(&value, &cell, 8)
    return value


cdef inline Cell functor(Cell name, uint64_t arity) noexcept nogil:
    return make(FUNCTOR, payload(name) << 16 | arity)


cdef inline Cell functor_name(Cell header) noexcept nogil:
    return make(ATOM, payload(header) >> 16)


# The parent counts as a frame's first argument.
cdef inline Py_ssize_t header_arity(Cell header) noexcept nogil:
    return header & ARITY_MASK if tag(header) == FUNCTOR else address(header)[LABEL_SIZE] + 1


cdef inline Py_ssize_t arity(Cell compound) noexcept nogil:
    return 2 if tag(compound) == LIST else header_arity(address(compound)[0])


cdef inline Cell* arguments(Cell compound) noexcept nogil:
    return address(compound) + (tag(compound) == STRUCT)


cdef inline Cell principal(Cell cell) noexcept nogil:
    """What two terms must share to unify, or 0 for a variable."""
    if tag(cell) == LIST or tag(cell) == BIG:
        return make(tag(cell), 0)
    if tag(cell) == STRUCT:
        return address(cell)[0]
    return 0 if is_variable(cell) else cell
