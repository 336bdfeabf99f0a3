"""Block scans change nothing but the time: not the answers, their order, the output or the errors."""

import io
import os
import random

import pyarrow as pa
import pytest

from limette import Engine, LimetteError
from limette.kernel.blocks.scanner import Scanner
from limette.results.formats import lines

EXAMPLES = int(os.environ.get("LIMETTE_EXAMPLES", 80))
HELPERS = """
always (ramp(X, Lo, Hi) :- X > Lo, D is min(1.0, (X - Lo) / (Hi - Lo)), sp(D)).
always (level(V, high) :- V > 7, !).
always (level(V, low) :- V < 3).
always level(_, any).
10:30 ! (shift(early) :- true).
25:+i ! (shift(late) :- true).
always (hot(K) :- t(K, V), V > 4, sp(V / 12)).
always (first(K, W) :- u(K, W), !).
always (down(N) :- N > 0 -> M is N - 1, down(M) ; true).
"""
GOALS = [
    "V > 3", "V =< W", "V =\\= 5", "K \\= b", "K == a", "V \\== W", "K @< c", "integer(V)", "V = W",
    "f(K, V) = f(a, _)", "W is V * 2 - 1", "W is max(V, 4) / 2", "W is 10 // (V - 9)", "W is V mod 3",
    "W is round(V / 3)", "W is V * 2 ** 46", "W is exp(V) + pi", "E = V + 1, E > 4", "sp(V / 10)", "sp(V / 8)",
    "ramp(V, 2, 8)", "ramp(V - 1, 0, 20)", "rising(V, 1, 6)", "level(V, W)", "level(V, high)", "shift(W)", "down(V)",
    "(V > 5 -> W = up ; W = down)", "(V > 6 ; K = b)", "(u(K, W) -> true ; W = 0)", "(V > 8 -> ! ; true)",
    "(V =:= 7 -> write(K) ; true)", "\\+ u(K, _)", "once(u(_, W))", "first(K, W)", "u(K, W)", "u(W, V)", "s(K, W)",
    "t(W, V)", "prev t(K, W)", "next next hot(K)", "not hot(K)", "not u(K, 3)", "not u(K, W)", "not 1:4 ? u(K, _)",
    "-3:0 ? hot(K)", "-2:0 ! hot(K)", "-1:1 ? u(K, W)", "0:2 ? t(_, V)", "-4:0 60% hot(K)",
    "(hot(K) since 0:5 u(K, _))", "0.5 | hot(K)", "very \\ {hot(K)}", "(hot(K) ,@M sp(0.5))", "W = f(K, [V])", "W <> V",
    "ct(W, _)", "catch(W is 1 // (V - 2), _, W = none)", "aggregate(sum(X), -3:0, t(K, X), W)",
    "aggregate(count, (t(K, _X), u(K, _Y), _X > _Y), W)",
]  # fmt: skip


def table(draw, name, rows, longest, odd_values):
    facts, time = [], 0
    for _ in range(rows):
        time += draw.random() < 0.4
        value = draw.choice(odd_values) if odd_values and draw.random() < 0.004 else draw.randrange(10)
        degree = draw.choice(["", "", "", "0.7 | ", "0.3 | "])
        facts.append(f"{degree}{time}:{time + draw.randint(0, longest)} ! {name}({draw.choice('abcd')}, {value}).\n")
    if draw.random() < 0.3:
        facts += [f"{time + 1 + step} ! {name}(a, 5).\n" for step in range(50)]  # They continue each other.
    elif draw.random() < 0.2:
        draw.shuffle(facts)
    return "".join(facts)


def outcome(text, ask, blocks, planner):
    output = io.StringIO()
    engine = Engine(output=output)
    engine.set("blocks", blocks)
    engine.set("planner", planner)
    engine.load_text(text)
    try:
        for piece in lines(ask(engine), "csv"):
            output.write(piece)
    except LimetteError as error:
        output.write(str(error))
    return output.getvalue()


@pytest.fixture
def settled(monkeypatch):
    """How many rows blocks have settled so far."""
    scanners = []

    def watched(resolve):
        scanners.append(Scanner(resolve))
        return scanners[-1]

    monkeypatch.setattr("limette.search.search.Scanner", watched)
    return lambda: sum(scanner.rows for scanner in scanners)


@pytest.mark.filterwarnings("ignore::limette.LimetteWarning")
def test_on_equals_off(settled):
    used = 0
    for seed in range(EXAMPLES):
        draw = random.Random(seed)
        odd_values = draw.choice([[], [2.5, 7.0], [2.5, "oops"]])
        text = table(draw, "t", 300, draw.choice([0, 0, 3]), odd_values) + table(
            draw, "u", 120, draw.choice([0, 6]), []
        )
        text += "always s(a, 1). always s(b, 6). always s(b, 2.0). always s(d, 4).\n" + HELPERS
        for _ in range(draw.randint(1, 2)):
            goals = draw.sample(GOALS, draw.randint(1, 3))
            given = "" if any("W" in goal for goal in goals) and draw.random() < 0.8 else "W = 4, "
            text += f"always (p(K, W) :- t(K, V), {given}{', '.join(goals)}).\n"
        goal = draw.choice(["p(K, W)", "p(K, W)", "p(b, W)", "-1:0 ! p(K, _)", "not p(K, 4)"])
        limits = {"during": draw.choice([None, (20, 90)]), "min_degree": draw.choice([None, None, 0.5])}
        planner, before = draw.random() < 0.5, settled()

        def ask(engine, goal=goal, limits=limits):
            return engine.timeline(goal, **limits)

        assert outcome(text, ask, True, planner) == outcome(text, ask, False, planner), (seed, goal, text[-300:])
        used += settled() > before + 50
    assert used > EXAMPLES // 2


