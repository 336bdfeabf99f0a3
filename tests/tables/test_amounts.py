"""Prices and percentages."""

import pytest

from limette import DataError


def column(*cells):
    return "v\n" + "".join(f'"{cell}"\n' for cell in cells)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["25%", "7.3 %", "-0.5%", "100%"], [0.25, 0.073, -0.005, 1.0]),
        (["$1,200.50", "-$3", "$-4", "($5.25)", "$(6)"], [1200.5, -3.0, -4.0, -5.25, -6.0]),
        (["1.200,50 €", "3\u00a0€", "1 000,5 €"], [1200.5, 3.0, 1000.5]),
        (["CHF 1'200", "CHF 7", "8"], [1200, 7, 8]),
        (["(7)", "7-", "1"], [-7, -7, 1]),
    ],
)
def test_amounts_are_numbers_if_the_option_says_so(read, cells, expected):
    assert read(column(*cells), "p, [number(v), delimiter(tab)]").exactly([(each,) for each in expected])


@pytest.mark.parametrize(("content", "file"), [(column("25%", "3%"), "p.csv"), ('{"v": "25%"}\n', "p.jsonl")])
def test_without_it_they_are_text_and_a_warning_names_it(read, content, file):
    facts = read(content, file=file)
    assert facts[0] == ("25%",)
    assert facts.warnings == [
        f"{file}:{1 + (file == 'p.csv')}: '25%' in column v is text, as it has a unit; number(v) or text(v) settles it"
    ]


@pytest.mark.parametrize(
    ("cells", "options", "problem"),
    [
        (["$1", "2 €"], "number(v)", r"p.csv:3: '2 €' in column v is not in \$"),
        (["$1,200"], "number(v)", "depends on the decimal mark"),
        (["-(3)"], "number(v)", "is not a number"),
        (["1", "2", "(3)"], "", r"number\(v\) reads it as one"),
    ],
)
def test_what_is_in_doubt_is_refused(read, cells, options, problem):
    with pytest.raises(DataError, match=problem):
        read(column(*cells), f"p, [{options}]")


def test_a_degree_may_be_a_percentage(read):
    assert read("v,degree\na,80%\n").exactly([("a", 0.8)])
