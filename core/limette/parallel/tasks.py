"""Independent tasks, on an engine's workers or else in turn."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from limette.scheduling import Crew, Performed

if TYPE_CHECKING:
    from limette.program.program import Program

_Result = TypeVar("_Result")


def muster(program: Program, shared: object) -> Crew:
    """The crew that the program's settings call for. It has to be closed."""
    settings, workers = program.settings, program.workers
    is_eager = settings.distribute == "always"
    scheduler = workers.scheduler(settings) if settings.nthreads > 1 or workers.address or is_eager else None
    return Alone(shared) if scheduler is None else scheduler.crew(shared, is_eager)


class Alone:
    """The crew of one: this process."""

    size = 1

    def __init__(self, shared: object) -> None:
        self._shared = shared

    def map(
        self, tasks: Iterable[Callable[[Any], _Result]], on_wait: Callable[[], None] = lambda: None
    ) -> Generator[Performed[_Result], None, None]:
        for task in tasks:
            on_wait()
            yield Performed(task(self._shared))

    def close(self) -> None:
        pass
