import os
from dataclasses import replace
from io import StringIO
from pathlib import Path

import pytest

from limette import Engine

pytest_plugins = ["sessions"]


@pytest.fixture(scope="session")
def ray_output():
    return StringIO()


@pytest.fixture(scope="session")
def ray_pool(ray_output):
    with Engine(workers=2, output=ray_output) as engine:
        engine.set("distribute", "always")
        yield engine, replace(engine._program.settings)


@pytest.fixture
def ray_engine(ray_pool):
    """An empty engine whose queries all go to two Ray workers."""
    engine, settings = ray_pool
    engine._program.settings = replace(settings)
    engine.clear()
    return engine


@pytest.fixture(scope="session")
def shared():
    """The folder of reference material and real data, which is not part of the project."""
    if "LIMETTE_SHARED" not in os.environ:
        pytest.skip("LIMETTE_SHARED is not set")
    return Path(os.environ["LIMETTE_SHARED"])
