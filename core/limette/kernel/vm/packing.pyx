"""The packed form of a term, for messages and files. docs/internals/packed-form.md specifies it.

It is a record (see `records`) that keeps sharing, with symbols in a table of their own and each node as a varint,
inside a msgpack array. Unpacking checks the whole record before it builds anything.

A *codec* names what is not an atom: `dump` turns a constant, or `(code, label)` for a frame, into msgpack data other
than a string, and `load` turns it back. Either may raise `DataError`. An attribute is a goal of the system library,
which runs when its variable is bound, so a codec for data that is not trusted has `hooks`: the names and arities
that it allows, each with None, or with those that it allows in the list that is the hook's first argument.
"""

import zlib

import msgpack

from limette.kernel.memory.bridge cimport Bridge
from limette.kernel.memory.cells cimport *
from limette.kernel.memory.containers cimport Map, Vector, free_map, free_vector, push, reserve, slot
from limette.kernel.memory.records cimport decode, encode
from limette.kernel.vm.store cimport Code, code_of

from limette.errors import DataError

MAGIC = "limette-term"
VERSION = 1
MAX_BYTES = 1 << 30


# A node is one varint: its kind in the low bits, and its operand above them.
cdef enum:
    KIND_BITS = 4
    KIND_MASK = 15


cdef enum Node:
    VARIABLE_NODE = 0
    ATTRIBUTED_NODE = 1
    INTEGER_NODE = 2
    FLOAT_NODE = 3
    SYMBOL_NODE = 4
    NIL_NODE = 5
    PAIR_NODE = 6
    STRUCT_NODE = 7
    BIG_NODE = 8
    SHARED_NODE = 9
    FRAME_NODE = 10


