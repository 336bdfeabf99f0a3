"""A program's Python functions on their way to a worker, with what they may rely on in the driver."""

from __future__ import annotations

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from importlib import invalidate_caches
from pathlib import Path
from typing import Any, NamedTuple

from limette.errors import DataError
from limette.loading.natives import Function
from limette.loading.pickling import by_value

_Call = Callable[..., Any] | None


class _Process(NamedTuple):
    """The variables may hold secrets, and are only for workers on the same `machine`."""

    machine: str
    folder: str
    search_path: tuple[str, ...]
    variables: tuple[tuple[str, str], ...]

    @classmethod
    def current(cls, with_variables: bool) -> _Process:
        search_path = tuple(str(Path(entry).absolute()) for entry in sys.path)
        variables = tuple(item for item in os.environ.items() if with_variables and not item[0].startswith("RAY_"))
        return cls(os.uname().nodename, str(Path.cwd()), search_path, variables)

    def imitate(self) -> None:
        with suppress(OSError):
            os.chdir(self.folder)
        known = _Process.current(False).search_path
        sys.path += [entry for entry in self.search_path if entry not in known]
        invalidate_caches()
        if self.machine == os.uname().nodename:
            os.environ.update(self.variables)


class PythonFunctions:
    """They are pickled together, so that objects which they share are still shared."""

    def __init__(self, functions: list[Function], is_for_this_machine: bool) -> None:
        self._functions = functions
        self._is_for_this_machine = is_for_this_machine

    def __getitem__(self, number: int) -> Function:
        return self._functions[number]

    @cached_property
    def packed(self) -> tuple[_Process, bytes] | None:
        """It changes when a variable does that one of the functions uses."""
        if not self._functions:
            return None
        try:
            calls = by_value([function.call for function in self._functions])
        except DataError:
            calls = by_value([function.call if function.pickled() else None for function in self._functions])
        return _Process.current(self._is_for_this_machine), calls

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, ([(function.module, function.name) for function in self._functions], self.packed)


def _arrived(names: list[tuple[str, str]], packed: tuple[_Process, bytes] | None) -> PythonFunctions:
    """Those that cannot be loaded here, for want of a library perhaps, are left to the driver."""
    calls: list[_Call] = [None] * len(names)
    if packed is not None:
        packed[0].imitate()
        with suppress(Exception):
            calls = pickle.loads(packed[1])
    return PythonFunctions(
        [Function(*name, call, call is not None) for name, call in zip(names, calls, strict=True)], False
    )
