"""The surface of this tree, in the format of released.txt.

    PYTHONPATH=tests python -m surface.current          prints all of it
    PYTHONPATH=tests python -m surface.current --new    prints what released.txt lacks, for a release to append

A line in square brackets starts a section, and each other line is one thing that users may rely on.
"""

import inspect
import io
import re
import subprocess
import sys
from collections import defaultdict
from importlib import import_module
from importlib.metadata import distribution
from importlib.util import find_spec
from pathlib import Path

import limette
from surface import internals

RELEASED = Path(__file__).with_name("released.txt")
IMPORT_PATHS = ("limette.dialects.listprolog.interpret", "limette.dialects.listprolog.Atom")
RUNNABLE_MODULES = ("limette_shell", "limette_distributed.node")
PROTOCOLS = ("__enter__", "__exit__", "__getitem__", "__iter__", "__len__", "__next__")


def released():
    sections = defaultdict(set)
    for line in RELEASED.read_text(encoding="utf-8").splitlines():
        if heading := re.fullmatch(r"\[([a-z][a-z ]+)\]", line):
            section = sections[heading[1]]
        elif line and not line.startswith("# "):
            section.add(line)
    return dict(sections)


def current():
    sections = {
        "python": _python(),
        "entry points": _entry_points(),
        "flags of the shell": _flags(),
        "flags of run": _flags("run"),
        "flags of submit": _flags("submit"),
        "shell commands": _shell_commands(),
        "settings": _settings(),
        "input options": internals.input_options(),
        "extensions": (f"{extension} {language}" for extension, language in internals.extensions().items()),
        "prolog flags": (answer["F"] for answer in _engine("", "prolog").query("current_prolog_flag(F, _)")),
        "lilfes library": internals.lilfes_library(),
        "fasill flags": internals.fasill_flags(),
    }
    for language in ("limette", *internals.extensions().values()):
        sections[f"{language} predicates"] = _indicators(internals.predicates(language))
    for language in ("limette", "prolog", "fasill", "lilfes"):  # The others do arithmetic with predicates.
        sections[f"{language} functions"] = _indicators(internals.functions(language))
    return {name: set(lines) for name, lines in sections.items()}


def _indicators(keys):
    return [f"{name}/{arity}" for name, arity in keys]


def _engine(text, dialect=None, **options):
    engine = limette.Engine(**options)
    engine.load_text(text, dialect)
    return engine


# Python


def _python():
    samples = _samples()
    for path in (*(f"limette.{name}" for name in limette.__all__), *IMPORT_PATHS):
        module, _, name = path.rpartition(".")
        value = getattr(import_module(module), name)
        yield path + _signature(value)
        if isinstance(value, type):
            yield from (f"{path} is a {base.__name__}" for base in value.__mro__[1:-1] if _is_public(base))
            yield from _members(path, value, samples.get(value))
    for path, value in _results().items():
        yield from _members(path, type(value), value)


def _is_public(kind):
    return kind.__module__ == "builtins" or kind.__name__ in limette.__all__


def _samples():
    """An instance of each class whose attributes are only set by its constructor."""
    engine = _engine("always p(1).")
    errors = [kind for kind in vars(limette).values() if isinstance(kind, type) and issubclass(kind, Exception)]
    values = [engine, engine.query("p(X)"), engine.timeline("p(X)"), *(kind("message") for kind in errors)]
    return {type(value): value for value in values}


def _results():
    """Values that the manual describes, but whose classes are not exported."""
    lilfes = _engine("t <- [bot] + [F\\integer].", "lilfes")
    engine = _engine("always p(1).")
    return {
        "engine.statistics": engine.statistics,
        "engine.statistics.workers[0]": internals.worker_statistics(),
        "proof.location": next(engine.query("p(X)")).proof.location,
        "fasill_answer": next(_engine("p.", "fasill").query("p")),
        "lilfes_structure": next(lilfes.query("X = t & F\\1"))["X"],
    }


def _members(path, kind, sample):
    own = [base for base in kind.__mro__ if base.__module__.startswith("limette")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    for name in names | set(getattr(sample, "__dict__", ())):
        if name in PROTOCOLS:
            yield f"{path}.{name}"
        elif not name.startswith("_"):
            member = getattr(kind, name, None)
            yield f"{path}.{name}{_signature(member) if inspect.isroutine(member) else ''}"


def _signature(function):
    """Its parameters as in a definition, with `...` for each default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # The class has the constructor of a built-in type.
        return ""
    plain = [
        parameter.replace(annotation=parameter.empty, default=parameter.empty if _is_required(parameter) else ...)
        for parameter in parameters
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return str(inspect.Signature(plain)).replace("Ellipsis", "...")


def _is_required(parameter):
    return parameter.default is parameter.empty


def _entry_points():
    for point in distribution("limette").entry_points:
        point.load()
        yield f"{point.group}: {point.name}"
    for module in RUNNABLE_MODULES:
        spec = find_spec(module)
        if spec and spec.submodule_search_locations:
            is_runnable = find_spec(f"{module}.__main__")
        else:
            is_runnable = spec and '__name__ == "__main__"' in spec.loader.get_source(module)
        if is_runnable:
            yield f"python -m {module}"


# The command line


def _limette(*words, typed=""):
    command = [sys.executable, "-m", "limette_shell", *words]
    return subprocess.run(command, input=typed, capture_output=True, encoding="utf-8", check=True, timeout=60).stdout


def _flags(*subcommand):
    """Each flag, with `VALUE` if it takes one, and once more for each of its choices."""
    text = _limette(*subcommand, "--help")
    if subcommand == ("submit",):  # Its help has a usage line, and refers to `limette run` for the rest.
        yield from (f"{flag} VALUE" for flag in re.findall(r"--[a-z-]+(?= \w)", text.splitlines()[0]))
    for entry in re.findall(r"^  (-\S+(?: \S+)*)", text, re.MULTILINE):
        spellings = re.match(r"-[\w-]+(?: [A-Z{][^ ]*?(?=, | |$))?(?:, -[\w-]+(?: [A-Z{]\S*)?)*", entry)[0]
        takes_value = re.search(r" [A-Z{]", spellings)
        for flag in re.findall(r"(?<!\S)-[\w-]+", spellings):
            yield f"{flag} VALUE" if takes_value else flag
            for choices in re.findall(r"\{(.*?)\}", spellings):
                yield from (f"{flag} {choice}" for choice in choices.split(","))


def _shell_commands():
    _, own, shared = _limette(typed="help.\n").split("\n\n")[:3]
    yield from re.findall(r"^\S+(?: \S+)*", own, re.MULTILINE)
    yield from re.findall(r"\w+", shared.partition(":")[2])


def _settings():
    """Each with its default, and with each word that it takes if it takes only words."""
    engine = _engine("", output=(output := io.StringIO()))
    engine.execute("get")
    yield from output.getvalue().splitlines()
    for name, expected in internals.settings().items():
        if re.fullmatch(r"\w+(, \w+)* or \w+", expected):
            yield from (f"{name} takes {word}" for word in re.split(", | or ", expected))


if __name__ == "__main__":
    known = released() if "--new" in sys.argv else {}
    for name, lines in current().items():
        if new := sorted(lines - known.get(name, set())):
            print(f"\n[{name}]", *new, sep="\n")
