"""Fixtures for asking an engine in a folder of its own."""

from io import StringIO
from pathlib import Path

import pytest

from limette import Engine, GoalError
from limette.results.formats import lines


class Session:
    """An engine, with what it writes and answers as text."""

    def __init__(self, **options):
        self.output = StringIO()
        self.engine = Engine(output=self.output, **options)

    def __call__(self, goal, **parameters):
        self.output.seek(0), self.output.truncate()
        for text in lines(self.engine.query(goal, **parameters), "text"):
            self.output.write(text)
        return self.output.getvalue().rstrip("\n")

    def timeline(self, goal):
        return "".join(lines(self.engine.timeline(goal), "text"))

    def error(self, goal, kind=GoalError, **parameters):
        with pytest.raises(kind) as raised:
            self(goal, **parameters)
        return raised.value.message


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes files into the current directory, which is a new one."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LIMPATH", raising=False)

    def write(name, content):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def session(write):
    return Session


@pytest.fixture
def ask(session):
    return session()
