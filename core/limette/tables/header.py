"""Finds the delimiter and the header of a delimited file from its first lines."""

from __future__ import annotations

import csv
import re
import warnings
from collections import Counter
from contextlib import suppress
from itertools import zip_longest
from typing import NamedTuple

from limette.errors import DataError, LimetteWarning, Location
from limette.tables.layout import Layout
from limette.tables.numerals import evident_decimal, is_number, stands_for_no_number
from limette.tables.own_output import has_own_names
from limette.tables.sheet import name_key

_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 30
_FIELDS = re.compile("#Fields:|#fields")
"""What stands before the names in the logs of W3C and of Zeek."""


class Header(NamedTuple):
    delimiter: str
    names: list[str]
    lines: int
    """How many lines come before the data."""
    padded: bool
    decimals: dict[int, str]
    """The decimal marks that the first rows show, by column."""
    decimal: str | None
    """The one on which they agree."""
    row_numbers: bool = False
    """Whether the first column, which R leaves out of the header, only numbers the rows."""
    is_own: bool = False
    has_comments: bool = False
    """Whether there are some above it, so that more may come between the rows."""

    @property
    def may_recur(self) -> bool:
        """Whether a row that equals it is surely the header again, as where files have been joined."""
        return sum(map(bool, self.names)) > 1 and not any(map(is_number, self.names))


class _Record(NamedTuple):
    first_line: int
    last_line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))


def may_precede_header(head: list[bytes], layout: Layout) -> bool:
    """Whether these first lines of a stream may be only titles or comments."""
    lines = [line.decode(errors="replace") for line in head]
    if layout.header is not None:
        return not _records(lines, max(0, layout.header - 1), ",") or len(lines) == bool(_declared_delimiter(lines))
    delimiters = layout.delimiter or _DELIMITERS + " " * _is_spaced(lines, range(_end_of_comments(lines, 0)), layout)
    lines = lines[_end_of_comments(lines, 0) :]
    records = [each for delimiter in delimiters for each in _records(lines, 0, delimiter)]
    if any(_names_found(record, layout) for record in records):
        return False
    return len(lines) < _MOST_TITLE_ROWS and not any(each.has_number for each in records)


def _declared_delimiter(lines: list[str]) -> str | None:
    declared = re.fullmatch(r'"?sep=([ -~\t])"?\s*', lines[0], re.IGNORECASE) if lines else None
    return declared[1] if declared else None


def find_header(head: list[bytes], layout: Layout, usual_delimiter: str, file: str) -> Header:
    """The shape of a file that begins with these lines."""
    lines = [line.decode(errors="replace") for line in head]
    delimiter, skipped = layout.delimiter, max(0, (layout.header or 0) - 1)
    if declared := _declared_delimiter(lines):
        delimiter, skipped = delimiter or declared, max(skipped, 1)
    comments = range(skipped, skipped if layout.header else _end_of_comments(lines, skipped))
    candidates = delimiter or usual_delimiter + _DELIMITERS.replace(usual_delimiter, "")
    if delimiter is None and _is_spaced(lines, comments, layout):
        candidates += " "
    readings = {each: _below_comments(lines, comments, each, layout) for each in candidates}
    if not readings[candidates[0]]:
        where = f" from line {layout.header} on" if layout.header else ""
        raise DataError(f"the file is empty{where}; a table needs at least a header", Location(file))

    found = {each: _header_row(records, layout, each == candidates[0]) for each, records in readings.items() if records}
    delimiter = max(found, key=lambda each: _fitness(readings[each][found[each] :], layout))
    above, (header, *rows) = readings[delimiter][: found[delimiter]], readings[delimiter][found[delimiter] :]
    place = Location(file, header.first_line)
    if above:
        _warn(place, f"this is read as the header, and what is above it is left out; header({place.line}) confirms it")
    elif layout.header is None and header.has_number and not _names_found(header, layout):
        _warn(place, "this is read as the header, although it holds numbers; header(1) or header(none) settles it")

    written = lines[header.first_line - 1].rstrip("\r\n").split(delimiter)
    padded = delimiter == " " or (len(written) > 1 and all(cell.startswith(" ") for cell in written[1:]))
    decimals = _decimals(rows, delimiter)
    decimal = next(iter(marks)) if len(marks := set(decimals.values())) == 1 else None
    if layout.header == 0:
        return Header(delimiter, [""] * len(header.cells), header.first_line - 1, padded, decimals, decimal)
    found_header = Header(delimiter, header.cells, max(header.last_line, comments.stop), padded, decimals, decimal)
    found_header = found_header._replace(has_comments=bool(comments))
    if _has_row_names(header, rows, lines, delimiter):
        are_numbers = all(row.cells[0].isdigit() for row in rows)
        return found_header._replace(names=["", *header.cells], row_numbers=are_numbers)
    if not has_own_names(written):
        return found_header
    degrees = (row.cells[written.index("degree") :][:1] for row in rows[:_MOST_TITLE_ROWS])
    is_own = delimiter in ",\t" and all(re.fullmatch("[0-9]+[.e].+|", "".join(degree)) for degree in degrees)
    return found_header._replace(is_own=True, decimals={}, decimal="point") if is_own else found_header


def _end_of_comments(lines: list[str], start: int) -> int:
    end = start
    for number, line in enumerate(lines[start:], start + 1):
        if not (line.startswith("#") or line.isspace()):
            break
        end = number if line.startswith("#") else end
    return end


