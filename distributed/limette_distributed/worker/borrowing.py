"""The loans that a worker runs for others, and the machines that it keeps for them and for its elements."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from limette.scheduling import Branch, Host, TreePath
from limette_distributed.peers.memo_exchange import TableTrade
from limette_distributed.protocol.messages import Lent, Letter, Repayment
from limette_distributed.protocol.paths import Rank

_MAX_SPARES = 4


class Machines:
    """Idle ones are used again, since they remember windows."""

    def __init__(self, host: Host, query: bytes, sharers: int) -> None:
        self._new = partial(host.search, query, sharers)
        self._spares = [self._new()]

    def take(self) -> Branch:
        return self._spares.pop() if self._spares else self._new()

    def put(self, search: Branch) -> None:
        self._spares = [*self._spares, search][-_MAX_SPARES:]


@dataclass(eq=False)
class Debt:
    lender: int
    ticket: int
    rank: Rank
    search: Branch
    seconds: float = 0.0

    @property
    def path(self) -> TreePath:
        return self.rank[0]


class Borrower:
    """`retire` gets the machine of each loan that has ended."""

    def __init__(
        self,
        job: int,
        worker: int,
        trade: TableTrade,
        send: Callable[[int, Letter], None],
        retire: Callable[[Branch], None],
    ) -> None:
        self.debts: list[Debt] = []
        self._job = job
        self._worker = worker
        self._trade = trade
        self._send = send
        self._retire = retire

    def take(self, loan: Lent, search: Branch) -> None:
        search.borrow(loan.packed)
        self.debts.append(Debt(loan.worker, loan.ticket, loan.rank, search))

    def repay(self, debt: Debt) -> None:
        results, tables = debt.search.repayment(), self._trade.recent()
        self._send(debt.lender, Repayment(self._job, self._worker, debt.ticket, results, debt.seconds, tables))
        self.cancel(debt.lender, debt.ticket)

    def cancel(self, lender: int, ticket: int | None = None) -> None:
        for debt in [debt for debt in self.debts if debt.lender == lender and ticket in (None, debt.ticket)]:
            self.debts.remove(debt)
            self._retire(debt.search)
