"""Declaring, finding and listing predicates. Clauses themselves are asserted and read in `library/database.lim`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

from limette.base.error_terms import domain_error, error, indicator, instantiation_error, permission_error, type_error
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import atom_of, each_of, integer_of
from limette.dialects.prolog.listing import clause_text
from limette.dialects.prolog.modules import PrologModule, interface_of
from limette.dialects.prolog.names import LIBRARY_MODULES, STANDARD
from limette.dialects.prolog.predicates import PrologPredicate
from limette.dialects.prolog.session import CURRENT_OUTPUT, emit, module_of, prolog_of
from limette.dialects.prolog.tabling import table_with_modes
from limette.errors import ProgramError
from limette.syntax.resolver import MAX_ARITY
from limette.terms import PredicateIndicator, Struct, Term, Var, arguments, name_and_arity, operands, struct

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.search.search import Search

_GLOBAL = {("$global", 2), ("$flag", 2), ("$record", 3), ("$seen", 2)}
"""The predicates in which the library keeps what all modules share."""
_TABLE_OPTIONS = ("variant", "subsumptive", "shared", "private")
"""They only say how tables are kept."""


def module_named(search: Search, here: Term, name: Term) -> PrologModule:
    """The module that a prefix means in the module `here`. If there is none, that is `here` itself."""
    module = search.program.find_module(here)
    assert isinstance(module, PrologModule)
    return module.named(name) or module


def _unprefixed(module: PrologModule, term: Term, makes: bool) -> tuple[PrologModule, Term]:
    match term:
        case Struct("/" | "//" as kind, (Struct(":", (name, inner)), arity)):
            return _unprefixed(module, Struct(":", (name, Struct(kind, (inner, arity)))), makes)
        case Struct(":", (name, inner)):
            is_made = makes and isinstance(name, str) and name not in LIBRARY_MODULES
            return _unprefixed(module.enter(str(name)) if is_made else module.named(name) or module, inner, makes)
    return module, term


def qualified(search: Search, argument: Term, makes: bool = False) -> tuple[PrologModule, Term]:
    """The module and the term of an argument whose mode is `&`. With `makes`, a prefix may name a new module."""
    here, term = arguments(argument)
    return _unprefixed(module_named(search, here, []), term, makes)


def key_of(term: Term) -> PredicateIndicator:
    match term:
        case Struct("/" | "//" as kind, (name, arity)):
            if isinstance(name, Var) or isinstance(arity, Var):
                raise instantiation_error()
            key = atom_of(name), integer_of(arity) + (2 if kind == "//" else 0)
            if key[1] < 0:
                raise domain_error("not_less_than_zero", arity)
            if key[1] > MAX_ARITY:
                raise error("representation_error", "max_arity")
            return key
    raise type_error("predicate_indicator", term)


def specifications(search: Search, argument: Term, makes: bool = True) -> Iterator[tuple[PrologModule, Term]]:
    """The items of a list or a conjunction, each with its module."""
    module, term = qualified(search, argument, makes)
    for part in operands(term, ","):
        if isinstance(part, list) or name_and_arity(part) == (":", 2):
            for item in part if isinstance(part, list) else [part]:
                yield from specifications(search, Struct("::", (module.name, item)), makes)
        else:
            yield _unprefixed(module, part, makes)


def _found(module: Module, key: PredicateIndicator) -> PrologPredicate | None:
    predicate = module.find(*key)
    return predicate if isinstance(predicate, PrologPredicate) else None


def _defined(module: PrologModule) -> list[PrologPredicate]:
    keys = dict.fromkeys(key for member in (module, *module.family) for key in member.predicates)
    return [predicate for key in keys if key[0][:1] != "$" and (predicate := _found(module, key))]


def _is_standard(module: Module, key: PredicateIndicator) -> bool:
    is_syntax = not module.is_definable(*key) or key == (":-", 2)
    return is_syntax or (f"{key[0]}/{key[1]}" in STANDARD and _found(module, key) is None)


def _declare(module: Module, key: PredicateIndicator) -> PrologPredicate:
    predicate = None if _is_standard(module, key) else module.declare(*key)
    if not isinstance(predicate, PrologPredicate):
        raise permission_error("modify", "static_procedure", indicator(*key))
    return predicate


@builtin("$open_database(+Module, @Head, +Purpose, +Culprit)", effect=True, safe=True)
def open_database(search: Search, name: Term, reference: Var, purpose: str, culprit: Struct) -> bool:
    """Prepare a predicate to be read, erased from, or added to. It fails if there is none and none is needed."""
    caller, head = module_named(search, name, []), search.bridge.open(reference)
    key, blamed = name_and_arity(head), (str(culprit.args[0]), integer_of(culprit.args[1]))
    if key is None:
        raise type_error("callable", head).blame(*blamed)
    module = caller.family[0] if key in _GLOBAL else caller
    predicate = _found(module, key) if purpose == "read" else cast(PrologPredicate | None, module.to_change(*key))
    if _is_standard(module, key) and purpose == "read":
        raise permission_error("access", "private_procedure", indicator(*key)).blame(*blamed)
    if _is_standard(module, key) or (predicate and purpose != "read" and not predicate.is_changeable):
        raise permission_error("modify", "static_procedure", indicator(*key)).blame(*blamed)
    if predicate is None and purpose == "add":
        (predicate := _declare(module, key)).make_dynamic()
        module.interface.asserted.add(key)
    if predicate is not None:
        predicate.open_database()
        caller.resolve(*key)  # So that it is withdrawn if the name comes to mean another predicate.
        caller.publish(*key, predicate.procedure)
    return predicate is not None


@builtin("dynamic(&Indicators)", command=True, safe=True)
@builtin("thread_local(&Indicators)", command=True, safe=True)
def dynamic(search: Search, argument: Term) -> None:
    """Let the program change the clauses of predicates, each given as `Name/Arity`."""
    for module, specification in specifications(search, argument):
        known = module.in_sight(*(key := key_of(specification)))
        predicate = known if isinstance(known, PrologPredicate) and known.is_changeable else _declare(module, key)
        if predicate.key in search.program.declarations.memoized or key in module.interface.moded:
            raise permission_error("modify", "tabled_procedure", indicator(*key))
        predicate.make_dynamic()


@builtin("discontiguous(&Indicators)", command=True, safe=True)
@builtin("multifile(&Indicators)", command=True, safe=True)
def discontiguous(search: Search, argument: Term) -> None:
    """Make predicates exist even without clauses. Any predicate's clauses may be spread over texts."""
    for module, specification in specifications(search, argument):
        _declare(module, key := key_of(specification))
        module.interface.multifile.add(key)


