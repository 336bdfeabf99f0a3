"""Clauses laid out as people write them, one goal a line."""

from __future__ import annotations

from limette.dialects.prolog.writer import PrologPrinter, letters_for
from limette.syntax.literals import SYMBOL_CHARACTERS
from limette.syntax.operators import ARGUMENT_PRIORITY, TERM_PRIORITY, OperatorTable
from limette.terms import Struct, Term, arguments, name_and_arity, operands

_INDENT = "    "
_CHOICES = ((";", 2), ("->", 2), ("*->", 2))


def clause_text(head: Term, body: Term, operators: OperatorTable) -> str:
    printer = PrologPrinter(operators, spaced=True, variable_names=letters_for([head, body]))
    text = printer.show(head, TERM_PRIORITY if body == "true" else TERM_PRIORITY - 1)
    if body != "true":
        text += f" :-\n{_INDENT}{_conjunction(printer, body, _INDENT)}"
    return f"{text} .\n" if text[-1] in SYMBOL_CHARACTERS else f"{text}.\n"


def _conjunction(printer: PrologPrinter, body: Term, margin: str) -> str:
    return f",\n{margin}".join(_goal(printer, goal, margin) for goal in operands(body, ","))


def _goal(printer: PrologPrinter, goal: Term, margin: str) -> str:
    match goal:
        case Struct("\\+", (inner,)) if name_and_arity(inner) == (",", 2):
            return f"\\+ ( {_conjunction(printer, inner, margin + ' ' * 5)}\n{margin}   )"
        case Struct("\\+", (inner,)):
            return f"\\+ {_goal(printer, inner, margin + ' ' * 3)}"
    if name_and_arity(goal) not in _CHOICES:
        return printer.show(goal, ARGUMENT_PRIORITY)
    branches = []
    while name_and_arity(goal) == (";", 2):
        branch, goal = arguments(goal)
        branches.append(branch)
    texts = (_branch(printer, branch, margin) for branch in (*branches, goal))
    return "(   " + f"\n{margin};   ".join(texts) + f"\n{margin})"


def _branch(printer: PrologPrinter, branch: Term, margin: str) -> str:
    match branch:
        case Struct("->" | "*->" as arrow, (_, _) as parts):
            return f"\n{margin}{arrow:4}".join(_conjunction(printer, part, margin + _INDENT) for part in parts)
    return _conjunction(printer, branch, margin + _INDENT)
