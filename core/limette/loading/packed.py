"""Packed modules: rules as packed terms, and facts as plain arrays. docs/internals/packed-form.md specifies them.

Nothing in a file is trusted. All of it is checked before the first rule is added or the first command runs.
"""

from __future__ import annotations

import struct
import zlib
from array import array
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, ClassVar

import msgpack

from limette.base.error_terms import Thrown
from limette.compiler.horn import Malformed
from limette.errors import DataError, Location, ProgramError
from limette.kernel.facts.columns import codes_fit, times_fit, to_columns
from limette.kernel.facts.relation import Relation
from limette.kernel.memory import subterms
from limette.kernel.memory.bridge import Bridge
from limette.kernel.memory.heap import Heap, Symbols
from limette.kernel.vm import packing
from limette.loading.listing import defined, written_parts
from limette.loading.loader import check_rule
from limette.loading.saved_tables import saved_tables
from limette.program.predicates import Facts, Part, Predicate, Rule
from limette.program.timing import is_timed, shape_of
from limette.strings import String
from limette.syntax import ReadTerm, Source
from limette.terms import PredicateIndicator, Term, name_and_arity, variables

if TYPE_CHECKING:
    from limette.program.modules import Module

MAGIC = b"\x89LIMETTE"
VERSION = 1
_HEADER = struct.Struct("<8sIIQQ")
"""The magic, the version, the checksum of all that follows it, and the sizes of the directory and the arrays."""
_CHECKED_FROM = 16
_ALIGNMENT = 8
_MAX_ARITY = 65535
_MAX_ROWS = 0xFFFFFFF0
_MAX_TERM_SIZE = 1 << 28
"""Shared subterms let a few bytes stand for a rule that no compiler would get through."""


class _FileCodec:
    """The constants that a packed term in a file may hold besides atoms and numbers. Files are not trusted."""

    hooks: ClassVar = {("$recheck", 1): (("differ", 4), ("outside", 3)), ("$node", 3): None}
    """Inequalities and feature structures. Any other attribute would let a file run a goal."""

    def dump(self, value: object) -> object:
        if isinstance(value, String):
            return ["string", str(value)]
        what = "compiled code" if isinstance(value, tuple) else f"the internal term {value!r}"
        raise DataError(f"{what} cannot be written to a file")

    def load(self, data: Any) -> object:
        match data:
            case ["string", str() as text]:
                return String(text)
        raise DataError("the packed term holds a constant that does not belong in a file")


FILE_CODEC = _FileCodec()


def is_packed(data: bytes) -> bool:
    """Whether it starts like a packed module, even one that is cut short or has a wrong byte there."""
    return data[:1] == MAGIC[:1] or (data[1:8] == MAGIC[1:] and b"\0" in data[8:12])


class _Packer:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._heap = Heap(Symbols())
        self._offsets: dict[bytes, int] = {}
        self._size = 0

    def chunks(self, commands: list[Term]) -> list[bytes]:
        naming, holders = saved_tables(self._module)
        sections = list(self._sections([*defined(self._module), *holders]))
        directory = msgpack.packb([self._terms([*naming, *commands]), sections], unicode_errors="surrogatepass")
        body = [_padded(directory), *self._offsets]
        checksum = zlib.crc32(_HEADER.pack(MAGIC, VERSION, 0, len(directory), self._size)[_CHECKED_FROM:])
        for chunk in body:
            checksum = zlib.crc32(chunk, checksum)
        return [_HEADER.pack(MAGIC, VERSION, checksum, len(directory), self._size), *body]

    def _sections(self, predicates: list[Predicate]) -> Iterator[list[Any]]:
        parts = [(predicate.name, part) for predicate in predicates for part in written_parts(predicate)]
        for _, run in groupby(parts, lambda named: isinstance(named[1], Rule)):
            rules: list[Term] = []
            for name, part in run:
                if isinstance(part, Rule):
                    rules.append(part.term)
                else:
                    yield from self._facts(name, part.relation)
            if rules:
                yield ["rules", self._terms(rules), [variable.name for variable in variables(rules)]]

    def _facts(self, name: str, relation: Relation) -> Iterator[list[Any]]:
        rows, columns, *times = to_columns(relation, self._module.program.store.constants)
        if rows:
            described = [[values.format, self._array(values), self._dictionary(terms)] for values, terms in columns]
            yield ["facts", name, rows, *map(self._array, times), described]

    def _array(self, values: Any) -> int | list[Any]:
        data = values.tobytes()
        if data == data[: values.itemsize] * len(values):
            return [values[0]]
        if (data := _padded(data)) not in self._offsets:
            self._offsets[data] = self._size
            self._size += len(data)
        return self._offsets[data]

    def _dictionary(self, terms: list[Term] | None) -> object:
        return terms if terms is None or all(isinstance(term, str) for term in terms) else self._terms(terms)

    def _terms(self, terms: list[Term]) -> bytes:
        return packing.pack(Bridge(self._heap), terms, FILE_CODEC)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % _ALIGNMENT)


