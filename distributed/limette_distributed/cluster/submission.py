"""Running a command on a cluster through Ray Jobs, and getting its outcome back.

A job's log is all that Ray sends back, so the outcome travels in it, packed and marked. Run as a program, this module
is the job's end of that.
"""

from __future__ import annotations

import base64
import json
import logging
import os
import subprocess
import sys
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from limette.base.release import release_digest
from limette.errors import ClusterError
from limette_distributed.cluster.addresses import QUIET_RAY, check_reachable, explain

_ORDER = "limette-job.json"
_MARK = "limette-outcome:"
_LINE_BYTES = 3 << 14
_POLL_SECONDS = 0.3


class Outcome(NamedTuple):
    status: int
    output: bytes
    errors: bytes
    result: bytes | None
    """The contents of the result file, if the command has made it."""


def run_remotely(address: str, files: Path, directory: str, arguments: list[str], result: str) -> Outcome:
    """Upload `files`, and run Python with the arguments in a directory of them. An interrupt stops the job."""
    check_reachable(address, ("http", "https"))
    order = {"release": release_digest(), "directory": directory, "arguments": arguments, "result": result}
    (files / _ORDER).write_text(json.dumps(order))
    try:
        client = _client(address)
        job = client.submit_job(entrypoint=f"python3 -m {__name__}", runtime_env={"working_dir": str(files)})
    except Exception as error:
        raise ClusterError(f"cannot submit to {address}: {explain(error)}") from None
    try:
        while not (info := client.get_job_info(job)).status.is_terminal():
            time.sleep(_POLL_SECONDS)
        log: str = client.get_job_logs(job)
    except (OSError, RuntimeError) as error:
        raise ClusterError(f"lost touch with job {job} at {address}: {explain(error)}") from None
    except BaseException:
        with suppress(Exception):
            client.stop_job(job)
        raise
    with suppress(ValueError, zlib.error):
        parts = [base64.b64decode(line.removeprefix(_MARK)) for line in log.splitlines() if line.startswith(_MARK)]
        return Outcome(*msgpack.unpackb(zlib.decompress(b"".join(parts))))
    cause = (log if info.driver_exit_code else info.message or "").strip().rpartition("\n")[2]
    cause = "Limette is not installed on the cluster" if "No module named 'limette" in cause else cause
    raise ClusterError(f"job {job} has ended without a result: {cause}")


def _client(address: str) -> Any:
    for name in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):  # They would win over the address that was given.
        os.environ.pop(name, None)
    os.environ.update(QUIET_RAY)
    logging.disable(logging.INFO)
    from ray.job_submission import JobSubmissionClient

    return JobSubmissionClient(address)


def main() -> None:
    order = json.loads(Path(_ORDER).read_text())
    if order["release"] != release_digest():
        sys.exit("the cluster has another version of Limette")
    directory = Path(order["directory"])
    directory.mkdir(parents=True, exist_ok=True)
    done = subprocess.run([sys.executable, *order["arguments"]], cwd=directory, capture_output=True, check=False)
    result = directory / order["result"]
    outcome = Outcome(done.returncode, done.stdout, done.stderr, result.read_bytes() if result.exists() else None)
    result.unlink(missing_ok=True)
    packed = zlib.compress(msgpack.packb(outcome))
    for start in range(0, len(packed), _LINE_BYTES):
        print(_MARK + base64.b64encode(packed[start : start + _LINE_BYTES]).decode())


if __name__ == "__main__":
    main()
