"""Random programs whose stored predicates are calls of tables, with gaps, held rows and ticks of several lengths.

The facts that a call stands for are worked out row by row. So any random program can be put on top of tables.
"""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import inf
from typing import NamedTuple

from hypothesis import strategies as st

from reference.formulas import Atom, Transparent, node
from reference.recursion import recursive_problems
from reference.rules import CONSTANTS, Capped, During, Head, Model
from reference.signals import Interval
from reference.strategies import STORED, Scope, aggregate, atom, problems

COLUMNS = ("x", "y", "z")
STORED_CALL = re.compile(r"\b([pqer])\b(?:\(([\w, ]+)\))?")


class Row(NamedTuple):
    minute: int
    """Since instant 0. An instant is an hour."""
    cells: dict
    degree: float

    def given(self):
        return {"time": datetime(1970, 1, 1) + timedelta(minutes=self.minute), **self.cells, "degree": self.degree}


@dataclass(frozen=True)
class Table:
    name: str
    rows: list[Row]
    hours: int
    """The length of its own tick."""
    keys: list[str] | None
    """None unless its rows are held."""
    length: int | None

    def __str__(self):
        options = [f"tick({self.hours}h)"]
        if self.keys is not None:
            length = "" if self.length is None else f", {self.length}{'h' * (self.length % 2)}"
            options.append(f"hold([{', '.join(self.keys)}]{length})")
        return f"?- input({self.name}(x, y), [{', '.join(options)}]).\n"

    def start(self, row):
        return row.minute // (60 * self.hours) * self.hours

    def instants(self, place):
        row = self.rows[place]
        start = self.start(row)
        if self.keys is None:
            return Interval(start, start + self.hours - 1)
        ends = [
            self.start(other) - 1
            for at, other in enumerate(self.rows)
            if (other.minute, at) > (row.minute, place) and all(other.cells[key] == row.cells[key] for key in self.keys)
        ]
        return Interval(start, min([start + (self.length or inf) - 1, *ends]))


class Call(NamedTuple):
    """What a stored predicate stands for. Its arguments are the first of these columns, and any other has to be `a`."""

    table: Table
    columns: list[str]
    is_named: bool

    def spelt(self, args):
        args = [*args, *["a"] * (len(self.columns) - len(args))]
        named = [f"{column}: {arg}" for column, arg in zip(self.columns, args, strict=True)]
        return f"{self.table.name}({', '.join(named if self.is_named else args)})"

    def facts(self, predicate):
        for place, row in enumerate(self.table.rows):
            values = tuple(row.cells[column] for column in self.columns)
            has_cells = all(row.cells[column] for column in (*self.columns, *(self.table.keys or ())))
            if has_cells and set(values[predicate.arity :]) <= {"a"}:
                head = Head(Atom(predicate.name, values[: predicate.arity]))
                yield Capped(row.degree, During(self.table.instants(place), head))


@node
class Spelt(Transparent):
    """A goal whose `word` is all its text."""

    def __str__(self):
        return self.word


class TableModel(Model):
    tables = frozenset(predicate.name for predicate in STORED)

    def __init__(self, sources, calls, rules, split):
        facts = [fact for predicate in STORED for fact in calls[predicate.name].facts(predicate)]
        # A model needs a fact, and the gaps may have left none.
        super().__init__([During(Interval(0, 0), Head(Atom("unused"))), *facts], rules)
        self.sources, self.calls = sources, calls
        self.text = "".join(["?- set(tick, 1h).\n", *map(str, sources), *(self.spelt(f"{rule}.\n") for rule in rules)])
        files = [(table.name, rows) for table in sources for rows in (table.rows[:split], table.rows[split:])]
        self.inputs = [(name, [row.given() for row in rows]) for name, rows in files if rows]

    def __repr__(self):
        return f"{super().__repr__()} with {self.inputs}"

    def spelt(self, text):
        return STORED_CALL.sub(lambda call: self.calls[call[1]].spelt(call[2].split(", ") if call[2] else []), text)


def table(scope, name, is_in_order):
    """The rows of a stream come in the order of their ticks, but in any order within one."""
    hours, keys = scope.pick([1, 1, 2, 3]), scope.pick([["x"], None, [], ["x"], ["z"], ["x", "y"], None])
    rows = [
        Row(
            60 * scope.pick([0, 1, 1, 2, 3, 4, 7, -1, -3]) + scope.pick([0, 0, 20, 59]),
            {column: scope.pick([*CONSTANTS, *CONSTANTS, None]) for column in COLUMNS},
            scope.pick([1, 1, 1, 0.5, 0.25, 0]),
        )
        for _ in range(scope.pick([6, 3, 9]))
    ]
    if is_in_order:
        rows.sort(key=lambda row: row.minute // (60 * hours))
    return Table(name, rows, hours, keys, scope.pick([None, None, 1, 2, 3, 4]))


def call(scope, sources, predicate):
    if scope.pick([False, False, False, True]):
        return Call(scope.pick(sources), ["x", "y"], is_named=False)
    columns = scope.draw(st.permutations(COLUMNS))[: max(1, predicate.arity + scope.pick([0, 0, 1]))]
    return Call(scope.pick(sources), columns, is_named=True)


def on_tables(draw, program, goals, is_in_order):
    """The program's rules and these goals, with tables in place of its facts."""
    scope = Scope(draw, depth=0)
    sources = [table(scope, name, is_in_order) for name in ("log", "state")]
    calls = {predicate.name: call(scope, sources, predicate) for predicate in STORED}
    rules = [rule for name, some in program.rules.items() if name not in calls for rule in some]
    model = TableModel(sources, calls, rules, split=scope.pick([0, 2]))
    return model, [Spelt(model.spelt(str(goal)), goal) for goal in goals]


@st.composite
def table_problems(draw, is_in_order=False):
    (program, goals), scope = draw(problems()), Scope(draw, depth=0)
    return on_tables(draw, program, [atom(scope), aggregate(scope), aggregate(scope), *goals], is_in_order)


@st.composite
def recursive_table_problems(draw, is_in_order=False):
    program, has_negation, goals = draw(recursive_problems())
    model, goals = on_tables(draw, program, goals, is_in_order)
    return model, has_negation, goals
