"""Proofs in Python. Their text is in the corpus."""

import copy
import dataclasses
import json
import pickle
from io import StringIO

import pytest

from limette import Engine, Struct, UsageError
from limette.results.formats import lines


def loaded(text, dialect=None, **arguments):
    engine = Engine(**arguments)
    engine.load_text(text, dialect=dialect)
    return engine


def nodes(proof):
    yield proof
    for premise in proof.premises:
        yield from nodes(premise)


def test_a_proof_is_data_down_to_the_line_of_a_table(tmp_path):
    (tmp_path / "temp.csv").write_text("site,value,time,degree\na,40,1,1\na,NA,2,1\n\na,31,3,0.5\na,31,3,0.75\n")
    (tmp_path / "cold.lim").write_text("% A comment.\nalways (cold(S) :- temp(S, T), T < 38).\n")
    engine = Engine()
    engine.load(tmp_path / "cold.lim")
    engine.load(tmp_path / "temp.csv")
    with pytest.warns(UserWarning, match="gives no fact"):
        (answer,) = engine.timeline("cold(S)")
    rule, row, test = nodes(answer.proof)
    assert (rule.kind, rule.goal, rule.start, rule.end, rule.degree) == ("rule", Struct("cold", ("a",)), 3, 3, 0.75)
    assert rule.location[:2] == (str(tmp_path / "cold.lim"), 2)
    assert (row.kind, row.text, row.location[:2]) == ("fact", "temp(a, 31)", (str(tmp_path / "temp.csv"), 6))
    assert (test.kind, test.text, test.location) == ("builtin", "31 < 38", None)


def test_proofs_can_be_asked_for_in_any_order():
    answers = list(loaded("p :- a.\np :- b.\np :- c.\na. b. c.").query("p"))
    assert [answers[place].proof.location.line for place in (2, 0, 1, 1)] == [3, 1, 2, 2]


def test_parameters_stay_data():
    (answer,) = loaded("p(_).").query("p(X)", X=Struct("`", (Struct("+", (1, 2)),)))
    assert answer.proof.goal == Struct("p", (answer["X"],))


def test_a_general_answer_is_not_proved_by_a_special_case():
    by_value = {str(answer["X"] == "a"): answer for answer in loaded("0 ! p(a).\n0 ! p(_).").timeline("p(X)")}
    assert by_value["False"].proof.location.line == 2


@pytest.mark.parametrize(("store", "kind"), [("proof", "rule"), ("query", "omitted")])
def test_only_stored_proofs_outlive_their_rules(store, kind):
    engine = loaded(f"?- set(store, {store}).\nalways q.\nalways (p :- q).")
    answers = [*engine.query("p"), *engine.timeline("p")]
    assert list(engine.query("retract(1)"))
    assert [answer.proof.kind for answer in answers] == [kind, kind]


def test_there_are_no_proofs_if_none_are_stored():
    (answer,) = loaded("?- set(store, none).\np.").query("p")
    with pytest.raises(UsageError, match="store is none"):
        answer.proof  # noqa: B018


def test_answers_can_still_be_copied_and_pickled():
    (answer,) = loaded("p(1).").query("p(X)")
    assert copy.deepcopy(answer).proof.text == "p(1)"
    assert dataclasses.asdict(answer)["bindings"] == {"X": 1}
    assert pickle.loads(pickle.dumps(answer)) == answer


def test_a_deep_proof_is_cut_off_and_can_be_expanded():
    engine = loaded("reach(X, Y) :- edge(X, Y). reach(X, Y) :- reach(X, Z), edge(Z, Y).")
    engine.add_facts("edge", [(number, number + 1) for number in range(100)])
    pending, rows = [next(engine.query("reach(0, 100)")).proof], []
    while pending:
        found = list(nodes(pending.pop()))
        assert len(found) < 100
        rows += [node.location.line for node in found if node.kind == "fact"]
        pending += [node.expand() for node in found if node.kind == "omitted"]
    assert sorted(rows) == list(range(1, 101))


