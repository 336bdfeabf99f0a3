"""Independent tasks give the same on workers as in turn, and no way of dying makes them hang."""

import os
import signal
import warnings
from contextlib import closing
from functools import partial

import pytest

from limette import Engine
from limette.errors import ClusterError, DataError, LimetteWarning
from limette.parallel.tasks import muster

pytestmark = pytest.mark.xdist_group("ray")


@pytest.fixture(params=["alone", "on_ray"])
def engine(request):
    return Engine() if request.param == "alone" else request.getfixturevalue("ray_engine")


def test_results_warnings_and_errors_come_in_the_order_of_the_tasks(engine):
    def task(number, shared):
        if number == 20:
            warnings.warn("twenty", LimetteWarning, stacklevel=1)
        if number >= 30:
            raise DataError(f"no {number}")
        return number * shared["factor"]

    found = []
    with closing(muster(engine._program, {"factor": 3})) as crew:
        with pytest.warns(LimetteWarning, match="twenty"), pytest.raises(DataError, match="no 30"):
            for done in crew.map(partial(task, number) for number in range(10**9)):
                found.append(done.result)
        assert found == list(range(0, 90, 3))
        assert [done.result for done in crew.map([lambda shared: None, len])] == [None, 1]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_a_task_on_ray_runs_again_if_its_worker_dies_or_freezes(ray_engine, tmp_path, number):
    def task(mark):
        if not mark.exists():
            mark.touch()
            os.kill(os.getpid(), number)
        return "done"

    with closing(muster(ray_engine._program, tmp_path / "tried")) as crew:
        assert [done.result for done in crew.map([task])] == ["done"]


def test_a_task_on_ray_that_kills_every_worker_is_an_error(ray_engine):
    with closing(muster(ray_engine._program, 9)) as crew, pytest.raises(ClusterError, match="3 workers died"):
        list(crew.map([lambda status: os._exit(status)]))
