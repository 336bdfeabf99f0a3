"""LiLFeS and the world around it: saved arrays, and other programs."""

import gzip
import shutil
from pathlib import Path

import pytest

from limette import Engine, LimetteError
from limette.strings import String

SAMPLE = Path(__file__).parent / "samples" / "lilfes-array-1.jsonl"
TYPES = r"""
box <- [bot] + [IN\, OUT\].  red <- [bot].  t <- [pred].  pair <- [pred].
:- declare_array(t(key_string, array_value)).
"""
FILL = r"""set_array(t("één", _S & IN\(_R & red) & OUT\[_R, 2.5, "x"|_])), set_array(t("", pair(_C & IN\_C, -7)))"""
ENTRIES = r"""[t("één", (box & IN\($1 & red) & OUT\[$1, 2.5, "x"|list])), t("", pair(($2 & box & IN\$2), -7))]"""
ORIGINAL = """SYSTEM BEGIN;BIT 32;BSP 0;CORESIZE 14;SCH KEY_STRING;SCH VALUE_FS;SCH ENTRY;SYSTEM END;INT 0;PTR 3;PTR 3;\
INT 1;PTR 0;PTR 0;PTR 8;PTR 11;STG 4;CHR 107 101 121;CHR 115 0 0;STR 2 user:box;VAR 'user':red;PTR 12;""".replace(
    ";", "\n"
)


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ask(goal, text=TYPES, **options):
    engine = Engine(**options)
    engine.load_text(text, dialect="lilfes")
    return [answer.bindings for answer in engine.query(goal)]


def entries_of(file, text=TYPES):
    (answer,) = ask(f'load_array("{file}", t), db_findall(t, _All), printtostr(_All, Text)', text)
    return answer["Text"].text.replace("user:", "").replace("2.50000", "2.5")


def test_the_kept_sample_opens():
    assert entries_of(shutil.copy(SAMPLE, "kept")) == ENTRIES


def test_what_is_saved_replaces_the_entries_when_it_is_loaded():
    assert ask(f'{FILL}, save_array("saved", t)')
    assert entries_of("saved", TYPES + ':- set_array(t("old", 1)).') == ENTRIES


def test_the_original_s_files_open():
    Path("theirs").write_bytes(gzip.compress(ORIGINAL.encode()))
    assert entries_of("theirs") == r'[t("keys", (box & IN\($1 & red) & OUT\$1))]'


def test_a_missing_file_fails():
    assert not ask('load_array("missing", t)')


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SAMPLE, '"version":1', '"version":2', "bad:1: this array has version 2"),
        (SAMPLE, '"entries":2', '"entries":3', "should have 3 entries"),
        (SAMPLE, "key_string", "key_fs", "the file has the columns key_fs"),
        (SAMPLE, "red", "blue", "bad:2: the file needs the type blue of the module user"),
        (SAMPLE, "OUT", "UP", "the feature UP"),
        (SAMPLE, "-7", "null", "bad:3: this is not a saved array"),
        (ORIGINAL, "PTR 12", "PTR 13", "it is damaged"),
        (ORIGINAL, "PTR 0\nPTR 8", "PTR 3\nPTR 8", "it is damaged"),
        (ORIGINAL, "STR 2", "STR 3", "bad:20: box has 3 features in the file"),
        (ORIGINAL, "STG 4", "INT 4", "does not fit the columns"),
    ],
    ids=lambda value: value if len(str(value)) < 20 else "",
)
def test_a_file_that_does_not_fit_is_an_error(text, old, new, message):
    Path("bad").write_text((text if isinstance(text, str) else text.read_text()).replace(old, new))
    with pytest.raises(LimetteError, match=message):
        ask('load_array("bad", t)')


def test_other_programs_are_read_written_and_talked_with():
    reading = 'open_process_stream("echo", ["a;  b"], "r", _S), readln_string(_S, L), eof_stream(_S), close(_S)'
    assert ask(reading) == [{"L": String("a;  b")}]
    assert ask('open_process_stream("sh", ["-c", "cat > made"], "w", _S), write_string(_S, "x"), close(_S)')
    assert Path("made").read_text() == "x"
    talk = 'open_pty_stream("head", ["-n1"], _S), writeln_string(_S, "hi"), readln_string(_S, L)'
    assert ask(f"{talk}, eof_stream(_S), close(_S)") == [{"L": String("hi")}]
    assert not ask('open_process_stream("./missing", [], "r", _)')


def test_a_directory_s_name_stays_one_word():
    assert ask("""mkdir("it's; a"), test_and_mkdir("it's; a")""", ':- ensure_loaded("lillib/system").')
    assert [path.name for path in Path().iterdir()] == ["it's; a"]


@pytest.mark.parametrize(
    "goal",
    [
        'save_array("made", t)',
        'db_load("made", t)',
        'open_process_stream("touch", ["made"], "r", _)',
        'open_pty_stream("touch", ["made"], _)',
    ],
)
def test_a_safe_engine_refuses_them(goal):
    with pytest.raises(LimetteError, match="unsafe predicate"):
        ask(goal, safe=True)
    assert not Path("made").exists()
