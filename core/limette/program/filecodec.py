"""The constants that a packed term in a file may hold besides atoms and numbers. Files are not trusted."""

from __future__ import annotations

from typing import Any, ClassVar

from limette.errors import DataError
from limette.strings import String


class _FileCodec:
    hooks: ClassVar = {("$recheck", 1): (("differ", 4), ("outside", 3)), ("$node", 3): None}
    """Inequalities and feature structures. Any other attribute would let a file run a goal."""

    def dump(self, value: object) -> object:
        if isinstance(value, String):
            return ["string", str(value)]
        what = "compiled code" if isinstance(value, tuple) else f"the internal term {value!r}"
        raise DataError(f"{what} cannot be written to a file")

    def load(self, data: Any) -> object:
        match data:
            case ["string", str() as text]:
                return String(text)
        raise DataError("the packed term holds a constant that does not belong in a file")


FILE_CODEC = _FileCodec()
