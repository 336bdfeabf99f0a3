"""Warnings for rules that are allowed but seldom meant. Each shows the rule as it was probably meant."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TypeAlias

from limette.base.intervals import NAMED, NOW
from limette.compiler.binders import all_subformulas, free_variables, occurrences
from limette.compiler.rules import layers
from limette.errors import LimetteWarning, Location
from limette.loading.pitfalls import Pitfall, early_tests, replaced, written_pitfalls
from limette.program.predicates import Facts, Part, Predicate, Rule
from limette.syntax import read_clause, show_rule
from limette.terms import Struct, Term, Var, name_and_arity, variables

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.program import Program

PredicateName: TypeAlias = tuple[str, str, int]
"""Module, name and arity."""

_ALWAYS = [f"always{suffix}" for suffix in NAMED]
_THROUGHOUT = "must keep one value throughout"
_UNIVERSAL = {
    **{(name, 1): (0, "not", "is asked for rather than quantified") for name in ("not", "not@W", "not@S")},
    **{(name, 1): (0, name, _THROUGHOUT) for name in _ALWAYS},
    ("!", 2): (1, "!", _THROUGHOUT),
    ("%", 3): (2, "k%", _THROUGHOUT),
    ("$since", 3): (0, "the left side of since", _THROUGHOUT),
    ("$until", 3): (0, "the left side of until", _THROUGHOUT),
}
"""The operators that do not treat a variable of their own as existential: operand, name, and what follows."""


def lint_rule(module: Module, rule: Rule) -> None:
    """Warn of the likely mistakes that show in a rule by itself."""
    is_fact = rule.shape.body == "true" and not rule.shape.interval.is_empty
    if is_fact or ("always", 1) not in module.language.lowering.constructs:
        return
    for pitfall in _pitfalls(module, rule):
        warn(rule.locate(pitfall.offset), pitfall.problem, pitfall.mended)
    for formula, position, lonely in _lonely_variables(module, rule):
        _, operator, consequence = _UNIVERSAL[formula.name, len(formula.args)]
        names = " and ".join(variable.name for variable in lonely)
        subject = f"{names} occurs" if len(lonely) == 1 else f"{names} occur"
        problem = f"{subject} only inside {operator}, so {'it' if len(lonely) == 1 else 'each'} {consequence}"
        warn(rule.locate(formula.offset), problem, _quantified(rule.term, formula, position, lonely))


def _pitfalls(module: Module, rule: Rule) -> Iterator[Pitfall]:
    yield from _unbracketed(rule)
    yield from written_pitfalls(module, rule.term, bodies(rule.term))
    bound = set(variables(rule.shape.head))
    for body in bodies(rule.term):
        yield from early_tests(module, rule.term, body, bound)


def bodies(rule: Term) -> list[Term]:
    """As they are written, in the order in which they are asked."""
    return [layer.args[0] for layer in layers(rule)[0] if layer.name == ":-"]


def warn(location: Location | None, problem: str, mended: Term) -> None:
    place = "" if location is None else f"{location}: "
    warnings.warn(f"{place}{problem}; did you mean\n    {show_rule(mended)}", LimetteWarning, stacklevel=3)


def _unbracketed(rule: Rule) -> Iterator[Pitfall]:
    """`always (H :- B)` for `always H :- B`, and so for `0 !`. Whoever writes `(always H) :- B` means it."""
    if rule.source is None or rule.source.text.startswith("(", rule.offset):
        return
    written, problem = rule.term, "without brackets, always covers the head alone, and the body is asked at 0"
    if isinstance(written, Struct) and written.name == "always" and written.offset is None:  # By default(always).
        written, problem = written.args[0], "without brackets, the head holds always if the body ever does"
        yield from _unbracketed_start(written)
    match written:
        case Struct(":-", (Struct(word, (head,)), body)) if word in _ALWAYS:
            yield Pitfall(None, problem, Struct(word, (Struct(":-", (head, body)),)))
        case Struct(":-", (Struct("|", (degree, Struct(word, (head,)))), body)) if word in _ALWAYS:
            yield Pitfall(None, problem, Struct(word, (Struct(":-", (Struct("|", (degree, head)), body)),)))


def _unbracketed_start(rule: Term) -> Iterator[Pitfall]:
    """A head that is shifted by nothing was meant to be the first state of a recursion."""
    problem = "without brackets, 0 ! changes nothing, and the rule holds at every instant"
    match rule:
        case Struct(":-", (Struct("!", (0 | Struct(":", (0, 0)), head)), body)):
            yield Pitfall(None, problem, Struct("!", (0, Struct(":-", (head, body)))))
        case Struct(":-", (Struct("|", (degree, Struct("!", (0 | Struct(":", (0, 0)), head)))), body)):
            yield Pitfall(None, problem, Struct("!", (0, Struct(":-", (Struct("|", (degree, head)), body)))))


def _lonely_variables(module: Module, rule: Rule) -> Iterator[tuple[Struct, int, list[Var]]]:
    """Each operator and its operand's position, with the named variables that no operator within it has to itself."""
    parts = (part for body in bodies(rule.term) for part in all_subformulas(body, module))
    formulas = [part for part in parts if name_and_arity(part) in _UNIVERSAL]
    everywhere = occurrences(rule.term if formulas else [])
    reported: set[Var] = set()
    for formula in reversed(formulas):
        assert isinstance(formula, Struct)
        position = _UNIVERSAL[formula.name, len(formula.args)][0]
        inside = occurrences(formula.args[position])
        free = free_variables(formula.args[position], everywhere, module)
        if lonely := [v for v in free if v.name != "_" and inside[v] == everywhere[v] and v not in reported]:
            reported.update(lonely)
            yield formula, position, lonely


