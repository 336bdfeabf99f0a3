"""The parts of the surface that no public route lists. Only this file of the folder imports private modules."""

import re
from dataclasses import fields
from importlib.resources import files

from limette import Engine
from limette.dialects.catalogue import DIALECTS, LANGUAGES
from limette.dialects.fasill.flags import Flags
from limette.dialects.lilfes.builtins import BUILTINS as LILFES_BUILTINS
from limette.dialects.lilfes.builtins import arities_of
from limette.dialects.lilfes.lowering import DescriptionLowering
from limette.dialects.listprolog.lowering import _FROM_PROLOG
from limette.dialects.listprolog.translation import CONTROL
from limette.dialects.logpro.lowering import _VARIADIC
from limette.program.settings import Settings
from limette.scheduling import WorkerStatistics
from limette.tables.layout import _OPTIONS


def extensions():
    """The name of each other language, by the extension of its files."""
    return dict(DIALECTS)


def predicates(language):
    """The name and arity of each builtin and control construct. The arity is "any" if it is not fixed."""
    program = Engine()._program
    module = program.module_for(LANGUAGES.named(language), language)
    found = {*module.visible(), *module.language.lowering.constructs}
    if language == "lilfes":
        names = {builtin.name for builtin in LILFES_BUILTINS}
        found = {*DescriptionLowering.constructs, *((name, arity) for name in names for arity in arities_of(name))}
    elif language == "listprolog":
        found |= {(name, arity) for name, arity in predicates("prolog") if name in _FROM_PROLOG}
        found |= {(name, "any") for name in CONTROL}
    elif language == "logpro":
        found |= {(name, "any") for name in _VARIADIC}
    return {(name, arity) for name, arity in found if not (name.startswith("$") and name[1:2].islower())}


def functions(language):
    """The name and arity of each arithmetic function."""
    return set(LANGUAGES.named(language).functions)


def lilfes_library():
    """Each predicate that a supplied module exports, with its arity."""
    for path in files("limette.dialects.lilfes").joinpath("lillib").iterdir():
        text = path.read_text(encoding="utf-8")
        exported = re.findall(r"^(\w+) <- ", text.partition(":- module_implementation.")[0], re.MULTILINE)
        for name, arguments in re.findall(r"^(\w+)\((.*?)\)(?:\.| :-)", text, re.MULTILINE):
            if name in exported:
                arity = re.sub(r"\[.*?\]+|\(.*?\)", "", arguments).count(",") + 1
                yield f"lillib/{path.name.removesuffix('.lil')} {name}/{arity}"


def worker_statistics():
    """An item of `engine.statistics.workers`, without starting a worker."""
    return WorkerStatistics()


def input_options():
    return set(_OPTIONS)


def settings():
    """What each setting takes, in words."""
    return {setting.name: setting.metadata["expected"] for setting in fields(Settings)}


def fasill_flags():
    return {flag.name for flag in fields(Flags)}
