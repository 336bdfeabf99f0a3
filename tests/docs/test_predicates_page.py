import runpy
from pathlib import Path

from limette.builtins import SYSTEM

DOCS = Path(__file__).parents[2] / "docs"


def test_each_builtin_has_help():
    assert [builtin.signature for builtin in SYSTEM if not builtin.is_private and not builtin.help] == []


def test_the_reference_page_is_current():
    page = runpy.run_path(str(DOCS / "make_predicates.py"))["page"]()
    assert (DOCS / "predicates.md").read_text(encoding="utf-8") == page, "run python docs/make_predicates.py"
