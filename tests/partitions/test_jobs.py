"""Partitioned jobs over files: what they read, what they write, and how they go on after a failure."""

import io
import json
import pickle
import shutil
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet
import pytest

from limette import Engine
from limette.base.memory_watch import TooLarge
from limette.errors import DataError, GoalError, LimetteWarning
from limette.parallel.tasks import Alone
from limette.partitions import job, merging, shelves, sizes, tasks
from limette.results.formats import columnar, lines, report
from limette.results.formats.binary import write_binary
from limette.results.spool import Spool
from limette.scheduling import Performed
from limette.search.events import Exhausted
from limette.search.limits import MemoryLimit
from limette.search.search import Search
from limette.tables import TableSource, reading
from limette.tables.pieces import Piece
from limette_shell.main import main

RULES = """
?- default(always).
high(U) :- r(U, L), L > 4, D is L / 9, sp(D).
alert(U, long) :- -2:0 ? high(U).
alert(U, 7) :- r(U, L), L < 1, U @>= u30.
"""
GOAL = "alert(U, Kind)"
SAMPLE = Path(__file__).with_name("parts-1")


def readings(units=40, times=100, by_time=True):
    pairs = [(time, unit) for time in range(times) for unit in range(units)]
    pairs.sort(key=lambda pair: pair if by_time else pair[::-1])
    levels = [(time * (unit + 3)) // 5 % 10 for time, unit in pairs]
    return pa.table({"time": [t for t, _ in pairs], "unit": [f"u{unit:02}" for _, unit in pairs], "level": levels})


@pytest.fixture(autouse=True)
def small_parts(monkeypatch, tmp_path):
    monkeypatch.setattr(sizes, "PART_ROWS", 500)
    monkeypatch.setattr(sizes, "_FEW_ROWS", 500)
    monkeypatch.chdir(tmp_path)
    Path("r.lim").write_text(RULES)
    pyarrow.parquet.write_table(readings(), "r.parquet", row_group_size=400)


def loaded(table="r.parquet", rules=RULES, engine=None, **options):
    engine = engine or Engine(**options)
    engine.load_text(rules)
    engine.add_facts("r", table)
    return engine


def answers(table="r.parquet", goal=GOAL, rules=RULES, **options):
    return list(map(repr, loaded(table, rules).timeline(goal, **options)))


def command(monkeypatch, words):
    monkeypatch.setattr("sys.argv", ["limette", "run", "r.lim", "r.parquet", "--timeline", GOAL, *words.split()])
    with pytest.raises(SystemExit) as ending:
        raise SystemExit(main())
    return ending.value.code or 0


@pytest.mark.parametrize("by", ["unit", "time"])
@pytest.mark.parametrize("by_time", [True, False])
@pytest.mark.parametrize("name", ["r.csv", "r.parquet", "one-group.parquet"])
def test_rows_are_dealt_out_only_if_the_files_are_laid_out_otherwise(name, by_time, by):
    if name == "r.csv":
        pyarrow.csv.write_csv(readings(by_time=by_time), name)
    else:
        pyarrow.parquet.write_table(readings(by_time=by_time), name, row_group_size=400 if name[0] == "r" else None)
    engine = loaded(name)
    assert list(map(repr, engine.timeline(GOAL, partition_by=by))) == answers(name)
    assert ("dealt out" in engine.statistics.partitioning) == (by_time != (by == "time"))


@pytest.mark.parametrize(
    ("cell", "last"),
    [
        (lambda n: n, "2.5"),
        (lambda n: n, "007"),
        (lambda n: f"x{n % 7}", "12"),
        (lambda n: n, ""),
        (lambda n: '"two\nlines\nor\nmore"', "x"),
    ],
)
@pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")
def test_cells_mean_what_they_do_in_the_whole_file(cell, last):
    rows = "".join(f"{n},u{n % 9},{cell(n)}\n" for n in range(2000))
    Path("r.csv").write_text(f"\ufefftime,unit,level\n{rows}2000,u1,{last}\n")
    assert answers("r.csv", "r(U, L)", "", partition_by="unit") == answers("r.csv", "r(U, L)", "")


@pytest.mark.parametrize(
    ("early", "late"), [([1, "x"], [0.5]), ([1], ["n/a"]), ([1, "x"], ["n/a", "y"]), (["inf"], [3]), (["x"], [4])]
)
@pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")
def test_values_mean_what_they_do_in_the_whole_of_json_lines(early, late):
    levels = [*(early * 600)[:600], *(late * 1000)[:1000]]
    rows = ({"time": n, "unit": f"u{n % 9}", "level": level} for n, level in enumerate(levels))
    Path("r.jsonl").write_text("".join(f"{json.dumps(row)}\n" for row in rows))
    assert answers("r.jsonl", "r(U, L)", "", partition_by="time") == answers("r.jsonl", "r(U, L)", "")


def test_an_unreadable_table_is_named_when_parts_are_asked_for():
    Path("r.parquet").write_bytes(Path("r.parquet").read_bytes()[:500])
    with pytest.raises(DataError, match="not a readable Parquet file"):
        answers(partition_by="unit")


def as_json_lines(table):
    """A key is left out where it has no value."""
    rows = ({key: value for key, value in row.items() if value is not None} for row in table.to_pylist())
    return "".join(f"{json.dumps(row)}\n" for row in rows).encode()


def written(table, name):
    buffer, format = io.BytesIO(), name.split(".")[1]
    if format == "arrows":
        with pa.ipc.new_stream(buffer, table.schema) as writer:
            writer.write_table(table, 300)
    elif format in ("arrow", "feather"):
        packing = {"compression": "uncompressed"} if format == "arrow" else {"chunksize": 300}
        pyarrow.feather.write_feather(table, buffer, **packing)
    else:
        pyarrow.csv.write_csv(table, buffer) if format == "csv" else buffer.write(as_json_lines(table))
    with pa.output_stream(name) as file:
        file.write(buffer.getvalue())
    return name


@pytest.mark.parametrize("name", ["r.jsonl", "r.json", "r.arrow", "r.arrows", "r.feather", "r.csv.gz", "r.jsonl.zst"])
@pytest.mark.filterwarnings("ignore:.*give no fact")
def test_a_large_file_is_read_piece_by_piece(name):
    table = readings(20).append_column("late", [[None] * 1500 + [1] * 499 + [2.5]])
    reports, goal = [], "r(U, L, X)"
    engine = loaded(written(table, name), "", progress=reports.append)
    assert list(map(repr, engine.timeline(goal, partition_by="unit"))) == answers(name, goal, "") != []
    assert reports[0].stage in ("0 of 3 pieces surveyed", "0 of 4 pieces surveyed")


@pytest.mark.parametrize(("name", "line"), [("r.jsonl", 1701), ("r.jsonl.gz", 1701), ("r.csv.gz", 1702)])
def test_a_piece_knows_its_file_and_its_lines(name, line):
    table = readings(20).set_column(0, "time", [["soon" if n == 1700 else str(n) for n in range(2000)]])
    for by in None, "unit":
        with pytest.raises(DataError, match=f"^{name}:{line}: .*soon"):
            answers(written(table, name), partition_by=by)


@pytest.mark.parametrize(
    ("name", "reason"), [("r.arrow.gz", "only text if it is compressed"), ("r.csv", "fails by itself: r.csv:1002")]
)
@pytest.mark.filterwarnings("ignore::limette.errors.LimetteWarning")
def test_a_file_that_is_too_large_says_why_it_is_not_cut(name, reason, monkeypatch):
    def read_little(sheet, *arguments):
        if len((rows := read_rows(sheet, *arguments)).starts) > 1000:
            raise TooLarge("it does not fit")
        return rows

    read_rows = reading.read_rows
    monkeypatch.setattr(reading, "read_rows", read_little)
    table = readings(20).set_column(2, "level", [[str(n) if n < 1000 else f"x{n}" for n in range(2000)]])
    with pytest.raises(TooLarge, match=f"It cannot be read in parts: .*{reason}"):
        answers(written(table, name), "r(U, L)", "")


@pytest.mark.parametrize("prefix", ["", "file://"])
@pytest.mark.parametrize("extension", ["parquet", "csv", "jsonl"])
@pytest.mark.filterwarnings("ignore:.*is text")
def test_the_files_of_a_folder_are_read_as_one_table(extension, prefix, tmp_path):
    for number, unit in enumerate(["7", "x", "y", "z"]):
        rows = readings(1, 400).drop_columns("unit")
        rows = rows.set_column(1, "level", [[0.5 * n for n in range(400)]]) if number == 2 else rows
        rows = rows.select(["level", "time"]) if number == 3 else rows
        (folder := tmp_path / "r" / f"unit={unit}").mkdir(parents=True)
        text = "".join(f"{json.dumps(row)}\n" for row in rows.to_pylist())
        writers = {"parquet": pyarrow.parquet.write_table, "csv": pyarrow.csv.write_csv}
        writers.get(extension, lambda _, path, text=text: path.write_text(text))(rows, folder / f"0.{extension}")
    expected = answers("r", "r(L, U)", "")
    assert "'L': 1.0, 'U': '7'" in "".join(expected)
    for by in "unit", "time":
        assert answers(f"{prefix}{tmp_path}/r", "r(L, U)", "", partition_by=by) == expected


def test_where_and_from_pick_rows_in_each_piece():
    rules = "?- input(some, [from(r), where(unit = [u01, u39])]). always (p(U, L) :- some(U, L), not prev some(U, L))."
    for by in "unit", "time":
        assert answers(goal="p(U, L)", rules=rules, partition_by=by) == answers(goal="p(U, L)", rules=rules) != []


def test_one_piece_settles_the_order_of_dates_for_all():
    days = [
        f"{day:02}/03/2024 {hour:02}:{minute:02}" for day in range(1, 15) for hour in range(24) for minute in range(6)
    ]
    Path("r.csv").write_text("time,unit\n" + "".join(f"{day},u{n % 5}\n" for n, day in enumerate(days)))
    rules = "?- input(r, [tick('1min')])."
    assert answers("r.csv", "r(U)", rules, partition_by="time") == answers("r.csv", "r(U)", rules)


def test_errors_and_warnings_name_the_rows_of_the_file():
    def write(cell):
        Path("r.csv").write_text("time,unit,level\n" + "".join(f"{n},u{n % 9},{cell(n)}\n" for n in range(2000)))

    write(lambda n: "1O" if n == 1700 else n)
    with pytest.raises(DataError, match=r"r\.csv:1702: '1O' in column level"):
        answers("r.csv", partition_by="unit")
    write(lambda n: "" if n % 100 == 0 and n < 1200 else n % 10)
    with pytest.warns(LimetteWarning) as told:
        answers("r.csv", partition_by="unit"), answers("r.csv")
    assert len(told) == 2 and str(told[0].message) == str(told[1].message)
    with pytest.raises(GoalError, match=r":1:\d+: .*zero"):
        answers(goal="p(U)", rules="always (p(U) :- r(U, L), 1 // L > 0).", partition_by="time")


def test_a_table_that_would_not_fit_is_cut_without_being_asked(monkeypatch):
    monkeypatch.setattr(sizes, "_BYTES_PER_CELL", 1 << 15)
    reports = []
    engine = loaded(max_memory=500 << 20, progress=reports.append)
    assert list(map(repr, engine.timeline(GOAL))) == answers(partition_by="unit")
    assert engine.statistics.partitioning.startswith("partitioned by time (")
    assert "parts): about 4,000 rows would take " in engine.statistics.partitioning
    assert "0 of 10 pieces surveyed" in [report.stage for report in reports]
    engine.timeline("high(U), event past high(V)")
    assert engine.statistics.partitioning.startswith("not partitioned: by key, the goal calls high(V) without U")


@pytest.mark.parametrize("call", ["r(U, L)", "r(level: L, unit: U)"])
def test_a_report_reads_a_large_table_in_parts_and_keeps_its_spikes(call, monkeypatch):
    def drawn(**options):
        engine = loaded("spike.parquet", f"always (high(U) :- {call}, small(U), L > 4).", **options)
        engine.add_facts("small", [{"start": 0, "end": 999, "unit": 1}])
        found = report._data(engine.timeline("high(U)"), None, False)
        is_read = any(any(table.facts.values()) for table in engine._program.inputs.tables if table.name == "r")
        return is_read, {
            (panel["title"], series["name"]): max(series["values"])
            for panel in found["panels"]
            for series in panel["series"]
        }

    rows = [{"time": n // 3, "unit": n % 3, "level": 99.5 if n == 1234 else n % 7 / 2} for n in range(3000)]
    pyarrow.parquet.write_table(pa.Table.from_pylist(rows), "spike.parquet")
    monkeypatch.setattr(report.panels, "MAX_POINTS", 200)
    is_read, peaks = drawn()
    assert is_read and peaks["r: level", "1"] == 99.5
    monkeypatch.setattr(sizes, "_BYTES_PER_CELL", 1 << 15)
    assert drawn(max_memory=500 << 20) == (False, peaks)


def test_a_table_that_turns_out_too_large_is_cut(monkeypatch):
    def too_large(source, layout, views, settled):
        raise TooLarge("it does not fit")

    expected = answers()
    monkeypatch.setattr(TableSource, "rows", too_large)
    assert answers() == expected
    with pytest.raises(TooLarge, match="It cannot be read in parts: by key, the goal calls high"):
        answers(goal="high(U), event past high(V)")


@pytest.fixture
def exhausting(monkeypatch):
    """Searches meet the memory limit, as many of them as are asked for. The list gets one item for each search."""

    def exhausting(count):
        advance, searches = Search.advance, []

        def advance_or_end(search):
            searches.extend([search] * (search not in searches))
            return search.end(Exhausted(str(MemoryLimit()), None)) if len(searches) <= count else advance(search)

        monkeypatch.setattr(Search, "advance", advance_or_end)
        return searches

    return exhausting


def test_a_search_that_meets_the_memory_limit_is_tried_in_parts(exhausting):
    expected, engine = answers(), loaded()
    exhausting(1)
    timeline = engine.timeline(GOAL)
    assert list(map(repr, timeline)) == expected and timeline.incomplete is None
    assert "the search on all rows has met the memory limit" in engine.statistics.partitioning


@pytest.mark.parametrize(
    ("goal", "tries", "reason"), [(GOAL, 2, "a part has met the memory limit"), ("r(U, _), write(U)", 1, "side effect")]
)
def test_the_first_result_stands_if_parts_do_not_help(goal, tries, reason, exhausting):
    engine = loaded()
    searches = exhausting(1000)
    assert engine.timeline(goal).incomplete.startswith("the search met the memory limit")
    assert len(searches) == tries and reason in engine.statistics.partitioning


def test_the_column_of_the_times_stands_for_time():
    table = readings().rename_columns(["when", "unit", "level"])
    engine = loaded(table, f"?- input(r, [time(when)]). {RULES}")
    assert list(map(repr, engine.timeline(GOAL, partition_by="When"))) == answers()
    assert engine.statistics.partitioning.startswith("partitioned by time")


def test_python_predicates_run_in_parts():
    engine = loaded()
    engine.predicate(lambda level: level * 2, name="twice")
    assert len(engine.timeline("r(U, L), twice(L, M)", partition_by="unit")) == len(engine.timeline("r(U, L)"))


@pytest.mark.parametrize("by", ["unit", "time"])
def test_a_part_that_meets_the_memory_limit_is_halved(by, monkeypatch):
    perform, seen = tasks.Evaluate.perform, []

    def every_third_fails(task, common):
        seen.append(task.part)
        is_failing = len(seen) % 3 == 0 and len(seen) < 8
        return tasks.Outcome(ending=Exhausted("the memory limit", None)) if is_failing else perform(task, common)

    monkeypatch.setattr(tasks.Evaluate, "perform", every_third_fails)
    assert answers(partition_by=by) == answers()
    assert seen[2].low == seen[-4].low and seen[-4].high < seen[2].high


@pytest.mark.parametrize("sees_files", [True, False])
def test_rows_are_sent_to_workers_that_do_not_see_them(sees_files, monkeypatch):
    class Elsewhere(Alone):
        def map(self, tasks, on_wait):
            for task in tasks:
                with monkeypatch.context() as patch:
                    patch.setattr(shelves, "Path", lambda *path: Path("/nowhere", Path(*path).name))
                    patch.setattr(Piece, "is_seen", sees_files)
                    result = pickle.loads(pickle.dumps(task))(self._shared)
                yield Performed(pickle.loads(pickle.dumps(result)), "far", 1)

    monkeypatch.setattr(job, "muster", lambda _, shared: Elsewhere(shared))
    for by in "unit", "time":
        assert answers(partition_by=by) == answers()
        assert loaded().write_timeline(GOAL, "out", partition_by=by) is None
        assert len(pyarrow.parquet.read_table("out")) == len(answers())


@pytest.mark.parametrize("name", ["out.txt", "out.csv", "out.parquet"])
def test_a_file_has_the_bytes_that_one_process_writes(name, monkeypatch):
    contents = set()
    for option in "", "--partition-by unit", "--partition-by time":
        assert command(monkeypatch, f"-o {name} {option}") == 0
        contents.add(Path(name).read_bytes())
    assert len(contents) == 1


def as_arrow_file(timeline):
    write_binary(timeline, "arrow", stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize("by", ["unit", "time"])
@pytest.mark.parametrize(
    "goal",
    [
        "r(U, L)",
        "(L = 3, X = 1 ; L = 4, X = 2.5), r(U, L)",
        "r(U, _L), (_L > 4 -> X is _L / 1 ; _L > 2 -> X = f([_L]) ; _L > 0 -> X = _L + 4 ; X is 10 ** 30)",
        "-9:0 ? r(U, _L), (_L < 9 -> X = 1 ; X = 1.0)",
        "r(U, L), (L = 9, U = u09 -> true ; X = L)",
    ],
)
def test_many_answers_are_merged_on_disk(goal, by, monkeypatch):
    monkeypatch.setattr(merging, "_SECTIONS", 20)
    monkeypatch.setattr(merging, "_SECTIONS_AT_ONCE", 3)
    monkeypatch.setattr(merging, "_ANSWER_BYTES", 1)
    monkeypatch.setattr(sizes, "_FEW_ROWS", 20)
    monkeypatch.setattr(sizes, "PART_ROWS", 100)
    monkeypatch.setattr(columnar, "_BATCH_ROWS", 7)
    table = readings(10, 30)
    found, whole = loaded(table).timeline(goal, partition_by=by), loaded(table).timeline(goal)
    assert isinstance(found._content, Spool) == ("true" not in goal)
    assert "".join(lines(found, "csv")) == "".join(lines(whole, "csv"))
    assert (content := as_arrow_file(found)) == as_arrow_file(whole)
    assert pa.ipc.open_file(content).read_all().equals(whole.to_arrow(), check_metadata=True)
    for timeline in found, whole:
        timeline._keep_first(len(timeline) - 7)
    assert repr(found.tracks) == repr(whole.tracks)


def in_order(table):
    return table.sort_by([(name, "ascending") for name in ("U", "Kind", "start")])


@pytest.mark.parametrize("option", ["", "--partition-by unit", "--partition-by time"])
def test_a_folder_has_the_same_answers_in_parts_and_a_mark(option, monkeypatch):
    Path("out").mkdir(), Path("out/part-00099.parquet").write_text("of an earlier job")
    assert command(monkeypatch, f"-o out/ {option}") == 0
    names = sorted(path.name for path in Path("out").iterdir())
    assert names[0] == "_SUCCESS" and names[1:] == [f"part-{n:05}.parquet" for n in range(len(names) - 1)]
    assert (len(names) > 2) == bool(option)
    assert in_order(pyarrow.parquet.read_table("out")) == in_order(loaded().timeline(GOAL).to_arrow())


def test_parts_in_a_folder_have_one_schema():
    loaded(rules="always (p(U, X) :- r(U, L), (U @< u20 -> X = L ; X = none)).").write_timeline(
        "p(U, X)", "out", partition_by="unit"
    )
    assert {pyarrow.parquet.read_schema(path).field("X").type for path in Path("out").glob("p*")} == {pa.string()}


def test_a_folder_with_other_files_is_left_alone(monkeypatch, capsys):
    assert command(monkeypatch, "-o ./") == 1
    assert "would be taken for a part of the result" in capsys.readouterr().err


@pytest.fixture
def evaluated(monkeypatch):
    """The parts that are evaluated. The fourth is interrupted."""
    perform, seen = tasks.Evaluate.perform, []

    def counted(task, common):
        seen.append(task.part)
        if len(seen) == 4:
            raise KeyboardInterrupt
        return perform(task, common)

    monkeypatch.setattr(tasks.Evaluate, "perform", counted)
    return seen


@pytest.mark.parametrize("by", ["unit", "time"])
def test_resuming_skips_finished_parts_and_clears_leftovers(by, evaluated):
    with suppress(KeyboardInterrupt):
        loaded(checkpoint="saved").write_timeline(GOAL, "out", partition_by=by)
    assert sorted(path.name for path in Path("out").iterdir()) == [f"part-0000{n}.parquet" for n in range(3)]
    shutil.copy("out/part-00000.parquet", "out/part-00003.parquet")
    Path("out/.limette-parts-x").mkdir()
    with Path("saved/query-1.parts").open("ab") as journal:
        journal.write(b"\x92\xc4\xffcut short")
    with pytest.raises(DataError, match="checkpoint here already"):
        loaded(checkpoint="saved").write_timeline(GOAL, "out", partition_by=by)
    with pytest.raises(DataError, match="of another job"):
        loaded(resume="saved").write_timeline("high(U)", "out")
    counts = []
    for _ in range(2):
        assert loaded(resume="saved").write_timeline(GOAL, "out") is None
        counts.append(len(evaluated))
        assert counts[0] == counts[-1] and min(evaluated[4:]).low == evaluated[2].high
        assert [path.name for path in Path("out").glob("[!p]*")] == ["_SUCCESS"]
        assert in_order(pyarrow.parquet.read_table("out")) == in_order(loaded().timeline(GOAL).to_arrow())


@pytest.mark.parametrize(("folder", "saving"), [("elsewhere", {}), ("out", {"checkpoint": "other"})])
def test_resuming_does_not_take_the_files_of_another_job_for_its_own(folder, saving, evaluated):
    """The other job's files have the same names, and as many rows."""
    with suppress(KeyboardInterrupt):
        loaded(checkpoint="saved").write_timeline(GOAL, "out", partition_by="unit")
    loaded(rules=RULES.replace("long", "short"), **saving).write_timeline(GOAL, folder, partition_by="unit")
    assert loaded(resume="saved").write_timeline(GOAL, folder) is None
    assert in_order(pyarrow.parquet.read_table(folder)) == in_order(loaded().timeline(GOAL).to_arrow())


def test_resuming_makes_a_damaged_file_again(evaluated):
    with suppress(KeyboardInterrupt):
        loaded(checkpoint="saved").write_timeline(GOAL, "out", partition_by="unit")
    Path("out/part-00001.parquet").write_bytes(b"PAR1")
    assert loaded(resume="saved").write_timeline(GOAL, "out") is None
    assert min(evaluated[4:]).low == evaluated[1].low
    assert in_order(pyarrow.parquet.read_table("out")) == in_order(loaded().timeline(GOAL).to_arrow())


def test_files_that_were_given_one_schema_are_still_known_on_resuming():
    rules = "always (p(U, X) :- r(U, L), (U @< u20 -> X = L ; X = none))."
    loaded(rules=rules, checkpoint="saved").write_timeline("p(U, X)", "out", partition_by="unit")
    (engine := loaded(rules=rules, resume="saved")).write_timeline("p(U, X)", "out")
    assert engine.statistics.partitioning.endswith("parts were in the checkpoint")


def test_resuming_into_a_file_what_began_in_a_folder_names_that_cause(evaluated):
    with suppress(KeyboardInterrupt):
        loaded(checkpoint="saved").write_timeline(GOAL, "out", partition_by="unit")
    with pytest.raises(DataError, match="only one of the two writes to a folder"):
        loaded(resume="saved").timeline(GOAL)


def test_statistics_say_that_a_job_was_stopped_before_it_had_parts(monkeypatch, capsys):
    assert command(monkeypatch, "--partition-by unit --timeout 0.000001 --stats") == 3
    assert "stopped before its parts were chosen: it was asked for" in capsys.readouterr().err


def test_a_kept_checkpoint_of_format_1_goes_on(evaluated):
    """It has the first three of its parts by time. It is never made again."""
    shutil.copytree(SAMPLE, "saved")
    rows = readings(3, 60).to_pylist()
    assert list(map(repr, loaded(rows, resume="saved").timeline(GOAL))) == answers(rows)
    assert evaluated and evaluated[0].low > (0, 30)


@pytest.mark.xdist_group("ray")
@pytest.mark.parametrize("by", ["unit", "time"])
def test_parts_run_on_ray(by, ray_engine):
    assert list(map(repr, loaded(engine=ray_engine).timeline(GOAL, partition_by=by))) == answers()
    assert ray_engine.statistics.inferences == 0 < ray_engine.statistics.total_inferences
