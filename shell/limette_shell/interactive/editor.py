"""The line editor: entries of several lines, their history, completion and colours."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.formatted_text.utils import split_lines
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import Lexer

from limette.program.languages import Language
from limette.syntax import quote_atom
from limette_shell.interactive.commands import COMMANDS
from limette_shell.interactive.highlighting import KEYWORDS, coloured
from limette_shell.interactive.keyboard import is_blank
from limette_shell.interactive.session import Session

_FILE_ARGUMENT = re.compile(
    r"\b(?:add|append|cd|dload|import|include|load|pack|save|see|tell)\((?:\w+,\s*)?(?P<typed>'[^']*|[\w./~-]*)$"
)
_SETTING_ARGUMENT = re.compile(r"\b[gs]et\(\s*\w*$")
_SETTING_VALUE = re.compile(r"\bset\(\s*(\w+),\s*\w*$")
_MODULE_ARGUMENT = re.compile(r"\benter\(\s*\w*$")


class Editor:
    def __init__(self, session: Session) -> None:
        self._prompt: PromptSession[str] = PromptSession(
            multiline=True,
            history=_history(),
            lexer=_Colours(),
            completer=Names(session),
            complete_while_typing=False,
            auto_suggest=AutoSuggestFromHistory(),
            reserve_space_for_menu=4,
        )

    def __call__(self, language: Language, is_complete: Callable[[str], bool]) -> str | None:
        """What was typed, or None for Ctrl-D."""
        keys = KeyBindings()

        @keys.add("enter")
        def _(event: KeyPressEvent) -> None:
            buffer = event.current_buffer
            if buffer.complete_state and buffer.complete_state.current_completion:
                buffer.complete_state = None
            # A second empty line submits too, so that an open quote or comment cannot trap anyone.
            elif is_blank(buffer.text) or is_complete(buffer.text + "\n") or buffer.text.endswith("\n\n"):
                buffer.validate_and_handle()
            else:
                buffer.newline(copy_margin=False)

        first, further = language.prompts
        try:
            return self._prompt.prompt([("bold ansigreen", first)], prompt_continuation=further, key_bindings=keys)
        except EOFError:
            return None


def _history() -> History:
    """Kept between sessions, if there is a place to keep it."""
    with suppress(OSError, RuntimeError):
        path = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state", "limette", "history")
        path.parent.mkdir(parents=True, exist_ok=True)
        os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
        return FileHistory(path)
    return InMemoryHistory()


class _Colours(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        pieces: StyleAndTextTuples = [
            (f"ansi{colour.replace('_', '')}" if colour else "", piece) for piece, colour in coloured(document.text)
        ]
        return list(split_lines(pieces)).__getitem__


class Names(Completer):
    """Completes whatever may stand at the cursor: a file, a setting, a module, a variable, a command or a predicate."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        before = document.current_line_before_cursor
        if file := _FILE_ARGUMENT.search(before):
            return self._files(file["typed"])
        word = re.split(r"\W", before)[-1]
        names = sorted(dict(self._names(before)).items())
        return [Completion(name, -len(word), display_meta=note) for name, note in names if name.startswith(word)]

    def _names(self, before: str) -> Iterator[tuple[str, str]]:
        session = self._session
        settings = {setting.name: setting.metadata for setting in fields(session.program.settings)}
        if _SETTING_ARGUMENT.search(before):
            yield from ((name, setting["help"]) for name, setting in settings.items())
        elif value := _SETTING_VALUE.search(before):
            expected = settings[value[1]]["expected"] if value[1] in settings else ""
            if re.fullmatch(r"(?:\w+, )*\w+ or \w+", expected):
                yield from ((choice, "") for choice in re.split(", | or ", expected))
        elif _MODULE_ARGUMENT.search(before):
            yield from ((quote_atom(name), "module") for name in session.program.modules)
        else:
            yield from ((word, "operator") for word in KEYWORDS)
            yield from ((name, command.signature) for name, command in COMMANDS.items())
            yield from ((name, "variable") for name in session.variables)
            yield from self._predicates()

    def _predicates(self) -> Iterator[tuple[str, str]]:
        arities: dict[str, list[int]] = {}
        for name, arity in sorted(set(self._session.module.visible())):
            arities.setdefault(name, []).append(arity)
        for name, counts in arities.items():
            if name[:1].isalpha():
                yield quote_atom(name), ", ".join(f"{name}/{count}" for count in counts)
        yield from ((quote_atom(name), "table") for name in self._session.program.inputs.layouts if name not in arities)

    def _files(self, typed: str) -> Iterator[Completion]:
        """A file's name is completed to a quoted atom, and a folder's is left open."""
        folder, slash, start = typed.removeprefix("'").rpartition("/")
        with suppress(OSError):
            for path in sorted(self._session.program.environment.path(folder + slash).iterdir()):
                if path.name.startswith(start) and (start or not path.name.startswith(".")):
                    shown = path.name + "/" * path.is_dir()
                    atom = quote_atom(f"{folder}{slash}{shown}")
                    atom = atom if atom.startswith("'") else f"'{atom}'"
                    yield Completion(atom[:-1] if path.is_dir() else atom, -len(typed), display=shown)
