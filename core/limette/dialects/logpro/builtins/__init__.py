"""LogPro's built-in relations, by topic: Python modules here, and Limette files in `library`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, cast

from limette.base.error_terms import Thrown
from limette.program.registry import Registry
from limette.terms import Struct, Term, arguments

if TYPE_CHECKING:
    from limette.dialects.logpro.language import LogPro
    from limette.search.search import Search

BUILTINS = Registry(__name__, Path(__file__).parent)
builtin = BUILTINS.builtin

SHARED_WITH_SYSTEM = {("var", 1), ("nonvar", 1), ("atom", 1)}


def session(search: Search, module: Term) -> LogPro:
    return cast("LogPro", search.program.modules[str(module)].language)


def in_session(search: Search, qualified: Term) -> tuple[LogPro, Term]:
    """An argument of mode `&` comes with its caller's module, which is how a builtin finds the session."""
    module, argument = arguments(qualified)
    return session(search, module), argument


def complaint(message: str, name: str, *args: Term) -> Thrown:
    """The error for a goal that cannot be solved as it stands."""
    return Thrown(Struct("error", (Struct("system_error", (message,)), Struct(name, args))))
