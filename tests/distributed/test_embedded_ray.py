"""Embedded Ray stays on loopback, leaves its host alone, and leaves nothing behind.

Each test runs a program of its own, in a network namespace with only loopback wherever one can be made.
"""

import functools
import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path

import pytest

from processes import descendants, eventually, named, remaining

pytestmark = [pytest.mark.xdist_group("ray"), pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]

PRELUDE = """
import sys
from limette import Engine, LimetteError

def make_engine(eager=True, workers=2):
    engine = Engine(workers)
    if eager:
        engine.set("distribute", "always")
    engine.load_text("spin(0) :- !. spin(N) :- M is N - 1, spin(M).")
    return engine

def count(engine, last=3):
    return [answer["X"] for answer in engine.query(f"between(1, {last}, X)")]

def endless(engine):
    return engine.query("between(1, 1000000000000, X), spin(100000)")

def pause():
    print("paused", flush=True)
    sys.stdin.readline()
"""


@functools.cache
def isolation():
    prefix = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    works = shutil.which("unshare") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    return prefix if works else []


@contextmanager
def running(source, wrapper=(), **environment):
    command = [*isolation(), *wrapper, sys.executable, "-c", PRELUDE + textwrap.dedent(source)]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, env=os.environ | environment, **pipes) as program:
        try:
            yield program
        finally:
            program.kill()


def finish(program):
    output, errors = program.communicate("\n", timeout=180)
    assert (errors, program.returncode) == ("", 0)
    return output.splitlines()


def await_pause(program):
    assert program.stdout.readline() == "paused\n", program.stderr.read()


def traces(program):
    """The paths that exist while the program's Ray does: its processes and its temporary directory."""
    server = eventually(lambda: named(program, "gcs/gcs_server"))[0]
    return [Path(f"/proc/{server}/cwd").resolve(), *(Path(f"/proc/{pid}") for pid in descendants(program.pid))]


def test_a_short_job_never_imports_or_starts_ray():
    source = """
        engine = make_engine(eager=False)
        print(count(engine), "ray" in sys.modules, engine.statistics.stayed_local, flush=True)
        sys.stdin.readline()
    """
    with running(source) as program:
        assert program.stdout.readline() == "[1, 2, 3] False the job ended before it was worth sharing\n"
        assert descendants(program.pid) == {}
        finish(program)


def test_a_long_job_moves_to_the_workers_on_loopback_and_the_host_is_left_alone(tmp_path):
    source = """
        import logging, os, signal

        def host():
            handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
            return dict(os.environ), handlers, sys.excepthook, logging.getLogRecordFactory(), "ray" in sys.modules

        before = host()
        engine = make_engine(eager=False)
        for expected, answer in enumerate(endless(engine), 1):
            assert answer["X"] == expected
            if all(worker.inferences > 10_000_000 for worker in engine.statistics.workers):
                break
        print(len(engine.statistics.workers), host() == before)
        pause()
    """
    log = tmp_path / "calls"
    strace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=bind,connect,sendto,sendmsg,sendmmsg", "-o", log]
    with running(source, strace if shutil.which("strace") else ()) as program:
        assert program.stdout.readline() == "2 True\n"
        left = traces(program)
        finish(program)
    assert remaining(left) == []
    if not log.exists():
        pytest.skip("the addresses cannot be checked without strace")
    calls = log.read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]*)"', calls))
    assert addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in calls  # a name server on loopback would pass the question on


def test_engines_share_one_ray_which_outlasts_a_coordinator_but_not_a_killed_driver():
    source = """
        import threading

        first, second = make_engine(workers=1), make_engine(workers=1)
        starter = threading.Thread(target=count, args=(first,))
        starter.start()
        starter.join()
        count(second)
        answers = endless(first)
        next(answers)
        pause()
        try:
            for answer in answers:
                pass
        except LimetteError as error:
            print(type(error).__name__, error)
        print(count(first))
        first.close()
        answers = endless(second)
        next(answers)
        pause()
    """
    with running(source) as program:
        await_pause(program)
        assert (len(named(program, "gcs/gcs_server")), len(named(program, "ray::Worker"))) == (1, 2)
        os.kill(min(named(program, "ray::Coordinator"), key=started_at), signal.SIGKILL)
        print(file=program.stdin, flush=True)
        assert program.stdout.readline().startswith("ClusterError the coordinator died")
        assert program.stdout.readline() == "[1, 2, 3]\n"
        await_pause(program)
        left = traces(program)
    assert eventually(lambda: not remaining(left))


def started_at(process):
    return int(Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()[19])


def test_an_interrupt_while_ray_starts_leaves_nothing_behind():
    with running("count(make_engine())") as program:
        left = traces(program)
        program.send_signal(signal.SIGINT)
        assert program.wait(60) == -signal.SIGINT
    assert eventually(lambda: not remaining(left))


def test_a_job_with_side_effects_never_starts_ray():
    source = """
        engine = make_engine(eager=False)
        answers = engine.query("assertz(seen), between(1, 1000000000, X), spin(1000000)")
        while engine.statistics.seconds < 1.5:
            next(answers)
        print(engine.statistics.stayed_local)
        pause()
    """
    with running(source) as program:
        assert "assertz/1" in program.stdout.readline()
        assert descendants(program.pid) == {}
        finish(program)


def test_a_failed_start_names_its_cause(tmp_path):
    (tmp_path / "ray.py").write_text("raise ImportError('this Ray is broken')")
    source = """
        try:
            count(make_engine())
        except LimetteError as error:
            print(type(error).__name__, error)
    """
    with running(source, PYTHONPATH=os.pathsep.join([str(tmp_path), *sys.path])) as program:
        assert finish(program) == ["ClusterError Ray has stopped: ImportError: this Ray is broken"]


def test_the_oldest_ray_runs_searches_and_tasks_on_loopback():
    oldest = Path(sys.prefix, "oldest-ray")
    if not (oldest.is_dir() and isolation()):
        pytest.skip("needs `make .venv/oldest-ray` and network namespaces")
    source = """
        from limette.parallel.tasks import muster

        with make_engine() as engine:
            (done,) = muster(engine._program, None).map([lambda _: sys.modules["ray"].__version__])
            print(count(engine), done.result, done.host)
    """
    with running(source, PYTHONPATH=os.pathsep.join([str(oldest), *sys.path])) as program:
        assert finish(program) == ["[1, 2, 3] 2.52.0 127.0.0.1"]


def test_a_full_temporary_folder_is_named():
    if not isolation():
        pytest.skip("needs namespaces")
    source = """
        try:
            count(make_engine())
        except LimetteError as error:
            print(error)
    """
    small = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=8k none /mnt && exec "$@"', "sh"]
    with running(source, small, TMPDIR="/mnt") as program:
        assert finish(program)[0].startswith("the temporary folder /mnt is full")


def test_the_users_own_ray_is_used_and_left_running():
    source = """
        import os, tempfile
        from limette_distributed.driver.embedded import start_ray

        with tempfile.TemporaryDirectory(dir="/tmp") as directory:
            os.chdir(directory)
            start_ray(workers=2)
            import ray

            with make_engine() as engine:
                answers = count(engine)
                pause()
            print(answers, ray.get(ray.put("still up")))
            ray.shutdown()
    """
    with running(source) as program:
        await_pause(program)
        assert named(program, "ray::Worker") and not named(program, "guardian.py")
        assert finish(program) == ["[1, 2, 3] still up"]
