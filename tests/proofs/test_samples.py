"""What `why` and `whynot` say of aggregates and episodes."""

from textwrap import dedent

import pytest

from limette import Engine

RULES = """\
1:2 ! m(a, 0). 3 ! m(a, 9). 4 ! m(a, 1). 5 ! m(a, 2). 6 ! m(a, 3). 7 ! m(a, 4). 8 ! m(a, 5).
always (total(S, X) :- m(S, V), aggregate(sum(V), -i:0, m(S, V), X)).
always (high(S) :- aggregate(mean(V), -2:0, m(S, V), M), M > 5).
"""


@pytest.fixture
def engine():
    engine = Engine()
    engine.load_text(RULES)
    return engine


def texts(proof):
    return "".join(f"{line.split('  (')[0]}\n" for line in str(proof).splitlines())


def test_a_proof_shows_the_first_and_last_samples_and_their_number(engine):
    (answer,) = engine.timeline("total(a, X)", during=(8, 8))
    assert answer.proof.premises[1].note == "8 samples"
    assert texts(answer.proof) == dedent("""\
        total(a, 24)
        ├─ m(a, 5)
        └─ aggregate(sum(V), -i:0, m(a, V), 24)
           ├─ m(a, 0)
           ├─ m(a, 9)
           ├─ m(a, V)
           └─ m(a, 5)
        """)


def test_whynot_shows_the_aggregate_behind_a_comparison(engine):
    assert texts(engine.whynot("high(a)", during=(3, 3))) == dedent("""\
        high(a)
        └─ 3.0 > 5
           └─ aggregate(mean(V), -2:0, m(a, V), 3.0)
              ├─ m(a, 0)
              └─ m(a, 9)
        """)


@pytest.mark.parametrize(
    ("goal", "note"),
    [
        ("aggregate(max(V), -2:0, m(a, V), 1)", "3 samples, with the result 9"),
        ("aggregate(stddev(V), m(a, V), _)", "1 sample"),
        ("aggregate(mean(V), m(b, V), _)", "0 samples"),
        ("episode(m(a, _), 2, _)", "the episode lasts from 1 to 8"),
    ],
)
def test_whynot_says_what_was_found_instead(engine, goal, note):
    assert engine.whynot(goal, during=(3, 3)).note == note


def test_an_episode_is_proved_by_its_goal_within_it_and_just_outside(engine):
    (answer,) = engine.timeline("episode(m(a, 0), A, B)", during=(2, 2))
    assert [(p.start, p.end, p.degree) for p in answer.proof.premises] == [(1, 2, 1), (0, 0, 0), (3, 3, 0)]
