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


def test_tables_are_joined(relation, heap, expected):
    assert rows(concatenated([relation, relation]), heap) == 2 * expected


def test_a_table_is_sent(relation, heap, expected):
    arity, count, capacity, storage, boxed = relation.export(heap)
    assert rows(Relation.restore(heap, arity, count, capacity, bytes(storage), boxed), heap) == expected
