"""A folder of the kernel uses only those below it, and nothing of the core above it."""

import re
from pathlib import Path

import pytest

KERNEL = Path(__file__).parents[2] / "core" / "limette" / "kernel"
LAYERS = [
    "time",
    "memory",
    "facts",
    "vm",
    "tabling",
    "recurrence",
    "aggregates",
    "parallel",
    "primitives",
    "blocks",
    "results",
]
BELOW_THE_KERNEL = ["limette.terms", "limette.strings", "limette.errors", "limette.base"]
IMPORT = re.compile(r"^\s*(?:from|c?import) (limette[\w.]*)", re.MULTILINE)


def test_each_source_is_in_a_layer():
    assert {source.parent.name for source in KERNEL.rglob("*.p[xy][dx]")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    allowed = [*BELOW_THE_KERNEL, *(f"limette.kernel.{name}" for name in LAYERS[: LAYERS.index(layer) + 1])]
    sources = [path for path in (KERNEL / layer).iterdir() if path.suffix in (".pyx", ".pxd", ".pyi")]
    imports = [(source.name, module) for source in sources for module in IMPORT.findall(source.read_text())]
    assert [(name, module) for name, module in imports if not module.startswith(tuple(allowed))] == []


def test_what_import_linter_takes_for_the_root_package_is_the_kernel():
    """Its contract has to let all such imports pass, so the two kinds that point up are looked for here."""
    for source in KERNEL.parent.rglob("*.py"):
        text, name = source.read_text(), ".".join(source.relative_to(KERNEL.parents[1]).parts)
        assert not re.search(r"^\s*(from limette import [A-Z(]|import limette$)", text, re.MULTILINE), name
        assert not (name.startswith(tuple(BELOW_THE_KERNEL)) and "from limette.kernel" in text), name
