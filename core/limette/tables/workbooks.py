"""Excel and ODS workbooks.

People keep numbers as text in them, and titles above the header. So the cells are spelled out and read as those of a
CSV file are.
"""

from __future__ import annotations

import io
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import zip_longest
from typing import Any
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from limette.base.textfiles import read_bytes
from limette.errors import DataError, Location
from limette.syntax import quote_atom
from limette.tables import arrow, notes
from limette.tables.header import find_header
from limette.tables.layout import Layout
from limette.tables.own_output import LITERAL, SOURCE, has_own_names
from limette.tables.sheet import Sheet, chosen_part, refuse_options
from limette.tables.text_cells import TextSheet
from limette.tables.textsource import SAMPLE_LINES

_FLAT = str.maketrans('\t\r\n"', "   '")
_DRIFT = timedelta(seconds=0.5)


def open_workbook(path: str, layout: Layout) -> Sheet:
    refuse_options(layout, path, "encoding", "delimiter")
    name, others, cells = _worksheet(path, layout)
    is_own = bool(cells) and has_own_names([str(cell) for cell in cells[0]])
    rows = [[_spelled(cell, layout.decimal == "comma") for cell in row] for row in cells]
    head = [
        "\t".join(cell.translate(_FLAT) for cell in row).encode() + b"\n"
        for row in rows[: SAMPLE_LINES + (layout.header or 0)]
    ]
    header = find_header(head, replace(layout, delimiter="\t"), "\t", path)
    if is_own:
        _mark(rows, cells, _notes(path))
    numbered = [(number, row) for number, row in enumerate(rows, 1) if number > header.lines and any(row)]
    columns = [[cell or None for cell in column] for column in zip_longest(*(row for _, row in numbered))]
    columns += [[] for _ in header.names[len(columns) :]]
    used = [at for at, name in enumerate(header.names) if name or any(columns[at]) or layout.header == 0]
    sheet = TextSheet(path, [header.names[at] for at in used], [columns[at] for at in used])
    sheet.markers, sheet.has_lines, sheet.is_own = layout.na, True, is_own
    if "comma" in header.decimals.values():  # Then a text such as 1.200 is in doubt, though a number is not.
        fractions = ((at, cells[number - 1][place]) for number, _ in numbered for at, place in enumerate(used))
        sheet.decimal = "comma"
        sheet.decimals = {at: "point" for at, cell in fractions if isinstance(cell, float) and cell % 1}
    sheet.row_number = [number for number, _ in numbered].__getitem__
    if others:
        sheet.warn(f"only {name} is read, and not {', '.join(others)}; sheet({quote_atom(name)}) confirms it")
    return sheet


def _worksheet(path: str, layout: Layout) -> tuple[str, list[str], list[list[Any]]]:
    """Its name, those of the others that could have been meant, and its rows. By default it is the first with cells."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(read_bytes(path)))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        if layout.sheet is not None:
            names = [chosen_part([each.name for each in sheets], layout.sheet, path)]
        else:
            shown = (each.name for each in sheets if each.visible == SheetVisibleEnum.Visible)
            names = (
                [name for name in shown if book.get_sheet_by_name(name).width] if len(sheets) > 1 else book.sheet_names
            )
        if not names:
            raise DataError("the workbook is empty; a table needs at least a header", Location(path))
        return names[0], names[1:], _cells(book.get_sheet_by_name(names[0]))
    except BaseException as error:
        if not isinstance(error, CalamineError | OSError) and type(error).__name__ != "PanicException":
            raise
        raise DataError(
            f"this is not a readable workbook ({error}); it may be damaged, or have a password", Location(path)
        ) from None


def _cells(sheet: CalamineSheet) -> list[list[Any]]:
    """A cell that is merged over several rows belongs to each of them, unless the row has nothing else."""
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if row[left : left + 1] == [""] and any(cell != "" for cell in row):
                row[left] = rows[top][left]
    for at in range(len(rows[0]) if rows else 0):
        _undo_drift(rows, at)
    return rows


def _undo_drift(rows: list[list[Any]], at: int) -> None:
    """Times that are filled in by adding 1/24 fall short of the hour that a spreadsheet shows, as 22:59:59.998 does."""
    dated = [row for row in rows if isinstance(row[at], datetime)]
    if all((row[at] - datetime.min + _DRIFT) % timedelta(minutes=1) < 2 * _DRIFT for row in dated):
        for row in (row for row in dated if row[at].microsecond and row[at] < datetime.max - _DRIFT):
            row[at] = (row[at] + _DRIFT).replace(microsecond=0)


def _spelled(cell: Any, with_comma: bool) -> str:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() and abs(cell) < arrow.EXACT_FLOATS else repr(cell)
        return text.replace(".", ",") if with_comma else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60):02}:{int(minutes % 60):02}:{seconds:06.3f}".removesuffix(".000")
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def _notes(path: str) -> dict[str, str]:
    """By column. A property of a workbook is short, so a note may take several."""
    found = defaultdict[str, str](str)
    with suppress(BadZipFile, KeyError), ZipFile(io.BytesIO(read_bytes(path))) as archive:
        properties = archive.read("docProps/custom.xml").decode(errors="replace")
        for name, piece in re.findall(rf'name="{notes.KEY} (\w+) \d+"\s*>\s*<vt:lpwstr>([^<]*)', properties):
            found[name] += piece
    return found


def _mark(rows: list[list[str]], cells: list[list[Any]], noted: dict[str, str]) -> None:
    """What Limette has written is an atom, or an integer if it is whole, unless it is marked as a term or a float."""
    filled = [(row, typed) for row, typed in zip(rows[1:], cells[1:], strict=True) if any(row)]
    for at, name in enumerate(rows[0][: rows[0].index("start")]):
        column = [typed[at] for _, typed in filled]
        marks = bytes(len(column))
        if name in noted:
            marks = notes.marks_in(noted[name], notes.checksum_of_cells(column), len(column), name)
        for (row, _), cell, is_marked in zip(filled, column, marks, strict=True):
            if isinstance(cell, str):
                row[at] = (SOURCE if is_marked else LITERAL) + cell
            elif is_marked:
                row[at] = repr(float(cell))
