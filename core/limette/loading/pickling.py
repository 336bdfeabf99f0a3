"""What has to be known of a user's Python functions and values before another process can have them."""

from __future__ import annotations

import inspect
import sys
import threading
from collections.abc import Iterator
from functools import lru_cache, partial
from types import CellType, CodeType, FunctionType, ModuleType

from limette.errors import DataError

_OWN_PACKAGES = ("limette", "limette_distributed", "limette_shell", "__main__")
_REGISTRY = threading.RLock()  # A value may hold a term that is pickled in this way too.


def by_value(value: object) -> bytes:
    """A pickle with the user's own code and variables in it. Only installed libraries are just named."""
    import cloudpickle

    with _REGISTRY:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in _users_packages(len(sys.modules)) - registered if name in sys.modules]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            return bytes(cloudpickle.dumps(value))
        except Exception as failure:
            raise DataError(f"a Python value cannot be sent to another process: {failure}") from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=1)
def _users_packages(imported: int) -> frozenset[str]:
    """Those that are all Python and are not installed. The number of `imported` modules tells when to look again."""
    import site
    import sysconfig

    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    own, others = set[str](), set(_OWN_PACKAGES)
    for name, module in list(sys.modules.items()):
        if isinstance(module, ModuleType) and isinstance(file := vars(module).get("__file__"), str):
            is_own = file.endswith(".py") and not file.startswith(installed) and "-packages/" not in file
            (own if is_own and module.__name__ == name else others).add(name.partition(".")[0])
    return frozenset(own - others)


def reached_functions(function: FunctionType) -> Iterator[FunctionType]:
    """The function, and those beside it that it calls, directly or not."""
    reached = [function]
    for caller in reached:
        yield caller
        for callee in _named_values(caller):
            if isinstance(callee, FunctionType) and callee.__globals__ is caller.__globals__ and callee not in reached:
                reached.append(callee)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def draws_random_numbers(call: object) -> bool:
    """Whether a function mentions the module `random`, NumPy's, or a generator or function of either."""

    def is_random(value: object) -> bool:
        owner = getattr(value, "__self__", value) if callable(value) else value
        module = owner.__name__ if isinstance(owner, ModuleType) else type(owner).__module__
        return "random" in module.split(".")

    call = call.func if isinstance(call, partial) else call
    if not (callable(call) and isinstance(function := inspect.unwrap(call), FunctionType)):
        return is_random(call)
    for each in reached_functions(function):
        captured = [cell.cell_contents for cell in each.__closure__ or () if cell != CellType()]
        names = (name for code in nested_code(each.__code__) for name in code.co_names)
        if "random" in names or any(map(is_random, [*_named_values(each), *captured, *(each.__defaults__ or ())])):
            return True
    return False


def _named_values(function: FunctionType) -> Iterator[object]:
    return (function.__globals__.get(name) for code in nested_code(function.__code__) for name in code.co_names)
