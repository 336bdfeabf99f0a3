import shutil
import tomllib
from pathlib import Path

import pytest

from limette.base.release import SOURCE_SUFFIXES, source_digest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def package(tmp_path):
    return shutil.copytree(
        ROOT / "core" / "limette", tmp_path / "limette", ignore=shutil.ignore_patterns("*.so", "*.pyc")
    )


def test_the_digest_depends_on_neither_the_place_nor_the_binaries(package):
    assert source_digest([package]) == source_digest([ROOT / "core" / "limette"])


@pytest.mark.parametrize("suffix", [".py", ".pyx", ".pxd", ".lark", ".lim", ".lil"])
def test_a_changed_source_changes_the_digest(package, suffix):
    before = source_digest([package])
    with next(package.rglob(f"*{suffix}")).open("a") as source:
        source.write("\n")
    assert source_digest([package]) != before


def test_a_wheel_holds_all_that_the_digest_covers():
    patterns = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-data"]["*"]
    sources = [path for path in (ROOT / "core").rglob("*") if path.suffix in set(SOURCE_SUFFIXES) - {".py"}]
    assert [path for path in sources if not any(map(path.match, patterns))] == []
