"""Limette: a reasoning engine for facts that hold for a while and to a degree."""

from importlib import import_module
from typing import TYPE_CHECKING

from limette.api.engine import Engine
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
from limette.queries.run import Progress
from limette.results.answers import Answer, Answers, IncompleteWarning, Timeline
from limette.strings import String
from limette.terms import Struct, Var

if TYPE_CHECKING:
    from limette.api.follow import Monitor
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
    "Fit": "limette.results.scores",
    "Monitor": "limette.api.follow",
    "Proof": "limette.results.proof",
    "Score": "limette.results.scores",
}
"""What a plain job does not need, and the modules that have it."""

if not TYPE_CHECKING:  # or a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_ON_FIRST_USE[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_ON_FIRST_USE})
