"""What recursion through time promises besides its answers."""

from random import Random
from unittest import mock

import pytest

from limette import Engine
from limette.builtins import dates
from limette.proofs.replay import Replay

COUNTER = "0 ! count(0).   always (count(N) :- prev count(M), N is M + 1)."


def loaded(text, **options):
    engine = Engine(**options)
    engine.load_text(text)
    return engine


def test_a_rule_is_called_only_in_states_that_hold():
    seen, engine = [], Engine()
    engine.predicate(lambda level: not seen.append(level), name="noted")
    engine.load_text(
        """0 ! level(1).   5 ! rise(10).   9 ! rise(100).
        always (level(L) :- prev level(K), ( rise(R) -> L is K + R, noted(L) ; L = K ))."""
    )
    assert [answer.bindings["L"] for answer in engine.timeline("level(L)")] == [1, 11, 111]
    assert seen == [11, 111]


def test_the_proof_of_an_old_state_is_cut_short():
    (answer,) = loaded(COUNTER).timeline("count(N)", during=(20_000, 20_000))
    lines = str(answer.proof).splitlines()
    assert "count(19999)" in lines[1] and len(lines) < 100


def test_the_search_for_a_short_proof_does_not_retry_with_less_room():
    engine = loaded(STATES["a sum"])
    engine.add_facts("x", [{"time": 30 * n, "k": "a", "v": 1} for n in range(40)])
    (answer,) = engine.timeline("s(K, N)", during=(1200, 1200))
    with mock.patch.object(Replay, "steps", autospec=True, side_effect=Replay.steps) as asked:
        assert "s(a, 39)" in str(answer.proof)
    assert asked.call_count < 700


@pytest.mark.parametrize(("step", "start", "expected"), [("prev", 1, 25), ("next", 599, 24)])
def test_a_recursion_turns_each_page_of_the_calendar_about_once(step, start, expected):
    engine = loaded(
        f"""?- set(tick, '1h').   {start} ! days(0).
        0:600 ! (days(N) :- {step} days(M), ( calendar(hour, 23) -> N is M + 1 ; N = M ))."""
    )
    with mock.patch.object(dates, "_rows", side_effect=dates._rows) as turned:
        assert max(answer["N"] for answer in engine.timeline("days(N)")) == expected
    assert turned.call_count < 30


def test_later_and_later_instants_cost_little_more_than_the_last():
    def work(goal):
        engine = loaded(COUNTER)
        assert list(engine.query(goal))[-1].bindings["N"] == 3000
        return engine.statistics.total_inferences

    assert work("between(1, 100, K), T is 30 * K, T ? count(N)") < 12 * work("3000 ? count(N)")


def test_the_time_limit_holds_in_deep_left_recursion():
    engine = loaded("point(0.0).   point(X) :- point(A), X is sin(A) + cos(A).", timeout=0.2)
    answers = engine.query("point(X), X > 100")
    assert not list(answers) and "time limit" in answers.incomplete


STATES = {
    "a sum": """always (s(K, N) :- x(K, V), ( prev s(K, Old) -> N is Old + V ; N = V )).
        always (s(K, N) :- prev s(K, N), not x(K, _)).""",
    "since": """always (set(K, N) :- x(K, V), ( -2 ! s(K, Old) -> N is (Old + V) mod 9 ; N = V )).
        always (s(K, N) :- (not x(K, _)) since 0:+i set(K, N)).""",
    "looking ahead": "always (s(K, V) :- x(K, V) ; prev s(K, V), not 0:2 ? x(K, _)).",
    "calls with new values": """always (s(K, V) :- prev x(K, V) ; prev s(K, V), not prev ended(K, V)).
        always (ended(K, V) :- x(K, _), s(K, V)).""",
    "above another": """always (h(K, V) :- x(K, V) ; prev h(K, V), not x(K, _)).
        always (s(K, V) :- h(K, V), V > 55, not -3:-1 ? s(K, _)).""",
}


@pytest.mark.parametrize("name", STATES)
def test_rounds_of_new_facts_go_on_from_the_state(name):
    def answers(engine, goal, first, last):
        return [(answer.bindings, answer.start, answer.end) for answer in engine.timeline(goal, during=(first, last))]

    random, engine, rows, works = Random(1), loaded(STATES[name]), [], []
    for last in range(9, 600, 10):
        is_late = last == 209
        new = [{"time": t - 50 * is_late, "k": t % 3, "v": random.randrange(99)} for t in range(last - 9, last + 1, 2)]
        engine.add_facts("x", new)
        rows += new
        found = answers(engine, "s(K, V)", last - 5, last)
        works.append(engine.statistics.total_inferences)
        if last % 70 == 9 or is_late or last == 599:
            anew = loaded(STATES[name])
            anew.add_facts("x", rows)
            assert found == answers(anew, "s(K, V)", last - 5, last)
    assert answers(engine, "s(K, V)", 0, 600) == answers(anew, "s(K, V)", 0, 600)
    assert sum(works[-10:]) <= 1.5 * sum(works[5:15])
