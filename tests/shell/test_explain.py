import json

import pytest


@pytest.fixture(autouse=True)
def program(limette):
    limette.write("p.lim", "always (p(X) :- q(X)).\n?- 1 ? p(X).\n")
    limette.write("q.csv", "x,time\na,1\nb,1\n")


def test_each_answer_names_its_row(limette):
    output, _ = limette("run p.lim q.csv --explain --format jsonl")
    facts = [json.loads(line)["proof"]["premises"][0] for line in output.splitlines()]
    assert [(fact["goal"], fact["file"], fact["line"]) for fact in facts] == [
        ("q(a)", "q.csv", 2),
        ("q(b)", "q.csv", 3),
    ]


@pytest.mark.parametrize("options", ["--format csv", "-o out.parquet", "--set store=none"])
def test_it_is_refused_where_it_cannot_be_honoured(limette, options):
    output, errors = limette(f"run p.lim q.csv --timeline 'p(X)' --explain {options}", status=2)
    assert not output and errors
