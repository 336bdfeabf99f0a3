"""Constants that a table spells a little otherwise."""

import warnings

import pytest

from limette import Engine

RULES = """
always (busy(S) :- flight(S, _, _)).
always (very_busy(S) :- -1:0 ? busy(S)).
always (home :- flight(jfk, _, _)).
always known(ewr).
always (listed(S) :- known(S) ; busy(S)).
"""


def warnings_of(*goals):
    engine = Engine()
    engine.load_text(RULES)
    engine.add_facts("flight", [{"time": 1, "origin": "EWR", "gate": "12", "number": 7}])
    engine.add_facts("flight", [{"time": 2, "origin": "JFK", "gate": "A3", "number": 8}])
    engine.load_text("?- input(flight(origin, gate, number), [text(gate)]).")
    with warnings.catch_warnings(record=True, action="always") as caught:
        for goal in goals:
            engine.timeline(goal)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("goal", "mended"),
    [
        ("flight(ewr, _, _)", "flight('EWR', _, _)."),
        ('flight("EWR", _, _)', "flight('EWR', _, _)."),
        ("-12:0 ? flight(_, 12, _)", "-12:0 ? flight(_, '12', _)."),
        ("flight(_, _, '7')", "flight(_, _, 7)."),
        ("flight(_, _, 8.0)", "flight(_, _, 8)."),
        ("flight(origin: ewr)", "flight(origin:'EWR')."),
        ("not very_busy(ewr)", "not very_busy('EWR')."),
        ("busy(S), S == ewr", "busy(S), S == 'EWR'."),
        ("member(S, ['JFK', ewr]), busy(S)", "member(S, ['JFK', 'EWR']), busy(S)."),
        ("findall(G, flight(ewr, G, _), L)", "findall(G, flight('EWR', G, _), L)."),
    ],
)
def test_the_warning_shows_the_mended_query(goal, mended):
    (warning,) = warnings_of(goal)
    assert "flight has no" in warning and warning.endswith(f"did you mean\n    {mended}")


def test_a_rule_is_warned_of_once():
    assert warnings_of("home", "-1:0 ? home") == [
        "<text>:4:17: flight has no jfk in that column, but it has 'JFK'; did you mean\n"
        "    always (home :- flight('JFK', _, _))."
    ]


@pytest.mark.parametrize("goal", ["busy('EWR')", "busy(lga)", "listed(ewr)", "flight(_, _, 9)", "flight(_, ewr, _)"])
def test_a_constant_that_matches_or_is_like_no_cell_is_left_alone(goal):
    assert warnings_of(goal) == []


@pytest.mark.parametrize(
    ("goal", "origins", "expected"),
    [
        ("flight(ewr, _, _)", ["JFK", "EWR", "EWR"], ["flight has no ewr in that column so far, but it has 'EWR'"]),
        ("flight(origin: ewr)", ["JFK", "EWR"], ["flight has no ewr in that column so far, but it has 'EWR'"]),
        ("home", ["EWR", "EWR", "JFK", "JFK"], ["flight has no jfk in that column so far, but it has 'JFK'"]),
        ("very_busy(ewr)", ["ewr", "JFK", "JFK", "JFK", "EWR"], []),
        ("busy(lga)", ["JFK", "EWR"], []),
    ],
)
def test_a_stream_is_watched_until_it_has_the_constant(goal, origins, expected):
    engine = Engine()
    engine.load_text(RULES)
    batches = ([{"time": time, "origin": each, "gate": "a", "number": 1}] for time, each in enumerate(origins))
    with warnings.catch_warnings(record=True, action="always") as caught:
        list(engine.follow(goal, "flight", batches))
    assert [str(each.message).partition(": ")[2].partition(";")[0] for each in caught] == expected
