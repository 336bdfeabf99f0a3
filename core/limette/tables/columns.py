"""What the cells of an argument or degree column mean. In every result, null is a missing value."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import pyarrow as pa

from limette.base.intervals import TOLERANCE
from limette.errors import DataError
from limette.tables import arrow, numerals
from limette.tables.cell_terms import among_floats, gathered, term_of
from limette.tables.facts import WordAmongNumbers
from limette.tables.layout import Layout
from limette.tables.own_output import json_term, marked_term, shows_marks, unmarked
from limette.tables.settled import Settled
from limette.tables.sheet import Cells, Coded, Request, Sheet
from limette.terms import Term


class ColumnReader:
    """Interprets one column, and reports its cells by their place."""

    def __init__(self, sheet: Sheet, layout: Layout, request: Request, settled: Settled) -> None:
        self.sheet = sheet
        self.layout = layout
        self.position, self.role = request.position, request.role
        self.settled = settled
        self.habits = settled.habits(self.position)
        self.joined_with: list[int] = []
        """The further columns of a time that is made of several."""
        self._marked_numbers = [n for text in layout.na if (n := numerals.parse_number(text, "point")) is not None]

    @property
    def title(self) -> str:
        return " and ".join(map(self.sheet.title, [self.position, *self.joined_with]))

    @property
    def _had_numbers(self) -> bool:
        return self.habits.kind in ("integers", "floats")

    def error(self, row: int, value: object, problem: str) -> DataError:
        return self.sheet.error(row, self._about(value, problem))

    def warn(self, row: int, value: object, problem: str) -> None:
        self.sheet.warn(self._about(value, problem), row)

    def is_missing(self, value: object) -> bool:
        if isinstance(value, str):
            return not (text := value.strip()) or text in self.layout.na
        if isinstance(value, int | float):
            return value != value or value in self._marked_numbers
        return value is None

    def without_missing(self, numbers: arrow.Array) -> arrow.Array:
        """The numbers, with nulls for NaN and for those that the layout names as missing."""
        floats = numbers.type == pa.float64()
        if floats and math.isnan(arrow.call("sum", numbers).as_py() or 0):
            numbers = arrow.null_where(arrow.call("is_nan", numbers), numbers)
        for marker in self._marked_numbers:
            if abs(marker) < arrow.EXACT_FLOATS and (floats or marker == int(marker)):
                numbers = arrow.null_where(arrow.call("equal", numbers, (float if floats else int)(marker)), numbers)
        return numbers

    def without_markers(self, cells: arrow.Array) -> arrow.Array:
        """Any array, with nulls for the cells that are missing."""
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            return self.without_missing(cells)
        if pa.types.is_temporal(cells.type):
            return cells
        return arrow.null_where(arrow.is_in(arrow.call("utf8_trim_whitespace", cells), self.layout.na), cells)

    def arguments(self, cells: Cells) -> Cells:
        """Numbers, or codes of distinct terms."""
        is_plain = self.role in ("value", "like text") and self.layout.na == Layout.na and self.layout.spaces != "trim"
        is_as_written = self.sheet.is_own and is_plain
        if not isinstance(cells, Coded):
            if self.role != "text" and not pa.types.is_timestamp(cells.type):
                if is_as_written:
                    return self.without_missing(cells)
                if cells.type == pa.float64() and not self.sheet.typed and self.habits.decimal is None:
                    shown = self.layout.decimal or self.sheet.decimal_of(self.position)
                    self.habits.decimal, self.habits.is_decimal_guessed = shown or "point", shown is None
                return self._like_earlier(self.without_missing(cells))
            cells = Coded.of(cells)
        if is_as_written and (terms := self._as_written(cells)):
            return gathered(cells, terms, as_one_type=False)
        if self.sheet.is_own and not self.sheet.typed:
            cells = Coded(cells.codes, list(map(unmarked, cells.values)))
        if self.role in ("number", "float"):
            return self._like_earlier(gathered(cells, self.numbers(cells)))
        if self.sheet.typed:
            return self._like_earlier(gathered(cells, self._typed_terms(cells), as_one_type=self.sheet.is_text))
        numbers = None if self.role == "text" else self._numbers_if_meant(cells)
        if numbers is None and self.role == "value":
            self._warn_of_capital_booleans(cells)
        return self._like_earlier(gathered(cells, self._atoms(cells, cells.values) if numbers is None else numbers))

    def _as_written(self, cells: Coded) -> list[Any] | None:
        """The terms of a result that Limette has written, in which each cell has its own type."""
        values = cells.values
        if self.sheet.typed:
            terms = (term if term == term else None for term in self._terms(cells))
            return [json_term(term) if self.sheet.is_text and type(term) is str else term for term in terms]
        if any(map(numerals.looks_like_code, values)):  # Limette would have quoted it.
            return None
        numbers, others = self._parse(values, "point")
        if others and self.sheet.delimiter and not any(shows_marks(values[code]) for code in others):
            spelled = [code for code, number in enumerate(numbers) if number is not None]
            if spelled and not _outnumber(cells, spelled, others):  # Older results have such atoms without quotes.
                problem = f"is read as a number among atoms; text({self.title}) makes it an atom too"
                self.warn(cells.first_row(spelled[0]), values[spelled[0]], problem)
        for code in others:
            numbers[code] = marked_term(values[code])
        return numbers

    def _like_earlier(self, cells: Cells) -> Cells:
        """A column that has had a fraction stays floats, as it would in one file."""
        habits = self.habits
        habits.awaits_number = habits.awaits_number and not _has_finite_number(cells)
        if isinstance(cells, Coded):
            if self.role == "float":
                return cells.look_up([max(-1e308, min(number, 1e308)) for number in cells.values], "d")
            if not self.sheet.typed and cells.values and isinstance(cells.values[0], int | float):  # Huge integers.
                return gathered(cells, self._with_one_kind_of_number(cells, cells.values))
            return cells
        if cells.null_count == len(cells):
            return cells
        if self.role == "float":
            return arrow.as_floats(cells)
        self._refuse_after_words()
        if cells.type == pa.int64() and habits.kind == "floats":
            if max(map(abs, arrow.extremes(cells))) < arrow.EXACT_FLOATS:
                return arrow.cast(cells, pa.float64())
            coded = Coded.of(cells)
            return gathered(coded, among_floats(coded.values))
        if cells.type == pa.float64() and habits.kind == "integers" and self.sheet.is_text:
            row = arrow.first(arrow.call("not_equal", cells, arrow.call("floor", cells))) or 0
            self._warn_of_floats(row, cells[row].as_py())
        habits.kind = "floats" if cells.type == pa.float64() else "integers"
        return cells

    def _with_one_kind_of_number(self, cells: Coded, terms: list[Any]) -> list[Any]:
        """Integers among floats become floats, whatever else the column holds."""
        floats = (code for code, term in enumerate(terms) if isinstance(term, float) and not self.is_missing(term))
        if (code := next(floats, None)) is not None:
            if self.habits.kind == "integers":
                self._warn_of_floats(cells.first_row(code), terms[code])
            self.habits.kind = "floats"
        elif not self._had_numbers and int in map(type, terms):
            self.habits.kind = "integers"
        return among_floats(terms) if self.habits.kind == "floats" else terms

    def _warn_of_floats(self, row: int, value: float) -> None:
        self.warn(row, value, f"makes it floats, though its earlier rows were integers; float({self.title}) settles it")

    def degrees(self, cells: Cells) -> arrow.Array:
        """Floats in [0, 1]."""
        if not isinstance(cells, Coded) and cells.type != pa.float64():
            cells = Coded.of(cells)
        if isinstance(cells, Coded):
            # Clipping keeps a huge integer from overflowing; it is out of range either way.
            cells = cells.look_up([n and max(-1e300, min(n, 1e300)) for n in self.numbers(cells)], "d")
        degrees = self.without_missing(cells)
        least, greatest = arrow.extremes(degrees)
        if least >= 0 and greatest <= 1:
            return degrees
        below = arrow.call("less", degrees, -TOLERANCE)
        row = arrow.first(arrow.call("or", below, arrow.call("greater", degrees, 1 + TOLERANCE)))
        if row is not None:
            raise self.error(row, degrees[row].as_py(), "is not a degree, which lies between 0 and 1")
        return arrow.call("if_else", arrow.call("greater", degrees, 1.0), 1.0, degrees)

    def _about(self, value: object, problem: str) -> str:
        shown = repr(value) if isinstance(value, str) else str(value)
        return f"{shown if len(shown) <= 60 else shown[:57] + '...'} in column {self.title} {problem}"

    def _atoms(self, cells: Coded, values: Sequence[Any]) -> list[Term | None]:
        """The values with their texts as atoms."""
        spaces = self.layout.spaces or ("trim" if self.sheet.padded else None)
        warn_of_spaces = spaces is None and not self.sheet.typed
        atoms: list[Term | None] = []
        for code, value in enumerate(values):
            if self.is_missing(value):
                value = None
            elif isinstance(value, str):
                if spaces == "trim":
                    value = value.strip()
                elif warn_of_spaces and value != value.strip():
                    warn_of_spaces = False
                    self.warn(cells.first_row(code), value, "keeps its spaces; spaces(trim) or spaces(keep) settles it")
                if self.sheet.is_text and not value.isascii():  # Programs are composed as well.
                    value = unicodedata.normalize("NFC", value)
            atoms.append(value)
        return atoms

    def _warn_of_capital_booleans(self, cells: Coded) -> None:
        """Spreadsheets turn true into TRUE when they save a file, and rules about `true` would then fail unseen."""
        if all(text.lower() in ("true", "false") for text in cells.values):
            for code, text in enumerate(cells.values):
                if not text.islower():
                    problem = f"is the atom '{text}', not {text.lower()}; text({self.title}) confirms it"
                    self.warn(cells.first_row(code), text, problem)
                    return

    def _terms(self, cells: Coded) -> list[Any]:
        terms: list[Any] = []
        for code, value in enumerate(cells.values):
            try:
                terms.append(value if type(value) is str or value is None else term_of(value))
            except (ValueError, RecursionError) as error:
                raise self.error(cells.first_row(code), value, f"is not a term: {error}") from None
        return terms

    def _typed_terms(self, cells: Coded) -> list[Term | None]:
        terms = self._terms(cells)
        if self.role == "text":
            terms = [str(term) if isinstance(term, int | float) and term == term else term for term in terms]
        elif self.sheet.is_text and self._is_among_numbers(terms):
            terms = [_among_numbers(term) if isinstance(term, str) else term for term in terms]
            terms = self._with_one_kind_of_number(cells, terms)
            self._warn_of_quoted(cells, (code for code, term in enumerate(terms) if _is_quoted_number(term)))
        elif self.sheet.is_text and terms and all(map(_is_quoted_number, terms)):
            self._warn_of_quoted(cells, [0])
        elif self.sheet.is_text and all(isinstance(term, str) for term in terms):
            self._warn_of_amounts(cells, [code for code, term in enumerate(terms) if not self.is_missing(term)])
        return self._atoms(cells, terms)

    def _warn_of_quoted(self, cells: Coded, codes: Iterable[int]) -> None:
        for code in islice((code for code in codes if not self.is_missing(cells.values[code])), 1):
            problem = f"is text, as it is in quotes; number({self.title}) or text({self.title}) settles it"
            self.warn(cells.first_row(code), cells.values[code], problem)

    def _is_among_numbers(self, terms: list[Any]) -> bool:
        """Whether the words of a typed column, such as `n/a` and `inf`, stand for numbers."""
        if self._had_numbers or any(isinstance(term, int | float) for term in terms):
            self._refuse_after_words()
            if not self._had_numbers and self.settled.is_stream:
                self.habits.kind = "floats" if float in map(type, terms) else "integers"
            return True
        words = {each for each in terms if isinstance(each, str) and not self.is_missing(each)}
        if self.settled.is_stream and (telling := {word for word in words if _among_numbers(word) != word}):
            is_gaps = telling == words and not any(map(_among_numbers, words)) and "none" not in map(str.lower, words)
            self._begin_with_words(is_gaps)
        return self.habits.kind == "gaps"

    def _begin_with_words(self, is_gaps: bool) -> None:
        if self.habits.kind is None:
            self.habits.kind, self.habits.awaits_number = "gaps" if is_gaps else "doubtful text", is_gaps

    def _refuse_after_words(self) -> None:
        if self.sheet.typed and self.settled.is_stream and self.habits.kind == "doubtful text":
            problem = f"column {self.title} now has numbers, though its earlier words were read as text"
            raise self.sheet.error(0, f"{problem}; number({self.title}) or text({self.title}) settles it")

    def numbers(self, cells: Coded) -> list[Any]:
        """The values of a column that must hold numbers."""
        cells = self._without_units(cells)
        numbers, others = self._parse(cells.values, self._decimal(cells))
        if others:
            code = others[0]
            raise self.error(cells.first_row(code), cells.values[code], f"is not a number{self._remedy(cells, code)}")
        if (code_in_doubt := self._comma_in_doubt(cells, numbers)) is not None:
            raise self.error(cells.first_row(code_in_doubt), cells.values[code_in_doubt], _WHICH_DECIMAL)
        self._settle_decimal(cells, numbers)
        return numbers

    def _without_units(self, cells: Coded) -> Coded:
        """Amounts as plain numerals. Those of one column have one unit."""
        values = list(cells.values)
        for code, value in enumerate(values):
            if isinstance(value, str) and not numerals.is_number(value) and not self.is_missing(value):
                values[code], unit = numerals.parse_amount(value) or (value, "")
                if unit and unit != (first := self.habits.unit or unit):
                    problem = f"is not in {first}, as earlier rows are; text({self.title}) keeps the units"
                    raise self.error(cells.first_row(code), value, problem)
                self.habits.unit = unit or self.habits.unit
        return Coded(cells.codes, values)

    def _numbers_if_meant(self, cells: Coded) -> list[Any] | None:
        """The numbers that a column of text spells, or None if it is to stay text, which loses nothing."""
        habits = self.habits
        if habits.kind == "text":
            if self.settled.is_stream:
                self._count_numbers_among_text(cells)
            return None
        numbers, others = self._parse(cells.values, self._decimal(cells))
        spelled = [code for code, number in enumerate(numbers) if number is not None and abs(number) != math.inf]
        doubt = self._doubt(cells, numbers, spelled, others) if spelled else None
        if self._had_numbers:
            if doubt and not others:
                raise self.error(cells.first_row(doubt[0]), cells.values[doubt[0]], f"{doubt[1]}{_AFTER_NUMBERS}")
        elif not spelled and not others:
            return self._without_evidence(cells, numbers)
        elif not spelled or doubt:
            if habits.kind == "gaps":
                problem = f"is text, though earlier words were taken for missing numbers; text({self.title}) settles it"
                code = doubt[0] if doubt else others[0]
                raise self.error(cells.first_row(code), cells.values[code], problem)
            if doubt and habits.kind is None:
                self.warn(cells.first_row(doubt[0]), cells.values[doubt[0]], f"{doubt[1]}. The column is read as text")
            elif habits.kind is None:
                self._warn_of_amounts(cells, others)
            habits.kind, habits.has_digits = "text" if others else "doubtful text", bool(spelled)
            if others and self.settled.is_stream:
                self._count_numbers_among_text(cells)
            return None
        elif habits.kind == "doubtful text":
            self._check_doubt(cells, numbers, spelled)
            return None
        if others:
            problem = f"is not a number, though most of the column is{self._remedy(cells, others[0])}"
            error = self.error(cells.first_row(others[0]), cells.values[others[0]], problem)
            raise WordAmongNumbers(error.message, error.location, self.sheet.names[self.position] or self.position + 1)
        self._settle_decimal(cells, numbers)
        return numbers

    def _count_numbers_among_text(self, cells: Coded) -> None:
        """A file with some gets a warning, and one with more numbers than words an error. So does a stream."""
        are_numbers = list(map(numerals.is_number, cells.values))
        if any(are_numbers) and not self.habits.has_digits:
            self.habits.has_digits, code = True, are_numbers.index(True)
            problem = f"is read as text, as earlier rows were; text({self.title}), or na for their words, settles it"
            self.warn(cells.first_row(code), cells.values[code], problem)
        are_gaps = (self.is_missing(value) or numerals.stands_for_no_number(value) for value in cells.values)
        weights = [0 if is_gap else 2 * is_number - 1 for is_gap, is_number in zip(are_gaps, are_numbers, strict=True)]
        self.habits.surplus += arrow.call("sum", cells.look_up(weights, "q")).as_py() or 0

    def _warn_of_amounts(self, cells: Coded, words: list[int]) -> None:
        amounts = (numerals.parse_amount(str(cells.values[code])) for code in words)
        if words and all(amount and amount.unit for amount in amounts):
            problem = f"is text, as it has a unit; number({self.title}) or text({self.title}) settles it"
            self.warn(cells.first_row(words[0]), cells.values[words[0]], problem)

    def _without_evidence(self, cells: Coded, numbers: list[Any]) -> list[Any] | None:
        """In a stream, words such as `n/a` are most likely to be followed by numbers."""
        words = {value.strip().lower() for value in cells.values if not self.is_missing(value)}
        if not words:
            return None
        self._begin_with_words(self.settled.is_stream and not any(numbers) and "none" not in words)
        return numbers if self.habits.kind == "gaps" else None

    def _check_doubt(self, cells: Coded, numbers: list[Any], spelled: list[int]) -> None:
        """Plain integers leave codes and unclear commas as they were. Anything else would have made them numbers."""
        telling = [code for code in spelled if isinstance(numbers[code], float) or not self.habits.has_digits]
        if telling:
            problem = (
                f"is a number, though the earlier rows were text; number({self.title}) or text({self.title}) settles it"
            )
            raise self.error(cells.first_row(telling[0]), cells.values[telling[0]], problem)

    def _doubt(self, cells: Coded, numbers: list[Any], spelled: list[int], others: list[int]) -> tuple[int, str] | None:
        """A value that speaks against reading the column as numbers, and what it says."""
        if self.habits.kind != "floats" and all(isinstance(numbers[code], int) for code in spelled):
            for code in spelled:
                if numerals.looks_like_code(cells.values[code]):
                    return code, f"may be a name or a number; text({self.title}) or number({self.title}) settles it"
        if others:
            if not _outnumber(cells, spelled, others):
                are_amounts = all(numerals.parse_amount(cells.values[code]) for code in others)
                options = f"number({self.title}) or " * are_amounts + f"text({self.title})"
                return others[0], f"is text, though other cells look like numbers; {options} settles it"
        elif (code_in_doubt := self._comma_in_doubt(cells, numbers)) is not None:
            return code_in_doubt, f"{_WHICH_DECIMAL}, as does text({self.title})"
        return None

    def _shown_decimal(self, cells: Coded) -> str | None:
        texts = (value for value in cells.values if isinstance(value, str))
        return self.layout.decimal or self.habits.shown_decimal or numerals.evident_decimal(texts)

    def _decimal(self, cells: Coded) -> str:
        """Other columns have a say only where this one has commas, or stands among semicolons, and never unseen."""
        if shown := self._shown_decimal(cells):
            return shown
        may_follow = self.sheet.delimiter == ";" or any("," in str(value) for value in cells.values)
        may_follow = may_follow and not any(numerals.is_address(str(value)) for value in cells.values)
        return (may_follow and self.sheet.decimal) or "point"

    def _settle_decimal(self, cells: Coded, numbers: list[Any]) -> None:
        pairs = enumerate(zip(cells.values, numbers, strict=True))
        marked = (code for code, (text, n) in pairs if n is not None and isinstance(text, str) and {*text} & {*".,"})
        if (code := next(marked, None)) is None:
            return
        decimal, text = self._decimal(cells), cells.values[code]
        is_guess = not self.sheet.typed and ("," in text or self.sheet.may_group_with_points)
        if self.habits.decimal not in (None, decimal):
            raise self.error(cells.first_row(code), text, f"{_WHICH_DECIMAL}. Earlier rows had a {self.habits.decimal}")
        self.habits.is_decimal_guessed, self.habits.decimal = not self._shown_decimal(cells), decimal
        if is_guess and self.habits.is_decimal_guessed:
            self.warn(cells.first_row(code), text, f"{_WHICH_DECIMAL}. It is read with a {decimal}")

    def _comma_in_doubt(self, cells: Coded, numbers: list[Any]) -> int | None:
        """The first number whose comma may mark decimals or thousands, or separate the items of a list."""
        if self.layout.decimal:
            return None
        commas = [code for code, value in enumerate(cells.values) if numbers[code] is not None and "," in str(value)]
        if not commas:
            return None
        decimal = self._shown_decimal(cells) or self.sheet.decimal
        listlike = decimal == "comma" and self.sheet.delimiter == "," and self.role in ("value", "like text")
        return commas[0] if decimal is None or listlike else None

    def _parse(self, values: list[Any], decimal: str) -> tuple[list[Any], list[int]]:
        """The number for each value or None, and the codes of the values that are neither numbers nor missing."""
        numbers: list[Any] = []
        others = []
        for code, value in enumerate(values):
            number: Any = None
            if isinstance(value, str):
                number = numerals.parse_number(value, decimal)
                if number is None:
                    number = numerals.parse_infinity(value)
            elif not isinstance(value, bool) and hasattr(value, "__float__"):
                number = term_of(value)
            if self.is_missing(value) or (number is not None and self.is_missing(number)):
                number = None
            elif number is None and not numerals.stands_for_no_number(str(value)):
                others.append(code)
            numbers.append(number)
        return numbers, others

    def _remedy(self, cells: Coded, code: int) -> str:
        if self.role in ("value", "like text") and numerals.parse_amount(str(cells.values[code])):
            return f"; number({self.title}) reads it as one, and text({self.title}) keeps it"
        marking = self.marking(str(cells.values[code]).strip())
        as_text = f", or text({self.title}) if the column holds names" if self.role in ("value", "like text") else ""
        return f"; mend it, or give input/2 the option {marking} if it means missing{as_text}"

    def marking(self, text: str) -> str:
        """The option that makes this text mean missing too."""
        from limette.syntax import quote_atom

        return f"na([{', '.join(map(quote_atom, (*self.layout.na, text[:60])))}])"


_WHICH_DECIMAL = "depends on the decimal mark; decimal(point) or decimal(comma) settles it"
_AFTER_NUMBERS = ". The earlier rows were read as numbers"


def _outnumber(cells: Coded, some: list[int], others: list[int]) -> bool:
    """Whether more rows have these codes than have the others."""
    counts = {pair["values"]: pair["counts"] for pair in arrow.call("value_counts", cells.codes).to_pylist()}
    return bool(sum(counts[code] for code in some) > sum(counts[code] for code in others))


def _has_finite_number(cells: Cells) -> bool:
    if isinstance(cells, Coded):
        return any(isinstance(value, int | float) and abs(value) < math.inf for value in cells.values)
    return arrow.first(arrow.call("is_finite", cells)) is not None


def _among_numbers(text: str) -> str | float | None:
    return None if numerals.stands_for_no_number(text) else numerals.parse_infinity(text) or text


def _is_quoted_number(value: object) -> bool:
    if not isinstance(value, str):
        return False
    return numerals.parse_number(value, "point") is not None and not numerals.looks_like_code(value)
