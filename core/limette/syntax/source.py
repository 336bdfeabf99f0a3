"""A named text, and the lines and columns of its offsets."""

from __future__ import annotations

from limette.errors import Location

_BLOCK = 4096
_LONGEST_EXCERPT = 400


class Source:
    """The text of a file, a query or a string, under the name that errors give it."""

    __slots__ = ("_lines_before", "name", "text")

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        # Line breaks before each block of text, counted as far as anyone has asked.
        self._lines_before = [0]

    def locate(self, offset: int) -> Location:
        """The place of the character at `offset`. A place far into a very long line has no excerpt."""
        text, counts = self.text, self._lines_before
        offset = max(0, min(offset, len(text)))
        block = offset // _BLOCK
        for index in range(len(counts) - 1, block):
            counts.append(counts[index] + text.count("\n", index * _BLOCK, (index + 1) * _BLOCK))
        line = counts[block] + text.count("\n", block * _BLOCK, offset) + 1
        start = text.rfind("\n", 0, offset) + 1
        column = offset - start + 1
        if column > _LONGEST_EXCERPT:
            return Location(self.name, line, column)
        excerpt = text[start : start + _LONGEST_EXCERPT].partition("\n")[0].removesuffix("\r")
        return Location(self.name, line, column, excerpt)
