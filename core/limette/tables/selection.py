"""Which columns of a sheet a layout uses, and for what."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, cast

from limette.errors import DataError, Location
from limette.tables.facts import UnknownColumn
from limette.tables.layout import ColumnName, Layout, View, suggestion
from limette.tables.settled import Settled
from limette.tables.sheet import Request, Role, Sheet, matches


class Selection(NamedTuple):
    views: list[list[Request]]
    keys: list[Request]
    """Those of `hold`."""
    special: dict[Role, list[Request]]
    """For whichever of time, start, end, before and degree there are."""

    @property
    def requests(self) -> list[Request]:
        return list(dict.fromkeys(each for some in (*self.views, self.keys, *self.special.values()) for each in some))


def select(sheet: Sheet, layout: Layout, views: Sequence[View], settled: Settled) -> Selection:
    listed = None if layout.arguments is None else [find(sheet, name) for name in layout.arguments]
    special = _special_columns(sheet, layout, listed or [])
    _check_times(sheet, layout, special)
    if listed is None:
        # Limette's own output spells its bounds out as dates too.
        echoes = ("start_time", "end_time") if "start" in special and "end" in special else ()
        taken = {position for positions in special.values() for position in positions}
        present = sheet.names[: len(sheet.names) - sheet.awaited]
        taken |= {0} if sheet.row_numbers else set()
        listed = [at for at, name in enumerate(present) if at not in taken and name not in echoes]
        if None in views and not settled.is_stream:
            listed = _in_settled_order(sheet, listed, settled)
    keys = [find(sheet, name) for name in (layout.hold.keys if layout.hold else ())]
    chosen = [listed if view is None else [find_called(sheet, name, view) for name in view] for view in views]
    used = {*listed, *keys, *(position for name in layout.called for position in matches(sheet.names, name))}
    declared = _declared_kinds(sheet, layout, used.union(*chosen))

    def request(position: int, role: Role) -> Request:
        habits = settled.habits(position)
        is_text = role == "value" and habits.kind in ("text", "doubtful text") and not sheet.typed
        return Request(position, "like text" if is_text else role, layout.decimal or habits.shown_decimal)

    def arguments(positions: list[int]) -> list[Request]:
        return [request(position, declared.get(position, "value")) for position in positions]

    def parts(role: Role, positions: list[int]) -> list[Request]:
        is_spelled = role != "degree" and (len(positions) > 1 or layout.pattern is not None)
        return [request(position, "spelled" if is_spelled else role) for position in positions]

    return Selection(
        list(map(arguments, chosen)), arguments(keys), {role: parts(role, each) for role, each in special.items()}
    )


def _check_times(sheet: Sheet, layout: Layout, special: dict[Role, list[int]]) -> None:
    if layout.hold and "time" not in special:
        problem = "hold needs the time of each row; name its column with time(Column)"
    elif not special.keys() - {"degree"} and (layout.clock or layout.dates or layout.zone):
        given = "a tick" if layout.clock else "dates" if layout.dates else "a zone"
        problem = f"input/2 gives {given} but no time; name its column with time(Column)"
    else:
        return
    raise DataError(f"{problem}{sheet.inspect_hint}", Location(sheet.origin))


def _declared_kinds(sheet: Sheet, layout: Layout, used: set[int]) -> dict[int, Role]:
    declared: dict[int, Role] = {}
    for role in cast("list[Role]", ["text", "number", "float"]):
        for name in getattr(layout, role):
            if (position := find(sheet, name)) not in used:
                raise DataError(f"{role}({name}) names a column that is not an argument", Location(sheet.origin))
            declared[position] = role
    return declared


def _special_columns(sheet: Sheet, layout: Layout, arguments: list[int]) -> dict[Role, list[int]]:
    """The columns that the layout names for time and degree, or else those that are called so and are free."""
    chosen = {cast("Role", role): [find(sheet, name) for name in names] for role, names in layout.special.items()}
    taken = [*arguments, *(position for positions in chosen.values() for position in positions)]
    roles: list[Role] = [] if layout.is_timeless else ["time", "start", "end", "degree"]
    offered = {role: find(sheet, role) for role in roles if role not in chosen and matches(sheet.names, role)}
    offered = {role: position for role, position in offered.items() if position not in taken}

    if chosen.keys() & {"start", "end", "before"}:
        offered.pop("time", None)
        if "before" in chosen:
            offered.pop("end", None)
    elif "time" in chosen or not ("start" in offered and "end" in offered):
        offered.pop("start", None)
        offered.pop("end", None)
    elif "time" in offered:
        if sheet.names[offered["time"]] == "time" or sheet.names[offered["start"]] != "start":
            problem = "there are columns for both time and start and end; choose with time(time) or start(start)"
            raise DataError(f"{problem} in input/2", Location(sheet.origin))
        del offered["time"]  # It is the variable Time of a timeline that was written out.
    return chosen | {role: [position] for role, position in offered.items()}


def _in_settled_order(sheet: Sheet, listed: list[int], settled: Settled) -> list[int]:
    """A later file of a predicate has its columns where the first had those of the same names."""
    names = [sheet.names[position] for position in listed]
    if settled.arguments is None or not any(settled.arguments):
        settled.arguments = names
    if names == settled.arguments or not any(names):
        return listed
    places: list[int | None] = []
    for name in filter(None, settled.arguments):
        places.append(next((listed[at] for at in matches(names, name) if listed[at] not in places), None))
    others = [position for position in listed if position not in places]
    if None not in places and not any(sheet.names[position] for position in others):
        return [*cast("list[int]", places), *others]
    ours, theirs = (", ".join(filter(None, each)) for each in (names, settled.arguments))
    if len(names) != len(settled.arguments):
        sheet.warn(f"its columns ({ours}) are not the earlier table's ({theirs}), so it gives another predicate")
    elif len(others) < len(listed) and None in places:
        sheet.warn(f"its columns ({ours}) are not the earlier table's ({theirs}); the others are matched in order")
        return [others.pop(0) if place is None else place for place in places] + others
    return listed


def find_called(sheet: Sheet, name: str, view: tuple[str, ...]) -> int:
    try:
        return find(sheet, name)
    except DataError as error:
        raise UnknownColumn(error.message, error.location, view) from None


def find(sheet: Sheet, name: ColumnName) -> int:
    if isinstance(name, int):
        if name <= len(sheet.names):
            return name - 1
        problem = f"there is no column {name}, as the table has {len(sheet.names)}"
    elif len(found := matches(sheet.names, name)) == 1:
        return found[0]
    elif found:
        positions = " and ".join(str(position + 1) for position in found)
        problem = f"columns {positions} are each called {name}; in input/2, give the position of the one you mean"
    else:
        problem = f"there is no column {name}; {suggestion(name, sheet.names)}"
    raise DataError(f"{problem}{sheet.inspect_hint}", Location(sheet.origin))
