"""Results as Parquet, Arrow and Excel files."""

from __future__ import annotations

import io
import math
from itertools import chain
from typing import Any, BinaryIO

import pyarrow as pa

from limette.errors import DataError
from limette.results.answers import Answers, Timeline
from limette.results.formats.columnar import arrow_batches
from limette.results.formats.explained import check_format
from limette.results.formats.values import cell_of
from limette.syntax import show
from limette.tables import arrow, notes
from limette.tables.own_output import SourceText

_SHEET_ROWS = 2**20
_CELL_CHARACTERS = 2**15 - 1
_PROPERTY_CHARACTERS = 255


def write_binary(result: Timeline | Answers, format: str, stream: BinaryIO) -> None:
    check_format(result, format)
    if format == "xlsx":
        stream.write(_workbook(result))
        return
    parts = result._parts() if isinstance(result, Timeline) else list(result._parts())
    batches = arrow_batches(list(result.variables), parts, result.clock)
    first, buffer = next(batches), io.BytesIO()  # Arrow would hide the stream's own errors.
    with _writer(format)(buffer, first.schema) as writer:
        for batch in chain([first], batches):
            writer.write_table(batch)
            stream.write(buffer.getvalue())
            buffer.seek(0)
            buffer.truncate()
    stream.write(buffer.getvalue())


def _writer(format: str) -> Any:
    if format == "arrow":
        return pa.ipc.new_file
    from pyarrow.parquet import ParquetWriter

    return ParquetWriter


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, which is one too few."""

    def __format__(self, specification: str) -> str:
        return float.__repr__(self).removesuffix(".0").upper()


def _workbook(result: Timeline | Answers) -> bytes:
    """Text is written as text, so none becomes a formula or a link. Dates are those of the zone's wall clock."""
    import xlsxwriter

    buffer, clock = io.BytesIO(), result.clock
    book = xlsxwriter.Workbook(buffer, {"in_memory": True, "remove_timezone": True})
    sheet = book.add_worksheet("answers")
    as_date = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
    names = [*result.variables, "start", "end", "degree", *(["start_time", "end_time"] if clock else [])]
    values: list[list[str | int | float]] = []
    for row, answer in enumerate(result, 1):
        if row == _SHEET_ROWS:
            raise DataError(f"a worksheet has room for {_SHEET_ROWS - 1:,} answers; write CSV or Parquet instead")
        values.append([_storable(cell_of(value)) for value in answer.bindings.values()])
        cells = [*values[-1], answer.start, answer.end, answer.degree]
        for column, cell in enumerate(cells):
            _write_cell(sheet, row, column, cell)
        for column, date in enumerate((answer.start_time, answer.end_time) if clock else (), len(cells)):
            if date is not None and date.year > 1900:
                sheet.write_datetime(row, column, date, as_date)
            elif date is not None:
                sheet.write_string(row, column, date.isoformat())
        if answer.constraints:
            names += ["constraints"] * ("constraints" not in names)
            _write_cell(sheet, row, len(names) - 1, ", ".join(show(each, priority=999) for each in answer.constraints))
    for column, name in enumerate(names):
        sheet.write_string(0, column, name)
        sheet.set_column(column, column, 20 if name.endswith("_time") else 12)
    for column, name in enumerate(result.variables):
        _add_note(book, name, [each[column] for each in values])
    sheet.freeze_panes(1, 0)
    book.close()
    return buffer.getvalue()


def _storable(cell: str | int | float) -> str | int | float:
    """A number that no cell can hold becomes its text."""
    if not isinstance(cell, str):
        is_exact = abs(cell) < arrow.EXACT_FLOATS if isinstance(cell, int) else math.isfinite(cell)
        return cell if is_exact else _storable(SourceText(show(cell)))
    if len(cell) > _CELL_CHARACTERS:
        raise DataError(f"a cell of a worksheet has room for {_CELL_CHARACTERS:,} characters; write CSV instead")
    return type(cell)(cell.encode(errors="backslashreplace").decode())


def _write_cell(sheet: Any, row: int, column: int, cell: str | int | float | None) -> None:
    if isinstance(cell := None if cell is None else _storable(cell), str):
        sheet.write_string(row, column, cell)
    elif cell is not None:
        sheet.write_number(row, column, _Exact(cell))


def _add_note(book: Any, name: str, cells: list[str | int | float]) -> None:
    marks = bytes(isinstance(cell, SourceText) or (isinstance(cell, float) and cell.is_integer()) for cell in cells)
    note = notes.note_of(marks, notes.checksum_of_cells(cells)) if 1 in marks else ""
    for number, start in enumerate(range(0, len(note), _PROPERTY_CHARACTERS), 1):
        book.set_custom_property(f"{notes.KEY} {name} {number}", note[start : start + _PROPERTY_CHARACTERS], "text")
