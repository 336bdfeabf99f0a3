"""What `limette run` does about its tables before it imports the engine, which keeps only one core busy."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from limette.search.limits import available_memory
from limette_shell.options import Options

_ARROW_ALLOCATOR = "ARROW_DEFAULT_MEMORY_POOL"
_LEAST_BYTES = 2 << 20
_MOST_BYTES = 256 << 20
_MEMORY_SHARE = 128
"""Files of at most this part of the memory are far from being read in parts."""
_SWITCH_SECONDS = 0.0005


@contextmanager
def head_start(options: Options) -> Iterator[None]:
    with ExitStack() as stack:
        if (options.tables or options.piped or options.tails) and options.plot is None:
            _import_arrow_alone()
        if paths := _worth_reading_ahead(options):
            from limette.tables.ahead import reading_ahead

            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_SECONDS)  # Readers need the interpreter often, though only for a moment.
            stack.enter_context(reading_ahead(paths))
        yield


def _worth_reading_ahead(options: Options) -> list[str]:
    """The CSV files that this process will most likely read whole, and that no limit or profile has to account for."""
    sharing = (options.workers or 1) > 1 or options.address or options.partition_by or options.checkpoint
    if sharing or options.resume or options.max_memory or options.follow or options.profile:
        return []
    paths = (path for _, path in options.tables if path.lower().endswith((".csv", ".tsv")) and os.path.isfile(path))  # noqa: PTH113
    sizes = {path: size for path in paths if (size := Path(path).stat().st_size) >= _LEAST_BYTES}
    return list(sizes) if sizes and sum(sizes.values()) <= min(_MOST_BYTES, available_memory() // _MEMORY_SHARE) else []


def _import_arrow_alone() -> None:
    """Given the chance, pyarrow imports these, which take longer than reading most tables and are of no use here.

    Its own allocator would keep what reading a table has freed, where the kernel cannot use it.
    """
    has_allocator = _ARROW_ALLOCATOR in os.environ
    os.environ.setdefault(_ARROW_ALLOCATOR, "system")
    spared = [name for name in ("numpy", "cloudpickle") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(spared))  # type: ignore[arg-type]
    try:
        import pyarrow._compute  # noqa: F401
    finally:
        for name in spared:
            del sys.modules[name]
        if not has_allocator:
            del os.environ[_ARROW_ALLOCATOR]
