"""Carrying out the commands of a LogPro text in order: clauses, queries and directives."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from limette.base.intervals import ALWAYS
from limette.base.textfiles import read_text
from limette.compiler.rules import Shape
from limette.dialects.logpro.answers import annotated
from limette.dialects.logpro.lowering import conjunction, is_built_in
from limette.dialects.logpro.operators import FIXITIES
from limette.dialects.logpro.reader import Directive, Statement, read_command
from limette.errors import LimetteError, LimetteWarning, ProgramError
from limette.loading.sources import MissingFile, find
from limette.program.predicates import Rule
from limette.syntax import Source
from limette.terms import Struct, Term, Var, name_and_arity, subterms

if TYPE_CHECKING:
    from limette.dialects.logpro.language import LogPro
    from limette.program.environment import Environment, RunCommand
    from limette.program.modules import Module


class Loader:
    """A mistake ends the text, and what came before it stays."""

    def __init__(self, language: LogPro, module: Module, source: Source, run: RunCommand) -> None:
        self._language = language
        self._module = module
        self._source = source
        self._run = run

    def load(self) -> None:
        path = Path(self._source.name).resolve()
        self._language.used.add(path)
        try:
            self._carry_out()
        except LimetteError:
            self._language.used.discard(path)  # It can be used again once it is mended.
            raise

    def _carry_out(self) -> None:
        offset = 0
        while command := read_command(self._source, offset, self._language.operators):
            if isinstance(command, Directive):
                self._obey(command)
            elif command.head is None:
                self._run(self._module, annotated(command, self._language), self._source, True)
            else:
                self._add(command.head, command)
            offset = command.end

    # Clauses

    def _add(self, head: Term, clause: Statement) -> None:
        key = name_and_arity(head)
        not_formulas = [term for term in (head, *clause.goals) if name_and_arity(term) is None]
        if key is None or not_formulas:
            culprit = not_formulas[0]
            text = culprit.name if isinstance(culprit, Var) else self._language.show(culprit)
            self._warn(f"the clause is left out, as {text} is neither an atom nor a composite", clause)
        elif is_built_in(*key):
            self._warn(f"the clause is left out, as {key[0]}/{key[1]} is built in", clause)
        elif (spelling := _spelling(Struct(":-", (head, *clause.goals)))) in self._language.clauses:
            self._warn("the clause is left out, as it repeats an earlier one", clause)
        else:
            self._language.clauses.add(spelling)
            body = conjunction(clause.goals)
            term = Struct(":-", (head, body)) if clause.goals else head
            self._module.add(*key, Rule(term, Shape(head, body, ALWAYS), source=self._source, offset=clause.start))

    # Directives

    def _obey(self, directive: Directive) -> None:
        language, name, argument = self._language, directive.name, directive.argument
        if name in FIXITIES:
            language.operators.declare(argument, name)
        elif name == "use":
            self._use(directive)
        elif name == "width":
            if not (argument.isascii() and argument.isdigit() and 0 < len(argument.lstrip("0")) < 10):
                raise self._error(f"#width takes a positive number of columns, not {argument}", directive)
            language.width = int(argument)
        elif name == "trace":
            language.trace = self._choice(directive, "on", "all", "off")
        elif name == "check":
            language.checks_occurrence = self._choice(directive, "on", "off") == "on"
        elif name == "count":
            language.counts = self._choice(directive, "on", "off") == "on"
        elif not name:
            self._warn("this full stop ends nothing; a directive takes none", directive)
        else:
            known = "#use, #width, #infix0 to #infix8, #prefix, #notfix, #trace, #check and #count"
            raise self._error(f"there is no directive #{name}; there are {known}", directive)
        if name in ("trace", "check", "count"):  # These are compiled into the clauses.
            self._module.unlink()
        self._module.program.store.revision += 1

    def _choice(self, directive: Directive, *words: str) -> str:
        if directive.argument not in words:
            expected = f"{', '.join(words[:-1])} or {words[-1]}"
            raise self._error(f"#{directive.name} takes {expected}, not {directive.argument}", directive)
        return directive.argument

    def _use(self, directive: Directive) -> None:
        environment, name = self._module.program.environment, directive.argument
        path = _find(environment, f"{name}.lp") or _find(environment, name)
        if path is None:
            raise self._error(f"there is no file {name}.lp or {name}", directive)
        if path.resolve() not in self._language.used:
            with environment.nested(path):
                text = read_text(path, self._module.program.settings.encoding)
                Loader(self._language, self._module, Source(str(path), text), self._run).load()

    def _warn(self, message: str, command: Statement | Directive) -> None:
        warnings.warn(f"{self._source.locate(command.start)}: {message}", LimetteWarning, stacklevel=2)

    def _error(self, message: str, directive: Directive) -> ProgramError:
        return ProgramError(message, self._source.locate(directive.start))


def _find(environment: Environment, name: str) -> Path | None:
    try:
        return find(environment, name, ())
    except MissingFile:
        return None


def _spelling(clause: Term) -> tuple[object, ...]:
    """What two clauses share if they are written alike, with the same names for their variables."""
    return tuple(
        (part.name, len(part.args)) if isinstance(part, Struct) else (part.name,) if isinstance(part, Var) else part
        for part in subterms(clause)
    )
