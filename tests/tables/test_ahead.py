"""What has been read ahead is used only where it is what would have been read anyway."""

import threading
import warnings

import pytest

from limette import DataError, Engine
from limette.tables import delimited
from limette.tables.ahead import reading_ahead

ROWS = "time,name,value\n" + "".join(f"{at},s{at % 3},{at % 7}\n" for at in range(60))


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 64)
    (tmp_path / "t.csv").write_text(ROWS)
    return tmp_path / "t.csv"


def outcome(path, options="", goal="t(Name, Value)"):
    with warnings.catch_warnings(record=True, action="always") as said:
        engine = Engine()
        engine.add_facts("t", path)
        engine.load_text(f"?- input(t, [{options}]).")
        try:
            found = [(answer.bindings, answer.start) for answer in engine.timeline(goal)]
        except DataError as error:
            found = str(error)
    return repr(found), [str(each.message) for each in said]


def wait():
    for reading in delimited.DelimitedSheet.ahead.values():
        reading.join()


def test_the_file_is_read_once(path, monkeypatch):
    expected = outcome(path)
    with reading_ahead([str(path)]):
        wait()
        monkeypatch.delattr(delimited, "blocks")
        assert outcome(path) == expected


@pytest.mark.parametrize("is_done", [False, True])
@pytest.mark.parametrize(
    ("more", "options", "goal"),
    [
        ("", "na([s1])", "t(Name, Value)"),
        ("", "text(value)", "t(Name, Value)"),
        ("", "time(value)", "t(Time, Name)"),
        ("", "header(none)", "t(A, B, C)"),
        ("", "", "t(value: Value)"),
        ("60,s0,007\n", "", "t(Name, Value)"),
        ("\n60,s0,\n", "", "t(Name, Value)"),
        ("60,s0,1,2\n", "", "t(Name, Value)"),
    ],
)
def test_it_changes_no_answer_warning_or_error(path, is_done, more, options, goal):
    path.write_text(ROWS + more)
    expected = outcome(path, options, goal)
    with reading_ahead([str(path)]):
        if is_done:
            wait()
        assert outcome(path, options, goal) == expected


def test_a_file_that_has_changed_is_read_again(path):
    with reading_ahead([str(path)]):
        wait()
        path.write_text(f"{ROWS}60,late,1\n")
        assert "late" in outcome(path)[0]


def test_no_thread_is_left_by_a_job_that_ends_early(path):
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt), reading_ahead([str(path), str(path.with_name("absent.csv"))]):
        raise KeyboardInterrupt
    assert set(threading.enumerate()) <= before
