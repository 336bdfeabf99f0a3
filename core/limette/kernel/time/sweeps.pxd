from libc.stdint cimport int64_t

from limette.kernel.time.timeline cimport Steps

# Each sweep reads timelines and writes one into `out`, which starts empty. `first <= last` bound the window.
cdef int sometime(const Steps* b, int64_t first, int64_t last, Steps* out) except -1
cdef int throughout(const Steps* b, int64_t first, int64_t last, Steps* out) except -1
cdef int ranked(const Steps* b, int64_t first, int64_t last, int64_t rank, Steps* out) except -1
cdef int since(const Steps* a, const Steps* b, int64_t first, int64_t last, Steps* out) except -1
cdef int until(const Steps* a, const Steps* b, int64_t first, int64_t last, Steps* out) except -1
