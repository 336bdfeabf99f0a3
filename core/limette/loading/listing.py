"""A module as terms and text again: its rules with their numbers, and the commands that set it up."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from limette.base.error_terms import indicator
from limette.base.intervals import ALWAYS, Interval, bound_term
from limette.compiler.views import viewed
from limette.errors import DataError
from limette.kernel.facts.columns import count_rows
from limette.loading.loader import is_command
from limette.loading.natives import NativeRule
from limette.loading.saved_tables import saved_tables, second_predicates
from limette.program.predicates import Facts, Part, Predicate, Rule
from limette.syntax import show, show_rule
from limette.terms import Opaque, Struct, Term, struct, subterms

if TYPE_CHECKING:
    from limette.program.modules import Module


def defined(module: Module) -> list[Predicate]:
    """The module's own predicates, in the order of their oldest rules."""
    hidden = second_predicates(module)
    existing = [
        each for each in module.predicates.values() if each.exists and not (viewed(each.name) or each in hidden)
    ]
    return sorted(existing, key=lambda predicate: min((part.number for part in predicate.parts), default=0))


def written_parts(predicate: Predicate) -> list[Part]:
    """Those that a text can say."""
    return [part for part in predicate.parts if not isinstance(part, NativeRule)]


def table_summary(predicate: Predicate, facts: Facts) -> str:
    """One line, in place of the rows."""
    inputs, rows, (first, last) = predicate.module.program.inputs, count_rows(facts.relation), facts.relation.span()
    names = next((table.columns[None] for table in inputs.tables if table.facts.get(None) is facts), [])
    head = struct(predicate.name, *names) if all(names) and names else indicator(predicate.name, predicate.arity)
    bounds = [(inputs.clock and inputs.clock.to_iso(bound)) or bound_term(bound) for bound in (first, last)]
    when = f", during {show(struct(':', *bounds))}" if rows and (first, last) != ALWAYS else ""
    listing = show(struct("list", predicate.name, predicate.arity))
    return f"% {show(head)}: {rows:,} row{'s' * (rows != 1)} from {facts.origin}{when}; see {listing}"


def numbered_rules(predicate: Predicate, parts: list[Part] | None = None) -> Iterator[tuple[int, Term]]:
    constants = predicate.module.program.store.constants
    for part in written_parts(predicate) if parts is None else parts:
        if isinstance(part, Rule):
            yield part.number, part.term
            continue
        unsaid = predicate.module.language.take_apart("fact").interval
        for row in range(part.relation.rows):
            values, _, start, end, degree = part.relation.row(constants, row)
            if degree:
                yield part.number + row, _fact(struct(predicate.name, *values), Interval(start, end), degree, unsaid)


def _fact(head: Term, interval: Interval, degree: float, unsaid: Interval) -> Term:
    if interval != unsaid:
        when = interval.first if interval.first == interval.last else interval.term
        head = Struct("always", (head,)) if interval == ALWAYS else Struct("!", (when, head))
    return head if degree == 1 else Struct("|", (degree, head))


def rule_text(module: Module, rule: Term) -> str:
    """As a listing shows it."""
    if not module.is_native:
        return f"{module.language.show(rule)}."
    mode = module.program.settings.print
    return show_rule(rule) if mode == "normal" else f"{show(rule, mode=mode)}."


def set_up_commands(module: Module, folder: Path) -> list[Term]:
    """What a file in this folder has to say besides the rules."""
    program, declarations = module.program, module.program.declarations
    timing = (("tick", program.settings.tick, "auto"), ("zone", program.settings.zone, "UTC"))
    commands = [struct("set", name, value) for name, value, default in timing if value != default]
    commands += program.inputs.declarations(module)
    commands += [parameter.command for parameter in declarations.parameters.values() if parameter.module == module.name]
    for (owner, name, arity), gates in declarations.gates.items():
        if owner == module.name:
            commands += [struct("dynamic", indicator(name, arity)), *(struct("open", gate.term) for gate in gates)]
    for command, marked in ("memo", declarations.memoized), ("unmemo", declarations.not_memoized):
        commands += [struct(command, name, arity) for owner, name, arity in marked if owner == module.name]
    origins = program.environment.origins
    files = {loaded: os.path.relpath(path, folder.resolve()) for path, loaded in origins.items()}
    for imported in module.imports:  # These come last, since what they define may shadow the other commands.
        if imported in program.environment.native_modules:
            commands.append(struct("dload", files[imported], imported.name))
        else:
            commands.append(struct("import", files.get(imported, imported.name)))
    return commands


def source_lines(module: Module, folder: Path) -> Iterator[str]:
    """A text that loads as this module."""
    naming, holders = saved_tables(module)
    for command in (*naming, *set_up_commands(module, folder)):
        yield f"{show_rule(Struct('?-', (command,)))}\n"
    for predicate in (*defined(module), *holders):
        for _, rule in numbered_rules(predicate):
            for part in subterms(rule):
                if isinstance(part, Opaque):
                    raise DataError(f"{part!r} in a rule for {predicate} cannot be written as text")
            yield f"{show_rule(Struct('!', (0, rule)) if is_command(rule) else rule)}\n"
