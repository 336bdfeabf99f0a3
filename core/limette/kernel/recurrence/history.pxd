from libc.stdint cimport int64_t, uint64_t

from limette.kernel.memory.cells cimport Cell
from limette.kernel.memory.containers cimport Vector
from limette.kernel.memory.heap cimport Heap
from limette.kernel.memory.records cimport Records
from limette.kernel.recurrence.parts cimport Bucket, Entry, Pool
from limette.kernel.tabling.memo cimport Memo, Result
from limette.kernel.tabling.timeline_table cimport TimelineTable
from limette.kernel.time.timeline cimport Steps, shifted
from limette.kernel.vm.store cimport Procedure


# A predicate that has tables in a pass. The clock time of an instant is `direction * instant + shift`. With that, no
# rule reads a later time than its own, and at its own time none reads a member of a higher `rank`.
cdef class Member:
    cdef Procedure rules
    cdef readonly Memo memo
    cdef readonly int direction
    cdef readonly int64_t shift
    cdef unsigned int rank
    cdef bint is_cyclic  # it may need members of its own rank at its own time


# The answers to one pattern.
cdef class Table:
    cdef Member member
    cdef Py_ssize_t pattern  # its number among the history's
    cdef TimelineTable answers, faults
    cdef Vector entries, fault_entries  # by track
    cdef Bucket* everything
    cdef list indexes
    cdef Result known        # what an earlier pass has found, or None
    cdef bint is_finished    # that is all there is, so the rules are not run
    cdef int64_t pending     # the time of its changes that have not been announced, or FUTURE


cdef class History:
    cdef list members
    cdef list tables
    cdef list table_shapes  # for each member, the shapes of its tables
    cdef Records patterns   # each followed by the number of its member
    cdef Vector buckets     # by the number of their pattern
    cdef Pool entry_pool, bucket_pool
    cdef Py_ssize_t entry_count
    cdef Vector found       # the entries or buckets that the last search has found
    cdef Vector pattern, projected
    cdef uint64_t searches

    cdef Bucket* bucket_for(self, Heap heap, Py_ssize_t member, const Cell* values) except? NULL
    cdef Table add_table(self, Py_ssize_t member)
    cdef Cell* head_of(self, Heap heap, Table table) except NULL
    cdef Entry* entry_for(self, Heap heap, Table table, const Cell* values, bint is_fault) except NULL
    cdef int find_buckets(self, Entry* entry, bint files) except -1
    cdef int find_entries(self, Bucket* bucket, int64_t first, int64_t last) except -1
    cdef Bucket* new_bucket(self, Table table, const Vector* pattern) except NULL
    cdef Bucket* listed_bucket(self, object index, const Vector* pattern) except? NULL
    cdef int find_listed(self, object index, Entry* entry) except -1
    cdef Bucket* narrower_bucket(self, Table table) except NULL


cdef int64_t next_start(const Bucket* bucket, int64_t time) noexcept
cdef Py_ssize_t steps_begun(const Steps* steps, int64_t time) noexcept
cdef double degree_seen(const Entry* entry, int64_t now, int64_t near, int64_t far, int64_t* until) noexcept


cdef inline int64_t time_of(Member member, int64_t instant) noexcept:
    return shifted(member.direction * instant, member.shift)


cdef inline int64_t instant_of(Member member, int64_t time) noexcept:
    return member.direction * shifted(time, -member.shift)


cdef inline Steps* steps_of(const Entry* entry) noexcept:
    if entry.is_fault:
        return &(<Table>entry.table).faults.tracks[entry.track].steps
    return &(<Table>entry.table).answers.tracks[entry.track].steps


cdef inline Cell* values_of(Heap heap, const Entry* entry) except NULL:
    cdef TimelineTable tracks = (<Table>entry.table).faults if entry.is_fault else (<Table>entry.table).answers
    return tracks.records.restore(heap, entry.track, tracks.arity)
