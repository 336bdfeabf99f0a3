"""The exit statuses of `limette`."""

from enum import IntEnum


class Status(IntEnum):
    FINISHED = 0
    ERROR = 1
    USAGE = 2
    INCOMPLETE = 3
    INTERRUPTED = 130
    PIPE_CLOSED = 141
