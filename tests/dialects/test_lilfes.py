"""What transcripts cannot show of LiLFeS: files, places, Python values, and calls between languages."""

import warnings
from io import StringIO
from pathlib import Path

import pytest

from limette import Engine, Halt, LimetteError
from limette.results.formats import lines
from limette.strings import String

ROOT = Path(__file__).parents[2]
ZOO = r"""
pet <- [bot] + [AGE\integer].
flier <- [pet].  swimmer <- [pet].  duck <- [flier, swimmer].
red <- [bot].  green <- [bot].
colour <- [pred].  flies <- [pred].  swims <- [pred].  age <- [pred].  pair <- [pred].  swap <- [pred].
colour(red).  colour(green).
flies(flier & AGE\3).
swims(swimmer).
age(AGE\Age, Age).
swap(pair(A, B), pair(B, A)).
"""


def loaded(text, **options):
    engine = Engine(**options)
    engine.load_text(text, dialect="lilfes")
    return engine


def text_of(result):
    return "".join(lines(result, "text"))


def write(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.lil").write_text(text, encoding="utf-8")


def test_answers_hold_python_values():
    (answer,) = loaded(ZOO).query(r'X = duck & AGE\3, L = [1, 2.5, "a", red, [X]], C = [C]')
    assert answer["L"][:4] == [1, 2.5, String("a"), "red"]
    assert (answer["X"].type, answer["X"].features, answer["L"][4][0]["AGE"]) == ("duck", {"AGE": 3}, 3)
    assert (repr(answer["X"]), repr(answer["C"][0])) == (r"(duck & AGE\3)", "($1 & [$1])")


def test_a_parameter_is_a_type_if_there_is_one_and_else_a_string():
    engine = loaded(ZOO)
    assert [answer["X"] for answer in engine.query("swims(X)", X="flier")] == ["duck"]
    assert [answer["X"] for answer in engine.query("is_string(X)", X="p(1). halt")] == [String("p(1). halt")]


def test_a_timeline_holds_always():
    assert text_of(loaded(ZOO).timeline("colour(C)")) == "-i:+i ! answer(red).\n-i:+i ! answer(green).\n"


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("lilfes::colour(C)", "C = red\nC = green\n"),
        ("lilfes::colour(green)", "yes\n"),
        ("C <> red, lilfes::colour(C)", "C = green\n"),
        ("lilfes::swap(pair(red, [1|T]), P)", "P = pair([1|T], red), typed(T, list)\n"),
        ("lilfes::(flies(X), swims(X))", "typed(X, duck), feature(X, 'AGE', 3)\n"),
        ("lilfes::flies(_X), lilfes::age(_X, A), B is A + 1", "A = 3, B = 4\n"),
        ("typed(_X, swimmer), feature(_X, 'AGE', 4), lilfes::flies(_X)", "no\n"),
        ("5 ! (seen(C), lilfes::colour(C))", "C = red  (degree 0.5)\n"),
    ],
)
def test_limette_calls_lilfes(goal, expected):
    engine = loaded(ZOO)
    engine.load_text("0.5 | 1:9 ! seen(red). 1:9 ! seen(blue).")
    assert text_of(engine.query(goal)) == expected


def test_a_table_stands_in_for_clauses():
    engine = loaded("red <- [bot].  price <- [pred].")
    engine.add_facts("price", [("red", 3), ("blue", 4)])
    assert [answer.bindings for answer in engine.query("price(C, P)")] == [
        {"C": "red", "P": 3},
        {"C": String("blue"), "P": 4},
    ]
    assert [answer["P"] for answer in engine.query("price(red, P)")] == [3]
    assert [answer["P"] for answer in engine.query('price("blue", P)')] == [4]


def test_mistakes_are_reported_together_with_their_places():
    program = r"""a <- [bot] + [F\integer].  b <- [bot].  c <- [a, b].  p <- [pred].
  d <- [a, b].
p(a & F\"x").
p(1) :- p(G\1).
p(2) :- X is 5-2.
?- p(1, 2).
"""
    with pytest.raises(LimetteError) as raised:
        loaded(program)
    errors = [raised.value, *raised.value.others]
    assert [error.location[1:3] for error in errors] == [(2, 3), (3, 7), (4, 11), (5, 15), (6, 4)]


def test_interfaces_pass_on_their_imports_and_implementations_do_not(tmp_path):
    write(
        tmp_path,
        open=':- module("open").  shown <- [bot].  :- printAVM("once").',
        closed=':- module("closed").  :- ensure_loaded("open").  hidden <- [bot].',
        middle=':- module("middle").  :- ensure_loaded("open"). :- module_implementation. :- ensure_loaded("closed").',
        main=':- ensure_loaded("middle").',
    )
    engine = Engine(output=(output := StringIO()))
    engine.load(tmp_path / "main.lil")
    assert output.getvalue() == '"once"\n'
    assert text_of(engine.query("X = shown, Y = closed:hidden")) == "X: shown\nY: closed:hidden\nyes\n"


def test_modules_are_found_along_lilfes_path_and_may_load_each_other(tmp_path, monkeypatch):
    write(tmp_path, one=':- module("one").  a <- [bot].  :- ensure_loaded("two").')
    write(tmp_path, two=':- module("two").  :- ensure_loaded("one").  b <- [bot] + [F\\a].')
    monkeypatch.setenv("LILFES_PATH", str(tmp_path))
    assert [answer["V"] for answer in loaded(':- ensure_loaded("one").').query("b = F\\V")] == ["a"]


