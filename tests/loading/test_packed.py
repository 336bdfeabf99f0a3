"""Packed terms and packed modules. The samples are kept as they are: files in these formats must always load."""

import random
import struct
import zlib
from pathlib import Path

import msgpack
import pytest

from limette import DataError, LimetteError
from limette.strings import String

SAMPLES = Path(__file__).parent / "samples"
EXAMPLES = sorted((Path(__file__).parents[2] / "examples").rglob("*.lim"))
TERM = "f(größe, -7, 2.5, 100000000000000000000000, [a, X|X], g(Y, []))"


@pytest.mark.parametrize("writer", ["writep", "writeps", "writelnp", "writelnps"])
def test_terms_come_back_among_text(ask, writer):
    ask(f"tell(f), {writer}({TERM}), write('text. '), {writer}(10), told")
    goal = "see(f), readp(A), read(B), readp(C), readp(D), A = f(_, _, _, _, [_, x|_], g(y, _))"
    assert ask(goal) == f"A = {TERM.replace('X', 'x').replace('Y', 'y')}, B = text, C = 10, D = end_of_file"


def test_cycles_constraints_and_strings_come_back(ask):
    goal = "_C = f(_C), _V <> a, tell(f), writeps([_C, _V, S]), told, see(f), readp([_D, _W, T]), _D == _C, \\+ _W = a"
    assert ask(goal, S=String("text")) == 'S = "text", T = "text"'


def test_equal_subterms_are_written_once(ask):
    ask("findall(L, ( between(1, 100, _), numlist(1, 100, L) ), Ls), tell(p), writep(Ls), tell(s), writeps(Ls), fail")
    assert ask("see(p), readp(_P), see(s), readp(_S), _P == _S") == "yes"
    assert Path("s").stat().st_size * 20 < Path("p").stat().st_size


def test_a_long_list_and_a_deep_term(ask):
    ask.engine.load_text("deep(0, a) :- !. deep(N, f(T)) :- M is N - 1, deep(M, T).")
    goal = "numlist(1, 200000, _L), deep(200000, _D), tell(f), writeps(_L-_D), told, see(f), readp(_T), _T == _L-_D"
    assert ask(f"{goal}, depth(_T, N)") == "N = 200002"


def test_the_screen_takes_no_packed_term(ask):
    assert ask.error("writep(a)") == "writep/1: may not write bytes to the text stream output"


def test_damaged_terms_are_catchable_errors(ask, write):
    whole = (SAMPLES / "term-1.packed").read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 0x21]) + whole[at + 1 :] for at in range(len(whole))]
    for data in [b"text.", *(whole[:size] for size in range(1, len(whole))), *flipped]:
        write("f", data)
        assert ask("seen, see(f), catch(readp(_), error(syntax_error(_), Where), true)") == "Where = readp/1"


def test_a_file_cannot_name_python_objects(ask, write):
    symbols, body = msgpack.packb([b"cos\ngetcwd\n(tR."]), b"\x04"
    write("f", msgpack.packb(["limette-term", 1, symbols, body, zlib.crc32(symbols + body)]))
    assert "does not belong in a file" in ask.error("see(f), readp(X)")


def test_the_sample_term(ask):
    assert ask(f"see(F), readp(_T), _T = {TERM}, vars(_T, [_, _])", F=str(SAMPLES / "term-1.packed")) != "no"
    ask(f"tell(f), writep({TERM}), told")
    assert Path("f").read_bytes() == (SAMPLES / "term-1.packed").read_bytes()


def listed(ask):
    return [line.split("  ", 1)[1] for line in map(str.strip, ask("list").splitlines()[:-1])]


def test_the_sample_module(session):
    text, packed = session(), session()
    text.engine.load(SAMPLES / "module.lim")
    packed.engine.load(SAMPLES / "module-1.limp")
    assert listed(packed) == listed(text)
    assert packed.engine.clock == text.engine.clock is not None
    assert packed.timeline("alarm(S)") == "0.5 | 3:3 ! alarm(jfk).\n4:4 ! alarm(jfk).\n"


