"""The resolver and the printer with a table that is not Limette's."""

import pytest

from limette.syntax import Source, reader
from limette.syntax.grammar import Grammar
from limette.syntax.operators import OperatorTable
from limette.syntax.printer import Printer
from limette.syntax.resolver import Resolver

TABLE = OperatorTable(
    (1000, "xfy", ","),
    (700, "xfx", "likes"),
    (500, "yfx", "+"),
    (300, "fy", "~"),
    (200, "yf", "! +"),
)


@pytest.fixture(scope="module")
def read():
    grammar = Grammar(reader.__file__, "limette.lark", guards={})
    return lambda text, table: grammar.parse(grammar.scan(text, 0), Resolver(Source("t", text), table))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a likes ~b+c, next", "','(likes(a, +(~(b), c)), next)"),
        ("3 ! !+1", "+(!(!(3)), 1)"),
        ("f(a+, b)", "f(+(a), b)"),
        ("(a+b) !", "!(+(a, b))"),
    ],
)
def test_another_table_reads_and_prints(read, text, expected):
    term = read(text, TABLE)
    assert Printer(TABLE, mode="functors").show(term) == expected
    assert Printer(TABLE).show(term) == text


def test_a_copy_changes_alone(read):
    table = TABLE.copy()
    table.define(0, "xfx", "likes")
    table.define(500, "xfy", "+")
    term = read("likes(a+b+c, d)", table)
    assert Printer(table).show(term) == "likes(a+b+c, d)"
    assert Printer(TABLE).show(term) == "a+(b+c) likes d"
