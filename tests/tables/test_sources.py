"""The same rows in every kind of file and folder."""

import bz2
import io
import json
import lzma
import os
import threading
import uuid
import zipfile
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from limette import Engine, LimetteError
from limette.base.memory_watch import TooLarge
from limette.errors import DataError
from limette.tables import table_name

CSV = b"time,site,v\n1,a,2.5\n2,b,3\n"
ROWS = [{"time": 1, "site": "a", "v": 2.5}, {"time": 2, "site": "b", "v": 3}]
CELLS = [list(ROWS[0]), *(list(row.values()) for row in ROWS)]
FACTS = [("a", 2.5, 1, 1), ("b", 3.0, 2, 2)]
TABLE = pa.Table.from_pylist(ROWS)
GPX = """<?xml version="1.0"?><gpx xmlns:g="x"><wpt lat="9" lon="9"><name>Inn</name></wpt><trk><name>Run</name><trkseg>
<trkpt lat="1.250" lon="2"><time>1970-01-01T00:00:01Z</time><extensions><g:x><g:hr>99</g:hr></g:x></extensions></trkpt>
<trkpt lat="1.5" lon="2"><time>1970-01-01T00:00:03Z</time></trkpt></trkseg></trk></gpx>"""


def written(write, *arguments, **options):
    write(*arguments, stream := io.BytesIO(), **options)
    return stream.getvalue()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(options=None, **sheets):
    with xlsxwriter.Workbook(
        stream := io.BytesIO(), {"default_date_format": "d.m.yy hh:mm", **(options or {})}
    ) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return stream.getvalue()


def ods(rows):
    def cell(value):
        kind = 'value-type="string"' if isinstance(value, str) else f'value-type="float" office:value="{value}"'
        return f"<table:table-cell office:{kind}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = f'<office:document-content><table:table table:name="S">{body}</table:table></office:document-content>'
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mimetype, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def arrow_stream(table, stream):
    with pa.ipc.new_stream(stream, table.schema) as writer:
        writer.write_table(table)


SAME = {
    "p.csv.bz2": bz2.compress(CSV),
    "p.csv.xz": lzma.compress(b"\xef\xbb\xbf" + CSV),
    "p.csv.zst": pa.compress(CSV, "zstd", asbytes=True),
    "p.zip": zipped({"data/p.csv": CSV, "__MACOSX/._p.csv": b"\0\0", "README": b"hello"}),
    "parts.zip": zipped({"1.csv": b"time,site,v\n1,a,2.5\n", "2.csv": b"v,time,site\n3,2,b\n"}),
    "array.json": json.dumps(ROWS, indent=1),
    "utf16.json": json.dumps(ROWS).encode("utf-16"),
    "wrapped.json": json.dumps({"count": 2, "result": {"rows": ROWS}}),
    "arrays.json": json.dumps(CELLS),
    "grouped.json": json.dumps([[row] for row in ROWS]),
    "columns.json": json.dumps({"units": {"v": "m"}, "hourly": TABLE.to_pydict()}),
    "pandas.json": pd.DataFrame(ROWS).to_json(),
    "split.json": pd.DataFrame(ROWS).to_json(orient="split"),
    "index.json": pd.DataFrame(ROWS).to_json(orient="index"),
    "described.json": json.dumps({"result": {"columns": [{"name": name} for name in CELLS[0]], "rows": CELLS[1:]}}),
    "range.json": json.dumps({"range": "A1:C3", "values": CELLS}),
    "in turn.json": "\n".join(json.dumps(row, indent=1) for row in ROWS),
    "lines.log": "\n".join(map(json.dumps, ROWS)),
    "p.feather": written(pyarrow.feather.write_feather, TABLE),
    "p.arrows": written(arrow_stream, TABLE),
    "p.parquet.xz": lzma.compress(written(pq.write_table, TABLE)),
    "parquet.csv": written(pq.write_table, TABLE),
    "p.xlsx": workbook(Data=CELLS, Empty=[]),
    "as text.xlsx": workbook(Data=[[], ["", "TIME", "Site ", "V"], ["", "1", "a", "2,5"], [], ["", "2", "b", "3"]]),
    "p.ods": ods(CELLS),
    "text.xls": CSV.replace(b",", b"\t"),
    "comments.csv": b'# logger "7\n# units: s, name, C\n\n' + CSV,
    "joined.csv": b"time,site,v\r\n1,a,2.5\r\n\xef\xbb\xbftime,site,v\r\n2,b,3\r\ntime,site,v",
    "joined quoted.csv": '"time","site","v"\n1,"a",2.5\n"time","site","v"\n2,"b",3\n',
    "joined padded.csv": "time, site, v\n1, a, 2.5\n\ufefftime, site, v\n2, b, 3\n",
    "numpy.csv": b"# " + CSV,
    "numpy.txt": b"# " + CSV.replace(b",", b" "),
    "units.csv": b"#time,site,v\n#s,name,C\n" + CSV.partition(b"\n")[2],
    "r.csv": '"time","site","v"\n"1",1,"a",2.5\n"2",2,"b",3\n',
    "r.txt": '"time" "site" "v"\n"7" 1 "a" 2.5\n"9" 2 "b" 3 \n',
}


