"""GPX: a row for each point, with its position, its elements and those of its extensions as columns."""

from __future__ import annotations

from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from xml.parsers import expat

from limette.base.memory_watch import require_room
from limette.errors import DataError, Location
from limette.tables.frames import columns_of_records
from limette.tables.layout import Layout
from limette.tables.sheet import Sheet, chosen_part, refuse_options
from limette.tables.text_cells import TextSheet
from limette.tables.textsource import TextSource, blocks

_POINTS = {"trkpt": "tracks", "rtept": "routes", "wpt": "waypoints"}
_PATHS = ("trk", "rte")


@dataclass
class _Points:
    records: list[dict[str, str]] = field(default_factory=list)
    lines: array[int] = field(default_factory=lambda: array("q"))


class _Reader:
    def __init__(self) -> None:
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = (texts := list[str]()).append
        self.points: dict[str, _Points] = defaultdict(_Points)
        self._texts = texts
        self._open: list[str] = []
        self._point: dict[str, str] | None = None
        self._paths, self._path = 0, ""

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(tag := tag.rpartition(":")[2])
        self._texts.clear()
        if tag in _PATHS:
            self._paths += 1
            self._path = str(self._paths)
        elif tag in _POINTS and self._point is None:
            self._point = {name: attributes.get(name, "").strip() for name in ("lat", "lon")}
            self.points[_POINTS[tag]].records.append(self._point)
            self.points[_POINTS[tag]].lines.append(self.parser.CurrentLineNumber)

    def _end(self, _: str) -> None:
        tag, text = self._open.pop(), "".join(self._texts).strip()
        self._texts.clear()
        if self._point is None:
            self._path = text if text and tag == "name" and self._open[-1:] in (["trk"], ["rte"]) else self._path
        elif tag in _POINTS:
            self._point |= {} if tag == "wpt" else {"track": self._path}
            self._point = None
        elif text:
            self._point.setdefault(tag, text)


def open_gpx(source: TextSource, layout: Layout) -> Sheet:
    """The points of its tracks, or else of its routes, or else its waypoints."""
    refuse_options(layout, source.path, "delimiter", "header", "decimal")
    source.settle_encoding()
    reader = _Reader()
    try:
        with source.open() as stream:
            for count, block in enumerate(blocks(stream, 1 << 20)):
                reader.parser.Parse(block if count else block.lstrip())
                require_room()
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        place = Location(source.path, error.lineno, error.offset + 1)
        raise DataError(f"this is not readable GPX ({expat.ErrorString(error.code)})", place) from None
    kinds = [kind for kind in _POINTS.values() if kind in reader.points]
    if not kinds:
        raise DataError("this GPX file has no points", Location(source.path))
    points = reader.points[kinds[0] if layout.sheet is None else chosen_part(kinds, layout.sheet, source.path)]
    names, columns = columns_of_records(points.records)
    sheet = TextSheet(source.path, names, [[cell or None for cell in column] for column in columns])
    sheet.markers, sheet.has_lines, sheet.row_number = layout.na, True, points.lines.__getitem__
    return sheet
