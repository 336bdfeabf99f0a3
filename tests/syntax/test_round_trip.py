"""Whatever is printed reads back, and whatever is typed gives a term or a located error."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limette.errors import ParseError
from limette.syntax import Source, is_complete, quote_atom, read_clause, read_term, show, show_rule, skip_clause
from limette.syntax.notation import MIXFIX, OPERATORS
from limette.syntax.printer import MODES
from limette.terms import Struct, Var, make_list, subterms

quick = settings(max_examples=200, derandomize=True, deadline=None, database=None)

WORDS = ["a", "p", "i", "mt", "inf", "nan", "past", "future", "exists", "forall", "findall", "é"]
ODD_NAMES = ["...", "[]", "{}", "", ".", "++", ":+", "=-", "/*", "$", "`", "%", "A", "□"]
NAMES = sorted({*OPERATORS.prefix, *OPERATORS.infix, *MIXFIX, *WORDS, *ODD_NAMES})
FORMS = [(name, 2) for name in ("!", "?", "|", "\\", "$exists", ":", ":", ":", ":-", ",", "=")]
FORMS += [(name, 3) for name in ("%", "$since", "$until", "$forall", "$findall", "#", "$triple")]
FORMS += [(name, 1) for name in ("`", "{}", "-", "-", "+", "always", "not")]
VARIABLES = [Var(name) for name in ("X", "X", "Y", "_", "_", "_G1", "_Z", "É", "not a name")]
LEAVES = [
    *VARIABLES,
    *VARIABLES,
    *WORDS,
    0,
    1,
    80,
    -1,
    -5,
    0.5,
    -0.0,
    1e22,
    float("inf"),
    -float("inf"),
    float("nan"),
    [],
]


def random_term(random, depth):
    """A term in which operators, mixfix forms and the atoms that look like them meet far more often than by chance."""
    kind = random.random()
    if depth == 0 or kind < 0.2:
        return random.choice(random.choice([NAMES, LEAVES, LEAVES]))
    if kind < 0.3:
        items = [random_term(random, depth - 1) for _ in range(random.randint(1, 3))]
        return items if kind < 0.27 else make_list(items, random_term(random, depth - 1))
    if kind < 0.7:
        name, arity = random.choice(FORMS)
    else:
        name = random.choice(NAMES)
        arity = 1 if name in OPERATORS.prefix and kind < 0.9 else random.choice([1, 2, 2, 2, 3])
    args = [random_term(random, random.randrange(depth)) for _ in range(arity)]
    if (name, arity) == ("\\", 2) and kind < 0.65:
        args[1] = [random_term(random, depth - 1) for _ in range(random.randint(1, 3))]
    return Struct(name, tuple(args))


def shape(term):
    """Equal for two terms just if they are variants."""
    numbers = {}

    def describe(part):
        if isinstance(part, Var):
            return "variable", numbers.setdefault(part, len(numbers))
        if isinstance(part, Struct):
            return "structure", part.name, len(part.args)
        return ("list", len(part)) if isinstance(part, list) else repr(part)

    return [describe(part) for part in subterms(term)]


def assert_round_trip(term):
    for text in (show_rule(term), *(show(term, mode=mode) for mode in MODES)):
        read = read_term(text).term
        assert shape(read) == shape(term), text
        assert all(part.offset is not None for part in subterms(read) if isinstance(part, Struct)), text


terms = st.recursive(
    st.sampled_from(NAMES) | st.sampled_from(VARIABLES) | st.text(max_size=4) | st.integers() | st.floats(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.builds(make_list, st.lists(inner, max_size=2), inner)
        | st.builds(Struct, st.sampled_from(NAMES) | st.text(max_size=3), st.tuples(inner) | st.tuples(inner, inner))
    ),
    max_leaves=10,
)


@quick
@given(terms)
def test_any_term_reads_back_in_every_mode(term):
    assert_round_trip(term)


@quick
@given(st.randoms(use_true_random=True))
def test_terms_dense_with_operators_read_back(random):
    for _ in range(5):
        assert_round_trip(random_term(random, 4))


@pytest.mark.parametrize("priority", [0, 200, 699, 999])
@settings(quick, max_examples=50)
@given(st.randoms(use_true_random=True))
def test_a_term_shown_at_a_priority_fits_there(priority, random):
    term = random_term(random, 3)
    assert shape(read_term(f"f({show(term, priority=priority)}, z)").term) == shape(Struct("f", (term, "z")))


@quick
@given(st.text() | st.text("aA_1 '\\\n.:-/*$%é"))
def test_any_atom_reads_back(name):
    assert read_term(quote_atom(name)).term == name


FRAGMENTS = [*NAMES, *WORDS, *"()[]{}()[]{}`'\",,.|XYXY01", "80%", "0'", "1e999%", ". ", "\n", "'\\q'", ":-", ":"]


def random_text(random):
    return "".join(random.choice(FRAGMENTS) + random.choice(["", " "]) for _ in range(random.randint(1, 8)))


def assert_term_or_error(text):
    source = Source("junk.lim", f"{text} .")
    end = skip_clause(source, 0)
    assert 0 < end <= len(source.text)
    try:
        clause = read_clause(source, 0)
    except ParseError as error:
        assert error.location.column >= 1
        return
    if clause:
        assert clause.end == end
        assert is_complete(source.text[:end])
        assert_round_trip(clause.term)
    with contextlib.suppress(ParseError):
        read_term(text)


@quick
@given(st.randoms(use_true_random=True), st.text(max_size=10))
def test_any_text_gives_a_term_or_a_located_error(random, noise):
    assert_term_or_error(noise)
    for _ in range(10):
        assert_term_or_error(random_text(random))
