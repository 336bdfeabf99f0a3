# For modules whose loops have to be tight. In one that imports from here, `inline` is binding, so that a function is
# compiled anew for each constant that it is given.
#
# A loop that picks items is quickest if it first sets a bit for each of 64, and then goes through the set bits.
# That needs no branch for each item, and no load waits to learn where the item before it was stored.

from libc.stdint cimport uint64_t

cdef extern from *:
    """
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    """
    int leading_zeros "__builtin_clzll"(uint64_t) nogil
    int trailing_zeros "__builtin_ctzll"(uint64_t) nogil
