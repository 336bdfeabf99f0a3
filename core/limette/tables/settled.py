"""What earlier rows have settled, so that later ones are read alike. It is plain data, which can be sent to workers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from limette.tables.zones import RepeatedHour

Kind: TypeAlias = Literal["integers", "floats", "text", "doubtful text", "gaps", "instants", "seconds"]
"""Text is doubtful if further cells could show that it was meant as numbers.

A column of gaps has had only words such as `n/a`, which were taken for missing numbers.
"""


@dataclass
class Habits:
    """Of one column. What is None has not shown yet."""

    kind: Kind | None = None
    has_digits: bool = False
    """Whether text was such as `007` or `1,200`, and not just words."""
    decimal: str | None = None
    order: str | None = None
    repeated_hour: RepeatedHour | None = None
    unit: str | None = None
    """The currency of its amounts, or `%`."""
    surplus: int = field(default=0, compare=False)
    """Of a stream's column of text, how many more numbers than words it has had."""
    awaits_number: bool = field(default=False, compare=False)
    """Whether a stream's words such as `nan` were read as among numbers, and no finite number has borne that out."""
    is_decimal_guessed: bool = field(default=False, compare=False)

    @property
    def shown_decimal(self) -> str | None:
        return None if self.is_decimal_guessed else self.decimal


@dataclass
class Settled:
    """Of the files of one predicate, or of the batches of one stream."""

    is_stream: bool = False
    is_piece: bool = False
    """Whether the rows are only some of their file or folder (see `pieces`)."""
    names: list[str] = field(default_factory=list)
    """All columns of a stream so far."""
    arguments: list[str] | None = None
    """The columns that were the arguments of the first file."""
    columns: dict[int, Habits] = field(default_factory=dict)

    def habits(self, position: int) -> Habits:
        """Each file has its own, since it is read whole."""
        return self.columns.setdefault(position, Habits()) if self.is_stream or self.is_piece else Habits()
