from io import StringIO

from hypothesis import given, settings
from hypothesis import strategies as st

from limette import Engine
from limette.results.formats import lines

facts = st.lists(
    st.tuples(st.sampled_from([0.25, 0.5, 1.0]), st.integers(0, 12), st.integers(0, 5), st.sampled_from("ab")),
    min_size=1,
    max_size=12,
)


@given(facts)
@settings(derandomize=True, max_examples=60, deadline=None)
def test_factoring_keeps_timelines_and_leaves_no_fact_to_spare(facts):
    def timeline():
        return "".join(lines(engine.timeline("p(X)"), "text"))

    engine = Engine(output=(output := StringIO()))
    engine.load_text("".join(f"{d} | {start}:{start + length} ! p({x}).\n" for d, start, length, x in facts))
    before = timeline()
    list(engine.query("factor, list"))
    numbers = [int(line.split()[0]) for line in output.getvalue().splitlines()]
    assert timeline() == before
    assert len(numbers) <= min(len(facts), before.count("\n"))
    list(engine.query("retract(N)", N=numbers[-1]))
    assert timeline() != before
