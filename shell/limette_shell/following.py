"""`limette run --follow`: write each piece of a timeline as soon as the streams, or the wall clock, have decided it."""

from __future__ import annotations

import select
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from itertools import islice

from limette import Engine, Monitor, Timeline, UsageError
from limette.api.stream import Stream
from limette.base.intervals import INFINITY
from limette.compiler.ticks import NO_TICK
from limette.results.formats import lines
from limette.results.formats.text import Dates
from limette.tables import Clock
from limette.tables.python_values import to_lateness
from limette_shell.options import Options, composed
from limette_shell.period import Period
from limette_shell.tails import GrowingFile, Pipe, open_tail

_POLLING_SECONDS = 0.1
"""How often growing files and the wall clock are looked at."""


def followed(engine: Engine, options: Options) -> Iterator[Timeline]:
    assert options.timeline is not None
    if options.clock and engine.clock is None:
        raise UsageError(f"--clock needs a tick; {NO_TICK}")
    with ExitStack() as stack:
        pipes = {composed(name): stack.enter_context(closing(open_tail(path))) for name, path in options.tails}
        if options.piped is not None:
            pipes[composed(options.piped)] = Pipe(sys.stdin.fileno())
        lateness = to_lateness(options.lateness or 0, engine.clock)
        monitor = engine.monitor(
            composed(options.timeline),
            list(pipes),
            lateness=lateness,
            during=(options.during or Period()).instants(engine.clock),
            min_degree=options.min_degree or None,
        )
        yield from monitor._follow(_news(monitor, pipes, engine.clock if options.clock else None, lateness))


def _news(monitor: Monitor, pipes: dict[str, Pipe], clock: Clock | None, lateness: int) -> Iterator[bool]:
    """Feed the streams until all have ended. After each change, say whether more rows are waiting."""
    streams = {pipe: monitor._streams[name] for name, pipe in pipes.items()}
    while streams:
        due = -INFINITY if clock is None else clock.to_instant(datetime.now(UTC)) - lateness
        if (pipe := _next_to_read(streams, due)) is not None:
            stream, batches = streams[pipe], list(pipe.read())
            for batch in batches:
                stream.add(batch)
            if batches:
                yield pipe.is_backlogged
            if pipe.has_ended:
                del streams[pipe]
                if streams:
                    monitor._end(stream)
                    yield False
        overdue = [each for each, stream in streams.items() if stream.complete < due - 1]
        if silent := [streams[each] for each in overdue if not each.has_news()]:
            for stream in silent:
                stream.advance(due)
            yield False
        if pipe is None:
            _wait(streams, is_polling=clock is not None)


def _next_to_read(streams: dict[Pipe, Stream], due: int) -> Pipe | None:
    """The stream that is furthest behind, among those that have news.

    A file that is ahead of another stream, and of the wall clock, can wait on the disk. A pipe cannot, since its writer
    may have to get rid of these rows before it comes to those of the others.
    """
    horizon = max(due, min(stream.complete for stream in streams.values()))
    wanted = (pipe for pipe, stream in streams.items() if stream.complete <= horizon or type(pipe) is Pipe)
    return min((pipe for pipe in wanted if pipe.has_news()), key=lambda pipe: streams[pipe].complete, default=None)


def _wait(streams: dict[Pipe, Stream], is_polling: bool) -> None:
    pipes = [pipe for pipe in streams if not isinstance(pipe, GrowingFile)]
    select.select(pipes, [], [], _POLLING_SECONDS if is_polling or len(pipes) < len(streams) else None)


def piece_lines(pieces: Timeline, format: str, is_first: bool, dates: Dates) -> str:
    """CSV has its header only once."""
    return "".join(islice(lines(pieces, format, dates=dates), format in ("csv", "tsv") and not is_first, None))
