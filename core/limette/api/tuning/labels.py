"""Reading labels. They become the facts of a program of their own, whose timeline joins their rows into intervals."""

from __future__ import annotations

import os
import warnings
from dataclasses import replace

from limette.api.question import Question
from limette.api.tuning.scoring import Goal
from limette.base.intervals import ALWAYS, Interval
from limette.errors import DataError, LimetteWarning, Location
from limette.program.program import Program
from limette.queries.query import Query
from limette.queries.run import Conditions, Run
from limette.results.answers import Timeline
from limette.syntax import ReadTerm, Source
from limette.tables import Layout, TableSource, open_table, table_name
from limette.tables.sheet import matches
from limette.terms import Struct, Term, Var, arguments, name_and_arity, struct

_NAME = "labels"


def read_labels(program: Program, conditions: Conditions, goal: Goal, data: object) -> Timeline:
    """Within the goal's instants and from its degree, by those of its variables that have a column."""
    is_file = isinstance(data, str | os.PathLike)
    place = Location(str(data) if is_file else "<labels>")
    source = open_table(data.to_arrow() if isinstance(data, Timeline) else data)
    template, options = _declared(program, table_name(place.file) if is_file else _NAME)
    variables = list(goal.query(program).variables)
    columns = _columns(source, template, options, variables, place)

    clock, settings = program.inputs.clock, program.settings
    own = Program(program.languages, replace(settings, tick=str(clock) if clock else settings.tick, store="none"))
    own.inputs.declare(own.current, struct(_NAME, *columns.values()), options)
    own.inputs.add(own.current, _NAME, source)
    own.inputs.read()
    named = {name: Var(name) for name in columns}
    call = ReadTerm(struct(_NAME, *(named.values() or ["..."])), named, 0, 0)
    query = Query(own.current, call, Source(place.file, ""), {})

    def timeline(instants: Interval) -> Timeline:
        return Question(Run(query, conditions, None), instants, goal.min_degree).timeline()

    labels = timeline(goal.instants)
    _check(labels, labels if goal.instants == ALWAYS else timeline(ALWAYS), place)
    labels.goal = labels.goal if named else goal.query(program).goal
    return labels


def _declared(program: Program, name: str) -> tuple[Term, Term]:
    """What the program's `input/2` says of the labels, by their file's name or as `labels`."""
    commands = (arguments(command) for command in program.inputs.declarations(program.current))
    known = {key[0]: (template, options) for template, options in commands if (key := name_and_arity(template))}
    return known.get(name) or known.get(_NAME) or (_NAME, [])


def _columns(
    source: TableSource, template: Term, options: Term, variables: list[str], place: Location
) -> dict[str, Term]:
    """The column of each variable that has one. A template lists them in the order of the variables."""
    if isinstance(template, Struct) and len(template.args) == len(variables):
        return dict(zip(variables, template.args, strict=True))
    names = source.open_sheet(Layout.from_terms(_NAME, options)).names
    found: dict[str, Term] = {variable: names[at[0]] for variable in variables if (at := matches(names, variable))}
    if variables and not found:
        problem = f"the labels name no variable of the goal ({', '.join(variables)})"
        raise DataError(f"{problem}; their columns are: {', '.join(names) or 'none'}", place)
    if unlabelled := [variable for variable in variables if variable not in found]:
        problem = f"there is no column for {', '.join(unlabelled)}, so answers count whatever its value is"
        warnings.warn(f"{place}: {problem}", LimetteWarning, stacklevel=4)
    return found


def _check(labels: Timeline, whole: Timeline, place: Location) -> None:
    if not len(labels):
        raise DataError("no label is left within these instants and from this degree", place)
    if all(answer.start is None and answer.end is None for answer in whole):
        raise DataError("labels need a column time, or the columns start and end", place)
