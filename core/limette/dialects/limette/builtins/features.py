"""Feature types in Limette programs. They are LiLFeS's, which is imported when the first is needed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from limette.base.error_terms import error, existence_error, type_error
from limette.builtins import builtin
from limette.errors import ProgramError
from limette.kernel.primitives import features
from limette.terms import Struct, Term, Var

if TYPE_CHECKING:
    from limette.dialects.lilfes.rules import Rules
    from limette.program.program import Program
    from limette.search.search import Search


def _rules(program: Program) -> Rules:
    from limette.dialects.lilfes.rules import rules_of

    return rules_of(program)


features.connect(lambda search: _rules(search.program).vocabulary.hierarchy)


def _key(search: Search, name: Term, kind: str, suffix: str = "") -> str:
    if not isinstance(name, str):
        raise type_error("atom", name)
    vocabulary = _rules(search.program).vocabulary
    key = vocabulary.find(vocabulary.user, name + suffix)
    if key is None:
        raise existence_error(kind, name)
    return key


@builtin("$type_key(?Name, -Key)")
def type_key(search: Search, name: Term) -> str:
    return _key(search, name, "feature_type")


@builtin("$feature_key(?Name, -Key)")
def feature_key(search: Search, name: Term) -> str:
    return _key(search, name, "feature", "\\")


@builtin("feature_type(+Name, +Supertypes, +Features)", command=True, safe=True)
def feature_type_with(search: Search, name: str, supertypes: list[Term], features: list[Term]) -> None:
    """Declare a feature type. Each feature is a name, or `Name:Type` to restrict its values."""
    from limette.dialects.lilfes.vocabulary import Slot

    rules, slots = _rules(search.program), []
    for feature in features:
        match feature:
            case str():
                slots.append(Slot(f"{feature}\\"))
            case Struct(":", (str(label), value)):
                slots.append(Slot(f"{label}\\", None if value == name else type_key(search, value)))
            case _:
                raise type_error("feature", feature)
    parents = dict.fromkeys(type_key(search, supertype) for supertype in supertypes or ["bot"])
    try:
        rules.vocabulary.declare(rules.vocabulary.user, name, list(parents), slots)
    except ProgramError as mistake:
        raise error("system_error", mistake.message.replace("\\", "")) from None
    finally:
        rules.settle(search.program)


@builtin("feature_type(+Name, +Supertypes)", command=True, safe=True)
def feature_type(search: Search, name: str, supertypes: list[Term]) -> None:
    """Declare a feature type without features of its own."""
    feature_type_with(search, name, supertypes, [])


def feature_constraints(program: Program, values: Sequence[Term], attributes: Sequence[tuple[Var, Term]]) -> list[Term]:
    """What is known of the nodes among an answer's variables, as the goals that would say it."""
    if not any(isinstance(attribute, Struct) and attribute.name == "$node" for _, attribute in attributes):
        return []
    from limette.dialects.lilfes.constraints import describe_nodes

    return describe_nodes(_rules(program).vocabulary.hierarchy, values, attributes)
