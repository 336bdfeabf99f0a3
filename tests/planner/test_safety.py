"""A plan cannot be noticed: not in errors, on workers, at gates, in streams or in proofs, nor when facts change."""

from io import StringIO

import pyarrow
import pytest

from limette import Engine, GoalError
from planner.jobs import JOBS, NEAR, loaded, tables, timeline
from simulation import simulate

ROWS = "".join(f"always n({n}). always m({n}, {n % 7}). " for n in range(60))


def both(text, ask):
    outcomes = []
    for is_on in True, False:
        engine = Engine(output=(output := StringIO()))
        engine.set("planner", is_on)
        engine.load_text(f"?- default(always).\n{text}")
        try:
            outcomes.append((ask(engine), output.getvalue()))
        except GoalError as error:
            outcomes.append((str(error), output.getvalue()))
    assert outcomes[0] == outcomes[1]
    return outcomes[0][0]


@pytest.mark.parametrize(
    "body",
    [
        "n(A), n(B), B > 0, A / B > 50",
        "n(A), n(B), positive(B), A // B > 50",
        "odd(A), n(B), number(A), abs(A - B) < 1",
        "n(A), odd(B), m(B, _), B > A + 50",
        "n(A), n(B), A >= B, sqrt(A - B) > 7",
    ],
)
def test_a_guard_stays_before_what_it_guards(body):
    rules = f"{ROWS} odd(X) :- n(X). odd(foo). positive(X) :- m(X, K), K > 0. q(A, B) :- {body}."
    assert isinstance(both(rules, timeline), list)


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("n(A), n(B), A // B > 50, m(A, 9)", "zero"),
        ("n(A), odd(B), abs(A - B) < 1, m(B, 9)", "foo"),
        ("n(A), n(B), sqrt(A - B) < 0, fail", "undefined"),
        ("n(A), n(B), missing(A), m(B, 9)", "unknown predicate"),
        ("n(A), findall(X, odd(X), L), max_list(L, B)", "foo"),
    ],
)
def test_an_error_of_the_written_order_is_not_lost(body, error):
    odd = "".join(f"odd({n}). " for n in range(60))
    assert error in both(f"{ROWS} {odd} odd(foo). odd(bar).\nq(A, B) :-\n    {body}.", timeline)


def test_of_several_faulty_rows_the_first_is_named_though_all_pairs_come_before_it(monkeypatch):
    monkeypatch.setattr("limette.queries.query._PATIENCE", 0)
    rows = "".join(f"n({n}). w({n}, {n if n < 390 else f'bad{n}'}). m({399 - n}, {399 - n}). " for n in range(400))
    rule = "q(A, B) :- n(A), n(C), abs(A - C) < 1, m(B, C), w(B, W), W > 0."
    assert "bad390" in both(f"{rows}\n{rule}", timeline)


def test_an_error_in_an_unfolded_helper_names_its_own_line_without_a_second_run(monkeypatch):
    monkeypatch.setattr("limette.queries.query._PATIENCE_PER_ROW", 0)
    monkeypatch.setattr("limette.queries.query._PATIENCE", 0)
    rules = f"{ROWS}\nratio(A, B, R) :- R is A // (B - 59).\nq(A, B) :- n(A), n(B), abs(A - B) < 1, ratio(A, B, _)."
    assert both(rules, timeline).startswith("<text>:3:")


@pytest.mark.parametrize(
    "body",
    [
        "n(A), n(B), m(A, 3), m(B, 4), write(A-B)",
        "once((n(A), n(B), m(B, 3), m(A, 4)))",
        "n(A), n(B), m(B, 3), m(A, 4), !",
        "n(A), A > 9, call((n(B), !, abs(A - B) < 1)) ; A = 0, B = 0",
        "findall(X-Y, (n(X), n(Y), m(Y, 3), m(X, 4)), A), B = 0",
        r"n(A), \+ m(B, 9), n(B), m(A, B)",
        "n(A), n(B), m(A, B), assertz(seen(A)), findall(S, seen(S), L), length(L, 3)",
    ],
)
def test_order_is_kept_where_it_can_be_seen(body):
    assert both(f"{ROWS} q(A, B) :- {body}.", lambda engine: timeline(engine) + timeline(engine, "0:0 ? q(A, B)"))


def test_a_plan_does_not_outlive_the_facts_and_rules_that_it_rests_on():
    def ask(engine):
        found = [timeline(engine)]
        engine.add_facts("limit", [{"name": "far", "value": 30}])
        found.append(timeline(engine))
        engine.load_text("always close(0, 59).")
        found.append(timeline(engine))
        engine.add_facts("n", [{"n": "foo"}])
        with pytest.raises(GoalError, match="foo"):
            timeline(engine)
        return found

    rules = "close(A, B) :- n(A), n(B), D is abs(A - B), 100 // (B + 1) > 0, limit(_, L), D < L. limit(near, 1)."
    assert len({len(found) for found in both(f"{ROWS} {rules} q(A, B) :- close(A, B).", ask)}) == 3


