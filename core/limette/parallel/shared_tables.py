"""One process's finished memo tables, as they are exchanged with the others that have the same program."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

import msgpack

from limette.errors import DataError
from limette.kernel.tabling.memo import Memo, Result
from limette.kernel.tabling.memo_packing import pack_answers, pack_key, unpack_answers, unpack_key
from limette.kernel.vm.machine import Machine
from limette.program.periods import Prospects
from limette.search.codec import ElementCodec

if TYPE_CHECKING:
    from limette.program.program import Program

# A table that is quicker to make again than to send is only sent to those who wait for it.
_FEW_ROWS = 2000
_INFERENCES_PER_ROW = 200


class SharedTables:
    """It implements `scheduling.MemoTables`."""

    def __init__(self, program: Program) -> None:
        self.is_spoilt = False
        """Whether a table may have been cut short, or be of another program. Then none comes or goes."""
        self._program = program
        self._revision = program.store.revision
        self._machine = Machine(program.store)
        self._codec = ElementCodec(program)
        self._seen: dict[Memo, int] = {}
        self._modules: dict[Memo, str | None] = {}
        self._foreign: set[Result] = set()

    def __bool__(self) -> bool:
        return bool(self._memos())

    def export(self, seconds: float) -> bytes | None:
        deadline = time.thread_time() + seconds
        tables: list[list[Any]] = []
        for memo, key in self._new_tables():
            tables += self._table(memo, key)
            if time.thread_time() > deadline:
                break
        self._seen = {memo: len(memo.results) for memo in self._memos()}
        self._foreign.clear()
        return self._packed(tables)

    def pack(self, names: Iterable[bytes]) -> bytes | None:
        return self._packed([table for name in names for table in self._table(*self.call_named(name))])

    def adopt(self, packed: bytes) -> None:
        if not self._is_sound:
            return
        for name, answers, start, end in msgpack.unpackb(packed):
            memo, key = self.call_named(name)
            if (known := memo.results.get(key)) is None or (start < known.start and known.end < end):
                result = Result(unpack_answers(self._machine, memo.arity, answers, self._codec), start, end)
                memo.put(key, result)
                Prospects.of(memo).note(result, {})
                self._foreign.add(result)

    def name(self, memo: Memo, key: bytes) -> bytes | None:
        """What all processes call a table, unless it is a machine's own or its call cannot be sent."""
        if memo not in self._modules:
            self._modules.update(self._memos(empty_too=True))
        with suppress(DataError):
            if (module := self._modules.setdefault(memo, None)) is not None:
                call = pack_key(self._machine, key, memo.arity, self._codec)
                return bytes(msgpack.packb([module, memo.name, memo.arity, *call], unicode_errors="surrogatepass"))
        return None

    def call_named(self, name: bytes) -> tuple[Memo, bytes]:
        module, predicate, arity, arguments, pattern = msgpack.unpackb(name, unicode_errors="surrogatepass")
        memo = self._program.modules[module].own(predicate, arity).memo
        return memo, unpack_key(self._machine, arguments, pattern, self._codec)

    @property
    def _is_sound(self) -> bool:
        return not self.is_spoilt and self._program.store.revision == self._revision

    def _table(self, memo: Memo, key: bytes) -> Iterator[list[Any]]:
        if (result := memo.results.get(key)) and (name := self.name(memo, key)):
            with suppress(DataError):
                yield [name, pack_answers(self._machine, result.rows, self._codec), result.start, result.end]

    def _packed(self, tables: list[list[Any]]) -> bytes | None:
        return msgpack.packb(tables) if tables and self._is_sound else None

    def _memos(self, empty_too: bool = False) -> dict[Memo, str]:
        """With the names of their modules."""
        return {
            predicate.memo: name
            for name, module in self._program.modules.items()
            if name == module.name
            for predicate in module.predicates.values()
            if empty_too or predicate.memo.results
        }

    def _new_tables(self) -> Iterator[tuple[Memo, bytes]]:
        """The newest come first: a table is finished after those that it is made of, so it saves more."""
        for memo in self._memos():
            count = max(0, len(memo.results) - self._seen.get(memo, 0))
            for key, result in islice(reversed(memo.results.items()), count):
                if result not in self._foreign and result.rows.rows <= _FEW_ROWS + result.effort // _INFERENCES_PER_ROW:
                    yield memo, key
