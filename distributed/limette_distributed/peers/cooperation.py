"""What a process has to do with its peers besides giving elements away: its loans, and its claims to memo tables."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from limette.scheduling import Branch, MemoTables
from limette_distributed.peers.lending import Lender
from limette_distributed.peers.memo_claims import Claims
from limette_distributed.peers.memo_exchange import TableTrade
from limette_distributed.protocol.messages import Ask, Claimed, Lent, Letter, Lost, Made, Memos, Repayment, Wanted
from limette_distributed.protocol.paths import Rank


class Cooperation:
    """One that has to wait asks for a part of what it waits for: *leapfrogging* (Wagner and Calder 1993)."""

    def __init__(self, job: int, worker: int, tables: MemoTables, send: Callable[[int, Letter], None]) -> None:
        self.trade = TableTrade(tables)
        self.lender = Lender(job, worker, self.trade, self.send)
        self.claims = Claims(job, worker, tables, self.send)
        self.lost: set[int] = set()
        self.helpers: dict[int, None] = {}
        """The peers that wait for this process, and have asked it for a loan."""
        self._ask = Ask(job, worker)
        self._asked: set[int] = set()
        self._send = send

    def send(self, peer: int, letter: Letter) -> None:
        if isinstance(letter, Lent | Repayment | Made):  # The peer asks again, if it still has to wait.
            self.helpers.pop(peer, None)
        if peer not in self.lost:
            self._send(peer, letter)

    def receive(self, letter: Letter, searches: Iterable[Branch]) -> None:
        if isinstance(letter, Lent | Repayment | Memos):
            self.trade.adopt(letter.tables)
        if isinstance(letter, Lent | Repayment | Made):
            self._asked.discard(letter.worker)
        match letter:
            case Repayment():
                self.lender.collect(letter)
            case Claimed() | Wanted() | Made() if letter.worker not in self.lost:
                self.claims.receive(letter)
            case Ask(_, worker) if worker not in self.lost:
                self.helpers[worker] = None
            case Lost(_, worker):
                self.lost.add(worker)
                self.helpers.pop(worker, None)
                self.lender.recall(borrower=worker)
                self.claims.lose(worker)
        if isinstance(letter, Lent | Repayment | Memos | Made) and letter.tables:
            for search in searches:
                search.use_tables()

    def awaited_by(self, search: Branch) -> int | None:
        maker = self.claims.awaited_by(search)
        return self.lender.awaited_by(search) if maker is None else maker

    def lend(self, searches: Iterable[tuple[Rank, Branch]], borrower: int, is_requested: bool = False) -> bool:
        return borrower not in self.lost and any(self.lender.lend(*at, borrower, is_requested) for at in searches)

    def offer_help(self, waiting: Iterable[Branch]) -> None:
        for peer in {peer for search in waiting if (peer := self.awaited_by(search)) is not None} - self._asked:
            self._asked.add(peer)
            self.send(peer, self._ask)

    def forget(self, search: Branch) -> None:
        self.lender.recall(search)
        self.claims.forget(search)
