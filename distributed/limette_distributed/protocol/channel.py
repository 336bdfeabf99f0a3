"""Private connections between a driver and its gateway.

A connection is an anonymous socket pair, so nothing listens and nobody else can connect. A new one is made by passing
one of its ends over an existing one. Each pool and each job has its own: they never wait for each other, and hanging up
is the one way to end them, which also works when the driver is killed.
"""

from __future__ import annotations

import os
import selectors
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress

from limette_distributed.protocol.messages import Message, decode, encode

_LENGTH = struct.Struct("<Q")
_NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)


class Channel:
    """One end of a connection. Using it after the other end has hung up raises OSError."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(True)  # whatever `socket.setdefaulttimeout` says
        self._socket = end
        self._owner = os.getpid()

    def branch(self) -> Channel:
        """A new connection, whose other end comes out of the peer's `branches`."""
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                rights = (socket.SOL_SOCKET, socket.SCM_RIGHTS, struct.pack("i", theirs.fileno()))
                self._socket.sendmsg([b"+"], [rights], _NO_SIGPIPE)
            except OSError:
                ours.close()
                raise
        return Channel(ours)

    def branches(self) -> Iterator[Channel]:
        """The connections that the peer makes, until it hangs up."""
        while descriptors := socket.recv_fds(self._socket, 1, 1)[1]:
            os.set_inheritable(descriptors[0], False)
            yield Channel(socket.socket(fileno=descriptors[0]))

    def send(self, message: Message) -> None:
        self.send_frame(encode(message))

    def send_frame(self, frame: bytes | memoryview) -> None:
        self._socket.sendall(_LENGTH.pack(len(frame)), _NO_SIGPIPE)
        if frame:
            self._socket.sendall(frame, _NO_SIGPIPE)

    def poll(self, seconds: float) -> bool:
        """Whether a frame, or the end of the connection, arrives within this time."""
        with selectors.PollSelector() as selector:
            selector.register(self._socket, selectors.EVENT_READ)
            return bool(selector.select(seconds))

    def receive(self) -> Message:
        return decode(self.receive_frame())

    def receive_frame(self) -> bytearray:
        (length,) = _LENGTH.unpack(self._read(_LENGTH.size))
        return self._read(length)

    def close(self) -> None:
        # A forked child holds a copy of the socket: it must neither keep the connection open nor end it.
        if os.getpid() == self._owner:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _read(self, length: int) -> bytearray:
        data = bytearray(length)
        missing = memoryview(data)
        while missing:
            count = self._socket.recv_into(missing)
            if not count:
                raise ConnectionResetError("the other end has hung up")
            missing = missing[count:]
        return data
