"""What Prolog's builtins keep for an engine: its open streams. None of it travels to workers."""

from __future__ import annotations

import sys
import time
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING, cast
from weakref import WeakKeyDictionary

from limette.base.error_terms import domain_error, existence_error, instantiation_error, permission_error
from limette.dialects.prolog.modules import PrologModule
from limette.dialects.prolog.positions import Position, TrackedInput
from limette.program.io import InputStream, OpenFiles, OutputStream
from limette.terms import Opaque, Term, Var

if TYPE_CHECKING:
    from limette.dialects.prolog.language import Prolog
    from limette.program.caller import Caller
    from limette.program.program import Program

Stream = InputStream | OutputStream
CURRENT_INPUT, CURRENT_OUTPUT = "current_input", "current_output"
"""Aliases of whichever streams are current."""


@dataclass(frozen=True, order=True, slots=True)
class Handle(Opaque):
    """The term that stands for a stream."""

    number: int

    def __repr__(self) -> str:
        return f"<stream>({self.number})"


@dataclass
class Opened:
    """What is known of a stream besides its content."""

    handle: Handle
    mode: str
    file_name: str | None = None
    is_binary: bool = False
    eof_action: str = "eof_code"
    is_buffered: bool = True
    is_past_end: bool = False
    position: Position = field(default_factory=Position)
    aliases: list[str] = field(default_factory=list)


class _StandardError(OutputStream):
    def write(self, search: Caller, text: str) -> None:
        search.program.output.flush()
        sys.stderr.write(text)


class Session:
    def __init__(self, streams: OpenFiles) -> None:
        self.streams = streams
        self.opened: dict[Stream, Opened] = {}
        self.handed_over: list[Term] = []
        """What a directive has found for the loader."""
        self.began = time.monotonic()
        self.readings: dict[str, int] = {}
        """The clocks as `statistics/2` last saw them."""
        self.prompt = "|: "
        self.debug_topics: set[str] = set()
        self._numbers = count()
        self.standard: dict[str, Stream] = {
            "user_input": streams.keyboard,
            "user_output": streams.screen,
            "user_error": _StandardError("user_error"),
        }
        self.names: dict[Handle | str, Stream] = {}
        for alias, stream in self.standard.items():
            self.add_alias(stream, alias)

    def about(self, stream: Stream) -> Opened:
        """A stream gets its handle when it is first met, since other languages open streams too."""
        if stream not in self.opened:
            handle = Handle(next(self._numbers))
            self.opened[stream] = Opened(handle, "read" if isinstance(stream, InputStream) else "append")
            self.names[handle] = stream
            if isinstance(stream, TrackedInput):
                self.opened[stream].position = stream.position
        return self.opened[stream]

    def add_alias(self, stream: Stream, alias: str) -> None:
        self.about(stream).aliases.append(alias)
        self.names[alias] = stream

    def find(self, name: Term) -> Stream:
        if name in (CURRENT_OUTPUT, CURRENT_INPUT):
            return self.streams.input if name == CURRENT_INPUT else self.streams.output
        if isinstance(name, Var):
            raise instantiation_error()
        if not isinstance(name, Handle | str):
            raise domain_error("stream_or_alias", name)
        if name not in self.names:
            raise existence_error("stream", name)
        return self.names[name]

    def close(self, stream: Stream) -> None:
        if stream not in self.standard.values():
            self.opened.pop(stream, None)
            self.names = {name: other for name, other in self.names.items() if other is not stream}
            self.streams.close(stream)

    def reader(self, name: Term, is_binary: bool | None = False) -> InputStream:
        """The stream of this name. It must be binary or not as asked, unless that is None."""
        return cast(InputStream, self._suited(name, "input", is_binary))

    def writer(self, name: Term, is_binary: bool | None = False) -> OutputStream:
        return cast(OutputStream, self._suited(name, "output", is_binary))

    def _suited(self, name: Term, action: str, is_binary: bool | None) -> Stream:
        about = self.about(stream := self.find(name))
        if isinstance(stream, InputStream) != (action == "input"):
            raise permission_error(action, "stream", name)
        if is_binary not in (None, about.is_binary):
            raise permission_error(action, "binary_stream" if about.is_binary else "text_stream", name)
        return stream


_SESSIONS: WeakKeyDictionary[Program, Session] = WeakKeyDictionary()


def session_of(program: Program) -> Session:
    return _SESSIONS.get(program) or _SESSIONS.setdefault(program, Session(program.environment.files))


def module_of(search: Caller) -> PrologModule:
    """The module in which Prolog is asked. Its operators and flags hold for all builtins."""
    modules = (search.program.current, *search.program.modules.values())
    return next(module for module in modules if isinstance(module, PrologModule))


def prolog_of(search: Caller) -> Prolog:
    return module_of(search).prolog


def writer_for(search: Caller, name: Term, is_binary: bool | None = False) -> tuple[OutputStream, Opened]:
    """Only the driver knows the streams that a program has opened, so to name one is a side effect."""
    session = session_of(search.program)
    if name == CURRENT_OUTPUT and session.streams.output is session.streams.screen and not is_binary:
        return session.streams.screen, session.opened[session.streams.screen]  # The usual case needs no checks.
    if name not in (CURRENT_OUTPUT, "user_output"):
        search.note_effect("a predicate that writes to a stream")
    stream = session.writer(name, is_binary)
    return stream, session.opened[stream]


def emit(search: Caller, name: Term, text: str) -> None:
    """Write to a stream, and keep track of its position."""
    stream, about = writer_for(search, name)
    stream.write(search, text)
    about.position.advance(text, len(text) if text.isascii() else len(text.encode(errors="backslashreplace")))
    if not about.is_buffered:
        flush(search, stream)


def flush(search: Caller, stream: OutputStream) -> None:
    stream.flush()
    if stream.file is None and not search.holds_output:
        search.program.output.flush()