def test_an_imported_file_must_be_a_module(tmp_path):
    write(tmp_path, plain="a <- [bot].", main=':- ensure_loaded("plain").')
    with pytest.raises(LimetteError, match=r"plain\.lil:1:1: a module must open with"):
        Engine().load(tmp_path / "main.lil")


def test_files_are_written_and_read(tmp_path):
    engine = loaded("")
    path = String(str(tmp_path / "notes.txt"))
    for mode, line in ("w", "één"), ("a", "two"):
        goal = f'open_file_stream(P, "{mode}", _S), writeln_string(_S, "{line}"), close(_S), \\+ write_string(_S, "x")'
        assert len(list(engine.query(goal, P=path))) == 1
    goal = 'open_file_stream(P, "r", _S), readln_string(_S, A), read_string(_S, 9, B), eof_stream(_S), close(_S)'
    assert [(answer["A"], answer["B"]) for answer in engine.query(goal, P=path)] == [(String("één"), String("two\n"))]
    assert not list(engine.query('open_file_stream(P, "r", _)', P=String(str(tmp_path / "missing"))))


def test_a_safe_engine_loads_only_the_bundled_modules(tmp_path, monkeypatch):
    write(tmp_path, mine=':- module("mine").')
    monkeypatch.chdir(tmp_path)
    engine = loaded(':- ensure_loaded("lillib/lists").', safe=True)
    with pytest.raises(LimetteError, match="a safe engine reads no files"):
        engine.load_text(':- ensure_loaded("mine").', dialect="lilfes")
    with pytest.raises(LimetteError, match="safe"):
        list(engine.query('open_file_stream("new.txt", "w", _)'))


def test_depth_and_length_need_no_recursion():
    engine = loaded(r"""
    :- ensure_loaded("lillib/lists").
    box <- [bot] + [IN\].  nest <- [pred].
    nest(0, 0) :- !.
    nest(N, IN\X) :- M is N - 1, nest(M, X).
    """)
    deep = "nest(1500, _A), nest(1500, _B), equivalent(_A, _B), _A = _B, printtostr(_A, _S), strlen(_S, N)"
    assert [answer["N"] for answer in engine.query(deep)] == [1500 * len(r"(user:box & user:IN\)") + 1]
    long = "make_num_list(0, 5000, _L), reverse(_L, _R), copy(_R, C), C = _R"
    assert [answer["C"] for answer in engine.query(long)] == [list(reversed(range(5000)))]


def test_a_packed_node_needs_the_same_types(tmp_path):
    def engine_with(features):
        engine = Engine()
        engine.load_text(f"?- feature_type(pet, [], {features}).")
        return engine

    file, reading = (
        str(tmp_path / "node"),
        "see(F), readp(_X), seen, feature(_X, self, _Y), _X == _Y, feature(_Y, age, A)",
    )
    list(engine_with("[age, self]").query("feature(X, age, 3), feature(X, self, X), tell(F), writep(X), told", F=file))
    assert [answer["A"] for answer in engine_with("[age, self]").query(reading, F=file)] == [3]
    with pytest.raises(LimetteError, match="does not fit the feature types"):
        list(engine_with("[age, name, self]").query(reading, F=file))


def test_halt_gives_its_status():
    with pytest.raises(Halt) as raised:
        loaded(":- halt(3).")
    assert raised.value.status == 3


def test_the_example_joins_types_under_time_and_degrees():
    engine = Engine()
    engine.load(ROOT / "examples" / "sightings.lim")
    assert text_of(engine.timeline("sighting(A)")).splitlines() == [
        "0.8 | 3:9 ! (sighting(A) :- typed(A, waterfowl), feature(A, call, honk), feature(A, wingspan, 1.6)).",
        "0.5 | 22:24 ! (sighting(A) :- typed(A, bat), feature(A, call, click), feature(A, wingspan, 0.3)).",
    ]
    assert text_of(engine.timeline("goose_stays")) == "0.8 | 7:9 ! goose_stays.\n"


@pytest.mark.xdist_group("ray")
def test_structures_survive_being_stolen_on_ray(ray_engine):
    program = r"""
    :- ensure_loaded("lillib/lists").
    box <- [bot] + [IN\, OUT\, SELF\].  twin <- [box] ./ constr\ (IN\X & OUT\X).
    a <- [bot].  b <- [bot].  ab <- [a, b].
    spin <- [pred].  work <- [pred].
    spin(0) :- !.
    spin(N) :- M is N - 1, spin(M).
    work(X & IN\a & SELF\X, N) :- make_num_list(0, 40, Ns), member(N, Ns), spin(300000), X = twin & OUT\b.
    """
    ray_engine.load_text(program, dialect="lilfes")
    with warnings.catch_warnings(action="error"):
        found = [(repr(answer["X"]), answer["N"]) for answer in ray_engine.query("work(X, N)")]
    assert found == [(r"($1 & twin & IN\($2 & ab) & OUT\$2 & SELF\$1)", n) for n in range(40)]
    assert sum(worker.elements_given for worker in ray_engine.statistics.workers) > 0
