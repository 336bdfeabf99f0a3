"""Limette programs under a similarity relation."""

from io import StringIO
from pathlib import Path

import pytest

from limette import Engine, LimetteError
from limette.results.formats import lines

EXAMPLES = Path(__file__).parents[2] / "examples"
RELATION = "tea ~ chai = 0.5. chai ~ mate = 0.8. cup/1 ~ mug/1 = 0.9. warm/1 ~ hot/1 = 0.6. link/2 ~ path/2 = 0.5."


@pytest.fixture(params=["in process", pytest.param("on Ray", marks=pytest.mark.xdist_group("ray"))])
def engine(request):
    return request.getfixturevalue("ray_engine") if request.param == "on Ray" else Engine()


@pytest.fixture
def load(engine, tmp_path):
    def load(program, tnorm="godel"):
        relation = tmp_path / "words.sim"
        relation.write_text(f"{RELATION} ~tnorm = {tnorm}.")
        engine.load_text(program, similarity=relation)

    return load


def ask(engine, goal):
    return [(*answer.bindings.values(), round(answer.degree, 9)) for answer in engine.query(goal)]


def timeline(engine, goal):
    return [
        (*answer.bindings.values(), answer.start, answer.end, round(answer.degree, 9))
        for answer in engine.timeline(goal)
    ]


def test_the_example(engine):
    engine.load(EXAMPLES / "symptoms.lim")
    engine.load(EXAMPLES / "noted.csv")
    assert timeline(engine, "suspect(Patient, flu)") == [("ada", 3, 6, 0.6), ("ben", 5, 6, 0.36), ("cy", 8, 8, 0.7)]


@pytest.mark.parametrize(("tnorm", "degree"), [("godel", 0.6), ("prod", 0.432), ("luka", 0.3)])
def test_the_tnorm_combines_similarities_and_the_rule(engine, load, tnorm, degree):
    load("0.9 | warm(chai).", tnorm)
    assert ask(engine, "hot(mate)") == [(degree,)]


def test_heads_match_weakly_and_equality_stays_exact(engine, load):
    load("same(X, X). served(cup(tea)). size(`1 + 1`, tea).", "prod")
    assert ask(engine, "same(tea, mate)") == [(0.4,)]
    assert ask(engine, "served(mug(X))") == [("tea", 0.9)]
    assert ask(engine, "G = served(mug(chai)), call(G), G = _")[0][-1] == 0.45
    assert ask(engine, "size(N, chai)") == [(2, 0.5)]
    assert ask(engine, "same(tea, rum) ; tea = chai") == []
    assert ask(engine, "not same(tea, mate)") == [(0.6,)]


def test_tables_match_weakly(engine, load):
    load("always (busy(Drink) :- -1:0 ! order(Drink, _)).", "prod")
    drinks = ["tea", "rum", "chai", "chai", "mate"] * 4
    engine.add_facts("order", [{"drink": drink, "guest": day, "time": day} for day, drink in enumerate(drinks)])
    engine.add_facts("link", [("tea", "chai"), ("tea", "rum")])
    assert timeline(engine, "order(tea, 4)") == [(4, 4, 0.4)]
    assert timeline(engine, "busy(chai)")[:2] == [(3, 3, 1), (4, 4, 0.8)]
    assert ask(engine, "link(X, X)") == [("tea", 0.5)]
    assert ask(engine, "path(mate, To)") == [("chai", 0.2), ("rum", 0.2)]


def test_recursion_through_similar_predicates_ends(engine, load):
    load("0 ! link(a, b). 0 ! link(b, a). always (path(X, Z) :- link(X, Y), link(Y, Z)).")
    assert timeline(engine, "link(a, To)") == [("a", 0, 0, 0.5), ("b", 0, 0, 1)]


def test_inertia(engine, load):
    load("2 ! on(tea). 5 ! off. always (on(X) :- prev on(X), not off).")
    assert timeline(engine, "on(mate)") == [(2, 4, 0.5)]


def test_a_similar_predicate_follows_changes(engine, load):
    load("warm(soup).")
    assert ask(engine, "hot(X)") == [("soup", 0.6)]
    assert ask(engine, "assertz(warm(rum)), assertz(hot(lava))")
    assert ask(engine, "hot(X)") == [("lava", 1), ("soup", 0.6), ("rum", 0.6)]
    assert ask(engine, "delete(warm, 1)")
    assert ask(engine, "hot(X)") == [("lava", 1)]


def test_the_relation_may_come_last_and_is_not_listed(tmp_path):
    (tmp_path / "words.sim").write_text(RELATION)
    (tmp_path / "drinks.lim").write_text("warm(tea).\n?- warm(tea).\n?- similarity(words).\n")
    engine = Engine(output=(output := StringIO()))
    engine.load(tmp_path / "drinks.lim")
    assert "".join(lines(engine.query("hot(chai)"), "text")) == "yes  (degree 0.5)\n"
    assert ask(engine, "list")
    assert "warm(tea)" in output.getvalue()
    assert "similar" not in output.getvalue()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a ~ b = 0.5.\nb ~ c = #s.", "words.sim:2:1: a Limette program cannot leave #s symbolic"),
        ("a ~ b = 1.5.", "words.sim:1:1: 1.5 is not a degree"),
    ],
)
def test_a_bad_relation_is_refused(tmp_path, text, message):
    (tmp_path / "words.sim").write_text(text)
    with pytest.raises(LimetteError, match=message):
        Engine().load_text("", similarity=tmp_path / "words.sim")


def test_other_dialects_refuse_the_option():
    with pytest.raises(LimetteError, match="the dialect prolog has no option similarity"):
        Engine().load_text("a.", "prolog", similarity="words.sim")
