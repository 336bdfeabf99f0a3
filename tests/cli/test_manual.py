"""The manual's commands print what it says."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["command-line.md", "tables.md"])
def test_examples(limette, page):
    text = (DOCS / page).read_text(encoding="utf-8")
    for name, content in re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```', text, re.MULTILINE | re.DOTALL):
        limette.write(name, content)
    examples = re.findall(r"^\$ limette (.*)\n((?:[^$`].*\n)*)", text, re.MULTILINE)
    assert examples
    for arguments, output in examples:
        assert limette(arguments) == (output, "")
