"""Feature structures as XML, in the original's vocabulary, and the query strings of web forms."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.display import Elements
from limette.dialects.lilfes.rules import inspect
from limette.strings import String
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search


@builtin("tfstoxml(@Structure, ?Prefix, -XML)")
def tfstoxml(search: Search, structure: Var, prefix: Term) -> Term | None:
    """The structure as XML. Unless the prefix is empty, the tags are in that namespace."""
    if not isinstance(prefix, String):
        return None
    inspector = inspect(search)
    graph = inspector.graph(structure)
    return String(Elements(inspector.vocabulary, graph, prefix.text).text(graph.roots[0]))


@builtin("tfstoxml_list(@Structures, ?Prefix, -Texts)")
def tfstoxml_list(search: Search, structures: Var, prefix: Term) -> Term | None:
    """The same for each structure of a list. Shared nodes are numbered across all of them."""
    inspector = inspect(search)
    roots = inspector.items(inspector.top(structures))
    if roots is None or not isinstance(prefix, String):
        return None
    elements = Elements(inspector.vocabulary, inspector.whole(*roots), prefix.text)
    return [String(elements.text(root)) for root in roots]


@builtin("decode_url_string(?Encoded, -Text)")
def decode_url_string(search: Search, encoded: Term) -> Term | None:
    """The text of a name or a value in a query string: `+` is a blank, and `%XX` a byte of UTF-8."""
    from urllib.parse import unquote_plus

    return String(unquote_plus(encoded.text)) if isinstance(encoded, String) else None
