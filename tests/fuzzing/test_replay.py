"""What the fuzzer has found stays mended, and its targets keep working."""

from pathlib import Path

import pytest

from fuzzing.targets import TARGETS
from limette import LimetteError

FOUND = Path(__file__).parent / "found"


@pytest.mark.parametrize("path", sorted(FOUND.glob("*/*")), ids=lambda path: f"{path.parent.name}/{path.name[:14]}")
def test_a_finding_is_read_or_refused(path):
    TARGETS[path.parent.name](path.read_bytes())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", sorted(TARGETS.keys() - {"packed_term"}))
def test_some_seed_gets_through_the_parser(name):
    def is_read(seed):
        try:
            TARGETS[name].read(seed)
        except LimetteError:
            return False
        return True

    assert any(map(is_read, TARGETS[name].seeds()))
