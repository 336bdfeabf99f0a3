"""Predicates written in Python, and the Python values that they pass through a program."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from types import FunctionType, ModuleType
from typing import TYPE_CHECKING, Any

from limette.base.error_terms import Thrown, error, existence_error, indicator, instantiation_error, type_error
from limette.builtins import builtin
from limette.builtins.inspection import check_finite
from limette.builtins.modules import existing_file, module_named
from limette.errors import Location, ProgramError, UsageError
from limette.kernel.memory.heap import Held
from limette.loading import sources
from limette.loading.editing import add_import, delete_module, replaced
from limette.loading.listing import defined
from limette.loading.natives import Function, InternalTerm, NativeRule, add_native, define_function
from limette.program import io
from limette.search.limits import spend
from limette.syntax import show
from limette.tables.python_values import to_term
from limette.terms import Opaque, Struct, Term, Var, struct, transform

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.search.search import Search

_CONVERTERS = {"$encode": ("encode", 3), "$decode": ("decode", 2)}
"""A module's two hidden predicates, and the builtins that call them."""


@contextmanager
def _blamed_on(search: Search, function: Function, arity: int) -> Iterator[None]:
    """An exception of the user's code becomes an error term, unless the driver might not have met it."""
    name, arity = _CONVERTERS.get(function.name, (function.name, arity))
    try:
        yield
    except Thrown as thrown:
        raise thrown.blame(name, arity) from None
    except MemoryError:
        raise
    except Exception as failure:
        if search.is_worker and isinstance(failure, OSError | ImportError):
            search.note_effect(f"{name}, a Python function that misses something on a worker ({failure})")
        raise error("system_error", f"{type(failure).__name__}: {failure}").blame(name, arity) from None


def _called(search: Search, function: Function, inputs: list[Term]) -> object:
    assert function.call is not None
    values = [term if isinstance(term, str | int | float) else _value(search, term) for term in inputs]
    started = time.perf_counter()
    result = function.call(*values)
    spend(search.machine, time.perf_counter() - started)
    return result


def _value(search: Search, term: Term) -> Any:
    def plain(part: Term) -> Any:
        if isinstance(part, Var):
            raise instantiation_error()
        return part.value if isinstance(part, InternalTerm) else None

    check_finite(search, term)
    return transform(term, plain)


def _term(function: Function, value: object) -> Term:
    if isinstance(value, list | tuple):
        return [_term(function, item) for item in value]
    if isinstance(value, Struct):
        return Struct(value.name, tuple(_term(function, item) for item in value.args))
    try:
        return to_term(value)
    except UsageError:
        return InternalTerm(function.module, value)


class _Items(Held, Opaque):
    """What an iterator has left. Each item is remembered, since an alternative may be taken up more than once."""

    def __init__(self, function: Function, arity: int, iterator: Iterator[object]) -> None:
        self._source = function, arity, iterator
        self._first_and_rest: tuple[Term, _Items] | None = None

    def first_and_rest(self, search: Search) -> tuple[Term, _Items] | None:
        function, arity, iterator = self._source
        if self._first_and_rest is None:
            with _blamed_on(search, function, arity):
                for item in islice(iterator, 1):
                    self._first_and_rest = _term(function, item), _Items(*self._source)
        return self._first_and_rest


def _keep_local(search: Search, function: Function) -> None:
    if not function.is_sendable:
        search.note_effect(f"{function.name}, a Python function that cannot be sent to workers")
    elif search.holds_output and function.is_random:
        search.note_effect(f"{function.name}, a Python function that draws random numbers")


@builtin("$python(+Function, +Inputs)")
def test_in_python(search: Search, function: Function, inputs: list[Term]) -> bool:
    _keep_local(search, function)
    with _blamed_on(search, function, len(inputs)):
        result = _called(search, function, inputs)
        if result is None:  # A procedure succeeds. Anything else that finds no result fails.
            return getattr(function.call, "__annotations__", {}).get("return", "") in (None, "None")
        if type(result).__name__ not in ("bool", "bool_"):  # NumPy has its own.
            raise type_error("boolean_result", _term(function, result))
        return bool(result)


@builtin("$python(+Function, +Inputs, @Result)")
def call_python(search: Search, function: Function, inputs: list[Term], result: Var) -> object:
    _keep_local(search, function)
    with _blamed_on(search, function, len(inputs) + 1):
        value = _called(search, function, inputs)
        if isinstance(value, Iterator):
            return struct("$yielded", _Items(function, len(inputs) + 1, value), result)
        return value is not None and ((result, _term(function, value)),)


