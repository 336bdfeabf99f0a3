"""Programs with a clock, against the naive evaluator and under the laws of all programs."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reference.checks import examples
from reference.clocks import clocked_problems
from reference.test_agreement import check_clipping, check_timelines
from reference.test_laws import ROWS, check_following
from reference.test_sharing import check_sharing

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")


@examples(0.15)
@given(clocked_problems())
def test_timelines_agree_with_the_reference(problem):
    check_timelines(*problem)


@examples(0.04)
@given(clocked_problems(), st.integers(-6, 8), st.integers(0, 8))
def test_during_only_clips(problem, start, length):
    check_clipping(*problem, start, length, None)


@examples(0.03)
@given(clocked_problems(), ROWS, st.integers(1, 3))
def test_following_a_stream_gives_the_batch_result(problem, rows, batch_size):
    check_following(*problem, rows, batch_size)


@examples(0.01)
@given(clocked_problems(), st.integers(0, 11))
def test_workers_change_no_answer(problem, seed):
    for goal in problem[1]:
        check_sharing(problem[0].text, str(goal), "depth", seed)
