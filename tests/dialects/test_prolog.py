"""Prolog with files, with Limette, and at a size that a transcript cannot show."""

import gc
import tracemalloc
import warnings
from io import StringIO
from random import Random

import pytest

from limette import Engine, LimetteError
from limette.errors import Halt


@pytest.fixture
def prolog(tmp_path, monkeypatch):
    """Loads a text, asks a goal, and returns what has been written."""
    monkeypatch.chdir(tmp_path)

    def run(text, goal="true", **options):
        engine = Engine(output=(output := StringIO()), **options)
        engine.load_text(text, dialect="prolog")
        assert next(engine.query(goal), None) is not None
        return output.getvalue()

    return run


def values(engine, goal):
    return [tuple(answer.bindings.values()) for answer in engine.query(goal)]


def test_a_limette_rule_calls_prolog_at_every_instant(tmp_path):
    (tmp_path / "grades.pl").write_text("grade(T, hot) :- T > 30, !.\ngrade(_, mild).\n")
    engine = Engine()
    engine.load(tmp_path / "grades.pl")
    engine.load_text("1:2 ! temp(35). 3:4 ! temp(20). always (feel(G) :- temp(T), grades::grade(T, G)).")
    steps = [(answer["G"], answer.start, answer.end) for answer in engine.timeline("feel(G)")]
    assert steps == [("hot", 1, 2), ("mild", 3, 4)]


def test_limette_forgets_its_tables_when_prolog_asserts():
    engine = Engine()
    engine.load_text(":- module(graph, []).\n:- dynamic edge/2.\nedge(a, b).", dialect="prolog")
    engine.load_text("reach(Y) :- graph::edge(a, Y). reach(Z) :- reach(Y), graph::edge(Y, Z).")
    assert values(engine, "reach(Y)") == [("b",)]
    assert values(engine, "graph::assertz(edge(b, c)), reach(c), graph::assertz(edge(c, d)), reach(d)") == [()]


def test_a_table_gives_facts_to_prolog():
    engine = Engine()
    engine.load_text("older(X) :- age(X, A), A > 30.", dialect="prolog")
    engine.add_facts("age", [("ann", 41), ("bo", 7)])
    assert values(engine, "older(X)") == [("ann",)]


def test_listing_reads_back(prolog):
    text = """\
:- dynamic fact/2.

fact(a, "s").
fact(A, [A|_]) :-
    (   A=1
    ;   true
    ).

sign(A, B) :-
    (   A<0
    ->  B=minus
    ;   A>0,
        \\+ odd(A)
    ->  B=plus
    ;   B='No sign'
    ),
    log(_).

"""
    assert prolog(text, "listing") == text
    assert prolog("", "assertz(p(1)), asserta((p(X) :- X)), listing(p/1)").endswith("p(A) :-\n    call(A).\np(1).\n\n")


def test_text_files_are_written_and_read(prolog, tmp_path):
    goal = """open('out.txt', write, _, [alias(log)]), writeq(log, f('A', "é")), write(log, '.\\n'), close(log),
        open('out.txt', append, A), set_output(A), format("x~n"), close(A),
        open('out.txt', read, S, [eof_action(error)]), stream_property(S, mode(read)), read(S, T), print(T),
        get_char(S, _), get_char(S, x), get_code(S, 10), get_char(S, end_of_file),
        catch(get_char(S, _), error(permission_error(input, Kind, S), _), print(Kind)), close(S),
        catch(get_char(S, _), error(existence_error(stream, S), _), print(closed))"""
    assert prolog("", goal) == "f('A',\"é\")past_end_of_streamclosed"
    assert (tmp_path / "out.txt").read_text(encoding="utf-8") == "f('A',\"é\").\nx\n"


def test_see_and_tell_know_user_and_take_any_other_name_for_a_file(prolog, tmp_path):
    goal = """telling(Old), tell(output), write('a. '), tell(user), write(Old), tell(output), write('b c'), told,
        append(output), put(d), told, seeing(In), see(output), read(A), see(In), see(output), skip(b), get(C), seen,
        print(A-C), read_file_to_string(output, Text, []), print(Text), delete_file(output)"""
    assert prolog("", goal) == 'usera-99"a. b cd"'
    assert not list(tmp_path.iterdir())


def test_debug_writes_about_the_chosen_topics(prolog, capsys):
    prolog("", 'debug(a, "~w", 1), debug(a), debug(a, "~w", 2), debug(b, "~w", 3), nodebug(a), debug(a, "~w", 4)')
    assert capsys.readouterr().err == "% 2\n"


def test_binary_files_keep_every_byte(prolog):
    goal = """open(b, write, O, [type(binary)]), maplist(put_byte(O), [255, 254, 0]), close(O),
        open(b, read, I, [type(binary)]), peek_byte(I, 255), length(L, 4), maplist(get_byte(I), L),
        close(I), print(L)"""
    assert prolog("", goal) == "[255,254,0,-1]"


