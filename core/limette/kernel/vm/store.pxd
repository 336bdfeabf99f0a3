from limette.kernel.memory.cells cimport *
from limette.kernel.memory.containers cimport Map, Vector
from limette.kernel.memory.heap cimport Heap

# Operands: `v` is a register or a constant, `r` a register to write, `d` is a `v`, or a register that gets a new
# variable, and `label` the address of code. A test jumps to its label if it fails, or fails if there is none.
cpdef enum Op:
    GET_LIST        # v d d
    GET_STRUCT      # v header d...
    PUT_LIST        # r d d
    PUT_STRUCT      # r header d...
    PUT_VARIABLE    # r
    UNIFY           # v v
    PUSH_FRAME      # header d...        go on there after the next call
    PUSH_BRANCH     # header d...        go on there after failure
    EXECUTE         # procedure d...
    ENTER           # procedure          the arguments are in place
    PRIMITIVE       # procedure d...     one that leaves no alternative and calls nothing
    PROCEED
    FAIL
    JUMP            # label
    NECK            # -                  the head and guards have matched
    NECK_CUT        # r header           the frame is used if a unification hook has to run first
    CUT             # v header
    CLAUSE_BARRIER  # r
    BARRIER_HERE    # r
    RELAX           # -                  accept any degree until this clause returns
    WEAKEN          # v
    ADD             # function r v v
    SUBTRACT        # function r v v
    MULTIPLY        # function r v v
    APPLY           # function r v v
    COMPARE         # label orders v v function
    TYPE_TEST       # label tags v
    IDENTICAL       # label expected v v
    SCAN            # relation


cpdef enum Role:
    REGISTER        # how an operand is given to `Code`
    FRESH
    CONSTANT
    FUNCTOR_HEADER
    FRAME_HEADER
    LABEL
    REFERENCE
    WORD


cdef enum:
    REGISTERS = 1 << 17


ctypedef int (*Primitive)(Heap, Cell*) except -1


cdef struct Rule:
    const Cell* code
    int64_t start
    int64_t end
    uint64_t born   # generations of the store
    uint64_t died


cdef struct Link:
    Link* next
    Cell first_key  # `principal` of the clause's arguments at the procedure's two key positions
    Cell second_key
    Rule* rule


cdef struct Chain:
    Link* first
    Link* last


# What the machine reads on every call. It is a struct so that reading it counts no references.
cdef struct Dispatch:
    Py_ssize_t arity
    Chain all
    Py_ssize_t first_position
    Py_ssize_t second_position
    int64_t start   # all clauses hold throughout these instants; none, unless the procedure consists of clauses
    int64_t end
    bint has_many
    Primitive primitive
    Cell frame      # the header of a frame that calls the procedure
    void* procedure


cdef class Store:
    cdef readonly Heap constants
    cdef readonly uint64_t generation
    cdef readonly list codes
    cdef public list relations
    cdef readonly dict helpers
    cdef public uint64_t revision
    cdef object machines
    cdef Map modules
    cdef list module_maps

    cdef Dispatch* callable(self, Cell module, Cell header) noexcept


cdef class Code:
    cdef Cell* words
    cdef Py_ssize_t size
    cdef list references
    cdef readonly dict entries
    cdef public object origin


cdef class Clause:
    cdef Rule rule
    cdef Vector keys
    cdef object body


cdef class Procedure:
    cdef Dispatch dispatch
    cdef readonly Store store
    cdef readonly str name
    cdef readonly Code stub
    cdef readonly object function
    cdef uint64_t referenced
    cdef readonly bint is_simple
    cdef public object linker
    cdef public bint missed_instants
    cdef public object database
    cdef object clauses
    cdef Py_ssize_t alive
    cdef Py_ssize_t sweep_at
    cdef Map* buckets
    cdef Vector memory
    cdef list retired

    cpdef add(self, Clause clause, bint in_front=*)
    cpdef erase(self, Clause clause)
    cdef void* keep(self, size_t size) except NULL
    cdef int link(self, Chain* chain, Clause clause, bint in_front) except -1
    cdef int file(self, Py_ssize_t position, Clause clause, bint in_front) except -1
    cdef Link* candidates(self, const Cell* values) except? NULL
    cdef int rebuild(self) except -1
    cdef bint is_running(self) except -1
    cdef void forget_links(self) noexcept


cdef int register(str name, int arity, void* primitive, bint is_simple=*) except -1


cdef inline Link* matching(Link* link, Cell first_key, Cell second_key, uint64_t generation) noexcept nogil:
    """The first clause from `link` on that may match, as the procedure stood in `generation`."""
    while link != NULL:
        if (
            (link.first_key == first_key or link.first_key == 0 or first_key == 0)
            and (link.second_key == second_key or link.second_key == 0 or second_key == 0)
            and link.rule.born <= generation < link.rule.died
        ):
            break
        link = link.next
    return link


cdef inline Code code_of(Cell header):
    return <Code><void*>address(header)[-2]
