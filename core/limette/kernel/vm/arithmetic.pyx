"""Evaluation of arithmetic terms.

Each language brings its functions as Python callables. A function may name a *shortcut*: an operation that the kernel
does itself as long as the operands fit a machine word and the result is exact or finite.
"""

from cpython.exc cimport PyErr_CheckSignals

from limette.kernel.memory.bridge cimport to_term
from limette.kernel.memory.containers cimport Vector, free_map, free_vector, lookup, pop, push, slot
from limette.kernel.memory.heap cimport number_value

from limette.base.error_terms import Thrown, error, evaluation_error, indicator, instantiation_error, type_error

CONSTANT_VALUE = ("", -1)
"""The key of the function, if a language has one, that evaluates constants such as strings."""


cdef class Function:
    """A function, or without `compute` a comparison, which is only here to be named in errors."""

    def __init__(self, Arithmetic arithmetic, str name, int arity, compute, Shortcut shortcut=NONE):
        self.arithmetic = arithmetic
        self.name = name
        self.arity = arity
        self.compute = compute
        self.shortcut = shortcut


cdef class Arithmetic:
    """The functions of one language, in one store. Only those with up to two arguments have instructions."""

    def __init__(self, definitions):
        self.functions = {
            (name, arity): Function(self, name, arity, compute, shortcut)
            for (name, arity), (compute, shortcut) in definitions.items()
        }

    def __dealloc__(self):
        free_map(&self.by_header)

    cdef Function find(self, Heap heap, Cell term):
        cdef uint64_t known = lookup(&self.by_header, principal(term))
        if known:
            return <Function><void*>known
        if tag(term) == ATOM and term != NIL:
            key = to_term(heap, term), 0
        elif tag(principal(term)) == FUNCTOR:
            key = to_term(heap, functor_name(principal(term))), arity(term)
        else:
            raise type_error("evaluable", to_term(heap, term))
        if key not in self.functions:
            raise type_error("evaluable", indicator(*key))
        function = self.functions[key]
        slot(&self.by_header, principal(term))[0] = <uint64_t><void*>function
        return function


cdef inline bint as_word(Cell cell, int64_t* word) noexcept:
    if tag(cell) == BIG and address(cell)[0] == make(BLOB, 1):
        word[0] = <int64_t>address(cell)[1]
        return True
    word[0] = small_value(cell)
    return tag(cell) == INT


cdef inline bint is_modest_integer(Cell cell) noexcept:
    """Products of these are far below the limit that the language's own function checks."""
    return tag(cell) == INT or (tag(cell) == BIG and payload(address(cell)[0]) <= 64)


cdef Cell compute(Heap heap, Function function, Cell a, Cell b) except 0:
    """The function's value for two numbers. One with fewer arguments ignores the others."""
    cdef int64_t x = 0, y = 0, whole = 0
    cdef Cell result = shortcut_result(function.shortcut, a, b)
    if result:
        return result
    if as_word(a, &x) and as_word(b, &y) and on_integers(function.shortcut, x, y, &whole):
        return heap.integer(whole)
    if function.shortcut == TIMES and is_modest_integer(a) and is_modest_integer(b):
        return heap.number(number_value(a) * number_value(b))
    return compute_in_python(heap, function, (number_value(a), number_value(b))[:function.arity])


cdef Cell compute_in_python(Heap heap, Function function, numbers) except 0:
    try:
        return heap.number(function.compute(*numbers))
    except ZeroDivisionError:
        raise evaluation_error("zero_divisor").blame(function.name, function.arity) from None
    except OverflowError:
        raise evaluation_error("float_overflow").blame(function.name, function.arity) from None
    except ValueError:
        raise evaluation_error("undefined").blame(function.name, function.arity) from None
    except Thrown as thrown:
        raise thrown.blame(function.name, function.arity) from None


cdef Cell evaluate(Heap heap, Function caller, Cell term) except 0:
    term = deref(term)
    if is_number(term):
        return term
    cdef Vector* work = &heap.work
    cdef Vector values = Vector(NULL, 0, 0)
    cdef Py_ssize_t i, bottom = work.size, deepest = bottom + 2 * (heap.top - heap.base) + (1 << 24)
    cdef Function function
    cdef Cell a, b
    try:
        push(work, term)
        while work.size > bottom:
            term = deref(pop(work))
            if is_number(term):
                push(&values, term)
            elif tag(term) == SHARED:  # a function whose operands are ready
                function = <Function><void*>address(term)
                if function.arity > 2:
                    numbers = [number_value(pop(&values)) for _ in range(function.arity)]
                    push(&values, compute_in_python(heap, function, numbers[::-1]))
                    continue
                b = pop(&values) if function.arity else small(0)
                a = pop(&values) if function.arity == 2 else b
                push(&values, compute(heap, function, a, b))
            elif is_variable(term):
                raise instantiation_error()
            elif tag(term) == LIST and deref(address(term)[1]) == NIL and tag(deref(address(term)[0])) == INT:
                push(work, address(term)[0])  # "a" is the code of a
            elif tag(term) == OBJECT and CONSTANT_VALUE in caller.arithmetic.functions:
                function = caller.arithmetic.functions[CONSTANT_VALUE]
                push(&values, heap.number(function.compute(to_term(heap, term))))
            elif work.size > deepest:
                raise error("representation_error", "acyclic_term")
            else:
                PyErr_CheckSignals()  # With shared operands, a small term can be a very long sum.
                function = caller.arithmetic.find(heap, term)
                push(work, make(SHARED, <uint64_t><void*>function))
                for i in range(function.arity - 1, -1, -1):
                    push(work, arguments(term)[i])
        return values.items[0]
    except Thrown as thrown:
        raise thrown.blame(caller.name if caller.compute is None else "is", 2) from None
    finally:
        work.size = bottom
        free_vector(&values)


cdef Cell apply(Heap heap, Function function, Cell a, Cell b) except 0:
    a = evaluate(heap, function, a)
    return compute(heap, function, a, evaluate(heap, function, b) if function.arity == 2 else a)


cdef int compare_values(Heap heap, Function function, Cell a, Cell b) except 0:
    a, b = evaluate(heap, function, a), evaluate(heap, function, b)
    if is_plain(a) and is_plain(b):
        return order_of(as_real(a), as_real(b))
    x, y = number_value(a), number_value(b)
    return LESS if x < y else GREATER if x > y else EQUAL if x == y else UNORDERED
