"""Spypoints, and the ports of the debugger's boxes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.builtins import builtin
from limette.syntax import show
from limette.terms import Var
from limette.thrown import domain_error, existence_error, indicator

if TYPE_CHECKING:
    from limette.search import Search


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


@builtin("$new_box(-Number, -Depth)")
def new_box(search: Search) -> tuple[int, int]:
    """Count a call."""
    return search.program.debugger.new_box(search)


@builtin("$port(+Module, +Name, +Number, +Depth, @Goal, -Verdict)")
def port(search: Search, module: str, name: str, number: int, depth: int, goal: Var) -> str:
    """Pass a port. The verdict is `fail` if the user wants the goal to."""
    program = search.program
    is_unseen = search.is_replay or search.probes > 0
    goes_on = is_unseen or program.debugger.pass_port(search, program.modules[module], name, number, depth, goal)
    return "true" if goes_on else "fail"


@builtin("$may_go_on")
def may_go_on(search: Search) -> bool:
    """Fail within a goal that the user wants to fail."""
    return search.program.debugger.may_go_on(search)
