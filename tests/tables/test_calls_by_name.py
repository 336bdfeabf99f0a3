"""A call whose arguments are all `column: Term` matches those columns of a table."""

from pathlib import Path

import pytest

from limette import Engine, LimetteError, LimetteWarning
from limette.results.formats import lines
from limette.syntax import quote_atom, read_term
from simulation import simulate

pytestmark = pytest.mark.filterwarnings("ignore:.*no fact")

WEATHER = "time,Station,Air Temp,wind\n1,a,3,\n2,a,4,9\n3,a,8,9\n4,b,,7\n"
RULES = "always (cold(S) :- w(air_temp: T, station: S), T < 5).\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(rules=RULES, table=WEATHER, engine=None):
        engine = engine or Engine()
        (tmp_path / "w.csv").write_text(table)
        engine.load_text(rules)
        engine.load("w.csv")
        return engine

    return load


def shown(engine, goal):
    return "".join(lines(engine.timeline(goal), "text")).splitlines()


def test_a_gap_costs_only_the_calls_that_name_its_column(load):
    engine = load()
    assert shown(engine, "cold(S)") == ["1:2 ! cold(a)."]
    assert shown(engine, "w(wind: W)") == ["4:4 ! w(wind: 7).", "2:3 ! w(wind: 9)."]
    assert shown(engine, "w(S, T, 9)") == ["2:2 ! w(a, 4, 9).", "3:3 ! w(a, 8, 9)."]


@pytest.mark.parametrize(
    ("goal", "steps"),
    [
        ("-1:0 ! w(wind: 9)", [(3, 3)]),
        ("w(station: a), not w(wind: _)", [(1, 1)]),
        ("w(time: T), T > 3", [(4, 4)]),
        ("w(wind: X, wind: Y), X + Y < 15", [(4, 4)]),
        ("w(station: _), aggregate(count, -i:0, w(station: a), 3)", [(3, 4)]),
        ("user::w(wind: 7)", [(4, 4)]),
        ("G = w(wind: 7), call(G)", [(4, 4)]),
        ("_G =.. [w, wind: 9, station: a, air_temp: 8], call(_G), call(w, a, 8, 9)", [(3, 3)]),
        ("assertz(always (calm :- w(wind: 7))), calm", [(4, 4)]),
    ],
)
def test_wherever_a_goal_may_stand(load, goal, steps):
    assert [(answer.start, answer.end) for answer in load().timeline(goal)] == steps


BY_POSITION = "_P =.. [w, _, _, _], event call(_P)"
BUILT = "_G =.. [w, wind: 9, station: a, air_temp: 8]"


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    "goal",
    [
        f"{BUILT}, call(_G)",
        f"{BUILT}, _F = (exists _X : _G), call(_F)",
        f"{BUILT}, _F = (true, 0 ? _G), call(_F)",
        f"{BUILT}, w(_, _, _), aggregate(count, _G, 1)",
        "_A = (wind: 9), call(w, _A, station: a, air_temp: 8)",
        "maplist(w, [wind: 9], [station: a], [air_temp: 8])",
    ],
)
def test_a_goal_that_is_built_at_run_time_may_follow_a_positional_one(load, monkeypatch, goal, workers):
    simulate(monkeypatch)
    engine = load(engine=Engine(workers))
    engine.set("distribute", "always" if workers > 1 else "auto")
    assert shown(engine, f"{BY_POSITION}, {goal}") == ["3:3 ! answer."]
    assert shown(engine, BY_POSITION) == ["-i:+i ! answer."]


def test_a_built_goal_finds_a_table_that_came_after_a_call_of_its_name():
    engine = Engine()
    engine.load_text("always w(1).")
    assert len(list(engine.query("_G =.. [w, _], call(_G)"))) == 1
    engine.add_facts("w", [{"wind": 7, "station": "a"}])
    assert [answer["W"] for answer in engine.query("_G =.. [w, wind: W], call(_G)")] == [7]


