"""Results as text, JSON Lines, CSV or Parquet."""

from limette.output.files import FORMATS, format_of, replacing
from limette.output.formats import lines

__all__ = ["FORMATS", "format_of", "lines", "replacing"]
