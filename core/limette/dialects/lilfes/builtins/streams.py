"""Printing structures, and reading and writing text. A stream is named by a `handle_stream` with its number."""

from __future__ import annotations

import io
import re
import sys
from importlib import import_module
from typing import TYPE_CHECKING

from limette.base.error_terms import Thrown
from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.builtins.constants import constants, listtostr
from limette.dialects.lilfes.display import Matrices, SourceText
from limette.dialects.lilfes.rules import inspect, rules_of
from limette.program.io import InputStream, OutputStream, open_input, open_output, write
from limette.strings import String
from limette.syntax import show
from limette.terms import Struct, Term, Var

if TYPE_CHECKING:
    from limette.program.caller import Caller
    from limette.search.search import Search

_STDIN, _STDOUT, _STDERR = range(3)
_NUMBER = "handle_ID\\"
_COMPRESSIONS = {"gz": "gzip", "bz2": "bz2"}
_ESCAPES = {"~~": "~", "\\n": "\n", "\\t": "\t"}
_PLACEHOLDERS: dict[str, type | tuple[type, ...]] = {"~d": int, "~f": (int, float), "~s": String}


@builtin("printAVMtostr(@Structure, -Text)")
def matrix_text(search: Search, structure: Var) -> String:
    """What `printAVM` writes."""
    inspector = inspect(search)
    graph = inspector.graph(structure)
    return String(str(Matrices(inspector.vocabulary, graph).block(graph.roots[0])))


@builtin("printtostr(@Structure, -Text)")
def source_text(search: Search, structure: Var) -> String:
    """What `print` writes, without the line end."""
    inspector = inspect(search)
    graph = inspector.graph(structure)
    return String(SourceText(inspector.vocabulary, graph, is_qualified=True).text(graph.roots[0]))


@builtin("printAVM(@Structure)")
def print_matrix(search: Search, structure: Var) -> None:
    """Write a structure as answers show it."""
    write(search, matrix_text(search, structure).text)


@builtin("print(@Structure)")
def print_source(search: Search, structure: Var) -> None:
    """Write a structure as a line of source text, with the modules of its names."""
    write(search, source_text(search, structure).text + "\n")


def _files(search: Search) -> list[InputStream | OutputStream | None]:
    """By number. The standard streams and the closed ones are None."""
    files: list[InputStream | OutputStream | None] = rules_of(search.program).state.setdefault("files", [None] * 3)
    return files


def _handle(search: Search, result: Var, number: int) -> Term:
    return inspect(search).unify(result, Struct(_NUMBER, (number,)))


def _number(search: Search, handle: Var) -> int | None:
    inspector = inspect(search)
    node = inspector.top(handle)
    number = inspector.features(node).get(_NUMBER, node).constant
    return number if isinstance(number, int) and 0 <= number < len(_files(search)) else None


def _input(search: Search, handle: Var) -> InputStream | None:
    number = _number(search, handle)
    stream = _files(search)[number] if number else None
    if number == _STDIN:
        return search.program.environment.files.keyboard
    return stream if isinstance(stream, InputStream) else None


@builtin("stdin_stream(@Handle)")
def stdin_stream(search: Search, handle: Var) -> Term:
    """The standard input."""
    return _handle(search, handle, _STDIN)


@builtin("stdout_stream(@Handle)")
def stdout_stream(search: Search, handle: Var) -> Term:
    """The standard output."""
    return _handle(search, handle, _STDOUT)


@builtin("stderr_stream(@Handle)")
@builtin("open_debug_stream(@Handle)")
def stderr_stream(search: Search, handle: Var) -> Term:
    """The standard error."""
    return _handle(search, handle, _STDERR)


@builtin("open_file_stream(?Name, ?Mode, @Handle)", effect=True)
def open_file_stream(search: Search, name: Term, mode: Term, handle: Var) -> Term | bool:
    """Open a file to read ("r"), write ("w") or append ("a"). It fails if that cannot be done."""
    return open_packed_stream(search, name, mode, String(""), handle)


