"""The queries of a session, each of which can be left and taken up again."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from enum import Enum
from typing import TypeAlias

from limette import UsageError
from limette.syntax import show
from limette.terms import Term
from limette_shell.interactive.screen import Piece
from limette_shell.interactive.session import ShellQuestion

View: TypeAlias = Callable[[ShellQuestion], Iterator[Piece]]
"""Shows what a question gives from now until it ends or is interrupted."""


class State(Enum):
    RUNNING = "running"
    PAUSED = "ready (may have more answers)"
    INTERRUPTED = "ready (interrupted)"
    DELAYED = "ready (waits at gates)"
    INCOMPLETE = "stopped (incomplete)"
    FINISHED = "stopped"
    FAILED = "erroneous"

    @property
    def is_ready(self) -> bool:
        return self in (State.PAUSED, State.INTERRUPTED, State.DELAYED)


class Query:
    """It holds its search only while there is something left to resume."""

    def __init__(self, text: str, ask: Callable[[], ShellQuestion], view: View) -> None:
        self.text = text
        self._ask = ask
        self._view = view
        self.number = 0
        self.state = State.RUNNING
        self.question: ShellQuestion | None = None
        self.unshown: Piece | None = None
        """A piece that was found, but not wanted yet."""
        self._pieces: Iterator[Piece] | None = None

    def next_piece(self) -> Piece | None:
        """None once the search has ended, been interrupted, or has only delayed work left."""
        if self.unshown is not None:
            piece, self.unshown = self.unshown, None
            return piece
        self.question = self.question or self._ask()
        self._pieces = self._pieces or self._view(self.question)
        if (found := next(self._pieces, None)) is None:
            self._pieces = None
        return found

    def has_more(self) -> bool:
        self.unshown = self.next_piece()
        return self.unshown is not None

    def end(self, state: State) -> None:
        question, self.question, self._pieces, self.unshown, self.state = self.question, None, None, None, state
        if question is not None:
            question.close()


class History:
    def __init__(self) -> None:
        self._queries: dict[int, Query] = {}
        self._count = 0

    def __iter__(self) -> Iterator[Query]:
        return iter(list(self._queries.values()))

    def add(self, query: Query) -> None:
        if not query.number:
            query.number = self._count = self._count + 1
            self._queries[query.number] = query

    def find(self, number: Term | None, prefers_ready: bool = False) -> Query:
        """Without a number, the latest query."""
        if number is None:
            if not self._queries:
                raise UsageError("there is no query in the history")
            ready = [query for query in self if prefers_ready and query.state.is_ready]
            return (ready or list(self))[-1]
        if not isinstance(number, int) or number not in self._queries:
            raise UsageError(f"there is no query {show(number)}; `history.` lists them")
        return self._queries[number]

    def kill(self, query: Query) -> None:
        self._queries.pop(query.number, None)
        query.end(State.FINISHED)
