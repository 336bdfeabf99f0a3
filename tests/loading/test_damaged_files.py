"""Damaged and forged files are refused, or mean something harmless. The damage is seeded."""

import random
import re
import zlib
from io import StringIO
from itertools import islice

import msgpack
import pyarrow
import pyarrow.parquet
import pytest

from limette import Engine, GoalError, LimetteError
from limette.results.formats import lines
from transcripts import read_corpus

pytestmark = pytest.mark.filterwarnings("ignore::limette.LimetteWarning")

JUNK = [*"()[]{},.|!\\'\"`%#&:;-_ \n\0²", "", "9" * 5000, "9223372036854775807", "1e999", "0x", "0'", "/*", ":-", "X"]


def damaged(text, choose):
    tokens = re.findall(r"\w+|\W", text)
    tokens[choose.randrange(len(tokens))] = choose.choice(JUNK)
    return "".join(tokens)


@pytest.mark.parametrize("dialect", ["limette", "prolog", "fasill", "logpro", "lilfes", "listprolog"])
def test_a_damaged_program_gets_only_our_own_errors(dialect):
    choose, refused = random.Random(1), 0
    texts = [each.text.partition("?> ")[0] for each in read_corpus() if each.dialect == dialect]
    for text in choose.choices([text for text in texts if text.strip()], k=40):
        try:
            Engine(safe=True, timeout=0.1, output=StringIO()).load_text(damaged(text, choose), dialect=dialect)
        except LimetteError:
            refused += 1
    assert refused > 5


@pytest.mark.parametrize("value", [0, 0x90])
def test_a_damaged_parquet_file_gets_only_our_own_errors(tmp_path, value):
    path, refused = tmp_path / "p.parquet", 0
    pyarrow.parquet.write_table(pyarrow.table({"s": ["a", "b"], "v": [1.5, None]}), path, store_schema=False)
    whole = path.read_bytes()
    for position in range(len(whole)):
        path.write_bytes(whole[:position] + bytes([value]) + whole[position + 1 :])
        engine = Engine()
        try:
            engine.load(path)
            list(islice(lines(engine.query("p(S, V)"), "jsonl"), 5))
        except LimetteError:
            refused += 1
    assert refused > 50


def test_a_huge_integer_is_no_degree_and_stays_in_the_formula():
    engine = Engine()
    engine.load_text("p.", dialect="fasill")
    goal = f"0.5 & 1{'0' * 5000}"
    assert goal[6:] in "".join(lines(engine.query(goal), "text"))


@pytest.mark.parametrize(
    "nodes",
    [
        pytest.param("01 0701 14", id="system(Command)"),
        pytest.param("01 2701 06 3703 10 0702 14 20 05 05", id="$recheck([delay(_, system(Command, _), [])])"),
    ],
)
def test_a_packed_term_cannot_run_a_goal(tmp_path, nodes):
    """The term is a variable with this attribute."""
    symbols, body = msgpack.packb(["system", f"touch {tmp_path / 'made'}", "$recheck", "delay"]), bytes.fromhex(nodes)
    path = tmp_path / "forged.packed"
    path.write_bytes(msgpack.packb(["limette-term", 1, symbols, body, zlib.crc32(body, zlib.crc32(symbols))]))
    with pytest.raises(GoalError, match="does not belong in a file"):
        Engine().execute("see(File), readp(X), X = 0", File=str(path))
    assert not (tmp_path / "made").exists()