@builtin("table(&Indicators)", command=True, safe=True)
def table(search: Search, argument: Term) -> None:
    """Remember the answers of predicates, so that each is found once and left recursion ends. A head such as
    `cost(_, min)` gives the modes by which answers are merged.
    """
    for module, specification in specifications(search, argument):
        match specification:
            case Struct("as", (inner, options)):
                if not all(option in _TABLE_OPTIONS for option in operands(options, ",")):
                    raise ProgramError(f"the table option {module.language.show(options)} is not supported")
                table(search, Struct("::", (module.name, inner)))
                continue
            case Struct(name, modes) if name not in ("/", "//"):
                key = name, len(modes)
            case _:
                key, modes = key_of(specification), ()
        if _declare(module, key).is_changeable:
            raise permission_error("table", "dynamic_procedure", indicator(*key))
        if all(isinstance(mode, Var) for mode in modes):
            module.memoize(*key)
        else:
            table_with_modes(module, key[0], modes)


@builtin("abolish_all_tables", command=True, safe=True)
def abolish_all_tables(search: Search) -> None:
    """Forget the answers that tabled predicates have found."""
    search.program.forget_tables()


@builtin("abolish(&Indicator)", command=True, safe=True)
def abolish(search: Search, argument: Term) -> None:
    """Remove a dynamic predicate altogether."""
    module, specification = qualified(search, argument)
    predicate = cast(PrologPredicate | None, module.to_change(*(key := key_of(specification))))
    if _is_standard(module, key) or (predicate and not predicate.is_changeable):
        raise permission_error("modify", "static_procedure", indicator(*key))
    if predicate:
        predicate.abolish()


@builtin("current_predicate(&Indicator)", effect=True, safe=True)
def current_predicate(search: Search, argument: Term) -> Term:
    """`Name/Arity` of each predicate that the program defines."""
    module, pattern = qualified(search, argument)
    match pattern:
        case Struct("/", (str() as name, int() as arity)):
            return each_of(name, [name] if name[:1] != "$" and _found(module, (name, arity)) else [])
        case Var() | Struct("/", (Var() | str(), Var() | int())):
            return each_of(pattern, [indicator(known.name, known.arity) for known in _defined(module)])
    raise type_error("predicate_indicator", pattern)


@builtin("predicate_property(&Head, ?Property)", effect=True, safe=True)
def predicate_property(search: Search, argument: Term, wanted: Term) -> Term:
    """`defined`, `visible`, `built_in`, `dynamic`, `static`, `exported`, `imported_from(Module)` or
    `number_of_clauses(N)`.
    """
    module, head = qualified(search, argument)
    key = name_and_arity(head)
    found: list[Term] = []
    for predicate in _defined(module) if isinstance(head, Var) else filter(None, [key and _found(module, key)]):
        properties: list[Term] = ["defined", "visible", "dynamic" if predicate.is_changeable else "static"]
        if predicate.module is not module:
            properties.append(struct("imported_from", interface_of(predicate).name))
        if (predicate.name, predicate.arity) in interface_of(predicate).exports:
            properties.append("exported")
        if not isinstance(wanted, str):
            properties.append(struct("number_of_clauses", sum(1 for _ in predicate.clauses())))
        found += ([struct(predicate.name, *(Var() for _ in range(predicate.arity))), known] for known in properties)
    if key and not found and (module.find(*key) or not module.is_definable(*key)):
        found = [[head, known] for known in ("defined", "visible", "static", "built_in")]
    return each_of([head, wanted], found)


@builtin("listing(&Predicates)", command=True, safe=True)
def listing(search: Search, argument: Term) -> None:
    """Write the clauses of predicates, each given as `Name` or `Name/Arity`."""
    operators = prolog_of(search).operators
    for module, specification in specifications(search, argument, makes=False):
        key = None if isinstance(specification, str | Var) else key_of(specification)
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
