"""How builtins are declared: once, with their signature, help text and implementation together.

A signature such as `name(+Input, -Output)` gives each argument a mode:

| Mode | The argument is | A Python function gets |
|---|---|---|
| `+` | read | its value, checked against the annotation |
| `?` | read or bound | its value, which may be a variable |
| `@` | passed along | a reference, which costs nothing however large the term is |
| `-` | a result | nothing; it returns the value, a tuple of them, or None to fail |
| `:` | a goal | (library files only) a closure or a goal with its module |
| `&` | a rule, or a predicate to call with more arguments | `Module::Term`, with the caller's module |

`&Predicate/2` says that the predicate gets two more arguments, so that it is not taken for others of its name.

A function's first argument is the `Search`. Without results it returns None or True to succeed, False to fail, a
tuple of pairs to unify, or a goal of the system library to go on with.

A function that reads or changes anything outside the derivation is declared with `effect=True`. A safe engine refuses
to call it, unless `safe=True` vouches that it reaches no file, command, Python module or host.

In a library file, each predicate starts with `%! signature` and its help text as comments. One without clauses is a
primitive of the kernel, and `%!! signature` marks one that the compiler inlines. Names that start with `$` are private.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from limette.base.error_terms import error, indicator, instantiation_error, permission_error, type_error
from limette.syntax.resolver import MAX_ARITY
from limette.terms import Struct, Term, Var

if TYPE_CHECKING:
    from limette.program.caller import Caller

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SIGNATURE = re.compile(r"(?:'(?P<quoted>.+?)'|(?P<plain>[^('\s]+))(?:\((?P<arguments>.*)\))?")
_ADDED = re.compile(r"(?<=[a-z])/(\d)")
_ENTRY = re.compile(r"^%!(?P<inline>!?) (?P<signature>.*)\n(?P<help>(?:%(?!!).*\n)*)", re.MULTILINE)
_CLAUSE_LINE = re.compile(r"^[^%\s]", re.MULTILINE)
_TYPES: dict[str, tuple[str, type | tuple[type, ...]]] = {
    "int": ("integer", int),
    "float": ("number", (int, float)),
    "str": ("atom", str),
    "list[Term]": ("list", list),
    "Struct": ("compound", Struct),
}


class Builtin(NamedTuple):
    name: str
    modes: str
    signature: str
    help: str
    topic: str
    function: Callable[..., Any] | None = None
    clauses: str | None = None
    is_inline: bool = False
    has_effect: bool = False
    """Whether it reads or changes anything outside the derivation, other than by writing to the current output."""
    is_command: bool = False
    """Whether its success goes without saying when it is asked as a query."""
    is_safe: bool = False
    """Whether its effect stays within the engine."""
    is_getter: bool = False
    """Whether it is a command that sets a value if that is given, and else reports it."""

    def goes_without_saying(self, args: Sequence[Term]) -> bool:
        """Whether there is nothing to show when it succeeds as a query."""
        return self.is_command and not (self.is_getter and any(isinstance(arg, Var) for arg in args))

    @property
    def is_private(self) -> bool:
        return self.name.startswith("$")

    @property
    def title(self) -> str:
        """The signature as users see it. How an argument is handed over is nothing to them."""
        name, opening, arguments = self.signature.rpartition("(")
        plain = re.sub(r"(^|, )([@&])", lambda mode: mode[1] + ("?" if mode[2] == "@" else "+"), arguments)
        return f"{name}{opening}{_ADDED.sub('', plain)}" if self.modes else self.signature

    def arguments_added(self, position: int) -> int | None:
        """How many further arguments the predicate at a position is called with, if the signature says."""
        added = _ADDED.search(self.signature.rpartition("(")[2].split(", ")[position])
        return None if added is None else int(added[1])

    def adapted(self) -> tuple[Callable[..., object], int]:
        """The function as the kernel calls it, and a bit for each argument that it takes as a reference."""
        assert self.function is not None
        function, code = self.function, self.function.__code__
        inputs = [position for position, mode in enumerate(self.modes) if mode != "-"]
        outputs = [position for position, mode in enumerate(self.modes) if mode == "-"]
        annotations = [function.__annotations__[name] for name in code.co_varnames[1 : code.co_argcount]]
        checks = [(at, _TYPES.get(kind)) for at, kind in zip(inputs, annotations, strict=True) if self.modes[at] == "+"]
        arities = [at for at, name in zip(inputs, code.co_varnames[1:], strict=False) if name == "arity"]

        def call(search: Caller, *args: Term) -> object:
            if self.has_effect:
                if search.probes:
                    return self._skip_effect(search)
                self._permit_effect(search)
            for position, expected in checks:
                if isinstance(args[position], Var):
                    raise instantiation_error()
                if expected and not isinstance(args[position], expected[1]):
                    raise type_error(expected[0], args[position])
            for position in arities:
                if isinstance(arity := args[position], int) and abs(arity) > MAX_ARITY:
                    raise error("representation_error", "max_arity")
            result = function(search, *[args[position] for position in inputs])
            if not outputs:
                return True if result is None else result
            if result is None:
                return False
            values = result if len(outputs) > 1 else (result,)
            return tuple(zip([args[position] for position in outputs], values, strict=True))

        return call, sum(1 << position for position, mode in enumerate(self.modes) if mode in "-@")

    def _skip_effect(self, search: Caller) -> bool:
        """A probe for closed gates changes nothing. It cannot go on where a result is needed."""
        search.program.environment.skipped_effects += 1
        return set(self.modes) <= set("+&") or (self.is_command and not self.is_getter)

    def _permit_effect(self, search: Caller) -> None:
        """Every route to a builtin ends here, and no worker gets past the first line."""
        search.note_effect(f"{self.name}/{len(self.modes)}")
        if self.is_safe:  # Its effect is on the engine.
            search.program.workers.recall()
        elif search.program.environment.is_safe:
            raise permission_error("call", "unsafe_predicate", indicator(self.name.lstrip("$"), len(self.modes)))


def _read_signature(signature: str) -> tuple[str, str]:
    parts = _SIGNATURE.fullmatch(signature)
    assert parts, signature
    name = parts["plain"] or parts["quoted"].replace("\\\\", "\\")
    return name, "".join(argument[0] for argument in (parts["arguments"] or "").split(", ") if argument)


class Registry:
    """The builtins in a package's modules and its `library` folder, which are read when the first is asked for."""

    def __init__(self, package: str, directory: Path) -> None:
        self._folders = {directory: package}
        self._builtins: dict[tuple[str, int], Builtin] = {}
        self._is_loaded = False

    def include(self, package: str, directory: Path) -> None:
        """Read another package as well."""
        assert not self._is_loaded
        self._folders[directory] = package

    def __iter__(self) -> Iterator[Builtin]:
        return iter(self._loaded().values())

    def get(self, name: str, arity: int) -> Builtin | None:
        return self._loaded().get((name, arity))

    def builtin(
        self, signature: str, *, effect: bool = False, command: bool = False, safe: bool = False, getter: bool = False
    ) -> Callable[[_Function], _Function]:
        """Declare a function as a builtin. Its docstring is the help text."""

        def declare(function: _Function) -> _Function:
            text, topic = " ".join((function.__doc__ or "").split()), function.__module__.rpartition(".")[2]
            name, modes = _read_signature(signature)
            traits = effect or command, command, safe, getter
            self._add(Builtin(name, modes, signature, text, topic, function, None, False, *traits))
            return function

        return declare

    def _add(self, builtin: Builtin) -> None:
        key = builtin.name, len(builtin.modes)
        assert key not in self._builtins, f"{builtin.signature} is declared twice"
        self._builtins[key] = builtin

    def _loaded(self) -> dict[tuple[str, int], Builtin]:
        if not self._is_loaded:
            for path in self._files("[!_]*.py"):
                import_module(f"{self._folders[path.parent]}.{path.stem}")
            for path in self._files("library/*.lim"):
                self._index(path.read_text(encoding="utf-8"), path.stem)
            self._is_loaded = True
        return self._builtins

    def _files(self, pattern: str) -> list[Path]:
        return sorted((path for folder in self._folders for path in folder.glob(pattern)), key=lambda path: path.name)

    def _index(self, source: str, topic: str) -> None:
        entries = list(_ENTRY.finditer(source))
        ends = [entry.start() for entry in entries[1:]] + [len(source)]
        helps: dict[str, str] = {}
        for entry, end in zip(entries, ends, strict=True):
            name, modes = _read_signature(entry["signature"])
            text = " ".join(line[1:].strip() for line in entry["help"].splitlines())
            text = helps[name] = text or helps.get(name, "")  # Further arities need not repeat it.
            clauses = source[entry.end() : end] if _CLAUSE_LINE.search(source, entry.end(), end) else None
            self._add(Builtin(name, modes, entry["signature"], text, topic, None, clauses, bool(entry["inline"])))
