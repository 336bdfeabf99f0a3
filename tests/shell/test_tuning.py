import json

import pytest

RULES = "?- parameter(hot, 10, 0:50).\nalways (warm(U) :- temp(unit: U, c: C), parameter(hot, L), C > L).\n"
ASKED = "r.lim temp.csv --timeline 'warm(U)' --labels labels.csv"


@pytest.fixture
def limette(limette):
    limette.write("r.lim", RULES)
    limette.write("temp.csv", "time,unit,c\n1,a,15\n2,a,35\n3,a,40\n4,a,12\n")
    limette.write("labels.csv", "u,start,end\na,2,3\n")
    return limette


def test_the_first_line_of_a_score_has_the_figures(limette):
    first, *mistakes = map(json.loads, limette(f"score {ASKED} --format jsonl")[0].splitlines())
    assert (first["precision"], first["recall"], first["f1"]) == (0.5, 1, pytest.approx(2 / 3))
    assert [(line["kind"], line["start"]) for line in mistakes] == [("false_alarm", 1), ("false_alarm", 4)]


def test_the_command_line_wins_over_files_also_in_their_queries(limette):
    limette.write("set.lim", "?- set_parameter(hot, 20).\n?- parameter(hot, X).\n")
    assert limette("run r.lim set.lim --param hot=30")[0] == "X = 30\n"


def test_fitted_parameters_load_after_the_rules(limette):
    assert json.loads(limette(f"fit {ASKED} --trials 12 -o tuned.lim --format jsonl")[0])["before"]["precision"] == 0.5
    assert limette("run r.lim tuned.lim temp.csv --timeline 'warm(U)'")[0] == "2:3 ! warm(a).\n"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("run r.lim --param cold=3", 1, "there is no parameter cold; there are: hot"),
        ("score r.lim --timeline p", 2, "needs --timeline GOAL and --labels TABLE"),
        (f"score {ASKED} -o labels.csv --format text", 2, "would overwrite the input labels.csv"),
        (f"score {ASKED} --plot p.png", 2, "must end in .html"),
        (f"score {ASKED} --explain", 2, "needs --plot"),
        (f"fit {ASKED} -o r.lim", 2, "would overwrite the input r.lim"),
        (f"fit {ASKED} --folds 3", 2, "--folds needs --folds-by"),
    ],
)
def test_refusals(limette, arguments, status, message):
    assert message in limette(arguments, status)[1]
