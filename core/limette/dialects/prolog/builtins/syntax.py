"""Reading and writing terms, and the operators that shape them."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, error, instantiation_error, permission_error, type_error
from limette.builtins.text import character_of, items_of
from limette.compiler.horn import Malformed
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import BOOLEAN, Pairs, atom_of, each_of, integer_of, options_of, text_of
from limette.dialects.prolog.builtins.streams import END_OF_FILE, ready
from limette.dialects.prolog.grammar_rules import translate_body, translate_rule
from limette.dialects.prolog.listing import clause_text
from limette.dialects.prolog.lowering import in_library, unprefixed
from limette.dialects.prolog.reader import TEXTS, reader_for
from limette.dialects.prolog.session import emit, module_of, prolog_of
from limette.dialects.prolog.writer import PrologPrinter, letters_for, shortened, simple_text
from limette.errors import ParseError
from limette.syntax import ReadTerm, Source
from limette.syntax.literals import show_integer
from limette.syntax.operators import ARGUMENT_PRIORITY, TERM_PRIORITY, Operator
from limette.terms import Struct, Term, Var, arguments, name_and_arity, struct, subterms, variables

if TYPE_CHECKING:
    from limette.search.search import Search
    from limette.syntax.reader import Reader

_SPECIFIERS = ("xfx", "xfy", "yfx", "fx", "fy", "xf", "yf")
_DEEPEST = 300
_READ_OPTIONS = {
    **dict.fromkeys(("variables", "variable_names", "singletons")),
    "double_quotes": tuple(TEXTS),
    "syntax_errors": ("error",),
}
_WRITE_OPTIONS = {
    **dict.fromkeys(("quoted", "ignore_ops", "numbervars", "fullstop", "nl"), BOOLEAN),
    **dict.fromkeys(("variable_names", "priority", "max_depth", "float_format")),
    "spacing": ("standard", "next_argument"),
    "portray": BOOLEAN,
}


def plain_text(search: Search, term: Term, quoted: bool = False) -> str:
    """What `write/1` and `writeq/1` write."""
    if isinstance(term, str) and not quoted:
        return term
    if isinstance(term, int):
        return show_integer(term)
    prolog = prolog_of(search)
    operators, float_format = prolog.operators, prolog.flags["float_format"]
    simple = None if float_format else simple_text(term, operators, quoted)
    return simple or PrologPrinter(operators, quoted=quoted, float_format=float_format).show(term)


def canonical_text(search: Search, term: Term) -> str:
    operators = prolog_of(search).operators
    return PrologPrinter(operators, numbervars=False, ignore_ops=True, variable_names=letters_for(term)).show(term)


def text_with_options(search: Search, term: Term, options: Term) -> str:
    chosen = dict(options_of(options, "write_option", _WRITE_OPTIONS))
    names: dict[Var, str] = {}
    for binding in reversed(items_of(chosen.get("variable_names", []))):
        if name_and_arity(binding) != ("=", 2):
            raise domain_error("write_option", Struct("variable_names", (chosen["variable_names"],)))
        name, value = arguments(binding)
        if isinstance(value, Var):
            names[value] = atom_of(name)
    priority, depth = integer_of(chosen.get("priority", TERM_PRIORITY)), integer_of(chosen.get("max_depth", 0))
    term = shortened(term, min(depth, _DEEPEST)) if depth > 0 else term
    flags = {name: chosen.get(name) == "true" for name in ("quoted", "numbervars", "ignore_ops")}
    flags["spaced"] = chosen.get("spacing") == "next_argument"
    prolog = prolog_of(search)
    float_format = chosen.get("float_format", prolog.flags["float_format"])
    printer = PrologPrinter(prolog.operators, **flags, variable_names=names, float_format=float_format)
    ending = {"true": "\n"}.get(str(chosen.get("nl")), " " if chosen.get("fullstop") == "true" else "")
    pieces = [printer.show(term, priority), "." if chosen.get("fullstop") == "true" else ""]
    return printer.join(pieces) + ending


@builtin("nl(+Stream)")
def nl(search: Search, name: Term) -> None:
    """End the line."""
    emit(search, name, "\n")


@builtin("write(+Stream, ?Term)")
def write(search: Search, name: Term, term: Term) -> None:
    """Write a term with its operators, and without quotes."""
    emit(search, name, plain_text(search, term))


@builtin("writeln(+Stream, ?Term)")
def writeln(search: Search, name: Term, term: Term) -> None:
    """Write a term as `write/2` does, and end the line."""
    emit(search, name, plain_text(search, term) + "\n")


@builtin("writeq(+Stream, ?Term)")
def writeq(search: Search, name: Term, term: Term) -> None:
    """Write a term so that it can be read back."""
    emit(search, name, plain_text(search, term, quoted=True))


def has_portray(search: Search) -> bool:
    return module_of(search).offered("portray", 1) is not None


@builtin("print(+Stream, ?Term)")
def print_term(search: Search, name: Term, term: Term) -> Term | None:
    """Write a term as `writeq/2` does, but let the program's `portray/1` write each part that it succeeds for."""
    if has_portray(search):
        return in_library("$print", name, term, [struct("quoted", "true"), struct("numbervars", "true")])
    writeq(search, name, term)
    return None


