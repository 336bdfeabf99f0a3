cdef extern from *:
    """
    /* GCC takes a function that only prefetches for one without effect, and drops its calls. */
    #define LIMETTE_PREFETCH(memory) ({ __builtin_prefetch(memory); __asm__ volatile(""); })
    """
    # Ask for memory that is soon to be read. Any address will do.
    void prefetch "LIMETTE_PREFETCH"(const void* memory) nogil
