"""The program's own modules, flags and traces, and the world around it: its command line, clocks and commands."""

from __future__ import annotations

import os
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from limette.builtins.system import system as run_command
from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.display import SourceText
from limette.dialects.lilfes.hierarchy import PRED
from limette.dialects.lilfes.rules import inspect, rules_of
from limette.dialects.lilfes.vocabulary import BUILTIN, USER
from limette.errors import ProgramError
from limette.program.io import write
from limette.strings import String
from limette.syntax import show
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search

_FOLLOWED_VERSION = "1.4.0"


def _declared(search: Search, kind: str) -> set[str]:
    keys: set[str] = rules_of(search.program).state.setdefault(kind, set())
    return keys


def _predicate(search: Search, goal: Var) -> str:
    inspector = inspect(search)
    return inspector.hierarchy[inspector.top(goal).type].procedure


@builtin("dynamic(@Predicate)", effect=True, safe=True)
def dynamic(search: Search, goal: Var) -> None:
    """Noted, but not needed: any predicate can be asserted."""
    _declared(search, "dynamic").add(_predicate(search, goal))


@builtin("multifile(@Predicate)", effect=True, safe=True)
def multifile(search: Search, goal: Var) -> None:
    """Noted, but not needed: any module can add clauses to a predicate that it sees."""
    _declared(search, "multifile").add(_predicate(search, goal))


@builtin("is_dynamic(@Predicate)", effect=True, safe=True)
def is_dynamic(search: Search, goal: Var) -> bool:
    """It has been declared `dynamic`."""
    return _predicate(search, goal) in _declared(search, "dynamic")


@builtin("is_multifile(@Predicate)", effect=True, safe=True)
def is_multifile(search: Search, goal: Var) -> bool:
    """It has been declared `multifile`."""
    return _predicate(search, goal) in _declared(search, "multifile")


@builtin("get_module(@Structure, -Module)")
def get_module(search: Search, structure: Var) -> Term:
    """The name of the module that declares its type."""
    inspector = inspect(search)
    return String(inspector.hierarchy[inspector.top(structure).type].module)


@builtin("is_exported(@Structure)")
def is_exported(search: Search, structure: Var) -> bool:
    """Its type is in its module's interface."""
    inspector = inspect(search)
    return inspector.vocabulary.is_exported(inspector.top(structure).type)


@builtin("current_module(-Module)", effect=True, safe=True)
def current_module(search: Search) -> Term:
    """The name of the module whose text is being loaded, or else "user"."""
    return String(rules_of(search.program).state.get("module", USER))


@builtin("lilfes_version(-Version)")
def lilfes_version(search: Search) -> Term:
    """The version of the original that Limette follows."""
    return String(_FOLLOWED_VERSION)


@builtin("lilfes_version(-Version, -Build)")
def lilfes_build(search: Search) -> tuple[Term, Term]:
    """The same, and "Limette" where the original says when it was compiled."""
    return lilfes_version(search), String("Limette")


@builtin("lilfes_flag(?Flag, -Value)", effect=True, safe=True)
@builtin("prolog_flag(?Flag, -Value)", effect=True, safe=True)
def get_flag(search: Search, flag: Term) -> int:
    """The value of a flag. The only one is "warning", which is 1 or 0."""
    if flag not in (String("warning"), String("w")):
        raise ProgramError(f'the flag {show(flag)} is not supported: the only flag is "warning"')
    return int(rules_of(search.program).vocabulary.warns)


@builtin("lilfes_flag(?Flag, -Old, ?New)", effect=True, safe=True)
@builtin("prolog_flag(?Flag, -Old, ?New)", effect=True, safe=True)
def set_flag(search: Search, flag: Term, new: Term) -> int | None:
    """Set a flag, and give the value that it had."""
    old = get_flag(search, flag)
    if not isinstance(new, int):
        return None
    rules_of(search.program).vocabulary.warns = bool(new)
    return old


def _set_traced(search: Search, predicates: Var, is_traced: bool) -> bool:
    inspector, rules = inspect(search), rules_of(search.program)
    nodes = inspector.items(top := inspector.top(predicates))
    types = [inspector.hierarchy[node.type] for node in ([top] if nodes is None else nodes)]
    if not all(PRED in declared.ancestors for declared in types):
        return False
    if is_traced and (builtins := [declared.name for declared in types if declared.module == BUILTIN]):
        raise ProgramError(f"{builtins[0]} is built in, so it cannot be traced")
    keys = {declared.procedure for declared in types}
    rules.traced = rules.traced | keys if is_traced else rules.traced - keys
    search.program.store.revision += 1
    rules.unlink(search.program)
    return True


