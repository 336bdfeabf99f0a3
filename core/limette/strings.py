"""Strings, for the languages in which `"a"` is not the atom `a`."""

from __future__ import annotations

from dataclasses import dataclass

from limette.terms import Opaque


@dataclass(frozen=True, order=True, slots=True)
class String(Opaque):
    """A constant that unifies only with a string of the same characters. `str` gives those, and `repr` its source."""

    text: str

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        from limette.syntax.literals import quote  # The printer is built on this module.

        return '"' + quote(self.text)[1:-1].replace("\\'", "'").replace('"', '\\"') + '"'
