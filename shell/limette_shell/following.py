"""`limette run --follow`: write each piece of a timeline as soon as standard input has decided it."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from itertools import islice

from limette import Engine, Timeline
from limette.results.formats import lines
from limette.results.formats.text import Dates
from limette.tables.stdin import batches
from limette_shell.options import Options, composed
from limette_shell.period import Period


def followed(engine: Engine, options: Options) -> Iterator[Timeline]:
    assert options.timeline is not None and options.piped is not None
    return engine.follow(
        composed(options.timeline),
        composed(options.piped),
        batches(sys.stdin.fileno()),
        lateness=options.lateness or 0,
        during=(options.during or Period()).instants(engine.clock),
        min_degree=options.min_degree or None,
    )


def piece_lines(pieces: Timeline, format: str, is_first: bool, dates: Dates) -> str:
    """CSV has its header only once."""
    return "".join(islice(lines(pieces, format, dates=dates), format == "csv" and not is_first, None))
