"""The engine against the naive evaluator."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reference.checks import assert_maximal, assert_same, covers, examples, loaded, signal_of
from reference.recursion import least_model, recursive_problems
from reference.signals import TOLERANCE, Signal
from reference.strategies import DEGREES, long_problems, problems

# Random programs are full of what would be slips in a real one.
pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")


def check_timelines(model, goals, program=None):
    engine = loaded(program or model)
    for goal in goals:
        answers = list(engine.timeline(str(goal)))
        assert_maximal(answers, goal)
        for env in model.extensions({}, goal):
            assert_same(signal_of(answers, env), model.signal(goal, env), f"{goal} with {env}")


@examples(1)
@given(problems())
def test_timelines_agree_with_the_reference(problem):
    check_timelines(*problem)


@examples(0.25)
@given(recursive_problems())
def test_recursion_gives_the_least_model(problem):
    program, has_negation, goals = problem
    check_timelines(least_model(program, has_negation), goals, program)


@examples(0.1)
@given(long_problems())
def test_wide_windows_over_long_timelines_agree_with_the_reference(problem):
    check_timelines(*problem)


@examples(0.4)
@given(problems(), st.integers(-6, 10))
def test_a_query_agrees_with_the_timeline_at_its_instant(problem, instant):
    model, goals = problem
    engine = loaded(model)
    for goal in goals:
        timeline = list(engine.timeline(str(goal)))
        for t, query in (0, str(goal)), (instant, f"{instant} ! {goal}"), (instant, f"{instant} ? {goal}"):
            answers = list(engine.query(query))
            for env in model.extensions({}, goal):
                best = max((answer.degree for answer in answers if covers(answer, env)), default=0)
                assert best == pytest.approx(signal_of(timeline, env)(t), abs=1e-9), f"{query} with {env}"


@examples(0.4)
@given(problems(), st.integers(-6, 8), st.integers(0, 8), st.sampled_from([None, *DEGREES]))
def test_during_and_min_degree_only_clip_and_filter(problem, start, length, min_degree):
    check_clipping(*problem, start, length, min_degree)


def check_clipping(model, goals, start, length, min_degree):
    engine = loaded(model)
    options = {"during": (start, start + length)} | ({"min_degree": min_degree} if min_degree else {})

    def restricted(signal):
        def degree_at(t):
            return signal(t) if start <= t <= start + length and signal(t) >= (min_degree or 0) - TOLERANCE else 0

        return Signal(abs(start) + length + 1, degree_at)

    for goal in goals:
        part, whole = list(engine.timeline(str(goal), **options)), list(engine.timeline(str(goal)))
        assert_maximal(part, goal)
        for env in model.extensions({}, goal):
            assert_same(signal_of(part, env), restricted(signal_of(whole, env)), f"{goal} with {env}")
