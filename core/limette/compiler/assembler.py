"""Instructions with symbolic labels, and their assembly into kernel code."""

from __future__ import annotations

from typing import TypeAlias

from limette.kernel.vm.store import Code, Op, Role, Store

Word: TypeAlias = tuple[Role, object]


class Label:
    """A place in the code. One that frames point to has a `size`: the number of variables that they carry."""

    def __init__(self, size: int | None = None) -> None:
        self.size = size
        self.position = -1

    @property
    def word(self) -> Word:
        return (Role.LABEL if self.size is None else Role.FRAME_HEADER), self


class Assembler:
    def __init__(self) -> None:
        self._words: list[Word] = []
        self._entries: dict[int, int] = {}
        self.offsets: list[tuple[int, int]] = []
        """From which position on the code belongs to which offset of the source text."""

    def emit(self, op: Op, *operands: Word) -> None:
        self._words.append((Role.WORD, op))
        self._words.extend(operands)

    def place(self, label: Label) -> None:
        if label.size is not None:
            self._words += [(Role.WORD, 0)] * 2
            self._entries[len(self._words)] = label.size
        label.position = len(self._words)

    def note_source(self, offset: int | None) -> None:
        if offset is not None:
            self.offsets.append((len(self._words), offset))

    def assemble(self, store: Store, origin: object) -> Code:
        words = [(role, value.position if isinstance(value, Label) else value) for role, value in self._words]
        return Code(store, words, self._entries, origin)
