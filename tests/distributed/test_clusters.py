"""A real Ray cluster, whose hosts are network namespaces. The tests share its head."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from limette import UsageError
from limette_distributed.cluster.submission import Outcome, pack
from limette_shell.submit import submit
from network import ADDRESS, CLIENT_ADDRESS, DASHBOARD, FAR, HEAD, Unavailable, cluster
from processes import descendants, eventually, named, remaining
from terminals import Terminal, step_through, suspend_and_resume, wait_at_a_gate

pytestmark = pytest.mark.xdist_group("ray")

LIMETTE = (sys.executable, "-m", "limette_shell")
PROGRAM = """
spin(0) :- !.
spin(N) :- M is N - 1, spin(M).
slow(Last, X) :- between(1, Last, X), spin(300000).
big(Name) :- size(Name, Size), Size > 1.
"""

# It reads one endless query, checks every answer, and evaluates the lines of its input between two of them.
READER = f"""
import select, sys
from limette import Engine, LimetteError

engine = Engine(address={ADDRESS!r}, output=sys.stdout)
engine.load_text({PROGRAM!r})
answers, expected = engine.query("slow(+i, X)"), 0
statistics = engine.statistics

def command(goal):
    try:
        engine.load_text(f":- {{goal}}.")
    except LimetteError as error:
        print(error.message)

def read_until(condition):
    global expected
    def workers():
        return [(w.host, "lost" if w.is_lost else "busy" if w.inferences > 3e6 else "new") for w in statistics.workers]
    while not condition(workers()):
        expected += 1
        assert next(answers)["X"] == expected

def read(count):
    last = expected + count
    read_until(lambda _: expected == last)

for line in sys.stdin:
    exec(line)
    print("done", flush=True)
