"""The examples of the README and the manual do what they say. A page's blocks run in order, in one empty folder.

- A block with `title="NAME"` is a file.
- A `console` block holds `$ ` commands, each followed by its output, errors included, where `...` stands for any text.
  Those that call `limette` are run. Lines that start with `?- ` or `|  ` are typed into its shell.
- A `python` block is run, and a `pycon` block is a doctest. They share their variables.
"""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
# A command goes on after a backslash, and to the end of a here-document.
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*(?:.*<<-?'?(\w+)'?.*\n(?:.*\n)*?\2|.*))\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
TYPED = re.compile(r"^(?:\?-|\| ) (.*\n)", re.MULTILINE)
NEEDS_A_CLUSTER = re.compile(r"--address|address=|addhost|limette submit")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if any(language in ("console", "python", "pycon") and not name for language, name, _ in blocks(page))
]


def check_command(command, transcript):
    is_session = not re.search(r"limette (run|inspect)|[|<]", command)
    typed, expected = (
        ("".join(TYPED.findall(transcript)), TYPED.sub("", transcript)) if is_session else ("", transcript)
    )
    script = f'limette() {{ {shlex.quote(sys.executable)} -m limette_shell "$@"; }}\n{command}'
    done = subprocess.run(
        ["bash", "-c", script],
        input=typed,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=120,
        check=False,
    )
    if not re.fullmatch(".*".join(map(re.escape, expected.rstrip().split("..."))), done.stdout.rstrip(), re.DOTALL):
        assert done.stdout == expected, command
    assert done.returncode == 0 or re.search("^(error|incomplete):", expected, re.MULTILINE), command


def check_doctest(text, variables, page):
    test = doctest.DocTestParser().get_doctest(text, variables, page.name, str(page), 0)
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE), []
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
    variables.update(test.globs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    variables = {"__name__": "__main__"}
    for language, name, text in blocks(page):
        if name:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        elif language == "console":
            for command, _, transcript in COMMAND.findall(text):
                if re.search(r"(?<!\S)limette\b", command) and not NEEDS_A_CLUSTER.search(command + transcript):
                    check_command(command, transcript)
        elif language == "python" and not NEEDS_A_CLUSTER.search(text):
            exec(compile(text, page.name, "exec"), variables)
        elif language == "pycon" and not NEEDS_A_CLUSTER.search(text):
            check_doctest(text, variables, page)
