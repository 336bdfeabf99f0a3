"""Rows of one instant share their starts with their ends, which nothing that copies them may notice."""

from array import array

import pytest

from limette.kernel.facts.columns import concatenated
from limette.kernel.facts.relation import Relation
from limette.kernel.vm.store import Store

STARTS = [3, 5, 8]


@pytest.fixture
def heap():
    return Store(None).constants


@pytest.fixture(params=[STARTS, [3, 5, 9]], ids=["instants", "intervals"])
def ends(request):
    return request.param


@pytest.fixture
def relation(heap, ends):
    values, starts, ends = (memoryview(array("q", numbers)) for numbers in ([10, 20, 30], STARTS, ends))
    return Relation.from_columns(heap, 3, [(values, None)], starts, ends, None)


@pytest.fixture
def expected(ends):
    return [((value,), [], start, end, 1.0) for value, start, end in zip([10, 20, 30], STARTS, ends, strict=True)]


def rows(relation, heap):
    return [relation.row(heap, row) for row in range(relation.rows)]


def test_a_table_grows_by_an_interval(relation, heap, expected):
    relation.append(heap, [40], 1, 20, 0.5, 0)
    assert rows(relation, heap) == [*expected, ((40,), [], 1, 20, 0.5)]


@pytest.mark.parametrize("skipped", [[0], [4], [0, 1, 3], [1, 2, 3, 4], [0, 1, 2, 3, 4]])
def test_skipped_places_give_no_rows(heap, skipped):
    integers, floats, codes = [1, 2**60, -3, 4, 5], [0.1, 0.2, 0.3, 0.4, 0.5], [1, 0, 1, 1, 0]
    starts, ends = [1, 2, 3, 4, 5], [1, 2, 3, 4, 9]
    *values, places = map(memoryview, map(array, "qdiqqdq", [integers, floats, codes, starts, ends, floats, skipped]))
    columns = list(zip(values[:3], [None, None, ["a", "b"]], strict=True))
    relation = Relation.from_columns(heap, 5 - len(skipped), columns, *values[3:], places)
    kept = [at for at in range(5) if at not in skipped]
    assert rows(relation, heap) == [
        ((integers[at], floats[at], "ab"[codes[at]]), [], starts[at], ends[at], floats[at]) for at in kept
    ]


def test_tables_are_joined(relation, heap, expected):
    assert rows(concatenated([relation, relation]), heap) == 2 * expected


def test_a_table_is_sent(relation, heap, expected):
    arity, count, capacity, storage, boxed = relation.export(heap)
    assert rows(Relation.restore(heap, arity, count, capacity, bytes(storage), boxed), heap) == expected
