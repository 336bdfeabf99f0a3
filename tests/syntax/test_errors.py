"""Syntax errors. In each text, ‸ marks where the caret belongs."""

import pytest

from limette.errors import ParseError
from limette.syntax import Source, read_clause, read_term

SLIPS = [
    ("p(a)‸\nq(b).", "expected a full stop, a comma or an operator before `q` on the next line"),
    ("p(a)‸\n?-q.", "expected a full stop"),
    ("p :- q‸ % the end\n", "expected a full stop at the end of the clause"),
    ("p(a)‸.q(b).", "expected a blank or a line break after the full stop"),
    ("X = ‸+.\nq.", "put a blank before the full stop"),
    ("p‸(a, [b].", "`(` is never closed: expected `)` before the full stop"),
    ("p‸(a", "before the end of the text"),
    ("p(a)‸).", "`)` closes no bracket"),
    ("p(a,\n [b‸).", "expected `]` to close `[` at line 2, column 2, but found `)`"),
    ("‸`N+1 ! p.", "the backquote is never closed"),
    ("p(‸'abc).\nq('d').", "this quote is never closed: expected `'`"),
    ('p(‸"abc).', 'this quote is never closed: expected `"`'),
    ("p ‸/* a.\nq.", "this comment is never closed"),
    (r"p(‸'C:\data').", r"unknown escape `\d`"),
    (r"p(‸'\x110000\').", "beyond the last Unicode character"),
    ("p(‸“a”).", "unexpected character `“` (U+201C)"),
    ("p(‸\0).", "unexpected character (U+0000)"),
    ("p(‸1e999).", "too large for a float"),
    ("‸.", "expected a term, but found the full stop"),
    ("p :- a, ‸.", "expected a term after `,`, but found the full stop"),
    ("p(a, ‸, b).", "expected a term after `,`, but found `,`"),
    ("p(‸).", "expected a term, but found `)`"),
    ("X is 1 + ‸* 2.", "expected a term before `*`"),
    ("p :- a, ‸; b.", "expected a term before `;`"),
    ("0:3 ! ‸.", "expected a term after `!`"),
    ("p :- a ‸b.", "expected an operator, a comma or a full stop before `b`"),
    ("p(a ‸b).", "expected an operator, a comma or `)` before `b`"),
    ("p ‸(a).", "expected no blank between `p` and its arguments"),
    ("‸Likes(a).", "`Likes` is a variable"),
    ("1 < X ‸< 3.", "`<` cannot follow `<` without brackets"),
    ("X ‸<= 3.", "`<=` is not an operator: expected `=<`"),
    ("X ‸!= 3.", "`!=` is not an operator"),
    ("a ‸and b.", "`and` is not an operator: expected `,`"),
    ("a ‸+++ b.", "expected an operator, but `+++` is not one"),
    ("findall(X, a ‸; b, L).", "`;` binds too loosely for an argument"),
    ("[a ‸:- b].", "`:-` binds too loosely"),
    ("[a | b ‸| c].", "a list has only one tail"),
    ("[a ‸| b, c].", "expected one term between `|` and `]`"),
    ("[‸| a].", "expected a term, but found `|`"),
    ("a ‸,@X b.", "expected `,@W`, `,@M` or `,@S`"),
    ("‸$Q b.", "expected `$D`, `$B`, `$R` or `$A`"),
    ("a since ‸b.", "expected an interval after `since`"),
    ("a until 0:‸b.", "expected an interval after `until`"),
    ("a until 0:3‸.", "expected a term after `3`"),
    ("h :- -5:0 80 ‸% p.\nq.", "this `%` starts a comment"),
    ("h :- -5:0 K‸% p.\nq.", "this `%` starts a comment"),
    ("exists ‸x : p.", "expected a variable or a list of variables after `exists`"),
    ("exists X‸, Y : p.", "several variables go in a list"),
    ("max # ‸v : p.", "expected a variable or a list of variables after `#`"),
    ("h :- ‸forall X : p(X).", "this `forall` lacks its `:-`"),
    ("findall‸[A, B] X :- p.", "expected one term in the brackets"),
    ("very \\ ‸p.", "expected the modifier's operands in braces"),
    ("very ‸{p}.", "expected `\\` before these braces"),
    ("p(‸{a [] b}).", "expected a modifier"),
]


@pytest.mark.parametrize(("marked", "message"), SLIPS)
def test_a_slip_is_located_and_explained(marked, message):
    source = Source("slip.lim", marked.replace("‸", ""))
    with pytest.raises(ParseError) as caught:
        read_clause(source, 0)
    assert message in caught.value.message
    assert caught.value.location == source.locate(marked.index("‸"))


def test_an_error_shows_file_line_column_and_caret():
    with pytest.raises(ParseError) as caught:
        read_clause(Source("alerts.lim", "p.\nq :- a b.\n"), 2)
    assert str(caught.value).splitlines() == [
        "alerts.lim:2:8: expected an operator, a comma or a full stop before `b`",
        "    q :- a b.",
        "           ^",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param("", "<query>:1:1: expected a term, but found the end of the text", id="empty"),
        pytest.param("p. q", "<query>:1:4: expected nothing after the full stop", id="two terms"),
        pytest.param(f"f({'a,' * 65_535}a)", "65,536 arguments, but at most 65,535", id="arity"),
        pytest.param(f"{'(' * 100_001}a{')' * 100_001}", "nested more than 100,000 deep", id="nesting"),
        pytest.param(f"'{'a' * 10_000_000}'", "longer than 10,000,000 characters", id="token"),
    ],
)
def test_refused_terms(text, message):
    with pytest.raises(ParseError, match=message):
        read_term(text)
