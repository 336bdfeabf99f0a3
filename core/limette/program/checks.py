"""Finding the mistakes in a rule when it is read, rather than when it is first called."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.compiler.horn import Malformed
from limette.errors import ProgramError
from limette.program.slips import warn_of_slips
from limette.terms import Struct, arguments, name_and_arity, subterms

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Rule


def check_rule(module: Module, rule: Rule) -> None:
    """Raise `Malformed` if the rule cannot be compiled."""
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
    warn_of_slips(module, rule)
