"""Opening and choosing streams, and reading and writing their characters and bytes."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, cast

from limette.base.error_terms import Thrown, domain_error, error, existence_error, permission_error, type_error
from limette.builtins.output import character
from limette.builtins.text import character_of, items_of
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import (
    BOOLEAN,
    Pairs,
    atom_of,
    each_of,
    integer_of,
    options_of,
    text_of,
)
from limette.dialects.prolog.positions import Position, TrackedInput
from limette.dialects.prolog.reader import TEXTS
from limette.dialects.prolog.session import Handle, Opened, Stream, emit, flush, session_of, writer_for
from limette.program.io import InputStream, OutputStream, open_input, open_output, system_errors
from limette.strings import String
from limette.terms import Struct, Term, Var, make_list, name_and_arity, struct

if TYPE_CHECKING:
    from limette.search.search import Search

END_OF_FILE = "end_of_file"
_FORCE = {"force": BOOLEAN}
_WITH_VALUE = "mode type encoding reposition position alias eof_action file_name end_of_stream tty file_no buffer bom"
_PROPERTIES = {("input", 0), ("output", 0), *((name, 1) for name in _WITH_VALUE.split())}
_OPEN_OPTIONS = {
    "alias": None,
    "type": ("text", "binary"),
    "eof_action": ("error", "eof_code", "reset"),
    "encoding": ("utf8", "ascii", "text", "octet"),
    "buffer": ("full", "line", "false"),
    "reposition": BOOLEAN,
}


@builtin("open(+File, +Mode, ?Stream, +Options)", effect=True)
def open_with(search: Search, file: Term, mode: str, handle: Term, options: Term) -> Pairs:
    """Open a file to `read`, `write` or `append`. The options are `alias`, `type`, `eof_action`, `encoding`,
    `buffer` and `reposition`.
    """
    session, chosen = session_of(search.program), list(options_of(options, "stream_option", _OPEN_OPTIONS))
    aliases = [atom_of(value) for name, value in chosen if name == "alias"]
    if not isinstance(file, str | String):
        raise domain_error("source_sink", file)
    if mode not in ("read", "write", "append"):
        raise domain_error("io_mode", mode)
    if not isinstance(handle, Var):
        raise error("uninstantiation_error", handle)
    for alias in session.names.keys() & aliases:
        raise permission_error("open", "source_sink", struct("alias", alias))
    name, path = str(file), search.program.environment.path(str(file))
    is_binary = ("type", "binary") in chosen or ("encoding", "octet") in chosen
    if ("reposition", "true") in chosen and mode == "append":
        raise permission_error("open", "source_sink", struct("reposition", "true"))
    try:
        stream = _opened(name, path, mode, is_binary)
    except Thrown as refusal:
        match refusal.ball:
            case Struct("error", (Struct("existence_error"), _)):
                raise existence_error("source_sink", file) from None
        raise permission_error("open", "source_sink", file) from None
    about = session.about(stream)
    about.mode, about.file_name, about.is_binary = mode, name, is_binary
    about.is_buffered = dict(chosen).get("buffer", "full") == "full"
    about.eof_action = str(dict(chosen).get("eof_action", about.eof_action))
    for alias in aliases:
        session.add_alias(stream, alias)
    return ((handle, about.handle),)


def _opened(name: str, path: Path, mode: str, is_binary: bool) -> Stream:
    """A binary file is read as it is, with any byte-order mark."""
    if mode != "read":
        return open_output(name, path, appends=mode == "append")
    with system_errors("read", name):
        return TrackedInput(InputStream(name, path.open("rb")) if is_binary else open_input(name, path), is_binary)


@builtin("open_string(+Text, -Stream)", effect=True, safe=True)
def open_string(search: Search, text: Term) -> Handle:
    """A stream that reads a text."""
    data = text_of(text).encode(errors="replace")
    return session_of(search.program).about(TrackedInput(InputStream("<string>", io.BytesIO(data)))).handle


@builtin("close(+Stream, +Options)", command=True, safe=True)
def close(search: Search, name: Term, options: Term) -> None:
    """Close a stream. With `force(true)`, an error in doing so is passed over."""
    session, is_forced = session_of(search.program), ("force", "true") in options_of(options, "close_option", _FORCE)
    stream = session.find(name)
    with suppress(Thrown) if is_forced else nullcontext():
        session.close(stream)


@builtin("current_input(?Stream)", effect=True, safe=True)
def current_input(search: Search, handle: Term) -> Pairs:
    """The stream that is read when none is named."""
    return _current(search, handle, search.program.environment.files.input)


@builtin("current_output(?Stream)", effect=True, safe=True)
def current_output(search: Search, handle: Term) -> Pairs:
    """The stream that is written when none is named."""
    return _current(search, handle, search.program.environment.files.output)


def _current(search: Search, handle: Term, stream: Stream) -> Pairs:
    if not isinstance(handle, Var | Handle):
        raise domain_error("stream", handle)
    return ((handle, session_of(search.program).about(stream).handle),)


@builtin("set_input(+Stream)", command=True, safe=True)
def set_input(search: Search, name: Term) -> None:
    """Make a stream the current input."""
    session = session_of(search.program)
    session.streams.input = session.reader(name, is_binary=None)


@builtin("set_output(+Stream)", command=True, safe=True)
def set_output(search: Search, name: Term) -> None:
    """Make a stream the current output."""
    session = session_of(search.program)
    session.streams.output = session.writer(name, is_binary=None)


@builtin("set_stream(+Stream, +Property)", command=True, safe=True)
def set_stream(search: Search, name: Term, wanted: Term) -> None:
    """Give a stream an `alias`, an `eof_action` or a `buffer`. Its `encoding` can only be `utf8`."""
    session = session_of(search.program)
    stream = session.find(name)
    allowed = {option: _OPEN_OPTIONS[option] for option in ("alias", "eof_action", "buffer")} | {"encoding": ("utf8",)}
    match next(options_of([wanted], "stream_property", allowed)):
        case "alias", alias:
            session.add_alias(stream, atom_of(alias))
        case "eof_action", action:
            session.about(stream).eof_action = str(action)
        case "buffer", buffer:
            session.about(stream).is_buffered = buffer == "full"


@builtin("is_stream(?Term)", effect=True, safe=True)
def is_stream(search: Search, name: Term) -> bool:
    """The term is an open stream, or an alias of one."""
    return isinstance(name, Handle | str) and name in session_of(search.program).names


@builtin("flush_output(+Stream)")
def flush_output(search: Search, name: Term) -> None:
    """Write out what a stream has buffered."""
    flush(search, writer_for(search, name, is_binary=None)[0])


@builtin("stream_property(?Stream, ?Property)", effect=True, safe=True)
def stream_property(search: Search, name: Term, wanted: Term) -> Term:
    """`file_name(F)`, `mode(M)`, `input`, `output`, `alias(A)`, `type(T)`, `eof_action(A)`, `end_of_stream(E)`,
    `encoding(E)`, `reposition(B)` or `position(P)`.
    """
    session = session_of(search.program)
    if not (isinstance(wanted, Var) or name_and_arity(wanted) in _PROPERTIES):
        raise domain_error("stream_property", wanted)
    streams = list(session.opened) if isinstance(name, Var) else [session.find(name)]
    found: list[Term] = [
        [session.opened[stream].handle if isinstance(name, Var) else name, known]
        for stream in streams
        for known in _properties(stream, session.opened[stream])
    ]
    return each_of([name, wanted], found)


def _can_seek(stream: Stream, about: Opened) -> bool:
    if isinstance(stream, OutputStream):
        return about.mode == "write" and stream.file is not None and stream.file.seekable()
    return isinstance(stream, TrackedInput) and stream.can_seek


def _properties(stream: Stream, about: Opened) -> Iterator[Term]:
    yield from (struct("mode", about.mode), "input" if about.mode == "read" else "output")
    yield struct("type", "binary" if about.is_binary else "text")
    yield struct("encoding", "octet" if about.is_binary else "utf8")
    yield struct("reposition", str(_can_seek(stream, about)).lower())
    if isinstance(stream, TrackedInput | OutputStream):
        yield struct("position", about.position.term)
    yield from (struct("alias", alias) for alias in about.aliases)
    yield struct("eof_action", about.eof_action)
    if about.file_name is not None:
        yield struct("file_name", about.file_name)
        if isinstance(stream, InputStream):
            yield struct("end_of_stream", "past" if about.is_past_end else "not" if stream.peek(1) else "at")


@builtin("set_stream_position(+Stream, +Position)", command=True, safe=True)
def set_stream_position(search: Search, name: Term, term: Term) -> None:
    """Go back to a position that `stream_property/2` gave."""
    session, position = session_of(search.program), Position.of(term)
    about = session.about(stream := session.find(name))
    if not _can_seek(stream, about):
        raise permission_error("reposition", "stream", name)
    if position is None:
        raise domain_error("stream_position", term)
    with system_errors("read", stream.name):
        cast(BinaryIO, stream.file if isinstance(stream, OutputStream) else stream).seek(position.byte_count)
    vars(about.position).update(vars(position))
    about.is_past_end = False


@builtin("seek(+Stream, +Offset, +Method, -Location)", effect=True, safe=True)
def seek(search: Search, name: Term, offset: int, method: str) -> int:
    """Go to a number of bytes from `bof`, the `current` place or `eof`."""
    session = session_of(search.program)
    about = session.about(stream := session.find(name))
    if method not in ("bof", "current", "eof"):
        raise domain_error("seek_method", method)
    if method == "eof" and isinstance(stream, TrackedInput):
        stream.read(len(stream.peek(sys.maxsize)))
    elif method == "eof" and isinstance(stream, OutputStream) and stream.file and _can_seek(stream, about):
        about.position.byte_count = stream.file.seek(0, io.SEEK_END)
    location = offset + (0 if method == "bof" else about.position.byte_count)
    if location != about.position.byte_count:
        set_stream_position(search, name, Position(location, byte_count=location).term)
    return location


@builtin("at_end_of_stream(+Stream)", effect=True, safe=True)
def at_end_of_stream(search: Search, name: Term) -> bool:
    """Nothing is left to read."""
    return not ready(search, name, is_binary=None, advances=False).peek(1)


def ready(search: Search, name: Term, is_binary: bool | None = False, advances: bool = True) -> InputStream:
    """The stream to read from, once it is checked that it may be."""
    session = session_of(search.program)
    stream = session.reader(name, is_binary)
    about = session.about(stream)
    if stream is session.streams.keyboard:
        if search.program.environment.is_safe:
            raise permission_error("input", "stream", name)
        search.program.output.flush()  # It may hold a prompt.
    if about.is_past_end and about.eof_action == "error" and advances:
        raise permission_error("input", "past_end_of_stream", name)
    about.is_past_end |= advances and not stream.peek(1)
    return stream


def _next_character(search: Search, name: Term, action: str) -> str:
    stream = ready(search, name, advances=action == "get")
    return stream.read_character() if action == "get" else stream.peek_character()


@builtin("$input(+Action, +Unit, +Stream, ?Item)", effect=True, safe=True)
def take_in(search: Search, action: str, unit: str, name: Term, item: Term) -> Pairs:
    """`get` or `peek` a `char`, a `code` or a `byte`."""
    is_item = {
        "char": isinstance(item, str) and (len(item) == 1 or item == END_OF_FILE),
        "code": isinstance(item, int),
        "byte": isinstance(item, int) and -1 <= item < 256,
    }
    try:
        if not (isinstance(item, Var) or is_item[unit]):
            raise type_error({"char": "in_character", "code": "integer", "byte": "in_byte"}[unit], item)
        if unit == "byte":
            stream = ready(search, name, is_binary=True, advances=action == "get")
            data = stream.read(1) if action == "get" else stream.peek(1)
            return ((item, data[0] if data else -1),)
        found = _next_character(search, name, action)
    except Thrown as thrown:
        raise thrown.blame(f"{action}_{unit}", 2) from None
    return ((item, found or END_OF_FILE) if unit == "char" else (item, ord(found) if found else -1),)


@builtin("read_line_to_string(+Stream, -Line)", effect=True, safe=True)
def read_line_to_string(search: Search, name: Term) -> Term:
    """The next line without its end, or `end_of_file`."""
    stream = ready(search, name)
    if not stream.peek(1):
        return END_OF_FILE
    while b"\n" not in stream.peek() and stream.look_ahead():
        pass
    ahead = stream.peek()
    line = stream.read(ahead.find(b"\n") + 1 or len(ahead)).decode(errors="replace")
    return String(line.removesuffix("\n").removesuffix("\r"))


@builtin("read_string(+Stream, ?Length, ?Text)", effect=True, safe=True)
def read_string(search: Search, name: Term, length: Term, text: Term) -> Pairs:
    """So many characters, or without a length all that are left."""
    stream = ready(search, name, is_binary=None)
    if session_of(search.program).about(stream).is_binary:
        data = stream.read(len(stream.peek(sys.maxsize if isinstance(length, Var) else max(0, integer_of(length)))))
        return (text, String(data.decode("latin-1"))), *([(length, len(data))] if isinstance(length, Var) else [])
    if not isinstance(length, Var):
        letters = islice(iter(stream.read_character, ""), min(max(0, integer_of(length)), sys.maxsize))
        return ((text, String("".join(letters))),)
    while stream.look_ahead():
        pass
    rest = stream.read(len(stream.peek())).decode(errors="replace")
    return (text, String(rest)), (length, len(rest))


@builtin("read_string(+Stream, +Separators, +Padding, -Separator, -Text)", effect=True, safe=True)
def read_string_up_to(search: Search, name: Term, separators: Term, padding: Term) -> tuple[int, String]:
    """The text up to one of the separators, without padding at its ends, and that separator's code or else -1."""
    stream, ends, around = ready(search, name), text_of(separators), text_of(padding)
    letters: list[str] = []
    while (letter := stream.read_character()) and (letter not in ends or (not letters and letter in around)):
        if letters or letter not in around:
            letters.append(letter)
    return ord(letter) if letter else -1, String("".join(letters).rstrip(around))


