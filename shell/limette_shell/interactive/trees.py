"""Proofs in the terminal."""

from __future__ import annotations

from collections.abc import Iterator

from rich.text import Text

from limette import Proof
from limette.results.proof import Line, outline
from limette.tables import Clock
from limette_shell.interactive.screen import highlighted

_QUIET = "bright_black"


def tree(proof: Proof, clock: Clock | None) -> Iterator[Text]:
    for line in outline(proof):
        verdict = "green" if line.proof.degree == 1 else "yellow" if line.proof.degree else "bold red"
        yield Text.assemble(
            (line.guide, _QUIET),
            highlighted(line.goal),
            (f"  ({_when(line, clock)}, ", _QUIET),
            (line.degree, verdict),
            (f")  {line.remark}".rstrip(), _QUIET),
        )


def _when(line: Line, clock: Clock | None) -> str:
    """As dates if there are any, without what goes without saying."""
    start, end = line.proof.start, line.proof.end
    if clock is None or start is None or end is None:
        return line.when
    first, last = ((clock.to_wall_time(instant) or "").removesuffix(":00") for instant in (start, end))
    if not (first and last):
        return line.when
    day = first.partition(" ")[0]
    return first if start == end else f"{first} to {last.removeprefix(f'{day} ')}"
