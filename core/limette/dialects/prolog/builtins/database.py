"""Declaring, finding and listing predicates. Clauses themselves are asserted and read in `library/database.lim`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, error, indicator, instantiation_error, permission_error, type_error
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import atom_of, each_of, integer_of
from limette.dialects.prolog.listing import clause_text
from limette.dialects.prolog.lowering import unprefixed
from limette.dialects.prolog.names import STANDARD
from limette.dialects.prolog.predicates import PrologPredicate
from limette.dialects.prolog.session import CURRENT_OUTPUT, emit, module_of, prolog_of
from limette.errors import ProgramError
from limette.syntax.resolver import MAX_ARITY
from limette.terms import PredicateIndicator, Struct, Term, Var, arguments, name_and_arity, operands, struct

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.search.search import Search


def qualified(search: Search, argument: Term) -> tuple[Module, Term]:
    """The caller's module, and the term, of an argument whose mode is `&`."""
    name, term = arguments(argument)
    module = search.program.find_module(name)
    assert module is not None
    return module, unprefixed(term)


def _key_of(term: Term) -> PredicateIndicator:
    match term:
        case Struct("/" | "//" as kind, (name, arity)):
            name = unprefixed(name)
            if isinstance(name, Var) or isinstance(arity, Var):
                raise instantiation_error()
            key = atom_of(name), integer_of(arity) + (2 if kind == "//" else 0)
            if key[1] < 0:
                raise domain_error("not_less_than_zero", arity)
            if key[1] > MAX_ARITY:
                raise error("representation_error", "max_arity")
            return key
    raise type_error("predicate_indicator", term)


def _specifications(term: Term) -> Iterator[Term]:
    """The items of a list or a conjunction."""
    for part in operands(term, ","):
        yield from map(unprefixed, part if isinstance(part, list) else [part])


def _own(module: Module, key: PredicateIndicator) -> PrologPredicate | None:
    predicate = module.predicates.get(key)
    return predicate if isinstance(predicate, PrologPredicate) and predicate.exists else None


def _defined(module: Module) -> list[PrologPredicate]:
    return [predicate for key in module.predicates if key[0][:1] != "$" and (predicate := _own(module, key))]


def _is_standard(module: Module, key: PredicateIndicator) -> bool:
    is_syntax = not module.is_definable(*key) or key == (":-", 2)
    return is_syntax or (f"{key[0]}/{key[1]}" in STANDARD and _own(module, key) is None)


def _declare(module: Module, key: PredicateIndicator) -> PrologPredicate:
    predicate = None if _is_standard(module, key) else module.declare(*key)
    if not isinstance(predicate, PrologPredicate):
        raise permission_error("modify", "static_procedure", indicator(*key))
    return predicate


@builtin("$open_database(+Module, @Head, +Purpose, +Culprit)", effect=True, safe=True)
def open_database(search: Search, name: Term, reference: Var, purpose: str, culprit: Struct) -> bool:
    """Prepare a predicate to be read, erased from, or added to. It fails if there is none and none is needed."""
    module, head = search.program.find_module(name), search.bridge.open(reference)
    assert module is not None
    key, blamed = name_and_arity(head), (str(culprit.args[0]), integer_of(culprit.args[1]))
    if key is None:
        raise type_error("callable", head).blame(*blamed)
    predicate = _own(module, key)
    if _is_standard(module, key) and purpose == "read":
        raise permission_error("access", "private_procedure", indicator(*key)).blame(*blamed)
    if _is_standard(module, key) or (predicate and purpose != "read" and not predicate.is_changeable):
        raise permission_error("modify", "static_procedure", indicator(*key)).blame(*blamed)
    if purpose == "add":
        _declare(module, key).make_dynamic()
    elif predicate:
        predicate.open_database()
    return purpose == "add" or predicate is not None


@builtin("dynamic(&Indicators)", command=True, safe=True)
def dynamic(search: Search, argument: Term) -> None:
    """Let the program change the clauses of predicates, each given as `Name/Arity`."""
    module, indicators = qualified(search, argument)
    for specification in _specifications(indicators):
        predicate = _declare(module, key := _key_of(specification))
        if predicate.key in search.program.declarations.memoized:
            raise permission_error("modify", "tabled_procedure", indicator(*key))
        predicate.make_dynamic()


