"""Commands that change on which hosts the workers run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.builtins import builtin
from limette.errors import UsageError

if TYPE_CHECKING:
    from limette.scheduling import Scheduler
    from limette.search.search import Search


def _cluster(search: Search) -> Scheduler:
    workers = search.program.workers
    scheduler = workers.scheduler(search.program.settings) if workers.address else None
    if scheduler is None:
        raise UsageError("hosts belong to a cluster, and there is none; start Ray's head node and give its --address")
    return scheduler


@builtin("addhost(+Host)", command=True)
def addhost(search: Search, host: str) -> None:
    """Run workers on a host. A Ray node is started there unless the cluster has one."""
    _cluster(search).add_host(host)


@builtin("delhost(+Host)", command=True)
def delhost(search: Search, host: str) -> None:
    """Move all work away from a host. Its Ray node is stopped if `addhost` started it."""
    _cluster(search).remove_host(host)


@builtin("hosts", command=True)
def hosts(search: Search) -> None:
    """List the hosts, with the number of workers on each."""
    if not search.program.workers.address:
        count = search.program.settings.nthreads
        search.write(f"localhost: {f'{count} workers' if count > 1 else 'this process'}\n")
        return
    for name, address, count, problem in _cluster(search).hosts():
        search.write(f"{name} ({address}): {problem or f'{count} worker' + 's' * (count != 1)}\n")
