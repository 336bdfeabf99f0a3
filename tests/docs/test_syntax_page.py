"""The tables of docs/syntax.md say what the reader and the printer do."""

import re
from pathlib import Path

import pytest

from limette.syntax import read_term, show
from limette.syntax.notation import OPERATORS
from limette.syntax.operators import OperatorTable

PAGE = (Path(__file__).parents[2] / "docs" / "syntax.md").read_text(encoding="utf-8")


def rows(first_heading):
    """The rows of the tables whose first column has this heading, without the code marks around each cell."""
    tables = re.findall(rf"^\| {first_heading} \|.*\n.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)
    assert tables
    return [
        [re.sub(r"^(`` |`)(.*?)( ``|`)$", r"\2", cell).replace("\\|", "|") for cell in line[2:-2].split(" | ")]
        for line in "".join(tables).splitlines()
    ]


@pytest.mark.parametrize(("text", "term"), rows("Text"))
def test_what_a_text_reads_as(text, term):
    assert show(read_term(text).term, mode="functors") == term


@pytest.mark.parametrize(("mode", "text"), rows("Mode"))
def test_what_a_mode_prints(mode, text):
    assert show(read_term("p([a]), not q").term, mode=mode) == text


def test_the_precedence_table():
    plain = [row for row in rows("Priority") if "`, `" not in row[-1]]
    documented = OperatorTable(*((int(priority), kind, names.replace("`", "")) for priority, kind, names in plain))

    def priorities(operators):
        return {name: operator[1:] for name, operator in operators.items() if " " not in name}

    assert priorities(documented.prefix) == priorities(OPERATORS.prefix)
    assert priorities(documented.infix) == priorities(OPERATORS.infix)
