"""List Prolog, Lucian Green's language, whose programs are nested lists."""

from typing import TYPE_CHECKING, Any

from limette.dialects.listprolog.language import ListProlog

if TYPE_CHECKING:
    from limette.api.listprolog import Atom, interpret

LANGUAGE = ListProlog

__all__ = ["LANGUAGE", "Atom", "interpret"]


def __getattr__(name: str) -> Any:
    """`Atom` and `interpret` need an engine, so they live in the API. Users import them from here."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from limette.api import listprolog

    return getattr(listprolog, name)
