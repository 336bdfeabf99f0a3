"""Conversion between cells and the Python values of `limette.terms`, keeping sharing and cycles, without recursion."""

from libc.math cimport INFINITY

from limette.kernel.time.timeline cimport FUTURE, PAST
from limette.kernel.memory.heap cimport Held, claim, held, number_value

from limette.terms import Struct, Var
from limette.base.error_terms import domain_error, error, type_error


cdef class Closure:
    """Compiled code with the values of its variables. It can be called like a goal."""

    def __repr__(self):
        return "<goal>"


cdef class Bridge:
    """One exchange between a heap and Python, during which variables keep their identity. The heap must not run."""

    def __init__(self, Heap heap not None):
        self.heap = heap
        self.terms = {}
        self.cells = {}
        self.kept = []
        self.attributed = []

    cdef object reference(self, Cell cell):
        """A variable that stands for the cell, whatever it is, without converting it."""
        variable = Var()
        self.cells[id(variable)] = cell
        self.kept.append(variable)
        return variable

    def open(self, variable):
        """The top of the term behind a reference; its arguments, unless they are constants, are references again."""
        cdef Cell cell = deref(self.cells[id(variable)])
        if not is_compound(cell) or tag(principal(cell)) == FRAME:
            return self.term(cell)
        cdef Cell* cells = arguments(cell)
        parts = [
            self.reference(cells[i]) if is_compound(deref(cells[i])) else self.term(cells[i])
            for i in range(arity(cell))
        ]
        name = CONS if tag(cell) == LIST else functor_name(principal(cell))
        return Struct(self.term(name), tuple(parts))

    def read(self, variable):
        """The whole term behind a reference."""
        return self.term(self.cells[id(variable)])

    def attributes(self):
        """(variable, attribute) for each attributed variable that has been read, or that those attributes contain."""
        return [(variable, self.term(address(self.cells[id(variable)])[1])) for variable in self.attributed]

    cdef object term(self, Cell cell):
        cdef list unfinished = []
        cdef list items
        cdef Py_ssize_t i
        result = self.node(cell, unfinished)
        while unfinished:
            part, cell = unfinished.pop()
            if type(part) is list:
                items = part
                while cell != NIL:
                    items.append(self.node(address(cell)[0], unfinished))
                    cell = deref(address(cell)[1])
                continue
            items = [self.node(arguments(cell)[i], unfinished) for i in range(arity(cell))]
            if type(part) is Closure:
                (<Closure>part).args = tuple(items[1:])
            else:
                part.args = tuple(items)
        return result

    cdef object node(self, Cell cell, list unfinished):
        """The term for a cell. A compound term is returned empty, and queued to be filled."""
        cell = deref(cell)
        if is_number(cell):
            return number_value(cell)
        if tag(cell) == ATOM or tag(cell) == OBJECT:
            return [] if cell == NIL else self.heap.symbols.values[payload(cell)]
        if tag(cell) == HANDLE:
            return held(self.heap, cell)
        result = self.terms.get(cell)
        if result is not None:
            return result
        if tag(cell) == LIST:
            return self.list_node(cell, unfinished)
        if tag(cell) != STRUCT:
            result = self.terms[cell] = self.reference(cell)
            if tag(cell) == ATTRIBUTED:
                self.attributed.append(result)
            return result
        if tag(principal(cell)) == FRAME:
            result = Closure()
            (<Closure>result).header = principal(cell)
        else:
            result = Struct(self.heap.symbols.values[payload(functor_name(principal(cell)))] or "", ())
        self.terms[cell] = result
        unfinished.append((result, cell))
        return result

    cdef object list_node(self, Cell cell, list unfinished):
        cdef Cell tail = cell, landmark = 0
        cdef size_t length = 0
        while tag(tail) == LIST and tail != landmark:  # Brent's cycle detection
            if length & (length - 1) == 0:
                landmark = tail
            length += 1
            tail = deref(address(tail)[1])
        if tail == NIL:
            self.terms[cell] = []
            unfinished.append((self.terms[cell], cell))
            return self.terms[cell]
        tail = cell
        while tag(tail) == LIST and tail not in self.terms:
            self.terms[tail] = Struct("[|]", ())
            unfinished.append((self.terms[tail], tail))
            tail = deref(address(tail)[1])
        return self.terms[cell]

    cdef Cell constant(self, object term) except? 0:
        """The cell for a term, or 0 if it is a variable or has arguments."""
        if type(term) is str:
            return self.heap.symbols.intern(term)
        if type(term) is bool:
            return self.heap.symbols.intern("true" if term else "false")
        if isinstance(term, (int, float)):
            return self.heap.number(term)
        if isinstance(term, list):
            return 0 if term else NIL
        if isinstance(term, (Struct, Var, Closure)):
            return 0
        if isinstance(term, Held):
            return self.heap.hold(term)
        return self.heap.symbols.intern(str(term) if isinstance(term, str) else term)

    cdef Cell cell(self, object term) except 0:
        cdef Cell cell = self.constant(term)
        if cell:
            return cell
        cdef Cell* root = claim(self.heap, 1)
        cdef Cell* hole
        cdef Cell* cells
        cdef Py_ssize_t i, size, stride
        cdef list pending = [(term, <size_t>root)]
        while pending:
            term, place = pending.pop()
            hole = <Cell*><size_t>place
            known = self.cells.get(id(term))
            if known is not None:
                hole[0] = known
                continue
            parts, stride = (), 1
            if isinstance(term, Var):
                hole[0] = <Cell>hole
            elif isinstance(term, list):
                parts, size, stride = term, len(term), 2
                cells = claim(self.heap, 2 * size)
                for i in range(size):
                    cells[2 * i + 1] = pointer(LIST, cells + 2 * i + 2) if i + 1 < size else NIL
                hole[0] = pointer(LIST, cells)
            elif isinstance(term, Closure):
                parts = term.args
                cells = claim(self.heap, len(parts) + 2) + 2
                hole[0], cells[-2], cells[-1] = pointer(STRUCT, cells - 2), (<Closure>term).header, NIL
            else:
                parts, size = term.args, len(term.args)
                if size > MAX_ARITY:
                    raise error("representation_error", "max_arity")
                cells = claim(self.heap, size + 1) + 1
                cells[-1] = functor(self.heap.symbols.intern(term.name), size)
                hole[0] = pointer(LIST, cells) if cells[-1] == functor(CONS, 2) else pointer(STRUCT, cells - 1)
            self.cells[id(term)] = hole[0]
            self.kept.append(term)
            for i in range(len(parts) - 1, -1, -1):
                part = parts[i]
                cells[i * stride] = self.constant(part)
                if cells[i * stride] == 0:
                    pending.append((part, <size_t>(cells + i * stride)))
        return root[0]


cdef object to_term(Heap heap, Cell cell):
    return Bridge(heap).term(cell)


cdef Cell instant_cell(Heap heap, int64_t instant) except 0:
    if instant == PAST or instant == FUTURE:
        return real(INFINITY if instant > 0 else -INFINITY)
    return heap.integer(instant)


cdef int64_t cell_instant(Heap heap, Cell cell) except? 0:
    cell = deref(cell)
    if tag(cell) == INT:
        return small_value(cell)
    if cell == real(INFINITY) or cell == real(-INFINITY):
        return FUTURE if real_value(cell) > 0 else PAST
    if tag(cell) != BIG:
        raise type_error("integer", to_term(heap, cell))
    if not PAST < number_value(cell) < FUTURE:
        raise domain_error("instant", number_value(cell))
    return number_value(cell)
