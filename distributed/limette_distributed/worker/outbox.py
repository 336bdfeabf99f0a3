"""What a worker has to tell the coordinator about one job, and when. A report costs both about two milliseconds."""

from __future__ import annotations

import time
from dataclasses import astuple

from limette.scheduling import News, WorkerStatistics
from limette_distributed.protocol.messages import Claimed, Gift, Item, Lent, Letter, Made, Repayment, Report, Request

_NEWS_SECONDS = 0.25  # between reports with results, tables or claims
_QUIET_SECONDS = 1.0
_REPORT_BYTES = 1 << 20


class Outbox:
    def __init__(self, job: int, worker: int) -> None:
        self.items: list[Item] = []
        self.requests: list[Request] = []
        self.letters: list[Letter] = []
        """For the driver."""
        self.statistics = WorkerStatistics()
        self.busy_seconds = 0.0
        self._job = job
        self._worker = worker
        self._opened_at = self._reported_at = time.monotonic()
        self._bytes_reported = 0
        self._is_pressing = False
        self._has_results = False
        self._was_waiting = False

    @property
    def is_urgent(self) -> bool:
        """Whether somebody waits for the report."""
        return bool(self._is_pressing or self.requests or self.letters)

    def note_work(self) -> None:
        """The coordinator has to know that an idle worker has become busy."""
        self._is_pressing |= self.statistics.elements_held == 0

    def add_news(self, news: News) -> None:
        self.items.append(news)
        self.statistics.bytes_sent += len(news.batch or b"") + sum(len(contents) for _, contents in news.gathered)
        self.statistics.bytes_sent += sum(len(successor.packed) for successor in news.successors)
        self.statistics.elements_given += len(news.successors)
        self._has_results |= bool(news.batch or news.new_path)
        self._is_pressing |= bool(news.cuts or news.ending or news.successors)

    def count(self, message: Gift | Letter) -> None:
        """Of what goes to a peer."""
        match message:
            case Gift(_, elements):
                self.statistics.elements_given += len(elements)
                self.statistics.bytes_sent += sum(len(element.packed) for element in elements)
            case Lent():
                self.statistics.elements_given += 1
                self.statistics.bytes_sent += len(message.packed)
            case Repayment():
                self.statistics.bytes_sent += len(message.results or b"")
            case Made():
                self.statistics.bytes_sent += sum(map(len, message.tables))

    def is_due(self, held: int, is_running: bool, is_waiting: bool, uses_tables: bool) -> bool:
        """Unless somebody waits for them, reports grow rarer as a job goes on."""
        now = time.monotonic()
        pause = min(_NEWS_SECONDS if self._has_results or uses_tables else _QUIET_SECONDS, (now - self._opened_at) / 10)
        return (
            self.is_urgent
            or (is_running and now >= self._reported_at + pause)
            or (not is_running and bool(self.items or self.statistics.elements_held != held))
            or is_waiting != self._was_waiting
            or self.statistics.bytes_sent - self._bytes_reported > _REPORT_BYTES
        )

    def report(self, held: int, is_waiting: bool, tables: tuple[bytes, ...], claimed: Claimed | None) -> Report:
        self._reported_at, statistics = time.monotonic(), self.statistics
        statistics.idle_seconds = self._reported_at - self._opened_at - self.busy_seconds
        statistics.elements_held = held
        statistics.bytes_sent += sum(map(len, tables))
        items, requests, letters = tuple(self.items), tuple(self.requests), tuple(self.letters)
        self.items, self.requests, self.letters = [], [], []
        self._bytes_reported, self._was_waiting = statistics.bytes_sent, is_waiting
        self._is_pressing = self._has_results = False
        counters = astuple(statistics)
        return Report(self._job, self._worker, items, requests, counters, tables, letters, claimed, is_waiting)
