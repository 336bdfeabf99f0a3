"""Asking about types. Only the top node of an argument counts."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.graphs import Node
from limette.dialects.lilfes.hierarchy import Hierarchy
from limette.dialects.lilfes.rules import inspect
from limette.strings import String
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search


def _answer(search: Search, structure: Var, result: Var, answer: Callable[[Hierarchy, str], Term]) -> Term:
    inspector = inspect(search)
    return inspector.unify(result, answer(inspector.hierarchy, inspector.top(structure).type))


def _subsumes(hierarchy: Hierarchy, general: Node, specific: Node) -> bool:
    return hierarchy.subsumes(general.type, specific.type) and general.constant in (None, specific.constant)


@builtin("type_toptype(@Structure, @Type)")
@builtin("type_copy(@Structure, @Type)")
def type_toptype(search: Search, structure: Var, result: Var) -> Term:
    """Its type, without the features. A number or a string is its own."""
    inspector = inspect(search)
    return inspector.unify(result, inspector.top(structure).top)


@builtin("type_equal(@A, @B)")
def type_equal(search: Search, a: Var, b: Var) -> bool:
    """They have the same type."""
    return type_subsume(search, a, b) and type_subsume(search, b, a)


@builtin("type_subsume(@General, @Specific)")
def type_subsume(search: Search, general: Var, specific: Var) -> bool:
    """The second has the type of the first, or a subtype."""
    inspector = inspect(search)
    return _subsumes(inspector.hierarchy, inspector.top(general), inspector.top(specific))


@builtin("type_unify(@A, @B, @Join)")
def type_unify(search: Search, a: Var, b: Var, result: Var) -> Term | bool:
    """The most general common subtype of their types."""
    inspector = inspect(search)
    left, right = inspector.top(a), inspector.top(b)
    for general, specific in (left, right), (right, left):
        if _subsumes(inspector.hierarchy, general, specific):
            return inspector.unify(result, specific.top)
    joined = inspector.hierarchy.join(left.type, right.type) if left.constant is right.constant is None else None
    return joined is not None and inspector.unify(result, joined)


@builtin("type_common(@A, @B, @Meet)")
def type_common(search: Search, a: Var, b: Var, result: Var) -> Term:
    """The most specific common supertype of their types."""
    inspector = inspect(search)
    types, left, right = inspector.hierarchy, inspector.top(a), inspector.top(b)
    common = types.in_order(types[left.type].ancestors & types[right.type].ancestors)
    return inspector.unify(result, left.top if (left.type, left.top) == (right.type, right.top) else common[-1])


@builtin("type_unifiables(@Structure, @Types)")
def type_unifiables(search: Search, structure: Var, result: Var) -> Term:
    """The types that its type unifies with, in the order of declaration."""

    def unifiable(types: Hierarchy, key: str) -> Term:
        return [*types.in_order({above for below in types.subtypes(key) for above in types[below].ancestors})]

    return _answer(search, structure, result, unifiable)


@builtin("type_extendable(@Structure)")
def type_extendable(search: Search, structure: Var) -> bool:
    """Other modules may declare subtypes of its type."""
    inspector = inspect(search)
    declared = inspector.hierarchy[inspector.top(structure).type]
    return declared.is_extendable or inspector.vocabulary.scopes[declared.module].is_extendable


@builtin("type_featurelist(@Structure, @Features)")
def type_featurelist(search: Search, structure: Var, result: Var) -> Term:
    """The features of its type, in the order of display."""
    return _answer(search, structure, result, lambda hierarchy, key: [*hierarchy[key].features])


@builtin("type_nfeature(@Structure, @Count)")
def type_nfeature(search: Search, structure: Var, result: Var) -> Term:
    """How many features its type has."""
    return _answer(search, structure, result, lambda hierarchy, key: len(hierarchy[key].features))


@builtin("type_havefeature(@Structure, @Feature)")
def type_havefeature(search: Search, structure: Var, feature: Var) -> bool:
    """Its type has the feature."""
    inspector = inspect(search)
    return inspector.top(feature).type in inspector.hierarchy[inspector.top(structure).type].features


@builtin("type_subtypes(@Structure, @Types)")
def type_subtypes(search: Search, structure: Var, result: Var) -> Term:
    """Its type and all below it, in the order of declaration."""
    return _answer(search, structure, result, lambda hierarchy, key: [*hierarchy.subtypes(key)])


@builtin("type_supertypes(@Structure, @Types)")
def type_supertypes(search: Search, structure: Var, result: Var) -> Term:
    """Its type and all above it, the latest declared first."""
    return _answer(search, structure, result, lambda types, key: [*reversed(types.in_order(types[key].ancestors))])


@builtin("type_directsubtypes(@Structure, @Types)")
def type_directsubtypes(search: Search, structure: Var, result: Var) -> Term:
    """The types that were declared right below its type."""
    return _answer(search, structure, result, lambda hierarchy, key: [*hierarchy[key].children])


@builtin("type_directsupertypes(@Structure, @Types)")
def type_directsupertypes(search: Search, structure: Var, result: Var) -> Term:
    """The types that its type was declared below."""
    return _answer(search, structure, result, lambda hierarchy, key: [*hierarchy[key].parents])


@builtin("typetostr(@Structure, -Name)")
def typetostr(search: Search, structure: Var) -> Term:
    """The name of its type, without the module."""
    inspector = inspect(search)
    return String(inspector.hierarchy[inspector.top(structure).type].name)


@builtin("feattostr(@Feature, -Name)")
def feattostr(search: Search, feature: Var) -> Term | None:
    """The name of a feature, without its backslash."""
    inspector = inspect(search)
    declared = inspector.hierarchy.features.get(inspector.top(feature).type)
    return declared and String(declared.name.removesuffix("\\"))


@builtin("strtotype(?Module, ?Name, @Type)")
def strtotype_in(search: Search, module: Term, name: Term, result: Var) -> Term | bool:
    """The type that a module knows by a name."""
    inspector = inspect(search)
    scope = inspector.vocabulary.scopes.get(module.text) if isinstance(module, String) else None
    key = inspector.vocabulary.find(scope, name.text) if scope and isinstance(name, String) else None
    return key is not None and inspector.unify(result, key)


@builtin("strtotype(?Name, @Type)")
def strtotype(search: Search, name: Term, result: Var) -> Term | bool:
    """The type that queries know by a name."""
    return strtotype_in(search, String("user"), name, result)
