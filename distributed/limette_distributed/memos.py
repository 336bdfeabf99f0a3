"""When memo tables are exchanged. A table can cost more to send than to make, so that gets only a share of the time."""

from __future__ import annotations

import time

from limette.scheduling import Tables

_SHARE = 0.025
_MAX_CREDIT_SECONDS = 0.1


class _Budget:
    def __init__(self, share: float) -> None:
        self._share = share
        self._credit = _MAX_CREDIT_SECONDS
        self._at = time.monotonic()

    def earn(self) -> float:
        """The seconds that may be spent now."""
        self._credit = min(self._credit + self._share * self._elapsed(), _MAX_CREDIT_SECONDS)
        return self._credit

    def pay(self) -> None:
        """For the time since `earn`."""
        self._credit -= self._elapsed()

    def _elapsed(self) -> float:
        before, self._at = self._at, time.monotonic()
        return self._at - before


class TableTrade:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._exports, self._imports = _Budget(_SHARE), _Budget(2 * _SHARE)

    def offer(self) -> bytes | None:
        if (seconds := self._exports.earn()) <= 0:
            return None
        packed = self._tables.export(seconds)
        self._exports.pay()
        return packed

    def adopt(self, packed: bytes) -> None:
        if self._imports.earn() > 0:
            self._tables.adopt(packed)
            self._imports.pay()
