"""Reading a program's text into a module.

Rules and facts are gathered, and added only at a command or at the end, so a text with mistakes changes nothing after
its last command that ran. All its mistakes are reported together.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.compiler.horn import Malformed
from limette.compiler.rules import Shape
from limette.errors import LimetteError, ParseError, ProgramError
from limette.kernel.facts.fact_reader import FactReader
from limette.kernel.facts.relation import Relation
from limette.loading.lint import lint_rule
from limette.program.environment import RunCommand
from limette.program.predicates import Facts, Part, Rule
from limette.strings import String
from limette.syntax import ReadTerm, Source, read_clause, skip_clause
from limette.terms import PredicateIndicator, Struct, Term, arguments, name_and_arity, subterms

if TYPE_CHECKING:
    from limette.program.modules import Module

_MAX_ERRORS = 20
_BARE_COMMANDS = {("import", 1), ("include", 1), ("dynamic", 1)}


class Loader:
    """Loads Limette. Another language overrides how a clause is read and what it means."""

    def __init__(self, module: Module, source: Source, run: RunCommand) -> None:
        self.module = module
        self.source = source
        self._run = run
        self._gathered: list[tuple[PredicateIndicator, Part]] = []
        self._open_facts: dict[PredicateIndicator, Relation] = {}
        self._errors: list[LimetteError] = []

    def load(self) -> None:
        facts = self.fact_reader()
        offset = 0
        while len(self._errors) < _MAX_ERRORS:
            offset = facts.read(offset)
            try:
                read = self.read(offset)
            except ParseError as error:
                self._errors.append(error)
                offset = self.skip(offset)
                continue
            if read is None:
                break
            try:
                self.take(read)
            except Malformed as mistake:
                place = read.start if mistake.offset is None else mistake.offset
                self._errors.append(ProgramError(mistake.message, self.source.locate(place)))
            offset = read.end
        if self._errors:
            self._errors[0].others = self._errors[1:]
            raise self._errors[0]
        self.commit()

    def fact_reader(self) -> FactReader:
        return FactReader(self.module.program.store.constants, self.source.text, self._relation_for)

    def read(self, offset: int) -> ReadTerm | None:
        return read_clause(self.source, offset)

    def skip(self, offset: int) -> int:
        return skip_clause(self.source, offset)

    def take(self, read: ReadTerm) -> None:
        match read.term:
            case Struct("?-" | ":-" as prefix, (goal,)):
                self.command(read._replace(term=goal), is_question=prefix == "?-")
            case term if name_and_arity(term) in _BARE_COMMANDS:
                self.command(read, is_question=False)
            case term:
                self.rule(term, read.start)

    def command(self, goal: ReadTerm, is_question: bool) -> None:
        """If it enters another module of this language, the rest of the text goes there."""
        if not self._errors:
            self.commit()
            program, before = self.module.program, self.module.program.current
            self._run(self.module, goal, self.source, is_question)
            if program.current is not before and type(program.current.language) is type(self.module.language):
                self.module = program.current

    def rule(self, term: Term, offset: int) -> None:
        rule = Rule(term, self.module.language.take_apart(term), source=self.source, offset=offset)
        head, _, interval, degree = rule.shape
        key = name_and_arity(head)
        assert key is not None
        check_rule(self.module, rule)
        if is_plain_fact(rule.shape):
            relation = self._facts_of(key)
            relation.append(self.module.program.store.constants, arguments(head), *interval, degree, offset)
        else:
            self._open_facts.pop(key, None)
            self._gathered.append((key, rule))

    def commit(self) -> None:
        gathered, self._gathered = self._gathered, []
        self._open_facts.clear()
        for key, part in gathered:
            self.module.add(*key, part)

    def _relation_for(self, name: str, arity: int) -> Relation | None:
        is_fact = self.module.is_definable(name, arity) and (name, arity) not in _BARE_COMMANDS
        return self._facts_of((name, arity)) if is_fact and name[:1].isalpha() else None

    def _facts_of(self, key: PredicateIndicator) -> Relation:
        if key not in self._open_facts:
            self._open_facts[key] = Relation(key[1])
            self._gathered.append((key, Facts(self._open_facts[key], source=self.source)))
        return self._open_facts[key]


def check_rule(module: Module, rule: Rule) -> None:
    """Raise `Malformed` if the rule cannot be compiled, now rather than at its first call."""
    head, body = rule.shape.head, rule.shape.body
    key = name_and_arity(head)
    assert key is not None
    try:
        module.check_definable(*key)
    except ProgramError as error:
        raise Malformed(error.message, head) from None
    if body != "true" and "..." not in (part for part in subterms(body) if isinstance(part, str)):
        try:
            module.language.lowering(module, Struct("$", (head, body))).clause(arguments(head), body)
        except RecursionError:
            raise Malformed("this is nested too deeply to be compiled", body) from None
    lint_rule(module, rule)


def is_command(clause: Term) -> bool:
    """Whether a text would run it rather than take it as a rule."""
    return name_and_arity(clause) in (("?-", 1), (":-", 1), *_BARE_COMMANDS)


def is_plain_fact(shape: Shape) -> bool:
    """Whether it can be a row: it holds somewhere, and is ground, with nothing to compute."""
    if shape.body != "true" or shape.degree <= 0 or shape.interval.is_empty:
        return False
    return all(
        isinstance(part, str | int | float | list | String) or (isinstance(part, Struct) and part.name != "`")
        for part in subterms(shape.head)
    )