@pytest.mark.parametrize("command", ["save", "pack"])
@pytest.mark.parametrize("program", [SAMPLES / "module.lim", *EXAMPLES], ids=lambda path: path.name)
def test_modules_round_trip(session, program, command):
    original, copy = session(), session()
    original.engine.load(program)
    original(f"{command}(copy), save('first.lim')")
    copy.engine.load("copy")
    copy("save('second.lim')")
    assert Path("second.lim").read_text() == Path("first.lim").read_text() != ""
    assert listed(copy) == listed(original)


@pytest.mark.parametrize("command", ["save", "pack"])
def test_tables_and_changes_are_kept(session, write, command):
    write("t.csv", "name,when,value\nNew York,2024-01-01,1.5\nb,2024-01-02,2\nc,2024-01-04,3\n")
    original, copy = session(), session()
    original.engine.load("t.csv")
    original.engine.load_text("?- input(t(name, value), [time(when), tick('1d')]).")
    original(f"retract(2), asserta(always t(X, X)), assertz(import(x)), {command}('copy.gz')")
    copy("load(copy)")
    assert copy.timeline("t(N, V)") == original.timeline("t(N, V)")
    assert len(listed(copy)) == 4
    assert copy.engine.clock == original.engine.clock


@pytest.mark.parametrize("command", ["load", "add", "include", "import"])
def test_every_load_knows_the_packed_form(session, command):
    session()("assertz(p(1)), pack('m.limp')")
    ask = session()
    ask(f"{command}(m)")
    assert ask("p(X)") == "X = 1"


def test_damaged_modules_are_refused_and_change_nothing(ask, write):
    whole = (SAMPLES / "module-1.limp").read_bytes()
    for size in range(1, len(whole), 7):
        with pytest.raises(DataError, match=r"m\.lim: the packed module is cut short"):
            ask.engine.load(write("m.lim", whole[:size]))
    for at in [*range(32), *range(32, len(whole), 5)]:
        with pytest.raises(DataError, match=r"altered|cut short|packed in format"):
            ask.engine.load(write("m.lim", whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :]))
    with pytest.raises(DataError, match="altered"):
        ask.engine.load(write("m.lim", whole + b"\n"))
    assert (ask("list"), ask.engine.clock) == ("yes", None)


def test_a_later_format_is_named(ask, write):
    whole = (SAMPLES / "module-1.limp").read_bytes()
    with pytest.raises(DataError, match="packed in format 2, and this Limette reads format 1"):
        ask.engine.load(write("m", whole[:8] + struct.pack("<I", 2) + whole[12:]))


def test_nonsense_with_a_right_checksum_does_no_harm(session, write):
    whole, chance, refused = (SAMPLES / "module-1.limp").read_bytes(), random.Random(1), 0
    for _ in range(300):
        data = bytearray(whole)
        data[chance.randrange(32, len(data))] = chance.choice([0, 1, 0x7F, 0x91, 0xC0, 0xFF, chance.randrange(256)])
        data[12:16] = struct.pack("<I", zlib.crc32(data[16:]))
        ask = session()
        try:
            ask.engine.load(write("m", bytes(data)))
            ask("list")
        except LimetteError:
            refused += 1
    assert 0 < refused < 300


def test_a_failed_save_leaves_the_old_file(ask, write):
    write("m.lim", "old.")
    ask("assertz(p(1)), assertz(p(S))", S=String("only in packed files"))
    assert "cannot be written as text" in ask.error("save('m.lim')")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("m.lim", "old.")]
    assert ask.error("pack('no/folder')") == "pack/1: no/folder: cannot write the file: no such file or directory"


@pytest.mark.parametrize("command", ["save", "pack"])
def test_declarations_and_rewrite_rules_are_kept(session, command):
    original, copy = session(), session()
    original.engine.load_text("""
        dynamic seen/1, unused/0.
        ?- open(1:3 ! seen(_)), memo(double, 1).
        2 ! seen(a).
        [twice(X) ::= f(X, X)].
        double(twice(1)).
    """)
    original(f"{command}(copy)")
    copy("load(copy)")
    for goal in ("glist, memos, double(X)", "1:3 ? seen(X)"):
        assert copy(goal) == original(goal) != "no"
    answers = copy.engine.query("unused")
    assert (list(answers), bool(answers.incomplete)) == ([], True)
