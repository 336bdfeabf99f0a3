"""A column that is put together block by block."""

from __future__ import annotations

import pyarrow as pa

from limette.kernel.memory.buffers import GrowingBuffer
from limette.tables import arrow
from limette.tables.sheet import Cells, Coded

_WIDTH = 8


class GrowingColumn:
    """Blocks of 64-bit values go straight into one buffer: keeping them to join later would double the memory."""

    def __init__(self) -> None:
        self.rows = 0
        self._type = pa.null()
        self._agreed = True
        self._values = GrowingBuffer()
        self._valid: list[arrow.Array] = []
        self._texts: list[arrow.Array] = []

    def add(self, block: arrow.Array) -> None:
        """Append numbers, timestamps, texts, coded texts or nulls."""
        if self._agreed:
            try:
                self._append(self._in_common_type(block))
            except pa.ArrowInvalid:
                self._agreed, self._values, self._valid, self._texts = False, GrowingBuffer(), [], []
        self.rows += len(block)

    def finish(self) -> Cells | None:
        """The column, or None if its blocks disagree about its type."""
        if not self._agreed:
            return None
        if self._texts:
            texts = pa.chunked_array(self._texts)
            return Coded.of(texts) if pa.types.is_dictionary(texts.type) else texts
        return pa.chunked_array([pa.nulls(self.rows, pa.int64()) if self._type == pa.null() else self._array()])

    def _in_common_type(self, block: arrow.Array) -> arrow.Array:
        if block.type == pa.null():
            return pa.nulls(len(block), self._type)
        if self._type == pa.null():
            self._restart(pa.nulls(self.rows, block.type))
        elif (self._type, block.type) == (pa.int64(), pa.float64()):
            self._restart(arrow.cast(self._array(), pa.float64()))
        elif (self._type, block.type) == (pa.float64(), pa.int64()):
            return arrow.cast(block, pa.float64())
        elif self._type != block.type:
            raise pa.ArrowInvalid("the blocks differ in type")
        return block

    def _restart(self, so_far: arrow.Array) -> None:
        self._type, self._values, self._valid = so_far.type, GrowingBuffer(), []
        self._append(so_far)

    def _append(self, block: arrow.Array) -> None:
        if block.type == pa.null() or not len(block):
            return
        if pa.types.is_dictionary(block.type) or block.type == pa.large_string():
            self._texts.append(block)
        else:
            values = block.buffers()[1].slice(block.offset * _WIDTH, len(block) * _WIDTH)
            self._values.extend(memoryview(values).cast("B"))
            self._valid.append(arrow.call("is_valid", block))

    def _array(self) -> arrow.Array:
        validity = pa.concat_arrays(self._valid).buffers()[1]
        return pa.Array.from_buffers(self._type, self.rows, [validity, pa.py_buffer(self._values)])
