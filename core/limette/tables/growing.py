"""A column that is put together block by block."""

from __future__ import annotations

from collections.abc import Callable

import pyarrow as pa

from limette.tables import arrow
from limette.tables.buffers import GrowingBuffer
from limette.tables.sheet import Cells, Coded

_BLOCK_ROWS = 1 << 16


def by_blocks(function: Callable[..., arrow.Array], *columns: arrow.Array) -> arrow.Array:
    """The numbers that a function makes of columns, row by row. Arrow would put a long result in slow, small pages."""
    if len(columns[0]) <= 2 * _BLOCK_ROWS:
        return function(*columns)
    result = _Values(function(*(column[:1] for column in columns)).type)
    for first in range(0, len(columns[0]), _BLOCK_ROWS):
        result.append(arrow.whole(function(*(column.slice(first, _BLOCK_ROWS) for column in columns))))
    return result.array()


class GrowingColumn:
    """Blocks of numbers or codes go straight into one buffer: keeping them to join later would double the memory."""

    def __init__(self) -> None:
        self.rows = 0
        self._type = pa.null()
        self._agreed = True
        self._values = _Values(pa.int64())
        self._texts: list[arrow.Array] = []
        self._dictionaries: list[tuple[int, arrow.Array]] = []
        """For each block of codes, its length and the texts that they stand for."""

    def add(self, block: arrow.Array) -> None:
        """Append numbers, timestamps, texts, coded texts or nulls."""
        if self._agreed:
            try:
                self._append(self._in_common_type(block))
            except pa.ArrowInvalid:
                self._agreed, self._values, self._texts, self._dictionaries = False, _Values(pa.int64()), [], []
        self.rows += len(block)

    def finish(self) -> Cells | None:
        """The column, or None if its blocks disagree about its type."""
        if not self._agreed:
            return None
        if self._texts:
            return pa.chunked_array(self._texts)
        if self._dictionaries:
            return self._coded()
        return pa.chunked_array([pa.nulls(self.rows, pa.int64()) if self._type == pa.null() else self._values.array()])

    def _in_common_type(self, block: arrow.Array) -> arrow.Array:
        if block.type == pa.null():
            return pa.nulls(len(block), self._type)
        if self._type == block.type:
            return block
        if self._type == pa.null():
            self._restart(pa.nulls(self.rows, block.type))
        elif (self._type, block.type) == (pa.int64(), pa.float64()):
            self._restart(arrow.cast(self._values.array(), pa.float64()))
        elif (self._type, block.type) == (pa.float64(), pa.int64()):
            return arrow.cast(block, pa.float64())
        else:
            raise pa.ArrowInvalid("the blocks differ in type")
        return block

    def _restart(self, so_far: arrow.Array) -> None:
        self._type = so_far.type
        self._values = _Values(pa.int32() if pa.types.is_dictionary(so_far.type) else so_far.type)
        self._append(so_far)

    def _append(self, block: arrow.Array) -> None:
        if block.type == pa.null() or not len(block):
            return
        if block.type == pa.large_string():
            self._texts.append(block)
        elif pa.types.is_dictionary(block.type):
            self._values.append(block.indices)
            self._dictionaries.append((len(block), arrow.cast(block.dictionary, pa.large_string())))
        else:
            self._values.append(block)

    def _coded(self) -> Coded:
        """With one dictionary for all the blocks."""
        common = arrow.call("dictionary_encode", pa.concat_arrays([texts for _, texts in self._dictionaries]))
        old, renamed, new = self._values.array(), common.indices, _Values(pa.int32())
        for rows, texts in self._dictionaries:
            new.append(arrow.call("take", renamed.slice(0, len(texts)), old.slice(0, rows)))
            old, renamed = old.slice(rows), renamed.slice(len(texts))
        return Coded(pa.chunked_array([new.array()]), common.dictionary.to_pylist())


class _Values:
    """Of one type with a fixed width."""

    def __init__(self, kind: pa.DataType) -> None:
        self._type = kind
        self._rows = 0
        self._buffer = GrowingBuffer()
        self._gappy: list[tuple[int, arrow.Array]] = []
        """For each block with nulls, its first row and its validity."""

    def append(self, block: arrow.Array) -> None:
        if not len(block):
            return
        width = self._type.byte_width
        self._buffer.extend(memoryview(block.buffers()[1].slice(block.offset * width, len(block) * width)).cast("B"))
        if block.null_count:
            self._gappy.append((self._rows, arrow.call("is_valid", block)))
        self._rows += len(block)

    def array(self) -> arrow.Array:
        data = pa.py_buffer(self._buffer.view())
        values = pa.Array.from_buffers(self._type, self._rows, [None, data])
        if not self._gappy:
            return values
        everywhere, masks, done = arrow.call("is_valid", values), [], 0
        for first, mask in self._gappy:
            masks += [everywhere[done:first], mask]
            done = first + len(mask)
        validity = pa.concat_arrays([*masks, everywhere[done:]]).buffers()[1]
        return pa.Array.from_buffers(self._type, self._rows, [validity, data])
