"""The quick ways through a large file take only what the thorough ones would read alike, and pass in silence."""

import random
import warnings

import pytest

from limette import Engine
from limette.dialects.prolog import reader as prolog
from limette.loading.loader import check_rule
from limette.loading.plain_rules import PlainRules
from limette.program.predicates import Rule
from limette.syntax import Source, reader
from limette.terms import Struct, Var, subterms

ATOMS = [
    "p(X)",
    "q(X, Y)",
    "r(Y, _)",
    "r(Z, [a, -1|T])",
    "a",
    "'B'",
    "X > 1.5",
    "X \\= Y",
    "Z\\=a",
    "Y=X-1",
    "!",
    "true",
]
ATOMS += ["3", "X", "findall(X, Y \\= X, Z)", "length(X, Y)"]
FORMS = ["{}, {}"] * 4 + ["({} ; {})", "({} -> {} ; {})", "\\+ {}", "not {}", "not ({}, {})", "-3:0 ? {}", "prev {}"]
FORMS += ["0:2 ! {}", "2:0 ? {}", "(exists Z : {}, {})", "exists [Y, T] : {}", "X ! {}", "call(({}))"]
NOISE = [
    *"-+():,|![]'. \n",
    ":-",
    "- 1",
    "0'a",
    "%",
    "inf",
    "is",
    "not",
    "past",
    "1s",
    "@M",
    "/*",
    "dynamic",
    "\\+",
    "mod",
]


def formula(draw, depth):
    form = draw.choice(FORMS) if depth and draw.random() < 0.75 else draw.choice(ATOMS)
    return form.format(*(formula(draw, depth - 1) for _ in range(form.count("{}"))))


def clauses(count, noise):
    draw = random.Random(noise)
    for _ in range(count):
        text = draw.choice(["h(X) :- {}", "always (h(X, Y) :- {})", "always h :- {}", "h:-{}"]).format(formula(draw, 2))
        for _ in range(draw.randint(0, noise)):
            at = draw.randrange(len(text))
            text = text[:at] + draw.choice(NOISE) + text[at + draw.randint(0, 2) :]
        yield Source("text", f"{text}.\n")


def spelt(read):
    """Prolog's grammar gives the commas in some brackets no offset."""
    numbers = {}

    def node(term):
        if isinstance(term, Struct):
            return term.name, len(term.args), term.name == "," or term.offset
        if isinstance(term, Var):
            return term.name, numbers.setdefault(term, len(numbers))
        return [len(term)] if isinstance(term, list) else repr(term)

    return list(map(node, subterms(read.term))), list(read.variables), read.start, read.end


@pytest.mark.parametrize("language", [reader._LIMETTE, prolog.reader_for(prolog.OPERATORS, "codes")])
def test_the_kernel_reads_what_the_grammar_does(language):
    thorough, taken = reader.Reader(language._grammar, language._resolver), 0
    for source in clauses(5000, noise=2):
        if language._quick.read(source.text, 0):
            assert spelt(language.read_clause(source, 0)) == spelt(thorough.read_clause(source, 0)), source.text
            taken += 1
    assert taken > 300


def test_a_plain_rule_has_no_mistake_and_no_warning():
    module = Engine()._program.current
    plain, passed = PlainRules(module), 0
    for source in clauses(4000, noise=0):
        if found := reader._LIMETTE._quick.read(source.text, 0):
            rule = Rule(found[0], module.language.take_apart(found[0]), source=source)
            if plain.passes(rule.term, rule.shape):
                with warnings.catch_warnings(action="error"):
                    check_rule(module, rule)
                passed += 1
    assert passed > 300
