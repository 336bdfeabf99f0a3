import warnings

import pytest

from limette.syntax import read_term
from limette.tables import Layout, open_table


class Facts(list):
    """A table's facts as tuples of arguments, then start and end if it has times, then the degree if it has one."""

    def __init__(self, table, warned):
        columns = [
            list(column.values) if column.dictionary is None else [column.dictionary[code] for code in column.values]
            for column in table.columns
        ]
        columns += [list(buffer) for buffer in (table.starts, table.ends, table.degrees) if buffer is not None]
        super().__init__(zip(*columns, strict=True))
        assert len(self) == table.rows
        self.table = table
        self.warnings = warned

    def exactly(self, expected):
        """Whether the facts are these, with 1 and 1.0 told apart, and there was no warning."""
        assert repr(list(self)) == repr(expected)
        assert self.warnings == []
        return True


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read text, bytes or an object as a table, under the arguments of an `input/2`."""
    monkeypatch.chdir(tmp_path)

    def read(data, arguments="p, []", file="p.csv"):
        if isinstance(data, str | bytes):
            (tmp_path / file).write_bytes(data.encode() if isinstance(data, str) else data)
            data = file
        layout = Layout.from_terms(*read_term(f"input({arguments})").term.args)
        layout = layout.timed(None, layout.clock)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = open_table(data).read(layout)
        return Facts(table, [str(warning.message) for warning in caught])

    return read
