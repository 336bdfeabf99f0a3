"""Recursion through time against the naive evaluator, and what it costs in inferences."""

from random import Random

import pytest

from limette import Engine
from limette.program.folding import Folding
from reference.checks import EXAMPLES
from reference.states import SPELLINGS, STATES, Model, Thrown, plainly, program_text, random_rows, random_rules

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")


def solved(text, goal, instants):
    """The goal's (entity, value, instant) triples, and the work that they took."""
    engine = Engine()
    engine.load_text(text)
    timeline = engine.timeline(goal, during=(0, instants - 1))
    found = {(a.bindings["E"], a.bindings["V"], t) for a in timeline for t in range(a.start, a.end + 1)}
    assert not timeline.incomplete
    return found, engine.statistics.total_inferences


def expected(model, name, entities, instants):
    def values(entity, t):
        try:
            return model.values(name, entity, t)
        except Thrown:
            return ["thrown"]

    return {(entity, value, t) for t in range(instants) for entity in range(entities) for value in values(entity, t)}


@pytest.mark.parametrize("seed", range(EXAMPLES // 5))
def test_numbers_terms_and_errors_agree_with_the_reference(seed, monkeypatch):
    if seed % 2:  # Passes get their share of the programs that could be folded.
        monkeypatch.setattr(Folding, "choices", lambda *_: ())
    random = Random(seed)
    rules, rows, name = random_rules(random, may_throw=True), random_rows(random, 3, 12), random.choice(STATES)
    text, right = program_text(plainly(rules), rows), expected(Model(rules, rows), name, 3, 15)
    assert solved(text, f"between(0, 2, E), catch({name}(E, V), error(_, _), V = thrown)", 15)[0] == right, text


@pytest.mark.parametrize("seed", range(EXAMPLES // 12))
def test_spelling_changes_neither_the_timeline_nor_the_work(seed):
    random = Random(seed)
    rules, rows = random_rules(random, may_throw=False), random_rows(random, 4, 40)
    right, works = expected(Model(rules, rows), "s", 4, 45), []
    for spelling in SPELLINGS:
        found, work = solved(text := program_text(spelling(rules), rows), "s(E, V)", 45)
        assert found == right, text
        works.append(work)
    assert max(works) <= 3 * min(works), (works, plainly(rules))


@pytest.mark.parametrize("seed", range(EXAMPLES // 25))
def test_work_follows_the_rows_and_the_entities(seed):
    """Ten times the rows may give more than ten times the answers, as when a state takes long to spread."""
    random = Random(seed)
    clauses = random.choice(SPELLINGS)(random_rules(random, may_throw=False))

    def size_and_work(entities, instants):
        rows = random_rows(random, entities, instants)
        found, work = solved(program_text(clauses, rows), "s(E, V) ; u(E, V)", instants)
        return len(rows), len(found), work

    small = size_and_work(6, 40)
    for large in size_and_work(60, 40), size_and_work(6, 400):
        rows, answers, work = (big / little for big, little in zip(large, small, strict=True))
        assert work <= 1.5 * max(rows, answers), clauses


CONTACTS = "0 ! ill(0). always (ill(X) :- prev ill(X)). "
READINGS = {"x": lambda n: {"time": 3 * n, "s": n % 3, "v": n}}
CHAIN = {"meets": lambda n: {"time": n + 1, "a": n, "b": n + 1}}
JOBS = {
    "held by since": ("always (p(S, V) :- (not x(S, _)) since 0:+i x(S, V)).", "p(S, V)", READINGS),
    "held by until": ("always (p(S, V) :- (not x(S, _)) until 0:+i x(S, V)).", "p(S, V)", READINGS),
    "the first of each": ("always (p(V) :- x(_, V), not -i:-1 ? p(V)).", "p(V)", READINGS),
    "asked row by row": (
        "always (p(S, V) :- x(S, V) ; prev p(S, V), not x(S, _)).",
        "x(S, _), prev p(S, V)",
        READINGS,
    ),
    "a helper that is given a value": (
        """-1 ! p(0).   always (step(A, B) :- prev p(C), B is C + A).
        always (p(B) :- x(_, A), step(A, B) ; prev p(B), not x(_, _)).""",
        "p(B)",
        READINGS,
    ),
    "fluents as terms": (
        """always (starts(at(V) = on) :- x(_, V)).
        always (starts(at(V) = off) :- x(_, W), V is W - 5, holds(at(V) = on)).
        always (broken(F = V) :- starts(F = W), W \\= V).
        always (holds(F = V) :- prev (starts(F = V) ; holds(F = V), not broken(F = V))).""",
        "holds(F = V)",
        READINGS,
    ),
    "spreading, contact first": (CONTACTS + "always (ill(Y) :- meets(X, Y), prev ill(X)).", "ill(X)", CHAIN),
    "spreading, state first": (CONTACTS + "always (ill(Y) :- prev ill(X), meets(X, Y)).", "ill(X)", CHAIN),
    "spreading at once": (CONTACTS + "always (ill(Y) :- ill(X), meets(X, Y)).", "ill(X)", CHAIN),
    "spreading through a window": (
        CONTACTS + "always (ill(Y) :- -3:-1 ? (ill(X), next meets(X, Y))).",
        "ill(X)",
        CHAIN,
    ),
    "spreading, asked one by one": (
        CONTACTS + "always (ill(Y) :- meets(X, Y), prev ill(X)).",
        "meets(_, X), ill(X)",
        CHAIN,
    ),
    "since within the cycle": (
        """-1 ! set(0).   always (set(N) :- x(_, V), prev p(Old), N is Old + V).
        always (p(N) :- (not x(_, _)) since 0:+i set(N)).""",
        "p(N)",
        READINGS,
    ),
    "a long since within the cycle": (
        """-1 ! set(0).   always (set(N) :- x(_, V), prev p(Old), N is Old + V).
        always (p(N) :- (not x(_, _)) since 0:100000 set(N)).""",
        "p(N)",
        READINGS,
    ),
    "a total of its own past": (
        "always (p(S, M) :- x(S, _), aggregate(count, -i:-1, p(S, _), N), M is N + 1).",
        "p(S, M)",
        READINGS,
    ),
    "a long window over a join": (
        "always (p(V) :- x(_, V), not -100000:-1 ? (exists W : p(W), W < 0)).",
        "p(V)",
        READINGS,
    ),
    "fluents that any event may end": (
        """always (holds(on(V)) :- x(_, V)).
        always (holds(F) :- prev (holds(F), \\+ (x(_, E), stops(E, F)))).
        always (stops(E, on(E)) :- prev holds(on(E))).""",
        "holds(F)",
        READINGS,
    ),
    "to and fro between entities": (
        """0 ! ill(0).   0:1000000 ! here(_).   always (ill(X) :- here(X), (prev ill(X) ; next ill(X))).
        always (ill(Y) :- ill(X), meets(X, Y)).""",
        "ill(X)",
        {"meets": lambda n: {"time": n % 2 * 900_000 + n, "a": n, "b": n + 1}},
    ),
    "both ways": (
        "always (near(X) :- meets(X, _) ; -1:1 ? near(X), -20:20 ? meets(X, _)).",
        "near(X)",
        CHAIN,
    ),
}


@pytest.mark.parametrize("name", JOBS)
def test_ten_times_the_rows_take_at_most_fifteen_times_the_work(name):
    text, goal, tables = JOBS[name]

    def work(size):
        engine = Engine()
        engine.load_text(text)
        for table, row in tables.items():
            engine.add_facts(table, list(map(row, range(size))))
        assert len(list(engine.timeline(goal))) >= size - 3
        return engine.statistics.total_inferences

    assert work(600) <= 15 * work(60)
