"""What queries return: single answers, lazy streams of them, and whole timelines."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import count, islice
from typing import TYPE_CHECKING, Any, Protocol, Self

from limette.base.intervals import INFINITY
from limette.errors import LimetteWarning, UsageError
from limette.results.columns import Columns
from limette.results.columns import Track as Track
from limette.results.spool import Spool
from limette.tables import Clock
from limette.terms import Term, Var

if TYPE_CHECKING:
    from datetime import datetime

    from matplotlib.figure import Figure

    from limette.results.proof import Proof
    from limette.results.readings import Readings

_ROWS_AT_ONCE = 1 << 14


class ProofSource(Protocol):
    def of(self, answer: Answer, number: int) -> Proof:
        """The proof of the answer that has this place among its query's, from 0 on."""


class ReadingSource(Protocol):
    def tables(self, during: tuple[int, int]) -> list[Readings]:
        """The rows that a timeline's rules have read."""


class TextFormat(Protocol):
    def answer_lines(self, answers: Answers) -> Iterator[str] | None:
        """The answers as a language prints them, piece by piece, or None for Limette's way."""

    def timeline_lines(self, timeline: Timeline) -> Iterator[str] | None:
        """The same for a timeline."""


class IncompleteWarning(LimetteWarning):
    """A query in a file, whose answers nobody takes, has ended undecided."""


@dataclass(slots=True)
class Answer:
    """Under `bindings` and `constraints`, the goal is at least `degree` true from `start` to `end` (None: infinite)."""

    bindings: dict[str, Term]
    start: int | None
    end: int | None
    degree: float
    constraints: tuple[Term, ...] = ()
    clock: Clock | None = field(default=None, repr=False, compare=False)
    _origin: tuple[ProofSource | None, int, Answer | None] = field(
        default=(None, 0, None), repr=False, compare=False, kw_only=True
    )
    """Where its proof is, its place among the query's answers, and the answer that a dialect has made it from."""

    def __getitem__(self, variable: str) -> Term:
        return self.bindings[variable]

    @property
    def proof(self) -> Proof:
        """Why it holds. Unless the setting `store` is `proof`, that is worked out now, from the program as it is."""
        proofs, number, original = self._origin
        if proofs is None:
            raise UsageError("this answer has no proof, as it does not come from an engine")
        proof = proofs.of(original or self, number)
        return proof if original is None or proof.kind != "formula" else replace(proof, degree=self.degree)

    @property
    def start_time(self) -> datetime | None:
        """When the first instant begins, if an input has a tick and the calendar reaches that far."""
        return None if self.clock is None or self.start is None else self.clock.to_datetime(self.start)

    @property
    def end_time(self) -> datetime | None:
        """When the last instant begins, if an input has a tick and the calendar reaches that far."""
        return None if self.clock is None or self.end is None else self.clock.to_datetime(self.end)


class Result:
    """The answers to `goal` for its reported `variables`. `incomplete` says why there may be more, if there may."""

    def __init__(self, goal: Term, variables: dict[str, Var], clock: Clock | None, incomplete: str | None) -> None:
        self.goal = goal
        self.variables = variables
        self.clock = clock
        self.incomplete = incomplete
        self.delayed: tuple[str, ...] = ()
        """The calls that wait for gates. Once those are open, `resume` takes them up."""
        self._go_on: Callable[[], Self] | None = None
        self.language: TextFormat | None = None
        """The language that the goal is in, which may have its own text format."""
        self.print_mode = "normal"
        """The setting `print` when the goal was asked."""
        self.answer_type = "subst"
        """What is to be shown of each answer: the setting `answer` when the query began."""

    def _parts(self) -> Iterable[Track | Columns]:
        """The answers, in as few objects as may be."""
        raise NotImplementedError

    def to_arrow(self, *, times: bool = False) -> Any:
        """A `pyarrow.Table` with a column for each variable, then `start`, `end` and `degree`.

        Infinite bounds are null. `times` adds the dates `start_time` and `end_time`, and needs an input with a tick.
        """
        from limette.results.formats.columnar import arrow_table

        if times and self.clock is None:
            raise UsageError("there are no dates to give, as no input has a tick")
        return arrow_table(list(self.variables), self._parts(), self.clock if times else None)

    def to_pandas(self, *, times: bool = False) -> Any:
        """The table of `to_arrow` as a `pandas.DataFrame`."""
        import pandas
        import pyarrow

        table = self.to_arrow(times=times)
        frame = table.to_pandas()
        for name, column in zip(table.column_names, table.columns, strict=True):
            if column.null_count and column.type == pyarrow.int64():  # pandas would round these to floats.
                frame[name] = column.to_pandas(types_mapper={column.type: pandas.Int64Dtype()}.get)
        return frame

    def to_polars(self, *, times: bool = False) -> Any:
        """The table of `to_arrow` as a `polars.DataFrame`."""
        import polars

        return polars.from_arrow(self.to_arrow(times=times))


