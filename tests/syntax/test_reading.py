"""What each construct reads as. Expected terms are in functional notation, which no operator touches."""

import math

import pytest

from limette.syntax import Source, is_complete, read_clause, read_term, show, skip_clause
from limette.terms import CONS, Struct, subterms


def table(text):
    """The rows of a table of `text ==> expected`, where ⏎ is a line break."""
    rows = [line.split(" ==> ") for line in text.strip().splitlines()]
    return pytest.mark.parametrize(("text", "expected"), [(a.strip().replace("⏎", "\n"), b.strip()) for a, b in rows])


def reading(text):
    return show(read_term(text).term, mode="functors", quoted=False)


@table(r"""
    a, b ; c -> d, e                 ==> ;(,(a, b), ->(c, ,(d, e)))
    a ,@W b ,@M c ,@S d              ==> ,(a, ,@M(b, ,@S(c, d)))
    a ;@S b ;@W c ;@M d              ==> ;(a, ;@W(b, ;@M(c, d)))
    not@M a, not@W b, not@S(c)       ==> ,(not(a), ,(not@W(b), not@S(c)))
    a :- b :- c                      ==> :-(:-(a, b), c)
    ?- a, b                          ==> ?-(,(a, b))
    :- dynamic p/1, open/2           ==> :-(dynamic(,(/(p, 1), /(open, 2))))
    \+ a = b, c                      ==> ,(\+(=(a, b)), c)
    X is 1 - 2 - 3 * 4 ^ 5 ^ 6       ==> is(X, -(-(1, 2), *(3, ^(4, ^(5, 6)))))
    X is - Y ** -2 mod 3 xor \ 4     ==> is(X, xor(mod(-(**(Y, -2)), 3), \(4)))
    a -1 - -1 - - 1                  ==> -(-(-(a, 1), -1), -(1))
    X=-1, Y>-Z, h:-\+p               ==> :-(,(=(X, -1), ,(>(Y, -(Z)), h)), \+(p))
    X = \+ a, b                      ==> ,(=(X, \+(a)), b)
    X = next a + 1                   ==> =(X, next(+(a, 1)))
    m::p(X), not m::q                ==> ,(::(m, p(X)), not(::(m, q)))
    $D a, $B(b), $R $A c             ==> ,($D(a), ,($B(b), $R($A(c))))
    h:-$D p                          ==> :-(h, $D(p))
    collect filter init next prev p  ==> collect(filter(init(next(prev(p)))))
    [f(X) ::= X + 1] :- p            ==> :-([::=(f(X), +(X, 1))], p)
    call({a :- b, c}, {})            ==> call({}(:-(a, ,(b, c))), {})
    p(A, B ...), p(A, ...), p(...)   ==> ,(p(A, B, ...), ,(p(A, ...), p(...)))
    p(open...)                       ==> p(open, ...)
""")
def test_precedence(text, expected):
    assert reading(text) == expected


