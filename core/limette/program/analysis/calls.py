"""The calls in a rule's body, with how far in time each looks and whether more truth in it can only add truth."""

from __future__ import annotations

from collections.abc import Callable
from operator import is_
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import ALWAYS, NAMED, NOW, STEPS, Interval
from limette.compiler.binders import OPERANDS, is_window_builtin
from limette.compiler.horn import Malformed
from limette.compiler.intervals import widest_interval
from limette.terms import LibraryName, PredicateIndicator, Struct, Term, Var, arguments, join, name_and_arity, operands

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Predicate

_NOT_MONOTONE = {"\\+", "not", "not@W", "not@S", "$findall", "#"}
_MONOTONE_BUILTINS = {"catch", "call"}
_PASSING_CUTS = {",": 0, ";": 0, ",@M": 0, ",@S": 0, "->": 1}
"""For each operator, the first of the operands whose cuts reach beyond it."""


class Call(NamedTuple):
    """`callee` is None if it is only known when the call is reached. An indirect call cannot be replaced."""

    goal: Term
    callee: Predicate | None
    offsets: Interval
    is_monotone: bool
    is_direct: bool = True


def calls(module: Module, body: Term) -> list[Call]:
    return call_finder(module)(body)


def call_finder(module: Module) -> Callable[[Term], list[Call]]:
    """`calls` for many bodies, while names keep their meaning."""
    found: list[Call] = []
    walk = _Walk(module, found.append)

    def find(body: Term) -> list[Call]:
        found.clear()
        walk.formula(body, NOW, True)
        return found.copy()

    return find


def replace_calls(module: Module, body: Term, replacement: Callable[[Call], Term | None]) -> Term:
    """The body, with each call that has a replacement replaced."""
    return _Walk(module, replacement).formula(body, NOW, True)


def has_cut(formula: Term) -> bool:
    """Whether a cut in the formula reaches beyond it."""
    pending = [formula]
    while pending:
        if not isinstance(part := pending.pop(), Struct):
            if part == "!":
                return True
        elif part.name in _PASSING_CUTS and len(part.args) == 2:
            pending += part.args[_PASSING_CUTS[part.name] :]
    return False


def operand_offsets(formula: Struct) -> Interval:
    """Where, at most, an operator looks at its operands."""
    name, args = formula.name, formula.args
    try:
        if name in STEPS:
            return Interval(STEPS[name], STEPS[name])
        if name in ("!", "?", "%"):
            return widest_interval(args[0])
        if name == "aggregate" and len(args) == 4:
            return widest_interval(args[1])
        if name == "$spread":
            return widest_interval(args[0]).negated()
        if name in ("$since", "$until"):
            distances = Interval(0, max(0, widest_interval(args[1]).last))
            return distances if name == "$until" else distances.negated()
    except Malformed:
        return ALWAYS
    if name == "episode":
        return NAMED[" past"] if len(args) == 2 else ALWAYS
    if name.startswith(("always", "event")):
        return NAMED[name.removeprefix("always").removeprefix("event")]
    return ALWAYS if name == "init" else NOW


