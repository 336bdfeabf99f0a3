"""The ways in which a JSON document lays out a table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from limette.errors import DataError
from limette.tables.frames import columns_of_records, columns_of_rows
from limette.tables.sheet import chosen_part

Columns = tuple[list[str], list[list[Any]]]

_HEADERS = ("columns", "fields", "header", "headers")
_LABEL = re.compile(r"[0-9]+|[0-9]{4}-[0-9][-+:.0-9TZ ]+")
"""A key that stands for a row: a number or a date."""
_ROW_NUMBER = re.compile("[0-9]{1,9}")
"""Longer numbers are data, such as the milliseconds in which pandas writes dates."""


def table_of(value: Any, part: str | int | None, path: str) -> Columns:
    """The value's names and columns, or those of a member. Rows that are arrays give empty names."""
    if isinstance(value, dict):
        if part is None and (table := _by_header(value)):
            return table
        tables = dict(_tables_within(value, ""))
        if part is None and len(tables) > 1:
            tables.pop("schema.fields", None)  # It only describes the columns, as in pandas' orient="table".
        if part is not None or len(tables) == 1:
            return table_of(tables[chosen_part(list(tables), part or 1, path)], None, path)
        if tables:
            raise DataError(f"it holds several tables ({', '.join(tables)}); sheet(Name) picks one")
        return _by_column(value) or _by_label(value) or columns_of_records([value])
    if part is not None:
        raise DataError("the option sheet of input/2 does not apply to this kind of table")
    if not isinstance(value, list):
        raise DataError("this is a single value, not a table")
    if value and all(isinstance(row, list) and all(isinstance(item, dict) for item in row) for row in value):
        value = [record for records in value for record in records]
    return columns_of_rows([tuple(row) if isinstance(row, list) else row for row in value])


def _tables_within(value: dict[str, Any], prefix: str, depth: int = 3) -> Iterator[tuple[str, Any]]:
    """The members that hold rows or columns."""
    are_columns = _by_column(value) is not None
    for key, member in value.items():
        if _is_array_of(dict, member) or (_is_array_of(list, member) and not are_columns):
            yield prefix + key, member
        elif isinstance(member, dict) and not are_columns:
            if _by_header(member) or _by_column(member) or _by_label(member):
                yield prefix + key, member
            elif depth:
                yield from _tables_within(member, f"{prefix}{key}.", depth - 1)


def _by_header(value: dict[str, Any]) -> Columns | None:
    """If one member names the columns, and another has an array for each row."""
    header: list[Any] = next((value[key] for key in _HEADERS if isinstance(value.get(key), list)), [])
    names: list[Any] = [each.get("name") if isinstance(each, dict) else each for each in header]
    bodies = [member for member in value.values() if _is_array_of(list, member) and len(member[0]) == len(names)]
    if len(bodies) != 1 or not names or not all(isinstance(name, str | int) for name in names):
        return None
    table = list(map(str, names)), columns_of_rows(list(map(tuple, bodies[0])))[1]
    labels = value.get("index")
    return _labelled(labels, table) if isinstance(labels, list) and len(labels) == len(bodies[0]) else table


def _by_column(value: dict[str, Any]) -> Columns | None:
    """If each member is an array of one length, or, as pandas writes it, an object with the rows' labels as keys."""
    members = list(value.values())
    if len(members) > 1 and all(isinstance(each, list) and len(each) == len(members[0]) for each in members):
        return list(value), members
    is_keyed_alike = all(isinstance(each, dict) and list(each) == list(members[0]) for each in members)
    if members and is_keyed_alike and len(members) * len(members[0]) > 1 and _are_labels(members[0]):
        return _labelled(list(members[0]), (list(value), [list(each.values()) for each in members]))
    return None


def _by_label(value: dict[str, Any]) -> Columns | None:
    """If each member is a row, under its label."""
    rows = list(value.values())
    return _labelled(list(value), columns_of_records(rows)) if _is_array_of(dict, rows) and _are_labels(value) else None


def _labelled(labels: list[Any], table: Columns) -> Columns:
    """Labels that do more than count the rows are a first column."""
    if all(_ROW_NUMBER.fullmatch(str(label)) for label in labels):
        return table
    cells = [int(label) if re.fullmatch("[1-9][0-9]{0,18}", str(label)) else label for label in labels]
    return ["index", *table[0]], [cells, *table[1]]


def _are_labels(keys: Iterable[str]) -> bool:
    return all(map(_LABEL.fullmatch, keys))


def _is_array_of(kind: type, value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, kind) for item in value)