@builtin("$next_item(+Items, -First, -Rest)")
def next_item(search: Search, items: _Items) -> tuple[Term, Term] | None:
    started = time.perf_counter()
    following = items.first_and_rest(search)
    spend(search.machine, time.perf_counter() - started)
    return following


@builtin("dload(+File, +Module)", command=True)
def dload_as(search: Search, file: str, name: str) -> None:
    """Load the public functions of a Python file as the predicates of a module, and import that."""
    program = search.program
    path = existing_file(file, partial(sources.find, program.environment, extensions=[".py"]))
    if name == program.current.name:
        raise ProgramError(f"dload cannot replace the current module {show(name)}; give the new one another name")
    namespace = _executed(path)
    with replaced(program, name, program.languages.native()) as module:
        _define_all(module, namespace)
    program.environment.origins[path.resolve()] = module
    program.environment.native_modules.add(module)
    add_import(program.current, module)


@builtin("dload(+File)", command=True)
def dload(search: Search, file: str) -> None:
    """`dload/2`, with the module named after the file."""
    dload_as(search, file, Path(file).name.removesuffix(".py"))


def _executed(path: Path) -> dict[str, Any]:
    """The file is in `sys.modules` only while it runs. So engines do not share it, and workers get it by value."""
    module = ModuleType(f"limette_native_{os.urandom(4).hex()}")
    module.__file__ = str(path.absolute())
    sys.modules[module.__name__] = module
    try:
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    except Exception as failure:
        from traceback import walk_tb

        lines = [line for frame, line in walk_tb(failure.__traceback__) if frame.f_code.co_filename == str(path)]
        line = lines[-1] if lines else getattr(failure, "lineno", None)
        raise ProgramError(f"{type(failure).__name__}: {failure}", Location(str(path), line)) from None
    finally:
        del sys.modules[module.__name__]
    return vars(module)


def _define_all(module: Module, namespace: dict[str, Any]) -> None:
    def is_own_function(name: str) -> bool:
        function = getattr(namespace[name], "__wrapped__", namespace[name])
        return isinstance(function, FunctionType) and function.__module__ == namespace["__name__"] and name[0] != "_"

    for name in namespace.get("__all__") or list(filter(is_own_function, namespace)):
        if name not in ("encode", "decode"):
            define_function(module, namespace.get(name, name), name)
    if "encode" in namespace:
        encoder = partial(_encoded, str(module.name), namespace["encode"])
        add_native(module, Function(str(module.name), "$encode", encoder), 1, has_result=True)
    if "decode" in namespace:
        add_native(module, Function(str(module.name), "$decode", namespace["decode"]), 1, has_result=True)


def _encoded(module: str, encode: Callable[[Any], object], term: Term) -> InternalTerm:
    return InternalTerm(module, encode(term))


@builtin("dunload(+Module)", command=True)
def dunload(search: Search, name: str) -> None:
    """Remove a module that `dload` has loaded."""
    program = search.program
    if program.modules.get(name) not in program.environment.native_modules:
        raise existence_error("python_module", name)
    delete_module(program.modules[name])


@builtin("dlist(+Module)", command=True, safe=True)
def dlist_of(search: Search, name: str) -> None:
    """Show the predicates of a module that are written in Python."""
    _list_natives(search, [module_named(search, name)])


@builtin("dlist", command=True, safe=True)
def dlist(search: Search) -> None:
    """Show the predicates written in Python that the current module has or imports."""
    _list_natives(search, [search.program.current, *search.program.current.imports])


def _list_natives(search: Search, modules: list[Module]) -> None:
    for predicate in (predicate for module in modules for predicate in defined(module)):
        if not predicate.name.startswith("$") and any(isinstance(part, NativeRule) for part in predicate.parts):
            io.write(search, f"{show(indicator(predicate.name, predicate.arity))}\n")


@builtin("encode(+Module, @Term, @Internal)")
def encode(search: Search, name: str, term: Var, internal: Var) -> Term:
    """The internal term that the function `encode` of a Python module makes of a term."""
    return _converting(search, name, "encode", term, internal)


@builtin("decode(+Internal, @Term)")
def decode(search: Search, internal: Term, term: Var) -> Term:
    """The term that the function `decode` of its Python module makes of an internal term."""
    if not isinstance(internal, InternalTerm):
        raise type_error("internal_term", internal)
    return _converting(search, internal.module, "decode", internal, term)


def _converting(search: Search, name: str, function: str, given: Term, result: Term) -> Term:
    converter = module_named(search, name).predicates.get((f"${function}", 2))
    if converter is None or not converter.exists:
        raise existence_error("python_function", struct("::", name, function))
    return struct("::", name, struct(f"${function}", given, result))
