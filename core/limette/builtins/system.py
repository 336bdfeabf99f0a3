"""The operating system, the command line and the shell."""

from __future__ import annotations

import codecs
import os
import time
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, error, existence_error, indicator, permission_error, type_error
from limette.builtins import builtin
from limette.builtins.inspection import check_finite
from limette.builtins.text import Pairs, any_text, to_number
from limette.errors import GoalError, ParseError
from limette.program import io
from limette.syntax import ReadTerm, Source, show
from limette.terms import Term, Var, name_and_arity, operands, struct, variables

if TYPE_CHECKING:
    from limette.search.search import Search

_NAP_SECONDS = 0.05
_LOAD_COMMANDS = ("load", "add", "import", "include", "pipe", "dload")


@builtin("system(+Command, -Status)", effect=True)
def system(search: Search, command: Term) -> int:
    """Run a command of the operating system's shell, and give its exit status. It writes to the screen."""
    output = search.program.output
    output.flush()
    is_captured = search.holds_output or not output.isatty()
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    with search.program.environment.start(any_text(command), (), is_captured=is_captured) as process:
        while process.stdout and (data := os.read(process.stdout.fileno(), 1 << 16)):
            search.write(decoder.decode(data))
    return process.returncode if process.returncode >= 0 else 128 - process.returncode


@builtin("shell(+Command)", command=True, safe=True)
def shell(search: Search, command: Term) -> None:
    """Run a command or query, given as a term or as text, as if it had been typed. It may not load files."""
    module, environment = search.program.current, search.program.environment
    check_finite(search, command)
    text = any_text(command) if isinstance(command, str | list) else show(command)
    try:
        goal = module.language.read_goal(module, text) if isinstance(command, str | list) else _as_typed(command)
    except ParseError as mistake:
        raise error("syntax_error", mistake.message) from None
    for key in map(name_and_arity, operands(goal.term, ",")):
        if key and key[0] in _LOAD_COMMANDS and key[1] in (1, 2) and module.resolve(*key).builtin:
            raise permission_error("pass on", "load_command", indicator(*key))
    with environment.nested(None):
        environment.run(module, goal, Source("<shell>", text), True)


def _as_typed(command: Term) -> ReadTerm:
    named = {f"V{number}": variable for number, variable in enumerate(variables(command), 1)}
    return ReadTerm(command, named, 0, 0)


@builtin("cd(?Directory)", command=True, getter=True)
def cd(search: Search, name: Term) -> Pairs | None:
    """Get or set the directory that this engine's file names are relative to."""
    environment = search.program.environment
    if isinstance(name, Var):
        return ((name, str(environment.directory.resolve())),)
    if not os.path.isdir(path := environment.path(any_text(name))):  # noqa: PTH112 (pathlib raises for odd names)
        raise existence_error("directory", name)
    environment.directory = path.resolve()
    return None


@builtin("pwd", command=True)
def pwd(search: Search) -> None:
    """Show the current directory."""
    io.write(search, f"{search.program.environment.directory.resolve()}\n")


@builtin("argument(-Words)", effect=True, safe=True)
def argument(search: Search) -> list[Term]:
    """The command line's words for the program, as atoms, without the flags."""
    return [word for word in search.program.environment.arguments if not word.startswith("-")]


@builtin("argument(+Type, +Flag, -Value)", effect=True, safe=True)
def flag(search: Search, kind: str, name: str) -> Term | None:
    """The `integer`, `float` or `symbol` that follows a flag, as 5 follows `n` in `-n5`. It fails without the flag."""
    if kind not in ("integer", "float", "symbol"):
        raise domain_error("type_integer,_float_or_symbol", kind)
    words = [word for word in search.program.environment.arguments if word.startswith(f"-{name}")]
    text = words[-1].removeprefix(f"-{name}") if words else None
    if text is None or kind == "symbol":
        return text
    number = to_number(f"{text}.0" if kind == "float" and text.lstrip("-+").isdecimal() else text)
    if number is None or isinstance(number, int) != (kind == "integer"):
        raise type_error(kind, text)
    return number


@builtin("booting", effect=True, safe=True)
def booting(search: Search) -> bool:
    """A file is being loaded, and the interactive shell has not taken over yet."""
    environment = search.program.environment
    return bool(environment.loading) and not environment.has_booted


@builtin("online", effect=True, safe=True)
def online(search: Search) -> bool:
    """Limette runs as an interactive shell."""
    return search.program.environment.is_online


@builtin("offline", effect=True, safe=True)
def offline(search: Search) -> bool:
    """Limette runs a batch job, or as a library."""
    return not online(search)


@builtin("window_size(?Lines, ?Columns)", command=True, getter=True, safe=True)
def window_size(search: Search, lines: Term, columns: Term) -> Pairs:
    """Get or set the size of a page of the shell's output. It starts as the terminal's."""
    from shutil import get_terminal_size

    environment, terminal = search.program.environment, get_terminal_size()
    before = environment.window or (terminal.lines, terminal.columns)
    after = _size(lines, before[0]), _size(columns, before[1])
    if after != before:
        environment.window = after
    return (lines, after[0]), (columns, after[1])


def _size(term: Term, otherwise: int) -> int:
    if isinstance(term, Var):
        return otherwise
    if not isinstance(term, int):
        raise type_error("integer", term)
    if term < 1:
        raise domain_error("positive_integer", term)
    return term


@builtin("sleep(+Seconds)")
def sleep(search: Search, seconds: float) -> Term | None:
    """Wait. A time limit or an interrupt ends the wait."""
    if not seconds >= 0:
        raise domain_error("not_less_than_zero", seconds)
    began = time.monotonic()
    time.sleep(min(seconds, _NAP_SECONDS))
    search.machine.pause()
    return (
        struct("sleep", max(0.0, min(seconds, 1e12) - (time.monotonic() - began))) if seconds > _NAP_SECONDS else None
    )


@builtin("abort(?Message)")
def abort_with(search: Search, message: Term) -> None:
    """End the whole query with an error message. `catch/3` does not stop it."""
    is_string = isinstance(message, list) and message and all(isinstance(code, int) for code in message)
    raise GoalError(any_text(message) if is_string else show(message, quoted=False), term="aborted")


@builtin("abort")
def abort(search: Search) -> None:
    """End the whole query with an error."""
    abort_with(search, "the query was aborted")
