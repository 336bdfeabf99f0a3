# What a pass is made of. All its times are *clock* times, which rise as it goes on: see `Member` in `history.pxd`.

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Vector, allocate, free_vector, push

cdef enum:
    LARGEST_BLOCK = 12  # of a pool: two to this power, times eight items


# A job's place in a list of an entry or a bucket: as a support of the entry, or to be told of changes.
cdef struct Tie:
    Tie* next
    Tie** back        # what points to it
    Tie* sibling      # the job's next tie
    Job* job
    Entry* supported  # NULL unless it is a support
    double degree     # of a support
    int64_t near      # the job sees a change after so many instants,
    int64_t far       # and goes on seeing what has ended for so many


# One binding of a table. Its timeline is a track of that table, whose last step is open for as long as it holds.
cdef struct Entry:
    void* table
    Py_ssize_t track
    Tie* supports
    Tie* watchers
    uint64_t seen    # the last search that came across it
    double balance   # the degrees that its supports have gained, less those lost, since it was settled
    char is_fault    # it stands for an error, which follows the arguments in its record
    char is_dirty    # its supports have changed since it was settled
    char has_lost    # one of them has gone
    char is_changed  # its timeline has changed at this instant, and that has not been announced


# A step of an entry, as a bucket lists it.
cdef struct Item:
    Entry* entry
    Py_ssize_t step
    int64_t start
    int64_t reach  # no item of its block ends later; the blocks are those of a Fenwick tree


# The steps that may match one pattern, in the order of their starts.
cdef struct Bucket:
    void* table
    Item* items
    Py_ssize_t size
    Py_ssize_t capacity
    Py_ssize_t first  # the items before it have ended
    int64_t floor     # before this time
    Entry* only       # the entry of all its items, if there is just one
    Tie* readers      # jobs to run again when a step begins
    Tie* spawners     # READ jobs, which then get a CASE


cdef enum Duty:
    FREE   # none: it is back in the pool
    ROOT   # run a table's rules for many instants at once, up to where they need the state
    WHOLE  # run them to their end, for one stretch: a cut has kept them from being taken apart
    GOAL   # go on with a derivation, for one stretch
    READ   # stand for a derivation that has come to a read, and keep a CASE for each entry that matches
    CASE   # go on with the parent's derivation from one entry, for one stretch
    FACT   # support an entry


# It lasts until `limit`. When it runs again or ends, its ties are undone and its children end.
cdef struct Job:
    Duty duty
    unsigned int depth  # among its ancestors, so that they run first
    void* table         # the one that it derives answers for
    int64_t limit
    Queue* queue        # NULL unless it is due at some time
    Py_ssize_t place    # in that queue
    Job* parent
    Job* children
    Job* next           # among its parent's children
    Job** back
    Tie* ties
    Tie* anchor         # the tie that outlasts its runs: of a READ to its bucket, and of a CASE to its entry
    Entry* entry        # of a CASE or a FACT
    Cell* record        # of a GOAL or a READ: the head, and the frames that are left
    Py_ssize_t size
    int64_t offset      # the derivation's, as in `Context`
    double degree
    double minimum
    int64_t stride      # for a ROOT, how many cuts it passes over; for others, how far their windows look ahead,
    int64_t ran_at      # and when they last did
    uint64_t seen       # of a READ: the last announcement that found a CASE of it
    bint is_circular    # it has read what is being settled at the same instant


cdef struct Slot:
    int64_t due
    uint64_t order  # the rank in the upper half, and the depth in the lower
    Job* job


# A binary heap.
cdef struct Queue:
    Slot* slots
    Py_ssize_t size
    Py_ssize_t capacity


# Items of one size that never move. All zeros is an empty pool.
cdef struct Pool:
    void* returned  # a list, linked through the second word, so that the first can still say that an item is free
    char* cursor
    char* end
    Vector blocks


cdef inline void* take(Pool* pool, size_t size) except NULL:
    """An item of all zeros."""
    cdef void* item = pool.returned
    cdef size_t count
    if item != NULL:
        pool.returned = (<void**>item)[1]
        return memset(item, 0, size)
    if pool.cursor == pool.end:
        count = 8 << min(pool.blocks.size, <Py_ssize_t>LARGEST_BLOCK)
        pool.cursor = <char*>allocate(count, size)
        pool.end = pool.cursor + count * size
        push(&pool.blocks, <Cell>pool.cursor)
    pool.cursor += size
    return pool.cursor - size


cdef inline void give_back(Pool* pool, void* item) noexcept:
    (<void**>item)[1], pool.returned = pool.returned, item


cdef inline void free_pool(Pool* pool) noexcept:
    cdef Py_ssize_t i
    for i in range(pool.blocks.size):
        free(<void*>pool.blocks.items[i])
    free_vector(&pool.blocks)