@pytest.mark.parametrize("file", SAME)
def test_same_facts(read, file):
    assert read(SAME[file], file=file).exactly(FACTS)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("p.csv", b"SQLite format 3\0\x10\0", "this is an SQLite database, not a table"),
        ("p.csv", bytes(range(256)), "this is binary data, not a table"),
        ("p.xls", "<html><table>", "this is XML or HTML, not a table"),
        ("p.csv.xz", SAME["p.csv.xz"][:-20], "the xz file is damaged or cut short"),
        ("p.csv.zst", SAME["p.csv.zst"][:-5], "the zstd file is damaged or cut short"),
        ("p.feather", SAME["p.feather"][:-20], "not a readable Arrow file"),
        ("p.xls", b"\xd0\xcf\x11\xe0" + bytes(600), "not a readable workbook"),
        ("p.zip", zipped({"a.csv": CSV, "b.csv": "x\n1\n"}), r"different tables \(a.csv, b.csv\); sheet\(Name\)"),
        ("p.json", json.dumps({"a": ROWS, "b": ROWS}), r"several tables \(a, b\); sheet\(Name\)"),
        ("p.json", '[{"a": 1},\n{"a" 2}]', "p.json:2:6: this is not JSON"),
        ("p.gpx", GPX[:-9], "p.gpx:3:.*not readable GPX"),
        ("p.tsv", 'time\tv\n1\t"Stop" was pressed\n', "p.tsv:2: a quote"),
        ("p.csv", "time,v\n1,2,5\n2,3,5\n", "this row has 3 cells(.|\n)*`limette inspect p.csv`"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("p.") else "",
)
def test_what_cannot_be_read_is_named(read, file, content, message):
    with pytest.raises(DataError, match=message):
        read(content, file=file)


def test_what_is_no_program_is_named(tmp_path):
    for content, message in (SAME["p.xlsx"], "a workbook, not a program"), (CSV, "not a program.*NAME="):
        (tmp_path / "data").write_bytes(content)
        with pytest.raises(LimetteError, match=message):
            Engine().load(tmp_path / "data")


def test_sheet_picks_a_part_of_a_file(read):
    book = workbook(Notes=[["x"], ["y"]], Readings=CELLS)
    assert "only Notes is read, and not Readings; sheet('Notes')" in read(book, file="p.xlsx").warnings[0]
    assert read(book, "p, [sheet(readings)]", "p.xlsx").exactly(FACTS)
    assert read(book, "p, [sheet(2)]", "p.xlsx").exactly(FACTS)
    assert read(zipped({"a.csv": "x\n1\n", "stops.txt": CSV}), "p, [sheet(stops)]", "p.zip").exactly(FACTS)
    assert read(json.dumps({"a": [{"x": 1}], "b": ROWS}), "p, [sheet(b)]", "p.json").exactly(FACTS)
    with pytest.raises(DataError, match="there is no sheet reedings; did you mean Readings"):
        read(book, "p, [sheet(reedings)]", "p.xlsx")
    with pytest.raises(DataError, match="the option sheet of input/2 does not apply"):
        read(CSV, "p, [sheet(a)]")


