"""Files as people save them give the clean file's facts, or a message that says what settles the doubt."""

import csv
import gzip
import io
import unicodedata

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from limette.base.textfiles import read_text
from limette.errors import DataError, LimetteWarning

CLEAN = 'site,time,temp\nZürich,1,1234.5\n"Bern, BE",2,-0.25\n'
FACTS = [("Zürich", 1234.5, 1, 1), ("Bern, BE", -0.25, 2, 2)]

SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode("utf-8-sig"), mtime=0),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "blank rows": "\n" + CLEAN.replace("5\n", "5\n\n  \n,,\n"),
    "header case and spaces": CLEAN.replace("site,time,temp", " Site,TIME ,Temp "),
    "spaces after commas": 'site, time, temp\nZürich, 1, 1234.5\n "Bern, BE", 2, -0.25\n',
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "trailing commas below the header": CLEAN.replace("5\n", "5,\n"),
    "tabs": "site\ttime\ttemp\nZürich\t1\t1234.5\nBern, BE\t2\t-0.25\n",
    "decimal commas": "site;time;temp\nZürich;1;1234,5\nBern, BE;2;-0,25\n",
    "thousands points": "site;time;temp\nZürich;1;1.234,5\nBern, BE;2;-0,25\n",
    "thousands spaces": "site;time;temp\nZürich;1;1\u00a0234,5\nBern, BE;2;\u22120,25\n",
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "sep line": "sep=|\nsite|time|temp\nZürich|1|1234.5\nBern, BE|2|-0.25\n",
    "exponents and whole floats": CLEAN.replace("1,1234.5", "1.0,1.2345E3"),
    "all quoted": '"site","time","temp"\n"Zürich","1","1234.5"\n"Bern, BE","2","-0.25"\n',
}


@pytest.mark.parametrize("arguments", ["p, []", "p(site, temp), []"])
@pytest.mark.parametrize("variant", SAME)
def test_same_facts(read, variant, arguments):
    assert read(SAME[variant], arguments).exactly(FACTS)


@pytest.mark.parametrize("arguments", ["p, [{}]", "p(site, temp), [{}]"])
@pytest.mark.parametrize(
    ("data", "option"),
    [
        ("Readings\n" + CLEAN, "header(2)"),
        ("Readings,,\n,,\n" + CLEAN, "header(3)"),
        ("Exported,today\nBy,Ann\n\n" + CLEAN, "header(4)"),
        ("Where,,What\n" + CLEAN, "header(2)"),
        (CLEAN.encode("cp1252"), "encoding(cp1252)"),
    ],
)
def test_same_facts_with_a_warning_that_an_option_ends(read, data, option, arguments):
    facts = read(data, arguments.format(""))
    assert facts == FACTS
    assert len(facts.warnings) == 1
    assert option.partition("cp")[0] in facts.warnings[0]
    assert read(data, arguments.format(option)).exactly(FACTS)


def test_an_accent_far_into_a_windows_file(read):
    facts = read(("x\n" + "plain\n" * 20_000 + "café\n").encode("cp1252"))
    assert facts[-1] == ("café",)
    assert facts.warnings[0].startswith("p.csv:20002: byte 0xE9")


def test_other_code_pages_are_not_guessed(read):
    data = "x\nМосква\n".encode("cp1251")  # noqa: RUF001
    with pytest.raises(DataError, match=r"p\.csv:2: .*encoding\("):
        read(data)
    assert read(data, "p, [encoding(cp1251)]").exactly([("Москва",)])


def test_a_file_without_a_header(read):
    assert "header(none)" in read("a,1\nb,2\n").warnings[0]
    assert read("a,1\nb,2\n", "p, [header(none), time(2)]").exactly([("a", 1, 1), ("b", 2, 2)])


def test_other_delimiters_inside_cells_are_text(read):
    assert read("name\nSmith; J\nDoe; K\n").exactly([("Smith; J",), ("Doe; K",)])
    assert read("id,tags\n1,a;b;c\n2,d;e;f\n").exactly([(1, "a;b;c"), (2, "d;e;f")])


def test_padded_text_is_kept_until_an_option_says_otherwise(read):
    facts = read("x,y\na ,1\na,2\n")
    assert facts == [("a ", 1), ("a", 2)]
    assert "spaces(trim)" in facts.warnings[0]
    trimmed = read("x,y\na ,1\na,2\n", "p, [spaces(trim)]")
    assert trimmed.exactly([("a", 1), ("a", 2)])
    assert trimmed.table.columns[0].dictionary == ["a"]


