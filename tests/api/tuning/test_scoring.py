from datetime import UTC, datetime
from itertools import groupby
from random import Random

import pytest

from limette import Agreement, DataError, Engine, LimetteWarning
from limette.results.formats.scores import score_lines

FOUND = "3:6 ! p(a, x).  0.6 | 7:8 ! p(a, y).  0.4 | 20:30 ! p(a, x).  40:42 ! p(b, x)."


def engine_with(text):
    engine = Engine()
    engine.load_text(text)
    return engine


def spans(answers):
    return [(*answer.bindings.values(), answer.start, answer.end) for answer in answers]


def runs(instants):
    numbered = groupby(enumerate(sorted(instants)), lambda pair: (pair[1][0], pair[1][1] - pair[0]))
    return [[instant for _, instant in run] for _, run in numbered]


@pytest.mark.parametrize("seed", range(25))
def test_scores_agree_with_a_count_by_instants(seed):
    random = Random(seed)

    def rows():
        starts = [random.randrange(60) for _ in range(12)]
        return [{"x": random.choice("abc"), "start": t, "end": t + random.randrange(6)} for t in starts]

    def instants(some):
        return {(row["x"], t) for row in some for t in range(row["start"], row["end"] + 1) if 5 <= t <= 50}

    facts, labels = [{**row, "degree": random.choice([0.3, 0.5, 1.0])} for row in rows()], rows()
    engine = Engine()
    engine.add_facts("p", facts)
    score = engine.score("p(X)", labels, during=(5, 50))

    found, wanted = instants(row for row in facts if row["degree"] >= 0.5), instants(labels)
    both = found & wanted
    assert score.instants == Agreement(len(found), len(both), len(wanted), len(both))
    assert score.f1 == pytest.approx(2 * len(both) / (len(found) + len(wanted)))
    confirmed, detected = ([run for run in runs(side) if both.intersection(run)] for side in (found, wanted))
    assert score.episodes == Agreement(len(runs(found)), len(confirmed), len(runs(wanted)), len(detected))
    assert sorted(score.delays) == sorted([instant in both for instant in run].index(True) for run in detected)
    for longest, rest in (score.misses, wanted - found), (score.false_alarms, found - wanted):
        assert [a.end - a.start + 1 for a in longest] == sorted(map(len, runs(rest)), reverse=True)[:5]
        assert all((a["X"], t) in rest for a in longest for t in range(a.start, a.end + 1))


def test_a_variable_without_a_column_may_have_any_value():
    with pytest.warns(LimetteWarning, match="no column for Y"):
        score = engine_with(FOUND).score("p(X, Y)", [{"X": "a", "start": 1, "end": 8}])
    assert (score.instants, score.delays) == (Agreement(9, 6, 8, 6), (2,))
    assert (spans(score.misses), spans(score.false_alarms)) == ([("a", 1, 2)], [("b", 40, 42)])


def test_a_goal_without_variables_needs_only_times():
    assert engine_with(FOUND).score("p(b, _)", [{"time": 41}]).instants == Agreement(3, 1, 1, 1)


def test_a_timeline_agrees_with_itself_also_through_a_file(tmp_path):
    engine = engine_with("1:3 ! p(f(a), 1.0).  2:5 ! p('A b', 2).")
    engine.timeline("p(X, Y)").to_pandas().to_csv(tmp_path / "labels.csv", index=False)
    assert [engine.score("p(X, Y)", labels).f1 for labels in (tmp_path / "labels.csv", engine.timeline("p(X, Y)"))] == [
        1,
        1,
    ]


def test_what_holds_for_ever_counts_to_the_end_of_the_data():
    engine = engine_with("always (on :- event past switch(1)).")
    engine.add_facts("switch", [{"time": 100, "v": 0}, {"time": 105, "v": 1}, {"time": 109, "v": 0}])
    assert engine.score("on", [{"start": 104, "end": None}]).instants == Agreement(5, 5, 6, 5)


def test_labels_take_the_tick_the_zone_and_their_own_input():
    engine = engine_with(
        "?- set(zone, 'Europe/Berlin').  ?- set(tick, '1h').  ?- input(labels(unit), [time(seen)]).\n"
        "'2024-06-03 08:00':'2024-06-03 09:00' ! warm(a)."
    )
    score = engine.score("warm(U)", [{"unit": "a", "seen": "2024-06-03 09:30"}])
    assert score.instants == Agreement(2, 1, 1, 1)
    assert score.false_alarms[0].start_time == datetime(2024, 6, 3, 6, tzinfo=UTC)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([{"who": "a", "time": 1}], r"name no variable of the goal \(X\); their columns are: who, time"),
        ([("a", 1, 2)], r"their columns have no names; \?- input\(labels\(Column\), \[\]\)"),
        ([{"x": "a"}], "need a column time"),
        ([{"x": "a", "time": 1, "degree": 0.2}], "no label is left"),
    ],
)
def test_labels_that_cannot_be_compared_are_refused(labels, message):
    with pytest.raises(DataError, match=message):
        engine_with(FOUND).score("p(X, _)", labels)


FLAGGED = [{"x": "a", "time": time, "alarm": int(time < 5)} for time in range(3, 9)]


@pytest.mark.parametrize(
    ("goal", "labels", "message"),
    [
        ("p(X, _)", FLAGGED, r"whatever it has under alarm; \?- input\(labels\(x\), \[where\(alarm = Value"),
        ("p(a, _)", [{"x": "b", "time": 4}], "whatever it has under x"),
        ("p(X, _)", [{"x": "A", "time": 4}], "same X as a label: one answer has a, and one label has 'A'"),
        ("p(X, _)", [{"x": "a", "time": 4000}], "answers lie within 3:42, but the labels within 4000:4000"),
    ],
)
def test_labels_that_seem_to_mean_something_else_get_a_warning(goal, labels, message):
    with pytest.warns(LimetteWarning, match=message):
        engine_with(FOUND).score(goal, labels)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("goal", "declared", "labelled"),
    [
        ("p(X, _)", "labels, [where(alarm = 1)]", 2),
        ("p(X, _)", "labels(x), [where(alarm = 1)]", 2),
        ("p(X, _)", "labels(x), []", 6),
        ("p(a, _)", "labels, []", 6),
    ],
)
def test_an_input_says_which_rows_are_labels(goal, declared, labelled):
    assert engine_with(f"?- input({declared}). {FOUND}").score(goal, FLAGGED).instants.labelled == labelled


def test_labels_may_be_whole_days_and_during_may_be_text():
    engine = engine_with("?- set(tick, '1h').  ?- input(labels, [tick(1d)]).  '2024-06-03' ! p.")
    labels = [{"start": "2024-06-03", "end": "2024-06-04"}]
    assert engine.score("p", labels).instants == Agreement(24, 24, 48, 24)
    assert engine.score("p", labels, during=("2024-06-03 20:00", "2024-06-03")).instants == Agreement(4, 4, 4, 4)


def test_a_mistake_without_bindings_shows_the_goal_as_it_was_written():
    score = engine_with(FOUND).score("p(a, _)", [{"time": 5}, {"time": 15}])
    assert "  p(a, _)  (" in "".join(score_lines(score, "text"))
