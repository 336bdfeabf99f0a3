"""Spypoints, and the ports of the debugger's boxes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, existence_error, indicator
from limette.builtins import builtin
from limette.program.debugger import Passage
from limette.syntax import show
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search


@builtin("spy(+Name, +Arity)", command=True, safe=True)
def spy(search: Search, name: str, arity: int) -> None:
    """Have the debugger stop at each port of a predicate."""
    program = search.program
    if arity < 0:
        raise domain_error("not_less_than_zero", arity)
    if not any(module.find(name, arity) for module in program.modules.values()):
        raise existence_error("procedure", indicator(name, arity))
    program.debugger.spypoints.add((name, arity))
    program.debugger.update()


@builtin("unspy(+Name, +Arity)", command=True, safe=True)
def unspy(search: Search, name: str, arity: int) -> None:
    """Remove a spypoint."""
    debugger = search.program.debugger
    if (name, arity) not in debugger.spypoints:
        raise existence_error("spypoint", indicator(name, arity))
    debugger.spypoints.remove((name, arity))
    debugger.update()


@builtin("spypoints", command=True, safe=True)
def spypoints(search: Search) -> None:
    """List the spypoints."""
    search.write("".join(f"{show(indicator(*key))}\n" for key in sorted(search.program.debugger.spypoints)))


@builtin("$new_box(-Box)")
def new_box(search: Search) -> Term:
    """Count a call."""
    return list(search.program.debugger.new_box(search))


@builtin("$port(+Module, +Name, +Box, @Goal, ?Degree, -Verdict)")
def port(search: Search, module: str, name: str, box: list[int], goal: Var, degree: Term) -> str:
    """Pass a port. A degree that is no number stands for the machine's. The verdict is `fail` if the goal is to."""
    if search.is_replay or search.probes:
        return "true"
    program = search.program
    reached = degree if isinstance(degree, int | float) else search.machine.degree
    passage = Passage(name, box[0], box[1], program.modules[module], goal, reached)
    return "true" if program.debugger.pass_port(search, passage) else "fail"


@builtin("$may_go_on")
def may_go_on(search: Search) -> bool:
    """Fail within a goal that the user wants to fail."""
    return search.program.debugger.may_go_on(search)
