"""Results as text, JSON Lines, CSV or Parquet."""

from limette.results.formats.files import FORMATS, format_of, replacing
from limette.results.formats.lines import lines

__all__ = ["FORMATS", "format_of", "lines", "replacing"]
