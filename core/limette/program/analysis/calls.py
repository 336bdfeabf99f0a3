"""The calls in a rule's body, with how far in time each looks and whether more truth in it can only add truth."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import ALWAYS, NAMED, NOW, STEPS, Interval
from limette.compiler.binders import OPERANDS, is_window_builtin
from limette.compiler.horn import Malformed
from limette.compiler.intervals import widest_interval
from limette.terms import LibraryName, Struct, Term, Var, arguments, join, name_and_arity, operands

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Predicate

_NOT_MONOTONE = {"\\+", "not", "not@W", "not@S", "$findall", "#"}
_MONOTONE_BUILTINS = {"catch", "call"}


class Call(NamedTuple):
    """`callee` is None if it is only known when the call is reached. An indirect call cannot be replaced."""

    goal: Term
    callee: Predicate | None
    offsets: Interval
    is_monotone: bool
    is_direct: bool = True


def calls(module: Module, body: Term) -> list[Call]:
    found: list[Call] = []
    replace_calls(module, body, found.append)
    return found


def replace_calls(module: Module, body: Term, replacement: Callable[[Call], Term | None]) -> Term:
    """The body, with each call that has a replacement replaced."""
    return _Walk(module, replacement).formula(body, NOW, True)


def has_cut(formula: Term) -> bool:
    """Whether a cut in the formula reaches beyond it."""
    pending = [formula]
    while pending:
        match pending.pop():
            case "!":
                return True
            case Struct("," | ";" | ",@M" | ",@S", (_, _) as parts):
                pending += parts
            case Struct("->", (_, then)):
                pending.append(then)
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

    def formula(self, term: Term, offsets: Interval, is_monotone: bool) -> Term:
        key = name_and_arity(term)
        if isinstance(term, Var):
            self._replacement(Call(term, None, offsets, is_monotone, False))
        if key is None:
            return term
        if key not in self._module.language.lowering.constructs:
            return self._atom(term, key, offsets, is_monotone)
        if not isinstance(term, Struct):
            return term
        if key in ((",", 2), (";", 2)):
            parts = operands(term, term.name)
            last_cut = max((at for at, part in enumerate(parts) if term.name == "," and has_cut(part)), default=0)
            walked = [self.formula(part, offsets, is_monotone and at >= last_cut) for at, part in enumerate(parts)]
            return term if all(new is old for new, old in zip(walked, parts, strict=True)) else join(term.name, walked)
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

    def _atom(self, term: Term, key: tuple[str, int], offsets: Interval, is_monotone: bool) -> Term:
        if arguments(term)[-1:] == ("...",):
            self._named(Struct(key[0], arguments(term)[:-1]), offsets, is_monotone)
            return term
        callee = self._module.resolve(*key)
        if callee.builtin is not None and key[0] == "call" and (goal := self._completed(term)) is not None:
            walked = self.formula(goal, offsets, is_monotone)
            return term if walked == goal else walked
        if callee.builtin is not None and isinstance(term, Struct) and set(callee.builtin.modes) & set(":&"):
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
