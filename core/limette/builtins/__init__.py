"""The predicates that every program can call, by topic: Python modules here, and Limette files in `library`."""

from pathlib import Path

from limette.builtins.registry import Registry

SYSTEM = Registry(
    Path(__file__).parent / "library",
    [f"{__name__}.{topic}" for topic in ("calls", "constraints", "output", "program", "temporal")],
)
builtin = SYSTEM.builtin
