"""What Limette can tell about itself."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from typing import TYPE_CHECKING

from limette.base.error_terms import error, type_error
from limette.builtins import builtin
from limette.loading.factoring import count_rules
from limette.program import io
from limette.program.predicates import Facts
from limette.program.settings import Settings
from limette.search.limits import describe_size, give_back_memory, resident_memory
from limette.syntax import show
from limette.terms import Struct, Term

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.search.search import Search


def setting_term(value: object) -> Term:
    """A setting's value as `set/2` takes it."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, tuple | list):
        return list(map(setting_term, value))
    if value == float("inf"):
        return Struct("+", ("i",))
    return value if isinstance(value, str | int | float | Struct) else "off"


def describe(module: Module, name: str, arity: int | None = None) -> str:
    """The help on the predicates and the setting of this name. It is empty if there are none."""
    return "".join(f"{title}\n{_wrapped(text)}\n" for title, text in _entries(module, name, arity))


def _entries(module: Module, name: str, arity: int | None) -> Iterator[tuple[str, str]]:
    for key in sorted({key for key in module.visible() if key[0] == name and arity in (None, key[1])}):
        predicate = module.find(*key)
        if predicate is not None and predicate.builtin is not None:
            yield predicate.builtin.title, predicate.builtin.help
        elif predicate is not None:
            count = count_rules(predicate.parts)
            yield (
                f"{show(name)}/{key[1]}",
                f"Defined in {predicate.module.name}, by {count:,} rule{'s' * (count != 1)}.",
            )
    for setting in fields(Settings):
        if setting.name == name and arity is None:
            yield f"set({name}, Value)", f"{setting.metadata['help']} It takes {setting.metadata['expected']}."


def _wrapped(text: str) -> str:
    from textwrap import fill

    return fill(text, 80, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)


def _unknown(kind: str, name: str, known: set[str]) -> Exception:
    from difflib import get_close_matches

    nearest = get_close_matches(name, known, 1)
    return error("system_error", f"there is no {kind} {name}{f'; did you mean {nearest[0]}?' if nearest else ''}")


@builtin("help(+Name)", command=True, safe=True)
def help_(search: Search, topic: Term) -> None:
    """Explain a predicate, command or setting, given as `Name` or `Name/Arity`."""
    module = search.program.current
    match topic:
        case str() as name:
            text = describe(module, name)
        case Struct("/", (str() as name, int() as arity)):
            text = describe(module, name, arity) or describe(module, name)
        case _:
            raise type_error("name_or_Name/Arity", topic)
    if not text:
        known = {name for name, _ in module.visible()} | {setting.name for setting in fields(Settings)}
        raise _unknown("predicate or setting", name, known)
    io.write(search, text)


@builtin("get(+Setting)", command=True, safe=True)
def get_setting(search: Search, name: str) -> None:
    """Show the value of a setting."""
    known = {setting.name for setting in fields(Settings)}
    if name not in known:
        raise _unknown("setting", name, known)
    io.write(search, f"{name} = {show(setting_term(getattr(search.program.settings, name)))}\n")


@builtin("get", command=True, safe=True)
def get(search: Search) -> None:
    """Show all settings."""
    for name in sorted(setting.name for setting in fields(Settings)):
        get_setting(search, name)


@builtin("version", command=True, safe=True)
def version(search: Search) -> None:
    """Show the version of Limette."""
    from importlib import metadata

    io.write(search, f"limette {metadata.version('limette')}\n")


@builtin("author", command=True, safe=True)
def author(search: Search) -> None:
    """Show who Limette is by."""
    io.write(
        search,
        "The Limette language is by Karl H. Schäfer, Universität Karlsruhe (1997).\n"
        "This is an independent implementation of it, by the Limette contributors.\n",
    )


@builtin("statistics", command=True, safe=True)
def statistics(search: Search) -> None:
    """Show how much the program holds, and the memory in use."""
    search.program.inputs.read()
    predicates = [p for module in set(search.program.modules.values()) for p in module.predicates.values() if p.parts]
    parts = [part for predicate in predicates for part in predicate.parts]
    facts = count_rules(part for part in parts if isinstance(part, Facts))
    rows = {
        "modules": f"{len({predicate.module for predicate in predicates}):,}",
        "predicates": f"{len(predicates):,}",
        "rules": f"{count_rules(parts) - facts:,}",
        "facts in columns": f"{facts:,}",
        "memory in use": describe_size(resident_memory()),
    }
    io.write(search, "".join(f"{label:<18}{value:>12}\n" for label, value in rows.items()))


@builtin("gc", command=True, safe=True)
def collect_garbage(search: Search) -> None:
    """Give memory that is no longer used back to the operating system. A query's own heap is collected as it runs."""
    give_back_memory()
