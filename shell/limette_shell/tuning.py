"""`limette score` and `limette fit`: compare a timeline with labels, and tune its parameters to them."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, TextIO, cast

from limette import Engine, Halt, UsageError
from limette.results.formats import format_of, replacing
from limette.results.formats.files import is_report
from limette.results.formats.scores import fit_lines, parameter_lines, score_lines
from limette.results.scores import Score
from limette_shell import options as common
from limette_shell.console import Console, open_console
from limette_shell.options import EngineOptions, composed
from limette_shell.period import Period

_DESCRIPTIONS = {
    "score": "Say how well a timeline agrees with labels: over instants, over episodes, and in how soon it answers.",
    "fit": "Search the programs' parameters for the best F1 over instants. Those that --param sets stay as they are.",
}


class TuningOptions(EngineOptions):
    timeline: str
    labels: str
    during: Period | None
    min_degree: float
    format: str
    output: str | None
    plot: str | None
    trials: int
    seed: int
    folds_by: str | None
    folds: int | None


def tune(command: str, words: list[str]) -> int:
    """Do the job, and return its exit status."""
    options = _parse(command, words)
    with ExitStack() as stack:
        console = stack.enter_context(open_console())
        file = None if options.output is None else stack.enter_context(replacing(options.output))
        progress = console.bar.update if console.bar else None
        engine = Engine(output=cast(TextIO, console), progress=progress, **options.engine_arguments())
        try:
            _load(stack.enter_context(engine), options)
            score, saved = (_fit if command == "fit" else _score)(engine, options, console)
        except Halt as halt:
            return halt.status or console.status
        if file is not None:
            file.writelines(line.encode(errors="backslashreplace") for line in saved)
        if options.plot is not None:
            score.plot(options.plot)
        return console.status


def _load(engine: Engine, options: TuningOptions) -> None:
    for setting, value in options.settings:
        engine.set(setting, value)
    for load in options.loads(engine):
        load()


def _asked(engine: Engine, options: TuningOptions) -> dict[str, Any]:
    return {"during": (options.during or Period()).instants(engine.clock), "min_degree": options.min_degree}


def _score(engine: Engine, options: TuningOptions, console: Console) -> tuple[Score, Iterator[str]]:
    """The score, and the lines for `-o`."""
    score = engine.score(composed(options.timeline), options.labels, **_asked(engine, options))
    if options.output is None:
        console.write_lines("".join(score_lines(score, options.format)))
    if score.incomplete:
        console.tell_incomplete(score.incomplete)
    return score, score_lines(score, options.format)


def _fit(engine: Engine, options: TuningOptions, console: Console) -> tuple[Score, Iterator[str]]:
    fit = engine.fit(
        composed(options.timeline),
        options.labels,
        trials=options.trials,
        seed=options.seed,
        folds_by=options.folds_by,
        fixed=[name for name, _ in options.parameters],
        folds=options.folds,
        **_asked(engine, options),
    )
    console.write_lines("".join(fit_lines(fit, options.format)))
    if fit.incomplete:
        console.tell_incomplete(fit.incomplete)
    return fit.score, parameter_lines(fit)


def _parse(command: str, words: list[str]) -> TuningOptions:
    common.parse(words, _parser(command), options := TuningOptions())
    if options.timeline is None or options.labels is None:
        raise UsageError(f"limette {command} needs --timeline GOAL and --labels TABLE")
    if "-" in (options.labels, *(path for _, path in options.tables)):
        raise UsageError(f"limette {command} reads its tables from files, not from standard input")
    options.output = None if options.output == "-" and command == "score" else options.output
    if command == "score":
        options.format = options.format or format_of(options.output or "")
        if options.format not in ("text", "jsonl"):
            raise UsageError(f"a score is written as text or jsonl, not as {options.format}")
    elif options.output is not None and not options.output.lower().endswith(".lim"):
        raise UsageError(f"-o gets the parameters as a program, so its name must end in .lim, unlike {options.output}")
    elif options.folds is not None and options.folds_by is None:
        raise UsageError("--folds needs --folds-by VARIABLE")
    if options.plot is not None:
        if not is_report(options.plot):
            raise UsageError(f"labels are drawn in a report, whose name must end in .html, unlike {options.plot}")
        common.check_plot(options.plot)
    elif options.explain:
        raise UsageError("--explain puts proofs into the report, so it needs --plot FILE.html")
    common.check_output(options, options.output, options.labels)
    return options


def _parser(command: str) -> common.Parser:
    parser = common.Parser(
        prog=f"limette {command}",
        usage="%(prog)s FILE... --timeline GOAL --labels TABLE [options]",
        description=_DESCRIPTIONS[command],
        allow_abbrev=False,
    )
    add = parser.add_argument_group("what to compare").add_argument
    add("--timeline", metavar="GOAL", help="the goal that should agree with the labels")
    add("--labels", metavar="TABLE", help="a column for each variable of the goal, and time or start and end")
    add("--during", metavar="A:B", type=Period.parse, help="only these instants or dates")
    add("--min-degree", metavar="P", type=common.degree, default=0.5, help="count what is this true (default 0.5)")
    if command == "fit":
        add = parser.add_argument_group("how to search").add_argument
        add("--trials", metavar="N", type=common.count, default=200, help="try N sets of values (default 200)")
        seed = common.number(int, "a whole number from 0", lambda value: 0 <= value <= sys.maxsize)
        add("--seed", metavar="N", type=seed, default=0, help="the same seed gives the same result (default 0)")
        add("--folds-by", metavar="VARIABLE", help="cross-validate, holding out some of its values at a time")
        add("--folds", metavar="N", type=common.count, help="in so many folds (default 5)")
    add = parser.add_argument_group("output").add_argument
    add("--format", choices=("text", "jsonl"), default="text" if command == "fit" else None, help="default: text")
    saved = "the best parameters to FILE.lim, to load after the rules" if command == "fit" else "the score to FILE"
    add("-o", "--output", metavar="FILE", help=f"write {saved}")
    add("--plot", metavar="FILE", help="also write a report, FILE.html, with the labels beside the answers")
    common.add_engine_options(parser)
    return parser
