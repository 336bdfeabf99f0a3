"""Tables as facts.

A *source* (a file, a frame or rows) opens as a *sheet* of named columns. A *layout* says which of them are arguments,
times and degrees. Their cells are then interpreted a column at a time, giving the buffers of a `FactTable`.
Only reading a source imports pyarrow.
"""

from limette.tables.clock import Clock
from limette.tables.facts import Column, FactTable
from limette.tables.layout import Layout
from limette.tables.sources import TableSource, is_table, open_table, table_name

__all__ = ["Clock", "Column", "FactTable", "Layout", "TableSource", "is_table", "open_table", "table_name"]