class _Walk:
    def __init__(self, module: Module, replacement: Callable[[Call], Term | None]) -> None:
        self._module = module
        self._replacement = replacement
        self._constructs = module.language.lowering.constructs
        self._ordinary: dict[PredicateIndicator, Predicate] = {}
        """The callees so far that take no goals."""

    def formula(self, term: Term, offsets: Interval, is_monotone: bool) -> Term:
        if (key := (term.name, len(term.args)) if isinstance(term, Struct) else name_and_arity(term)) is None:
            if isinstance(term, Var):
                self._replacement(Call(term, None, offsets, is_monotone, False))
            return term
        if key not in self._constructs:
            return self._atom(term, key, offsets, is_monotone)
        if not isinstance(term, Struct):
            return term
        if key in ((",", 2), (";", 2)):
            parts, last_cut = operands(term, term.name), 0
            if term.name == "," and has_cut(term):
                last_cut = max(at for at, part in enumerate(parts) if has_cut(part))
            walked = [self.formula(part, offsets, is_monotone and at >= last_cut) for at, part in enumerate(parts)]
            return term if all(map(is_, walked, parts)) else join(term.name, walked)
        return self._operator(term, offsets.plus(operand_offsets(term)), is_monotone and term.name not in _NOT_MONOTONE)

    def _operator(self, term: Struct, offsets: Interval, is_monotone: bool) -> Term:
        args = list(term.args)
        match term:
            case Struct("::", (name, goal)):
                module = self._module.program.find_module(name) if isinstance(name, str | LibraryName) else None
                key = name_and_arity(goal)
                callee = module.find(*key) if module and key and module.is_definable(*key) else None
                self._replacement(Call(goal, callee, offsets, is_monotone, False))
            case Struct("\\", (modifier, list() as parts)):
                self._named(modifier, offsets, is_monotone, len(parts) + 1)
                args[1] = [self.formula(part, offsets, is_monotone and modifier in ("very", "some")) for part in parts]
            case Struct("#", (defuzzifier, _, _)):
                self._named(defuzzifier, offsets, is_monotone, 2)
        for at in OPERANDS.get((term.name, len(args)), ()):
            is_condition = (term.name, at) in (("->", 0), ("$forall", 1))
            args[at] = self.formula(args[at], offsets, is_monotone and not is_condition)
        return Struct(term.name, tuple(args), term.offset)

    def _atom(self, term: Term, key: PredicateIndicator, offsets: Interval, is_monotone: bool) -> Term:
        if isinstance(term, Struct) and key[1] and type(term.args[-1]) is str and term.args[-1] == "...":
            self._named(Struct(key[0], term.args[:-1]), offsets, is_monotone)
            return term
        if (callee := self._ordinary.get(key)) is not None:
            replaced = self._replacement(Call(term, callee, offsets, is_monotone))
            return term if replaced is None else replaced
        callee = self._module.resolve(*key)
        if callee.builtin is None or (key[0] != "call" and {":", "&"}.isdisjoint(callee.builtin.modes)):
            self._ordinary[key] = callee
            return self._atom(term, key, offsets, is_monotone)
        if key[0] == "call" and (goal := self._completed(term)) is not None:
            walked = self.formula(goal, offsets, is_monotone)
            return term if walked == goal else walked
        if isinstance(term, Struct):
            args, inner = list(term.args), is_monotone and key[0] in _MONOTONE_BUILTINS
            reach = offsets.plus(operand_offsets(term)) if is_window_builtin(term, self._module) else offsets
            for at, mode in enumerate(callee.builtin.modes):
                if mode == ":":
                    args[at] = self.formula(args[at], reach, inner)
                elif mode == "&":
                    self._named(args[at], offsets, is_monotone, callee.builtin.arguments_added(at))
            term = Struct(term.name, tuple(args), term.offset)
        replaced = self._replacement(Call(term, callee, offsets, is_monotone))
        return term if replaced is None else replaced

    def _completed(self, call: Term) -> Term | None:
        """The atom that `call/N` comes to, if it is written out and has a predicate of the program."""
        predicate, *more = arguments(call)
        key = name_and_arity(predicate)
        callee = self._module.find(key[0], key[1] + len(more)) if key and more else None
        if callee is None or callee.builtin is not None:
            return None
        return Struct(callee.name, (*arguments(predicate), *more))

    def _named(self, predicate: Term, offsets: Interval, is_monotone: bool, added: int | None = None) -> None:
        """A predicate that is called with further arguments. Without their number, it may be any of its name."""
        key = name_and_arity(predicate)
        if key is None or key == ("::", 2):
            self._replacement(Call(predicate, None, offsets, is_monotone, False))
            return
        name, module = key[0], self._module
        arities = range(key[1], key[1] + 16) if added is None else [key[1] + added]
        callees = [callee for arity in arities if (callee := module.find(name, arity)) is not None]
        if not callees and added is not None and module.is_definable(name, arities[0]):
            callees = [module.resolve(name, arities[0])]  # It may get its rules later.
        for callee in callees:
            self._replacement(Call(predicate, callee, offsets, is_monotone, False))
