"""A buffer for code that appends much."""

from __future__ import annotations

import mmap
from contextlib import suppress

import pyarrow as pa

_HUGE_PAGE = 2 << 20


class GrowingBuffer:
    """A large one lies in huge pages of its own, which take far fewer faults to fill, and grows without a copy."""

    def __init__(self) -> None:
        self._memory: bytearray | mmap.mmap = bytearray()
        self._size = 0

    def extend(self, data: memoryview) -> None:
        size = self._size + len(data)
        if size > max(len(self._memory), _HUGE_PAGE // 2):
            self._reserve(-(-2 * size // _HUGE_PAGE) * _HUGE_PAGE)
        if isinstance(self._memory, bytearray):
            self._memory += data
        else:  # Other threads go on while Arrow copies, and while the system clears the pages.
            pa.FixedSizeBufferWriter(pa.py_buffer(memoryview(self._memory)[self._size : size])).write(data)
        self._size = size

    def view(self) -> memoryview:
        """The buffer cannot grow while this is in use."""
        return memoryview(self._memory)[: self._size]

    def _reserve(self, capacity: int) -> None:
        if isinstance(self._memory, mmap.mmap):
            with suppress(OSError, SystemError):  # Not every system can.
                self._memory.resize(capacity)
                return
        try:
            memory = mmap.mmap(-1, capacity, mmap.MAP_PRIVATE)
        except OSError:
            raise MemoryError from None
        with suppress(AttributeError, OSError):
            memory.madvise(mmap.MADV_HUGEPAGE)
        memory[: self._size] = self.view()
        self._memory = memory