@builtin("trace(@Predicates)", effect=True, safe=True)
def trace(search: Search, predicates: Var) -> bool:
    """From the next command on, show the calls of a predicate, or of each in a list."""
    return _set_traced(search, predicates, is_traced=True)


@builtin("notrace(@Predicates)", effect=True, safe=True)
def notrace(search: Search, predicates: Var) -> bool:
    """Undo that."""
    return _set_traced(search, predicates, is_traced=False)


@builtin("$trace_port(+Port, +Predicate, @Arguments)")
def trace_port(search: Search, port: str, key: str, arguments: Var) -> None:
    inspector = inspect(search)
    nodes = inspector.items(inspector.top(arguments)) or []
    shown = ", ".join(map(SourceText(inspector.vocabulary, inspector.whole(*nodes), is_qualified=False).text, nodes))
    write(search, f"TRACE: {port} {inspector.hierarchy[key].name}{f'({shown})' if nodes else ''}\n")


@builtin("$omitted(+Name, +Feature)")
def omitted(search: Search, name: str, feature: str) -> None:
    raise ProgramError(f"{name} cannot be called: {feature} are not supported")


@builtin("get_argc(-Count)", effect=True, safe=True)
def get_argc(search: Search) -> int:
    """The number of the command line's words for the program."""
    return len(search.program.environment.arguments)


@builtin("get_argv(?Index, -Word)", effect=True, safe=True)
def get_argv(search: Search, index: Term) -> Term | None:
    """One of those words, counted from 0."""
    words = search.program.environment.arguments
    return String(words[index]) if isinstance(index, int) and 0 <= index < len(words) else None


@builtin("getenv(?Name, -Value)", effect=True)
@builtin("environ(?Name, -Value)", effect=True)
def getenv(search: Search, name: Term) -> Term | None:
    """The value of an environment variable."""
    value = os.environ.get(name.text) if isinstance(name, String) else None
    return None if value is None else String(value)


@builtin("system(?Command)", effect=True)
def system(search: Search, command: Term) -> bool:
    """Run a command of the operating system's shell. It fails unless the exit status is 0."""
    return isinstance(command, String) and run_command(search, command) == 0


@builtin("now(-Date)", effect=True, safe=True)
@builtin("getdate(-Date)", effect=True, safe=True)
def now(search: Search) -> Term:
    """The local date and time."""
    return String(time.ctime())


@builtin("gettime(-Seconds, -Microseconds)", effect=True, safe=True)
def gettime(search: Search) -> tuple[int, int]:
    """The time since the start of 1970."""
    return divmod(time.time_ns() // 1000, 1_000_000)


@dataclass
class _Stopwatch:
    """In milliseconds of CPU time."""

    started: int | None = None
    total: int = 0
    runs: int = 0


def _stopwatch(search: Search, name: Term) -> _Stopwatch:
    watches: dict[str, _Stopwatch] = rules_of(search.program).state.setdefault("stopwatches", {})
    return watches.setdefault(str(name), _Stopwatch())


def _milliseconds() -> int:
    return time.process_time_ns() // 1_000_000


@builtin("start_prof(+Name)", effect=True, safe=True)
def start_prof(search: Search, name: Term) -> None:
    """Start the stopwatch of a name."""
    _stopwatch(search, name).started = _milliseconds()


@builtin("stop_prof(+Name, -Milliseconds)", effect=True, safe=True)
def stop_prof(search: Search, name: Term) -> int | None:
    """Stop it, and give the CPU time since it was started."""
    watch = _stopwatch(search, name)
    if watch.started is None:
        return None
    taken, watch.started = _milliseconds() - watch.started, None
    watch.total, watch.runs = watch.total + taken, watch.runs + 1
    return taken


@builtin("total_prof(+Name, -Milliseconds, -Runs)", effect=True, safe=True)
def total_prof(search: Search, name: Term) -> tuple[int, int]:
    """The time of all its runs, and their number."""
    watch = _stopwatch(search, name)
    return watch.total, watch.runs
