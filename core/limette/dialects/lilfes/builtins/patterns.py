"""Regular expressions, which are Python's. Options are a list of strings."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from limette.base.error_terms import error
from limette.dialects.lilfes.builtins import builtin
from limette.dialects.lilfes.builtins.constants import texts
from limette.strings import String
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.search.search import Search

_IGNORING_CASE, _GLOBAL = {"i", "ICASE"}, {"g", "GLOBAL"}


def _compiled(pattern: Term, options: list[str] | None) -> re.Pattern[str] | None:
    if not isinstance(pattern, String) or options is None or not set(options) <= _IGNORING_CASE | _GLOBAL:
        return None
    try:
        return re.compile(pattern.text, re.IGNORECASE if _IGNORING_CASE.intersection(options) else re.NOFLAG)
    except (re.error, OverflowError, RecursionError) as mistake:
        raise error("syntax_error", f"{pattern!r} is not a regular expression: {mistake}") from None


def _matches(pattern: Term, options: list[str] | None, text: Term) -> Term | None:
    compiled = _compiled(pattern, options)
    if compiled is None or not isinstance(text, String) or not (found := compiled.search(text.text)):
        return None
    if _GLOBAL.intersection(options or ()):
        return [String(each[0]) for each in compiled.finditer(text.text)]
    return [String(part) for part in (found[0], *found.groups(""))]


def _substituted(pattern: Term, options: list[str] | None, new: Term, text: Term) -> Term | None:
    compiled = _compiled(pattern, options)
    if compiled is None or not (isinstance(new, String) and isinstance(text, String)):
        return None
    return String(compiled.sub(lambda _: new.text, text.text, 0 if _GLOBAL.intersection(options or ()) else 1))


@builtin("regex_match(?Pattern, ?Text)")
def regex_match(search: Search, pattern: Term, text: Term) -> bool:
    """A regular expression matches somewhere in the string."""
    return _matches(pattern, [], text) is not None


@builtin("regex_match(?Pattern, ?Text, -Groups)")
def regex_groups(search: Search, pattern: Term, text: Term) -> Term | None:
    """The first match of a regular expression, and then each of its groups."""
    return _matches(pattern, [], text)


@builtin("regex_match(?Pattern, @Options, ?Text, -Groups)")
def regex_groups_with(search: Search, pattern: Term, options: Var, text: Term) -> Term | None:
    """The same. With "i" case is ignored, and with "g" the result is all the matches."""
    return _matches(pattern, texts(search, options), text)


@builtin("regex_subst(?Pattern, ?New, ?Text, -Result)")
def regex_subst(search: Search, pattern: Term, new: Term, text: Term) -> Term | None:
    """The string with its first match replaced."""
    return _substituted(pattern, [], new, text)


@builtin("regex_subst(?Pattern, @Options, ?New, ?Text, -Result)")
def regex_subst_with(search: Search, pattern: Term, options: Var, new: Term, text: Term) -> Term | None:
    """The same. With "i" case is ignored, and with "g" all matches are replaced."""
    return _substituted(pattern, texts(search, options), new, text)
