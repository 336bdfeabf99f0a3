"""DatalogMTL against its definition, and with files."""

import os
from io import StringIO
from random import Random

import pytest

from limette import Engine, LimetteError
from limette.results.formats import lines
from reference import dense

pytestmark = pytest.mark.filterwarnings("ignore:no rule or fact")


def shown(timeline, format="text"):
    return "".join(lines(timeline, format))


@pytest.mark.parametrize("seed", range(int(os.environ.get("LIMETTE_EXAMPLES", "50"))))
def test_random_programs_agree_with_the_definition(seed):
    random = Random(seed)
    (rules, facts), unit = dense.random_program(random), random.choice((1, 1, 0.5))
    model, engine, text = dense.Model(rules, facts), Engine(timeout=20), dense.program_text(rules, facts, unit)
    engine.load_text(text, dialect="datalogmtl")
    for _ in range(4):
        atom, span = dense.Atom("P", (random.choice(dense.CONSTANTS),)), dense.random_span(random, 9)
        fact = f"{dense.text_of(atom, unit)}@{span.text(unit)}"
        assert bool(list(engine.query(fact))) == all((atom, t) in model.true for t in span.eighths(4)), text + fact
    for name, arity in dense.ARITIES.items():
        timeline = engine.timeline(dense.text_of(dense.Atom(name, ("X", "Y")[:arity]), unit))
        assert (shown(timeline), timeline.incomplete) == ("".join(model.lines(name, arity, unit)), None), text


@pytest.fixture
def loaded(write):
    def load(**files):
        engine = Engine(output=StringIO())
        for name, text in files.items():
            engine.load(write(name.replace("_", "."), text), dialect="datalogmtl")
        return engine

    return load


def test_facts_come_as_lines_or_tables_or_json(loaded):
    engine = loaded(
        p_txt="Both(X):-A(X),B(X,Y),C(X)\r\n",
        A_csv="who,start,end\na,0,9.5\n",
        d_json='{"B": [{"a,b": {"left_value": 1.0, "right_value": 20, "left_open": true, "right_open": false}}]}',
        d_txt="\nC( a ) @ [0, inf)\r\n",
    )
    assert shown(engine.timeline("Both(X)")) == "Both(a)@(1,9.5]\n"


def test_a_period_and_the_other_formats_are_in_the_programs_own_time(loaded):
    timeline = loaded(p_dmtl="A(a)@(0.5,7]\nA(b)@(3,4]\n").timeline("A(X)", during=(0, 3))
    assert shown(timeline) == "A(a)@(0.5,3]\n"
    assert shown(timeline, "csv") == 'X,interval,start,end,degree\na,"(0.5,3]",0,3,1.0\n'


def test_endlessly_many_points_are_incomplete_unless_the_time_is_bounded(loaded):
    engine = loaded(p_dmtl="Boxplus[1,1]P:-P\nP@0\n")
    assert "--during" in engine.timeline("P").incomplete
    assert shown(engine.timeline("P", during=(5, 6))) == "P@[5,5]\nP@[6,6]\n"


EVEN = "P:-Diamondminus[2,2]P\nP:-Diamondplus[2,2]P\nP@0\n"
WEEKLY = "W:-Diamondminus[7,7]W\nW@[0,1)\n"


@pytest.mark.parametrize(
    ("program", "entailed", "others"),
    [
        (EVEN, ["P@-1000000000000", "P@10"], ["P@11", "P@1000000000001", "P@[0,inf)", "P@(-inf,inf)"]),
        (EVEN + "Q:-Diamondminus[0,2)P\n", ["Q@(-inf,inf)", "Q@[5,900000000000]"], []),
        (EVEN + "Bottom:-P,Diamondminus[1,1]P\n", ["P@8"], ["P@9"]),
        (WEEKLY + "D:-W\nD:-Diamondminus[3,3]D,Diamondminus[3,3]W\n", ["D@700000000003.5"], ["D@700000000006"]),
        (WEEKLY + "S:-W\nS:-Diamondplus[0,1]S\n", ["S@(-inf,inf)"], ["W@[700000000000,inf)"]),
        (WEEKLY + "A:-W\nA:-Diamondplus[14,14]A\n", ["A@-700000000000"], ["A@-700000000001"]),
        (WEEKLY + "H:-W\nH:-Diamondminus[0,1]H\n", ["H@[0,inf)"], ["H@[-1,inf)"]),
    ],
)
def test_entailment_is_decided_far_out_in_a_periodic_model(program, entailed, others):
    engine = Engine(timeout=20)
    engine.load_text(program, dialect="datalogmtl")
    verdicts = [shown(engine.query(fact)) for fact in entailed + others]
    assert verdicts == ["yes\n"] * len(entailed) + ["no\n"] * len(others)


def test_all_lines_that_do_not_parse_are_reported_and_nothing_is_loaded(write):
    engine = Engine()
    with pytest.raises(LimetteError) as raised:
        engine.load(write("p.dmtl", "A(a)@1\nB(X) :- A(X) C(X)\n\nA(a)@[2,1]\n"))
    places = [(error.location.line, error.location.column) for error in (raised.value, *raised.value.others)]
    assert places == [(2, 14), (4, 6)]
    assert not list(engine.query("A(a)@1"))


@pytest.mark.parametrize(
    "files", [{"A_csv": "a,b,c\nx,1\n"}, {"A_csv": "a,b\nx,1\n"}, {"d_json": "[1]"}, {"d_json": "{"}]
)
def test_tables_with_mistakes_are_errors(loaded, files):
    with pytest.raises(LimetteError, match=r"expected|not JSON"):
        loaded(**files)


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("3", "[3,3]"),
        ("[+2]", "[2,2]"),
        ("(-1.50,0.025]", "(-1.5,0.025]"),
        ("[1.,100.000)", "[1,100)"),
        ("[-inf,-7]", "(-inf,-7]"),
        ("(10.01,+inf]", "(10.01,inf)"),
        *((time, None) for time in ("(2)", "[1,2", "1,2", "[1,,2]", "[.5,1]", "[1.2.3]", "inf", "[2,1.5]", "[]", "-")),
    ],
)
@pytest.mark.parametrize("atom", ["A(é,-4)", "É", "a/b(c)"])
def test_times_are_read_alike_in_plain_and_in_other_facts(loaded, atom, time, expected):
    if expected is None:
        with pytest.raises(LimetteError, match=r"p.dmtl:1:\d+: "):
            loaded(p_dmtl=f"{atom}@{time}")
    else:
        goal = atom.replace("é", "X")
        assert shown(loaded(p_dmtl=f"{atom}@{time}").timeline(goal)) == f"{atom}@{expected}\n"


def test_a_fact_that_seems_to_have_a_variable_warns(loaded, recwarn):
    engine = loaded(p_dmtl="Due(X) :- Diamondminus[7,7]Due(X)\nDue(Rent)@0")
    assert list(engine.query("Due(Rent)@7"))
    assert not recwarn
    with pytest.warns(UserWarning, match="X is a constant here"):
        assert not list(engine.query("Due(X)@7"))
