import pytest

from limette import Engine


@pytest.fixture(scope="session")
def ray_pool():
    with Engine(workers=2) as engine:
        engine.set("distribute", "always")
        yield engine


@pytest.fixture
def ray_engine(ray_pool):
    """An empty engine whose queries all go to two Ray workers."""
    ray_pool.clear()
    return ray_pool
