"""Random programs give the same answers on simulated workers as in one process."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limette import Engine
from reference.checks import examples
from reference.recursion import recursive_problems
from reference.strategies import problems
from simulation import simulate

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")


def check_sharing(text, goal, queue, seed, inputs=()):
    def answers(ask, workers):
        engine = Engine(workers)
        engine.set("queue", queue)
        engine.set("distribute", "always" if workers > 1 and seed % 4 else "auto")
        engine.load_text(text)
        for name, rows in inputs:
            engine.add_facts(name, rows)
        return repr(list(ask(engine, goal))), engine.statistics.inferences

    for ask in Engine.timeline, Engine.query:
        expected, inferences = answers(ask, 1)
        with pytest.MonkeyPatch.context() as monkeypatch:
            simulate(monkeypatch, seed, slice_size=2 + seed + inferences // 200, losses=0.002 * (seed % 2))
            assert answers(ask, 2)[0] == expected


@examples(0.05)
@given(problems() | recursive_problems(), st.sampled_from(["depth", "breadth"]), st.integers(0, 11))
def test_workers_change_no_answer(problem, queue, seed):
    for goal in problem[-1]:
        check_sharing(problem[0].text, str(goal), queue, seed)


def test_a_stepped_table_is_read_where_it_was_made():
    text = """
        -3:2 ! p(b). -i:2 ! p(a). 1:4 ! q(a). 3:4 ! e(a, b). 2:8 ! r.
        -5:9 ! (u(X) :- p(X)).
        -5:9 ! (u(b) :- p(_) since 1:2 u(b)).
        -5:9 ! (u(a) :- r, ( e(_, b) ; q(_) )).
    """
    for seed in range(12):
        check_sharing(text, "u(X)", "depth", seed)