class Timeline(Result):
    """When, and how truly, a goal holds: one answer per binding and maximal interval of constant degree."""

    def __init__(
        self,
        goal: Term,
        variables: dict[str, Var],
        tracks: list[Track] | Columns | Spool,
        clock: Clock | None = None,
        incomplete: str | None = None,
    ) -> None:
        super().__init__(goal, variables, clock, incomplete)
        self._content = tracks
        self._during: tuple[int, int] = -INFINITY, INFINITY
        self._proofs: ProofSource | None = None
        self._readings: ReadingSource | None = None

    @property
    def tracks(self) -> list[Track]:
        """The steps of each binding."""
        if not isinstance(self._content, list):
            self._content = list(self._content.tracks())
        return self._content

    @tracks.setter
    def tracks(self, tracks: list[Track]) -> None:
        self._content = tracks

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_content": self.tracks}

    def __len__(self) -> int:
        if isinstance(self._content, Spool):
            return self._content.rows
        return sum(len(part.starts) for part in self._parts())

    def __iter__(self) -> Iterator[Answer]:
        numbers, names = count(), list(self.variables)
        for part in self._short_parts():
            constraints = part.constraints if isinstance(part, Track) else ()
            for values, start, end, degree in zip(part.bindings(), part.starts, part.ends, part.degrees, strict=True):
                first, last = None if start == -INFINITY else start, None if end == INFINITY else end
                bindings, origin = dict(zip(names, values, strict=True)), (self._proofs, next(numbers), None)
                yield Answer(bindings, first, last, degree, constraints, self.clock, _origin=origin)

    def __repr__(self) -> str:
        return f"<Timeline of {self.goal}: {len(self)} answers{', incomplete' if self.incomplete else ''}>"

    def _repr_html_(self) -> str:
        from limette.results.formats.notebook import timeline_html

        return timeline_html(self)

    def resume(self) -> Timeline:
        """The whole timeline, with what the gates that have been opened since allow."""
        return self if self._go_on is None else self._go_on()

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure | Any:
        """A matplotlib figure with a lane for each binding. With a `path`, it is also saved as PNG, SVG or PDF.

        A `path` that ends in `.html` gets a report to explore instead, and the result is None.
        """
        from limette.results.formats.files import is_report, picture_format_of, replacing, require_plotting

        if path is not None and is_report(os.fspath(path)):
            from limette.results.formats.report import write_report

            write_report(self, os.fspath(path))
            return None
        require_plotting()
        from limette.results.formats.plots import plot

        figure = plot(self)
        if path is not None:
            format = picture_format_of(os.fspath(path))
            with replacing(os.fspath(path)) as stream:
                figure.write(stream, format)
        return figure

    def _parts(self) -> Iterable[Track | Columns]:
        return [self._content] if isinstance(self._content, Columns) else self._content

    def _short_parts(self) -> Iterator[Track | Columns]:
        """The parts, cut up so that what is made of them need not be in memory all at once."""
        for part in self._parts():
            if len(part.starts) <= _ROWS_AT_ONCE:
                yield part
            else:
                yield from (part[first : first + _ROWS_AT_ONCE] for first in range(0, len(part.starts), _ROWS_AT_ONCE))

    def _keep_first(self, count: int) -> None:
        if isinstance(self._content, Columns):
            self._content = self._content[:count]
            return
        if isinstance(self._content, Spool):
            self._content = replace(self._content, rows=min(count, self._content.rows))
            return
        kept = []
        for track in self._content:
            if count > 0:
                kept.append(track[:count])
                count -= len(track.starts)
        self._content = kept


class Answers(Result):
    """The answers to a query, each found when it is asked for. The `to_*` methods take all that are left."""

    def __init__(
        self, goal: Term, variables: dict[str, Var], rows: Iterator[Answer], clock: Clock | None = None
    ) -> None:
        super().__init__(goal, variables, clock, None)
        self._rows = rows
        self._previewed: deque[Answer] = deque()
        self._found_with_last: Callable[[], Columns | None] = _nothing
        """Takes the answers that have been found together with the last one, if they fit into columns."""

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Answer:
        return self._previewed.popleft() if self._previewed else next(self._rows)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Answers to {self.goal}>"

    def _repr_html_(self) -> str:
        """The first answers, which are still to be had afterwards."""
        from limette.results.formats.notebook import ROWS, answers_html

        self._previewed.extend(islice(self._rows, ROWS + 1 - len(self._previewed)))
        return answers_html(self, list(self._previewed))

    def resume(self) -> Self:
        """Go on, after any unread answers, with those that gates have held back. No answer comes twice."""

        def rows(unread: Iterator[Answer]) -> Iterator[Answer]:
            yield from unread
            if self._go_on is not None:
                later = self._go_on()
                yield from later
                self.incomplete, self.delayed, self._go_on = later.incomplete, later.delayed, later._go_on

        self._rows = rows(self._rows)
        return self

    def close(self) -> None:
        """Stop the search."""
        self._go_on, self._found_with_last = None, _nothing
        self._previewed.clear()
        rows, self._rows = self._rows, iter(())
        if isinstance(rows, Generator):
            rows.close()

    def _parts(self) -> Iterator[Track | Columns]:
        for answer in self:
            yield Track.of(answer, self.variables)
            if not self._previewed and (others := self._found_with_last()):
                yield others


def _nothing() -> None:
    return None
