"""Calling a term that the kernel has no procedure for: a first call, or a whole formula."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import Thrown, error, existence_error, type_error
from limette.builtins import builtin
from limette.compiler.binders import OPERANDS
from limette.compiler.horn import Malformed
from limette.compiler.rules import REWRITE
from limette.compiler.views import named_columns
from limette.program.table_calls import may_be_named, resolved
from limette.strings import String
from limette.terms import Struct, Term, Var, arguments, name_and_arity, variables

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.search.search import Search

_PROLOG_CONTROL = {(",", 2), (";", 2), ("->", 2), ("\\+", 1)}
_READ_WHOLE = {("$exists", 2), ("$forall", 3), ("$findall", 3), ("#", 3), ("\\", 2)}


@builtin("$compile_and_call(+Module, @Goal)")
def compile_and_call(search: Search, name: Term, goal: Var) -> Term:
    """Call a goal that is not published yet."""
    module = search.program.find_module(name)
    if module is None:
        raise existence_error("module", name)
    top = search.bridge.open(goal)
    key = name_and_arity(top)
    assert key is not None
    if key == ("::", 2):
        raise type_error("atom", arguments(search.bridge.read(goal))[0])
    if key not in module.language.lowering.constructs:
        if (call := _table_call(search, module, goal, key)) is not None:
            return call
        predicate, parameters = module.resolve(*key), [Var("Argument") for _ in range(key[1])]
        procedure = predicate.procedure
        if module.shapes_calls_of(predicate):
            procedure = module.compiled_goal(Struct(key[0], tuple(parameters)), parameters)
        module.publish(*key, procedure)
        return procedure.closure(arguments(top))
    if key in (("true", 0), ("fail", 0)):
        module.publish(*key, module.compiled_goal(top, []))
    if key in _PROLOG_CONTROL and _means_the_same_in_library(module):
        parts = [Var("Goal") for _ in range(key[1])]
        forward = Struct("$control", (module.name, Struct(key[0], tuple(parts))))
        module.publish(*key, search.program.system.compiled_goal(forward, parts))
    return compile_formula(search, name, goal)


def _table_call(search: Search, module: Module, goal: Var, key: tuple[str, int]) -> Term | None:
    """The closure for a goal that cannot be published, since its arguments say which predicate it means."""
    inputs, has_views = search.program.inputs, may_be_named(module, *key)
    if not has_views and not any(table.name == key[0] for table in inputs.tables):
        return None
    call = search.bridge.read(goal)
    if not has_views and not named_columns(call):
        return None
    if named_columns(call := resolved(module, call)):
        call = inputs.prepare(module, call)
    return module.resolve(*(name_and_arity(call) or key)).procedure.closure(arguments(call))


def _means_the_same_in_library(module: Module) -> bool:
    program = module.program
    return (
        module.language.lowering.has_prolog_control and not program.analysis.mode.waiting and not program.debugger.is_on
    )


@builtin("$compile_formula(+Module, @Goal)")
def compile_formula(search: Search, name: Term, goal: Var) -> Term:
    """Call a control construct, through code for its structure."""
    module = search.program.find_module(name)
    assert module is not None
    values: dict[Var, Term] = {}
    try:
        return module.compiled_goal(_skeleton(search, module, goal, values), list(values)).closure(values.values())
    except Malformed as mistake:
        raise _as_error(mistake, search.bridge.read(goal)).blame("call", 1) from None
    except RecursionError:
        raise error("resource_error", "formula_depth").blame("call", 1) from None


def _as_error(mistake: Malformed, goal: Term) -> Thrown:
    if name_and_arity(mistake.culprit) is None:
        while name_and_arity(goal) == ("call", 1):
            goal = arguments(goal)[0]
        return type_error("callable", goal)
    return error("syntax_error", mistake.message)


def _skeleton(search: Search, module: Module, goal: Term, values: dict[Var, Term]) -> Term:
    """The goal's control structure, with a parameter for each atom, so that like goals share their code."""

    def parameter(value: Term) -> Term:
        values[variable := Var("Parameter")] = value
        return variable

    top = search.bridge.open(goal) if isinstance(goal, Var) else goal
    key = name_and_arity(top)
    if isinstance(top, int | float | list | String):
        raise Malformed("not a goal", top)
    if key not in module.language.lowering.constructs:
        return parameter(goal)
    if not (isinstance(top, Struct) and isinstance(goal, Var)):
        return top
    if key in _READ_WHOLE or (key not in OPERANDS and key != ("::", 2)):
        whole = search.bridge.read(goal)
        values.update((variable, variable) for variable in variables(whole))
        return whole
    formulas = OPERANDS.get(key, ())
    parts = [
        _skeleton(search, module, arg, values) if at in formulas else parameter(arg) for at, arg in enumerate(top.args)
    ]
    return Struct(top.name, tuple(parts))


@builtin("$rewrite_plainly(@Term, @Result)")
def rewrite_plainly(search: Search, term: Var, result: Var) -> Term | bool:
    """Apply a rewrite rule without a body, of the current module."""
    rules = search.program.current.find(REWRITE, 2)
    return rules is not None and rules.procedure_for("unconditional").closure([term, result])
