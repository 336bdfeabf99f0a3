# Advice to the system about large buffers. It never changes what they hold, and is ignored where it is not understood.

cdef extern from *:
    """
    #include <stdint.h>
    #include <stdlib.h>
    #include <sys/mman.h>
    #include <unistd.h>
    #ifdef __GLIBC__
    #include <malloc.h>
    #endif

    #define LIMETTE_LARGE ((size_t)4 << 20)

    static inline void limette_advise(void* memory, size_t size, int advice) {
        size_t offset = (uintptr_t)memory % getpagesize();
        madvise((char*)memory - offset, offset + size, advice);
    }
    static inline void limette_prefer_huge_pages(void* memory, size_t size) {
    #ifdef MADV_HUGEPAGE
        if (size >= LIMETTE_LARGE) limette_advise(memory, size, MADV_HUGEPAGE);
    #endif
    }
    static inline void limette_populate(void* memory, size_t size) {
    #ifdef MADV_POPULATE_WRITE
        if (size >= LIMETTE_LARGE / 4) limette_advise(memory, size, MADV_POPULATE_WRITE);
    #endif
    }
    static inline void limette_make_way(size_t size) {
    #ifdef __GLIBC__
        if (size >= LIMETTE_LARGE) malloc_trim(0);
    #endif
    }
    """
    # They take far fewer faults to fill, and rows that are far apart are reached sooner.
    void prefer_huge_pages "limette_prefer_huge_pages"(void* memory, size_t size) noexcept nogil
    # Getting many pages at once is a third cheaper than a fault for each.
    void populate "limette_populate"(void* memory, size_t size) noexcept nogil
    # Give back what has been freed, before so many new bytes are filled.
    void make_way "limette_make_way"(size_t size) noexcept nogil