def test_a_shared_subproof_is_shown_once():
    engine = loaded(
        "?- memo(fib/2). fib(0, 1). fib(1, 1). "
        "fib(N, F) :- N > 1, A is N - 1, B is N - 2, fib(A, FA), fib(B, FB), F is FA + FB."
    )
    proof = next(engine.query("fib(18, F)")).proof
    assert "as above" in str(proof) and "left out" not in str(proof)
    assert len(str(proof).splitlines()) < 120
    assert len(json.dumps(proof.to_dict())) < 20_000


def test_cyclic_terms_and_endless_alternatives_are_no_obstacle():
    engine = loaded("p(_). nat(0). nat(s(X)) :- nat(X).")
    assert next(engine.query("X = f(X), p(X)")).proof.premises[1].kind == "fact"
    assert len(list(nodes(next(engine.query("nat(X), X = s(s(_))")).proof))) == 5


def test_explaining_leaves_no_trace(recwarn):
    output = StringIO()
    engine = loaded("0 ! q. p :- 0:0 ! (q, write(once)). ?- set(trace, on).", output=output)
    (answer,) = engine.query("p")
    written = output.getvalue()
    assert answer.proof.kind == "rule"
    assert engine.whynot("p", during=(0, 5)).degree == 0
    assert output.getvalue() == written
    assert list(engine.query("true")) and not recwarn


def test_facts_behind_a_closed_gate_prove_nothing():
    engine = loaded("dynamic d/1.\nd(1).\nd(2).\np :- d(1) ; d(2).\n?- open d(2).")
    assert [node.text for node in nodes(next(engine.query("p")).proof)] == ["p", "d(2)"]


def test_proofs_as_json_lines():
    engine = loaded("?- set(answer, cproof).\n0.5 | 1:2 ! q.\nalways (p :- q).")
    (line,) = lines(engine.timeline("p"), "jsonl")
    when = {"start": 1, "end": 2, "degree": 0.5}
    fact = {"goal": "q", **when, "kind": "fact", "file": "<text>", "line": 2, "premises": []}
    rule = {"goal": "p", **when, "kind": "rule", "file": "<text>", "line": 3, "premises": [fact]}
    assert json.loads(line) == {"bindings": {}, **when, "proof": rule}


@pytest.mark.parametrize(
    ("answer", "goal", "expected"),
    [("formula", "p(X)", '"formula": "0:0 ! p(1)"'), ("success", "p(X)", "true"), ("success", "p(2)", "false")],
)
def test_other_answer_types_as_json_lines(answer, goal, expected):
    (line,) = lines(loaded(f"?- set(answer, {answer}). p(1).").query(goal), "jsonl")
    assert line.endswith(f"{expected}}}\n")


def test_a_table_has_no_room_for_proofs():
    with pytest.raises(UsageError, match="needs text or jsonl"):
        list(lines(loaded("?- set(answer, cproof). p.").query("p"), "csv"))


def test_an_explained_timeline_still_loads():
    engine = loaded("?- set(answer, cproof). 1:2 ! q('a\\nb'). always (p(X) :- q(X)).")
    again = loaded("".join(lines(engine.timeline("p(X)"), "text")))
    assert list(again.timeline("p(X)")) == list(engine.timeline("p(X)"))


@pytest.mark.parametrize(
    ("dialect", "program", "goal", "expected"),
    [
        ("prolog", "q(1). p(X) :- q(X), assertz(seen(X)).", "p(X)", ["p(1)", "q(1)", "assertz(seen(1))"]),
        ("prolog", "q(1, a).", "setof(X, Y^q(X, Y), L)", ["setof(X, Y^q(X, Y), [1])", "q(1, a)"]),
        ("logpro", "q(1). p(X) :- q(X).", "p(X)", ["p(1)", "q(1)"]),
        ("listprolog", "[[[n,q],[1]]].", "[[n,q],[[v,x]]]", ["[[n,q],[1]]"]),
        ("fasill", "q(a) <- 0.5. p(X) <- q(X) &prod 0.5.", "p(X)", ["p(a)", "q(a)"]),
    ],
)
def test_other_dialects(dialect, program, goal, expected):
    answer = next(loaded(program, dialect).query(goal))
    assert [node.text for node in nodes(answer.proof)] == expected
    assert answer.proof.degree == answer.degree
