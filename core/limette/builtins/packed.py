"""Writing and reading packed terms. They go from the heap to the file and back without becoming Python values."""

from __future__ import annotations

from typing import TYPE_CHECKING

import msgpack

from limette.base.error_terms import error
from limette.builtins import builtin
from limette.builtins.input import END_OF_FILE
from limette.errors import DataError
from limette.kernel.memory import subterms
from limette.kernel.vm import packing
from limette.loading.packed import FILE_CODEC
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.program.io import InputStream
    from limette.search.search import Search

_ENVELOPE_START = b"\x95" + msgpack.packb(packing.MAGIC)


@builtin("writep(@Term)", effect=True)
def writep(search: Search, term: Var) -> None:
    """Write a term in packed form. The current output must be a file."""
    try:
        packed = packing.pack(search.bridge, term, FILE_CODEC)
    except DataError as refusal:
        raise error("system_error", refusal.message) from None
    search.program.environment.files.output.write_bytes(search, packed)


@builtin("writeps(@Term)", effect=True)
def writeps(search: Search, term: Var) -> None:
    """Like `writep/1`, but equal subterms are written only once."""
    writep(search, subterms.merged(search.bridge, term))


@builtin("writelnp(@Term)", effect=True)
def writelnp(search: Search, term: Var) -> None:
    """`writep/1` and a line break."""
    writep(search, term)
    search.program.environment.files.output.write(search, "\n")


@builtin("writelnps(@Term)", effect=True)
def writelnps(search: Search, term: Var) -> None:
    """`writeps/1` and a line break."""
    writelnp(search, subterms.merged(search.bridge, term))


@builtin("readp(-Term)", effect=True)
def readp(search: Search) -> Term:
    """The next packed term, or `end_of_file`."""
    stream = search.program.environment.files.input
    while stream.peek(1).isspace():
        stream.read(1)
    if not stream.peek(1):
        return END_OF_FILE
    try:
        return packing.unpack(search.bridge, _envelope(stream), FILE_CODEC)
    except DataError as refusal:
        raise error("syntax_error", f"{stream.name}: {refusal.message}") from None


def _envelope(stream: InputStream) -> bytes:
    if not _ENVELOPE_START.startswith(stream.peek(len(_ENVELOPE_START))):
        raise DataError("this is not a packed term")
    unpacker, more = msgpack.Unpacker(max_buffer_size=0), stream.peek()
    while more:
        try:
            unpacker.feed(more)
            unpacker.skip()
            return stream.read(unpacker.tell())
        except msgpack.OutOfData:
            more = stream.look_ahead()
        except (ValueError, msgpack.UnpackException):
            raise DataError("the packed term is damaged") from None
    raise DataError("the packed term is cut short")
