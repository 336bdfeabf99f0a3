"""Flags, clocks, chance, messages and halting."""

from __future__ import annotations

import re
import time
import warnings
from itertools import dropwhile
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, permission_error, type_error
from limette.builtins.system import abort_with
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import BOOLEAN, Pairs, each_of, text_of
from limette.dialects.prolog.loader import identity
from limette.dialects.prolog.lowering import in_library
from limette.dialects.prolog.reader import TEXTS
from limette.dialects.prolog.session import emit, module_of, prolog_of, session_of
from limette.dialects.prolog.writer import float_specification
from limette.errors import Halt, LimetteWarning
from limette.program.io import OutputStream
from limette.syntax.resolver import MAX_ARITY
from limette.terms import Struct, Term, Var, struct

if TYPE_CHECKING:
    from limette.search.search import Search

_FIXED_FLAGS: dict[str, Term] = {
    "bounded": "false",
    "max_integer": 2**63 - 1,
    "min_integer": -(2**63),
    "max_arity": MAX_ARITY,
    "integer_rounding_function": "toward_zero",
    "char_conversion": "off",
    "occurs_check": "false",
    "encoding": "utf8",
    "dialect": "limette",
    "back_quotes": "codes",
    "character_escapes": "true",
    "iso": "false",
    "prefer_rationals": "false",
    "threads": "false",
    "float_overflow": "error",
    "float_zero_div": "error",
    "float_undefined": "error",
}
_FLAG_VALUES = {
    "double_quotes": tuple(TEXTS),
    "unknown": ("error", "fail"),
    # These are about how a program is compiled or reported on, and never change its answers.
    "debug": ("off", "on", *BOOLEAN),
    "optimise": BOOLEAN[::-1],
    "generate_debug_info": BOOLEAN[::-1],
    "verbose": ("silent", "normal"),
    "autoload": (*BOOLEAN, "explicit", "user", "user_or_explicit"),
}
"""The default comes first."""
_HARMLESS_FLAGS = re.compile(
    r"(toplevel|verbose|debug|debugger|optimise|warn|backtrace|agc|gc|compile)(_.*)?|color_term|tty_control|history"
    r"|editor|report_error|on_error|on_warning|last_call_optimisation|prompt_alternatives_on|protect_static_code"
)
"""They are about another system's top level, debugger or compiler. They keep any value, for the program to read."""
_FOREIGN_FLAGS = {
    "stack_limit": "the limit is that of --max-memory",
    "table_space": "the limit is that of --max-memory",
    "answer_write_options": "answers are written in full",
}


@builtin("current_prolog_flag(?Flag, ?Value)", effect=True, safe=True)
def current_prolog_flag(search: Search, flag: Term, value: Term) -> Term:
    """Each flag with its value."""
    if not isinstance(flag, Var | str):
        raise type_error("atom", flag)
    flags = _FIXED_FLAGS | {name: values[0] for name, values in _FLAG_VALUES.items()} | prolog_of(search).flags
    flags["unknown"] = "error" if search.program.settings.defcheck else "fail"
    flags["argv"] = list(search.program.environment.arguments)
    return each_of([flag, value], [[name, known] for name, known in flags.items()])


@builtin("set_prolog_flag(+Flag, +Value)", command=True, safe=True)
def set_prolog_flag(search: Search, flag: str, value: Term) -> None:
    """Set `double_quotes` to `string`, `codes`, `chars` or `atom`, `unknown` to `error` or `fail`, or
    `float_format` to a directive such as `~3f`.
    """
    if flag in _FIXED_FLAGS:
        if value != _FIXED_FLAGS[flag]:
            raise permission_error("modify", "flag", flag)
    elif flag in _FOREIGN_FLAGS:
        warnings.warn(f"the flag {flag} has no effect: {_FOREIGN_FLAGS[flag]}", LimetteWarning, stacklevel=2)
    elif not (flag in _FLAG_VALUES or flag in prolog_of(search).flags or _HARMLESS_FLAGS.fullmatch(flag)):
        raise domain_error("prolog_flag", flag)
    elif flag in _FLAG_VALUES and value not in _FLAG_VALUES[flag]:
        raise domain_error("flag_value", struct("+", flag, value))
    elif flag == "unknown":
        search.program.set("defcheck", "on" if value == "error" else "off")
    else:
        if flag == "float_format":
            float_specification(value)
        prolog_of(search).flags[flag] = value
        search.program.store.revision += 1


@builtin("create_prolog_flag(+Flag, +Value, +Options)", command=True, safe=True)
def create_prolog_flag(search: Search, flag: str, value: Term, options: list[Term]) -> None:
    """Set a flag of the program's own. With `keep(true)`, one that exists keeps its value."""
    flags = prolog_of(search).flags
    if not (flag in flags and struct("keep", "true") in options):
        if not (flag in _FIXED_FLAGS or flag in _FLAG_VALUES):
            flags[flag] = value
        set_prolog_flag(search, flag, value)


@builtin("halt(+Status)", command=True, safe=True)
def halt_with(search: Search, status: int) -> None:
    """End the program with an exit status."""
    for stream in session_of(search.program).opened:
        if isinstance(stream, OutputStream):
            stream.flush()
    raise Halt(status)


@builtin("halt", command=True, safe=True)
def halt(search: Search) -> None:
    """End the program, or leave the shell."""
    halt_with(search, 0)


def own_words(search: Search) -> list[Term]:
    """The command line starts with the files that it loads."""
    loaded = prolog_of(search).consulted
    return list(dropwhile(lambda word: identity(str(word)) in loaded, search.program.environment.arguments))