@pytest.mark.parametrize(
    ("text", "default", "point", "comma"),
    [
        ('x,y\na,"1,200"\n', "1,200", 1200, 1.2),
        ("x;y\na;1,200\n", "1,200", 1200, 1.2),
        ("x;y\na;1.200\n", 1.2, 1.2, 1200),
    ],
)
def test_a_mark_that_may_be_decimal_or_not(read, text, default, point, comma):
    facts = read(text)
    assert facts == [("a", default)]
    assert "decimal(point) or decimal(comma)" in facts.warnings[0]
    assert read(text, "p, [decimal(point)]").exactly([("a", point)])
    assert read(text, "p, [decimal(comma)]").exactly([("a", comma)])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a,b\n1,2\n3\n", "p.csv:3: this row has 1 cell where the table has 2"),
        ("a,b\nx,y,z\nu,v,w\n", "p.csv:2: this row has 3 cells where the table has 2"),
        ('a,b\n1,"x\ny"\n2,z,3\n', "p.csv:4: this row has 3 cells"),
        ('a,b\n1,"open\n2,x\n', "p.csv:2: a quote in this row is not closed"),
        ('a,b\n1,"open\n2,"again\n3,x\n', "p.csv:2: a quote in this row is not closed"),
        ("", "p.csv: the file is empty"),
        (b"PK\x03\x04\x00\x00", "a workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged or cut short"),
        ("a\né\n".encode() + b"\xe9\n", "p.csv:3: byte 0xE9 is not UTF-8"),
    ],
)
def test_damage_is_reported(read, data, message):
    with pytest.raises(DataError) as caught:
        read(data)
    assert message in str(caught.value)


def test_only_a_columns_own_cells_settle_its_decimal_mark(read):
    assert read("host\tv\n192.168.100.101\t1.250\n").exactly([("192.168.100.101", 1.25)])
    assert read("price;host\n1,5;192.168.100.101\n").exactly([(1.5, "192.168.100.101")])
    for text, value in ("tags\tv\n3,5\t1.250\n", 1.25), ("price;v\n3,5;1,250\n", 1.25), ("price;v\n3,5;1.250\n", 1250):
        facts = read(text, "p(v), []")
        assert facts == [(value,)]
        assert "decimal(point) or decimal(comma)" in facts.warnings[0]


def test_a_header_alone_has_columns_but_no_facts(read):
    facts = read("a,b,time\n")
    assert facts.exactly([])
    assert len(facts.table.columns) == 2


quick = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])


@quick
@given(st.lists(st.tuples(st.text('ab,;"\n\t é').map("x{}x".format), st.integers(), st.floats(allow_nan=False))))
def test_what_a_csv_writer_writes_reads_back(read, rows):
    text = io.StringIO()
    csv.writer(text).writerows([("text", "integer", "float"), *rows])
    assert read(text.getvalue()).exactly(rows)


@quick
@given(
    st.lists(
        st.sampled_from([*b'ab01,,;"\n\n\r -.\xe9\x00{}:'.decode("latin-1"), "time", "degree", "NA", "2024-01-01"])
    ),
    st.sampled_from(["p.csv", "p.jsonl", "p.parquet"]),
)
def test_any_bytes_are_read_or_refused(read, pieces, file):
    try:
        facts = read("".join(pieces).encode("latin-1"), file=file)
    except DataError as error:
        assert str(error).startswith(file)
    else:
        assert all(len(column.values) == facts.table.rows for column in facts.table.columns)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_programs_in_any_form_of_unicode(tmp_path, encoding, pack):
    (tmp_path / "p.lim").write_bytes(pack("a.\r\nb.\rcafe\u0301.\n".encode(encoding)))
    assert read_text(tmp_path / "p.lim") == "a.\nb.\ncafé.\n"


def test_programs_in_a_code_page(tmp_path):
    (tmp_path / "p.lim").write_bytes("a.\ncafé.".encode("cp1252"))
    with pytest.warns(LimetteWarning, match=r"p\.lim:2: .*Windows-1252"):
        assert read_text(tmp_path / "p.lim") == "a.\ncafé."
    assert read_text(tmp_path / "p.lim", "cp1252") == "a.\ncafé."
    with pytest.raises(DataError, match="cannot read the file: is a directory"):
        read_text(tmp_path)