def pack_module(module: Module, commands: list[Term]) -> Sequence[bytes]:
    """The file's bytes, in chunks."""
    return _Packer(module).chunks(commands)


def _check(condition: object) -> None:
    if not condition:
        raise ValueError


class PackedLoader:
    def __init__(self, module: Module, name: str, data: bytes) -> None:
        self._module = module
        self._place = Location(name)
        self._source = Source(name, "")
        self._data = memoryview(data)
        self._arrays = self._data[:0]
        self._heap = Heap(Symbols())

    def load(self) -> None:
        module, directory = self._module, self._open()
        try:
            packed_commands, sections = msgpack.unpackb(directory, unicode_errors="surrogatepass")
            commands = self._terms(packed_commands)
            parts = [part for section in sections for part in self._parts(section)]
        except (ValueError, TypeError, OverflowError, DataError, Malformed, Thrown, msgpack.UnpackException):
            raise DataError("the packed module is damaged: its contents make no sense", self._place) from None
        try:
            for key, part in parts:
                module.check_definable(*key)
                if isinstance(part, Rule):
                    check_rule(module, part)
        except ProgramError as mistake:
            raise ProgramError(mistake.message, self._place) from None
        for command in commands:
            module.program.environment.run(module, ReadTerm(command, {}, 0, 0), self._source, False)
        for key, part in parts:
            if isinstance(part, Rule) and is_timed(module, part.term):  # The commands have set the clock.
                part.shape = shape_of(module, part.term)
            module.add(*key, part)

    def _open(self) -> memoryview:
        """The directory, if the file is whole."""
        data = self._data
        if len(data) < _HEADER.size:
            raise DataError("the packed module is cut short", self._place)
        magic, version, checksum, directory_size, arrays_size = _HEADER.unpack_from(data)
        if magic != MAGIC:
            raise DataError("this is neither text nor a packed module, or its start has been altered", self._place)
        if version != VERSION:
            message = f"the module was packed in format {version}, and this Limette reads format {VERSION}"
            raise DataError(message, self._place)
        arrays_start = _HEADER.size + directory_size + -directory_size % _ALIGNMENT
        if len(data) < (size := arrays_start + arrays_size):
            raise DataError(f"the packed module is cut short: it has {len(data):,} of {size:,} bytes", self._place)
        if len(data) > size or zlib.crc32(data[_CHECKED_FROM:]) != checksum:
            raise DataError("the packed module has been altered: its checksum does not match", self._place)
        self._arrays = data[arrays_start:]
        return data[_HEADER.size : _HEADER.size + directory_size]

    def _parts(self, section: object) -> Iterator[tuple[PredicateIndicator, Part]]:
        match section:
            case ["rules", bytes() as packed, list() as names]:
                terms = self._terms(packed)
                for variable, name in zip(variables(terms), names, strict=True):
                    _check(isinstance(name, str))
                    variable.name = name
                for term in terms:
                    rule = Rule(term, shape_of(self._module, term))
                    key = name_and_arity(rule.shape.head)
                    assert key is not None
                    yield key, rule
            case ["facts", str() as name, int() as rows, starts, ends, degrees, list() as columns]:
                _check(0 < rows <= _MAX_ROWS and len(columns) <= _MAX_ARITY)
                times = self._array("q", starts, rows), self._array("q", ends, rows), self._array("d", degrees, rows)
                _check(times_fit(*times))
                values = [self._column(rows, *column) for column in columns]
                relation = Relation.from_columns(self._module.program.store.constants, rows, values, *times)
                yield (name, len(columns)), Facts(relation, source=self._source)
            case _:
                raise ValueError

    def _column(self, rows: int, kind: str, place: object, terms: Any) -> tuple[memoryview[Any], list[Term] | None]:
        _check(kind in ("q", "d", "i") and (kind == "i") == (terms is not None))
        values = self._array(kind, place, rows)
        if isinstance(terms, bytes):
            terms = self._terms(terms)
            _check(not variables(terms))
        elif terms is not None:
            _check(isinstance(terms, list) and set(map(type, terms)) == {str})
        _check(terms is None or codes_fit(values, len(terms)))
        return values, terms

    def _array(self, kind: Any, place: Any, rows: int) -> memoryview[Any]:
        match place:
            case [value]:
                return memoryview(array(kind, [value]) * rows)
            case int() if place >= 0 and place % _ALIGNMENT == 0:
                values: memoryview[Any] = self._arrays[place : place + rows * struct.calcsize(kind)].cast(kind)
                _check(len(values) == rows)
                return values
        raise ValueError

    def _terms(self, packed: bytes) -> list[Term]:
        bridge = Bridge(self._heap)
        reference = packing.unpack(bridge, packed, FILE_CODEC)
        _check((subterms.size(bridge, reference) or _MAX_TERM_SIZE) < _MAX_TERM_SIZE)
        terms = bridge.read(reference)
        if not isinstance(terms, list):
            raise ValueError
        return terms