@builtin("put_char(+Stream, +Character)")
def put_char(search: Search, name: Term, item: Term) -> None:
    """Write an atom of one character."""
    emit(search, name, character_of(item))


@builtin("put_code(+Stream, +Code)")
def put_code(search: Search, name: Term, code: int) -> None:
    """Write the character with a code."""
    emit(search, name, character(code))


@builtin("put_byte(+Stream, +Byte)", effect=True, safe=True)
def put_byte(search: Search, name: Term, byte: Term) -> None:
    """Write a byte to a binary stream."""
    if not (isinstance(byte, int) and 0 <= byte < 256):
        raise type_error("byte", byte)
    stream, about = writer_for(search, name, is_binary=True)
    stream.write_bytes(search, bytes([byte]))
    about.position.advance(chr(byte), 1)


@builtin("$capture(-Stream)", effect=True, safe=True)
def capture(search: Search) -> Handle:
    """A stream that writes into memory."""
    return session_of(search.program).about(OutputStream("<memory>", io.BytesIO())).handle


@builtin("$captured(+Stream, +Sink)", effect=True, safe=True)
def captured(search: Search, name: Term, sink: Term) -> Pairs:
    file = session_of(search.program).writer(name).file
    assert isinstance(file, io.BytesIO)
    return into_sink(sink, file.getvalue().decode())


def into_sink(sink: Term, text: str) -> Pairs:
    """Give a text to `atom(A)`, `string(S)`, `codes(Cs)` or `chars(Cs)`."""
    match sink:
        case Struct(kind, (result,)) if kind in TEXTS:
            return ((result, TEXTS[kind](text)),)
        case Struct("codes" | "chars" as kind, (result, tail)):
            return ((result, make_list(items_of(TEXTS[kind](text)), tail)),)
    raise domain_error("output_sink", sink)
