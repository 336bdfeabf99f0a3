import threading
from itertools import count, islice

import pytest

from limette.base.threads import in_parallel


@pytest.fixture(autouse=True, params=["1", "3"])
def no_thread_is_left(request, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", request.param)
    before = set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("length", [0, 1, 2, 50])
def test_results_keep_their_order(length):
    assert list(in_parallel(str, range(length))) == list(map(str, range(length)))


def test_an_error_comes_in_its_place():
    results = in_parallel(int, ["1", "2", "x", *"456789"])
    assert list(islice(results, 2)) == [1, 2]
    with pytest.raises(ValueError, match="x"):
        next(results)


def test_only_a_few_items_are_taken_ahead():
    items = count()
    assert list(islice(in_parallel(str, items), 3)) == ["0", "1", "2"]
    assert next(items) < 10
