import shlex
import subprocess
import sys

import pytest


class Command:
    """Runs `limette` in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")

    def words(self, arguments):
        return [sys.executable, "-m", "limette_shell", *shlex.split(arguments)]

    def start(self, arguments, **options):
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        return subprocess.Popen(self.words(arguments), cwd=self.folder, encoding="utf-8", **options)

    def __call__(self, arguments, status=0, **options):
        """Standard output and standard error, given that the exit status is as expected."""
        with self.start(arguments, **options) as process:
            try:
                output, errors = process.communicate(timeout=60)
            finally:
                process.kill()
        assert "Traceback" not in errors
        assert process.returncode == status, errors
        return output, errors


@pytest.fixture
def limette(tmp_path):
    return Command(tmp_path)