def test_a_built_goal_needs_columns_that_its_stream_has_kept():
    def followed(goal):
        pieces = Engine().follow(f"w(_), _P =.. [w, _], call(_P), {goal}", "w", [[{"time": 1, "wind": 7}]])
        return [answer["W"] for piece in pieces for answer in piece]

    assert followed("w(wind: _), _G =.. [w, wind: W], call(_G)") == [7]
    with pytest.raises(LimetteError, match=r"w\(wind:_\) is built at run time.*write the call out"):
        followed("_G =.. [w, wind: W], call(_G)")


def test_only_the_named_columns_are_converted(load):
    engine = load(table="time,station,air_temp,wind\n1,a,3,1\n2,a,4,2\n3,a,9,gusty\n")
    assert shown(engine, "cold(S)") == ["1:2 ! cold(a)."]
    with pytest.raises(LimetteError, match=r"w\.csv:4: 'gusty'"):
        engine.timeline("w(wind: W)")
    assert shown(engine, "cold(S)") == ["1:2 ! cold(a)."]


def test_any_column_can_be_named_whatever_the_template_lists(load):
    assert shown(load("?- input(w(station), [text(wind)])."), "w(wind: '7')") == ["4:4 ! w(wind: '7')."]


def test_a_wrong_name_is_reported_at_the_call_and_the_table_stays(load):
    engine = load()
    with pytest.raises(LimetteError, match=r"<query>:1:10: w\.csv: there is no column wnid; did you mean wind\?"):
        engine.timeline("cold(S), w(wnid: W)")
    assert shown(engine, "cold(S)") == ["1:2 ! cold(a)."]


def test_a_call_that_names_only_some_arguments_gets_a_warning(load):
    with pytest.warns(LimetteWarning, match="<query>:1:1: a call of the table w names all its columns"):
        assert shown(load(), "w(wind: W, ...)") == []


def test_terms_and_predicates_of_the_program_keep_their_meaning(load):
    engine = load("always w(size: 1). always (note(X) :- w(size: X)). always (tag(X) :- X = w(colour: red, a: b)).")
    assert shown(engine, "note(X)") == ["-i:+i ! note(1)."]
    assert shown(engine, "tag(X)") == ["-i:+i ! tag(w(colour:red, a:b))."]


def test_later_tables_and_options_reach_the_calls(load):
    engine = load()
    assert shown(engine, "cold(S)") == ["1:2 ! cold(a)."]
    engine.add_facts("w", [{"station": "c", "time": 7, "air_temp": 0}])
    assert shown(engine, "cold(S)") == ["1:2 ! cold(a).", "7:7 ! cold(c)."]
    engine.load_text("?- input(w, [hold(station)]).")
    assert shown(engine, "cold(S)") == ["1:2 ! cold(a).", "7:+i ! cold(c)."]


def test_proofs_show_the_call_as_it_was_written(load):
    engine = load()
    proof = str(next(iter(engine.timeline("cold(a)", during=(2, 2)))).proof)
    assert "w(air_temp: 4, station: a)" in proof and "w.csv:3" in proof
    reason = str(engine.whynot("cold(b)", during=(4, 4)))
    assert "w(air_temp: T, station: b)" in reason and "none matches" in reason
    built = str(next(iter(engine.timeline("_G =.. [w, wind: 7], call(_G)"))).proof)
    assert "w(wind: 7)  (4:4, degree 1)  fact w.csv:5" in built
    counted = str(next(iter(engine.timeline("G =.. [w, wind: 7], aggregate(count, G, 1)"))).proof)
    assert "1 sample" in counted and "w.csv:5" in counted


