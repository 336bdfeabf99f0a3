"""Loading LiLFeS texts and the modules that they name.

Statements take effect one by one. One with a mistake is left out and loading goes on; the mistakes are raised together
at the end.
"""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from limette.base.textfiles import read_text
from limette.compiler.horn import Malformed
from limette.dialects.lilfes.declarations import Declaration
from limette.dialects.lilfes.gateway import command, query
from limette.dialects.lilfes.names import Names
from limette.dialects.lilfes.reader import read_statement, skip_statement
from limette.dialects.lilfes.rules import rules_of
from limette.dialects.lilfes.vocabulary import BUILTIN, USER, Scope
from limette.errors import DataError, GoalError, Halt, LimetteError, ParseError, ProgramError
from limette.strings import String
from limette.syntax import ReadTerm, Source
from limette.terms import Struct, Term, operands

if TYPE_CHECKING:
    from limette.program.environment import RunCommand
    from limette.program.modules import Module

_INSTALLATION = Path(__file__).parent
_MAX_ERRORS = 20
_DIRECTIVES = {"module", "module_interface", "module_implementation", "module_extendable", "ensure_loaded"}
_CHANGES_OF_MODULE = {"change_module", "return_module"}
"""Directives too, unless the text has a predicate of that name."""
_OMITTED_MODULES = {"http_server", "cgiconsole"}


@dataclass
class _Text:
    source: Source
    names: Names
    is_imported: bool
    statements: int = 0
    left: list[Scope] = field(default_factory=list)
    """The modules that `change_module` has left."""

    @property
    def path(self) -> str:
        return os.path.realpath(self.source.name)

    @property
    def is_anonymous(self) -> bool:
        return [*self.left, self.names.scope][0].name == USER


