"""On random programs, each node of an explanation says what a query of its own would."""

from math import inf

import pytest
from hypothesis import given

from limette import Var
from limette.terms import variables
from reference.checks import examples, loaded
from reference.recursion import recursive_problems
from reference.strategies import problems

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")


def span(node):
    return -inf if node.start is None else node.start, inf if node.end is None else node.end


def check(engine, node, is_proof):
    assert not (node.note or "").startswith("not "), node
    if node.kind != "omitted" and not variables(node.goal) and (is_proof or node.kind == "formula"):
        steps = list(engine.timeline(node.text, during=(node.start, node.end)))
        if is_proof and node.degree:
            assert all(step.degree >= node.degree - 1e-9 for step in steps), node
            starts, ends = zip(*map(span, steps), strict=True)
            assert (starts[0], ends[-1]) == span(node) and starts[1:] == tuple(end + 1 for end in ends[:-1]), node
        elif not is_proof and not node.degree and not node.note:
            assert not steps, node
    if is_proof and node.degree and node.kind == "rule":
        assert all(premise.degree >= node.degree - 1e-9 for premise in node.premises), node
    for premise in node.premises:
        check(engine, premise, is_proof and node.degree > 0 and not node.text.startswith(("not", "\\+")))


def check_founded(node, above=()):
    """No rule is used for the same claim twice on a branch, and an induction has its hypothesis further up."""
    claim = node.text, span(node), node.degree
    if node.kind == "induction":
        assert node.text in [text for text, _, _ in above], node
    if node.kind == "rule":
        assert claim not in above, node
    for premise in () if node.text.startswith(("not", "\\+")) else node.premises:
        check_founded(premise, (*above, claim) if node.kind == "rule" else above)


@examples(0.15)
@given(problems() | recursive_problems())
def test_proofs_and_shortfalls_agree_with_the_engine(problem):
    model, *_, goals = problem
    engine = loaded(model)
    for goal in map(str, goals):
        for answer in [*list(engine.timeline(goal))[:3], *list(engine.query(goal))[:3]]:
            assert span(answer.proof) == span(answer)
            assert answer.proof.degree == pytest.approx(answer.degree) or Var in map(type, answer.bindings.values())
            check(engine, answer.proof, is_proof=True)
            check_founded(answer.proof)
        check(engine, engine.whynot(goal, during=(-2, 6)), is_proof=False)
