"""Runaway programs meet their limits, and terms of any shape get an answer or a clear error."""

import os
import pickle
import subprocess
import sys
from io import StringIO

import pytest

from limette import Engine, LimetteError
from limette.search.limits import group_limits
from limette.terms import Struct, Var, variables

PROGRAM = """
doubled(0, 1) :- !.
doubled(N, T + T) :- M is N - 1, doubled(M, T).
deeper(N) :- M is N + 1, deeper(M), deeper(M).
longer(A) :- atom_concat(A, A, B), longer(B).
long_sum(_) :- doubled(70, T), _ is T, true.
long_division(_) :- X is 2 ** (2 ** 22) // 3 ** (2 ** 20), long_division(X).
copies(_) :- Big is 1 << 60000000, length(L, 1000), maplist(=(Big), L), copy_term(L, C), copies(C).
"""


def engine_with(dialect="limette", **limits):
    engine = Engine(output=StringIO(), **limits)
    engine.load_text(PROGRAM, dialect=dialect)
    return engine


@pytest.mark.parametrize("dialect", ["limette", "prolog"])
@pytest.mark.parametrize(
    ("limits", "goal", "reason"),
    [
        ({"max_memory": 20 << 20}, "deeper(0)", "the memory limit of 20 MB in deeper/1"),
        ({"max_memory": 20 << 20}, "longer(a)", "the memory limit of 20 MB in longer/1"),
        ({"max_memory": 20 << 20}, "copies(_)", "the memory limit of 20 MB in copies/1"),
        ({"timeout": 0.1}, "long_sum(_)", "the time limit of 0.1 s in long_sum/1"),
        ({"timeout": 0.1}, "long_division(_)", "the time limit of 0.1 s in long_division/1"),
    ],
)
def test_a_runaway_keeps_the_answers_so_far_and_is_named(dialect, limits, goal, reason):
    engine = engine_with(dialect, **limits)
    answers = engine.query(f"X = first ; catch({goal}, _, true)")
    assert [answer["X"] for answer in answers] == ["first"]
    assert answers.incomplete == f"the search met {reason}"
    assert next(engine.query("doubled(1, T), X is T"))["X"] == 2


@pytest.mark.parametrize(
    ("dialect", "goal", "message"),
    [
        ("limette", "doubled(70, T), write(T)", "a term is too large"),
        ("limette", "doubled(70, T), throw(T)", "a term is too large"),
        ("limette", "X = (p/1, X), dynamic(X)", "a term is cyclic"),
        ("limette", "X = (true, X), mlookup(X)", "a term is cyclic"),
        ("limette", "N is 10 ^ 5000, memo(p, N)", "max arity"),
        ("limette", "N is 10 ^ 5000, spy(p, N)", "max arity"),
        ("prolog", "doubled(70, T), write(T)", "a term is too large"),
        ("prolog", "X = (p/1, X), dynamic(X)", "cyclic"),
    ],
)
def test_a_term_without_end_is_refused(dialect, goal, message):
    with pytest.raises(LimetteError, match=message):
        list(engine_with(dialect).query(goal))


def test_a_packed_term_has_a_largest_size(tmp_path, monkeypatch):
    monkeypatch.setattr("limette.kernel.vm.packing.MAX_BYTES", 1000)
    with pytest.raises(LimetteError, match="over 1,000 bytes"):
        Engine().execute("tell(File), numlist(1, 1000, L), writep(L)", File=str(tmp_path / "packed"))


def deep(leaf):
    for _ in range(5000):
        leaf = Struct("f", ([leaf],))
    return leaf


def shared(leaf):
    for _ in range(70):
        leaf = Struct("f", (leaf, leaf))
    return leaf


def cyclic(leaf):
    term = Struct("f", ())
    term.args = (term, [term], leaf)
    return term


@pytest.mark.parametrize("shape", [deep, shared, cyclic])
def test_structs_of_any_shape_are_python_values(shape):
    term = shape("a")
    assert term == shape("a") and hash(term) == hash(shape("a")) and term != shape("b")
    assert pickle.loads(pickle.dumps(term)) == term
    variable, copy = pickle.loads(pickle.dumps((leaf := Var(), shape(leaf))))
    assert variables(copy) == [variable]


def test_a_cyclic_struct_has_a_repr():
    assert repr(cyclic("a")) == "<Struct f(..., [...], a)>"


def test_the_limits_of_control_groups_are_found(tmp_path):
    files = {"job/memory.max": "2048\n", "job/step/memory.max": "max\n", "memory/memory.limit_in_bytes": "4096\n"}
    for name, text in {**files, "groups": "5:cpu:/\n4:memory:/hidden\n0::/job/step\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert sorted(group_limits(tmp_path / "groups", tmp_path)) == [2048, 4096]


@pytest.mark.parametrize("closed", ["<&-", ">&-", "2>&-"])
def test_a_closed_standard_stream_is_an_empty_one(tmp_path, closed):
    (tmp_path / "p.lim").write_text("p.")
    script = f'"$0" -m limette_shell run p.lim --query p -o answers.txt {closed}'
    done = subprocess.run(["sh", "-c", script, sys.executable], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr, (tmp_path / "answers.txt").read_text()) == (0, b"", "yes\n")


@pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="the address sanitizer needs terabytes of address space")
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_alternatives_do_not_overrun_a_small_address_space(tmp_path):
    (tmp_path / "p.pl").write_text(f"p :- {'(true ; true), ' * 8} p.")
    script = 'ulimit -v 1000000; "$0" -m limette_shell run p.pl --query p'
    done = subprocess.run(["sh", "-c", script, sys.executable], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 3 and done.stderr.endswith(" in p/0\n")
