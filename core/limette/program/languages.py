"""What the core needs to know about a language. It never asks which one it has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

from limette.errors import UsageError
from limette.kernel.vm.arithmetic import Shortcut

if TYPE_CHECKING:
    from limette.base.intervals import Interval
    from limette.compiler.horn import HornLowering
    from limette.compiler.rules import Shape
    from limette.program.environment import RunCommand
    from limette.program.modules import Module
    from limette.program.predicates import Predicate
    from limette.program.registry import Registry
    from limette.program.similarity import SimilarityRelation
    from limette.results.answers import Answers, Timeline
    from limette.syntax import ReadTerm, Source
    from limette.terms import Term

Number: TypeAlias = int | float
Functions: TypeAlias = dict[tuple[str, int], tuple[Callable[..., Number], Shortcut]]
"""Arithmetic functions by name and arity, each with what the kernel can do of it by itself."""


class Language(ABC):
    """A language as one module speaks it. `dialects.base.Dialect` has a default for all of this but the name.

    Each module has an instance, which keeps what its texts have declared, such as operators. Modules may share one.
    It is pickled for the workers, so it must not refer to a module.
    """

    name: ClassVar[str]
    lowering: ClassVar[type[HornLowering[Any]]]
    module: ClassVar[type[Module]]
    predicate: ClassVar[type[Predicate]]
    functions: ClassVar[Functions]
    builtins: ClassVar[Registry | None]
    """Its own builtins, written in Limette and Python. They hide the system library's."""
    options: ClassVar[tuple[str, ...]]
    """The keywords that `Engine.load` takes for this language, and hands to `configure`."""
    prompts: ClassVar[tuple[str, str]]
    """The shell's, for the first line of an entry and for its further lines."""
    more_prompt: ClassVar[str | None]
    """If it has one, the shell puts it after each answer: Enter goes on, and a full stop ends the search."""
    similarity: SimilarityRelation | None = None
    """The similarity relation under which heads match calls, if the module has loaded one."""

    @abstractmethod
    def configure(self, module: Module, options: Mapping[str, object]) -> None:
        """Take the options of the text that is about to be loaded."""

    @abstractmethod
    def offers(self, name: str, arity: int) -> bool:
        """Whether programs may call this builtin."""

    @abstractmethod
    def load(self, module: Module, source: Source, run: RunCommand) -> None:
        """Add a text's rules and facts to the module, and run its commands."""

    @abstractmethod
    def take_apart(self, rule: Term) -> Shape:
        """A rule's head, body, interval and degree."""

    @abstractmethod
    def is_complete(self, text: str) -> bool:
        """Whether typed text ends where a goal does."""

    @abstractmethod
    def is_goal(self, text: str) -> bool:
        """Whether a complete entry in the shell is a goal. Any other is loaded, as if it stood in a file."""

    @abstractmethod
    def read_goal(self, module: Module, text: str) -> ReadTerm:
        """The term to lower, and the variables to report."""

    @abstractmethod
    def local_variables(self, goal: Term) -> list[Term]:
        """Those that no quantifier binds, but that answers leave out all the same."""

    @abstractmethod
    def to_instants(self, times: Interval) -> Interval:
        """The instants for the times over which a user asks for a timeline."""

    @abstractmethod
    def present(self, module: Module, answers: Answers) -> Answers:
        """The answers as users see them, made of what the lowered goal reports."""

    @abstractmethod
    def present_timeline(self, module: Module, timeline: Timeline) -> Timeline:
        """The same for a timeline."""

    @abstractmethod
    def answer_lines(self, answers: Answers) -> Iterator[str] | None:
        """The text format, piece by piece, if the language has its own."""

    @abstractmethod
    def timeline_lines(self, timeline: Timeline) -> Iterator[str] | None:
        """The same for a timeline."""

    @abstractmethod
    def show(self, term: Term) -> str:
        """A term in the language's own notation."""

    @abstractmethod
    def describe(self, module: Module, ball: Term) -> str:
        """An uncaught exception in words."""


class Languages(NamedTuple):
    """The languages that a program can be written in, and the builtins that they share."""

    system: Registry
    native: type[Language]
    """Limette, in which the libraries are written."""
    by_extension: Mapping[str, str]
    """The names of the others."""
    import_dialect: Callable[[str], type[Language]]

    def named(self, name: str) -> type[Language]:
        names = [self.native.name, *self.by_extension.values()]
        if name not in names:
            raise UsageError(f"there is no dialect {name!r}; there are: {', '.join(names)}")
        return self.native if name == self.native.name else self.import_dialect(name)

    def of_file(self, path: PurePath) -> type[Language]:
        """By the extension, which is Limette's unless it is another dialect's."""
        extension = PurePath(path.name.removesuffix(".gz")).suffix.lower()
        return self.named(self.by_extension.get(extension, self.native.name))
