import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from limette_shell.interactive.editor import Names
from limette_shell.interactive.session import Session


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("grandp", ["grandparent"]),
        ("X = 1, betw", ["X = 1, between"]),
        ("whyn", ["whynot"]),
        ("alwa", ["always"]),
        ("readi", ["readings"]),
        ("_S", ["_Station"]),
        ("set(defc", ["set(defcheck"]),
        ("set(queue, ", ["set(queue, breadth", "set(queue, depth", "set(queue, random"]),
        ("enter(us", ["enter(user"]),
        ("load(ru", ["load('rules/"]),
        ("load('rules/", ["load('rules/it\\'s.lim'"]),
        ("load('nowhere/", []),
    ],
)
def test_completion(typed, completed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules" / "it's.lim").touch()
    session = Session(lambda: False, print)
    session.load_text("grandparent(a, b). ?- input(readings(x)).")
    session.variables["_Station"] = "jfk"
    completions = Names(session).get_completions(Document(typed), CompleteEvent())
    assert [typed[: len(typed) + found.start_position] + found.text for found in completions] == completed
