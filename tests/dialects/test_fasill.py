"""FASILL with files, from Python and from Limette, and where its errors are. The language is in `corpus/fasill`."""

import json
from pathlib import Path

import pytest

from limette import Engine, GoalError, LimetteError, UsageError
from limette.results.formats import lines

DRINKS = "warm(tea) <- 0.8.\nwarm(soup) <- 0.5.\nsweet(tea) <- 0.5.\nnice(X) <- warm(X) &prod sweet(X).\n"

DIAMOND = """
member(no). member(left). member(right). member(yes).
bot(no). top(yes).
leq(no, _). leq(X, X). leq(_, yes).
supremum(X, Y, Z) :- or_join(X, Y, Z).
and_meet(X, Y, Z) :- ( leq(X, Y) -> Z = X ; leq(Y, X) -> Z = Y ; Z = no ).
or_join(X, Y, Z) :- ( leq(X, Y) -> Z = Y ; leq(Y, X) -> Z = X ; Z = yes ).
agr_mirror(left, right). agr_mirror(right, left).
"""

INTERVALS = """
:- op(200, xfx, ^^).
member(Low^^High) :- number(Low), number(High), Low =< High.
bot(0^^0). top(1^^1).
leq(A^^B, C^^D) :- A =< C, B =< D.
and_prod(A^^B, C^^D, E^^F) :- E is A * C, F is B * D.
and_prod(_, _, 0^^0).
tnorm(prod).
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["in process", pytest.param("on Ray", marks=pytest.mark.xdist_group("ray"))])
def engine(request):
    return request.getfixturevalue("ray_engine") if request.param == "on Ray" else Engine()


def load(engine, program, **files):
    for option, text in files.items():
        Path(f"{option}.pl").write_text(text)
    Path("drinks.fpl").write_text(program)
    engine.load("drinks.fpl", **{option: f"{option}.pl" for option in files})
    return engine


def ask(engine, goal, **parameters):
    return [str(answer) for answer in engine.query(goal, **parameters)]


def test_a_lattice_of_atoms(engine):
    load(engine, "p(a) <- left. p(b) <- right. p(c).", lattice=DIAMOND, similarity="a ~ x = left. x ~ y = yes.")
    assert ask(engine, "p(a) & p(X)") == ["<left, {X/a}>", "<no, {X/b}>", "<left, {X/c}>"]
    assert ask(engine, "p(a) | @mirror(p(y))") == ["<yes, {}>"]
    assert ask(engine, "p(d) |join D & D = right") == ["<right, {D/right}>"]
    with pytest.raises(GoalError, match=r"evaluation_error\(undefined\),@mirror\(yes\)"):
        ask(engine, "@mirror(top)")


def test_a_lattice_of_compound_terms_gives_first_solutions(engine):
    load(engine, "about(X) <- Y is X * 2 & X^^Y.", lattice=INTERVALS)
    assert ask(engine, "about(0.25) & 0.5^^1") == ["<^^(0.125,0.5), {}>"]


def test_of_equal_numbers_a_lattice_gets_the_float():
    engine = load(
        Engine(), "", lattice="member(X) :- number(X). top(1.0). bot(0.0). and_min(X, Y, Z) :- Z is min(X, Y)."
    )
    assert ask(engine, "\\+((0 & 0.0))") == ["<1.0, {}>"]


def test_a_lattice_stays_apart_from_prolog_programs():
    engine = load(Engine(), "p <- left.", lattice=DIAMOND)
    engine.load_text("member(other). top(other).", "prolog")
    assert ask(engine, "p & top") == ["<left, {}>"]


def test_consulting_replaces_rules_and_similarities():
    engine = load(Engine(), DRINKS, similarity="tea ~ mate = 0.3.")
    Path("other.fpl").write_text("warm(cocoa) <- 0.9.\nhot(X) <- @very(warm(X)).")
    Path("other.sim").write_text("cocoa ~ mocha = 0.5. ~tnorm = prod.")
    assert ask(engine, "consult('other.fpl') & hot(X)") == ["<0.81, {X/cocoa}>"]
    assert ask(engine, "consult_sim('other.sim') & 0.5 & warm(mocha)") == ["<0.225, {}>"]
    assert ask(engine, "tea ~ mate") == ["<0.0, {}>"]
    assert ask(engine, "unfold('6')") == ["<1.0, {}>"]
    with pytest.raises(GoalError, match="unknown predicate nice/1"):
        ask(engine, "nice(X)")
    with pytest.raises(LimetteError, match=r"there is no file absent\.fpl"):
        ask(engine, "consult('absent.fpl')")
    assert ask(engine, "hot(X)") == ["<0.81, {X/cocoa}>"]


def test_the_lattice_command_takes_a_file():
    engine = load(Engine(), "")
    Path("diamond.pl").write_text(DIAMOND)
    assert ask(engine, ":lattice('diamond.pl'), left | right") == ["<yes, {}>"]


def test_limette_rules_call_it(engine):
    engine.load_text("2:3 ! order(tea). 5 ! order(soup). always (happy(X) :- order(X), drinks::nice(X)).")
    load(engine, f"{DRINKS} odd <- #s.", similarity="sweet/1 ~ sugary/1 = 0.25.")
    assert [(a["X"], a.start, a.end, a.degree) for a in engine.timeline("happy(X)")] == [("tea", 2, 3, 0.4)]
    assert [(a["X"], a.degree) for a in engine.query("drinks::(warm(X), sugary(X))")] == [("tea", 0.25)]
    assert [a["D"] for a in engine.query("drinks::truth_degree(nice(soup), D)")] == [0.0]
    with pytest.raises(GoalError, match="expected a degree from 0 to 1"):
        list(engine.query("drinks::odd"))


def test_answers_in_python_and_as_json():
    engine = load(Engine(), DRINKS)
    (answer,) = engine.query("nice(X) & _Y = 1", X="tea")
    assert (answer.bindings, answer.degree, answer.truth) == ({"X": "tea"}, 0.4, 0.4)
    assert ask(engine, "+sweet(X)", X="rum") == ["<0.0, {X/rum}>"]
    assert [json.loads(line) for line in lines(engine.query("nice(X) ; X = 1 & #s"), "jsonl")] == [
        {"bindings": {"X": "tea"}, "start": 0, "end": 0, "degree": 0.4},
        {"bindings": {"X": "soup"}, "start": 0, "end": 0, "degree": 0.0},
        {"bindings": {"X": 1}, "start": 0, "end": 0, "degree": 1.0, "constraints": ["truth_degree(&(1.0, '#s'))"]},
    ]


def test_tables_are_facts(engine):
    load(engine, "good(X) <- @aver(rated(X), 1.0).")
    engine.add_facts("rated", [{"hotel": "ritz", "degree": 0.5}, {"hotel": "sun", "degree": 1}])
    assert ask(engine, "good(X) ; good(moon)") == ["<0.75, {X/ritz}>", "<1.0, {X/sun}>", "<0.5, {X/X}>"]


def test_a_table_cannot_join_rules():
    engine = load(Engine(), DRINKS)
    engine.add_facts("warm", [("rum",)])
    with pytest.raises(LimetteError, match=r"drinks\.fpl:4:1: warm/1 has FASILL rules"):
        ask(engine, "nice(X)")


def test_python_predicates():
    engine = load(Engine(), "half(X, Y) <- @aver(twice(X, Y), 0.0).")

    @engine.predicate
    def twice(number):
        return 2 * number

    assert ask(engine, "half(2, Y) ; half(2, 5)") == ["<0.5, {Y/4}>", "<0.0, {Y/Y}>"]


def test_deep_recursion():
    engine = load(Engine(), "down(N) <- ( N = 0 -> 0.5 ; M is N - 1 & 1.0 &prod down(M) ).")
    assert ask(engine, "down(300000)") == ["<0.5, {}>"]


@pytest.mark.xdist_group("ray")
def test_workers_share_a_search(ray_engine):
    digits = "".join(f"digit({digit}) <- 0.{digit + 1}." for digit in range(9))
    load(ray_engine, f"{digits} sum(S) <- digit(A) & digit(B) & digit(C) & digit(D) & digit(E) & S is A+B+C+D+E.")
    assert ask(ray_engine, "sum(S) & +(S > 38)") == ["<0.8, {S/39}>"] * 5 + ["<0.9, {S/40}>"]
    assert all(worker.inferences for worker in ray_engine.statistics.workers)


def test_a_trace_goes_to_standard_error(capsys):
    engine = load(Engine(), f":- set_fasill_flag(trace, true).\n{DRINKS}")
    assert ask(engine, "nice(tea)") == ["<0.4, {}>"]
    assert [line.split() for line in capsys.readouterr().err.splitlines()] == [
        ["0", "nice(tea)"],
        ["1", "&prod(warm(tea),sweet(tea))"],
        ["2", "&prod(0.8,sweet(tea))"],
        ["3", "&prod(0.8,0.5)"],
        ["4", "0.4"],
    ]


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("p.\nq <- p &product p.", "2:8: unknown connective &product/2: the lattice unit has no and_product/3"),
        ("q <- once(@aver(0.1, 0.2, 0.3)).", "1:11: unknown connective @aver/3"),
        ("p.\nq <- findall(X, p |max p, L).", "2:19: `|max` binds too loosely"),
        ("p.\nq <- truth_degree(@most(p), D).", "2:19: unknown connective @most/1"),
        ("q <- guards((top ; bot) on D).", "1:6: a branch of guards must be"),
        ("q <- top & X is foo + 1.", "1:14: is/2: expected a number, found foo"),
        ("q <- top &\n  missing(1).", "2:3: unknown predicate missing/1"),
        ("q <- p #<s1 p.", "1:8: an implication has no label"),
        ('q <- p("a").', "1:8: FASILL has no strings"),
        ("q <- \\+ p.", "1:9: expected an operator"),
        ("q.\n0.5 <- q.", "2:1: a rule cannot conclude 0.5"),
        ("q.\n:- set_fasill_flag(lambda_unification, 2).", "2:1: lambda_unification is 2"),
        ("q <- top", "1:9: expected a full stop"),
    ],
)
def test_mistakes_in_a_program(program, message):
    with pytest.raises(LimetteError) as caught:
        ask(load(Engine(), program), "q")
    assert str(caught.value).startswith(f"drinks.fpl:{message}")


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("lattice", "member(0).\nbot(0).", "1: bad lattice: top/1 is not defined"),
        ("lattice", "bot(0). top(1).", "1: bad lattice: member/1 is not defined"),
        ("lattice", "member(0). bot(0).\ntop(1).", "2:1: bad lattice: top/1 gives 1, which member/1 rejects"),
        ("lattice", "member(0). bot(0).\ntop(_).", "2:1: bad lattice: top/1 gives no value"),
        ("lattice", "top(1). bot(0).\nmember(X) :- X > _.", "2:1: bad lattice: member/1 throws"),
        ("lattice", "top(1). bot(0).\nmember(X) :- member(X).", "2:1: bad lattice: member/1 does not end"),
        ("lattice", "member(_). top(1). bot(0).\ntnorm(min).", "2:1: bad lattice: tnorm/1 names an unknown connective"),
        ("lattice", "member(0).\ntop(1 .", "2:4: `(` is never closed"),
        ("similarity", "a ~ b = 0.5.\nb ~ c = high.", "2:1: high is not a degree of the lattice unit"),
        ("similarity", "a ~ b = 0.5.\n~tnorm = min.", "2:1: unknown connective &min/2"),
        ("similarity", "p/1 ~ q/2 = 0.5.", "1:1: only symbols with the same number of arguments"),
        ("similarity", "f(a) ~ b = 0.5.", "1:1: expected an atom or Name/Arity"),
        ("similarity", "a ~ b.", "1:1: expected `a ~ b = Degree`"),
    ],
)
def test_mistakes_in_a_lattice_or_a_relation(option, text, message):
    with pytest.raises(LimetteError) as caught:
        load(Engine(), "p.", **{option: text})
    assert str(caught.value).startswith(f"{option}.pl:{message}")


def test_an_option_is_a_path():
    with pytest.raises(UsageError, match="lattice must be the path of a file, not 3"):
        Engine().load_text("p.", "fasill", lattice=3)
