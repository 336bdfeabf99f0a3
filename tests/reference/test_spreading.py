"""Monotone recursion that looks both ways without a bound on time, against iteration on sets of instants as bits."""

from functools import reduce
from operator import and_, or_
from random import Random

import pytest

from limette import Engine
from reference.checks import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")

STATES, INPUTS, ENTITIES = "pqr", "ab", (0, 1)
EDGE = 3000
"""The iteration stops so far from instant 0, and is trusted up to half of that."""
EVERYWHERE = (1 << 2 * EDGE + 1) - 1
FAR = 720720 * 10**9
"""A multiple of any period that such short windows give."""


def bits(first, last):
    return (1 << last - first + 1) - 1 << first + EDGE


def moved(instants, offset):
    return (instants >> offset if offset > 0 else instants << -offset) & EVERYWHERE


def random_goal(random, names):
    """Its text, and its instants as a function of the model and the entity."""
    name, is_other, first = random.choice(names), random.random() < 0.2, random.randint(-4, 3)
    last, kind = first + random.choice([0, 0, 1, 3]), random.choice(["?", "?", "?", "!", "since", "until"])
    atom, near = f"{name}({'Y' if is_other else 'X'})", abs(first)

    def instants(model, x):
        own = model[name, x ^ is_other]
        if kind in "?!":
            return reduce(or_ if kind == "?" else and_, (moved(own, offset) for offset in range(first, last + 1)))
        found = 0
        for distance in range(near + 3):
            found |= own if distance >= near else 0
            own = moved(own, -1 if kind == "since" else 1) & model["a", x]
        return found

    return f"({first}:{last} {kind} {atom})" if kind in "?!" else f"(a(X) {kind} {near}:{near + 2} {atom})", instants


def random_program(random):
    """Its text and its least model."""
    model, text = {(name, x): 0 for name in STATES + INPUTS for x in ENTITIES}, ["always o(0, 1). always o(1, 0)."]
    for name, x in model:
        for _ in range(random.choice([1, 3] if name in INPUTS else [0, 0, 1, 2])):
            first = random.randint(-200, 100)
            last = first + random.choice([30, 100, 200] if name in INPUTS else [0, 0, 2])
            model[name, x] |= bits(first, last)
            text.append(f"{first}:{last} ! {name}({x}).")
    rules = []
    for at, head in enumerate(STATES):
        names = STATES[: at + 1] if random.random() < 0.6 else STATES
        for _ in range(random.choice([1, 2, 3])):
            goals = [random_goal(random, names), *(random_goal(random, kinds) for kinds in (names, INPUTS))]
            goals = goals[:1] + [goal for goal in goals[1:] if random.random() < 0.35]
            random.shuffle(goals)
            rules.append((head, [instants for _, instants in goals]))
            text.append(f"always ({head}(X) :- o(X, Y), {', '.join(goal for goal, _ in goals)}).")
    before = None
    while before != model:
        before = dict(model)
        for head, goals in rules:
            for x in ENTITIES:
                model[head, x] |= reduce(and_, (instants(model, x) for instants in goals))
    return "\n".join(text), model


@pytest.mark.parametrize("seed", range(EXAMPLES // 8))
def test_near_and_far_instants_agree_with_the_reference(seed):
    random = Random(seed)
    (text, model), engine = random_program(random), Engine(timeout=20)
    engine.load_text(text)
    for first, last, distance in random.sample([(-400, 400, 0), (1400, 1500, FAR), (-1500, -1400, -FAR)], 3):
        name, asked = random.choice(STATES), random.choice(["X", "X", "0"])
        timeline = engine.timeline(f"{name}({asked})", during=(first + distance, last + distance))
        found = dict.fromkeys(ENTITIES if asked == "X" else [0], 0)
        for answer in timeline:
            found[answer.bindings.get("X", 0)] |= bits(answer.start - distance, answer.end - distance)
        assert found == {x: model[name, x] & bits(first, last) for x in found}, (text, name, first)
        assert not timeline.incomplete, text
