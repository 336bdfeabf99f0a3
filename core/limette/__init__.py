"""Limette: a reasoning engine for facts that hold for a while and to a degree."""

from importlib import import_module
from typing import TYPE_CHECKING

from limette.errors import (
    ClusterError,
    DataError,
    GoalError,
    Halt,
    LimetteError,
    LimetteWarning,
    ParseError,
    ProgramError,
    UsageError,
)
from limette.strings import String
from limette.terms import Struct, Var

if TYPE_CHECKING:
    from limette.api.engine import Engine
    from limette.api.follow import Monitor
    from limette.queries.run import Progress
    from limette.results.answers import Answer, Answers, IncompleteWarning, Timeline
    from limette.results.proof import Proof
    from limette.results.scores import Agreement, Fit, Score

__all__ = [
    "Agreement",
    "Answer",
    "Answers",
    "ClusterError",
    "DataError",
    "Engine",
    "Fit",
    "GoalError",
    "Halt",
    "IncompleteWarning",
    "LimetteError",
    "LimetteWarning",
    "Monitor",
    "ParseError",
    "ProgramError",
    "Progress",
    "Proof",
    "Score",
    "String",
    "Struct",
    "Timeline",
    "UsageError",
    "Var",
]

_ON_FIRST_USE = {
    "Agreement": "limette.results.scores",
    "Answer": "limette.results.answers",
    "Answers": "limette.results.answers",
    "Engine": "limette.api.engine",
    "Fit": "limette.results.scores",
    "IncompleteWarning": "limette.results.answers",
    "Monitor": "limette.api.follow",
    "Progress": "limette.queries.run",
    "Proof": "limette.results.proof",
    "Score": "limette.results.scores",
    "Timeline": "limette.results.answers",
}
"""With their modules. The command begins to read its tables before it imports the engine."""

if not TYPE_CHECKING:  # or a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(import_module(_ON_FIRST_USE[name]), name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *_ON_FIRST_USE})
