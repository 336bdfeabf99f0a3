"""Answers as a Prolog toplevel shows them, one a line."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from limette.compiler.binders import occurrences
from limette.results.answers import Track
from limette.results.formats.values import is_free, name_variables
from limette.terms import Struct, Term, Var, arguments, name_and_arity, operands, subterms, variables

if TYPE_CHECKING:
    from limette.dialects.prolog.writer import PrologPrinter
    from limette.results.answers import Answers

_VALUE_PRIORITY = 699
_CONTROL = {(",", 2), (";", 2), ("->", 2), ("*->", 2), ("\\+", 1), ("once", 1), ("call", 1), ("catch", 3)}
_UNDONE = {("findall", 3): 2, ("findall", 4): 2, ("forall", 2): 2, ("aggregate_all", 3): 2}
"""How many of the first arguments keep no binding."""


def answer_lines(answers: Answers, make_printer: Callable[[], PrologPrinter]) -> Iterator[str]:
    """Each answer is written under the flags that its proof has left."""
    names, is_proved = list(answers.variables), False
    for answer in answers:
        printer = make_printer()
        name_variables(names, Track.of(answer, names))
        bound = [name for name in names if not is_free(name, answer[name])]
        parts = [f"{name} = {printer.show(answer[name], _VALUE_PRIORITY)}" for name in bound]
        parts += [printer.show(as_goal(constraint)) for constraint in answer.constraints]
        yield f"{', '.join(parts) or 'true'}.\n"
        is_proved = True
    if not is_proved:
        yield "not decided.\n" if answers.incomplete else "false.\n"


def local_variables(query: Term) -> list[Term]:
    """The variables that occur only where `findall/3` and its like undo their bindings. Answers leave them out."""
    hidden: list[Term] = []
    pending = [query]
    while pending:
        key, args = name_and_arity(goal := pending.pop()), arguments(goal)
        if key in _CONTROL:
            pending += args
        elif key in _UNDONE:
            hidden += args[: _UNDONE[key]]
        elif key in (("bagof", 3), ("setof", 3)):
            template, inner, _ = args
            quantified = variables([template, *operands(inner, "^")[:-1]])
            hidden += (part for part in subterms([template, inner]) if isinstance(part, Var) and part in quantified)
    everywhere = occurrences(query)
    return [variable for variable, times in occurrences(hidden).items() if times == everywhere[variable]]


def as_goal(constraint: Term) -> Term:
    """An inequality as a call of `dif/2`, without the places in which its sides have since become the same."""
    match constraint:
        case Struct("<>", (list() as left, list() as right)) if len(left) == len(right):
            pairs = [pair for pair in zip(left, right, strict=True) if pair[0] != pair[1]]
            if pairs:
                return Struct("dif", pairs[0] if len(pairs) == 1 else tuple(map(list, zip(*pairs, strict=True))))
    return Struct("dif", arguments(constraint)) if name_and_arity(constraint) == ("<>", 2) else constraint
