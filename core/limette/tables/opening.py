"""Opening a file as a sheet. Its first bytes say what it is, and its name only where they leave that open."""

from __future__ import annotations

import codecs
import re
from dataclasses import replace
from typing import TYPE_CHECKING

from limette.base.memory_watch import require_room
from limette.base.textfiles import InMemory, binary_kind, open_bytes, read_bytes
from limette.errors import DataError, Location
from limette.tables.layout import Layout
from limette.tables.sheet import Sheet, chosen_part, refuse_options
from limette.tables.sources import by_numbers, folder_values, named_format
from limette.tables.textsource import TextSource

if TYPE_CHECKING:
    from zipfile import ZipFile

_HEAD_BYTES = 4096
_MARKS = {
    b"PAR1": "parquet",
    b"ARROW1": "arrow",
    b"FEA1": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_READABLE = "Limette reads CSV, JSON, Parquet, Arrow, workbooks and GPX"


def open_file(path: str, layout: Layout) -> Sheet:
    with open_bytes(path) as stream:
        head = stream.read(_HEAD_BYTES)
    named, kind = named_format(path), binary_kind(head)
    marked = next((format for mark, format in _MARKS.items() if kind and head.startswith(mark)), None)
    match marked or (named if named in ("parquet", "arrow") and not kind else None):
        case "parquet" | "arrow" as format:
            from limette.tables.columnar import open_arrow, open_parquet

            refuse_options(layout, path, "encoding", "delimiter", "header", "sheet")
            return open_parquet(path) if format == "parquet" else open_arrow(path)
        case "workbook":
            return _open_workbook(path, layout)
        case "zip":
            return _open_zip(path, layout)
    if kind is not None and not (layout.encoding and kind == "binary data"):
        raise DataError(f"this is {kind}, not a table; {_READABLE}", Location(path))
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!(?i:utf))([-\w]+)""", head)
    return _open_text(TextSource(path, layout.encoding or (declared and declared[1].decode())), named, layout)


def open_files(files: list[tuple[str, dict[str, str | None]]], origin: str, layout: Layout) -> Sheet:
    from limette.tables.folders import FolderSheet
    from limette.tables.picking import may_match

    wanted = [each for each in files if may_match(each[1], layout)] or files[:1]
    return FolderSheet(origin, [(open_file(file, layout), values) for file, values in wanted])


def _open_text(source: TextSource, named: str | None, layout: Layout) -> Sheet:
    with source.open() as stream:
        start = stream.read(_HEAD_BYTES).removeprefix(codecs.BOM_UTF8).lstrip()
    if start.startswith(b"<") and (named == "gpx" or re.search(rb"<(\w+:)?gpx[\s>]", start)):
        from limette.tables.gpx import open_gpx

        return open_gpx(source, layout)
    if re.match(rb"(?i)<(\?xml|!doctype|html|table)\b", start):
        raise DataError(f"this is XML or HTML, not a table; {_READABLE}", Location(source.path))
    if start.startswith(b"version https://git-lfs"):
        raise DataError("this only points to a file in Git LFS; `git lfs pull` brings it", Location(source.path))
    is_json = re.match(rb'\{\s*["}]|\[\s*[{\[]', start) or (named == "json" and re.search(rb"(?m)\A\Z|^[{\[]", start))
    if is_json or named == "jsonl":
        from limette.tables.json_tables import open_json, open_json_lines

        is_lines = named == "jsonl" and not start.startswith(b"[")
        return open_json_lines(source, layout) if is_lines else open_json(source, layout)
    from limette.tables.delimited import DelimitedSheet

    refuse_options(layout, source.path, "sheet")
    return DelimitedSheet(source, layout, "\t" if named == "tsv" else ",")


def _open_workbook(path: str, layout: Layout) -> Sheet:
    from limette.tables.workbooks import open_workbook

    return open_workbook(path, layout)


def _open_zip(path: str, layout: Layout) -> Sheet:
    """A workbook, or an archive, whose tables are read like those of a folder unless `sheet` picks one."""
    import io
    import lzma
    import zipfile
    import zlib

    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            if _WORKBOOK_PARTS.intersection(archive.namelist()):
                require_room(sum(member.file_size for member in archive.infolist()))
                return _open_workbook(path, layout)
            files = _unpacked(archive, path, layout)
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError) as error:
        problem = f"this is a zip file or a workbook, but damaged, cut short or locked ({error})"
        raise DataError(problem, Location(path)) from None
    is_workbook = named_format(files[0]) == "workbook"
    sheets = [open_file(file, layout if is_workbook else replace(layout, sheet=None)) for file in files]
    if any(set(sheet.names) != set(sheets[0].names) for sheet in sheets):
        listed = ", ".join(file[len(path) + 1 :] for file in files)
        raise DataError(f"the archive has different tables ({listed}); sheet(Name) picks one", Location(path))
    from limette.tables.folders import FolderSheet

    members = [(sheet, folder_values(file[len(path) :])) for sheet, file in zip(sheets, files, strict=True)]
    return FolderSheet(path, members) if len(members) > 1 or members[0][1] else sheets[0]


def _unpacked(archive: ZipFile, path: str, layout: Layout) -> list[InMemory]:
    names = sorted((name for name in archive.namelist() if not re.search(r"(^|/)[._]|/$", name)), key=by_numbers)
    names = [name for name in names if archive.getinfo(name).file_size] or names
    tables = [name for name in names if named_format(name) not in (None, "zip")]
    tables = tables or [name for name in names if named_format(name) is None]
    if not tables:
        raise DataError("there is no table in this archive", Location(path))
    if layout.sheet is not None and list(map(named_format, tables)) != ["workbook"]:
        tables = [chosen_part([name for name in names if named_format(name) != "zip"], layout.sheet, path)]
    require_room(sum(archive.getinfo(name).file_size for name in tables))
    return [InMemory(f"{path}/{name}", archive.read(name)) for name in tables]