"""


@pytest.fixture(scope="module")
def network():
    pytest.importorskip("aiohttp", reason="needs ray[default]")
    with ExitStack() as stack:
        try:
            yield stack.enter_context(cluster())
        except Unavailable as error:
            pytest.skip(f"network namespaces cannot be made: {error}")


@pytest.fixture
def job(tmp_path):
    (tmp_path / "job.lim").write_text(PROGRAM)
    (tmp_path / "size.csv").write_text("name,size\nant,1\nbee,2\ncat; $(echo) `x`,3\n")
    return tmp_path


def test_both_hosts_work_after_a_gate_in_rounds_and_on_parts_until_one_is_lost(network):
    done = network.run(sys.executable, Path(__file__).with_name("two_hosts.py"), ADDRESS, FAR)
    assert done.stdout.splitlines() == [f"{job}: the same, from {HEAD} {FAR}" for job in ("gate", "rounds", "parts")], (
        done.stderr
    )


def test_a_node_without_limette_is_left_out(network, job):
    (job / "sitecustomize.py").write_text(
        "import sys\nif 'default_worker.py' in str(sys.orig_argv):\n sys.modules['limette'] = None"
    )
    (job / "r.csv").write_text("time,name\n" + "".join(f"{n},n{n}\n" for n in range(20)))
    launcher = f"env PYTHONPATH={job} {network.environment['LIMETTE_LAUNCHER']}"
    source = f"""if True:
        from limette import Engine
        with Engine(address={ADDRESS!r}) as engine:
            engine.execute("addhost('{FAR}')"), engine.set("distribute", "always"), engine.load("r.csv")
            print(len(engine.timeline("r(N)", partition_by="name")), len(list(engine.query("event r(N)"))))
            engine.execute("hosts")
    """
    done = network.run(sys.executable, "-c", source, cwd=job, LIMETTE_LAUNCHER=launcher)
    assert done.stdout.startswith("20 20\n") and f"({HEAD}): 1 worker" in done.stdout, done.stderr
    assert f"({FAR}): 1 worker" not in done.stdout


def test_each_answer_comes_once_while_workers_and_hosts_come_and_go(network):
    with network.start(sys.executable, "-c", READER, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as driver:

        def do(line):
            print(line, file=driver.stdin, flush=True)
            printed = []
            while (line := driver.stdout.readline()) != "done\n":
                assert line, "the driver has ended"
                printed.append(line.strip())
            return printed

        def await_workers(*expected):
            do(f"read_until(lambda workers: workers == {list(expected)}); read(50)")

        def far_processes():
            return [Path(f"/proc/{pid}") for pid in descendants(named(driver, "limette_distributed.node")[0])]

        try:
            await_workers((HEAD, "busy"))
            os.kill(named(network.head, "ray::Worker")[0], signal.SIGKILL)
            near = (HEAD, "lost"), (HEAD, "busy")
            await_workers(*near)

            assert do(f"command(\"addhost('{FAR}')\")") == []
            await_workers(*near, (FAR, "busy"))
            assert sorted(line.split(" ", 1)[1] for line in do("command('hosts')")) == [
                f"({HEAD}): 1 worker",
                f"({FAR}): 1 worker",
            ]

            do(f"command(\"delhost('{HEAD}')\")")
            await_workers((HEAD, "lost"), (HEAD, "lost"), (FAR, "busy"))
            do(f"command(\"addhost('{HEAD}')\")")  # adopted, since its node has stayed
            await_workers((HEAD, "lost"), (HEAD, "lost"), (FAR, "busy"), (HEAD, "busy"))

            launched = far_processes()
            network.ip("link", "set", "near", "down")
            network.ip("address", "add", f"{HEAD}/32", "dev", "lo")
            await_workers((HEAD, "lost"), (HEAD, "lost"), (FAR, "lost"), (HEAD, "busy"))
            assert do(f"command(\"delhost('{FAR}')\")") == []
            assert launched and eventually(lambda: not remaining(launched))

            assert do("command(\"delhost('10.77.0.9')\")")[0].startswith("the cluster has no host 10.77.0.9; it has: ")
            assert do("command(\"addhost('-oProxyCommand=x')\")")[0].startswith("a host must be a name or an address")
            broken = "import os; os.environ['LIMETTE_LAUNCHER'] = 'sh -c \"echo no way to $0; exit 1\" {host}'"
            assert do(f"{broken}; command(\"addhost('10.77.0.9')\")") == [
                "cannot start a node on 10.77.0.9: no way to 10.77.0.9"
            ]
        finally:
            driver.kill()
    assert eventually(lambda: not named(network.head, "ray::(Worker|Coordinator)"))


def test_a_job_is_resumed_after_its_driver_is_killed(network, job):
    run = [*LIMETTE, "run", "job.lim", "--query", "slow(+i, X), writeln(X)", "--address", ADDRESS, "-o", "out.csv"]
    state = job / "saved" / "query-1.state"
    with network.start(*run, "--checkpoint", "saved", cwd=job, stdout=subprocess.DEVNULL) as driver:
        try:
            assert eventually(lambda: state.exists() and state.read_bytes().count(b"element") > 1, 240)
        finally:
            driver.kill()
    assert not (job / "out.csv").exists()
    saved = state.with_suffix(".results").read_bytes().count(b"text")
    numbers = [str(number) for number in range(1, saved + 51)]
    done = network.run(*run, "--resume", "saved", "--max-answers", numbers[-1], cwd=job)
    assert saved and (done.returncode, done.stderr, done.stdout.split()) == (0, "", numbers)
    assert [line.split(",")[0] for line in (job / "out.csv").read_text().splitlines()[1:]] == numbers


def test_a_client_ships_program_and_data(network, job):
    options = ["--address", CLIENT_ADDRESS, "--set", "distribute=always", "--format", "csv", "--stats"]
    done = network.run(*LIMETTE, "run", "job.lim", "size.csv", "--query", "big(Name)", *options, cwd=job)
    assert done.stdout.splitlines()[1:] == ["bee,0,0,1.0", '"cat; $(echo) `x`",0,0,1.0'], done.stderr
    assert "worker 1" in done.stderr and "stayed" not in done.stderr


def test_a_client_runs_parts(network, job):
    options = ["--address", CLIENT_ADDRESS, "--partition-by", "name", "--stats"]
    done = network.run(*LIMETTE, "run", "job.lim", "size.csv", "--timeline", "size(Name, 2)", *options, cwd=job)
    assert done.stdout == "-i:+i ! size(bee, 2).\n" and f"on {HEAD}" in done.stderr, done.stderr


def test_a_submitted_job_brings_its_results_back(network, job):
    goal = "big(Name), Name \\= '$(exit); \"', writeln(Name)"
    words = [*LIMETTE, "submit", "--address", DASHBOARD, "venv/job.lim", f"size={job}/size.csv", "--query", goal]
    (job / "venv").mkdir(), (job / "job.lim").rename(job / "venv" / "job.lim"), (job / ".gitignore").write_text("*.csv")
    done = network.run(*words, "--send", ".gitignore", "-o", "out.csv", cwd=job)
    assert (done.returncode, done.stdout, done.stderr) == (0, "bee\ncat; $(echo) `x`\n", "")
    assert (job / "out.csv").read_text().splitlines()[1:] == ["bee,0,0,1.0", '"cat; $(echo) `x`",0,0,1.0']


def test_submit_leaves_data_on_the_cluster_and_knows_rays_limit(job, monkeypatch):
    sent = []
    monkeypatch.chdir(job)
    monkeypatch.setattr(
        "limette_shell.submit.run_remotely", lambda *job: sent.append(job) or Outcome(0, b"", b"", None)
    )
    tables = ["a=/no/such/folder", "b=s3://bucket/b", f"c={job}/size.csv", "--on-cluster", str(job / "size.csv")]
    assert submit(["--address", DASHBOARD, "job.lim", *tables, "--timeline", "p", "-o", "/results/"]) == 0
    _, files, _, words, _ = sent[0]
    assert files == {"job.lim": "job.lim"} and {*tables[:3], "/results/"} <= set(words)
    monkeypatch.setattr("limette_distributed.cluster.submission._UPLOAD_BYTES", 1 << 20)
    (job / "large.bin").write_bytes(os.urandom(2 << 20))
    with pytest.raises(UsageError, match="over 1 MiB even when compressed"):
        pack({"large.bin": "large.bin"}, job / "archive")


@pytest.mark.parametrize(
    ("command", "address", "environment", "cause"),
    [
        ("run", f"{HEAD}:1234", {}, "connection refused"),
        ("run", f"{HEAD}:10001", {}, "what listens there does not answer; check the port"),
        ("run", "127.0.0.1:8265", {}, "what listens there does not answer; check the port"),
        ("run", ADDRESS, {"RAY_USE_TLS": "1"}, "RAY_USE_TLS needs usable files"),
        ("run", ADDRESS, {"RAY_AUTH_TOKEN": "0" * 64}, "the cluster has refused the token"),
        ("run", CLIENT_ADDRESS, {"RAY_AUTH_TOKEN": "0" * 64}, "the cluster has refused the token"),
        ("submit", DASHBOARD, {"RAY_AUTH_TOKEN": "0" * 64}, "the cluster has refused the token"),
    ],
)
def test_a_failure_to_connect_names_its_cause(network, command, address, environment, cause):
    done = network.run(*LIMETTE, command, "--address", address, "--query", "true", **environment)
    assert (done.returncode, done.stdout) == (1, "")
    assert len(done.stderr.splitlines()) == 1 and f"{address}: {cause}" in done.stderr


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_cluster_without_tls_is_named(network, tmp_path):
    key, certificate = str(tmp_path / "key"), str(tmp_path / "certificate")
    request = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=node"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    files = {"RAY_TLS_CA_CERT": certificate, "RAY_TLS_SERVER_CERT": certificate, "RAY_TLS_SERVER_KEY": key}
    done = network.run(*LIMETTE, "run", "--address", ADDRESS, "--query", "true", RAY_USE_TLS="1", **files)
    assert "RAY_USE_TLS is set, but what listens there does not use TLS" in done.stderr


def test_another_version_is_named(network, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nif 'limette_distributed.driver.embedded' in sys.orig_argv:\n import ray; ray.__version__ = '2.0.0'"
    )
    path = os.pathsep.join([str(tmp_path), *sys.path])
    done = network.run(*LIMETTE, "run", "--address", ADDRESS, "--query", "true", PYTHONPATH=path)
    assert "the versions differ: the cluster has Ray 2." in done.stderr and "this is Ray 2.0.0" in done.stderr


def test_the_shell_attaches_and_outlives_the_cluster(network, tmp_path):
    """It comes last, as it ends the head."""
    attached = "--address", ADDRESS, "--set", "distribute=always"
    with Terminal(tmp_path, *attached, prefix=network.prefix, environment=network.environment) as terminal:
        assert HEAD in terminal.type("hosts.\r")
        suspend_and_resume(terminal)
        assert "of worker 1" in terminal.type("queue(1).\r")
        terminal.type("kill(1).\r")
        wait_at_a_gate(terminal)
        step_through(terminal)
        terminal.type("unspy(grandparent, 2).\r")
        network.head.stdin.close()
        network.head.wait()
        assert "error: " in terminal.type("grandparent(ann, Z).\r")
        assert "parent(bob, cy)" in terminal.type("list(parent, 2).\r")
        terminal.leave()