@table(r"""
    0.8 | 1:5 ! p(a).                ==> |(0.8, !(:(1, 5), p(a)))
    -3:0 ? p, q                      ==> ,(?(:(-3, 0), p), q)
    X > 3, -3:0 ? p                  ==> ,(>(X, 3), ?(:(-3, 0), p))
    not -5:-1 ? ring                 ==> not(?(:(-5, -1), ring))
    not-3:0?p                        ==> not(?(:(-3, 0), p))
    0:3?-1:0!p                       ==> ?(:(0, 3), !(:(-1, 0), p))
    mt ! 3 ! p                       ==> !(mt, !(3, p))
    X = 1:5 ! p                      ==> =(X, !(:(1, 5), p))
    0:3 ! X > 1                      ==> !(:(0, 3), >(X, 1))
    `N+1`:`2*N` ! p                  ==> !(:(`(+(N, 1)), `(*(2, N))), p)
    p :- !, q.                       ==> :-(p, ,(!, q))
    p :- a, !.                       ==> :-(p, ,(a, !))
    p :- not !, 0:1 ! !              ==> :-(p, ,(not(!), !(:(0, 1), !)))
    [(0.5 | p), 1 ! q | T]           ==> [|(0.5, p), !(1, q)|T]
    f(0.5 | p, q)                    ==> f(|(0.5, p), q)
    always past a, event future b    ==> ,(always past(a), event future(b))
    event past -3:0 ? p              ==> event past(?(:(-3, 0), p))
    always future (h :- b)           ==> always future(:-(h, b))
    always future(h :- b)            ==> always future(:-(h, b))
    a since 0:+i b                   ==> $since(a, :(0, +(i)), b)
    a since 3 (b, c)                 ==> $since(a, 3, ,(b, c))
    a since 0:+i(b, c)               ==> $since(a, :(0, +(i)), ,(b, c))
    a since -0:N -1:0 ? b            ==> $since(a, :(0, N), ?(:(-1, 0), b))
    a until(0:3) b                   ==> $until(a, :(0, 3), b)
    a until `N-1` : M b              ==> $until(a, :(`(-(N, 1)), M), b)
    not a since mt b until 1 c, d    ==> ,($since(not(a), mt, $until(b, 1, c)), d)
""")
def test_temporal_and_degree_operators(text, expected):
    assert reading(text) == expected


@table(r"""
    -5:-1                            ==> :(-5, -1)
    Lo:-1                            ==> :(Lo, -1)
    0:+i                             ==> :(0, +(i))
    -i:-1 ! p                        ==> !(:(-(i), -1), p)
    -M:-N                            ==> :(-(M), -(N))
    Lo:-N ? p                        ==> ?(:(Lo, -(N)), p)
    -9:-`N+1` 50% p                  ==> %(:(-9, -(`(+(N, 1)))), 50, p)
    h:-1:2 ! p                       ==> :-(h, !(:(1, 2), p))
    h:-1 ! p                         ==> :-(h, !(1, p))
    i:-1 ! p                         ==> :-(i, !(1, p))
    H:-1:2 ! p                       ==> :-(H, !(:(1, 2), p))
    h:--3:-1 ? p                     ==> :-(h, ?(:(-3, -1), p))
    p(X):-1 < X                      ==> :-(p(X), <(1, X))
    assertz((H:-B))                  ==> assertz(:-(H, B))
    Lo :- 1                          ==> :-(Lo, 1)
    findall[L] X:-3 ? p(X)           ==> $findall(L, X, ?(3, p(X)))
    forall X : L:-1 ? p :- q         ==> $forall(X, ?(:(L, -1), p), q)
    exists Y:-2:0 ! p(Y)             ==> $exists(Y, !(:(-2, 0), p(Y)))
""")
def test_colon_and_minus_are_an_interval_or_a_rule(text, expected):
    assert reading(text) == expected


@table(r"""
    -5:0 80% windy(S)                ==> %(:(-5, 0), 80, windy(S))
    -N:M 12.5%p                      ==> %(:(-(N), M), 12.5, p)
    `A`:`B` 80% p                    ==> %(:(`(A), `(B)), 80, p)
    (0:5) 80% p                      ==> %(:(0, 5), 80, p)
    0:+i 80% p                       ==> %(:(0, +(i)), 80, p)
    3 /* c */ 80% p % comment        ==> %(3, 80, p)
    0:5 % comment⏎ 80% p             ==> %(:(0, 5), 80, p)
    a since 1 0:3 50% b              ==> $since(a, 1, %(:(0, 3), 50, b))
    X is 80% it's a comment. ⏎ + 1   ==> is(X, +(80, 1))
    X is Y mod 3% comment            ==> is(X, mod(Y, 3))
    p(1, 80% comment)⏎)              ==> p(1, 80)
    0:5% comment⏎ ! p                ==> !(:(0, 5), p)
    p(`80% comment⏎`)                ==> p(`(80))
    M {p} 0.5% comment               ==> $triple(M, p, 0.5)
    p(0'%, '%', "%").% comment       ==> p(37, %, [37])
    a:-/* c */b./* d */              ==> :-(a, b)
""")
def test_percent_is_an_operator_only_after_an_interval_and_a_number(text, expected):
    assert reading(text) == expected


