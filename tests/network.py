"""A Ray cluster on a private network: two namespaces joined by one link, with no route to anywhere else."""

import json
import os
import secrets
import shlex
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from processes import eventually

HEAD, FAR = "10.77.0.1", "10.77.0.2"
ADDRESS, CLIENT_ADDRESS, DASHBOARD = f"{HEAD}:6379", f"ray://{HEAD}:10001", "http://127.0.0.1:8265"

_GUARDED = "import sys; from limette_distributed.cluster.guardian import guard; guard(sys.argv[1:])"


class Unavailable(Exception):
    pass


class Network:
    """Its commands run on the head's host. All that it starts ends when a pipe from this process is closed."""

    def __init__(self, stack):
        self._stack = stack
        self.home = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp", prefix="net")))
        (self.home / "ray_bootstrap_config.yaml").write_text("{}")  # no probing for a cloud
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")} | {
            "HOME": str(self.home),
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "RAY_TMPDIR": str(self.home),
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "disabled",
            "RAY_OVERRIDE_RESOURCES": json.dumps({"CPU": 1, "TPU": 0}),
            "RAY_DEFAULT_OBJECT_STORE_MAX_MEMORY_BYTES": str(200 << 20),
            "RAY_process_group_cleanup_enabled": "0",
            "RAY_worker_niceness": "0",
            "RAY_enable_metrics_collection": "0",
            "RAY_health_check_period_ms": "500",
            "RAY_health_check_timeout_ms": "3000",
            "RAY_health_check_failure_threshold": "3",
        }
        self.prefix = []
        near = self._namespace("--map-root-user")
        self.prefix = ["nsenter", f"--target={near}", "--user", "--net", "--preserve-credentials"]
        far = self._namespace()
        there = ["nsenter", f"--target={far}", "--net"]
        self.ip("link", "add", "name", "near", "type", "veth", "peer", "name", "far", "netns", str(far))
        for prefix, link, address in ([], "near", HEAD), (there, "far", FAR):
            self.ip("address", "add", f"{address}/24", "dev", link, prefix=prefix)
            for device in ("lo", link):
                self.ip("link", "set", device, "up", prefix=prefix)
            assert "default" not in self.ip("route", prefix=prefix)
        self.environment["LIMETTE_LAUNCHER"] = shlex.join([*there, sys.executable])
        self.head = None

    def start_head(self):
        ray = ["sh", Path(__file__).parents[1] / "cluster-configs" / "one-machine.sh", HEAD]
        log = self.home / "head.log"
        with log.open("w") as file:
            self.head = self._hold([sys.executable, "-c", _GUARDED, *ray], stdout=file, stderr=file)
        eventually(lambda: "block forever" in log.read_text() or self.head.poll() is not None)
        assert "block forever" in log.read_text(), log.read_text()
        assert eventually(self._serves_clients)

    def ip(self, *arguments, prefix=()):
        done = self.run(*prefix, "ip", *arguments)
        if done.returncode:
            raise Unavailable(done.stderr)
        return done.stdout

    def run(self, *command, cwd=None, **environment):
        command, environment = [*self.prefix, *command], self.environment | environment
        return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=240)

    def start(self, *command, **options):
        return subprocess.Popen([*self.prefix, *command], env=self.environment, text=True, **options)

    def _serves_clients(self):
        tables = (Path(f"/proc/{self.head.pid}/net/{name}") for name in ("tcp", "tcp6"))
        return any(f":{10001:04X} " in table.read_text() for table in tables if table.exists())

    def _hold(self, command, **options):
        return self._stack.enter_context(self.start(*command, stdin=subprocess.PIPE, **options))

    def _namespace(self, *options):
        holder = self._hold(["unshare", *options, "--net", "sh", "-c", "echo up; exec cat"], stdout=subprocess.PIPE)
        if holder.stdout.readline() != "up\n":
            raise Unavailable("unshare has failed")
        return holder.pid


@contextmanager
def cluster():
    with ExitStack() as stack:
        try:
            network = Network(stack)
        except FileNotFoundError as error:
            raise Unavailable(str(error)) from None
        network.start_head()
        yield network
