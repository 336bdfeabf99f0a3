"""Long windows over a recursion's own answers, against the same windows over those answers as facts."""

from random import Random

import pytest

from limette import Engine
from reference.checks import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")

LAST = 260
WINDOWS = [
    "(not y(K)) {since} {near}:+i s(K, V)",
    "(not y(K)) {since} {near}:{far} s(K, V)",
    "s(K, _) {since} {near}:+i (x(K, V), V > 2)",
    "(not s(K, 3)) {since} {near}:{far} (s(K, V) ; x(K, V))",
    "{all} ? s(K, V)",
    "{all} ? (x(K, V), s(K, _))",
    "{long} ? (s(K, V), not y(K))",
    "x(K, V), {long} ! (s(K, _) ; not y(K))",
    "x(K, V), {long} 20% s(K, _)",
    "x(K, V), \\+ (x(J, W), s(J, W), s(K, W))",
    *(
        f"x(K, _), aggregate({f}, {{all}}, s(K, W), V)"
        for f in ("sum(W)", "sum(W / 10)", "mean(W)", "min(W)", "max(W)")
    ),
    "aggregate(count, {all}, (s(K, _W), _W > 1), V)",
]


def timeline(text, goal):
    engine = Engine(timeout=20)
    engine.load_text(text)
    found = engine.timeline(goal, during=(-LAST, LAST))
    answers = [(*answer.bindings.values(), answer.start, answer.end, answer.degree) for answer in found]
    assert not found.incomplete, text
    return answers


def fact(name, *row):
    *values, start, end, degree = row
    return f"{degree} | {start}:{end} ! {name}({', '.join(map(str, values))}).\n"


@pytest.mark.parametrize("seed", range(EXAMPLES // 6))
def test_a_window_gives_the_same_within_a_cycle(seed):
    random, direction = Random(seed), -1 if seed // len(WINDOWS) % 2 else 1
    near, far = random.choice([0, 0, 1, 3]), random.choice([35, 60])

    def interval(distance):
        return f"-{distance}:{-near}" if direction > 0 else f"{near}:+{distance}".replace(f"+{far}", str(far))

    since, step = ("since", "prev") if direction > 0 else ("until", "next")
    window = WINDOWS[seed % len(WINDOWS)].format(since=since, near=near, far=far, all=interval("i"), long=interval(far))
    facts = ""
    for name, count in ("x", 40), ("y", 6):
        for start in random.sample(range(-100, 100), count):
            values = [random.randrange(2), random.randint(1, 5)][: 2 if name == "x" else 1]
            facts += fact(name, *values, start, start + random.choice([0, 0, 4]), random.choice([1, 1, 0.5]))
    rule = f"-200:200 ! (w(K, V) :- {window}).\n"
    cycle = f"always (s(K, V) :- x(K, V), ( {step} w(K, _) -> V > 1 ; true )).\n"
    state = "".join(fact("s", *row) for row in timeline(facts + rule + cycle, "s(K, V)"))
    assert timeline(facts + rule + cycle, "w(K, V)") == timeline(facts + rule + state, "w(K, V)"), window