ON_WORKERS = ["unlucky order", "mean of the instant", "distance in helpers", "no neighbour", "record, tested inside"]
ON_WORKERS += ["a tier by negation", "a rank at each instant", "a computed key", "any later one"]


@pytest.mark.parametrize("name", ON_WORKERS)
def test_on_simulated_workers(name, monkeypatch):
    expected = timeline(loaded(JOBS[name], 60, planner=False))
    simulate(monkeypatch, slice_size=40)
    engine = loaded(JOBS[name], 60, workers=3)
    engine.set("distribute", "always")
    assert timeline(engine) == expected


@pytest.mark.xdist_group("ray")
def test_on_ray(ray_engine):
    rules = JOBS["distance in helpers"]
    ray_engine.load_text(f"?- default(always).\n{rules}")
    ray_engine.add_facts("pos", pyarrow.table(tables(200)["pos"]))
    assert timeline(ray_engine) == timeline(loaded(rules, 200, planner=False))


def test_what_waits_at_a_gate_goes_on_with_facts_that_the_plan_has_not_seen():
    def ask(engine):
        engine.add_facts("pos", pyarrow.table(tables(80)["pos"]))
        engine.execute("open 0 ! pos(_, _, _)")
        first = engine.timeline("near(A, B)", during=(0, 2))
        found = [*map(str, first), first.incomplete]
        engine.add_facts("pos", [{"time": 2, "id": n, "x": -900.0 - n / 2, "y": 0.0} for n in range(3)])
        engine.execute("open always pos(_, _, _)")
        return found, sorted(map(str, first.resume()))

    assert "start=2" in str(both(f"?- dynamic pos/3.\n{NEAR}", ask)[1])


IN_STREAMS = ["unlucky order", "mean of the instant", "bands", "record, tested inside", "groups by recursion"]


@pytest.mark.parametrize("name", IN_STREAMS)
def test_a_stream_gives_the_same_pieces_for_less_work(name):
    stream = next(table for table in ("temp", "pos", "price") if f"{table}(" in JOBS[name])
    rows = pyarrow.table(tables(200)[stream])

    def pieces(is_on):
        engine = Engine()
        engine.set("planner", is_on)
        engine.set("blocks", False)
        engine.load_text(f"?- default(always).\n{JOBS[name]}")
        engine.add_facts("room", pyarrow.table(tables(200)["room"]))
        followed = engine.follow("q(A, B)", stream, [rows.slice(first, 100) for first in range(0, len(rows), 100)])
        return list(zip(*((sorted(map(str, piece)), engine.statistics.inferences) for piece in followed), strict=True))

    (planned, work), (written, more_work) = pieces(True), pieces(False)
    assert planned == written
    assert 3 * sum(work) < sum(more_work)


@pytest.mark.parametrize("name", ["unlucky order", "mean of the instant", "distance in helpers", "record by a list"])
def test_proofs_are_in_the_written_order(name):
    proofs = [str(next(iter(loaded(JOBS[name], 60, planner=on).timeline("q(A, B)"))).proof) for on in (True, False)]
    assert proofs[0] == proofs[1]


def test_a_key_that_is_also_compared_stays_a_key_for_the_greatest_value():
    engine = Engine()
    engine.load_text(r"always (q(K, U) :- key(K), bid(U), \+ (ask(K, W), W * K > U)).")
    engine.add_facts("key", [(key,) for key in range(1, 21)])
    engine.add_facts("bid", [(bid,) for bid in range(600)])
    engine.add_facts("ask", [(key, ask) for key in range(1, 21) for ask in range(500, 590)])
    assert [(a["K"], a["U"]) for a in engine.timeline("q(K, U)")] == [(1, bid) for bid in range(589, 600)]


@pytest.mark.parametrize("workers", [1, 3])
def test_the_nearest_other_is_found_among_many_equal_values(workers, monkeypatch):
    simulate(monkeypatch, slice_size=4000)
    engine = Engine(workers)
    engine.set("distribute", "always")
    engine.load_text(r"always (q(A, D) :- at(A, X), aggregate(min(abs(X - Y)), (at(_B, Y), _B \= A), D)).")
    engine.add_facts("at", [(0, 13), *((n, n % 3 * 10) for n in range(1, 900))])
    assert [answer["D"] for answer in engine.timeline("q(A, D)")] == [3] + [0] * 899
