"""Sizes and shapes that a small corpus program never reaches."""

import random
import zlib

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limette import DataError, Engine, LimetteError, ProgramError
from limette.kernel.memory.bridge import Bridge
from limette.kernel.memory.heap import Heap, Symbols
from limette.kernel.vm.packing import pack, unpack
from limette.program.units import LocalCodec
from limette.search.search import Search
from limette.syntax import read_term, show

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

DEEP = """
nest(0, T, T) :- !.
nest(N, T, R) :- M is N - 1, nest(M, f(T, x), R).
sum(0, E, E) :- !.
sum(N, E, R) :- M is N - 1, sum(M, E + 1, R).
doubled(0, leaf) :- !.
doubled(N, t(T, T)) :- M is N - 1, doubled(M, T).
loop(0) :- !.
loop(N) :- T = f(N, [N]), T = f(K, _), not K < 0, M is K - 1, catch(true, _, _), loop(M).
"""


@pytest.fixture
def engine():
    engine = Engine()
    engine.load_text(DEEP)
    return engine


@pytest.mark.parametrize(
    "goal",
    [
        "nest(1000000, a, _A), nest(1000000, _Z, _B), _A = _B, _A == _B, perm(_A, _C), compare(=, _A, _C)",
        "numlist(1, 1000000, _L), findall(_L, true, [_M]), _L = _M, reverse(_M, _R), msort(_R, _L)",
        "sum(1000000, 0, _E), 1000000 is _E",
        "doubled(100, _T), perm(_T, _U), _T = _U, _T == _U, ground(_T)",
        "_X = f(_X, _Y), findall(_X, true, [_C]), _C = f(f(_, _), _), catch(throw(_X), f(_, _), true)",
    ],
)
def test_deep_long_shared_and_cyclic_terms(engine, goal):
    assert len(list(engine.query(goal))) == 1


def test_a_deterministic_loop_runs_in_constant_space(engine, monkeypatch):
    usage, advance = [], Search.advance
    monkeypatch.setattr(Search, "advance", lambda search: (usage.append(search.machine.usage), advance(search)))
    assert len(list(engine.query("loop(500000)"))) == 1 and len(usage) > 20
    assert all(cells < 300_000 and trail < 100_000 and choices < 10 for cells, trail, choices in usage)


def test_rows_in_any_order_are_found_by_argument_and_time_in_their_own_order(engine):
    choose = random.Random(5)
    rows = [(choose.randrange(4), n, t := choose.randrange(200), t + choose.choice([0, 3, 90])) for n in range(400)]
    engine.load_text("".join(f"{start}:{end} ! r({key}, {n}).\n" for key, n, start, end in rows))
    for instant in range(0, 300, 7):
        for key in 2, "_":
            expected = [n for k, n, start, end in rows if start <= instant <= end and key in (k, "_")]
            (answer,) = engine.query(f"{instant} ! findall(_N, r({key}, _N), L)")
            assert answer["L"] == expected


def test_cuts_at_instants_in_any_order(engine):
    instants = random.Random(6).sample(range(3000), 2000)
    engine.load_text("".join(f"{t} ! taken.\n" for t in instants) + "always (free :- taken, !, fail).\n0:2999 ! free.")
    free = [t for answer in engine.timeline("free") for t in range(answer.start, answer.end + 1)]
    assert free == sorted(set(range(3000)) - set(instants))


def test_long_bodies_and_disjunctions_compile(engine):
    engine.load_text(
        f"chain(X0, X2000) :- {', '.join(f'succ(X{n}, X{n + 1})' for n in range(2000))}.\n"
        f"pick(X) :- {' ; '.join(f'X = {n}' for n in range(500))}.\n"
    )
    assert [answer["Y"] for answer in engine.query("chain(0, Y)")] == [2000]
    assert [answer["X"] for answer in engine.query("pick(X)")] == list(range(500))


def test_a_rule_that_is_too_deep_is_refused(engine):
    with pytest.raises(ProgramError, match="nested too deeply"):
        engine.load_text(f"p :- {'prev ' * 5000} q.")


ARGUMENTS = [
    "a",
    "b1_",
    "'A b'",
    "'it''s'",
    "nan",
    "mt",
    "next",
    "always",
    "X",
    "[]",
    "é",
    "0",
    "7",
    "-3",
    "- 3",
    "007",
]
ARGUMENTS += ["1.5", "2.5e-3", "1e5", "0x1F", "0'a", "123456789012345678", "1" * 19]
JUNK = [",", ")", " ! ", " | ", ":", "-i", " ", ".", ". ", " % note\n", "50%", ":-1"]
FACTS = st.tuples(
    st.sampled_from(["", "", "0.5 | ", "1.0|", "0.0 | "]),
    st.sampled_from(["", "always ", "3 ! ", "-5:-1 ! ", "-i:2!", "0:+i ! ", "2:1 ! ", "4:-1 ! "]),
    st.sampled_from(["p", "q", "'R s'", "past", "future", "open", "not", "dynamic", "since", "exists"]),
    st.lists(st.sampled_from(ARGUMENTS), max_size=3).map(lambda args: f"({', '.join(args)})" if args else ""),
    st.sampled_from([".\n", ". ", ". % note\n", " .\n"]),
).map("".join)


def stored_rows(text):
    engine = Engine()
    try:
        engine.load_text(text)
    except LimetteError as error:
        return error.message
    program = engine._program
    parts = ((p.name, part) for p in program.current.predicates.values() for part in p.parts)
    relations = ((name, part.relation) for name, part in parts if hasattr(part, "relation"))
    return [(name, repr(rows.row(program.store.constants, n))) for name, rows in relations for n in range(rows.rows)]


@pytest.mark.filterwarnings("ignore::limette.LimetteWarning")
@seeded
@given(st.lists(FACTS | FACTS | st.sampled_from(JUNK), min_size=1, max_size=3).map("".join))
def test_the_compiled_fact_reader_agrees_with_the_grammar(text):
    class Idle:
        def __init__(self, *arguments):
            pass

        def read(self, offset):
            return offset

    fast = stored_rows(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("limette.loading.loader.FactReader", Idle)
        assert fast == stored_rows(text)


SAMPLE = read_term("f(X, [1, -2.5, é, X|T], g(123456789012345678901234567890, []), Y)").term


def unpacked(packed):
    bridge = Bridge(Heap(Symbols(["[|]", "$", "::", 0, "other", "f"])))
    return show(bridge.read(unpack(bridge, packed, LocalCodec())))


def test_a_term_survives_packing_into_another_store():
    packed = pack(Bridge(Heap(Symbols())), SAMPLE, LocalCodec())
    assert unpacked(packed) == "f(_G1, [1, -2.5, é, _G1|_G2], g(123456789012345678901234567890, []), _G3)"


@seeded
@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 255)), min_size=1, max_size=4), st.integers(1, 80))
def test_a_damaged_body_with_a_valid_checksum_is_refused_or_is_a_term(changes, length):
    magic, version, symbols, body, _ = msgpack.unpackb(pack(Bridge(Heap(Symbols())), SAMPLE, LocalCodec()))
    body = bytearray(body[:length])
    for position, byte in changes:
        body[position % len(body)] = byte
    try:
        text = unpacked(msgpack.packb([magic, version, symbols, bytes(body), zlib.crc32(body, zlib.crc32(symbols))]))
    except DataError as error:
        assert error.message == "the packed term is damaged"
    else:
        assert show(read_term(text).term) == text
