"""What a file holds: lines of rules and facts, or one of MeTeoR's two other forms of facts.

Facts can be many, so each distinct atom and each distinct interval is read only once.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePath

from limette.dialects.datalogmtl.formulas import BOTTOM, TOP, Atom, Implication, spans_of
from limette.dialects.datalogmtl.reader import LineReader, constant, without_blanks
from limette.dialects.datalogmtl.spans import Span
from limette.errors import DataError, Location, ParseError
from limette.syntax import Source

_PLAIN_ATOM = re.compile(r"(\w[\w:]*)\(([^(),]+(?:,[^(),]+)*)\)")
_MAX_ERRORS = 20


@dataclass
class Text:
    source: Source
    rules: list[tuple[Implication, int]] = field(default_factory=list)
    """Each with its offset."""
    facts: dict[Atom, list[str]] = field(default_factory=dict)
    spans: dict[str, Span] = field(default_factory=dict)
    """What the times of the facts mean."""

    @property
    def places(self) -> int:
        """How many decimal places its bounds need."""
        in_rules = (span for rule, _ in self.rules for span in spans_of(rule.body))
        in_facts = (span for text, span in self.spans.items() if "." in text)
        return max((span.places for span in (*in_rules, *in_facts)), default=0)


def read_text(source: Source) -> Text:
    """All mistakes in lines are raised together."""
    text, extension = Text(source), PurePath(source.name.removesuffix(".gz")).suffix.lower()
    if extension in (".csv", ".json"):
        for atom, time, location in _rows(source) if extension == ".csv" else _entries(source):
            try:
                text.spans[time] = text.spans.get(time) or Span.read(time)
            except ValueError as mistake:
                raise DataError(str(mistake), location) from None
            text.facts.setdefault(atom, []).append(time)
    elif not _take_lines(text):
        raise _mistakes(source)
    return text


def is_rule(line: str) -> bool:
    """Whether a line is meant as a rule rather than as a fact."""
    return "@" not in line or ":-" in without_blanks(line).rpartition("@")[0]


def _take_lines(text: Text) -> bool:
    """False if any line is wrong."""
    times, lines = defaultdict[str, list[str]](list), text.source.text.replace(" ", "").replace("\t", "").split("\n")
    try:
        for line in lines:
            atom, is_timed, time = line.rpartition("@")
            if is_timed and ":-" not in atom:
                times[atom].append(time.rstrip())
        if sum(map(len, times.values())) < len(lines) - lines.count(""):
            for start, line in _lines(text.source):
                if is_rule(line):
                    text.rules.append((LineReader(text.source, start, line).rule(), start))
        for atom, known in times.items():
            text.facts.setdefault(_ground_atom(text.source, atom), []).extend(known)
        text.spans = {time: Span.read(time) for time in set().union(*times.values())}
    except (ParseError, ValueError):
        return False
    return True


def _ground_atom(source: Source, spelling: str) -> Atom:
    if (plain := _PLAIN_ATOM.fullmatch(spelling)) and plain[1] not in (TOP, BOTTOM):
        return Atom(plain[1], tuple(map(constant, plain[2].split(","))))
    return LineReader(source, 0, f"{spelling}@0").fact()[0]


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


def _rows(source: Source) -> Iterator[tuple[Atom, str, Location]]:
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
            yield Atom(name, tuple(map(constant, row[:-2]))), without_blanks(f"[{row[-2]},{row[-1]}]"), location
    except csv.Error as mistake:
        raise DataError(str(mistake), Location(source.name, rows.line_num)) from None


def _entries(source: Source) -> Iterator[tuple[Atom, str, Location]]:
    """For each predicate a list of objects, which have an interval under the arguments."""
    import json

    location = Location(source.name)
    try:
        for name, entries in json.loads(source.text, parse_float=str).items():
            for arguments, ends in (item for entry in entries for item in entry.items()):
                time = f"{'[('[ends['left_open']]}{ends['left_value']},{ends['right_value']}{'])'[ends['right_open']]}"
                yield Atom(name, tuple(map(constant, arguments.split(",")))), time, location
    except json.JSONDecodeError as mistake:
        raise DataError(f"this is not JSON: {mistake.msg}", source.locate(mistake.pos)) from None
    except (AttributeError, LookupError, TypeError, RecursionError):
        expected = '{"Name": [{"a,b": {"left_value": 1, "right_value": 2, "left_open": false, "right_open": true}}]}'
        raise DataError(f"expected facts in the form {expected}", location) from None
