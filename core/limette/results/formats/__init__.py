"""Results as text, or as a table in one of several formats."""

from limette.results.formats.files import FORMATS, format_of, replacing
from limette.results.formats.lines import lines

__all__ = ["FORMATS", "format_of", "lines", "replacing"]