cdef class Writer:
    cdef Vector buffer
    cdef Py_ssize_t size
    cdef Map numbers
    cdef list symbols
    cdef Heap heap
    cdef object codec

    def __dealloc__(self):
        free_vector(&self.buffer)
        free_map(&self.numbers)

    cdef int raw(self, const void* data, Py_ssize_t size) except -1:
        reserve(&self.buffer, (self.size + size) // 8 + 1 - self.buffer.size)
        memcpy(<char*>self.buffer.items + self.size, data, size)
        self.size += size
        self.buffer.size = self.size // 8 + 1
        return 0

    cdef int varint(self, uint64_t value) except -1:
        cdef unsigned char digits[10]
        cdef int count = 0
        while value >= 128:
            digits[count], value, count = value & 127 | 128, value >> 7, count + 1
        digits[count] = value
        return self.raw(digits, count + 1)

    cdef int node(self, Node kind, uint64_t operand) except -1:
        return self.varint(operand << KIND_BITS | kind)

    cdef int symbol(self, Node kind, Cell cell) except -1:
        cdef uint64_t* number = slot(&self.numbers, cell)
        cdef Code code
        if number[0] == 0:
            if tag(cell) == FRAME:
                code = code_of(cell)
                self.symbols.append(self.codec.dump((code, address(cell) - code.words)))
            else:
                value = self.heap.symbols.values[payload(cell)]
                self.symbols.append(value if tag(cell) == ATOM else self.codec.dump(value))
            number[0] = len(self.symbols)
        return self.node(kind, number[0] - 1)

    cdef int record(self, const Cell* tokens, const Cell* end) except -1:
        cdef Cell token
        cdef double value
        while tokens < end:
            token = tokens[0]
            tokens += 1
            if tag(token) == INT:
                self.node(INTEGER_NODE, <uint64_t>small_value(token) << 1 ^ <uint64_t>(small_value(token) >> 63))
            elif is_float(token):
                value = real_value(token)
                self.node(FLOAT_NODE, 0)
                self.raw(&value, 8)
            elif token == NIL or tag(token) == LIST:
                self.node(NIL_NODE if token == NIL else PAIR_NODE, 0)
            elif tag(token) == ATOM or tag(token) == OBJECT or tag(token) == FRAME:
                self.symbol(FRAME_NODE if tag(token) == FRAME else SYMBOL_NODE, token)
            elif tag(token) == FUNCTOR:
                self.symbol(STRUCT_NODE, functor_name(token))
                self.varint(header_arity(token))
            elif tag(token) == BLOB:
                self.node(BIG_NODE, payload(token))
                self.raw(tokens, 8 * payload(token))
                tokens += payload(token)
            elif is_variable(token):
                self.node(VARIABLE_NODE if tag(token) == REF else ATTRIBUTED_NODE, payload(token))
            elif tag(token) == SHARED:
                self.node(SHARED_NODE, payload(token))
            else:
                raise DataError("the term refers to a search in progress, so it cannot be packed")
        return 0


cdef bytes pack_cell(Heap heap, Cell term, object codec):
    cdef Writer writer = Writer()
    writer.heap, writer.codec, writer.symbols = heap, codec, []
    encode(heap, &term, 1, True)
    writer.record(heap.tokens.items, heap.tokens.items + heap.tokens.size)
    symbols = msgpack.packb(writer.symbols, unicode_errors="surrogatepass")
    if len(symbols) + writer.size > MAX_BYTES:
        raise DataError(f"the term is too large: packed, it would have over {MAX_BYTES:,} bytes")
    body = (<char*>writer.buffer.items)[:writer.size]
    return msgpack.packb([MAGIC, VERSION, symbols, body, zlib.crc32(body, zlib.crc32(symbols))])


cdef int check(bint condition) except -1:
    if not condition:
        raise DataError("the packed term is damaged")
    return 0


cdef class Reader:
    cdef const unsigned char* at
    cdef const unsigned char* end
    cdef Vector symbols
    cdef Vector tokens

    def __dealloc__(self):
        free_vector(&self.symbols)
        free_vector(&self.tokens)

    cdef uint64_t varint(self) except? 0:
        cdef uint64_t value = 0
        cdef int shift = 0
        while True:
            check(self.at < self.end and shift < 56)
            value, shift = value | <uint64_t>(self.at[0] & 127) << shift, shift + 7
            self.at += 1
            if self.at[-1] < 128:
                return value

    cdef Cell word(self) except? 0:
        cdef Cell word = 0
        check(self.end - self.at >= 8)
        memcpy(&word, self.at, 8)
        self.at += 8
        return word

    cdef int big(self, uint64_t words) except -1:
        push(&self.tokens, make(BLOB, payload(words)))
        for _ in range(words):
            push(&self.tokens, self.word())
        cdef int64_t* last = <int64_t*>self.tokens.items + self.tokens.size - 1
        return check(not is_small(last[0]) if words == 1 else words > 1 and last[0] != last[-1] >> 63)

    cdef int record(self) except -1:
        cdef uint64_t node, operand, holes = 1, variables = 0, labels = 0
        cdef bint compound_is_due = False
        cdef double value = 0
        cdef Cell token = 0
        cdef Node kind
        while holes:
            node = self.varint()
            kind, operand, holes = <Node>(node & KIND_MASK), node >> KIND_BITS, holes - 1
            check(not compound_is_due or kind in (PAIR_NODE, STRUCT_NODE, FRAME_NODE))
            compound_is_due = False
            if kind == INTEGER_NODE:
                check(operand >> 48 == 0)
                token = small(<int64_t>(operand >> 1 ^ -(operand & 1)))
            elif kind == FLOAT_NODE:
                token = self.word()
                memcpy(&value, &token, 8)
                token = real(value)
            elif kind == NIL_NODE:
                token = NIL
            elif kind == PAIR_NODE:
                token, holes = make(LIST, 0), holes + 2
            elif kind == VARIABLE_NODE:
                check(operand <= variables)
                token, variables = make(REF, operand), variables + (operand == variables)
            elif kind == ATTRIBUTED_NODE:
                check(operand == variables)
                token, variables, holes = make(ATTRIBUTED, operand), variables + 1, holes + 1
            elif kind == SHARED_NODE:
                check(operand <= labels)
                token, compound_is_due = make(SHARED, operand), operand == labels
                labels, holes = labels + compound_is_due, holes + compound_is_due
            elif kind == BIG_NODE:
                self.big(operand)
                continue
            else:
                check(kind in (SYMBOL_NODE, STRUCT_NODE, FRAME_NODE) and operand < <uint64_t>self.symbols.size)
                token = self.symbols.items[operand]
                check((kind == FRAME_NODE) == (tag(token) == FRAME))
                if kind == STRUCT_NODE:
                    operand = self.varint()
                    check(tag(token) == ATOM and operand <= MAX_ARITY and (token != CONS or operand != 2))
                    token = functor(token, operand)
                if kind != SYMBOL_NODE:
                    holes += header_arity(token)
            push(&self.tokens, token)
        return check(self.at == self.end)


cdef tuple open_envelope(packed):
    try:
        magic, version, *parts = msgpack.unpackb(packed)
        if magic != MAGIC:
            raise ValueError
    except (ValueError, TypeError, msgpack.UnpackException):
        raise DataError("this is not a packed term, or it is cut short") from None
    if version != VERSION:
        raise DataError(f"the term was packed in format {version!r}, and this Limette reads format {VERSION}")
    check(len(parts) == 3 and type(parts[0]) is bytes and type(parts[1]) is bytes)
    check(parts[2] == zlib.crc32(parts[1], zlib.crc32(parts[0])))
    try:
        symbols = msgpack.unpackb(parts[0], unicode_errors="surrogatepass")
    except (ValueError, TypeError, msgpack.UnpackException):
        symbols = None
    check(type(symbols) is list)
    return symbols, parts[1]


cdef Cell unpack_cell(Heap heap, object packed, object codec) except 0:
    cdef Reader reader = Reader()
    cdef bytes body
    cdef Code code
    symbols, body = open_envelope(packed)
    for symbol in symbols:
        value = symbol if type(symbol) is str else codec.load(symbol)
        if type(value) is tuple and len(value) == 2 and type(value[0]) is Code:
            code = value[0]
            check(type(value[1]) is int and value[1] in code.entries)
            push(&reader.symbols, pointer(FRAME, code.words + <Py_ssize_t>value[1]))
        else:
            push(&reader.symbols, heap.symbols.intern(value))
    reader.at = body
    reader.end = reader.at + len(body)
    reader.record()
    cdef Cell term = decode(heap, reader.tokens.items, reader.tokens.size, 1)[0]
    if hasattr(codec, "hooks"):
        check_hooks(heap, codec.hooks)
    return term


cdef int check_hooks(Heap heap, dict hooks) except -1:
    """Of the variables that have just been decoded."""
    cdef dict allowed = {
        header(heap, hook): items and {header(heap, item) for item in items} for hook, items in hooks.items()
    }
    cdef Cell variable, attribute
    for variable in heap.variables.items[:heap.variables.size]:
        if tag(variable) == ATTRIBUTED:
            attribute = deref(address(variable)[1])
            items = allowed.get(principal(attribute), False)
            if items is False or (items and not is_list_of(arguments(attribute)[0], items)):
                raise DataError("the packed term has a constraint of a kind that does not belong in a file")
    return 0


cdef Cell header(Heap heap, tuple indicator) except 0:
    return functor(heap.symbols.intern(indicator[0]), indicator[1])


cdef bint is_list_of(Cell cell, set headers) except -1:
    cdef set passed = set()
    cell = deref(cell)
    while tag(cell) == LIST and cell not in passed and principal(deref(address(cell)[0])) in headers:
        passed.add(cell)
        cell = deref(address(cell)[1])
    return cell == NIL


def pack(Bridge bridge not None, term, codec):
    """The packed form of a term, which may be a reference to one on the bridge's heap."""
    return pack_cell(bridge.heap, bridge.cell(term), codec)


def unpack(Bridge bridge not None, packed, codec):
    """Build a packed term on the bridge's heap, and return a reference to it."""
    return bridge.reference(unpack_cell(bridge.heap, packed, codec))
