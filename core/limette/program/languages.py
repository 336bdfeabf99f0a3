"""What the core needs to know about a language. It never asks which one it has."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import PurePath
from typing import TYPE_CHECKING, ClassVar

from limette.builtins.functions import FUNCTIONS, Functions
from limette.compiler.formulas import FormulaLowering
from limette.compiler.rules import Shape, take_apart
from limette.errors import UsageError
from limette.messages import describe
from limette.program.loader import Loader, RunCommand
from limette.program.predicates import Predicate
from limette.program.resemblance import Resemblance, ResemblingPredicate, load_similarity
from limette.syntax import ReadTerm, Source, is_complete, read_term, show
from limette.terms import Term

if TYPE_CHECKING:
    from limette.builtins.registry import Registry
    from limette.compiler.horn import HornLowering
    from limette.program.modules import Module
    from limette.results import Answers, Timeline

DIALECTS = {".pl": "prolog", ".fpl": "fasill", ".lp": "logpro", ".lil": "lilfes", ".lpl": "listprolog"}
"""By file extension. Each is a package in `limette.dialects` whose `LANGUAGE` is a subclass of `Language`."""


class Language:
    """Limette itself, and the base of the other languages.

    Each module has an instance, which keeps what its texts have declared, such as operators. It is pickled for the
    workers, so it must not refer to the module.
    """

    name: ClassVar[str] = "limette"
    lowering: ClassVar[type[HornLowering]] = FormulaLowering
    predicate: ClassVar[type[Predicate]] = ResemblingPredicate
    functions: ClassVar[Functions] = FUNCTIONS
    builtins: ClassVar[Registry | None] = None
    """Its own builtins, written in Limette and Python. They hide the system library's."""
    options: ClassVar[tuple[str, ...]] = ("similarity",)
    """The keywords that `Engine.load` takes for this language, and hands to `configure`. They are not inherited."""
    prompts: ClassVar[tuple[str, str]] = ("?- ", "|  ")
    """The shell's, for the first line of an entry and for its further lines."""
    more_prompt: ClassVar[str | None] = None
    """If it has one, the shell puts it after each answer: Enter goes on, and a full stop ends the search."""
    resemblance: Resemblance | None = None
    """The similarity relation under which heads match calls, if a Limette program has loaded one."""

    def __init_subclass__(cls) -> None:
        cls.options = vars(cls).get("options", ())

    def configure(self, module: Module, options: Mapping[str, object]) -> None:
        """Take the options of the text that is about to be loaded."""
        if "similarity" in options:
            load_similarity(module, options["similarity"])

    def offers(self, name: str, arity: int) -> bool:
        """Whether programs may call this builtin."""
        return not name.startswith("$")

    def load(self, module: Module, source: Source, run: RunCommand) -> None:
        Loader(module, source, run).load()

    def take_apart(self, rule: Term) -> Shape:
        return take_apart(rule)

    def is_complete(self, text: str) -> bool:
        """Whether typed text ends where a goal does."""
        return is_complete(text)

    def is_goal(self, text: str) -> bool:
        """Whether a complete entry in the shell is a goal. Any other is loaded, as if it stood in a file."""
        return True

    def read_goal(self, module: Module, text: str) -> ReadTerm:
        """The term to lower, and the variables to report."""
        return read_term(text)

    def local_variables(self, goal: Term) -> list[Term]:
        """Those that no quantifier binds, but that answers leave out all the same."""
        return []

    def present(self, module: Module, answers: Answers) -> Answers:
        """The answers as users see them, made of what the lowered goal reports."""
        return answers

    def present_timeline(self, module: Module, timeline: Timeline) -> Timeline:
        return timeline

    def answer_lines(self, answers: Answers) -> Iterator[str] | None:
        """The text format, piece by piece, if the language has its own."""
        return None

    def show(self, term: Term) -> str:
        return show(term)

    def describe(self, module: Module, ball: Term) -> str:
        """An uncaught exception in words."""
        return describe(ball, module)


def language_named(name: str) -> type[Language]:
    if name == Language.name:
        return Language
    if name not in DIALECTS.values():
        raise UsageError(f"there is no dialect {name!r}; there are: {', '.join([Language.name, *DIALECTS.values()])}")
    language: type[Language] = import_module(f"limette.dialects.{name}").LANGUAGE
    return language


def language_of(path: PurePath) -> type[Language]:
    """By the extension, which is Limette's unless it is another dialect's."""
    return language_named(DIALECTS.get(PurePath(path.name.removesuffix(".gz")).suffix.lower(), Language.name))
