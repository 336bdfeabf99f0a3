"""A cheaper start for the node of embedded Ray: without its agents, and with workers that are forked.

The agents serve only dashboards and runtime environments. Ray has no option for either change, so this rewrites the
raylet's command line, where the last value of a flag counts.
"""

from __future__ import annotations

import importlib
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from limette.base.release import release_digest
from limette.dialects.catalogue import LANGUAGES
from limette.program.program import Program
from limette.program.settings import Settings
from limette_distributed.cluster.forks import start_fork_server

_AGENT_PORTS = (
    "METRICS_AGENT_PORT_NAME",
    "METRICS_EXPORT_PORT_NAME",
    "DASHBOARD_AGENT_LISTEN_PORT_NAME",
    "RUNTIME_ENV_AGENT_PORT_NAME",
)
_NO_PORT = -1
_IDLE = "sh -c cat"  # The raylet insists on a command for each agent, holds its input open, and ends if it does.
_POLL_SECONDS = 0.005
_PRELOADED = (
    "limette.parallel.jobs",
    "limette_distributed.coordinator.coordinator",
    "limette_distributed.worker.tasks",
)


def lighten_raylet() -> None:
    """Call this before Ray or anything else has started a thread."""
    from ray._private import services, utils
    from ray.util import serialization_addons

    # These import aiohttp for the agents, and Arrow and Pydantic for values that are never sent.
    utils.get_dashboard_dependency_error = ImportError
    serialization_addons.apply = lambda _: None
    native: Any = importlib.import_module("ray._raylet")
    start_process, launcher = services.start_ray_process, _worker_launcher()

    def start_lightly(command: list[str], process_type: str, *arguments: Any, **options: Any) -> Any:
        if process_type != "raylet":
            return start_process(command, process_type, *arguments, **options)
        flags = dict(word.partition("=")[::2] for word in command[1:])
        for port in _AGENT_PORTS:  # It waits for these.
            native.persist_port(flags["--session_dir"], flags["--node_id"], getattr(native, port), _NO_PORT)
        command = [*command, f"--dashboard_agent_command={_IDLE}", f"--runtime_env_agent_command={_IDLE}"]
        if launcher:
            script = Path(services.__file__).with_name("workers") / "default_worker.py"
            rest = "".join(flags["--python_worker_command"].partition(" --node-ip-address=")[1:])
            command.append(f"--python_worker_command={subprocess.list2cmdline([*launcher, script])}{rest}")
            command.append(f"--maximum_startup_concurrency={flags['--num_prestart_python_workers']}")
        started = start_process(command, process_type, *arguments, **options)
        # If Ray looks for the node too early, it sleeps for a second.
        while started.process.poll() is None and not Path(flags["--raylet_socket_name"]).exists():
            time.sleep(_POLL_SECONDS)
        return started

    services.start_ray_process = start_lightly


def _worker_launcher() -> list[str] | None:
    if sys.platform != "linux":  # elsewhere, system libraries do not survive a fork
        return None
    for module in _PRELOADED:
        importlib.import_module(module)
    release_digest()
    Program(LANGUAGES, Settings())  # this loads the builtins
    return start_fork_server(str(Path.cwd() / "forks"))
