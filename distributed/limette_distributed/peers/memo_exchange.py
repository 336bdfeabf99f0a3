"""When memo tables are exchanged. A table can cost more to send than to make, so that gets only a share of the time."""

from __future__ import annotations

import time

from limette.scheduling import MemoTables

_SHARE = 0.025
_MAX_CREDIT_SECONDS = 0.1
_RELAY_SECONDS = 0.2


class _Budget:
    def __init__(self, share: float) -> None:
        self._share = share
        self._credit = _MAX_CREDIT_SECONDS
        self._earned_at = time.monotonic()
        self._used_before = 0.0

    def earn(self) -> float:
        """The seconds that may be spent now."""
        before, self._earned_at = self._earned_at, time.monotonic()
        self._credit = min(self._credit + self._share * (self._earned_at - before), _MAX_CREDIT_SECONDS)
        self._used_before = time.thread_time()
        return self._credit

    def pay(self) -> None:
        """For the processor time since `earn`."""
        self._credit -= time.thread_time() - self._used_before


class TableTrade:
    def __init__(self, tables: MemoTables) -> None:
        self._tables = tables
        self._exports, self._imports = _Budget(_SHARE), _Budget(2 * _SHARE)
        self._unsent: list[bytes] = []
        self._recent: list[tuple[float, bytes]] = []

    def offer(self) -> tuple[bytes, ...]:
        """The new tables, for the coordinator."""
        self._export()
        unsent, self._unsent = self._unsent, []
        return tuple(unsent)

    def recent(self) -> tuple[bytes, ...]:
        """Those that an element would overtake on its way to a peer, which would then make them again."""
        self._export()
        return tuple(packed for _, packed in self._recent)

    def adopt(self, tables: tuple[bytes, ...]) -> None:
        for packed in tables:
            if self._imports.earn() > 0:
                self._tables.adopt(packed)
                self._imports.pay()

    def _export(self) -> None:
        now = time.monotonic()
        self._recent = [(at, packed) for at, packed in self._recent if now - at < _RELAY_SECONDS]
        if (seconds := self._exports.earn()) > 0:
            if packed := self._tables.export(seconds):
                self._unsent.append(packed)
                self._recent.append((now, packed))
            self._exports.pay()