def test_a_stream_goes_back_to_a_position(prolog):
    goal = """open(f, write, O, [reposition(true)]), write(O, 'a. '), stream_property(O, position(P)),
        write(O, 'b. c.'), set_stream_position(O, P), write(O, x), close(O),
        open(f, read, I, [reposition(true)]), read(I, a), stream_property(I, position(Q)), read(I, x), read(I, c),
        set_stream_position(I, Q), read(I, T), close(I), print(T),
        catch(set_stream_position(user_input, Q), error(permission_error(Action, _, _), _), print(Action))"""
    assert prolog("", goal) == "xreposition"


@pytest.mark.parametrize(
    ("goal", "error"),
    [
        ("open(missing, read, _)", "existence_error(source_sink,missing)"),
        ("open('.', write, _)", "permission_error(open,source_sink,'.')"),
        ("open(f, dance, _)", "domain_error(io_mode,dance)"),
        ("open(f, write, s)", "uninstantiation_error(s)"),
        ("open(f, write, _, [alias(user_output)])", "permission_error(open,source_sink,alias(user_output))"),
        ("consult(missing)", "existence_error(source_sink,missing)"),
    ],
)
def test_files_that_cannot_be_opened(prolog, goal, error):
    assert prolog("", f"catch({goal}, error(E, _), print(E))") == error


def test_files_load_each_other_once_and_replace_their_own_clauses(prolog, tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/a.pl").write_text(":- ensure_loaded(b).\n:- write(a).\np(1).\n")
    (tmp_path / "lib/b.pl").write_text(":- use_module(a).\n:- op(700, xfx, to).\n:- write(b).\nq(1 to 2).\n")
    goal = "consult('lib/a.pl'), findall(X, (p(X) ; q(X)), L), print(L)"
    assert prolog(":- [lib/a].\n:- ensure_loaded(lib/b).", goal) == "baa[1,1 to 2]"


def test_imports_may_be_chosen_and_renamed(prolog, tmp_path):
    (tmp_path / "a.pl").write_text(":- module(a, [p/1, q/1]).\np(X) :- own(X).\nq(a).\nown(a).\n")
    (tmp_path / "b.pl").write_text(":- module(b, [p/1, q/1]).\np(X) :- own(X).\nq(b).\nown(b).\n")
    (tmp_path / "c.pl").write_text("own(c).\n")
    text = ":- use_module(a, [p/1 as first]), use_module(b, except([q/1])), [c]."
    assert prolog(text, "first(A), p(B), own(C), a:q(D), print([A, B, C, D])") == "[a,b,c,a]"


def test_whole_files_are_read_as_text_terms_or_rows(prolog, tmp_path):
    (tmp_path / "terms").write_text("a(1).\nb.\n")
    (tmp_path / "numbers").write_text("1,22")
    goal = """
        read_file_to_terms(terms, Terms, []), phrase_from_file(sequence(integer, `,`, Numbers), numbers),
        csv_write_file('t.tsv', [row('a\\tb', 1)]), csv_read_file('t.tsv', Rows), print(Terms-Numbers-Rows)
    """
    assert prolog("", goal) == "[a(1),b]-[1,22]-[row('a\\tb',1)]"
    assert (tmp_path / "t.tsv").read_bytes() == b'"a\tb"\t1\r\n'


@pytest.mark.parametrize(
    "goal",
    [
        *("open(f, write, _)", "consult(f)", "tell(f)", "read(_)", "exists_file(f)", "csv_write_file(f, [])"),
        *("read_file_to_string(f, _, [])", "phrase_from_file([], f)", "absolute_file_name(f, _)"),
    ],
)
def test_a_safe_engine_keeps_prolog_from_files_and_the_keyboard(prolog, tmp_path, goal):
    with pytest.raises(LimetteError, match=r"safe|may not"):
        prolog("", f"G = {goal}, call(G)", safe=True)
    assert not list(tmp_path.iterdir())


def test_a_safe_engine_runs_the_rest(prolog):
    assert prolog(":- use_module(library(lists)).\n:- dynamic p/1.", "assertz(p(1)), p(X), print(X)", safe=True) == "1"


@pytest.mark.parametrize(("body", "status"), [("true", 0), ("fail", 1), ("halt(3)", 3)])
def test_a_main_goal_ends_the_program(prolog, body, status):
    with pytest.raises(Halt) as halted:
        prolog(f":- initialization(main, main).\nmain :- {body}.")
    assert halted.value.status == status


def test_erased_clauses_are_freed():
    engine = Engine()
    engine.load_text(
        "churn(N) :- forall(between(1, N, I), (assertz(f(I, g(I))), assertz((r(I, X) :- X is I * 2)), r(I, _),"
        "retract(f(I, _)), retract((r(_, _) :- _)))).",
        dialect="prolog",
    )

    def memory_after(rounds):
        assert values(engine, f"N = {rounds}, churn(N)")
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        assert -memory_after(100) + memory_after(2000) < 100_000
    finally:
        tracemalloc.stop()


def test_deep_and_long_terms_are_read_asserted_and_written(prolog):
    deep = "f(" * 20_000 + "a" + ")" * 20_000
    assert prolog(f"deep({deep}).", "deep(D), assertz(kept(D)), retract(kept(E)), write(E)") == deep
    assert prolog(f"long --> {', '.join(['[a]'] * 500)}.", "phrase(long, L), length(L, N), write(N)") == "500"
    assert prolog(f"word --> {' | '.join(f'[w{n}]' for n in range(1500))}.", "phrase(word, [w1499])") == ""
    assert prolog("", f"assertz((long :- {', '.join(['atom(a)'] * 1500)})), long") == ""


def fact_argument(random, depth=3):
    """Some are beyond the compiled reader, which must then leave the whole fact to the grammar."""
    if depth == 0 or random.random() < 0.4:
        plain = ("a", "'B c'", "-3", "2.5", '"s"', '""', "[]", "[ ]", "mod", "12345678901234567")
        return random.choice(plain * 4 + ("0'a", "1e3", "1_000", "'a''b'", '"a""b"', "a - b", "[a|b]", "'[|]'(a, [])"))
    parts = random.choice((",", ", ")).join(fact_argument(random, depth - 1) for _ in range(random.randint(1, 3)))
    return random.choice(("f({})", "[{}]", "'G'( {} )", "dynamic({})")).format(parts)


@pytest.mark.parametrize("flag", ["string", "codes"])
def test_the_compiled_fact_reader_agrees_with_the_grammar(prolog, flag):
    random = Random(0)
    arguments = [fact_argument(random) for _ in range(300)]
    text = "".join(f"quick({argument}).\nslow(({argument})).\n" for argument in arguments)
    goal = "findall(X, quick(X), Same), findall(X, slow(X), Same), length(Same, 300)"
    prolog(f":- set_prolog_flag(double_quotes, {flag}).\n{text}", goal)


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("p(1). :- consult(more).", True),
        ("p(1). :- include(more).", False),
        (":- multifile p/1. p(1). :- [more].", False),
    ],
)
def test_a_file_that_adds_to_a_predicate_of_another_warns(tmp_path, text, warns):
    (tmp_path / "more.pl").write_text("p(2).")
    (tmp_path / "main.pl").write_text(text)
    engine = Engine()
    with warnings.catch_warnings(record=True, action="always") as caught:
        engine.load(tmp_path / "main.pl")
    assert ["adds to the clauses" in str(warning.message) for warning in caught] == [True] * warns
    assert [answer["X"] for answer in engine.query("p(X)")] == [1, 2]


