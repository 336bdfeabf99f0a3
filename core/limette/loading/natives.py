"""Python functions as predicates.

Each becomes an ordinary rule whose body hands the function, as a constant, to `builtins/natives.py`. So it is
shadowed, imported and sent to workers like any other rule.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from limette.base.intervals import ALWAYS
from limette.compiler.rules import Shape
from limette.errors import DataError, UsageError
from limette.program.predicates import Rule
from limette.terms import SYSTEM_LIBRARY, Opaque, Struct, Term, Var, arguments, struct

if TYPE_CHECKING:
    from limette.program.modules import Module


class NativeRule(Rule):
    __slots__ = ()

    @classmethod
    def of(cls, function: Function, count: int, has_result: bool, number: int = 0) -> NativeRule:
        inputs: list[Term] = [Var(f"A{position}") for position in range(count)]
        result = [Var("Result")] if has_result else []
        head = struct(function.name, *inputs, *result)
        body = Struct("::", (SYSTEM_LIBRARY, struct("$python", function, inputs, *result)))
        return cls(Struct(":-", (head, body)), Shape(head, body, ALWAYS), number)

    @property
    def function(self) -> Function:
        return cast(Function, arguments(arguments(self.shape.body)[1])[0])

    @property
    def has_result(self) -> bool:
        return len(arguments(arguments(self.shape.body)[1])) == 3


@dataclass(eq=False, repr=False)
class Function(Opaque):
    """One that has turned out not to be sendable has no `call` in workers."""

    module: str
    name: str
    call: Callable[..., Any] | None
    is_sendable: bool = True

    def __repr__(self) -> str:
        return f"<Python function {self.name}>"

    @cached_property
    def is_random(self) -> bool:
        from limette.loading.pickling import draws_random_numbers

        return draws_random_numbers(self.call)

    def pickled(self) -> bytes | None:
        from limette.loading.pickling import by_value

        try:
            return by_value(self.call)
        except DataError:
            self.is_sendable = False
            return None

    def __reduce__(self) -> tuple[Any, ...]:
        if (pickled := self.pickled()) is None:
            return Function, (self.module, self.name, None, False)
        return _revived, (Function, self.module, self.name, pickled)


@dataclass(frozen=True, eq=False, repr=False)
class InternalTerm(Opaque):
    """A Python value that is no term, from a function of `module`. Equal values unify if they can be hashed."""

    module: str
    value: object

    @property
    def _identity(self) -> Hashable:
        try:
            hash(self.value)
        except TypeError:
            return id(self.value)
        return self.module, type(self.value), self.value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InternalTerm) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return f"<{self.module}: {self.value!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """One that is only equal to itself stays where it is, since a copy would be another term."""
        from limette.loading.pickling import by_value

        fields = InternalTerm, self.module, by_value(self.value)
        with suppress(Exception):
            if _revived(*fields) == self:
                return _revived, fields
        raise DataError(f"a {type(self.value).__name__} cannot be sent to another process and still be the same term")


def _revived(kind: Callable[..., Opaque], *fields: Any) -> Opaque:
    import pickle

    return kind(*fields[:-1], pickle.loads(fields[-1]))


def define_function(module: Module, function: Callable[..., Any], name: str | None = None) -> None:
    """Make a function a predicate, in place of an earlier function of that name.

    Its required parameters are the first arguments, and its result, or each item that it yields, is the last. One that
    is declared to return `bool` or `None` is a test, without that argument. One that declares nothing can be both.
    """
    name = name or getattr(function, "__name__", "<")
    if not callable(function) or name.startswith("<"):
        raise UsageError(f"a predicate needs a function with a name, not {function!r}")
    forms = list(_forms(function, name))
    for count, has_result in forms:
        module.check_definable(name, count + has_result)
    for predicate in [predicate for predicate in module.predicates.values() if predicate.name == name]:
        for part in [part for part in predicate.parts if isinstance(part, NativeRule)]:
            module.remove(predicate, part)
    for count, has_result in forms:
        add_native(module, Function(str(module.name), name, function), count, has_result)


def inherit_functions(old: Module, new: Module) -> None:
    """Give a module the Python predicates of another."""
    for (name, arity), predicate in old.predicates.items():
        for part in predicate.parts:
            if isinstance(part, NativeRule) and new.is_definable(name, arity) and not new.own(name, arity).exists:
                new.add(name, arity, NativeRule(part.term, part.shape))


def add_native(module: Module, function: Function, count: int, has_result: bool) -> None:
    module.add(function.name, count + has_result, NativeRule.of(function, count, has_result))


def _forms(function: Callable[..., Any], name: str) -> Iterator[tuple[int, bool]]:
    """The number of inputs, and whether there is an argument for the result."""
    import inspect

    try:
        signature = inspect.signature(function)
    except ValueError:
        raise UsageError(f"{name} does not tell its parameters; call it from a function of your own") from None
    required = [p for p in signature.parameters.values() if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    if any(p.kind in (p.VAR_POSITIONAL, p.KEYWORD_ONLY) for p in required):
        raise UsageError(f"{name} must take a fixed number of positional parameters to be a predicate")
    if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
        raise UsageError(f"{name} is asynchronous, so it cannot be a predicate")
    is_test = signature.return_annotation in (bool, "bool", None, "None")
    if is_test or (signature.return_annotation is signature.empty and not inspect.isgeneratorfunction(function)):
        yield len(required), False
    if not is_test:
        yield len(required), True
