"""Sessions of the shell, fed through a pipe.

== a title
the text of main.lim, which the shell loads
%% other.lim
the text of another file
?- an entry.
|  its next line, or a reply
what the shell writes, to standard output and standard error, where `...` stands for any text
"""

import io
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from limette_shell.interactive.shell import run_shell
from limette_shell.options import parse_shell_options

TYPED = re.compile(r"^(?:\?-|\| ) .*\n", re.MULTILINE)


def transcripts():
    for path in sorted(Path(__file__).with_name("transcripts").glob("*.txt")):
        _, *sections = re.split(r"^== (.*)\n", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
        for title, text in zip(sections[::2], sections[1::2], strict=True):
            yield pytest.param(text, id=f"{path.stem}: {title}")


def replay(text, monkeypatch):
    """The files' part of a transcript, the session that it expects, and the session that there is."""
    start = TYPED.search(text).start()
    names_and_texts = ["main.lim", *re.split(r"^%% (.*)\n", text[:start], flags=re.MULTILINE)]
    for name, content in zip(names_and_texts[::2], names_and_texts[1::2], strict=True):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(content, encoding="utf-8")
    screen, typed = io.StringIO(), iter(TYPED.findall(text))

    def readline():
        screen.write(line := next(typed, ""))
        return line[3:].encode()

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdin", SimpleNamespace(buffer=SimpleNamespace(readline=readline), isatty=lambda: False))
        patch.setattr(sys, "stdout", screen)
        patch.setattr(sys, "stderr", screen)
        run_shell(parse_shell_options(["main.lim"]))
    return text[:start], text[start:].rstrip("\n") + "\n", screen.getvalue()


def matches(expected, found):
    return re.fullmatch(r"(?:(?!\n\?- ).)*".join(map(re.escape, expected.split("..."))), found, re.DOTALL)


@pytest.mark.parametrize("text", list(transcripts()))
def test_transcript(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LIMPATH", raising=False)
    _, expected, found = replay(text, monkeypatch)
    if not matches(expected, found):
        assert found == expected
