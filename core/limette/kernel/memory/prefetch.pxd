cdef extern from *:
    # Ask for memory that is soon to be read. Any address will do.
    void prefetch "__builtin_prefetch"(const void* memory) nogil
