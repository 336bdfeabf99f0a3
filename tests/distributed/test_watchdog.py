"""The watchdog ends a process that hangs, and none that is at work."""

import signal
import subprocess
import sys

from limette_distributed.cluster import watchdog

START = f"import runpy, time; watch = runpy.run_path({watchdog.__file__!r})['watch_this_process']; watch(0.1); "
FATES = {
    "import threading; threading.Event().wait(60)": -signal.SIGKILL,
    "[time.sleep(0.05) for _ in range(40)]": 0,
    "watch(); time.sleep(2)": 0,
}


def test_only_a_process_that_does_not_run_for_longer_than_it_may_is_ended():
    processes = {code: subprocess.Popen([sys.executable, "-S", "-c", START + code]) for code in FATES}
    assert {code: process.wait() for code, process in processes.items()} == FATES