@builtin("$digest(?Term, -Number, -Hexadecimal)")
def digest(search: Search, term: Term) -> tuple[int, str]:
    from hashlib import sha1

    text = sha1(canonical_text(search, term).encode(errors="surrogatepass"), usedforsecurity=False).hexdigest()
    return int(text[:12], 16), text


@builtin("write_canonical(+Stream, ?Term)")
def write_canonical(search: Search, name: Term, term: Term) -> None:
    """Write a term so that it can be read back under any operators."""
    emit(search, name, canonical_text(search, term))


@builtin("write_term(+Stream, ?Term, +Options)")
def write_term(search: Search, name: Term, term: Term, options: Term) -> Term | None:
    """The options are `quoted`, `ignore_ops`, `numbervars`, `variable_names`, `priority`, `max_depth`, `spacing`,
    `float_format`, `portray`, `fullstop` and `nl`.
    """
    others = [option for option in items_of(options) if option != struct("portray", "true")]
    if others != options and has_portray(search):
        return in_library("$print", name, term, others)
    emit(search, name, text_with_options(search, term, options))
    return None


@builtin("portray_clause(+Stream, ?Clause)")
def portray_clause(search: Search, name: Term, clause: Term) -> None:
    """Write a clause with one goal a line, and letters for its variables."""
    head, body = arguments(clause) if name_and_arity(clause) == (":-", 2) else (clause, "true")
    emit(search, name, clause_text(head, body, prolog_of(search).operators))


def _reading(search: Search, options: Term) -> tuple[list[tuple[str, Term]], Reader]:
    chosen, prolog = list(options_of(options, "read_option", _READ_OPTIONS)), prolog_of(search)
    return chosen, reader_for(prolog.operators, str(dict(chosen).get("double_quotes", prolog.flags["double_quotes"])))


def _with_read_options(read: ReadTerm | None, term: Term, options: list[tuple[str, Term]]) -> Pairs:
    read = read or ReadTerm(END_OF_FILE, {}, 0, 0)
    occurrences = Counter(part for part in subterms(read.term) if isinstance(part, Var))
    named = {variable: Struct("=", (name, variable)) for name, variable in read.variables.items()}
    values: dict[str, Term] = {
        "variables": list(variables(read.term)),
        "variable_names": list(named.values()),
        "singletons": [binding for variable, binding in named.items() if occurrences[variable] == 1],
    }
    return (term, read.term), *((wanted, values[name]) for name, wanted in options if name in values)


@builtin("read_term(+Stream, ?Term, +Options)", effect=True, safe=True)
def read_term(search: Search, name: Term, term: Term, options: Term) -> Pairs:
    """The next term, or `end_of_file`. The options are `variables`, `variable_names`, `singletons`,
    `double_quotes` and `syntax_errors(error)`.
    """
    chosen, reader = _reading(search, options)
    stream = ready(search, name)

    def clause_end(text: str) -> int | None:
        end = reader.skip_clause(Source("", text), 0)
        return end if reader.is_complete(text[:end]) else None

    try:
        return _with_read_options(reader.read_clause(Source("", stream.read_clause(clause_end)), 0), term, chosen)
    except ParseError as mistake:
        raise error("syntax_error", mistake.message) from None


