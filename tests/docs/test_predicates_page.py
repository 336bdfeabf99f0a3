import subprocess
import sys
from pathlib import Path

from limette.builtins import SYSTEM

DOCS = Path(__file__).parents[2] / "docs"


def test_each_builtin_has_help():
    assert [builtin.signature for builtin in SYSTEM if not builtin.is_private and not builtin.help] == []


def test_the_reference_page_is_current():
    """In a process of its own, as the script runs: what the tests have imported must not add to the page."""
    code = "import sys, make_predicates; sys.stdout.buffer.write(make_predicates.page().encode())"
    page = subprocess.check_output([sys.executable, "-B", "-c", code], cwd=DOCS, encoding="utf-8")
    assert (DOCS / "predicates.md").read_text(encoding="utf-8") == page, "run python docs/make_predicates.py"