@pytest.mark.parametrize("options", [{}, {"date_1904": True}])
def test_dates_in_a_workbook(read, options):
    rows = [["Log"], [], ["day", "at", "ok"], [date(1970, 1, 2), time(0, 30), True], ["13.01.1970", "1:00", False]]
    facts = read(workbook(options, S=rows), "p, [time([day, at]), tick('30min'), header(3)]", "p.xlsx")
    assert facts.exactly([("true", 49, 49), ("false", 578, 578)])
    assert facts.table.row_number(1) == 5


def test_a_repeated_header_is_no_fact_and_keeps_its_line(read):
    facts = read("from,to\na,b\nfrom,to\nfrom,today\n")
    assert facts.exactly([("a", "b"), ("from", "today")]) and facts.table.row_number(1) == 4
    assert read("word\nword\n").exactly([("word",)])


def test_a_merged_cell_counts_in_each_of_its_rows(read):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["line", "count"])
        sheet.merge_range("A2:A4", "a")
        sheet.merge_range("A5:A9", "b")
        sheet.write_column("B2", [1, 2, None, 3])
    assert read(stream.getvalue(), file="p.xlsx").exactly([("a", 1), ("a", 2), ("b", 3)])


def test_gpx(read):
    facts = read(GPX, "p(lat, lon, hr, track), [tick('1s'), missing(keep)]", "p.gpx")
    assert facts.exactly([(1.25, 2, 99, "Run", 1, 1), (1.5, 2, "missing", "Run", 3, 3)])
    assert facts.table.row_number(1) == 3
    assert read(GPX, "p(name), [sheet(waypoints)]", "p.gpx").exactly([("Inn",)])


NESTED = [{"at": {"lat": 1.5, "on": {"day": "2024-01-01"}}, "n": 1}, {"at": None, "n": 2}]


@pytest.mark.parametrize(
    "data",
    [
        NESTED,
        pa.Table.from_pylist(NESTED),
        "\n".join(map(json.dumps, NESTED)),
        written(pq.write_table, pa.Table.from_pylist(NESTED)),
    ],
    ids=["rows", "arrow", "json", "parquet"],
)
def test_nested_fields(read, data):
    facts = read(data, "p('at.lat', 'at.on.day', n), [missing(keep)]")
    assert facts.exactly([(1.5, "2024-01-01", 1), ("missing", "missing", 2)])


def test_text_gives_a_json_number_as_it_was_written(read):
    assert read('{"v": 12}\n{"v": 12.10}\n', "p, [text(v)]", "p.jsonl").exactly([("12",), ("12.10",)])


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    ("index", "tick", "instants"),
    [
        (pd.RangeIndex(5, 9, 2, name="time"), "", [5, 7]),
        (pd.date_range("1970-01-02", periods=2), "tick('1d')", [1, 2]),
        (pd.period_range("1970-01", periods=2, freq="M"), "tick('1d')", [0, 31]),
        (pd.to_timedelta([0, 80], unit="ms"), "tick('40ms')", [0, 2]),
    ],
)
def test_a_pandas_index_keeps_its_times(read, index, tick, instants, as_file):
    frame = pd.DataFrame({"v": ["a", "b"]}, index=index)
    facts = read(frame.to_parquet() if as_file else frame, f"p, [{tick}]", "p.parquet")
    assert facts.exactly([(v, instant, instant) for v, instant in zip("ab", instants, strict=True)])


def test_typed_values_keep_their_meaning(read):
    twice = [{"time": datetime(2024, 10, 27, 2, 30, tzinfo=ZoneInfo("Europe/Berlin"), fold=fold)} for fold in (0, 1)]
    assert read(twice, "p, [tick('1h')]").exactly([(480552, 480552), (480553, 480553)])
    gaps = [{"time": pd.NaT, "v": 1}, {"time": date(1970, 1, 2), "v": pd.NA}, {"time": date(1970, 1, 3), "v": 3}]
    assert read(gaps, "p, [tick('1d')]") == [(3, 2, 2)]
    key = uuid.UUID(int=7)
    table = pa.table({"time": [datetime(1600, 1, 1)], "id": pa.array([key.bytes], pa.uuid())})
    file = written(pq.write_table, table, use_deprecated_int96_timestamps=True)
    assert read(file, "p, [tick('1d')]", "p.parquet").exactly([(str(key), -135140, -135140)])


