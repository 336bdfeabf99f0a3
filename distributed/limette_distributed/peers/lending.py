"""The loans of one process: work that feeds something of its own, such as a memo table, and that peers run for it.

The coordinator has no record of a loan. The lender keeps the alternative, and tries it itself if the borrower is lost.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass

from limette.scheduling import Branch, Loan
from limette_distributed.peers.memo_exchange import TableTrade
from limette_distributed.protocol.messages import Lent, Letter, Recall, Repayment
from limette_distributed.protocol.paths import Rank

_YOUNG_SECONDS = 0.02  # a loan that is needed so soon has hardly begun
WORTHWHILE_SECONDS = 0.02  # less work than this does not pay for the messages about it
_MIN_PAUSE_SECONDS = 0.004
_MAX_PAUSE_SECONDS = 0.25
_MAX_VOID_PAUSE_SECONDS = 2.0
_WORK_PER_VOID = 4  # seconds without loans for each second that a void one was out


@dataclass
class _Out:
    search: Branch
    loan: Loan
    borrower: int
    since: float


class Lender:
    def __init__(self, job: int, worker: int, trade: TableTrade, send: Callable[[int, Letter], None]) -> None:
        self._job = job
        self._worker = worker
        self._trade = trade
        self._send = send
        self._tickets = itertools.count()
        self._out: dict[int, _Out] = {}
        self._pause = 0.0
        self._lend_at = 0.0

    def lend(self, rank: Rank, search: Branch, borrower: int, is_requested: bool) -> bool:
        now = time.monotonic()
        if now < self._lend_at or (lent := search.lend()) is None:
            return False
        ticket = next(self._tickets)
        self._out[ticket] = _Out(search, lent[0], borrower, now)
        lower = rank[0], rank[1] - 1, self._worker, ticket
        self._send(borrower, Lent(self._job, self._worker, ticket, lower, lent[1], is_requested, self._trade.recent()))
        return True

    def collect(self, repayment: Repayment) -> None:
        if (out := self._out.pop(repayment.ticket, None)) is None:
            return
        out.search.settle(out.loan, repayment.results)
        if repayment.results is None:
            self._hold_back(_MAX_VOID_PAUSE_SECONDS, _WORK_PER_VOID * repayment.seconds)
        elif repayment.seconds < WORTHWHILE_SECONDS:
            self._hold_back(_MAX_PAUSE_SECONDS)
        else:
            self._pause = self._lend_at = 0.0

    def awaited_by(self, search: Branch) -> int | None:
        """The borrower that a search has to wait for."""
        loan = search.awaited
        return next((out.borrower for out in self._out.values() if out.loan is loan), None) if loan else None

    def review(self) -> None:
        """Recall the loans that a cut has removed, and those that are quicker to run than to wait for."""
        for ticket, out in list(self._out.items()):
            if out.search.awaited is out.loan and time.monotonic() - out.since < _YOUNG_SECONDS:
                self._hold_back(_MAX_PAUSE_SECONDS)
                self._recall(ticket)
            elif not out.loan.is_out:
                self._recall(ticket)

    def recall(self, search: Branch | None = None, borrower: int | None = None) -> None:
        """Those of one search, or to one borrower, or else all."""
        for ticket, out in list(self._out.items()):
            if search in (None, out.search) and borrower in (None, out.borrower):
                self._recall(ticket)

    def _recall(self, ticket: int) -> None:
        out = self._out.pop(ticket)
        out.search.settle(out.loan, None)
        self._send(out.borrower, Recall(self._job, self._worker, ticket))

    def _hold_back(self, longest: float, seconds: float = 0.0) -> None:
        self._pause = min(2 * self._pause + _MIN_PAUSE_SECONDS, longest)
        self._lend_at = time.monotonic() + max(self._pause, seconds)
