"""One process's finished memo tables, as they are exchanged with the others that have the same program."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

import msgpack

from limette.errors import DataError
from limette.kernel.machine import Machine
from limette.kernel.memo import Memo, Result
from limette.kernel.memo_packing import pack_answers, pack_key, unpack_answers, unpack_key
from limette.program.image import ElementCodec

if TYPE_CHECKING:
    from limette.program.program import Program


class SharedTables:
    """It implements `scheduling.Tables`."""

    def __init__(self, program: Program) -> None:
        self.is_spoilt = False
        """Whether a table may have been cut short, or be of another program. Then none comes or goes."""
        self._program = program
        self._revision = program.store.revision
        self._machine = Machine(program.store)
        self._codec = ElementCodec(program)
        self._seen: dict[Memo, int] = {}
        self._foreign: set[Result] = set()

    def __bool__(self) -> bool:
        return any(self._memos())

    def export(self, seconds: float) -> bytes | None:
        deadline, tables = time.thread_time() + seconds, []
        for module, memo, key, result in self._new_tables():
            with suppress(DataError):
                call = pack_key(self._machine, key, memo.arity, self._codec)
                answers = pack_answers(self._machine, result.rows, self._codec)
                tables.append([module, memo.name, memo.arity, call, answers, result.start, result.end])
            if time.thread_time() > deadline:
                break
        self._seen = {memo: len(memo.results) for _, memo in self._memos()}
        self._foreign.clear()
        return msgpack.packb(tables, unicode_errors="surrogatepass") if tables and not self.is_spoilt else None

    def adopt(self, packed: bytes) -> None:
        if self.is_spoilt or self._program.store.revision != self._revision:
            return
        tables: list[Any] = msgpack.unpackb(packed, unicode_errors="surrogatepass")
        for module, name, arity, call, answers, start, end in tables:
            memo = self._program.modules[module].own(name, arity).memo
            key = unpack_key(self._machine, call[0], call[1], self._codec)
            if (known := memo.results.get(key)) is None or (start < known.start and known.end < end):
                result = Result(unpack_answers(self._machine, arity, answers, self._codec), start, end)
                memo.put(key, result)
                self._foreign.add(result)

    def _memos(self) -> Iterator[tuple[str, Memo]]:
        for name, module in self._program.modules.items():
            if name == module.name:
                yield from ((name, known.memo) for known in module.predicates.values() if known.memo.results)

    def _new_tables(self) -> Iterator[tuple[str, Memo, bytes, Result]]:
        """The newest come first: a table is finished after those that it is made of, so it saves more."""
        for module, memo in self._memos():
            count = max(0, len(memo.results) - self._seen.get(memo, 0))
            for key, result in islice(reversed(memo.results.items()), count):
                if result not in self._foreign:
                    yield module, memo, key, result
