"""LogPro's built-in relations, by topic: Python modules here, and Limette files in `library`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, cast

from limette.builtins.registry import Registry
from limette.terms import Struct, Term
from limette.thrown import Thrown

if TYPE_CHECKING:
    from limette.dialects.logpro.language import LogPro
    from limette.search import Search

BUILTINS = Registry(__name__, Path(__file__).parent)
builtin = BUILTINS.builtin

SHARED_WITH_SYSTEM = {("var", 1), ("nonvar", 1), ("atom", 1)}


def session(search: Search) -> LogPro:
    """All LogPro texts of a program share one."""
    languages = (module.language for module in search.program.modules.values())
    return cast("LogPro", next(language for language in languages if language.builtins is BUILTINS))


def complaint(message: str, name: str, *args: Term) -> Thrown:
    """The error for a goal that cannot be solved as it stands."""
    return Thrown(Struct("error", (Struct("system_error", (message,)), Struct(name, args))))
