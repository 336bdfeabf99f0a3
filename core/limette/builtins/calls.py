"""Calling a term that the kernel has no procedure for: a first call, or a whole formula."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import Thrown, error, existence_error, type_error
from limette.builtins import builtin
from limette.compiler.binders import OPERANDS
from limette.compiler.horn import Malformed
from limette.compiler.rules import REWRITE
from limette.compiler.views import named_columns, view_name
from limette.program.table_calls import lacking_view, names_table, resolved
from limette.strings import String
from limette.terms import SYSTEM_LIBRARY, Struct, Term, Var, arguments, name_and_arity, variables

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
        predicate, parameters = module.resolve(*key), [Var("Argument") for _ in range(key[1])]
        procedure = predicate.procedure
        call = Struct(key[0], tuple(parameters))
        if parameters and names_table(module, key[0]):
            procedure = module.compiled_goal(_by_name_or_position(module, call), parameters)
        elif module.shapes_calls_of(predicate):
            procedure = module.compiled_goal(call, parameters)
        module.publish(*key, procedure)
        return procedure.closure(arguments(top))
    if key in (("true", 0), ("fail", 0)):
        module.publish(*key, module.compiled_goal(top, []))
    if key in _PROLOG_CONTROL and _means_the_same_in_library(module):
        parts = [Var("Goal") for _ in range(key[1])]
        forward = Struct("$control", (module.name, Struct(key[0], tuple(parts))))
        module.publish(*key, search.program.system.compiled_goal(forward, parts))
    return compile_formula(search, name, goal)


def _by_name_or_position(module: Module, call: Struct) -> Term:
    """The kernel knows a goal by its name and arity alone, which do not tell these two kinds of call apart."""
    is_named = Struct("::", (SYSTEM_LIBRARY, Struct("$names_column", call.args[:1])))
    by_name = Struct("::", (SYSTEM_LIBRARY, Struct("$call_by_name", (module.name, call))))
    return Struct(";", (Struct("->", (is_named, by_name)), call))


@builtin("$call_by_name(+Module, @Goal)")
def call_by_name(search: Search, name: Term, goal: Var) -> Term:
    """Call a goal that may name the columns of a table."""
    module = search.program.find_module(name)
    assert module is not None
    call = with_views(search, module, search.bridge.read(goal))
    assert isinstance(call, Struct)
    return module.resolve(call.name, len(call.args)).procedure.closure(call.args)


def with_views(search: Search, module: Module, formula: Term) -> Term:
    """The formula with a view for each call by name. Columns that nothing has called so far are read now."""
    formula = resolved(module, formula)
    if lacking_view(module, formula):
        search.note_effect("columns of a table that have not been read")  # A worker has no files.
        formula = search.program.inputs.prepare(module, formula)
    if call := lacking_view(module, formula):
        columns = view_name(call.name, named_columns(call))
        problem = f"{columns} is built at run time, when these columns can no longer be read"
        raise error("system_error", f"{problem}; write the call out in a rule or in the query")
    return formula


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
        whole = with_views(search, module, search.bridge.read(goal))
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
