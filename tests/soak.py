"""Kills or freezes a worker, a node or the driver at a random moment, and checks that each answer comes exactly once.

    python tests/soak.py [--runs 100] [--seed 0]

Searches and partitioned jobs take turns, on two hosts in network namespaces. The seed settles each run's victim, signal
and moment, so `--seed N --runs 1` repeats run N. It takes about half a minute a run, and is not part of the tests.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from random import Random

import pyarrow as pa
import pyarrow.parquet

from network import ADDRESS, FAR, cluster
from processes import descendants, eventually, named

LIMETTE = sys.executable, "-m", "limette_shell", "run"
RULES = """
?- default(always).
spin(N) :- N =< 0 -> true ; M is N - 1, spin(M).
slow(X, Y) :- between(1, 300, X), spin(300000), between(1, 2, Y).
high(U) :- r(U, L), L > 4, spin(3000), D is L / 9, sp(D).
alert(U) :- -2:0 ? high(U).
"""
JOBS = {
    "search": ["--query", "slow(X, Y)"],
    "parts by key": ["r.parquet", "--timeline", "alert(U)", "--partition-by", "unit"],
    "parts by time": ["r.parquet", "--timeline", "alert(U)", "--partition-by", "time"],
}
SECONDS = 600


def write_job(folder):
    cells = [(time, unit) for time in range(1000) for unit in range(60)]
    columns = {
        "time": [time for time, _ in cells],
        "unit": [f"u{unit}" for _, unit in cells],
        "level": [time * (unit + 3) // 5 % 10 for time, unit in cells],
    }
    pyarrow.parquet.write_table(pa.table(columns), folder / "r.parquet", row_group_size=5000)
    (folder / "job.lim").write_text(RULES)
    (folder / "far.lim").write_text(f"?- addhost('{FAR}').")


def victims(kind, network, driver, random):
    """Only processes that this run has started."""
    node = named(driver, "limette_distributed.node")[:1]
    if kind == "driver":
        return [driver.pid]
    if kind == "node":
        return [process for guardian in node for process in descendants(guardian)]
    workers = [each for root in (network.head, driver) for each in named(root, "ray::(Worker|limette_task)")]
    return random.sample(workers, min(len(workers), 1))


def send(processes, number):
    for process in processes:
        with suppress(ProcessLookupError):
            os.kill(process, number)


def disturbed(network, folder, job, random, seconds):
    """What was done to the job, which has then been brought to its end."""
    kind, number = random.choice(["worker", "node", "driver"]), random.choice([signal.SIGKILL, signal.SIGSTOP])
    command, saved = (
        [*LIMETTE, "job.lim", "far.lim", *job, "--address", ADDRESS, "-o", "out.csv"],
        tempfile.mkdtemp(dir=folder),
    )
    delay, hit = random.random() * seconds, []
    with network.start(*command, "--checkpoint", saved, cwd=folder, stderr=subprocess.PIPE) as driver:
        try:
            eventually(lambda: any(Path(saved).iterdir()) or driver.poll() is not None, SECONDS)
            with suppress(subprocess.TimeoutExpired):
                driver.wait(delay)
            hit = eventually(lambda: driver.poll() is not None or victims(kind, network, driver, random))
            hit = [] if hit is True else hit
            send(hit, number)
            if kind == "driver" and number == signal.SIGSTOP:
                time.sleep(15)
                send(hit, signal.SIGCONT)
            errors = driver.communicate(timeout=SECONDS)[1]
        finally:
            driver.kill()
    if hit and kind == "driver" and number == signal.SIGKILL:
        done = network.run(*command, "--resume", saved, cwd=folder)
        assert done.returncode == 0, done.stderr
    else:
        assert driver.returncode == 0, errors
    return f"{number.name} to a {kind} after {delay:.1f} s{'' if hit else ', which came too late'}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, cluster() as network:
        write_job(folder := Path(name))
        expected, failures = {}, 0
        for seed in range(options.seed, options.seed + options.runs):
            title = "search" if seed % 2 == 0 else "parts by key" if seed % 4 == 1 else "parts by time"
            if title not in expected:
                started, whole = time.monotonic(), [*LIMETTE, "job.lim", *JOBS[title][:3], "--format", "csv"]
                output = subprocess.run(whole, cwd=folder, capture_output=True, check=True).stdout
                expected[title] = output, time.monotonic() - started
            (folder / "out.csv").unlink(missing_ok=True)
            try:
                what = disturbed(network, folder, JOBS[title], Random(seed), expected[title][1] * 0.7)
                assert (folder / "out.csv").read_bytes() == expected[title][0], f"{what}: other answers"
                print(f"{seed}: {title}, {what}: the same answers", flush=True)
            except (AssertionError, subprocess.TimeoutExpired) as failure:
                failures += 1
                print(f"{seed}: {title}, FAILED: {failure}", flush=True)
    print(f"{failures} of {options.runs} runs have failed")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