class Loader:
    def __init__(self, front: Module, run: RunCommand) -> None:
        self._front = front
        self._program = front.program
        self._run = run
        self._rules = rules_of(front.program)
        self._rules.front = str(front.name)
        self._vocabulary = self._rules.vocabulary
        self._errors: list[LimetteError] = []

    def load(self, source: Source) -> None:
        """A text that the user names. Queries see what it exports."""
        if os.path.realpath(source.name) in self._rules.files:
            self._vocabulary.user.imports[self._rules.files[os.path.realpath(source.name)]] = True
            return
        try:
            self._read(source, is_imported=False)
        except Halt:
            if not self._errors:
                raise
        if self._errors:
            self._errors[0].others = self._errors[1:_MAX_ERRORS]
            raise self._errors[0]

    def _read(self, source: Source, is_imported: bool) -> None:
        text, offset = _Text(source, Names(self._vocabulary, self._vocabulary.user, source, True), is_imported), 0
        while True:
            try:
                read = read_statement(source, offset)
            except ParseError as error:
                self._errors.append(error)
                offset = skip_statement(source, offset)
                continue
            if read is None:
                return
            try:
                self._take(text, read)
            except Malformed as mistake:
                self._errors.append(ProgramError(mistake.message, source.locate(mistake.offset or read.start)))
            except (ProgramError, GoalError, DataError) as error:
                error.location = error.location or source.locate(read.start)
                self._errors.append(error)
            finally:
                self._rules.settle(self._program)
            offset, text.statements = read.end, text.statements + 1
            if is_imported and text.is_anonymous:
                self._errors.append(
                    ProgramError('a module must open with :- module("name").', source.locate(read.start))
                )
                return

    def _take(self, text: _Text, read: ReadTerm) -> None:
        match read.term:
            case Struct(":-", (goal,)) if all(self._is_directive(text, part) for part in operands(goal, ",")):
                for directive in operands(goal, ","):
                    self._direct(text, directive)
            case _ if text.is_imported and text.is_anonymous:
                pass
            case Struct("<-", (_, _)) as declaration:
                Declaration(self._program, text.names, text.source, declaration).carry_out()
            case Struct(":-" | "?-" as prefix, (goal,)):
                read = read._replace(term=text.names.goal(goal))
                self._rules.settle(self._program)
                self._rules.state["module"] = text.names.scope.name
                try:
                    self._run(
                        self._front, query(read) if prefix == "?-" else command(read), text.source, prefix == "?-"
                    )
                finally:
                    self._rules.state.pop("module", None)
            case clause:
                self._rules.add_clause(self._program, text.names.goal(clause), source=text.source, offset=read.start)

    def _is_directive(self, text: _Text, goal: Term) -> bool:
        if isinstance(goal, Struct) and goal.name in _CHANGES_OF_MODULE:
            return self._vocabulary.find(text.names.scope, goal.name) == self._vocabulary.builtin.keys.get(goal.name)
        return isinstance(goal, Struct) and goal.name in _DIRECTIVES

    def _direct(self, text: _Text, directive: Term) -> None:
        scope = text.names.scope
        match directive:
            case Struct("module", (String(name),)):
                self._open_module(text, name, directive)
            case Struct("ensure_loaded", (String(name),)):
                self._import(text, self._find(text, name, directive))
            case Struct("change_module", (String(name),)):
                if name not in self._vocabulary.scopes or name == BUILTIN:
                    raise Malformed(f"the module {name} has not been loaded", directive)
                text.left.append(scope)
                text.names.scope = self._vocabulary.scopes[name]
            case Struct("return_module", ()):
                if not text.left:
                    raise Malformed("return_module needs a change_module before it in this text", directive)
                text.names.scope = text.left.pop()
            case Struct("module_extendable", ()):
                scope.is_extendable = True
            case Struct("module_interface" | "module_implementation" as section, ()):
                if scope.name == USER:
                    raise Malformed(f'{section} needs a module: open the file with :- module("name").', directive)
                scope.is_exporting = section == "module_interface"
            case _:
                raise Malformed(
                    "module, change_module and ensure_loaded take one string, and the others nothing", directive
                )

    def _open_module(self, text: _Text, name: str, directive: Struct) -> None:
        if text.statements:
            raise Malformed("module must be the first statement of its file", directive)
        if name in self._vocabulary.scopes:
            raise Malformed(
                f"the module {name} {'is predefined' if name in (USER, BUILTIN) else 'is loaded already'}", directive
            )
        text.names.scope = self._vocabulary.scopes[name] = Scope(name)
        if Path(text.source.name).is_file():
            self._rules.files[text.path] = name
        if not text.is_imported:
            self._vocabulary.user.imports[name] = True

    def _import(self, text: _Text, path: Path) -> None:
        known, scope = self._rules.files, text.names.scope
        if os.path.realpath(path) not in known:
            self._read(Source(str(path), read_text(path, self._program.settings.encoding)), is_imported=True)
        if (name := known.get(os.path.realpath(path))) is not None:
            scope.imports[name] = scope.imports.get(name, False) or scope.is_exporting
            self._program.store.revision += 1

    def _find(self, text: _Text, name: str, directive: Struct) -> Path:
        """A safe engine gets only the modules that come with Limette."""
        environment = self._program.environment
        searched = [
            environment.path(folder) for folder in os.environ.get("LILFES_PATH", "").split(os.pathsep) if folder
        ]
        folders = [] if environment.is_safe else [Path(text.source.name).parent, environment.directory, *searched]
        file = name.removesuffix(".lil") + ".lil"
        bundled = [path for path in _INSTALLATION.glob("lillib/*.lil") if file in (path.name, f"lillib/{path.name}")]
        for path in (*(folder / file for folder in folders), *bundled):
            if os.path.isfile(path):  # noqa: PTH113 (pathlib raises for a name that is too long)
                return path
        if file.removesuffix(".lil").removeprefix("lillib/") in _OMITTED_MODULES:
            raise Malformed(f"{name} is not supported, since it needs sockets", directive)
        if environment.is_safe:
            raise Malformed(f"a safe engine reads no files, so it does not load {file}", directive)
        raise Malformed(f"there is no {file} beside this file, in the working directory or in LILFES_PATH", directive)
