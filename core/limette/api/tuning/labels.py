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
from limette.syntax import ReadTerm, Source, show
from limette.tables import Layout, TableSource, open_table, table_name
from limette.tables.sheet import matches
from limette.terms import Struct, Term, Var, arguments, name_and_arity, struct

_NAME = "labels"
_OWN_COLUMNS = "time", "start", "end", "degree", "start_time", "end_time"


def read_labels(program: Program, conditions: Conditions, goal: Goal, data: object) -> Timeline:
    """Within the goal's instants and from its degree, by those of its variables that have a column."""
    is_file = isinstance(data, str | os.PathLike)
    place = Location(str(data) if is_file else "<labels>")
    source = open_table(data.to_arrow() if isinstance(data, Timeline) else data)
    template, options = _declared(program, table_name(place.file) if is_file else _NAME)
    variables = list(goal.query(program).variables)
    columns, remarks = _columns(source, template, options, variables, place)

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
    for remark in remarks:
        warnings.warn(f"{place}: {remark}", LimetteWarning, stacklevel=4)
    labels.goal = labels.goal if named else goal.query(program).goal
    return labels


def _declared(program: Program, name: str) -> tuple[Term | None, Term]:
    """What the program's `input/2` says of the labels, by their file's name or as `labels`."""
    commands = (arguments(command) for command in program.inputs.declarations(program.current))
    known = {key[0]: (template, options) for template, options in commands if (key := name_and_arity(template))}
    return known.get(name) or known.get(_NAME) or (None, [])


def _columns(
    source: TableSource, template: Term | None, options: Term, variables: list[str], place: Location
) -> tuple[dict[str, Term], list[str]]:
    """The column of each variable that has one, and what to warn of.

    A template lists them in the order of the variables, so the other columns are left out on purpose.
    """
    if isinstance(template, Struct) and len(template.args) == len(variables):
        return dict(zip(variables, template.args, strict=True)), []
    layout = Layout.from_terms(_NAME, options)
    sheet = source.open_sheet(layout)
    names, remarks = sheet.names, []
    found: dict[str, Term] = {variable: names[at[0]] for variable in variables if (at := matches(names, variable))}
    if variables and not found:
        problem = f"the labels name no variable of the goal ({', '.join(variables)})"
        known = f"their columns are: {', '.join(filter(None, names))}" if any(names) else "their columns have no names"
        advice = f"?- input({_NAME}({', '.join('Column' for _ in variables)}), []). says which to take"
        raise DataError(f"{problem}; {known}; {advice}", place)
    read = {at for name in (*variables, *layout.named_columns, *_OWN_COLUMNS) for at in matches(names, name)}
    read |= {name - 1 for role in layout.special.values() for name in role if isinstance(name, int)}
    unread = [sheet.title(at) for at, name in enumerate(names) if name and at not in read]
    if unread and not layout.where and (variables or template is None):
        listed = show(struct(_NAME, *found.values()))
        problem = f"every row counts as a label, whatever it has under {', '.join(unread)}"
        advice = f"?- input({listed}, [where({unread[0]} = Value)]). picks rows, and without where it takes all"
        remarks.append(f"{problem}; {advice}")
    if unlabelled := [variable for variable in variables if variable not in found]:
        remarks.append(f"there is no column for {', '.join(unlabelled)}, so answers count whatever its value is")
    return found, remarks


def _check(labels: Timeline, whole: Timeline, place: Location) -> None:
    if not len(labels):
        raise DataError("no label is left within these instants and from this degree", place)
    if all(answer.start is None and answer.end is None for answer in whole):
        advice = f"?- input({_NAME}, [start(Column), end(Column)]). names others"
        raise DataError(f"labels need a column time, or the columns start and end; {advice}", place)
