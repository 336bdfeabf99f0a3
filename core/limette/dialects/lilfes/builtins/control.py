"""Calling, asserting and evaluating structures, and translating them for other languages."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

from limette.base.error_terms import Thrown, error
from limette.compiler.horn import Malformed
from limette.dialects.lilfes.arithmetic import COMPARISONS, LILFES_FUNCTIONS
from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.display import SourceText
from limette.dialects.lilfes.graphs import Inspector, Node
from limette.dialects.lilfes.hierarchy import BOT, PRED, Hierarchy
from limette.dialects.lilfes.names import Names
from limette.dialects.lilfes.reader import read_statement
from limette.dialects.lilfes.rules import in_library, inspect, rules_of, warn
from limette.dialects.lilfes.vocabulary import BUILTIN
from limette.errors import Halt, ParseError
from limette.strings import String
from limette.syntax import Source
from limette.terms import Struct, Term, Var, struct

if TYPE_CHECKING:
    from limette.search.search import Search

_CONNECTIVES = (",", ";", "->", "\\+")


def _text(inspector: Inspector, node: Node) -> str:
    return SourceText(inspector.vocabulary, inspector.whole(node), is_qualified=False).text(node)[:200]


@builtin("$call_structure(@Goal)")
def call_structure(search: Search, goal: Var) -> Term | bool:
    """The control structure is compiled, with a parameter for each argument, so that like goals share their code."""
    inspector, module = inspect(search), search.program.modules[Hierarchy.module]
    hierarchy, node, rules = inspector.hierarchy, inspector.top(goal), rules_of(search.program)
    if not hierarchy.subsumes(PRED, node.type):
        warn(search, f"{_text(inspector, node)} is not a goal, so calling it fails")
        return False
    arity, procedure = hierarchy.arity(node.type), hierarchy[node.type].procedure
    if arity and not inspector.features(node):
        return Struct("$each", ([Struct("$expand", (goal,)), in_library("$call_structure", goal)],))
    if hierarchy[procedure].module != BUILTIN:
        args: list[Term] = [inspector.reference(value) for value in inspector.arguments(node)]
        call = rules.procedure(module, procedure, arity).closure(args)
        return in_library("$traced", procedure, args, call) if procedure in rules.traced else call
    values: dict[Var, Term] = {}
    try:
        return module.compiled_goal(_skeleton(inspector, node, values), list(values)).closure(values.values())
    except Malformed as mistake:
        warn(search, f"{mistake.message}, so calling it fails")
        return False
    except RecursionError:
        raise error("resource_error", "formula_depth").blame("call", 1) from None


def _skeleton(inspector: Inspector, node: Node, values: dict[Var, Term]) -> Term:
    def parameter(value: Node) -> Term:
        values[variable := Var("Parameter")] = inspector.reference(value)
        return variable

    declared, args = inspector.hierarchy[node.type], inspector.arguments(node)
    if declared.module != BUILTIN or PRED not in declared.ancestors or len(args) < len(declared.features):
        return parameter(node)
    if declared.procedure in _CONNECTIVES:
        return struct(declared.procedure, *(_skeleton(inspector, arg, values) for arg in args))
    return struct(declared.procedure, *map(parameter, args))


def _add(search: Search, clause: Var, in_front: bool) -> bool:
    (description,) = inspect(search).graph(clause).descriptions()
    try:
        rules_of(search.program).add_clause(search.program, description, in_front)
    except Malformed as mistake:
        warn(search, f"nothing is asserted: {mistake.message}")
        return False
    return True


@builtin("assert(@Clause)", effect=True, safe=True)
def assert_(search: Search, clause: Var) -> bool:
    """Add a clause after those of its predicate."""
    return _add(search, clause, in_front=False)


@builtin("asserta(@Clause)", effect=True, safe=True)
def asserta(search: Search, clause: Var) -> bool:
    """Add a clause before those of its predicate."""
    return _add(search, clause, in_front=True)


@builtin("halt(?Status)", effect=True, safe=True)
def halt_with(search: Search, status: Term) -> bool:
    """End the program with an exit status."""
    if isinstance(status, int):
        raise Halt(status)
    return False


@builtin("halt", effect=True, safe=True)
def halt(search: Search) -> None:
    """End the program."""
    raise Halt


@builtin("$is(@Result, @Expression)")
def evaluate(search: Search, result: Var, expression: Var) -> tuple[tuple[Term, Term]] | bool:
    """`is` for all but the numbers that the kernel has dealt with."""
    inspector = inspect(search)
    node = inspector.top(expression)
    try:
        value = _value(inspector, node)
    except (ArithmeticError, ValueError, Thrown):
        value = None
    except RecursionError:
        raise error("resource_error", "formula_depth").blame("is", 2) from None
    if value is None:
        warn(search, f"{_text(inspector, node)} has no value, so `is` fails")
        return False
    return ((result, value),)


def _value(inspector: Inspector, node: Node) -> Any:
    if node.constant is not None:
        return None if node.type == BOT else node.constant
    return _operated(inspector, inspector.hierarchy[node.type].procedure, inspector.arguments(node))


def _operated(inspector: Inspector, name: str, nodes: list[Node]) -> Any:
    operands = [_value(inspector, node) for node in nodes]
    key = name, len(operands)
    if key == ("+", 2) and all(isinstance(operand, String) for operand in operands):
        return String("".join(map(str, operands)))
    if key in LILFES_FUNCTIONS and all(isinstance(operand, int | float) for operand in operands):
        return LILFES_FUNCTIONS[key][0](*operands)
    return None


@builtin("$operate(+Name, @Operands, -Result)")
def operate(search: Search, name: str, operands: Var) -> Term | None:
    inspector = inspect(search)
    try:
        return cast("Term | None", _operated(inspector, name, inspector.items(inspector.top(operands)) or []))
    except (ArithmeticError, ValueError, Thrown):
        return None


@builtin("eval(?Text, @Statements)", effect=True, safe=True)
def read_statements(search: Search, text: Term, result: Var) -> Term | bool:
    """The clauses and goals in a text, as a list of structures. They are neither added nor run."""
    return read_with_variables(search, text, result, None)


@builtin("eval(?Text, @Statements, @Variables)", effect=True, safe=True)
def read_with_variables(search: Search, text: Term, result: Var, variables: Var | None) -> Term | bool:
    """The same, and for each statement a list with `[Name, Node]` for each of its shown variables."""
    if not isinstance(text, String):
        return False
    inspector, source, offset = inspect(search), Source("<eval>", text.text), 0
    names, statements = Names(inspector.vocabulary, inspector.vocabulary.user, source), list[Term]()
    bindings: list[Term] = []
    try:
        while read := read_statement(source, offset):
            statements.append(names.goal(read.term))
            bindings.append([[String(name), node] for name, node in read.variables.items() if name[0] != "_"])
            offset = read.end
        rules_of(search.program).settle(search.program)
        return inspector.unify_each([result, variables or Var()], [statements, bindings])
    except (ParseError, Malformed) as mistake:
        warn(search, f"{mistake.message}, so eval fails")
        return False


@builtin("$compare(+Name, @A, @B)")
def compare(search: Search, name: String, a: Var, b: Var) -> bool:
    inspector = inspect(search)
    nodes = inspector.top(a), inspector.top(b)
    left, right = (node.constant for node in nodes)
    if any(isinstance(left, kind) and isinstance(right, kind) for kind in ((int, float), String)):
        return COMPARISONS[name.text](left, right)
    shown = f" {name} ".join(_text(inspector, node) for node in nodes)
    warn(search, f"{shown} compares neither two numbers nor two strings, so it fails")
    return False


@builtin("$report(@Values, -Table)")
def report(search: Search, values: Var) -> Term:
    inspector = inspect(search)
    return inspector.whole(*inspector.items(inspector.top(values)) or ()).table()


@builtin("$import(@Outer, @Inner)")
def import_(search: Search, outer: Var, inner: Var) -> Term:
    inspector = inspect(search)
    return inspector.unify(inner, inspector.graph(outer).descriptions()[0])


@builtin("$export(@Inner, @Outer)")
def export(search: Search, inner: Var, outer: Var) -> Term:
    inspector = inspect(search)
    (description,) = inspector.graph(inner).descriptions()
    return inspector.unify(outer, description, is_plain=True)


@builtin("$as_cell(+Constant, -Cell)")
def as_cell(search: Search, constant: Term) -> Term:
    """Tables hold text as atoms."""
    return constant.text if isinstance(constant, String) else constant
