import pytest

from limette import Engine

RULE, GOAL = "t(Y, Z) :- double(2, Y), row(Z).", "t(Y, Z)"
PROGRAMS = {
    "prolog": (RULE, GOAL),
    "fasill": (RULE, GOAL),
    "logpro": (RULE, GOAL),
    "lilfes": (f"t <- [pred]. double <- [pred]. row <- [pred]. {RULE}", GOAL),
    "listprolog": (
        '[[[n,t],[[v,y],[v,z]],":-",[[[n,double],[2,[v,y]]],[[n,row],[[v,z]]]]]].',
        "[[n,t],[[v,y],[v,z]]]",
    ),
}


@pytest.mark.parametrize("program_first", [True, False])
@pytest.mark.parametrize("dialect", PROGRAMS)
def test_each_dialect_calls_functions_and_tables(dialect, program_first):
    (program, goal), engine = PROGRAMS[dialect], Engine()
    if program_first:
        engine.load_text(program, dialect=dialect)
    engine.predicate(lambda number: 2 * number, name="double")
    engine.add_facts("row", [(7,)])
    if not program_first:
        engine.load_text(program, dialect=dialect)
    assert [list(answer.bindings.values()) for answer in engine.query(goal)] == [[4, 7]]
