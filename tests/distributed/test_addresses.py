"""Addresses that are refused before anything is contacted."""

import pytest

from limette.errors import UsageError
from limette_distributed.cluster.addresses import check_reachable


def test_the_address_of_a_dashboard_points_to_submit():
    with pytest.raises(UsageError, match="not 'http://localhost:8265'; that form is for `limette submit`"):
        check_reachable("http://localhost:8265")


def test_submit_points_to_the_dashboard():
    with pytest.raises(
        UsageError, match="not 'localhost:6379'; give that of Ray's dashboard, whose usual port is 8265"
    ):
        check_reachable("localhost:6379", ("http", "https"))
