"""Instructions for a clause.

Each register is written once. A call that is not last first saves the variables that later goals need in a frame, and
the code after it starts afresh with those in the lowest registers. Branches are compiled as last goals in the same way,
so they need not join again, unless they call nothing.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeGuard

from limette.compiler import goals as g
from limette.compiler.assembler import Assembler, Label, Word
from limette.errors import ProgramError
from limette.kernel.vm.arithmetic import Arithmetic, Function, Shortcut
from limette.kernel.vm.store import MAX_REGISTERS, Op, Role
from limette.terms import CONS, Struct, Term, Var, subterms

_LESS, _EQUAL, _GREATER, _UNORDERED = 1, 2, 4, 8
_ORDERS = {
    "<": _LESS,
    "=<": _LESS | _EQUAL,
    ">": _GREATER,
    ">=": _GREATER | _EQUAL,
    "=:=": _EQUAL,
    "=\\=": _LESS | _GREATER | _UNORDERED,
}
_OWN_INSTRUCTIONS = {Shortcut.PLUS: Op.ADD, Shortcut.MINUS: Op.SUBTRACT, Shortcut.TIMES: Op.MULTIPLY}
_GUARDS = (g.Test, g.Unify, g.Evaluate)
_BACKTRACK: Word = (Role.WORD, 0)


class _Block(NamedTuple):
    """Goals that are still to be compiled, and what the registers hold when they are reached."""

    label: Label
    goals: Sequence[g.Goal]
    places: dict[Var, Word]
    registers: int


def generate(head: Sequence[Term], body: Sequence[g.Goal], barrier: Var, arithmetic: Arithmetic) -> Assembler:
    """The code of a clause whose cuts go to `barrier`."""
    generator = _Generator(arithmetic)
    generator.clause(head, body, barrier)
    return generator.code


def _is_ground(term: Term) -> bool:
    return not any(isinstance(part, Var) for part in subterms(term))


def _is_simple(goal: g.Goal) -> bool:
    """Whether it runs without touching the continuation."""
    if isinstance(goal, g.If):
        return all(map(_is_simple, (*goal.then, *goal.otherwise)))
    return goal.procedure.is_simple if isinstance(goal, g.Call) else not isinstance(goal, g.Either | g.Relax)


def _pairs(term: Term) -> tuple[list[Term], Term]:
    """The items and the tail of a term seen as a list."""
    if isinstance(term, list):
        return term, []
    items = []
    while isinstance(term, Struct) and term.name == CONS and len(term.args) == 2:
        items.append(term.args[0])
        term = term.args[1]
    return items, term


class _Generator:
    def __init__(self, arithmetic: Arithmetic) -> None:
        self.code = Assembler()
        self._arithmetic = arithmetic
        self._functions = arithmetic.functions
        self._places: dict[Var, Word] = {}
        self._registers = 0
        self._blocks: deque[_Block] = deque()
        self._cuts_after_hooks: list[tuple[Label, Word, Label]] = []

    def clause(self, head: Sequence[Term], body: Sequence[g.Goal], barrier: Var) -> None:
        self._registers = len(head)
        self._match([((Role.REGISTER, position), term) for position, term in enumerate(head)])
        guards = 0
        while guards < len(body) and isinstance(body[guards], _GUARDS):
            self._simple(body[guards])
            guards += 1
        rest = list(body[guards:])
        if rest and isinstance(rest[0], g.Cut) and rest[0].barrier is barrier:
            self._cut(Op.NECK_CUT, self._define(barrier))
            del rest[0]
        else:
            self.code.emit(Op.NECK)
        if any(barrier in goal.variables for goal in rest):
            if barrier not in self._places:
                self.code.emit(Op.CLAUSE_BARRIER, self._define(barrier))
            self.code.emit(Op.RELAX)
        self._sequence(rest)
        while self._blocks:
            label, goals, self._places, self._registers = self._blocks.popleft()
            self.code.place(label)
            self._sequence(goals)
        for label, register, after in self._cuts_after_hooks:
            self.code.place(label)
            self.code.emit(Op.CUT, register, label.word)
            self.code.emit(Op.JUMP, after.word)

    # Control

    def _sequence(self, goals: Sequence[g.Goal]) -> None:
        last_use = {variable: position for position, goal in enumerate(goals) for variable in goal.variables}
        for position, goal in enumerate(goals):
            if self._simple(goal):
                continue
            if position + 1 == len(goals):
                return self._last(goal)
            if _is_simple(goal):
                self._branch_and_join(goal, [variable for variable in goal.variables if last_use[variable] > position])
                continue
            live = [variable for variable in self._places | goal.variables if last_use.get(variable, 0) > position]
            label = Label(len(live))
            self.code.emit(Op.PUSH_FRAME, label.word, *map(self._descriptor, live))
            self._last(goal)
            self.code.place(label)
            self.code.note_source(goal.offset)
            self._places, self._registers = self._frame_places(live), len(live)
        return self.code.emit(Op.PROCEED)

    def _branch_and_join(self, goal: g.Goal, needed_later: Sequence[Var]) -> None:
        """Branches that call nothing need no frame to meet again, as long as they share what they pass on."""
        assert isinstance(goal, g.If)
        for variable in needed_later:
            self._value(variable)
        places, registers, otherwise, after = self._places, self._registers, Label(), Label()
        for label, tests, goals in (None, goal.tests, goal.then), (otherwise, (), goal.otherwise):
            if label is not None:
                self.code.emit(Op.JUMP, after.word)
                self.code.place(label)
            self._places, self._registers = dict(places), registers
            for test in tests:
                self._test(test, otherwise.word)
            for position, inner in enumerate(goals):
                if not self._simple(inner):
                    later = (variable for following in goals[position + 1 :] for variable in following.variables)
                    self._branch_and_join(inner, [variable for variable in later if variable in inner.variables])
        self.code.place(after)
        self._places, self._registers = places, registers

    @staticmethod
    def _frame_places(saved: Iterable[Var]) -> dict[Var, Word]:
        return {variable: (Role.REGISTER, position) for position, variable in enumerate(saved)}

    def _later(self, goals: Sequence[g.Goal], saved: Sequence[Var]) -> Label:
        """The label for a frame that runs `goals` with the `saved` variables."""
        label = Label(len(saved))
        self._blocks.append(_Block(label, goals, self._frame_places(saved), len(saved)))
        return label

    def _last(self, goal: g.Goal) -> None:
        match goal:
            case g.Call():
                self._call(Op.EXECUTE, goal)
            case g.If():
                otherwise = Label()
                self._blocks.append(_Block(otherwise, goal.otherwise, dict(self._places), self._registers))
                for test in goal.tests:
                    self._test(test, otherwise.word)
                self._sequence(goal.then)
            case g.Either():
                first, *others = goal.branches
                if others:
                    rest = g.Either(*others)
                    saved = [variable for variable in rest.variables if variable in self._places]
                    self.code.emit(Op.PUSH_BRANCH, self._later([rest], saved).word, *map(self._descriptor, saved))
                self._sequence(first)

    def _simple(self, goal: g.Goal) -> bool:
        """Compile a goal that needs no frame, if this is one."""
        self.code.note_source(goal.offset)
        match goal:
            case g.Test():
                self._test(goal, _BACKTRACK)
            case g.Unify():
                self._unify(goal.left, goal.right)
            case g.Evaluate():
                self._match([(self._number(goal.expression), goal.result)])
            case g.Weaken():
                self.code.emit(Op.WEAKEN, self._expression(goal.degree))
            case g.Fail():
                self.code.emit(Op.FAIL)
            case g.Relax():
                self.code.emit(Op.RELAX)
            case g.Mark():
                self.code.emit(Op.BARRIER_HERE, self._define(goal.barrier))
            case g.Cut():
                self._cut(Op.CUT, self._places[goal.barrier])
            case g.Call() if goal.procedure.is_simple:
                self._call(Op.PRIMITIVE, goal)
            case _:
                return False
        return True

    def _call(self, op: Op, call: g.Call) -> None:
        descriptors = self._descriptors(call.args)
        self.code.note_source(call.offset)
        self.code.emit(op, (Role.REFERENCE, call.procedure), *descriptors)

    def _cut(self, op: Op, barrier: Word) -> None:
        """A unification hook may still veto what came before the cut. It runs under a frame of all the registers."""
        again, after = Label(self._registers), Label()
        self.code.emit(op, barrier, again.word)
        self.code.place(after)
        self._cuts_after_hooks.append((again, barrier, after))

    def _test(self, test: g.Test, otherwise: Word) -> None:
        self.code.note_source(test.offset)
        match test:
            case g.Compare():
                operands = self._expression(test.left), self._expression(test.right)
                blamed = Role.REFERENCE, Function(self._arithmetic, test.name, 2, None)
                self.code.emit(Op.COMPARE, otherwise, (Role.WORD, _ORDERS[test.name]), *operands, blamed)
            case g.Precedes():
                self._call(Op.PRIMITIVE, test.order)
                self._test(test.comparison, otherwise)
            case g.HasType():
                self.code.emit(Op.TYPE_TEST, otherwise, (Role.WORD, test.tags), self._value(test.term))
            case g.Identical():
                operands = self._value(test.left), self._value(test.right)
                self.code.emit(Op.IDENTICAL, otherwise, (Role.WORD, test.expected), *operands)

    # Terms

    def _register(self) -> Word:
        if self._registers == MAX_REGISTERS:
            raise ProgramError(f"the rule is too large: it has over {MAX_REGISTERS:,} variables and subterms")
        self._registers += 1
        return Role.REGISTER, self._registers - 1

    def _define(self, variable: Var) -> Word:
        self._places[variable] = self._register()
        return self._places[variable]

    def _descriptor(self, variable: Var) -> Word:
        return self._places.get(variable) or (Role.FRESH, self._define(variable)[1])

    def _descriptors(self, terms: Sequence[g.Argument]) -> list[Word]:
        """Subterms are built first, so that a variable is never used before the instruction that makes it."""
        built = [term if isinstance(term, Var) else self._value(term) for term in terms]
        return [self._descriptor(part) if isinstance(part, Var) else part for part in built]

    def _value(self, term: g.Argument) -> Word:
        """An operand for the term, which is built if need be."""
        if isinstance(term, Var):
            if term not in self._places:
                self.code.emit(Op.PUT_VARIABLE, self._define(term))
            return self._places[term]
        if isinstance(term, g.Lambda):
            captured = list(term.variables)
            return self._build(Op.PUT_STRUCT, [self._later(term.body, captured).word], [[], *captured])
        if isinstance(term, g.Bundle):
            return self._build(Op.PUT_STRUCT, [(Role.FUNCTOR_HEADER, ("$", len(term.items)))], term.items)
        if _is_ground(term):
            return Role.CONSTANT, term
        items, tail = _pairs(term)
        if not items:
            assert isinstance(term, Struct)
            return self._build(Op.PUT_STRUCT, [(Role.FUNCTOR_HEADER, (term.name, len(term.args)))], term.args)
        for item in reversed(items):
            pair, tail = self._build(Op.PUT_LIST, [], [item, tail]), Var()
            self._places[tail] = pair
        return pair

    def _build(self, op: Op, header: list[Word], args: Sequence[g.Argument]) -> Word:
        descriptors = self._descriptors(args)
        result = self._register()
        self.code.emit(op, result, *header, *descriptors)
        return result

    def _unify(self, left: Term, right: Term) -> None:
        """A side that already has a place is matched against the other, which then need not be built."""
        if (isinstance(left, Var) and left in self._places) or (isinstance(right, Var) and right not in self._places):
            left, right = right, left
        self._match([(self._value(right), left)])

    def _match(self, pairs: Iterable[tuple[Word, Term]]) -> None:
        """Unify operands with terms, outermost structures first."""
        pending = deque(pairs)

        def part(term: Term) -> Word:
            if isinstance(term, Var):
                return self._descriptor(term)
            if _is_ground(term):
                return Role.CONSTANT, term
            register = self._register()
            pending.append((register, term))
            return Role.FRESH, register[1]

        while pending:
            operand, term = pending.popleft()
            if isinstance(term, Var) and term not in self._places:
                self._places[term] = operand
            elif isinstance(term, Var) or _is_ground(term):
                self.code.emit(Op.UNIFY, operand, self._value(term))
            else:
                items, tail = _pairs(term)
                for item in items[:-1]:
                    rest = self._register()
                    self.code.emit(Op.GET_LIST, operand, part(item), (Role.FRESH, rest[1]))
                    operand = rest
                if items:
                    self.code.emit(Op.GET_LIST, operand, part(items[-1]), part(tail))
                elif isinstance(term, Struct):
                    header = Role.FUNCTOR_HEADER, (term.name, len(term.args))
                    self.code.emit(Op.GET_STRUCT, operand, header, *map(part, term.args))

    # Arithmetic

    def _is_operation(self, term: Term) -> TypeGuard[Struct]:
        return isinstance(term, Struct) and 0 < len(term.args) < 3 and (term.name, len(term.args)) in self._functions

    def _expression(self, term: Term) -> Word:
        """An operand that the next instruction will evaluate, with as much as possible computed already."""
        if self._is_operation(term):
            return self._apply(term.name, [self._expression(arg) for arg in term.args])
        return self._value(term)

    def _number(self, term: Term) -> Word:
        if isinstance(term, int | float) or self._is_operation(term):
            return self._expression(term)
        return self._apply("+", [self._value(term)])

    def _apply(self, name: str, operands: list[Word]) -> Word:
        function, result = self._functions[name, len(operands)], self._register()
        op = _OWN_INSTRUCTIONS.get(function.shortcut, Op.APPLY)
        self.code.emit(op, (Role.REFERENCE, function), result, operands[0], operands[-1])
        return result