@builtin("open_file_stream(?Name, ?Mode, ?Compression, @Handle)", effect=True)
def open_packed_stream(search: Search, name: Term, mode: Term, compression: Term, handle: Var) -> Term | bool:
    """The same for a file that is compressed as "gz" or "bz2". One that is written must be closed."""
    if not (isinstance(name, String) and isinstance(mode, String) and isinstance(compression, String)):
        return False
    if mode.text not in ("r", "w", "a") or compression.text not in ("", *_COMPRESSIONS):
        return False
    path, is_input = search.program.environment.path(name.text), mode.text == "r"
    try:
        if compression.text:
            file = import_module(_COMPRESSIONS[compression.text]).open(path, f"{mode.text}b")
            return opened(search, handle, (InputStream if is_input else OutputStream)(name.text, file))
        stream = open_input(name.text, path) if is_input else open_output(name.text, path, mode.text == "a")
    except (Thrown, OSError, ValueError):
        return False
    return opened(search, handle, stream)


def opened(search: Search, handle: Var, stream: InputStream | OutputStream) -> Term:
    _files(search).append(stream)
    return _handle(search, handle, len(_files(search)) - 1)


class _Pipe(InputStream, OutputStream):
    """What is written to it can be read back, unless it discards all."""

    def __init__(self, keeps: bool) -> None:
        InputStream.__init__(self, "<string>", io.BytesIO())
        self.file, self._keeps = io.BytesIO(), keeps

    def write_bytes(self, search: Caller, data: bytes) -> None:
        self._ahead += data if self._keeps else b""

    def close(self) -> None:
        """Another handle may still read what is left."""


@builtin("open_pipe_stream(@Reader, @Writer)", effect=True, safe=True)
def open_pipe_stream(search: Search, reader: Var, writer: Var) -> Term:
    """Two handles: what is written to the second can be read from the first."""
    files = _files(search)
    files += [_Pipe(keeps=True)] * 2
    return inspect(search).unify_each([reader, writer], [Struct(_NUMBER, (len(files) - back,)) for back in (2, 1)])


@builtin("open_string_stream(@Handle)", effect=True, safe=True)
def open_string_stream(search: Search, handle: Var) -> Term:
    """A stream from which what has been written to it can be read."""
    return opened(search, handle, _Pipe(keeps=True))


@builtin("open_null_stream(@Handle)", effect=True, safe=True)
def open_null_stream(search: Search, handle: Var) -> Term:
    """A stream that has nothing to read, and discards what is written."""
    return opened(search, handle, _Pipe(keeps=False))


@builtin("switch_stdout_stream(@Handle)", effect=True, safe=True)
def switch_stdout_stream(search: Search, handle: Var) -> bool:
    """Have what is meant for the standard output go to a stream."""
    number = _number(search, handle)
    stream = _files(search)[number] if number else None
    if isinstance(stream, OutputStream):
        search.program.environment.files.output = stream
    return isinstance(stream, OutputStream)


@builtin("switch_stdout_to_console", effect=True, safe=True)
def switch_stdout_to_console(search: Search) -> None:
    """Undo that."""
    files = search.program.environment.files
    files.output = files.screen


@builtin("switch_stderr_stream(@Handle)", effect=True, safe=True)
def switch_stderr_stream(search: Search, handle: Var) -> bool:
    """Have what the program writes to the standard error go to a stream."""
    number = _number(search, handle)
    is_output = number in (_STDOUT, _STDERR) or isinstance(_files(search)[number or 0], OutputStream)
    if is_output:
        rules_of(search.program).state["stderr"] = number
    return is_output


@builtin("switch_stderr_to_console", effect=True, safe=True)
def switch_stderr_to_console(search: Search) -> None:
    """Undo that."""
    rules_of(search.program).state.pop("stderr", None)


@builtin("close(@Handle)", effect=True)
def close(search: Search, handle: Var) -> bool:
    """Close a file."""
    number, files = _number(search, handle), _files(search)
    if number is None or (stream := files[number]) is None:
        return False
    files[number] = None
    search.program.environment.files.close(stream)
    return True


