"""The languages that an engine knows. All but Limette are imported when the first text in them is loaded."""

from importlib import import_module

from limette.builtins import SYSTEM
from limette.dialects.limette import Limette
from limette.program.languages import Language, Languages

DIALECTS = {
    ".pl": "prolog",
    ".fpl": "fasill",
    ".lp": "logpro",
    ".lil": "lilfes",
    ".lpl": "listprolog",
    ".dmtl": "datalogmtl",
}
"""By file extension. Each is a package beside this module whose `LANGUAGE` is a subclass of `Dialect`."""


def _import_dialect(name: str) -> type[Language]:
    language: type[Language] = import_module(f"limette.dialects.{name}").LANGUAGE
    return language


LANGUAGES = Languages(SYSTEM, Limette, DIALECTS, _import_dialect)
