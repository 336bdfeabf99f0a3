"""A predicate that is passed by name may get its rules after the rule that passes it has been analysed."""

import pytest

from limette import Engine


@pytest.mark.parametrize("step", ["foldl(step, [1], Old, N)", "maplist(step(1), [Old], [N])", "call(step, 1, Old, N)"])
def test_a_memo_table_follows_what_it_depends_on(step):
    engine = Engine()
    engine.load_text(f"0 ! state(1). always (state(N) :- prev state(Old), {step}, N < 4).")
    engine.execute("true")
    engine.load_text("always (step(X, Old, N) :- stride(K), N is Old + X * K). always stride(1).")
    assert [(a["N"], a.start, a.end) for a in engine.timeline("state(N)")] == [(1, 0, 0), (2, 1, 1), (3, 2, 2)]
    engine.load_text("always stride(2).")
    assert [(a["N"], a.start, a.end) for a in engine.timeline("state(N)")] == [(1, 0, 0), (2, 1, 1), (3, 1, 2)]
