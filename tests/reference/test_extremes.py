"""Windows and intervals too long to write out instant by instant."""

import pytest

from limette import Engine

G = 10**9
PROGRAM = f"""
0:{4 * G} ! p.
0.5 | {4 * G}:{9 * G} ! p.
0 ! q.
0.25 | {8 * G} ! q.
"""
FAR = 2**63 - 10


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        (f"-{G}:0 ? p", [(0, 5 * G, 1), (5 * G + 1, 10 * G, 0.5)]),
        (f"-{G}:0 ! p", [(G, 4 * G, 1), (4 * G + 1, 9 * G, 0.5)]),
        (f"1:{2 * G} 50% p", [(-G - 1, 3 * G, 1), (3 * G + 1, 8 * G, 0.5)]),
        (f"p since {G}:{5 * G} q", [(G, 4 * G, 1), (4 * G + 1, 5 * G, 0.5), (9 * G, 9 * G, 0.25)]),
        (f"p until {G}:+i q", [(0, 7 * G, 0.25)]),
        (f"-{FAR}:0 ? p", [(0, None, 1)]),
        (f"-{FAR}:{FAR} ! p", []),
        (f"-{FAR}:{FAR} 10% p", []),
    ],
)
def test_cost_and_range_do_not_depend_on_the_length_of_time(goal, expected):
    engine = Engine()
    engine.load_text(PROGRAM)
    assert [(answer.start, answer.end, answer.degree) for answer in engine.timeline(goal)] == expected