@table(r"""
    exists Y : -2:0 ! p(Y)           ==> $exists(Y, !(:(-2, 0), p(Y)))
    a, exists [X, Y] : b ; c         ==> ,(a, $exists([X, Y], ;(b, c)))
    -7:0 ! exists Y : a, b           ==> !(:(-7, 0), $exists(Y, ,(a, b)))
    exists X : a :- b                ==> :-($exists(X, a), b)
    h :- a, forall X : b, c :- d, e  ==> :-(h, ,(a, $forall(X, ,(b, c), ,(d, e))))
    forall X : a :- b :- c           ==> :-($forall(X, a, b), c)
    forall X : exists Y : a :- b     ==> $forall(X, $exists(Y, a), b)
    forall X : forall Y : a :- b :- c ==> $forall(X, $forall(Y, a, b), c)
    h(L) :- findall[L] X-Y :- p, q   ==> :-(h(L), $findall(L, -(X, Y), ,(p, q)))
    a, not max # V : p, q            ==> ,(a, not(#(max, V, ,(p, q))))
    m::avg#[V]:p                     ==> #(::(m, avg), [V], p)
    f(a, exists X : b, c)            ==> f(a, $exists(X, ,(b, c)))
    f(forall X : a :- b)             ==> f($forall(X, a, b))
    ?- assertz h :- a, b             ==> ?-(assertz(:-(h, ,(a, b))))
    p :- a, asserta h :- b :- c      ==> :-(p, ,(a, asserta(:-(:-(h, b), c))))
    ?- open always p(X), 0:5 ! q     ==> ?-(open(,(always(p(X)), !(:(0, 5), q))))
    not very \ {p(a)}, q             ==> ,(not(\(very, [p(a)])), q)
    like\{a, b [] X = [] □ c}        ==> \(like, [,(a, b), =(X, []), c])
    like \ {open [] close}           ==> \(like, [open, close])
    0.5 {a, b} D, D > 0              ==> ,($triple(0.5, ,(a, b), D), >(D, 0))
""")
def test_binders_commands_and_braces(text, expected):
    assert reading(text) == expected


@table(r"""
    p(next, is, -, [since|mod])      ==> p(next, is, -, [since|mod])
    X = open, next = Y               ==> ,(=(X, open), =(next, Y))
    open :- close                    ==> :-(open, close)
    always open.                     ==> always(open)
    not until, p                     ==> ,(not(until), p)
    [next-1, prev - 2, init-X]       ==> [-(next, 1), -(prev, 2), -(init, X)]
    event(Id, Kind), next(A,B)       ==> ,(event(Id, Kind), next(A, B))
    next (A, B)                      ==> next(,(A, B))
    open(door), p                    ==> ,(open(door), p)
    always(h :- a, b).               ==> always(:-(h, ,(a, b)))
    always (h :- b).                 ==> always(:-(h, b))
    not(a ; b)                       ==> not(;(a, b))
    event past(X)                    ==> event(past(X))
    event past, color(past)          ==> ,(event(past), color(past))
    not since(X), exists(F)          ==> ,(not(since(X)), exists(F))
    forall(a, b), findall(X, p, L)   ==> ,(forall(a, b), findall(X, p, L))
    'not' - 1                        ==> -(not, 1)
""")
def test_operator_words_as_atoms_and_predicates(text, expected):
    assert reading(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[-5, - 5, -(5), +5]", [-5, Struct("-", (5,)), Struct("-", (5,)), Struct("+", (5,))]),
        (r"[0'a, 0' , 0''', 0'\n, 0'é, 0xfF, 0o17, 0b101, 007]", [97, 32, 39, 10, 233, 255, 15, 5, 7]),
        ("[1e5, 1.5e-3, 2.0E+2, -0.0]", [100000.0, 0.0015, 200.0, -0.0]),
        ("[+inf, -inf, nan, inf, 'nan', nan(x)]", [math.inf, -math.inf, math.nan, "inf", "nan", Struct("nan", ("x",))]),
        ('["a""é\\n", "", [], \'[]\', [ ]]', [[97, 34, 233, 10], [], [], "[]", []]),
        (r"['it''s', 'it\'s', '\x41\\101\\u00e9\\', '']", ["it's", "it's", "AAé\\", ""]),
        ("'one \\\nline'", "one line"),
        ("\ufeff[größe, 日本, हिंदी, e\u0301]", ["größe", "日本", "हिंदी", "e\u0301"]),
        ("[a|[b|[]]]", ["a", "b"]),
        ("'[|]'(a, [b])", ["a", "b"]),
        ("[a|b]", Struct(CONS, ("a", "b"))),
    ],
)
def test_literals(text, expected):
    assert repr(read_term(text).term) == repr(expected)


