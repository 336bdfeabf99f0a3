"""What the Python predicates of a program say, for telling whether they have changed."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import TYPE_CHECKING

from limette.loading.natives import NativeRule
from limette.loading.pickling import nested_code, reached_functions

if TYPE_CHECKING:
    from limette.program.program import Program


def python_code(program: Program) -> Iterator[str]:
    """Layout and comments make no difference, but the version of Python does."""
    for module in dict.fromkeys(program.modules.values()):
        for _, predicate in sorted(module.predicates.items()):
            for rule in (part for part in predicate.parts if isinstance(part, NativeRule)):
                if isinstance(call := rule.function.call, FunctionType):
                    yield from _defining(inspect.unwrap(call), module in program.environment.native_modules)


def _defining(function: FunctionType, has_own_file: bool) -> Iterator[str]:
    """A file of predicates counts as a whole. Of a script, which changes to resume, only what the function calls."""
    if has_own_file:
        with suppress(OSError, SyntaxError, KeyError):
            yield from _instructions(compile(Path(function.__globals__["__file__"]).read_bytes(), "", "exec"))
    for caller in reached_functions(function):
        yield from _instructions(caller.__code__)


def _instructions(outer: CodeType) -> Iterator[str]:
    for code in nested_code(outer):
        constants = [sorted(map(repr, c)) if isinstance(c, frozenset) else c for c in code.co_consts]
        yield repr((code.co_code, code.co_names, [c for c in constants if not isinstance(c, CodeType)]))
