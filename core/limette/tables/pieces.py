"""A large table in pieces that can be read apart, in any process that sees its files.

A piece is a stretch of a large file, or some small files of a folder together.
"""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from limette.base.memory_watch import TooLarge
from limette.tables.layout import Layout, View
from limette.tables.settled import Habits, Settled
from limette.tables.sources import TableSource
from limette.tables.stretches import Glance, Stretch

if TYPE_CHECKING:
    from limette.tables.folders import Outline
    from limette.tables.rows import Rows


@dataclass(frozen=True)
class Piece:
    """Some stretches of a file or a folder, or else a `frame`. `habits` are what the other pieces show."""

    stretches: tuple[Stretch, ...] = ()
    outline: Outline | None = None
    frame: TableSource | None = None
    habits: dict[int, Habits] = field(default_factory=dict)

    @property
    def is_seen(self) -> bool:
        """Whether this process has the very files."""
        return all(stretch.is_seen for stretch in self.stretches)

    @property
    def is_quick(self) -> bool:
        """Whether reading it again costs little more than keeping its rows would."""
        return not self.frame and all(stretch.is_quick for stretch in self.stretches)

    def without_rows(self) -> Piece:
        """With as few as can be read."""
        return self if self.frame is not None else replace(self, stretches=(self.stretches[0].without_rows(),))

    def read(self, layout: Layout, views: list[View], arguments: list[str] | None) -> tuple[Rows, Settled]:
        """`arguments` are the columns that were the arguments of the predicate's first source."""
        from limette.tables.folders import FolderSheet
        from limette.tables.reading import read_rows

        settled = Settled(is_piece=self.frame is None, arguments=arguments, columns=deepcopy(self.habits))
        if self.frame is not None:
            return self.frame.rows(layout, views, settled), settled
        try:
            sheets = [(stretch.open(layout), stretch.values) for stretch in self.stretches]
            sheet = sheets[0][0] if self.outline is None else FolderSheet(self.outline.origin, sheets, self.outline)
            return read_rows(sheet, layout, views, settled), settled
        except TooLarge as error:
            if obstacle := self.stretches[0].obstacle:
                error.message += f"\nIt cannot be read in parts: {obstacle}"
            raise


def count_rows(source: TableSource, layout: Layout) -> int:
    """About how many it has, without reading them."""
    if not source.files:
        return len(source.open_sheet(layout))
    return sum(Glance(path, layout).rows for path, _ in _wanted(source, layout))


def count_columns(source: TableSource, layout: Layout) -> int | None:
    """Those of its first file, if that can be told without reading the rows."""
    return Glance(source.files[0][0], layout).count_columns() if source.files else None


def cut(source: TableSource, layout: Layout, rows: int, folder: str) -> list[Piece]:
    """One or more pieces, of about so many rows. They may need what this writes to the temporary `folder`."""
    from limette.tables.folders import Outline

    if not source.files:
        return [Piece(frame=source)]
    files, outline, groups, room = _wanted(source, layout), None, list[list[Stretch]](), 0
    stretches = [each for path, values in files for each in Glance(path, layout).stretches(values, rows, folder)]
    if source.path != files[0][0] or stretches[0].has_own_columns:
        telling = {at if each.has_own_columns else each.path: each for at, each in enumerate(stretches)}.values()
        outline = Outline.of(str(source.path), ((each.without_rows().open(layout), each.values) for each in telling))
    for stretch in stretches:
        if not groups or stretch.rows > room or stretch.path == groups[-1][-1].path:
            groups.append([])
            room = rows * 5 // 4
        groups[-1].append(stretch)
        room -= stretch.rows
    return [Piece(tuple(group), outline) for group in groups]


def uncut(pieces: list[Piece], obstacle: str | None = None) -> Piece:
    """The whole source as one piece, and why it has to be."""
    files = {each.path: each.whole(obstacle) for piece in pieces for each in piece.stretches}
    return Piece(tuple(files.values()), pieces[0].outline, pieces[0].frame)


def agreed(found: list[dict[int, Habits]]) -> dict[int, Habits] | None:
    """What the pieces of one source show together, or None if only the whole can settle it."""
    habits = {}
    for position in {position for each in found for position in each}:
        shown = [each[position] for each in found if position in each]
        kinds = {each.kind for each in shown if each.kind not in (None, "gaps")}
        kinds -= {"integers"} if "floats" in kinds else {"doubtful text"} if "text" in kinds else set()
        decimals, orders = {each.decimal for each in shown} - {None}, {each.order for each in shown} - {None}
        if max(len(kinds), len(decimals), len(orders), len({each.unit for each in shown} - {None})) > 1:
            return None
        habits[position] = Habits(next(iter(kinds), None), False, next(iter(decimals), None), next(iter(orders), None))
    return habits


def follows(own: dict[int, Habits], common: dict[int, Habits]) -> bool:
    """Whether a piece has been read as it would have been with what the others show.

    One that shows no kind may have words such as `n/a`, which mean something else among numbers.
    """
    return all(
        habits.kind == common[position].kind and (habits.kind != "floats" or habits.decimal == common[position].decimal)
        for position, habits in own.items()
    )


def _wanted(source: TableSource, layout: Layout) -> list[tuple[str, dict[str, str | None]]]:
    from limette.tables.picking import may_match

    return [each for each in source.files if may_match(each[1], layout)] or source.files[:1]
