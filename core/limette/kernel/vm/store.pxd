from libc.stdint cimport int64_t, uint64_t

from limette.kernel.memory.cells cimport LABEL_CODE, Cell, address
from limette.kernel.memory.containers cimport Map, Vector
from limette.kernel.memory.heap cimport Heap

# The instructions. Each is a word for its opcode, followed by a word for each operand:
#
#   v          a value: a register or a constant
#   r          a register to write
#   d          a `v`, or a fresh register: it takes the value that it is matched with, or else a new variable
#   functor    a FUNCTOR header; as many `d` follow as its arity says
#   frame      a FRAME header; in the pushes, as many `d` follow as its code has variables
#   procedure  the address of a `Dispatch`; in the calls, as many `d` follow as it has arguments
#   label      the address of code. A test that is false jumps there, or fails if the label is 0.
#
# A clause is: its head and guards, NECK or NECK_CUT, its body, and at the end of each path EXECUTE, PROCEED or FAIL.
# Before the neck, code must leave the argument registers, the continuation, the alternatives, the instants and the
# degree alone, since the next clause is tried without restoring them.
cpdef enum Op:
    # Terms. Where a GET meets a variable, it builds the term and binds the variable to it.
    GET_LIST        # v d d           unify v with a list cell of this head and tail
    GET_STRUCT      # v functor d...  unify v with this structure
    PUT_LIST        # r d d           build a list cell
    PUT_STRUCT      # r functor d...  build a structure; with a frame in place of the functor, a closure
    PUT_VARIABLE    # r               make a new variable
    UNIFY           # v v             unify the two
    # Calls. No register survives EXECUTE or PROCEED: what is needed later goes into a frame.
    PUSH_FRAME      # frame d...      add a frame to the continuation, to go on there after the next call
    PUSH_BRANCH     # frame d...      open an alternative, to go on there after failure
    EXECUTE         # procedure d...  call it, as one inference; it returns to the continuation
    ENTER           # procedure       the same, uncounted, with the arguments in place: the code of `Dispatch.frame`
    PRIMITIVE       # procedure d...  run one that leaves no alternative and calls nothing; registers survive
    PROCEED         # -               return: pop the continuation, load its variables and run its code
    FAIL            # -               backtrack
    JUMP            # label           go on there
    # Cuts. If a unification hook is due, it runs first, with the registers saved in a frame that tries the cut again.
    NECK            # -               the head and guards have matched: push the other clauses as an alternative
    NECK_CUT        # r frame         the same, but cut the other clauses; r gets the barrier of the clause
    CUT             # v frame         discard the alternatives above barrier v, for the current instants
    CLAUSE_BARRIER  # r               the barrier that cuts the other clauses; valid only before the first call
    BARRIER_HERE    # r               the barrier that keeps all alternatives that are open now
    # Degrees.
    RELAX           # -               accept any degree until this clause returns, and check the minimum then
    WEAKEN          # v               lower the degree to at most v; fail if it no longer suffices
    # Arithmetic. The `Function` decides what the shortcut cannot. One of a single argument is given it twice.
    ADD             # function r v v  APPLY, with the shortcut PLUS compiled in
    SUBTRACT        # function r v v  the same for MINUS
    MULTIPLY        # function r v v  the same for TIMES
    APPLY           # function r v v  r gets the result
    # Tests.
    COMPARE         # label orders v v function  is the order of their values among these bits (LESS, EQUAL, ...)?
    TYPE_TEST       # label tags v               is the bit of its tag set? All floats have the tag FLOAT here.
    IDENTICAL       # label expected v v         are they the same term (expected is 1), or not (0)?
    # Facts.
    SCAN            # relation        match the arguments with each row in turn, and return


# How an operand is given to `Code`, and the word that it becomes. No constant is a variable, so the two tags of
# variables are free to mark registers.
cpdef enum Role:
    REGISTER        # its number, which reads as a cell with the tag REF
    FRESH           # the number of a fresh register, with the tag ATTRIBUTED
    CONSTANT        # a cell; compound ones are on the heap of constants
    FUNCTOR_HEADER
    FRAME_HEADER
    LABEL           # an address in the same code
    REFERENCE       # the address of an object that the code keeps alive; for a procedure, of its `Dispatch`
    WORD            # a number as it is, such as an opcode


cdef enum:
    REGISTERS = 1 << 17  # in each of the two banks


# It gets the machine and the arguments, and says whether it succeeded. It calls a goal by adding to the continuation,
# and offers several answers by pushing an alternative and failing into it.
ctypedef int (*Primitive)(Heap, Cell*) except -1


# A clause as the machine reads it. It holds from `start` to `end`, and calls see it if `born <= generation < died`.
cdef struct Rule:
    const Cell* code
    int64_t start
    int64_t end
    uint64_t born   # generations of the store
    uint64_t died


# A clause's place in one chain. A key of 0 matches anything.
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
    bint has_many  # so many clauses that `Procedure.candidates` is worth asking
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
    return <Code><void*>address(header)[LABEL_CODE]
