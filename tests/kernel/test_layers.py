"""A folder of the kernel uses only those below it, and nothing of the core above it."""

import re
from pathlib import Path

import pytest

KERNEL = Path(__file__).parents[2] / "core" / "limette" / "kernel"
LAYERS = ["time", "memory", "facts", "vm", "tabling", "parallel", "primitives"]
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