@builtin("read_term_from_atom(+Text, ?Term, +Options)")
def read_term_from_atom(search: Search, text: Term, term: Term, options: Term) -> Pairs:
    """The term that a text spells, with or without a full stop. The options are those of `read_term/3`."""
    (chosen, reader), source = _reading(search, options), text_of(text)
    try:
        return _with_read_options(reader.read_term(source) if source.strip() else None, term, chosen)
    except ParseError as mistake:
        raise error("syntax_error", mistake.message) from None


@builtin("op(+Priority, +Specifier, +Names)", command=True, safe=True)
def op(search: Search, priority: int, specifier: str, names: Term) -> None:
    """Make an atom, or each of a list, an operator. Priority 0 undoes that."""
    table, names = prolog_of(search).operators, unprefixed(names)
    if not 0 <= priority <= TERM_PRIORITY:
        raise domain_error("operator_priority", priority)
    if specifier not in _SPECIFIERS:
        raise domain_error("operator_specifier", specifier)
    atoms = [atom_of(unprefixed(name)) for name in ([names] if isinstance(names, str) else items_of(names))]
    for name in atoms:
        is_misused_bar = name == "|" and (len(specifier) < 3 or 0 < priority <= ARGUMENT_PRIORITY + 1)
        if name in (",", "{}") or is_misused_bar:
            raise permission_error("modify" if name == "," else "create", "operator", name)
    for name in atoms:
        table.define(priority, specifier, name)
    search.program.store.revision += 1


@builtin("current_op(?Priority, ?Specifier, ?Name)")
def current_op(search: Search, priority: Term, specifier: Term, name: Term) -> Term:
    """Each operator."""
    if not (isinstance(priority, Var) or (isinstance(priority, int) and 0 <= priority <= TERM_PRIORITY)):
        raise domain_error("operator_priority", priority)
    if not (isinstance(specifier, Var) or specifier in _SPECIFIERS):
        raise domain_error("operator_specifier", specifier)
    if not isinstance(name, Var | str):
        raise type_error("atom", name)
    table = prolog_of(search).operators
    found: list[Term] = [
        [operator.priority, _specifier(form, operator), text]
        for form, operators in (("f{1}", table.prefix), ("{0}f{1}", table.infix), ("{0}f", table.postfix))
        for text, operator in operators.items()
        if isinstance(name, Var) or text == name
    ]
    return each_of([priority, specifier, name], found)


def _specifier(form: str, operator: Operator) -> str:
    return form.format(*("y" if side == operator.priority else "x" for side in (operator.left, operator.right)))


@builtin("char_conversion(+From, +To)", command=True, safe=True)
def char_conversion(search: Search, source: Term, target: Term) -> None:
    """Note a conversion for reading. It would apply under the flag `char_conversion`, which is always `off`."""
    prolog_of(search).conversions[character_of(source)] = character_of(target)


@builtin("current_char_conversion(?From, ?To)", effect=True, safe=True)
def current_char_conversion(search: Search, source: Term, target: Term) -> Term:
    """What a character is converted to. Without one, each of the first 256 and each that is converted."""
    conversions = prolog_of(search).conversions
    if not isinstance(target, Var):
        character_of(target)
    known = {*map(chr, range(256)), *conversions} if isinstance(source, Var) else {character_of(source)}
    return each_of([source, target], [[letter, conversions.get(letter, letter)] for letter in sorted(known)])


@builtin("$translate_body(?Body, @Before, @After, -Goal)")
def grammar_goal(search: Search, body: Term, before: Var, after: Var) -> Term:
    if isinstance(body, Var):
        raise instantiation_error().blame("phrase", 3)
    try:
        return translate_body(body, before, after)
    except Malformed:
        raise type_error("callable", body).blame("phrase", 3) from None


@builtin("dcg_translate_rule(?Rule, -Clause)")
def dcg_translate_rule(search: Search, term: Term) -> Term:
    """The clause for a grammar rule. Any other term stays as it is."""
    try:
        return translate_rule(*arguments(term)) if name_and_arity(term) == ("-->", 2) else term
    except Malformed as mistake:
        raise type_error("callable", mistake.culprit) from None
