"""Lattices of truth degrees. Each is a set of predicates: the library's, or those of a user's Prolog file."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from limette.dialects.fasill.formulas import is_ground, truth_function
from limette.dialects.fasill.printer import show
from limette.errors import LimetteError, Location, ProgramError
from limette.kernel.facts.relation import Relation
from limette.program.predicates import Predicate, Rule
from limette.search.events import Exhausted, Failure
from limette.search.limits import MemoryLimit
from limette.search.search import Plan, Search
from limette.terms import LibraryName, Struct, Term, Var

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.program import Program
    from limette.syntax import Source

LIBRARY = LibraryName("fasill")
_MOST_INFERENCES = 10_000_000


@dataclass(frozen=True)
class Lattice:
    """`name` is that of a supplied lattice, or else of a file, whose predicates are in `module`."""

    name: str
    top: Term
    bottom: Term
    tnorm: str
    tconorm: str
    module: str | None = None
    _members: dict[str, bool] = field(default_factory=dict, compare=False)

    def find(self, program: Program, name: str, arity: int) -> Predicate | None:
        if self.module is None:
            return library_of(program).find(f"${self.name}_{name}", arity)
        predicate = program.modules[self.module].predicates.get((name, arity))
        return predicate if predicate is not None and predicate.exists else None

    def lacks(self, program: Program, connective: str, arity: int) -> str | None:
        """The message for a connective that it does not define."""
        function = truth_function(connective)
        if self.find(program, function, arity + 1) is not None:
            return None
        return f"unknown connective {connective}/{arity}: the lattice {self.name} has no {function}/{arity + 1}"

    def has(self, program: Program, term: Term) -> bool:
        if self.module is None and not isinstance(term, int | float) and term not in (self.top, self.bottom):
            return False
        if not is_ground(term):
            return Questions(program, self).holds("member", term)
        if (key := show(term)) not in self._members:
            self._members[key] = Questions(program, self).holds("member", term)
        return self._members[key]


SUPPLIED = {
    "unit": Lattice("unit", 1.0, 0.0, "&godel", "|godel"),
    "bool": Lattice("bool", 1, 0, "&bool", "|bool"),
    "real": Lattice("real", Struct("+", ("inf",)), Struct("-", ("inf",)), "&prod", "|add"),
}


def library_of(program: Program) -> Module:
    library = program.find_module(LIBRARY)
    assert library is not None
    return library


class Questions:
    """Runs a lattice's predicates while a program is loaded or compiled. Only first solutions count."""

    def __init__(self, program: Program, lattice: Lattice) -> None:
        self._program = program
        self._lattice = lattice
        self._search = Search(program, Plan(1, False, None), MemoryLimit())

    def holds(self, name: str, *args: Term) -> bool:
        return self._ask(name, args, "true") is not None

    def value(self, name: str, *args: Term) -> Term:
        """What the predicate gives as a further argument."""
        result = Var()
        found = self._ask(name, (*args, result), result)
        if found is None or not is_ground(found):
            raise self._error(name, len(args) + 1, f"gives no value{f' for {show(list(args))}' if args else ''}")
        return found

    def _ask(self, name: str, args: tuple[Term, ...], result: Term) -> Term | None:
        predicate, search = self._lattice.find(self._program, name, len(args)), self._search
        if predicate is None:
            raise self._error(name, len(args), "is not defined")
        search.machine.owner, search.machine.answers_one_by_one = search, True
        search.start(predicate.procedure.closure(args), [result], (0, 0), 0)
        limit = search.inferences + _MOST_INFERENCES
        try:
            while not search.finished and search.inferences < limit:
                search.advance()
                for event in search.take_events():
                    match event:
                        case Relation():
                            return event.row(search.machine, 0)[0][0]
                        case Failure(LimetteError() as error):
                            raise error
                        case Failure(ball):
                            raise self._error(name, len(args), f"throws {show(ball)}")
                        case Exhausted():
                            limit = 0
            if search.inferences >= limit:
                raise self._error(name, len(args), "does not end")
            return None
        finally:
            search.close()

    def _error(self, name: str, arity: int, problem: str) -> ProgramError:
        place = _place(self._program, self._lattice, name, arity)
        return ProgramError(f"bad lattice: {name}/{arity} {problem}", place)


def _place(program: Program, lattice: Lattice, name: str, arity: int) -> Location:
    """Where a predicate's first clause is, or else the start of the file."""
    predicate = lattice.find(program, name, arity)
    for part in predicate.parts if predicate else ():
        offset = part.offset if isinstance(part, Rule) else part.relation.place(0)
        if part.source is not None and offset is not None:
            return part.source.locate(offset)
    return Location(lattice.name, 1)


def read_lattice(program: Program, source: Source) -> Lattice:
    """Load a Prolog text into a module of its own, and check that it describes a lattice."""
    from limette.dialects.fasill.lattice_files import load_lattice_file

    module = load_lattice_file(program, source)
    draft = Lattice(source.name, [], [], "", "", str(module.name))
    questions = Questions(program, draft)
    top, bottom = questions.value("top"), questions.value("bot")
    for name, degree in ("top", top), ("bot", bottom):
        if not questions.holds("member", degree):
            message = f"bad lattice: {name}/1 gives {show(degree)}, which member/1 rejects"
            raise ProgramError(message, _place(program, draft, name, 1))

    def default(name: str, sign: str) -> str:
        """The connective that the file names, or else the first of its kind."""
        prefix = truth_function(sign)
        if draft.find(program, name, 1) is None:
            labels = [known for known, arity in module.predicates if known.startswith(prefix) and arity == 3]
            return sign + (labels[0].removeprefix(prefix) if labels else "default")
        connective = f"{sign}{questions.value(name)}"
        if problem := draft.lacks(program, connective, 2):
            raise ProgramError(f"bad lattice: {name}/1 names an {problem}", _place(program, draft, name, 1))
        return connective

    return replace(draft, top=top, bottom=bottom, tnorm=default("tnorm", "&"), tconorm=default("tconorm", "|"))