def test_named_variables_are_shared_and_listed_in_order():
    term, variables, *_ = read_term("p(B, _, f(Ärger, _C), B, _)")
    assert list(variables) == ["B", "Ärger", "_C"]
    assert term.args[0] is term.args[3] is variables["B"]
    assert term.args[1] is not term.args[4]
    assert term.args[1].name == "_"


def test_a_structure_knows_the_offset_of_its_functor_or_operator():
    text = "h(X) :- -5:-1 80% p, a since 0:3 {b}"
    structures = [part for part in subterms(read_term(text).term) if isinstance(part, Struct)]
    starts = [":- ", "h(X", ", a", "80%", ":-1", "sin", ":3 ", "{b}"]
    assert [text[part.offset : part.offset + 3] for part in structures] == starts


def test_clauses_are_read_from_any_offset():
    source = Source("a.lim", "% intro\np(1).  q :- 0:1 50% r.\n/* the end */\n")
    first = read_clause(source, 0)
    second = read_clause(source, first.end)
    assert source.text[first.start : first.end] == "p(1)."
    assert source.text[second.start : second.end] == "q :- 0:1 50% r."
    assert read_clause(source, second.end) is None


@pytest.mark.parametrize("bad", ["p(a.", "p a) '. '.", "p('a. b).", "p(§).", "0:1 50% p p.", "p % c.\n p.", "."])
def test_a_bad_clause_is_skipped_whole(bad):
    assert skip_clause(Source("a.lim", f"{bad}\nq."), 0) == len(bad)


@pytest.mark.parametrize("text", ["p(a", "p /* a.\nq.", ""])
def test_skipping_stops_at_the_end_of_the_text(text):
    assert skip_clause(Source("a.lim", text), 0) == len(text)


@pytest.mark.parametrize("text", ["p.", "p. q. % c", "p(a.\n", "0:1 50% p.", "write('oops)."])
def test_complete_input(text):
    assert is_complete(text)


@pytest.mark.parametrize(
    "text", ["", "p", "p. q", "X = 'a. b'", "p % c.", "X is 50% c.", "p /* c.", "X =..", "X = 0'."]
)
def test_incomplete_input(text):
    assert not is_complete(text)


def test_locations_in_a_large_text():
    source = Source("a.lim", "".join(f"p({n}).\r\n" for n in range(5000)))
    for n in (4999, 0, 2500, 471):
        assert source.locate(source.text.index(f"({n})")) == ("a.lim", n + 1, 2, f"p({n}).")
    assert source.locate(len(source.text)) == ("a.lim", 5001, 1, "")


def test_a_place_far_into_a_line_has_no_excerpt():
    assert Source("a.lim", "x" * 9000).locate(8000) == ("a.lim", 1, 8001, None)


def test_long_lists_and_conjunctions_need_no_recursion():
    items = ", ".join(["a"] * 30_000)
    assert read_term(f"[{items}]").term == ["a"] * 30_000
    assert show(read_term(f"h :- {items}").term) == f"h :- {items}"


@pytest.mark.parametrize(("opening", "closing"), [("s(", ")"), ("[", "]"), ("{", "}"), ("not ", "")])
def test_deep_nesting_needs_no_recursion(opening, closing):
    text = f"{opening * 5000}z{closing * 5000}"
    assert show(read_term(text).term) == text
