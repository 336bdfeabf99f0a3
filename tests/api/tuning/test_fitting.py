from datetime import timedelta
from random import Random

import pytest

from limette import Engine, GoalError, LimetteWarning, ProgramError, UsageError

RULES = """
?- default(always).
?- parameter(hot, 15.0, 10.0:40.0).
?- parameter(span, 8, 0:10).
?- parameter(unread, 1, 0:5).
alarm(U) :- parameter(span, N), -N:0 ! warm(U).
warm(U) :- temp(U, C), parameter(hot, L), C > L.
"""


def planted(seed, flipped, limits=(23.7,) * 4, length=400):
    """Readings, and labels for when they have been above a limit at four instants in a row."""
    random, readings, labels = Random(seed), [], []
    for unit, limit in enumerate(limits):
        celsius, run = 22, 0
        for time in range(length):
            celsius += random.gauss(0, 1.5) + (22 - celsius) / 20
            run = run + 1 if celsius > limit else 0
            readings.append({"time": time, "unit": unit, "celsius": celsius})
            if (run >= 4) != (random.random() < flipped):
                labels.append({"time": time, "u": unit})
    return readings, labels


def loaded(engine, readings, rules=RULES):
    engine.load_text(rules)
    engine.add_facts("temp", readings)
    return engine


def test_planted_parameters_are_recovered_from_noisy_labels(tmp_path):
    readings, labels = planted(1, flipped=0.02)
    engine = loaded(Engine(), readings)
    fit = engine.fit("alarm(U)", labels, trials=100)
    assert fit.parameters == {"hot": pytest.approx(23.7, abs=0.3), "span": 3}
    assert engine.parameters == {**fit.parameters, "unread": 1}
    assert fit.before.f1 < fit.score.f1 == engine.score("alarm(U)", labels).f1
    assert "the data that the parameters were fitted to" in str(fit)

    fit.save(tmp_path / "tuned.lim")
    readings, labels = planted(2, flipped=0)
    fresh = loaded(Engine(), readings)
    fresh.load(tmp_path / "tuned.lim")
    assert fresh.score("alarm(U)", labels).f1 >= 0.95


def test_a_fold_is_scored_by_parameters_that_never_saw_it():
    readings, labels = planted(3, flipped=0, limits=(18, 26), length=300)
    engine = loaded(Engine(), readings)
    engine.set_parameter("span", 3)
    fit = engine.fit("alarm(U)", labels, trials=24, folds_by="U", fixed=["span"])
    low, high = fit.folds
    assert list(fit.parameters) == ["hot"]
    assert (low.precision, high.recall) == (1, 1) and low.recall < 0.6 and high.precision < 0.6
    assert fit.cross_validated.labelled == len(labels) and fit.cross_validated.f1 < fit.score.f1


@pytest.mark.xdist_group("ray")
def test_workers_find_the_same_on_ray(ray_engine):
    readings, labels = planted(4, flipped=0.02, length=100)
    here, there = (
        loaded(engine, readings).fit("alarm(U)", labels, trials=16, seed=5, folds_by="U", folds=2)
        for engine in (Engine(), ray_engine)
    )
    assert here == there


def test_progress_counts_the_trials():
    seen, (readings, labels) = [], planted(4, flipped=0, length=50)
    loaded(Engine(progress=seen.append), readings).fit("alarm(U)", labels, trials=6)
    assert [round(6 * progress.fraction) for progress in seen if progress.stage] == [1, 2, 3, 4, 5, 6]


def test_a_duration_is_saved_as_one(tmp_path):
    engine = Engine()
    engine.load_text(
        "?- set(tick, '15min'). ?- parameter(w, 15min, 15min:1h). 0 ! p. always (q :- parameter(w, W), -W:0 ? p)."
    )
    engine.fit("q", [{"start": 0, "end": 3}], trials=20).save(tmp_path / "tuned.lim")
    assert (tmp_path / "tuned.lim").read_text().endswith("?- set_parameter(w, 45min).\n")


def test_both_ends_of_a_shape_can_be_fitted():
    engine = Engine()
    engine.load_text(
        "?- parameter(lo, 0, 0:9).  ?- parameter(hi, 1, 0:9).\n"
        "always (p :- v(X), parameter(lo, L), parameter(hi, H), rising(X, L, H))."
    )
    engine.add_facts("v", [{"time": time, "x": time} for time in range(10)])
    with pytest.warns(LimetteWarning, match=r"trials raised an error, and do not count: .*rising.*in the trial with"):
        fit = engine.fit("p", [{"start": 5, "end": 9}], trials=30)
    assert (fit.score.f1, fit.incomplete) == (1, None)
    assert fit.parameters["lo"] <= fit.parameters["hi"]


def test_an_error_under_the_programs_own_values_ends_the_fit():
    engine = Engine()
    engine.load_text("?- parameter(k, 0, 0:1).  1 ! (p :- parameter(k, K), 1 / K > 0).")
    with pytest.raises(GoalError, match=r"in the trial with k = 0"):
        engine.fit("p", [{"time": 1}], trials=20)
    assert engine.parameters == {"k": 0}


@pytest.mark.parametrize(
    ("rules", "options", "kind", "message"),
    [
        ("always (alarm(U) :- temp(U, _)).", {}, ProgramError, "has no parameter to fit"),
        (RULES, {"fixed": ["hot", "span"]}, ProgramError, "reads no parameter that is free"),
        (RULES, {"fixed": ["cold"]}, ProgramError, "there is no parameter cold"),
        (RULES, {"folds_by": "Clip"}, UsageError, r"that the goal and the labels have \(U\), not Clip"),
        (RULES, {"folds_by": "U"}, UsageError, "at least two of its values"),
        (RULES, {"trials": 0}, UsageError, "trials must be a whole number from 1"),
    ],
)
def test_what_cannot_be_fitted_is_refused(rules, options, kind, message):
    engine = loaded(Engine(), [{"time": 1, "unit": 0, "celsius": 20.0}], rules)
    with pytest.raises(kind, match=message):
        engine.fit("alarm(U)", [{"time": 1, "u": 0}], **options)


def test_a_duration_is_set_as_python_spells_it():
    engine = Engine()
    engine.load_text("?- set(tick, '10min').  ?- parameter(shift, 1h, -1h:2h).")
    for value, ticks in ("30min", 3), (timedelta(hours=2), 12), (timedelta(0), 0), (timedelta(minutes=-20), -2):
        engine.set_parameter("shift", value)
        assert engine.parameters == {"shift": ticks}
    with pytest.raises(ProgramError, match="whole number of ticks of 10min, so it cannot be 25min"):
        engine.set_parameter("shift", timedelta(minutes=25))


def test_the_options_of_a_fit_are_honoured_or_refused():
    engine, (readings, labels) = Engine(), planted(1, 0, length=100)
    engine.load_text(RULES)
    engine.add_facts("temp", readings)
    fit = engine.fit("alarm(U)", labels, trials=2, fixed="span", folds_by="u", folds=2)
    assert (list(fit.parameters), len(fit.folds)) == (["hot"], 2)
    with pytest.raises(UsageError, match="folds needs folds_by"):
        engine.fit("alarm(U)", labels, folds=2)
