"""The process that runs Ray for a driver's pools: it starts one node on loopback, or connects to a cluster.

It is a process of its own because Ray takes over its host's environment, signal handlers, logging and exit, cannot be
interrupted while it starts, and starts many times more slowly on a thread that shares the interpreter with a search.
"""

from __future__ import annotations

import logging
import os
import secrets
import socket
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from ipaddress import ip_address
from pathlib import Path

from limette_distributed.cluster.addresses import connect
from limette_distributed.cluster.raylet import lighten_raylet
from limette_distributed.protocol.channel import Channel

_ENVIRONMENT = {
    # Loopback only. Despite its name, the first of these decides the node's address on Linux too.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_AUTH_MODE": "token",
    "RAY_ENABLE_AUTO_CONNECT": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    # The workers stay in the process group that the guardian ends, and keep the priority of the user's program.
    "RAY_process_group_cleanup_enabled": "0",
    "RAY_worker_niceness": "0",
    # Nobody would read these.
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_gpu_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_event_stats": "0",
    # With one node, and actors that reserve nothing, these polls decide nothing.
    "RAY_raylet_report_resources_period_milliseconds": "2000",
    "RAY_raylet_check_gc_period_milliseconds": "2000",
    "RAY_gcs_pull_resource_loads_period_milliseconds": "10000",
    "RAY_report_worker_backlog_interval_ms": "10000",
    "RAY_object_manager_timer_freq_ms": "1000",
    "RAY_kill_idle_workers_interval_ms": "2000",
    "RAY_local_fs_monitor_interval_ms": "2000",
    "RAY_memory_monitor_refresh_ms": "1000",
}

_TESTED_SHORTCUTS = ("2.61.",)
"""The versions on which the cheaper start has been tested. Others start the ordinary way."""

_WATCH_SECONDS = 0.5


def main(descriptor: int, workers: int, address: str) -> None:
    driver = Channel(socket.socket(fileno=descriptor))
    os.set_inheritable(descriptor, False)
    if address:
        connect(address)
    else:
        start_ray(workers)
        threading.Thread(target=_exit_with_services, daemon=True).start()
    from limette_distributed.driver.gateway import start_gateway

    for pool in driver.branches():
        start_gateway(pool)


def start_ray(workers: int) -> None:
    """Start Ray on loopback, with its files under the current directory. On Linux it dies with the calling thread."""
    # Ray reads its settings on import. The user's are meant for some other cluster, and could point off this machine.
    for name in [name for name in os.environ if name.startswith("RAY_")]:
        del os.environ[name]
    directory = str(Path.cwd() / "ray")  # Ray opens its directory to everybody; the one above stays private
    os.environ.update(_ENVIRONMENT, RAY_AUTH_TOKEN=secrets.token_hex(32), RAY_TMPDIR=directory)

    import ray
    from ray._private import node, ray_constants

    refusal = f"Ray {ray.__version__} is not supported, because it cannot be kept on loopback"
    if getattr(ray_constants, "ENABLE_RAY_CLUSTER", True) or not hasattr(node.Node, "start_api_server"):
        sys.exit(refusal)
    unwanted = ["start_api_server"]  # It probes cloud metadata addresses whatever its settings.
    if is_tested := ray.__version__.startswith(_TESTED_SHORTCUTS):
        unwanted += ["start_monitor", "start_log_monitor"]  # They only cost time.
        lighten_raylet()
    for service in unwanted:
        setattr(node.Node, service, lambda *_, **__: None)
    ray.init(
        address="local",
        num_cpus=workers + 1,  # as many processes start ahead of the actors that need them
        num_gpus=0,
        resources={"TPU": 0},
        include_dashboard=False,
        log_to_driver=False,
        logging_level=logging.ERROR,
        _temp_dir=directory,
    )
    if not is_tested and (exposed := _exposed_address()):
        print(f"{refusal}: it listens on {exposed}", file=sys.stderr, flush=True)
        os._exit(1)


def _exposed_address() -> str | None:
    """One beyond loopback that this process or any under it listens on."""
    psutil = import_module("psutil")  # Ray brings it.
    for process in psutil.Process(), *psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            for connection in process.net_connections():
                address = connection.laddr.ip.removeprefix("::ffff:")
                if connection.status == psutil.CONN_LISTEN and not ip_address(address).is_loopback:
                    return str(address)
    return None


def _exit_with_services() -> None:
    """End this process when a service of the node dies. Ray itself would leave calls waiting for a minute or more."""
    from ray._private.worker import global_worker

    node = global_worker.node
    assert node is not None
    while not (dead := node.dead_processes()):
        time.sleep(_WATCH_SECONDS)
    print(f"its {dead[0][0]} process died", file=sys.stderr, flush=True)
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
