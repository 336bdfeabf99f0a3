from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t

cdef enum:
    NUMERAL_ROOM = 48  # bytes that writing a number may touch

# Each writes at `out`, and returns the end of what it has written.
cdef char* write_digits(char* out, uint64_t value, int count) noexcept nogil
cdef char* write_integer(char* out, int64_t value) noexcept nogil
cdef char* write_ordinary(char* out, double value) noexcept nogil
cdef char* write_float(char* out, double value) except NULL
cdef char* write_rounded(char* out, double value, int digits) except NULL


cdef inline bint is_ordinary(double value) noexcept nogil:
    """Whether a float can be written without Python."""
    return value == 0 or 1e-4 <= fabs(value) < 1e15