@builtin("write_string(@Handle, ?Text)")
def write_string(search: Search, handle: Var, text: Term) -> bool:
    """Write the characters of a string."""
    if not isinstance(text, String):
        return False
    number = _number(search, handle)
    if number == _STDERR:
        search.note_effect("write_string/2")
        number = rules_of(search.program).state.get("stderr", _STDERR)
    if number == _STDOUT:
        write(search, text.text)
        return True
    search.note_effect("write_string/2")
    if number == _STDERR:
        sys.stderr.write(text.text)
    elif number is not None and isinstance(stream := _files(search)[number], OutputStream):
        stream.write(search, text.text)
        stream.flush()  # A program need not close its files.
    else:
        return False
    return True


@builtin("writeln_string(@Handle, ?Text)")
def writeln_string(search: Search, handle: Var, text: Term) -> bool:
    """Write a string, and end the line."""
    return isinstance(text, String) and write_string(search, handle, String(text.text + "\n"))


def _joined(search: Search, parts: Var) -> Term:
    items = constants(search, parts)
    if items is None or None in items:
        return []
    return String("".join(_plain(item) for item in items if item is not None))


def _plain(constant: Term) -> str:
    if isinstance(constant, float):
        return f"{constant:g}"
    return constant.text if isinstance(constant, String) else show(constant)


@builtin("write_string_list(@Handle, @Parts)")
def write_string_list(search: Search, handle: Var, parts: Var) -> bool:
    """Write the strings and numbers of a list."""
    return write_string(search, handle, _joined(search, parts))


@builtin("writeln_string_list(@Handle, @Parts)")
def writeln_string_list(search: Search, handle: Var, parts: Var) -> bool:
    """Write the strings and numbers of a list, and end the line."""
    return writeln_string(search, handle, _joined(search, parts))


@builtin("write_stream(@Handle, @Codes)")
def write_stream(search: Search, handle: Var, codes: Var) -> bool:
    """Write the characters with these codes."""
    return write_string(search, handle, listtostr(search, codes) or [])


@builtin("flush_output(@Handle)")
def flush_output(search: Search, handle: Var) -> bool:
    """What is written to a file is there at once, so this only checks the handle."""
    return write_string(search, handle, String(""))


@builtin("readln_string(@Handle, -Text)", effect=True)
def readln_string(search: Search, handle: Var) -> Term | None:
    """The next line, without its end. It fails at the end of the stream."""
    stream = _input(search, handle)
    if stream is None or not stream.peek(1):
        return None
    line, end, _ = stream.peek().partition(b"\n")
    stream.read(len(line + end))
    return String(line.removesuffix(b"\r").decode(errors="replace"))


@builtin("read_string(@Handle, ?Length, -Text)", effect=True)
def read_string(search: Search, handle: Var, length: Term) -> Term | None:
    """The next characters, up to so many. It fails at the end of the stream."""
    stream = _input(search, handle)
    if stream is None or not isinstance(length, int) or not stream.peek(1):
        return None
    return String(
        "".join(character for _, character in zip(range(length), iter(stream.read_character, ""), strict=False))
    )


@builtin("read_stream(@Handle, ?Length, -Bytes)", effect=True)
def read_stream(search: Search, handle: Var, length: Term) -> Term | None:
    """The next bytes, up to so many. It fails at the end of the stream."""
    stream = _input(search, handle)
    if stream is None or not isinstance(length, int) or not stream.peek(1):
        return None
    return [*stream.read(max(0, min(length, sys.maxsize)))]


@builtin("eof_stream(@Handle)", effect=True)
def eof_stream(search: Search, handle: Var) -> bool:
    """There is nothing more to read."""
    stream = _input(search, handle)
    return stream is not None and not stream.peek(1)


@builtin("fill_format(?Format, @Arguments, -Text)")
def fill_format(search: Search, template: Term, arguments: Var) -> Term | None:
    """Put an integer for `~d`, a number for `~f` and a string for `~s`. `~~`, `\\n` and `\\t` are escapes."""
    values = constants(search, arguments)
    if not isinstance(template, String) or values is None:
        return None
    parts = re.split(r"(~[dfs~]|\\[nt])", template.text)
    holes = [at for at, part in enumerate(parts) if part in _PLACEHOLDERS]
    if len(holes) != len(values):
        return None
    filled = [_ESCAPES.get(part, part) for part in parts]
    for at, value in zip(holes, values, strict=True):
        if value is None or not isinstance(value, _PLACEHOLDERS[parts[at]]):
            return None
        filled[at] = _plain(value)
    return String("".join(filled))
