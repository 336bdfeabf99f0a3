"""The usual spellings of numbers, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple


def _numeral(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]{{1,4000}}|[1-9][0-9]{{0,2}}(?:[{thousands}'][0-9]{{3}}){{1,99}}"
    return re.compile(rf"([-+]?)(?=[{decimal}]?[0-9])({whole})?(?:[{decimal}]([0-9]*))?([eE][-+]?[0-9]+)?")


_NUMERALS = {"point": _numeral(".", ","), "comma": _numeral(",", ".")}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2019": "'", "\u00a0": "'", "\u202f": "'", "\u2009": "'"})
_FULL_WIDTH = re.compile("[\uff0b-\uff19]+")
_NO_NUMBER = {"na", "n/a", "nan", "null", "none", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
_INFINITIES = {sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in ("inf", "infinity")}
_CODE = re.compile(r"0[0-9]+|\+[0-9]{8,}")
_CURRENCY = (
    "[A-Z]{0,3}[$\u00a2-\u00a5\u20a0-\u20c0]|kr\\.?|z\u0142|K\u010d|Fr\\.|Ft"
    "|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR"
)
_AMOUNT = (
    rf"(?P<minus>[-\u2212]?)\+?(?P<before>{_CURRENCY})?\s?(?P<bracket>\()?(?P<within>{_CURRENCY})?"
    rf"(?P<digits>[-+\u2212]?[0-9.,](?:[0-9.,'\u2019\s]*[0-9])?)(?P<trailing>-)?\s?(?P<after>{_CURRENCY}|%)?(?(bracket)\))"
)


class Amount(NamedTuple):
    numeral: str
    unit: str
    """A currency, `%` or nothing."""


def parse_amount(text: str) -> Amount | None:
    """A number as a spreadsheet may show it: with a currency or a percent sign, or negative as accountants write it."""
    if not (match := re.fullmatch(_AMOUNT, text.strip())):
        return None
    units = [unit for unit in match.group("before", "within", "after") if unit]
    numeral = "-" * sum(map(bool, match.group("minus", "bracket", "trailing"))) + match["digits"].replace(" ", "'")
    if len(units) > 1 or not is_number(numeral):
        return None
    return Amount(f"{numeral}e-2" if units == ["%"] else numeral, "".join(units))


def parse_number(text: str, decimal: str) -> int | float | None:
    """The finite number that a text spells, given that the decimal mark is a `point` or a `comma`."""
    text = text.strip()
    if not text.isascii():
        text = _FULL_WIDTH.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text).translate(_TYPOGRAPHY)
    match = _NUMERALS[decimal].fullmatch(text)
    if not match:
        return None
    sign, whole, fraction, exponent = match.groups()
    if whole and not whole.isdigit():
        whole = re.sub("[^0-9]", "", whole)
    if fraction is None and exponent is None:
        return int(sign + whole)
    return float(f"{sign}{whole or 0}.{fraction or 0}{exponent or ''}")


def is_number(text: str) -> bool:
    """With either decimal mark."""
    return any(parse_number(text, mark) is not None for mark in _NUMERALS)


def parse_infinity(text: str) -> float | None:
    return _INFINITIES.get(text.strip().lower())


def stands_for_no_number(text: str) -> bool:
    """Whether this is what programs write among numbers where they have none."""
    return text.strip().lower() in _NO_NUMBER


def looks_like_code(text: str) -> bool:
    """Whether these digits would lose something as a number, as a postcode or a telephone number would."""
    return _CODE.fullmatch(text.strip()) is not None


def is_address(text: str) -> bool:
    """Whether it is an IPv4 address, some of which could be thousands set apart by points."""
    return text.count(".") == 3 and all(
        part.isdecimal() and len(part) <= 3 and int(part) < 256 for part in text.strip().split(".")
    )


def evident_decimal(texts: Iterable[str]) -> str | None:
    """The decimal mark, if some numbers can be read only with it and none only with the other."""
    marks = set()
    for text in texts:
        if ("." in text or "," in text) and not is_address(text):
            possible = [mark for mark in _NUMERALS if parse_number(text, mark) is not None]
            if len(possible) == 1:
                marks.add(possible[0])
    return marks.pop() if len(marks) == 1 else None
