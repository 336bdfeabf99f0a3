"""Random programs, whole against partitioned either way, are equal or refused."""

from collections import Counter

import pytest
from hypothesis import given

from limette import Engine
from limette.errors import UsageError
from reference.checks import examples
from reference.recursion import recursive_problems
from reference.strategies import problems

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")

TABLES = {"p": "p(X)", "q": "q(X)", "e": "e(X, Y)"}


def with_tables(model):
    """The text without the ground facts of the tables, and those as rows."""
    lines = model.text.splitlines()
    facts = [line for line in lines if any(f"{name}(" in line for name in TABLES) and ":-" not in line]
    facts = [line for line in facts if line == line.lower() and "_" not in line]
    (engine := Engine()).load_text("\n".join([*facts, "?- set(defcheck, off)."]))
    tables = {
        name: [{"start": a.start, "end": a.end, "degree": a.degree, **a.bindings} for a in engine.timeline(goal)]
        for name, goal in TABLES.items()
    }
    rules = [line for line in lines if line not in facts]
    return "\n".join([*rules, "?- set(defcheck, off)."]), {name: rows for name, rows in tables.items() if rows}


def test_the_parts_give_the_whole_or_are_refused():
    accepted = Counter()

    @examples(0.05)
    @given(problems() | recursive_problems())
    def check(problem):
        text, tables = with_tables(problem[0])

        def timeline(goal, by):
            engine = Engine()
            engine.load_text(text)
            for name, rows in tables.items():
                engine.add_facts(name, rows)
            found = engine.timeline(str(goal), partition_by=by)
            return [(repr(a.bindings), a.start, a.end, round(a.degree, 9), repr(a.constraints)) for a in found]

        for goal in problem[-1]:
            expected = timeline(goal, None)
            for by in "X", "Y", "time":
                try:
                    assert timeline(goal, by) == expected, (str(goal), by)
                    accepted[by == "time"] += bool(expected)
                except UsageError as refusal:
                    assert "cannot partition by" in refusal.message

    check()
    assert min(accepted[True], accepted[False]) >= 2
