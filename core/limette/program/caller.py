"""What a program's parts may ask of the search that calls them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from limette.kernel.memory.bridge import Bridge
    from limette.kernel.vm.machine import Machine
    from limette.program.program import Program


class Caller(Protocol):
    program: Program
    machine: Machine
    holds_output: bool
    """Whether what is written is kept for the driver to put in order."""
    probes: int
    """How many probes for closed gates are under way. They change nothing."""

    @property
    def bridge(self) -> Bridge:
        """The link between the running builtin's arguments and the heap."""

    def write(self, text: str) -> None:
        """Write to the engine's output, in the order of one process."""

    def note_effect(self, predicate: str) -> None:
        """Announce a side effect, which keeps the search in the driver."""
