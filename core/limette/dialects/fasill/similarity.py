"""Similarity equations, and the relation that they generate.

The closure is Warshall's algorithm with the lattice's t-norm along a chain and its supremum across chains (Kandel and
Yelowitz 1974). It visits symbols in FASILL's order, which decides the order in which similar predicates are tried.
"""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from limette.dialects.fasill.formulas import SUPREMUM, identical, is_symbolic, is_symbolic_constant, truth_function
from limette.dialects.fasill.lattices import SUPPLIED, Lattice, Questions
from limette.dialects.fasill.printer import show
from limette.dialects.fasill.reader import EQUATION, reader
from limette.errors import LimetteWarning, Location, ProgramError
from limette.program.similarity import Similarities, SimilarityRelation
from limette.syntax import ReadTerm, Source
from limette.terms import PredicateIndicator, Struct, Term

if TYPE_CHECKING:
    from limette.program.program import Program

_LIMETTE_CONJUNCTIONS = {"&godel": ",", "&prod": ",@M", "&luka": ",@S"}


class Equation(NamedTuple):
    left: PredicateIndicator
    right: PredicateIndicator
    degree: Term
    place: Location


class Scheme(NamedTuple):
    """Equations as they are written, and the t-norm that they ask for, if any."""

    equations: tuple[Equation, ...] = ()
    tnorm: tuple[str, Location] | None = None

    def extended(self, clauses: Iterable[ReadTerm], source: Source) -> Scheme:
        equations, tnorm = list(self.equations), self.tnorm
        first = {frozenset(known[:2]): known for known in reversed(equations)}
        for clause in clauses:
            place = source.locate(clause.start)
            match clause.term:
                case Struct(name, (Struct("~", (kind,)), str() as label)) if name == EQUATION:
                    if kind == "tnorm":
                        tnorm = tnorm or (f"#&{label[1:]}" if is_symbolic(label) else f"&{label}", place)
                case Struct(name, (Struct("~", (left, right)), degree)) if name == EQUATION:
                    equation = Equation(_symbol(left, place), _symbol(right, place), degree, place)
                    if equation.left[1] != equation.right[1]:
                        raise ProgramError("only symbols with the same number of arguments can be similar", place)
                    earlier = first.setdefault(frozenset(equation[:2]), equation)
                    if earlier is equation:
                        equations.append(equation)
                    elif earlier.degree != degree:
                        message = f"{place}: this contradicts the equation at {earlier.place}, which stays"
                        warnings.warn(message, LimetteWarning, stacklevel=2)
                case _:
                    raise ProgramError("expected `a ~ b = Degree`, `p/1 ~ q/1 = Degree` or `~tnorm = label`", place)
        return Scheme(tuple(equations), tnorm)


def _symbol(term: Term, place: Location) -> PredicateIndicator:
    match term:
        case str():
            return term, 0
        case Struct("/", (str() as name, int() as arity)) if arity >= 0:
            return name, arity
    raise ProgramError(f"expected an atom or Name/Arity on each side of ~, but found {show(term)}", place)


def read_scheme(source: Source) -> Scheme:
    clauses: list[ReadTerm] = []
    equations = reader(equations=True)
    while clause := equations.read_clause(source, clauses[-1].end if clauses else 0):
        clauses.append(clause)
    return Scheme().extended(clauses, source)


def tnorm_of(program: Program, scheme: Scheme, lattice: Lattice, symbols: Mapping[str, Term]) -> str:
    """The conjunction of similarities. `symbols` gives symbolic constants and connectives their values."""
    if scheme.tnorm is None:
        return lattice.tnorm
    written, place = scheme.tnorm
    tnorm = str(symbols.get(written, written))
    if not is_symbolic(tnorm) and (problem := lattice.lacks(program, tnorm, 2)):
        raise ProgramError(problem, place)
    return tnorm


def closure(program: Program, scheme: Scheme, lattice: Lattice, symbols: Mapping[str, Term]) -> Similarities:
    """For each symbol, the others whose similarity to it is not bottom."""
    if not scheme.equations:
        return {}
    algebra = _Algebra(program, lattice, tnorm_of(program, scheme, lattice, symbols))
    given: dict[PredicateIndicator, dict[PredicateIndicator, Term]] = defaultdict(dict)
    for left, right, written, place in scheme.equations:
        degree = symbols.get(written, written) if isinstance(written, str) else written
        if not is_symbolic_constant(degree) and not lattice.has(program, degree):
            raise ProgramError(f"{show(degree)} is not a degree of the lattice {lattice.name}", place)
        if left != right:
            given[left][right] = given[right][left] = degree
    relation = {symbol: dict(sorted(given[symbol].items())) for symbol in sorted(given)}
    for middle, through in relation.items():
        neighbours = sorted(through.items())
        for start, _ in neighbours:
            row = relation[start]
            first = row[middle]
            for end, second in neighbours:
                if end != start:
                    row[end] = algebra.either(row.pop(end, lattice.bottom), algebra.both(first, second))
    rows = {
        symbol: {other[0]: degree for other, degree in row.items() if not identical(degree, lattice.bottom)}
        for symbol, row in relation.items()
    }
    return {symbol: row for symbol, row in rows.items() if row}


def read_relation(program: Program, source: Source) -> SimilarityRelation:
    """The relation for a Limette program, whose degrees are those of the unit lattice."""
    scheme, unit = read_scheme(source), SUPPLIED["unit"]
    written = [(equation.degree, equation.place) for equation in scheme.equations]
    for symbol, place in written if scheme.tnorm is None else [*written, scheme.tnorm]:
        if is_symbolic_constant(symbol):
            raise ProgramError(f"a Limette program cannot leave {symbol} symbolic", place)
    return SimilarityRelation(
        closure(program, scheme, unit, {}), _LIMETTE_CONJUNCTIONS[tnorm_of(program, scheme, unit, {})]
    )


def is_open(degree: Term) -> bool:
    """Whether a similarity has a symbolic part."""
    if not isinstance(degree, Struct):
        return is_symbolic_constant(degree)
    return is_symbolic(degree.name) or (degree.name[0] == "&" and any(map(is_open, degree.args)))


class _Algebra:
    """The two operations of the closure. Relations have few distinct degrees, so the results are kept."""

    def __init__(self, program: Program, lattice: Lattice, tnorm: str) -> None:
        self._lattice = lattice
        self._tnorm = tnorm
        self._questions = Questions(program, lattice)
        self._known: dict[tuple[str, str, str], Term] = {}

    def both(self, a: Term, b: Term) -> Term:
        return self._apply(self._tnorm, a, b, self._lattice.top)

    def either(self, a: Term, b: Term) -> Term:
        return self._apply(SUPREMUM, a, b, self._lattice.bottom)

    def _apply(self, connective: str, a: Term, b: Term, neutral: Term) -> Term:
        if identical(a, neutral) or identical(b, neutral):
            return b if identical(a, neutral) else a
        if is_open(a) or is_open(b) or connective.startswith("#"):
            return Struct(connective, (a, b))
        key = connective, repr(a), repr(b)
        if key not in self._known:
            function = "supremum" if connective == SUPREMUM else truth_function(connective)
            self._known[key] = self._questions.value(function, a, b)
        return self._known[key]
