# Large buffers ask for huge pages. Touching a small page for the first time costs more than filling it, and
# scattered reads of small pages mostly wait for the translation of their address.

cdef extern from *:
    """
    #include <stdint.h>
    #include <sys/mman.h>
    #include <unistd.h>
    static inline void limette_prefer_huge_pages(void* memory, size_t size) {
    #ifdef MADV_HUGEPAGE
        /* All of the allocation's mapping, since `realloc` would have to copy one that has been split. */
        if (size >= 4 << 20) {
            uintptr_t start = (uintptr_t)memory & -(uintptr_t)getpagesize();
            madvise((void*)start, (uintptr_t)memory + size + 2 * sizeof(size_t) - start, MADV_HUGEPAGE);
        }
    #endif
    }
    """
    void prefer_huge_pages "limette_prefer_huge_pages"(void* memory, size_t size) nogil
    void prefetch "__builtin_prefetch"(const void* memory) nogil