def _quantified(rule: Term, formula: Struct, position: int, lonely: list[Var]) -> Term:
    args = list(formula.args)
    args[position] = Struct("$exists", (lonely[0] if len(lonely) == 1 else [*lonely], args[position]))
    return replaced(rule, formula, Struct(formula.name, tuple(args)))


def take_missed(program: Program) -> list[PredicateName]:
    """The predicates that this process has called, since it last asked, at instants that some rule does not cover."""
    missed = []
    for name, module in program.modules.items():
        for predicate in module.predicates.values():
            if predicate.clause_procedure.missed_instants:
                predicate.clause_procedure.missed_instants = False
                missed.append((name, predicate.name, predicate.arity))
    return missed


def note_missed(program: Program, missed: Iterable[PredicateName]) -> None:
    """Count another process's calls as this one's."""
    for module, name, arity in missed:
        program.modules[module].own(name, arity).clause_procedure.missed_instants = True


def warn_of_missed(program: Program, missed: Iterable[PredicateName]) -> None:
    """Warn of those predicates whose rules all hold at instant 0 only, unless one of them says so, as `0 ! p` does."""
    for module, name, arity in missed:
        predicate = program.modules[module].own(name, arity)
        if predicate.is_warned_of or not predicate.parts or not all(map(_is_at_zero, predicate.parts)):
            continue
        rules = [_first_rule(predicate, part) for part in predicate.parts]
        if (first := rules[0]) and all(rule and _names_no_time(rule.term) for rule in rules):
            predicate.is_warned_of = True
            problem = f"{predicate!r} is called at other instants, but holds at instant 0 only (0 ! would say so)"
            warn(first.locate(), problem, Struct("always", (first.term,)))


def _is_at_zero(part: Part) -> bool:
    if isinstance(part, Facts):
        return part.source is not None and part.relation.span() == NOW
    return part.shape.interval == NOW


def _first_rule(predicate: Predicate, part: Part) -> Rule | None:
    """The rule, or the first of the facts, as it was written."""
    if isinstance(part, Rule):
        return part
    place = part.relation.place(0)
    if part.source is None or place is None or (read := read_clause(part.source, place)) is None:
        return None
    return Rule(read.term, predicate.module.language.take_apart(read.term), source=part.source, offset=read.start)


def _names_no_time(rule: Term) -> bool:
    return all(layer.name != "!" for layer in layers(rule)[0])