def test_a_module_s_file_has_its_own_double_quotes(tmp_path):
    (tmp_path / "inner.pl").write_text(':- module(inner, [p/1]). p("a"). :- set_prolog_flag(double_quotes, atom).')
    (tmp_path / "main.pl").write_text(':- set_prolog_flag(double_quotes, codes). :- use_module(inner). q("b").')
    engine = Engine()
    engine.load(tmp_path / "main.pl")
    assert [answer["Y"] for answer in engine.query("p(_X), string(_X), q(Y)")] == [[98]]


def test_main_gets_the_words_after_the_program_s_name(tmp_path):
    (script := tmp_path / "script.pl").write_text("main(Words) :- print(Words).")
    engine = Engine(arguments=[str(script), "a", "b"], output=(output := StringIO()))
    engine.load(script)
    assert list(engine.query("main"))
    assert output.getvalue() == "[a,b]"


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("greet", "inner inner"),
        ('inner:format("~@", [who])', "inner"),
        ('G = format("~@", who), inner:G, G', "innerouter"),
        ("Format = `~@ ~w`, inner:format(atom(A), Format, [who, 1]), write(A)", "inner 1"),
        ('format("~@ ~@", [inner:who, who])', "inner outer"),
        ("waiting(X), copy_term(X, Y, [G]), G, Y = 1", "inner"),
    ],
)
def test_goals_in_formats_and_copies_keep_their_module(tmp_path, goal, expected):
    (tmp_path / "inner.pl").write_text(
        ':- module(inner, [greet/0, waiting/1]). who :- write(inner). greet :- format("~@ ~@", [who, who]).'
        " waiting(X) :- freeze(X, who)."
    )
    (tmp_path / "main.pl").write_text(":- use_module(inner). who :- write(outer).")
    engine = Engine(output=(output := StringIO()))
    engine.load(tmp_path / "main.pl")
    assert list(engine.query(goal))
    assert output.getvalue() == expected


def test_messages_evaluate_their_directives(capsys, tmp_path):
    (tmp_path / "main.pl").write_text(":- debug(t).")
    engine = Engine()
    engine.load(tmp_path / "main.pl")
    assert list(engine.query('debug(t, "~2f ~@", [1 / 4, write(a)]), print_message(warning, format("~d", [1 + 1]))'))
    assert capsys.readouterr().err == "% 0.25 a\nwarning: 2\n"