@pytest.mark.parametrize(
    "body",
    [
        "ramp(V, 2, 8)",
        "level(V, _), K \\= b",
        "prev t(K, W), abs(V - W) > 2",
        "not hot(K)",
        "-2:0 ! hot(K)",
        "\\+ next t(K, V)",
        "aggregate(mean(X), -3:0, t(K, X), M), V > M",
        "not 1:3 ? id(Id, _)",
    ],
)
def test_ordinary_rules_run_in_blocks(body, settled):
    engine, rows = Engine(), 30_000
    engine.load_text(f"{HELPERS} always (t(K, V) :- row(_, K, V)). always (id(Id, V) :- row(Id, _, V)).")
    engine.load_text(f"always (p(K) :- row(Id, K, V), {body}).")
    engine.add_facts("row", [{"time": n // 3, "id": n, "k": "abc"[n % 3], "v": n * n % 11} for n in range(rows)])
    found = list(engine.timeline("p(K)"))
    assert settled() > 0.85 * rows
    engine.set("blocks", False)
    assert found == list(engine.timeline("p(K)"))


@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.parametrize("crowd", [0, 100])
def test_a_join_on_keys_that_are_nearly_all_different(blocks, crowd):
    ids = [*range(40_000), *[7] * crowd]
    engine = Engine()
    engine.set("blocks", blocks)
    engine.add_facts("asked", pa.table({"time": list(range(0, 50_000, 7)), "id": list(range(0, 50_000, 7))}))
    engine.add_facts("replied", pa.table({"time": [n + n % 5 for n in ids], "id": ids}))
    lost = engine.timeline("asked(Id), not 1:3 ? replied(Id)").to_arrow()["Id"].to_pylist()
    assert lost == [n for n in range(0, 50_000, 7) if n % 5 in (0, 4) or n >= 40_000]


def places(seed, odd_value=None):
    """Objects of two kinds with a reach each. Some stand on one spot, and some stay for a while."""
    draw, facts = random.Random(seed), []
    origin, longest = draw.choice([0, 2**60]), draw.choice([0, 0, 2])
    for time in range(origin, origin + 4):
        for number in range(150):
            x, y = (7, 7) if number % 50 == 0 else (draw.randrange(100), round(draw.uniform(-50, 50), 1))
            x = odd_value if odd_value and (time, number) == (origin + 2, 77) else x
            row = f"at({number}, {'ab'[number % 2]}, {x}, {y}, {draw.randint(-1, 4)})"
            facts.append(f"{draw.choice(['', '', '0.5 | '])}{time}:{time + draw.randint(0, longest)} ! {row}.\n")
    return "".join(draw.sample(facts, len(facts)) if seed % 3 == 2 else facts)


NEIGHBOURS = [
    "at(B, _, U, V, _), A < B, hypot(X - U, Y - V) < 3",
    "at(B, K, U, V, _), abs(X - U) =< 2, abs(Y - V) =< 2.5",
    "at(B, a, U, V, _), (X - U) ** 2 + (Y - V) ** 2 =< R * R, R > 0",
    "at(B, _, U, V, _), hypot(X - U, Y - V) < R",
    "prev at(B, _, _, V, _), Low is Y - 0.3, V >= Low, 2 * V =< 2 * Y + 0.6",
    "at(B, _, U, V, S), abs(X - U) < 4, abs(Y - V) < 4, abs(R - S) < 2",
    "at(B, _, U, V, _), U > X + 500, V < Y",
    "B = none, \\+ (at(C, _, U, V, _), C \\= A, hypot(X - U, Y - V) < 3)",
]


@pytest.mark.parametrize("seed", range(len(NEIGHBOURS)))
@pytest.mark.parametrize("odd_value", [None, "oops"])
def test_a_sieve_in_blocks_passes_over_no_answer_and_no_error(seed, odd_value):
    text = f"{places(seed, odd_value)} always (near(A, B) :- at(A, K, X, Y, R), {NEIGHBOURS[seed]})."

    def ask(engine):
        return engine.timeline("near(A, B)")

    assert outcome(text, ask, True, True) == outcome(text, ask, True, False)


@pytest.mark.parametrize("body", NEIGHBOURS[:5])
def test_joins_by_distance_run_in_blocks(body, settled):
    draw, engine, rows = random.Random(1), Engine(), 12_000
    columns = {"time": [n // 400 for n in range(rows)], "id": [n % 400 for n in range(rows)]}
    columns |= {"kind": draw.choices("ab", k=rows)}
    columns |= {name: [draw.uniform(0, top) for _ in range(rows)] for name, top in [("x", 200), ("y", 200), ("r", 4)]}
    engine.add_facts("at", pa.table(columns))
    engine.load_text(f"always (near(A, B) :- at(A, K, X, Y, R), {body}).")
    found = list(engine.timeline("near(A, B)"))
    assert found
    assert settled() > 0.85 * rows
    assert engine.statistics.inferences < 20 * rows
    engine.set("blocks", False)
    assert found == list(engine.timeline("near(A, B)"))
