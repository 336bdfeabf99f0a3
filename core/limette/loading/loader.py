"""Reading a program's text into a module.

Rules and facts are gathered, and added only at a command or at the end, so a text with mistakes changes nothing after
its last command that ran. All its mistakes are reported together.
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from limette.compiler.horn import Malformed
from limette.compiler.rules import Shape, says_when
from limette.compiler.ticks import has_durations, is_date
from limette.errors import LimetteError, ParseError, ProgramError
from limette.kernel.facts.fact_reader import FactReader
from limette.kernel.facts.relation import Relation
from limette.loading.lint import lint_rule
from limette.loading.plain_rules import PlainRules
from limette.program.environment import RunCommand
from limette.program.predicates import Facts, Part, Rule
from limette.program.timing import counted, is_timed, shape_of
from limette.strings import String
from limette.syntax import ReadTerm, Source, read_clause, skip_clause
from limette.tables import Clock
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
        self._open_facts: dict[PredicateIndicator, Facts] = {}
        self._timed: list[Rule] = []
        self._clock: Clock | None = None
        self._has_dates = False
        """Whether the fact reader has met any since it last stopped."""
        self._errors: list[LimetteError] = []
        self._plain_term: Term | None = None
        """The clause at hand, if the kernel has read it."""
        self._plain_rules = PlainRules(module)

    def load(self) -> None:
        facts = self.fact_reader()
        facts.instant_for, offset = self._instant_for, 0
        while len(self._errors) < _MAX_ERRORS:
            facts.holds_always = self.module.program.environment.holds_always
            self._clock, self._has_dates = self.module.program.inputs.clock, False
            offset = facts.read(offset)
            for gathered in self._open_facts.values() if self._has_dates else ():
                gathered.is_dated = True
            try:
                read = self.read(offset)
            except ParseError as error:
                self._errors.append(error)
                offset = self.skip(offset)
                continue
            if read is None:
                break
            self._plain_term = read.term if read.is_plain else None
            try:
                self.take(read)
            except Malformed as mistake:
                self._note(mistake, read.start)
            offset = read.end
        self._check_timed()
        if self._errors:
            self._errors[0].others = self._errors[1:]
            raise self._errors[0]
        self.commit()

    def _note(self, mistake: Malformed, start: int) -> None:
        place = start if mistake.offset is None else mistake.offset
        self._errors.append(ProgramError(mistake.message, self.source.locate(place)))

    def _check_timed(self) -> None:
        """Only now has the text said all that it has to say about the tick. If that is nothing, another one may."""
        for rule in self._timed if self.module.program.inputs.clock and not self._errors else ():
            try:
                self.module.language.take_apart(counted(self.module, rule.term))
            except Malformed as mistake:
                self._note(mistake, rule.offset)

    def fact_reader(self) -> FactReader:
        return FactReader(self.module.program.store.constants, self.source.text, self._relation_for)

    def read(self, offset: int) -> ReadTerm | None:
        return read_clause(self.source, offset)

    def skip(self, offset: int) -> int:
        return skip_clause(self.source, offset)

    def take(self, read: ReadTerm) -> None:
        match read.term:
            case Struct("?-" | ":-" as prefix, (goal,)):
                self.command(read._replace(term=goal, written=goal), is_question=prefix == "?-")
            case term if name_and_arity(term) in _BARE_COMMANDS:
                self.command(read, is_question=False)
            case term if self.module.program.environment.holds_always and not says_when(term):
                self.rule(Struct("always", (term,)), read.start)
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
        written = arguments(term)[0] if name_and_arity(term) == ("always", 1) else None
        is_plain = self._plain_term is not None and (term is self._plain_term or written is self._plain_term)
        rule = Rule(term, shape_of(self.module, term, may_be_timed=not is_plain), source=self.source, offset=offset)
        head, _, interval, degree = rule.shape
        key = name_and_arity(head)
        assert key is not None
        if self._plain_rules.module is not self.module:
            self._plain_rules = PlainRules(self.module)
        if not (is_plain and self._plain_rules.passes(term, rule.shape)):
            check_rule(self.module, rule)
        has_time = not is_plain and is_timed(self.module, term)
        if is_plain_fact(rule.shape) and not (has_time and has_durations(term)):
            facts = self._facts_of(key)
            facts.relation.append(self.module.program.store.constants, arguments(head), *interval, degree, offset)
            facts.is_dated |= has_time
        else:
            self._timed += [rule] * has_time
            self._open_facts.pop(key, None)
            self._gathered.append((key, rule))

    def commit(self) -> None:
        gathered, self._gathered = self._gathered, []
        self._open_facts.clear()
        self._plain_rules = PlainRules(self.module)  # What comes next may change the meaning of names.
        for key, part in gathered:
            self.module.add(*key, part)

    def _instant_for(self, date: str | None, is_last: bool) -> int | None:
        if self._clock is not None and date is not None and is_date(date):
            with suppress(ValueError):
                self._has_dates = True
                return self._clock.instants_of(date)[is_last]
        return None

    def _relation_for(self, name: str, arity: int) -> Relation | None:
        is_fact = self.module.is_definable(name, arity) and (name, arity) not in _BARE_COMMANDS
        return self._facts_of((name, arity)).relation if is_fact and name[:1].isalpha() else None

    def _facts_of(self, key: PredicateIndicator) -> Facts:
        if key not in self._open_facts:
            self._open_facts[key] = Facts(Relation(key[1]), source=self.source)
            self._gathered.append((key, self._open_facts[key]))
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
