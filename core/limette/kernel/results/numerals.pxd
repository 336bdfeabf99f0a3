from libc.stdint cimport int64_t, uint64_t

cdef enum:
    NUMERAL_ROOM = 48  # bytes that writing a number may touch

# Each writes at `out`, and returns the end of what it has written.
cdef char* write_digits(char* out, uint64_t value, int count) noexcept
cdef char* write_integer(char* out, int64_t value) noexcept
cdef char* write_float(char* out, double value) except NULL
cdef char* write_rounded(char* out, double value, int digits) except NULL
