"""Limette: a reasoning engine for facts that hold for a while and to a degree."""

from limette.api.engine import Engine
from limette.api.follow import Monitor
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
from limette.results.proof import Proof
from limette.results.scores import Agreement, Fit, Score
from limette.strings import String
from limette.terms import Struct, Var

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