@builtin("main", command=True, safe=True)
def main(search: Search) -> Term:
    """Unless the program defines it, call its `main/1` with the flag `argv`, less the program's own files."""
    return in_program(search, struct("main", own_words(search)))


@builtin("$in_program(@Goal)")
def in_program(search: Search, goal: Term) -> Term:
    return Struct("::", (module_of(search).name, goal))


@builtin("garbage_collect", command=True, safe=True)
@builtin("garbage_collect_atoms", command=True, safe=True)
@builtin("trim_stacks", command=True, safe=True)
def garbage_collect(search: Search) -> None:
    """Accepted, since memory is collected whenever that is due."""


@builtin("notrace", command=True, safe=True)
@builtin("nodebug", command=True, safe=True)
def leave_debugger(search: Search) -> None:
    """Accepted, since a program cannot have turned the debugger on."""


@builtin("abort", command=True, safe=True)
def abort(search: Search) -> None:
    """End the whole query with an error."""
    abort_with(search, "the query was aborted")


@builtin("statistics", command=True, safe=True)
def report_statistics(search: Search) -> None:
    """Write the query's inferences and the time of the process to standard error."""
    report_time(search, 0, 0)


@builtin("statistics(+Key, -Value)", effect=True, safe=True)
def statistics(search: Search, key: str) -> Term:
    """`cputime` in seconds, the query's `inferences`, or `runtime` or `walltime` as `[Total, SinceLast]` ms."""
    if key in ("cputime", "process_cputime"):
        return time.process_time()
    if key == "inferences":
        return search.inferences
    if key not in ("runtime", "walltime"):
        raise domain_error("statistics_key", key)
    session = session_of(search.program)
    now = round(1000 * (time.process_time() if key == "runtime" else time.monotonic() - session.began))
    before, session.readings[key] = session.readings.get(key, 0), now
    return [now, now - before]


@builtin("get_time(-Seconds)", effect=True, safe=True)
def get_time(search: Search) -> float:
    """The time since the start of 1970."""
    return time.time()


@builtin("prompt(?Old, ?New)", effect=True, safe=True)
def prompt(search: Search, old: Term, new: Term) -> Pairs:
    """Get and set the prompt for reading. It is only kept, since a program here writes its own prompts."""
    session = session_of(search.program)
    before, session.prompt = session.prompt, session.prompt if new is old else text_of(new)
    return ((old, before),)


@builtin("prompt1(+Prompt)", command=True, safe=True)
def prompt_once(search: Search, text: Term) -> None:
    """Write the prompt for the next line that is read."""
    emit(search, "user_output", text_of(text))


@builtin("$report_time(+Inferences, +Seconds)", effect=True, safe=True)
def report_time(search: Search, inferences: int, seconds: float) -> None:
    taken = f"{search.inferences - inferences:,} inferences, {time.process_time() - seconds:.3f} s of CPU"
    emit(search, "user_error", f"% {taken}\n")


@builtin("random(-Float)", effect=True, safe=True)
def random_float(search: Search) -> float:
    """A number between 0 and 1."""
    import random

    return random.random()


@builtin("random_between(+Low, +High, -Integer)", effect=True, safe=True)
def random_between(search: Search, low: int, high: int) -> int | None:
    """One of the integers from Low to High, each as likely as the others."""
    import random

    return random.randint(low, high) if low <= high else None


@builtin("set_random(+Option)", command=True, safe=True)
def set_random(search: Search, option: Term) -> None:
    """With `seed(Integer)`, the same random numbers follow in every run."""
    import random

    match option:
        case Struct("seed", (int() | "random" as seed,)):
            random.seed(seed if isinstance(seed, int) else None)
        case _:
            raise domain_error("random_option", option)


@builtin("print_message(+Kind, ?Message)", effect=True, safe=True)
def print_message(search: Search, kind: Term, message: Term) -> Term | None:
    """Write an exception in words, or `format(Format, Arguments)`, to standard error, unless the kind is `silent`."""
    if kind == "silent":
        return None
    emit(search, "user_error", f"{kind}: " if kind in ("error", "warning") else "% ")
    module = module_of(search)
    match message:
        case Struct("format", (template, arguments)):
            return in_library("$format_line", "user_error", template, arguments)
        case Struct("error", (_, _)):
            emit(search, "user_error", module.language.describe(module, message))
        case _:
            emit(search, "user_error", module.language.show(message))
    emit(search, "user_error", "\n")
    return None


@builtin("debug(+Topic)", command=True, safe=True)
def debug_on(search: Search, topic: Term) -> None:
    """Have `debug/3` write about a topic."""
    session_of(search.program).debug_topics.add(module_of(search).language.show(topic))


@builtin("nodebug(+Topic)", command=True, safe=True)
def debug_off(search: Search, topic: Term) -> None:
    """Undo `debug/1`."""
    session_of(search.program).debug_topics.discard(module_of(search).language.show(topic))


@builtin("debugging(+Topic)", effect=True, safe=True)
def debugging(search: Search, topic: Term) -> bool:
    """`debug/1` has asked for the topic."""
    return module_of(search).language.show(topic) in session_of(search.program).debug_topics


@builtin("debug(+Topic, +Format, ?Arguments)", effect=True, safe=True)
def debug(search: Search, topic: Term, template: Term, arguments: Term) -> Term | None:
    """Write a line to standard error, if `debug/1` has asked for the topic."""
    return print_message(search, "debug", struct("format", template, arguments)) if debugging(search, topic) else None


@builtin("$note_effect(+Predicate)")
def note_effect(search: Search, predicate: Term) -> None:
    """What follows changes a term in place, which other workers would not see."""
    search.note_effect(module_of(search).language.show(predicate))
