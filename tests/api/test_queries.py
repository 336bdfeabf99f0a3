import gc
from io import StringIO

import pytest

from limette import Engine, GoalError, LimetteError, ParseError, Struct, UsageError, Var


def engine_with(text, **options):
    engine = Engine(**options)
    engine.load_text(text)
    return engine


def values(answers, name="X"):
    return [answer[name] for answer in answers]


def test_answers_are_found_when_they_are_asked_for():
    output = StringIO()
    answers = engine_with("", output=output).query("between(1, inf, X), write(X)")
    assert output.getvalue() == ""
    assert [next(answers)["X"] for _ in range(3)] == [1, 2, 3]
    assert output.getvalue() == "123"


def test_queries_can_be_interleaved_and_see_the_clauses_of_their_own_time():
    engine = engine_with("p(X) :- X = 1. p(X) :- X = 2. p(X) :- X = 3.")
    first = engine.query("p(X)")
    assert next(first)["X"] == 1
    engine.load_text("p(X) :- X = 4.")
    assert values(engine.query("p(X)")) == [1, 2, 3, 4]
    assert values(first) == [2, 3]


def test_parameters_are_data():
    engine = engine_with("same(X, X).")
    for value in "JFK", "a), quit, (b", 2**80, 1.5, [1, ["two"]], Struct("f", ("x",)):
        assert values(engine.query("same(P, X)", P=value)) == [value]
    with pytest.raises(UsageError, match="no variable Q"):
        engine.query("same(P, X)", Q=1)


def test_engines_share_no_state():
    first, second = engine_with("member(me, club). p(1)."), engine_with("p(2).")
    first.set("defcheck", False)
    assert values(second.query("p(X), member(X, [2])")) == [2]
    with pytest.raises(GoalError):
        list(second.query("undefined"))


def test_answers_keep_shared_variables_and_cycles():
    (answer,) = engine_with("").query("X = f(A, A, B), Y = g(Y)")
    first, second, third = answer["X"].args
    assert first is second is answer["A"] and isinstance(third, Var) and third is not first
    assert answer["Y"].args[0] is answer["Y"]


def test_an_error_names_its_place_and_comes_after_the_answers_before_it():
    answers = engine_with("inverse(X, Y) :-\n    Y is 1 / X.\n").query("member(X, [2, 0]), inverse(X, Y)")
    assert next(answers)["Y"] == 0.5
    with pytest.raises(GoalError) as error:
        next(answers)
    assert str(error.value) == "<text>:2:7: (/)/2: division by zero\n        Y is 1 / X.\n          ^"


def test_a_text_with_mistakes_reports_them_all_and_adds_nothing():
    engine = engine_with("p(1).")
    with pytest.raises(ParseError) as error:
        engine.load_text("p(2).\np(3 4).\np(5).\n1.5 | p(6).\n")
    assert [mistake.location.line for mistake in (error.value, *error.value.others)] == [2, 4]
    assert values(engine.query("p(X)")) == [1]


def test_a_time_limit_keeps_the_answers_so_far_and_names_the_predicate():
    answers = engine_with("p(1). p(2) :- spin(0). spin(X) :- Y is X + 1, spin(Y).", timeout=0.5).query("p(X)")
    assert values(answers) == [1]
    assert answers.incomplete == "the search met the time limit of 0.5 s in spin/1"


def test_runaway_recursion_meets_the_memory_limit():
    engine = engine_with("p(1). p(2) :- grow([]). grow(L) :- grow([x|L]), L = [].", max_memory=100 << 20)
    answers = engine.query("p(X)")
    assert values(answers) == [1]
    assert answers.incomplete == "the search met the memory limit of 100 MB in grow/1"
    assert values(engine.query("X = 3")) == [3]


def test_resuming_never_repeats_an_answer():
    engine = engine_with("dynamic d/1. 0.9 | d(a). 0.3 | d(b). q(first). q(X) :- d(X).")
    answers = engine.query("q(X)")
    assert values(answers) == ["first"] and answers.incomplete
    engine.load_text("?- open 0.5 | d(_).")
    answers = answers.resume()
    assert values(answers) == ["a"] and answers.incomplete
    engine.load_text("0.1 | d(c). ?- open d(_).")
    answers = answers.resume()
    assert values(answers) == ["b", "c"] and answers.incomplete is None


def test_a_delayed_negation_sees_the_facts_that_came_meanwhile():
    engine = engine_with("dynamic d/0. ?- open -i:0 ! d.")
    timeline = engine.timeline("not -1:0 ? d", during=(0, 5))
    assert [(answer.start, answer.end) for answer in timeline] == [(0, 0)]
    engine.load_text("2 ! d. ?- open always d.")
    assert [(answer.start, answer.end) for answer in timeline.resume()] == [(0, 1), (4, 5)]


def test_abandoned_queries_give_their_memory_back():
    engine = engine_with("")
    gc.disable()
    try:
        for _ in range(3000):  # So many machines would not fit into the address space.
            assert next(engine.query("member(X, [1, 2])"))["X"] == 1
    finally:
        gc.enable()


@pytest.mark.parametrize("options", [{"workers": 0}, {"timeout": -1}, {"max_memory": "1G"}])
def test_bad_options_are_refused(options):
    with pytest.raises(LimetteError):
        Engine(**options)