def test_a_folder_is_one_table(read, tmp_path):
    files = {
        "site=a/2.csv": "time,v,id\n1,10,7\n",
        "site=a/10.csv.xz": "ID;Time;V\nx;2;0,5\n",
        "site=b%20c/1.csv": "time,v,id\n3,1,y\n",
    }
    for name, text in {**files, "_SUCCESS": "", "site=a/.hidden.csv": "junk", "notes.md": "junk"}.items():
        (tmp_path / "logs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "logs" / name).write_text(text)
    facts = read(tmp_path / "logs", "p, [text(id)]")
    assert facts.exactly([(10.0, "7", "a", 1, 1), (0.5, "x", "a", 2, 2), (1.0, "y", "b c", 3, 3)])
    assert str(facts.table.row_number(1)).endswith("site=a/10.csv.xz:2")
    assert "site=a/10.csv.xz:2: 'x' in column id is text" in read(tmp_path / "logs").warnings[0]
    assert read(tmp_path / "logs/*/?.csv", "p(site, v), [where(site = a)]").exactly([("a", 10, 1, 1)])
    assert list(map(table_name, ["logs/", "logs/*/*.csv", "x/temp-*.csv", "a.csv.zip"])) == [
        "logs",
        "logs",
        "temp",
        "a",
    ]
    with pytest.raises(DataError, match="no file has such a name"):
        read(tmp_path / "logs/*.tsv")


def test_hive_partitions(read, tmp_path):
    pd.DataFrame({"year": 1970, "month": [1, 2], "v": ["a", None]}).to_parquet(
        tmp_path / "p", partition_cols=["year", "month"]
    )
    assert read(tmp_path / "p", "p, [missing(keep)]").exactly([("a", 1970, 1), ("missing", 1970, 2)])
    assert read(tmp_path / "p", "p, [time([year, month]), tick('1d'), where(month = 1)]").exactly([("a", 0, 0)])


def test_an_archive_is_read_like_a_folder(read, tmp_path):
    files = {"site=a/9.csv": "time,v\n1,x\n", "site=a/10.csv": "time,v\n1,y\n", "site=b/1.csv": ""}
    for name, text in files.items():
        (tmp_path / "logs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "logs" / name).write_text(text)
    for table in tmp_path / "logs", zipped(files):
        assert read(table, file="p.zip").exactly([("x", "a", 1, 1), ("y", "a", 1, 1)])


@pytest.mark.parametrize("orient", ["columns", "index", "split"])
@pytest.mark.parametrize(("dates", "option"), [("iso", ""), ("epoch", ", dates(unix_ms)")])
@pytest.mark.filterwarnings("ignore:.*epoch.*")
def test_json_keeps_an_index_of_dates(read, orient, dates, option):
    frame = pd.DataFrame({"v": [5, 6]}, pd.to_datetime(["1971-01-01", "1971-01-02"]))
    facts = read(frame.to_json(orient=orient, date_format=dates), f"p, [time(index), tick('1d'){option}]", "p.json")
    assert facts.exactly([(5, 365, 365), (6, 366, 366)])


def test_a_pipe_is_read_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[CSV], daemon=True).start()
    engine = Engine()
    engine.add_facts("p", pipe)
    assert [len(engine.timeline(goal)) for goal in ("p(site: S)", "p(v: 2.5)")] == [2, 1]


@pytest.mark.parametrize("file", ["p.parquet", "p.csv.zst"])
def test_the_memory_limit_holds_while_a_table_is_read(tmp_path, file):
    if file == "p.parquet":
        with pq.ParquetWriter(tmp_path / file, (table := pa.table({"v": pa.repeat(1, 10**6)})).schema) as writer:
            for _ in range(8):
                writer.write_table(table)
    else:
        block = pa.compress(b"1\n" * 10**6, "zstd", asbytes=True)
        (tmp_path / file).write_bytes(pa.compress(b"v\n", "zstd", asbytes=True) + block * 60)
    engine = Engine(max_memory=2**20)
    engine.load(tmp_path / file)
    with pytest.raises(TooLarge, match=rf"{file}: reading this table would pass the memory limit of 1 MB"):
        engine.query("p(V)")
