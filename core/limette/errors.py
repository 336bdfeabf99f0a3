"""Every error that Limette reports to its user."""

from __future__ import annotations

from typing import NamedTuple

from limette.terms import Term


class Location(NamedTuple):
    """A place in a file. Lines and columns count from 1; `excerpt` is the text of the line."""

    file: str
    line: int | None = None
    column: int | None = None
    excerpt: str | None = None

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)


class LimetteError(Exception):
    """The root of Limette's errors. Its text names the place and the cause, with a caret where there is a column."""

    def __init__(self, message: str, location: Location | None = None) -> None:
        super().__init__(message, location)
        self.message = message
        self.location = location
        self.others: list[LimetteError] = []
        """Further, independent mistakes that were found in the same text."""

    def __str__(self) -> str:
        return "\n".join([self._describe(), *map(str, self.others)])

    def _describe(self) -> str:
        place = self.location
        if place is None:
            return self.message
        text = f"{place}: {self.message}"
        if place.excerpt is None or place.column is None:
            return text
        indent = "".join(char if char == "\t" else " " for char in place.excerpt[: place.column - 1])
        return f"{text}\n    {place.excerpt}\n    {indent}^"


class ParseError(LimetteError):
    """Text that is not a term."""


class ProgramError(LimetteError):
    """A term that is not a rule, a goal or a command."""


class DataError(LimetteError):
    """A file, table or packed term that cannot be read or written."""


class UsageError(LimetteError):
    """An option, setting or argument that is refused."""


class GoalError(LimetteError):
    """An exception that a goal raised and no `catch/3` caught. `term` is the thrown term."""

    def __init__(self, message: str, location: Location | None = None, term: Term = "error") -> None:
        super().__init__(message, location)
        self.term = term


class ClusterError(LimetteError):
    """The workers cannot be started or reached."""


class Halt(LimetteError):
    """The program called `quit`."""

    def __init__(self, status: int = 0) -> None:
        super().__init__("the program has quit")
        self.status = status


class LimetteWarning(UserWarning):
    """Something that is allowed but probably not meant, such as rows left out for their empty cells."""