def _is_spaced(lines: list[str], comments: range, layout: Layout) -> bool:
    """Whether spaces may be the delimiter: after R's quoted names, NumPy's commented ones, or between numbers."""
    if any(
        re.fullmatch(r'(?:"[^"]*" )+"[^"]*"\s*|#[^,;\t|]*', each) for each in lines[comments.start : comments.stop + 1]
    ):
        return True
    top = lines[comments.stop : comments.stop + 2]
    records = [] if any(mark in line for line in top for mark in _DELIMITERS) else _records(top, 0, " ")
    if len(records) < 2 or not 1 < len(records[0].cells) == len(records[1].cells):
        return False
    return all(map(is_number, records[1].cells)) or (records[1].has_number and _names_found(records[0], layout) > 0)


def _below_comments(lines: list[str], comments: range, delimiter: str, layout: Layout) -> list[_Record]:
    """The records below the comments. A comment comes first if it is the header, as NumPy writes it."""
    records = _records(lines, comments.stop, delimiter)
    if layout.header is not None:
        return records
    commented = [each for at in comments for each in _records(lines[at : at + 1], 0, delimiter, lines_before=at)]
    if delimiter == " ":
        commented = [each._replace(cells=each.cells[each.cells[0] == "#" :]) for each in commented]
    declared = [each._replace(cells=each.cells[1:]) for each in commented if _FIELDS.fullmatch("".join(each.cells[:1]))]
    if declared or not records:
        return [*(declared or commented)[-1:], *records]
    fitting = [each for each in commented if len(each.cells) == len(records[0].cells) and not each.has_number]
    best = max(reversed(fitting), key=lambda each: _names_found(each, layout), default=None)
    if best is None or _names_found(records[0], layout) > _names_found(best, layout):
        return records
    is_prose = lines[best.first_line - 1].startswith("# ") or best.last_line < comments.stop
    is_header = _names_found(best, layout) > _names_found(records[0], layout) or records[0].has_number or not is_prose
    return [best, *records] if is_header else records


def _has_row_names(header: _Record, rows: list[_Record], lines: list[str], delimiter: str) -> bool:
    """R's `write.table` names no column for them. Without its quotes, a spare comma could be a decimal mark."""
    names = [row.cells[0] for row in rows]
    if {len(row.cells) for row in rows} != {len(header.cells) + 1} or len(set(names)) < len(names):
        return False
    is_quoted = all(lines[each.first_line - 1].startswith('"') for each in (header, *rows))
    is_counted = delimiter != "," and len(rows) > 1 and names == [str(n + 1) for n in range(len(rows))]
    return (is_quoted or is_counted) and any(row.cells[-1] for row in rows)


def _decimals(rows: list[_Record], delimiter: str) -> dict[int, str]:
    """Only a column that is all numbers shows a mark. Among commas, "1,2" is as likely to be a list."""
    found = {}
    for position, cells in enumerate(zip_longest(*(row.cells for row in rows), fillvalue="")):
        mark = evident_decimal(cells)
        is_numeric = mark and all(is_number(cell) or not cell or stands_for_no_number(cell) for cell in cells)
        if mark and is_numeric and (mark, delimiter) != ("comma", ","):
            found[position] = mark
    return found


def _records(lines: list[str], skipped: int, delimiter: str, lines_before: int = 0) -> list[_Record]:
    """The records that are not blank."""
    records, line = [], lines_before + skipped
    reader = csv.reader(lines[skipped:], delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):  # The reader proper will report it.
        for cells in reader:
            cells = cells[:-1] if delimiter == " " and cells[-1:] == [""] else cells
            record = _Record(line + 1, lines_before + skipped + reader.line_num, [cell.strip() for cell in cells])
            line = record.last_line
            if record.filled:
                records.append(record)
    return records


def _names_found(record: _Record, layout: Layout) -> int:
    """How many of the names that the layout asks for, or of those with a meaning, a record has."""
    wanted = [*(layout.arguments or ()), *(name for names in layout.special.values() for name in names)]
    keys = {name_key(name) for name in wanted if isinstance(name, str)} or {"time", "start", "end", "degree"}
    return len(keys.intersection(map(name_key, record.cells)))


def _header_row(records: list[_Record], layout: Layout, usual_delimiter: bool) -> int:
    """Which record is the header. Any but the first needs evidence, as all above it would be lost."""
    if layout.header is not None:
        return 0
    top = records[:_MOST_TITLE_ROWS]
    width = Counter(len(record.cells) for record in reversed(records)).most_common(1)[0][0]
    most = max(record.filled for record in records if len(record.cells) == width)
    if len(top[0].cells) == width:
        below = top[1] if len(top) > 1 else top[0]
        names_groups = top[0].filled < most and _names_found(below, layout) > _names_found(top[0], layout)
        if names_groups and not below.has_number:
            return 1
        if _names_found(top[0], layout) or top[0].filled >= max(min(2, width), most - 1):
            return 0
    for row, record in enumerate(top):
        if len(record.cells) != width or record.has_number or record.filled < min(2, width):
            continue
        after_gap = row > 0 and record.first_line > top[row - 1].last_line + 1
        after_titles = all(each.filled == 1 for each in top[:row])
        after_device = row == 1 and top[0].has_number and len(top[0].cells) != width  # As loggers describe themselves.
        before_data = usual_delimiter or any(each.has_number for each in records[row + 1 : row + 3])
        if _names_found(record, layout) or after_gap or after_device or (after_titles and before_data):
            return row
    return 0


def _fitness(records: list[_Record], layout: Layout) -> tuple[int, bool, int]:
    """How well a delimiter explains a table: by the names that it brings out, then by rows as wide as the header."""
    width = len(records[0].cells)
    return _names_found(records[0], layout), width > 1, sum(len(record.cells) == width for record in records)


def _warn(place: Location, problem: str) -> None:
    warnings.warn(f"{place}: {problem}", LimetteWarning, stacklevel=2)
