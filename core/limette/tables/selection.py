"""Which columns of a sheet a layout uses, and for what."""

from __future__ import annotations

from limette.errors import DataError, Location
from limette.tables.header import name_key
from limette.tables.layout import ColumnName, Layout, suggestion
from limette.tables.sheet import Request, Role, Sheet


def select(sheet: Sheet, layout: Layout) -> list[Request]:
    """The arguments in order, then whichever of time, start, end and degree there are."""
    listed = None if layout.arguments is None else [_find(sheet, name) for name in layout.arguments]
    special = _special_columns(sheet, layout, listed or [])
    if layout.clock and not special.keys() - {"degree"}:
        raise DataError("input/2 gives a tick but no time; name its column with time(Column)", Location(sheet.origin))
    if listed is None:
        # Limette's own output spells its bounds out as dates too.
        echoes = ("start_time", "end_time") if "start" in special and "end" in special else ()
        listed = [at for at, name in enumerate(sheet.names) if at not in special.values() and name not in echoes]
    declared: dict[int, Role] = {}
    declarations: list[tuple[Role, tuple[ColumnName, ...]]] = [("text", layout.text), ("number", layout.number)]
    for role, names in declarations:
        for name in names:
            if (position := _find(sheet, name)) not in listed:
                raise DataError(f"{role}({name}) names a column that is not an argument", Location(sheet.origin))
            declared[position] = role
    arguments = [Request(position, declared.get(position, "value")) for position in listed]
    return arguments + [Request(position, role) for role, position in special.items()]


def _special_columns(sheet: Sheet, layout: Layout, arguments: list[int]) -> dict[Role, int]:
    """The columns that the layout names for time and degree, or else those that are called so and are free."""
    named: dict[Role, ColumnName | None]
    named = {"time": layout.time, "start": layout.start, "end": layout.end, "degree": layout.degree}
    chosen = {role: _find(sheet, name) for role, name in named.items() if name is not None}
    taken = [*arguments, *chosen.values()]
    offered = {role: _find(sheet, role) for role in named if role not in chosen and _matches(sheet, role)}
    offered = {role: position for role, position in offered.items() if position not in taken}

    if "start" in chosen or "end" in chosen:
        offered.pop("time", None)
    elif "time" in chosen or not ("start" in offered and "end" in offered):
        offered.pop("start", None)
        offered.pop("end", None)
    elif "time" in offered:
        if sheet.names[offered["time"]] == "time" or sheet.names[offered["start"]] != "start":
            problem = "there are columns for both time and start and end; choose with time(time) or start(start)"
            raise DataError(f"{problem} in input/2", Location(sheet.origin))
        del offered["time"]  # It is the variable Time of a timeline that was written out.
    return chosen | offered


def _matches(sheet: Sheet, name: str) -> list[int]:
    """The columns with exactly this name, or else those that differ only in letter case and spacing."""
    exact = [position for position, each in enumerate(sheet.names) if each == name]
    key = name_key(name)
    return exact or [position for position, each in enumerate(sheet.names) if key and name_key(each) == key]


def _find(sheet: Sheet, name: ColumnName) -> int:
    if isinstance(name, int):
        if name <= len(sheet.names):
            return name - 1
        problem = f"there is no column {name}, as the table has {len(sheet.names)}"
    elif len(found := _matches(sheet, name)) == 1:
        return found[0]
    elif found:
        positions = " and ".join(str(position + 1) for position in found)
        problem = f"columns {positions} are each called {name}; in input/2, give the position of the one you mean"
    else:
        problem = f"there is no column {name}; {suggestion(name, sheet.names)}"
    raise DataError(problem, Location(sheet.origin))
