"""What the Python predicates of a program say, for telling whether they have changed."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import TYPE_CHECKING

from limette.loading.natives import Function, NativeRule
from limette.terms import arguments

if TYPE_CHECKING:
    from limette.program.program import Program


def python_code(program: Program) -> Iterator[str]:
    """Layout and comments make no difference, but the version of Python does."""
    for module in dict.fromkeys(program.modules.values()):
        for _, predicate in sorted(module.predicates.items()):
            for rule in (part for part in predicate.parts if isinstance(part, NativeRule)):
                function = arguments(arguments(rule.shape.body)[1])[0]
                if isinstance(function, Function) and isinstance(call := function.call, FunctionType):
                    yield from _defining(inspect.unwrap(call), module in program.environment.native_modules)


def _defining(function: FunctionType, has_own_file: bool) -> Iterator[str]:
    """A file of predicates counts as a whole. Of a script, which changes to resume, only what the function calls."""
    if has_own_file:
        with suppress(OSError, SyntaxError, KeyError):
            yield from _instructions(compile(Path(function.__globals__["__file__"]).read_bytes(), "", "exec"))
    reached = [function]
    for caller in reached:
        yield from _instructions(caller.__code__)
        named = (caller.__globals__.get(name) for code in _nested(caller.__code__) for name in code.co_names)
        for callee in named:
            if isinstance(callee, FunctionType) and callee.__globals__ is caller.__globals__ and callee not in reached:
                reached.append(callee)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _instructions(outer: CodeType) -> Iterator[str]:
    for code in _nested(outer):
        constants = [sorted(map(repr, c)) if isinstance(c, frozenset) else c for c in code.co_consts]
        yield repr((code.co_code, code.co_names, [c for c in constants if not isinstance(c, CodeType)]))
