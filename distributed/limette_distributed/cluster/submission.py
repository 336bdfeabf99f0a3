"""Running a command on a cluster through Ray Jobs, and getting its outcome back.

A job's log is all that Ray sends back, so the outcome travels in it, packed and marked. Run as a program, this module
is the job's end of that.

The files go in one archive, since Ray leaves out whatever is under `venv/` or is named in a `.gitignore`.
"""

from __future__ import annotations

import base64
import json
import logging
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from limette.base.release import release_digest
from limette.errors import ClusterError, DataError, Location, UsageError
from limette_distributed.cluster.addresses import QUIET_RAY, check_reachable, explain, token_mode

_ORDER = "limette-job.json"
_ARCHIVE = "limette-files.tar.gz"
_UPLOAD_BYTES = 99 << 20  # Ray's dashboard takes 100 MiB, with the packaging.
_MARK = "limette-outcome:"
_LINE_BYTES = 3 << 14
_POLL_SECONDS = 0.3


class Outcome(NamedTuple):
    status: int
    output: bytes
    errors: bytes
    result: bytes | None
    """The contents of the result file, if the command has made it."""


def run_remotely(address: str, files: Mapping[str, str], directory: str, arguments: list[str], result: str) -> Outcome:
    """Run Python with the arguments in a directory of the `files`, which are paths here by their paths there.

    An interrupt stops the job.
    """
    order = {"release": release_digest(), "directory": directory, "arguments": arguments, "result": result}
    with tempfile.TemporaryDirectory() as upload:
        Path(upload, _ORDER).write_text(json.dumps(order))
        pack(files, Path(upload, _ARCHIVE))
        check_reachable(address, ("http", "https"))
        try:
            client = _client(address)
            job = client.submit_job(entrypoint=f"python3 -m {__name__}", runtime_env={"working_dir": upload})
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


def pack(files: Mapping[str, str], path: Path) -> None:
    def within_limit(member: tarfile.TarInfo | None = None) -> tarfile.TarInfo | None:
        if path.stat().st_size > _UPLOAD_BYTES:
            raise UsageError(
                f"the files to send take over {_UPLOAD_BYTES >> 20} MiB even when compressed, which is all that Ray "
                "accepts; put large tables where the cluster can read them, and name them with --on-cluster"
            )
        return member

    with tarfile.open(path, "w:gz", compresslevel=1, dereference=True) as archive:
        for there, here in files.items():
            try:
                archive.add(here, there, filter=within_limit)
            except OSError as error:
                cause = (error.strerror or str(error)).lower()
                raise DataError(f"cannot send the file: {cause}", Location(here)) from None
    within_limit()


def _client(address: str) -> Any:
    for name in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):  # They would win over the address that was given.
        os.environ.pop(name, None)
    os.environ.update(QUIET_RAY | token_mode())
    logging.disable(logging.INFO)
    from ray.job_submission import JobSubmissionClient

    return JobSubmissionClient(address)


def main() -> None:
    order = json.loads(Path(_ORDER).read_text())
    if order["release"] != release_digest():
        sys.exit("the cluster has another version of Limette")
    with tempfile.TemporaryDirectory(dir=".") as root, tarfile.open(_ARCHIVE) as archive:
        archive.extraction_filter = lambda member, _: member  # Whoever has sent it may run any code here.
        archive.extractall(root)
        directory = Path(root, order["directory"])
        directory.mkdir(parents=True, exist_ok=True)
        done = subprocess.run([sys.executable, *order["arguments"]], cwd=directory, capture_output=True, check=False)
        result = directory / order["result"]
        outcome = Outcome(done.returncode, done.stdout, done.stderr, result.read_bytes() if result.exists() else None)
    packed = zlib.compress(msgpack.packb(outcome))
    for start in range(0, len(packed), _LINE_BYTES):
        print(_MARK + base64.b64encode(packed[start : start + _LINE_BYTES]).decode())


if __name__ == "__main__":
    main()
