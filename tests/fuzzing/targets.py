"""One function for each parser of our own. It takes any bytes, and raises only if they show a fault."""

import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from io import StringIO
from pathlib import Path
from typing import NamedTuple

from limette import Engine, LimetteError
from limette.base.error_terms import Thrown
from limette.base.textfiles import InMemory
from limette.dialects.catalogue import DIALECTS
from limette.kernel.memory.bridge import Bridge
from limette.kernel.memory.heap import Heap, Symbols
from limette.kernel.vm import packing
from limette.loading.packed import FILE_CODEC, PackedLoader
from limette.syntax import read_term
from limette.tables import Clock, Layout, numerals, open_table
from limette.tables.dates import parse_date, spelling_of
from limette.tables.feed import Feed
from limette.tables.stdin import Cutter
from limette.tables.survey import survey
from transcripts import read_corpus

SAMPLES = Path(__file__).parents[1] / "loading" / "samples"
OPTIONS = [
    "",
    "tick('1min'), zone('Europe/Berlin')",
    "tick('1d'), dates(dmy), missing(keep)",
    "tick('1s'), dates(unix_ms), hold(v, 5)",
    "tick('1s'), dates(spreadsheet), decimal(comma)",
    "tick('1h'), time([1, 2]), header(none), delimiter(space)",
    "start(time), before(v)",
    "where(v = [a, 1]), float(time)",
    "text(v), header(2)",
]
TABLES = [
    b'time,v\n1,"a,b"\n2,1.5\n',
    b"# note\nTitle\n\ntime;v\n27.10.2024 02:30;1.234,5\n",
    b'V,start,end,degree\n\'@a,1,,1.0\n"12",2,3,0.5\n',
    b'"time" "v"\n"1" 5 2.5\n',
    b'{"time": 1, "v": {"a": [1]}}\n{"v": "n/a", "time": "2024-01-01T00:00Z"}\n',
    b'{"rows": [{"time": 1, "v": 2.5}]}',
    b'<gpx><trk><name>a</name><trkpt lat="1" lon="2"><time>2024-01-01T00:00:00Z</time></trkpt></trk></gpx>',
]
DATES = [b"2024-01-31T18:30:59.5+05:30", b"Mon Jun  3 08:10:00 2024", b"[03/Jun/2024:08:10:00 +0200]", b"1/31/24 6 PM"]


def layout_of(options):
    layout = Layout.from_terms("t", read_term(f"[{options}]").term)
    return layout.timed(None, layout.clock)


LAYOUTS = list(map(layout_of, OPTIONS))


def table(data):
    """The first byte picks the options."""
    facts = open_table(InMemory("t.csv", data[1:])).read(LAYOUTS[sum(data[:1]) % len(LAYOUTS)])
    assert all(len(column.values) == facts.rows for column in facts.columns)
    assert facts.starts is None or all(map(int.__le__, facts.starts, facts.ends))


def stream(data):
    """The first byte picks the options and the size of the pieces."""
    size, choice = divmod(sum(data[:1]), len(LAYOUTS))
    cutter, feed, size = Cutter("t"), Feed(LAYOUTS[choice], [None], 1), 4 * size + 3
    for start in range(1, len(data) + size, size):
        if batch := cutter.feed(data[start : start + size]) if start < len(data) else cutter.close():
            feed.add(batch)
    feed.end()


def inspection(data):
    found = survey(open_table(InMemory("t.csv", data)), "t", [])
    Layout.from_terms("t", found.options)


def date(data):
    """A column of dates is read as each of them is alone."""
    text, clock = data.decode(errors="replace"), Clock.from_text("1us")
    try:
        moment = parse_date(text, "dmy")
    except ValueError:
        return
    facts = open_table([{"time": text}]).read(layout_of("tick('1us'), dates(dmy)"))
    assert list(facts.starts) == [clock.to_instant(moment)]


def pattern(data):
    """A pattern for dates, a line break, and a date."""
    form, _, text = data.decode(errors="replace").partition("\n")
    try:
        spelling_of(form)
    except ValueError:
        return
    open_table([{"time": text}]).read(Layout("t", clock=Clock.from_text("1s"), dates=form))


def number(data):
    text = data.decode(errors="replace")
    found = numerals.parse_number(text, "point")
    numerals.evident_decimal([text])
    with suppress(ValueError):
        assert found is None or found == type(found)(text)
    with suppress(ValueError):
        Clock.from_text(text)


def _idle_engine():
    """Its programs are read, but their commands are not run."""
    engine = Engine(safe=True, timeout=1, output=StringIO())
    engine._program.environment.run = lambda *command: None
    return engine


def program(dialect, data):
    _idle_engine().load_text(data.decode(errors="replace"), dialect)


def packed_module(data):
    """The checksum is made right, so that the reader looks further."""
    data = data[:12] + zlib.crc32(data[16:]).to_bytes(4, "little") + data[16:]
    PackedLoader(_idle_engine()._program.current, "m.limp", data).load()


def packed_term(data):
    """The nodes of a term, in an envelope that is right."""
    import msgpack

    symbols = msgpack.packb(["a", "f", "$recheck", "differ"])
    envelope = msgpack.packb(["limette-term", 1, symbols, data, zlib.crc32(data, zlib.crc32(symbols))])
    bridge = Bridge(Heap(Symbols()))
    with suppress(Thrown):
        bridge.read(packing.unpack(bridge, envelope, FILE_CODEC))


class Target(NamedTuple):
    read: Callable[[bytes], None]
    seeds: Callable[[], list[bytes]]

    def __call__(self, data):
        with warnings.catch_warnings(action="ignore"), suppress(LimetteError):
            self.read(data)


def _programs(dialect):
    return [each.text.partition("?> ")[0].encode() for each in read_corpus() if each.dialect == dialect]


def _with_each_layout():
    return [bytes([choice]) + text for text in TABLES for choice in range(len(LAYOUTS))]


TARGETS = {
    "table": Target(table, _with_each_layout),
    "stream": Target(stream, _with_each_layout),
    "inspection": Target(inspection, lambda: TABLES),
    "date": Target(date, lambda: DATES),
    "pattern": Target(pattern, lambda: [b"%d %b %Y %I:%M %p %z\n3 Jun 2024 8:10 pm +0200", b"%Y%j\n2024366"]),
    "number": Target(number, lambda: [b"-1,234.5e3", b"192.168.0.1", b"1.5min"]),
    "packed_module": Target(packed_module, lambda: [(SAMPLES / "module-1.limp").read_bytes()]),
    "packed_term": Target(packed_term, lambda: [bytes.fromhex("01270106370310070214200505")]),
    **{name: Target(partial(program, name), partial(_programs, name)) for name in ("limette", *DIALECTS.values())},
}