@pytest.mark.parametrize("value", ["open", "not", "always", "past", "exists", "since", "mod", "-", "i", "A b", -3, 0.5])
def test_a_named_column_is_shown_so_that_it_reads_back(value):
    engine = Engine()
    engine.add_facts("t", [{"time": 1, "door": value, "next": value}])
    (answer,) = engine.timeline("t(door: D, next: N)")
    assert read_term(answer.proof.text).term == answer.proof.goal
    if value not in ("since", "mod", "-"):
        text = quote_atom(value) if isinstance(value, str) else value
        assert answer.proof.text == f"t(door: {text}, next: {text})"


@pytest.mark.parametrize("table", [WEATHER, "time,station,air_temp,wind\n1,a,3,1\n2,a,4,9\n4,b,9,7\n"])
@pytest.mark.parametrize("template", ["w", "w(wind)"])
@pytest.mark.parametrize(("command", "file"), [("save", "m.lim"), ("pack", "m.limp")])
def test_a_saved_module_is_still_called_by_name(load, table, template, command, file):
    engine = load(f"?- input({template}, [hold(station, 2)]).\n{RULES}", table)
    goals = ["cold(S)", "w(wind: W)", "w(station: S, wind: 7)", "w(...)"]
    engine.execute(f"{command}('{file}')")
    for _ in range(2):
        saved = Engine()
        saved.load(file)
        assert [shown(saved, goal) for goal in goals] == [shown(engine, goal) for goal in goals]
        saved.execute(f"{command}('{file}')")


@pytest.mark.parametrize(("command", "file"), [("save", "m.lim"), ("pack", "m.limp")])
def test_a_column_that_is_never_called_does_not_stop_saving(load, command, file):
    engine = load("always (cold(T) :- w(temp: T), T < 4).", "time,temp,wind\n1,3,calm\n2,,9\n4,9,7\n")
    with pytest.warns(LimetteWarning) as caught:
        engine.execute(f"{command}('{file}')")
    assert any(str(each.message).endswith("The column is kept as text") for each in caught)
    saved = Engine()
    saved.load(file)
    assert [(each["T"], each["W"]) for each in saved.timeline("cold(T), w(wind: W)")] == [(3, "calm")]


def test_a_kept_sample_is_still_called_by_name():
    engine = Engine()
    engine.load(Path(__file__).parents[1] / "loading" / "samples" / "table-1.limp")
    assert shown(engine, "cold(S)") == ["1:2 ! cold(a)."]
    assert shown(engine, "w(wind: 7, station: S)") == ["4:4 ! w(wind: 7, station: b)."]


def test_a_stream_is_called_by_name():
    engine = Engine()
    engine.load_text(RULES + "always (gale :- w(wind: W), W > 8).")
    rows = [{"time": 1}, {"time": 2, "wind": 9}, {"air_temp": 1, "station": "a", "time": 3}, {"time": 9}]
    pieces = engine.follow("cold(_) ; gale", "w", ([row] for row in rows))
    assert [[(answer.start, answer.end) for answer in piece] for piece in pieces] == [[], [], [(2, 2)], [(3, 3)], []]


def test_files_of_one_predicate_are_matched_by_name():
    engine = Engine()
    engine.add_facts("t", [{"low": 2, "high": 9}])
    engine.add_facts("t", [{"High": 8, "Low": 3}])
    assert [(answer["L"], answer["H"]) for answer in engine.query("t(L, H)")] == [(2, 9), (3, 8)]
    engine.add_facts("t", [{"high": 7, "least": 1}])
    with pytest.warns(LimetteWarning, match=r"\(high, least\) are not the earlier table's \(low, high\)"):
        assert [answer["L"] for answer in engine.query("t(L, 7)")] == [1]


@pytest.mark.xdist_group("ray")
def test_calls_by_name_on_ray(load, ray_engine):
    engine = load("?- input(w, [hold(station)]).\n" + RULES, engine=ray_engine)
    assert shown(engine, "cold(S)") == ["1:2 ! cold(a)."]
    assert shown(engine, "_G = w(wind: 7), call(_G)") == ["4:+i ! answer."]
