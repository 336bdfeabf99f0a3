"""Write the reference page from the declarations: python docs/make_predicates.py"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields
from pathlib import Path

import limette.dialects.limette.builtins  # noqa: F401  It adds its topics to SYSTEM.
from limette.builtins import SYSTEM
from limette.builtins.functions import FUNCTIONS
from limette.builtins.help import setting_term
from limette.program.registry import Builtin
from limette.program.settings import Settings
from limette.syntax import show

PAGE = Path(__file__).with_name("predicates.md")

INTRODUCTION = """\
# Predicates, commands and settings

`python docs/make_predicates.py` writes this page from the declarations, which `help(Name)` shows too.

An argument marked `+` must be given, `-` is a result, `?` may be either, and `:` is a goal. Builtins hold at every
instant, and a program's own rules shadow them. A wrong argument throws `error(Cause, Name/Arity)`, which `catch/3`
catches. † marks what a [safe engine](limits.md#running-a-strangers-program) refuses.
"""

SECTIONS = {
    "Control": ("control",),
    "Degrees": ("degrees", "shapes"),
    "Time": ("instants", "dates"),
    "Aggregates and episodes": ("aggregates", "episodes"),
    "Terms": ("terms", "negation", "inspection", "rewriting"),
    "A clause's variables": ("substitutions",),
    "Arithmetic": ("arithmetic",),
    "Lists": ("lists", "sets", "pairs", "options"),
    "Ordered sets, associations, heaps and graphs": ("ordsets", "assoc", "heaps", "graphs"),
    "Text": ("text",),
    "Output": ("output",),
    "Input": ("input",),
    "Packed terms": ("packed",),
    "Rules": ("rules",),
    "Modules and files": ("modules",),
    "Python modules": ("natives",),
    "Gates": ("gates",),
    "Memo tables": ("memo",),
    "The system": ("system",),
    "The engine": ("program", "help"),
}
"""The topics under each heading. Any other topic gets a heading of its own."""

MEANINGS = {
    "+ - * abs sign min max": "As usual. Integers have any size",
    "/": "True division. `0/0` is `nan`, and a float divided by zero is infinite",
    "// rem": "The integer quotient, rounded towards zero, and its remainder",
    "div mod": "The integer quotient, rounded down, and its remainder",
    "gcd": "The greatest common divisor",
    "^ **": "A power, which is an integer if both sides are and the exponent is not negative",
    "sqrt exp hypot": "Square root, power of e, and length of a vector",
    "log log2 log10": "Logarithms. `log(Base, X)` takes any base",
    "sin cos tan asin acos atan atan2 sinh cosh tanh": "In radians. `atan(Y, X)` is `atan2(Y, X)`",
    "degrees radians": "Convert an angle",
    "floor ceiling truncate round integer": "To an integer. The last two round halves away from zero",
    "float": "To a float",
    "/\\ \\/ xor \\ << >>": "Bitwise and, or, exclusive or, complement and shifts",
    "pi e": "The constants",
    "i inf": "Infinity",
    "eps": "The least positive degree, 1.0e-12",
}


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def _sections() -> Iterator[tuple[str, list[Builtin]]]:
    headings = {topic: heading for heading, topics in SECTIONS.items() for topic in topics}
    found: defaultdict[str, list[Builtin]] = defaultdict(list, {heading: [] for heading in SECTIONS})
    for builtin in sorted(SYSTEM, key=lambda builtin: (builtin.name, len(builtin.modes))):
        if not builtin.is_private:
            found[headings.get(builtin.topic, builtin.topic.capitalize())].append(builtin)
    yield from found.items()


def _predicate_rows(builtins: list[Builtin]) -> Iterator[tuple[str, str]]:
    titles = defaultdict(list)
    for builtin in builtins:
        titles[builtin.help].append(f"`{builtin.title}`{' †' if builtin.has_effect and not builtin.is_safe else ''}")
    return (("<br>".join(shared), text) for text, shared in titles.items())


def _function_rows() -> Iterator[tuple[str, str]]:
    meanings = {name: meaning for names, meaning in MEANINGS.items() for name in names.split()}
    keys: defaultdict[str, list[str]] = defaultdict(list, {meaning: [] for meaning in MEANINGS.values()})
    for name, arity in FUNCTIONS:
        keys[meanings[name]].append(f"`{name if re.match('[a-z]', name) else f'({name})'}/{arity}`")
    return ((" ".join(functions), meaning) for meaning, functions in keys.items())


def _setting_rows() -> Iterator[tuple[str, str, str, str]]:
    for setting in fields(Settings):
        default = show(setting_term(setting.default))
        yield f"`{setting.name}`", setting.metadata["expected"], f"`{default}`", setting.metadata["help"]


def page() -> str:
    parts = [INTRODUCTION]
    for heading, builtins in _sections():
        parts += [f"## {heading}\n", _table(("Predicate", "Meaning"), _predicate_rows(builtins))]
    parts += ["## Arithmetic functions\n", _table(("Functions", "Value"), _function_rows())]
    parts += ["## Settings\n", "`set(Name, Value)`, `--set NAME=VALUE` and `Engine.set` change them.\n"]
    return "\n".join([*parts, _table(("Setting", "Values", "Default", "Meaning"), _setting_rows())])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
