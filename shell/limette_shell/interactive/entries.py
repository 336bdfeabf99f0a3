"""What a typed entry is: a command of the shell, or something for the current module's language."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from difflib import get_close_matches
from typing import TYPE_CHECKING

from limette import GoalError, LimetteError, ParseError, UsageError
from limette.api.question import is_command
from limette.builtins.help import describe
from limette.program.modules import Module
from limette.syntax import ReadTerm, read_term
from limette.terms import Struct, Term, arguments, name_and_arity
from limette_shell.interactive.commands import COMMANDS

if TYPE_CHECKING:
    from limette_shell.interactive.shell import Shell

_FIRST_WORD = re.compile(r"\s*(?P<word>[a-z]\w*)(?P<rest>.*)", re.DOTALL)
# After a word and a space, these mean that the word is an operand.
_INFIX = re.compile(r"\s*(?:[,;=<>@]|->|:-|::|\\=|\Z|[.?]\s*\Z)")


def shell_command(module: Module, text: str) -> Callable[[Shell], None] | None:
    """The command that an entry calls. A program's own predicates come first."""
    parts = _FIRST_WORD.fullmatch(text)
    if parts is None or parts["word"] not in COMMANDS:
        return None
    name, rest, command = parts["word"], parts["rest"], COMMANDS[parts["word"]]
    if command.takes_goal and rest[:1].isspace() and not _INFIX.match(rest):
        return lambda shell: command.function(shell, rest.strip())
    read = _as_limette(text)
    key = read and name_and_arity(read.term)
    if read is None or key is None or key[0] != name:
        return None
    values = arguments(read.term)
    if key == ("help", 1) and (description := _command_help(module, values[0])):
        return lambda shell: shell.screen.write_lines(description)
    if module.find(*key) or module.program.system.find(*key):
        return None
    if command.takes_goal and len(values) == 1:
        return lambda shell: command.function(shell, rest.strip())
    if not command.takes_goal and len(values) in command.arities:
        return lambda shell: command.function(shell, *values)
    raise UsageError(f"the command is written `{command.signature}.`")


def _command_help(module: Module, name: Term) -> str:
    """For the commands that the builtin `help/1` cannot see from this module."""
    if not isinstance(name, str):
        return ""
    own = describe(module, name)
    if name in COMMANDS:
        return f"{COMMANDS[name].signature}\n    {COMMANDS[name].help}\n{own}"
    return "" if own else describe(module.program.module("user"), name)


def is_limette_command(module: Module, text: str) -> bool:
    """Whether an entry is a command that the module's own language lacks, such as `enter(user).` or `quit.`."""
    read = None if module.is_native else _as_limette(text)
    key = read and name_and_arity(read.term)
    return bool(read and key and module.find(*key) is None and is_command(module.program.system, read))


def with_suggestion(error: LimetteError, module: Module, text: str) -> LimetteError:
    """The error, or a better one if the entry is a rule or starts with what looks like a mistyped command."""
    if _is_unknown(error, ":-"):
        return UsageError("a rule is not a goal; `assertz Rule.` adds it")
    parts = _FIRST_WORD.fullmatch(text)
    if parts is None:
        return error
    word, known = parts["word"], {name for name, _ in module.visible()}
    nearest = get_close_matches(word, known | COMMANDS.keys(), 1, 0.7)
    if not nearest or nearest[0] not in COMMANDS or nearest[0] == word:
        return error
    if _is_unknown(error, word) or (isinstance(error, ParseError) and COMMANDS[nearest[0]].takes_goal):
        return UsageError(f"there is no command or predicate {word}; did you mean {nearest[0]}?")
    return error


def _is_unknown(error: LimetteError, name: str) -> bool:
    match error.term if isinstance(error, GoalError) else None:
        case Struct("error", (Struct("existence_error", ("procedure", Struct("/", (culprit, _)))), _)):
            return culprit == name
    return False


def _as_limette(text: str) -> ReadTerm | None:
    with suppress(ParseError):
        return read_term(text)
    return None
