"""What a file holds: lines of rules and facts, or one of MeTeoR's two other forms of facts."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import PurePath

from limette.dialects.datalogmtl.formulas import BOTTOM, TOP, Implication, spans_of
from limette.dialects.datalogmtl.reader import LineReader, without_blanks
from limette.errors import DataError, Location, ParseError
from limette.kernel.facts.dense_facts import DenseFacts
from limette.syntax import Source

_MAX_ERRORS = 20
_Fact = tuple[str, list[str], str, Location]
"""A predicate, the spellings of its arguments and of its time, and where that is written."""


@dataclass
class Text:
    source: Source
    rules: list[tuple[Implication, int]] = field(default_factory=list)
    """Each with its offset."""
    facts: DenseFacts = field(default_factory=DenseFacts)

    @property
    def places(self) -> int:
        """How many decimal places its bounds need."""
        return max([self.facts.places, *(span.places for rule, _ in self.rules for span in spans_of(rule.body))])


def read_text(source: Source) -> Text:
    """All mistakes in lines are raised together."""
    text, extension = Text(source), PurePath(source.name.removesuffix(".gz")).suffix.lower()
    if extension in (".csv", ".json"):
        for name, arguments, time, location in _rows(source) if extension == ".csv" else _entries(source):
            if not text.facts.add(name, arguments, time):
                raise DataError(f"expected an interval that is not empty, but found {time}", location)
    elif not _take_lines(text):
        raise _mistakes(source)
    return text


def is_rule(line: str) -> bool:
    """Whether a line is meant as a rule rather than as a fact."""
    return "@" not in line or ":-" in without_blanks(line).rpartition("@")[0]


def _take_lines(text: Text) -> bool:
    """False if any line is wrong."""
    source = text.source
    if others := text.facts.read(source.text.encode().translate(None, b" \t")):
        lines = source.text.split("\n")
        starts = list(accumulate((len(line) + 1 for line in lines), initial=0))
        try:
            for number in others:
                _take_line(text, starts[number], lines[number])
        except ParseError:
            return False
    return not any(arity and name in (TOP, BOTTOM) for name, arity in text.facts.predicates)


def _take_line(text: Text, start: int, line: str) -> None:
    reader = LineReader(text.source, start, line)
    if not is_rule(line):
        atom, _ = reader.fact()
        text.facts.add(atom.name, list(map(str, atom.args)), without_blanks(line).rpartition("@")[2])
    elif line.strip():
        text.rules.append((reader.rule(), start))


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    return ((line.start(), line[0]) for line in re.finditer(r"^.*\S.*$", source.text, re.MULTILINE))


def _mistakes(source: Source) -> ParseError:
    errors: list[ParseError] = []
    for start, line in _lines(source):
        reader = LineReader(source, start, line)
        try:
            reader.rule() if is_rule(line) else reader.fact()
        except ParseError as error:
            errors.append(error)
            if len(errors) == _MAX_ERRORS:
                break
    first = errors[0] if errors else ParseError("this is not DatalogMTL", source.locate(0))
    first.others = [*errors[1:]]
    return first


def _rows(source: Source) -> Iterator[_Fact]:
    """After a header, each row has the arguments, the start and the end. The file is named after the predicate."""
    import csv
    import io

    rows = csv.reader(io.StringIO(source.text, newline=""))
    name = PurePath(source.name).name.partition(".")[0]
    try:
        width = len(next(rows, ()))
        for row in filter(None, rows):
            location = Location(source.name, rows.line_num)
            if len(row) != width or width < 2:
                raise DataError(f"expected {max(width, 2)} cells: any arguments, a start and an end", location)
            yield name, row[:-2], without_blanks(f"[{row[-2]},{row[-1]}]"), location
    except csv.Error as mistake:
        raise DataError(str(mistake), Location(source.name, rows.line_num)) from None


def _entries(source: Source) -> Iterator[_Fact]:
    """For each predicate a list of objects, which have an interval under the arguments."""
    import json

    location = Location(source.name)
    try:
        for name, entries in json.loads(source.text, parse_float=str).items():
            for arguments, ends in (item for entry in entries for item in entry.items()):
                time = f"{'[('[ends['left_open']]}{ends['left_value']},{ends['right_value']}{'])'[ends['right_open']]}"
                yield name, arguments.split(","), time, location
    except json.JSONDecodeError as mistake:
        raise DataError(f"this is not JSON: {mistake.msg}", source.locate(mistake.pos)) from None
    except (AttributeError, LookupError, TypeError, RecursionError):
        expected = '{"Name": [{"a,b": {"left_value": 1, "right_value": 2, "left_open": false, "right_open": true}}]}'
        raise DataError(f"expected facts in the form {expected}", location) from None
