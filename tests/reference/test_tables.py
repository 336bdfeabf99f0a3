"""Programs over tables, against the naive evaluator and under the laws of all programs."""

from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limette import Engine
from reference.checks import examples, loaded
from reference.recursion import least_model
from reference.tables import recursive_table_problems, table_problems
from reference.test_agreement import check_clipping, check_timelines
from reference.test_laws import assert_alike
from reference.test_sharing import check_sharing

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")


@examples(0.15)
@given(table_problems())
def test_timelines_agree_with_the_reference(problem):
    check_timelines(*problem)


@examples(0.06)
@given(recursive_table_problems())
def test_recursion_gives_the_least_model(problem):
    program, has_negation, goals = problem
    check_timelines(least_model(program, has_negation), goals, program)


@examples(0.06)
@given(table_problems() | recursive_table_problems(), st.integers(-6, 8), st.integers(0, 8))
def test_during_only_clips(problem, start, length):
    check_clipping(problem[0], problem[-1], start, length, None)


@examples(0.1)
@given(table_problems(is_in_order=True) | recursive_table_problems(is_in_order=True), st.integers(1, 4), st.data())
def test_following_the_tables_gives_the_batch_result(problem, batch_size, data):
    model, goal, engine = problem[0], data.draw(st.sampled_from(problem[-1])), Engine()
    batches = [
        (table.name, [row.given() for row in table.rows[at : at + batch_size]])
        for at in range(0, max(len(table.rows) for table in model.sources), batch_size)
        for table in model.sources
        if at < len(table.rows)
    ]
    engine.load_text(model.text)
    with mock.patch("limette.api.follow.ROWS_WORTH_CARRYING", 0):
        monitor = engine.monitor(str(goal), [table.name for table in model.sources])
        pieces = [answer for batch in batches for answer in monitor.push(*batch)] + list(monitor.close())
    assert_alike(model, goal, pieces, loaded(model).timeline(str(goal)))


@examples(0.04)
@given(table_problems() | recursive_table_problems(), st.integers(0, 11), st.data())
def test_workers_change_no_answer(problem, seed, data):
    model, goal = problem[0], data.draw(st.sampled_from(problem[-1]))
    check_sharing(model.text, str(goal), "depth", seed, model.inputs)