@builtin("discontiguous(&Indicators)", command=True, safe=True)
@builtin("multifile(&Indicators)", command=True, safe=True)
def discontiguous(search: Search, argument: Term) -> None:
    """Make predicates exist even without clauses. Any predicate's clauses may be spread over texts."""
    module, indicators = qualified(search, argument)
    for specification in _specifications(indicators):
        _declare(module, _key_of(specification))


@builtin("table(&Indicators)", command=True, safe=True)
def table(search: Search, argument: Term) -> None:
    """Remember the answers of predicates, so that each is found once and left recursion ends."""
    module, indicators = qualified(search, argument)
    for specification in _specifications(indicators):
        if isinstance(specification, Struct) and specification.name not in ("/", "//"):
            kind = "table options (`as`) are" if specification.name == "as" else "moded or lattice tabling is"
            raise ProgramError(f"{kind} not supported: {module.language.show(specification)}")
        key = _key_of(specification)
        if _declare(module, key).is_changeable:
            raise permission_error("table", "dynamic_procedure", indicator(*key))
        module.memoize(*key)


@builtin("abolish_all_tables", command=True, safe=True)
def abolish_all_tables(search: Search) -> None:
    """Forget the answers that tabled predicates have found."""
    search.program.forget_tables()


@builtin("abolish(&Indicator)", command=True, safe=True)
def abolish(search: Search, argument: Term) -> None:
    """Remove a dynamic predicate altogether."""
    module, specification = qualified(search, argument)
    predicate = _own(module, key := _key_of(specification))
    if _is_standard(module, key) or (predicate and not predicate.is_changeable):
        raise permission_error("modify", "static_procedure", indicator(*key))
    if predicate:
        predicate.abolish()


@builtin("current_predicate(&Indicator)", effect=True, safe=True)
def current_predicate(search: Search, argument: Term) -> Term:
    """`Name/Arity` of each predicate that the program defines."""
    module, pattern = qualified(search, argument)
    match pattern:
        case Struct("/", (Struct(":", (_, name)), arity)):
            pattern = Struct("/", (name, arity))
    match pattern:
        case Var() | Struct("/", (Var() | str(), Var() | int())):
            return each_of(pattern, [indicator(known.name, known.arity) for known in _defined(module)])
    raise type_error("predicate_indicator", pattern)


@builtin("predicate_property(&Head, ?Property)", effect=True, safe=True)
def predicate_property(search: Search, argument: Term, wanted: Term) -> Term:
    """`defined`, `visible`, `built_in`, `dynamic`, `static` or `number_of_clauses(N)`."""
    module, head = qualified(search, argument)
    key = name_and_arity(head)
    found: list[Term] = []
    for predicate in _defined(module) if isinstance(head, Var) else filter(None, [key and _own(module, key)]):
        properties: list[Term] = ["defined", "visible", "dynamic" if predicate.is_changeable else "static"]
        if not isinstance(wanted, str):
            properties.append(struct("number_of_clauses", sum(1 for _ in predicate.clauses())))
        found += ([struct(predicate.name, *(Var() for _ in range(predicate.arity))), known] for known in properties)
    if key and not found and (module.find(*key) or not module.is_definable(*key)):
        found = [[head, known] for known in ("defined", "visible", "static", "built_in")]
    return each_of([head, wanted], found)


@builtin("listing(&Predicates)", command=True, safe=True)
def listing(search: Search, argument: Term) -> None:
    """Write the clauses of predicates, each given as `Name` or `Name/Arity`."""
    module, specifications = qualified(search, argument)
    operators = prolog_of(search).operators
    for specification in _specifications(specifications):
        key = None if isinstance(specification, str | Var) else _key_of(specification)
        for predicate in _defined(module):
            if (
                isinstance(specification, Var)
                or specification == predicate.name
                or key == (predicate.name, predicate.arity)
            ):
                shown = module.language.show(indicator(predicate.name, predicate.arity))
                heading = f":- dynamic {shown}.\n\n" if predicate.is_changeable else ""
                clauses = (clause_text(head, body, operators) for head, body in predicate.clauses())
                emit(search, CURRENT_OUTPUT, f"{heading}{''.join(clauses)}\n")


@builtin("listing", command=True, safe=True)
def listing_all(search: Search) -> None:
    """Write the clauses of all predicates."""
    listing(search, Struct("::", (module_of(search).name, Var())))
