"""Numbers and quoted text, from source to value and back. Reading raises `ValueError` with a message for the user."""

from __future__ import annotations

import math
import re

SYMBOL_CHARACTERS = frozenset("+-*/\\^<>=~:.?@#&$")

# Python refuses to convert longer integers in one piece, at a threshold that can be set as low as 640 digits.
_SAFE_DIGITS = 600
_SAFE_BITS = 1900

_ESCAPED = {"a": "\a", "b": "\b", "e": "\x1b", "f": "\f", "n": "\n", "r": "\r", "s": " ", "t": "\t", "v": "\v"}
_ESCAPED |= {"\\": "\\", "'": "'", '"': '"', "`": "`", "\n": "", "\r\n": ""}
_ESCAPES = {_ESCAPED[letter]: f"\\{letter}" for letter in "abfnrtv"}
_ESCAPE = r"\\(?:x([0-9a-fA-F]+)\\?|u([0-9a-fA-F]{4})|U([0-9a-fA-F]{8})|([0-7]+)\\?|(\r\n|[\s\S]))"


def read_number(text: str) -> int | float:
    """The value of an unsigned number token."""
    if text.isdigit():
        return _read_integer(text)
    if text.startswith("0'"):
        return ord(_unescape(text[2:], "'"))
    if text.startswith(("0x", "0o", "0b")):
        return int(text, 0)
    value = float(text)
    if math.isinf(value):
        raise ValueError("this number is too large for a float")
    return value


def _read_integer(digits: str) -> int:
    if len(digits) <= _SAFE_DIGITS:
        return int(digits)
    half = len(digits) // 2
    scale: int = 10**half
    return _read_integer(digits[:-half]) * scale + _read_integer(digits[-half:])


def show_integer(value: int) -> str:
    """The decimal digits of an integer of any size."""
    if value.bit_length() <= _SAFE_BITS:
        return int.__repr__(value)
    import decimal  # Its multiplication is much faster than the integer division that would otherwise be needed.

    def convert(part: int) -> decimal.Decimal:
        if part.bit_length() <= _SAFE_BITS:
            return decimal.Decimal(part)
        half = part.bit_length() // 2
        return convert(part >> half) * decimal.Decimal(2) ** half + convert(part & ((1 << half) - 1))

    with decimal.localcontext(decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX)):
        return str(convert(value))


def read_quoted(text: str) -> str:
    """The characters that a token in single or double quotes stands for."""
    return _unescape(text[1:-1], text[0])


def _unescape(text: str, mark: str) -> str:
    if "\\" not in text:
        return text.replace(mark * 2, mark)
    return re.sub(f"{_ESCAPE}|{mark}{mark}", _escaped_character, text)


def _escaped_character(match: re.Match[str]) -> str:
    if match.lastindex is None:
        return match[0][0]
    *_, octal, letter = match.groups()
    if letter is not None:
        if letter not in _ESCAPED:
            raise ValueError(f"unknown escape `{match[0]}`; a backslash is written `\\\\`")
        return _ESCAPED[letter]
    code = int(match[match.lastindex], 8 if octal else 16)
    if code > 0x10FFFF:
        raise ValueError("an escape here is beyond the last Unicode character")
    return chr(code)


def quote(text: str, mark: str = "'") -> str:
    """The text between two marks, with escapes for all that is not printable."""
    text = text.replace("\\", "\\\\").replace(mark, f"\\{mark}")
    if not text.isprintable():
        text = "".join(char if char.isprintable() else _ESCAPES.get(char, f"\\x{ord(char):x}\\") for char in text)
    return f"{mark}{text}{mark}"


def starts_variable(character: str) -> bool:
    """Whether a word that starts with this character is a variable."""
    return character == "_" or character.isupper()


def is_word(text: str) -> bool:
    """Whether the text is letters, digits and underscores, and starts with no digit."""
    letters = text.replace("_", "a")
    return letters.isalnum() and letters[0].isalpha()


def is_bare_atom(text: str) -> bool:
    """Whether the text reads as one atom without quotes."""
    if is_word(text):
        return not starts_variable(text[0])
    if SYMBOL_CHARACTERS.issuperset(text):
        return text not in ("", ".") and "/*" not in text
    return text in ("!", ";", "{}")
