"""The options of the shell and of `limette run`, read and checked before any work starts."""

from __future__ import annotations

import argparse
import math
import os
import re
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from limette import ParseError, UsageError
from limette.results.formats import FORMATS, format_of
from limette.results.formats.files import BINARY_FORMATS, is_report, picture_format_of, require_plotting
from limette.syntax import read_term
from limette.tables import is_table, table_name
from limette.terms import Term
from limette_shell.period import Period

if TYPE_CHECKING:
    from limette import Engine

_Number = TypeVar("_Number", int, float)

# Their values may start with a minus sign, which argparse would take for another option.
_SIGNED = ("--query", "--timeline", "--during", "--arg")
_DIALECT_OPTIONS = {
    "lattice": "the lattice of FASILL programs",
    "similarity": "the similarity relation of FASILL or Limette programs",
}


class EngineOptions(argparse.Namespace):
    """Those that the shell and `limette run` share."""

    files: list[str]
    programs: list[tuple[str, dict[str, str]]]
    """Each with the options that are for its dialect."""
    tables: list[tuple[str, str]]
    dialect: str | None
    settings: list[tuple[str, Term]]
    parameters: list[tuple[str, Term]]
    workers: int | None
    address: str | None
    timeout: float | None
    max_memory: int | None
    safe: bool
    words: list[str]

    def engine_arguments(self) -> dict[str, Any]:
        shared = {name: getattr(self, name) for name in ("workers", "address", "timeout", "max_memory", "safe")}
        return {**shared, "arguments": [*self.files, *self.words]}

    def loads(self, engine: Engine) -> Iterator[Callable[[], None]]:
        """What loads each file. Tables come first, so that inline queries see them."""
        parameters = engine._program.parameters
        parameters.overrides = dict(self.parameters)
        for name, path in self.tables:
            yield partial(engine.add_facts, composed(name), path)
        for path, own_options in self.programs:
            yield partial(engine.load, path, self.dialect, **own_options)
        parameters.overrides = {}
        for name, value in self.parameters:
            yield partial(parameters.set, name, value)


class Options(EngineOptions):
    query: str | None
    timeline: str | None
    during: Period | None
    min_degree: float | None
    format: str
    output: str | None
    plot: str | None
    max_answers: int | None
    stats: bool
    profile: bool
    follow: bool
    lateness: int | str | None
    tails: list[tuple[str, str]]
    clock: bool
    dates: bool
    piped: str | None = None
    """The predicate whose facts come on standard input."""
    partition_by: str | None
    checkpoint: str | None
    resume: str | None

    @property
    def folder(self) -> str | None:
        """The output, if it is a folder of parts."""
        return self.output if self.output is not None and self.output.endswith("/") else None

    def engine_arguments(self) -> dict[str, Any]:
        return {**super().engine_arguments(), "checkpoint": self.checkpoint, "resume": self.resume}


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # A formatter checks each option, and asking it for the terminal's width would import the compression libraries.
        super().__init__(formatter_class=partial(argparse.HelpFormatter, width=sys.maxsize), **options)

    def format_help(self) -> str:
        self.formatter_class = argparse.HelpFormatter
        return super().format_help()

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}\n`{self.prog} --help` lists the options.")


def composed(text: str) -> str:
    """An argument as programs and tables would have it: as UTF-8 if the locale cannot read it, and composed."""
    text = text.encode(errors="surrogateescape").decode(errors="replace")
    return unicodedata.normalize("NFC", text)


def version() -> str:
    from importlib.metadata import version

    return f"limette {version('limette')}"


def parse_options(words: list[str]) -> Options:
    options = Options()
    parse(words, _parser(), options)
    if options.output == "-":
        options.output = None
    options.format = options.format or ("parquet" if options.folder else format_of(options.output or ""))
    _check(options)
    return options


def parse_shell_options(words: list[str]) -> EngineOptions:
    parser = Parser(
        prog="limette",
        usage="%(prog)s [FILE...] [options]\n       %(prog)s run FILE... [--query GOAL | --timeline GOAL] [options]\n"
        "       %(prog)s score | fit FILE... --timeline GOAL --labels TABLE [options]\n"
        "       %(prog)s inspect TABLE\n"
        "       %(prog)s submit --address URL FILE... [options]",
        description="Reason about facts that hold for a while and to a degree. This loads the files and starts the "
        "shell, which runs piped input as a script.",
        epilog="`limette run --help` lists the options of a batch job.",
        allow_abbrev=False,
    )
    add_engine_options(parser)
    if words and not os.access(words[0], os.F_OK):
        from difflib import get_close_matches

        for nearest in get_close_matches(words[0], ("run", "inspect", "score", "fit", "submit"), n=1):
            parser.error(f"there is no file or command {words[0]}; did you mean {nearest}?")
    parse(words, parser, options := EngineOptions())
    for name, path in options.tables:
        if path == "-":
            raise UsageError(f"the shell reads standard input itself, so {name}=- is for `limette run`")
    return options


def parse(words: list[str], parser: Parser, options: EngineOptions) -> None:
    literal = words.index("--") if "--" in words else len(words)
    _, unknown = parser.parse_known_intermixed_args(list(_joined(words[:literal])), options)
    if unknown:
        parser.error(_unknown_option(unknown[0], parser))
    if options.version:
        print(version())
        parser.exit()
    options.files += words[literal + 1 :]
    _sort_files(options)
    if options.explain:
        if ("store", "none") in options.settings:
            raise UsageError("--explain needs proofs, but store=none keeps none")
        options.settings = [("answer", "cproof"), *options.settings]


def _parser() -> Parser:
    parser = Parser(
        prog="limette run",
        usage="%(prog)s FILE... [--query GOAL | --timeline GOAL] [options]",
        description="Load programs and tables, and answer a goal or else the programs' own queries.",
        epilog="Exit status: 0 finished, 1 error in program or data, 2 usage, 3 incomplete, 130 interrupted.",
        allow_abbrev=False,
    )
    add = parser.add_argument_group("what to ask").add_argument
    add("--query", metavar="GOAL", help="prove GOAL at instant 0: one answer per derivation")
    add("--timeline", metavar="GOAL", help="when, and how truly, GOAL holds")
    add("--during", metavar="A:B", type=Period.parse, help="only these instants or dates of a timeline")
    add("--min-degree", metavar="P", type=degree, help="only the parts of a timeline that are at least this true")
    add("--partition-by", metavar="COLUMN|time", help="insist on cutting the tables into parts in this way")
    add("--follow", action="store_true", help="write the timeline piece by piece, as the rows of streams arrive")
    streamed = "follow a named pipe to its end, or a file as it grows; NAME=- follows standard input"
    add("--tail", metavar="NAME=FILE", dest="tails", type=_tail, action="append", default=[], help=streamed)
    add("--clock", action="store_true", help="let time pass with the wall clock too, so that silence decides answers")
    add("--lateness", metavar="N", type=_lateness, help="let a row be N instants, or a duration, behind the newest")

    add = parser.add_argument_group("output").add_argument
    add("--format", choices=FORMATS, help="default: by the extension of -o, else text")
    add("-o", "--output", metavar="FILE", help="write to FILE, whole or not at all, or as Parquet parts to FOLDER/")
    add("--dates", action="store_true", help="in text, give dates in place of instants; it still loads again")
    add("--plot", metavar="FILE", help="also draw the timeline, as .png, .svg, .pdf, or a report to explore in .html")
    add("--max-answers", metavar="N", type=count, help="stop after N answers")
    add("--stats", action="store_true", help="report inferences and time on standard error")
    add("--profile", action="store_true", help="report each rule's time, calls and answers on standard error")
    add("--checkpoint", metavar="DIR", help="save the job's progress in DIR as it runs")
    add("--resume", metavar="DIR", help="go on with the job that was saved in DIR")
    add_engine_options(parser)
    return parser


def add_engine_options(parser: Parser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="a program, a table, or NAME=TABLE")
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    seconds = number(float, "a positive number of seconds", lambda value: 0 < value < math.inf)
    add = parser.add_argument_group("settings and limits").add_argument
    add("--dialect", metavar="NAME", help="the programs' language; default: by extension")
    for name, help in _DIALECT_OPTIONS.items():
        add(f"--{name}", metavar="FILE", help=help)
    add("--set", metavar="NAME=VALUE", dest="settings", type=_setting, action="append", default=[], help="a setting")
    add("--tick", metavar="LENGTH", dest="settings", type=_tick, action="append", help="how long an instant is, as 1h")
    add(
        "--param",
        metavar="NAME=VALUE",
        dest="parameters",
        type=_assignment,
        action="append",
        default=[],
        help="a parameter",
    )
    add("--arg", metavar="WORD", dest="words", action="append", default=[], help="a word for argument/1 and argument/3")
    add("--safe", action="store_true", help="keep the programs from files, commands, Python modules and hosts")
    add("--explain", action="store_true", help="give each answer's proof")
    add("-j", metavar="N", dest="workers", type=count, help="use N workers, on this machine or on the cluster")
    add("--address", metavar="ADDR", help="use a running Ray cluster: HOST:PORT, ray://HOST:PORT or auto")
    add("--timeout", metavar="S", type=seconds, help="stop a query after S seconds, keeping its answers so far")
    add("--max-memory", metavar="SIZE", type=_size, help="stop a query that needs more than SIZE, such as 512M or 2G")


def _joined(words: list[str]) -> Iterator[str]:
    remaining, seen = iter(words), set()
    for word in remaining:
        name = word.partition("=")[0]
        if name in _SIGNED and name in seen and name != "--arg":
            raise UsageError(f"{name} is given twice")
        seen.add(name)
        value = next(remaining, None) if word in _SIGNED else None
        if value is None:
            yield word
        elif re.match("--[a-z]", value):
            yield from (word, value)
        else:
            yield f"{word}={value}"


def _unknown_option(word: str, parser: Parser) -> str:
    from difflib import get_close_matches

    name = word.partition("=")[0]
    if name in re.findall(r"(?<!\S)--?[a-z-]+", _parser().format_help()):
        return f"{name} is an option of `limette run`"
    nearest = get_close_matches(name, re.findall(r"--[a-z-]+", parser.format_help()), n=1, cutoff=0.7)
    return f"there is no option {name}" + (f"; did you mean {nearest[0]}?" if nearest else "")


def number(kind: type[_Number], expected: str, allowed: Callable[[_Number], bool]) -> Callable[[str], _Number]:
    def read(text: str) -> _Number:
        with suppress(ValueError):
            if allowed(value := kind(text)):
                return value
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")

    return read


degree = number(float, "a degree from 0 to 1", lambda value: 0 <= value <= 1)
count = number(int, "a whole number from 1", lambda value: 1 <= value <= sys.maxsize)


def _size(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,18}(?:\.[0-9]+)?) ?(?:([kmgt])i?)?b?", text.strip().lower())
    size = int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " ")) if match else 0
    if not 0 < size <= sys.maxsize:
        raise argparse.ArgumentTypeError(f"expected a size such as 512M or 2G, not {text!r}")
    return size


def _setting(text: str) -> tuple[str, Term]:
    name, equals, value = text.partition("=")
    if equals and name.strip() in ("tick", "zone"):  # Their values need no quotes, though they are not atoms.
        return name.strip(), value.strip().strip("'")
    return _assignment(text)


def _assignment(text: str) -> tuple[str, Term]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    try:
        return name.strip(), read_term(value).term
    except ParseError as error:
        raise argparse.ArgumentTypeError(f"the value of {name} is not a term: {error.message}") from None


def _tick(text: str) -> tuple[str, Term]:
    return "tick", text


def _lateness(text: str) -> int | str:
    if re.fullmatch(r"[0-9.]+(us|ms|s|min|h|d|w)", text):
        return text
    return number(int, "a number of instants or a duration", lambda value: 0 <= value <= sys.maxsize)(text)


def _tail(text: str) -> tuple[str, str]:
    name, equals, path = text.partition("=")
    if not equals and is_table(text):
        return table_name(text), text
    if not (name and path):
        raise argparse.ArgumentTypeError(f"expected NAME=FILE, not {text!r}")
    return name, path


def _sort_files(options: EngineOptions) -> None:
    options.programs, options.tables = [], []
    for word in options.files:
        named = re.fullmatch(r"([^=/\\]+)=(.+)", word, re.DOTALL)
        if named and not os.access(word, os.F_OK):
            if named[2].lower().endswith(".lim"):
                raise UsageError(f"NAME=FILE names the predicate of a table, but {named[2]} is a program")
            options.tables.append((named[1], named[2]))
        elif is_table(word) and not (options.dialect and word.lower().endswith(".json")):
            options.tables.append((table_name(word), word))
        else:
            options.programs.append((word, _dialect_options(word, options)))
    for name in _DIALECT_OPTIONS:
        if getattr(options, name) is not None and not any(name in taken for _, taken in options.programs):
            raise UsageError(f"no program is in a dialect that takes --{name}")


def _dialect_options(path: str, options: EngineOptions) -> dict[str, str]:
    if options.dialect is None and all(getattr(options, name) is None for name in _DIALECT_OPTIONS):
        return {}
    from limette.dialects.catalogue import LANGUAGES

    language = LANGUAGES.of_file(PurePath(path)) if options.dialect is None else LANGUAGES.named(options.dialect)
    return {name: value for name in language.options if (value := getattr(options, name, None)) is not None}


def _check_piped(options: Options) -> None:
    piped = [name for name, path in (*options.tables, *options.tails) if path == "-"]
    if len(piped) > 1:
        raise UsageError("only one table can come on standard input")
    options.piped, options.tables = next(iter(piped), None), [table for table in options.tables if table[1] != "-"]
    if not options.follow:
        given = {"--lateness": options.lateness is not None, "--tail": options.tails, "--clock": options.clock}
        for name in filter(given.get, given):
            raise UsageError(f"{name} is for --follow")
    elif not (piped or options.tails) or options.timeline is None:
        raise UsageError("--follow needs --timeline GOAL, and NAME=- for standard input or --tail NAME=FILE")
    elif (
        options.format in ("json", *BINARY_FORMATS)
        or options.plot is not None
        or (options.output or "").lower().endswith(".gz")
    ):
        raise UsageError(
            "--follow writes line by line, so it does not go with Parquet, Arrow, xlsx, json, gzip or --plot"
        )


def _check_tails(options: Options) -> None:
    options.tails = [tail for tail in options.tails if tail[1] != "-"]
    names = [composed(name) for name in (options.piped, *(name for name, _ in options.tails)) if name is not None]
    for name in (name for at, name in enumerate(names) if name in names[:at]):
        raise UsageError(f"two streams are called {name}")
    for _, path in options.tails:
        if is_table(path) and not path.lower().endswith((".csv", ".tsv", ".jsonl", ".ndjson")):
            raise UsageError(f"--tail follows lines of CSV, TSV or JSON, which {path} does not have")


def _check(options: Options) -> None:
    if options.profile and (options.checkpoint or options.resume):
        raise UsageError("--profile measures a whole job in one process, so it takes no --checkpoint or --resume")
    if options.follow and (options.checkpoint or options.resume):
        raise UsageError("--follow has no end, so it takes no --checkpoint or --resume")
    _check_piped(options)
    _check_tails(options)
    if options.dates and options.format != "text":
        raise UsageError(f"--dates is for text; {options.format} has the dates as start_time and end_time anyway")
    has_goal = options.query is not None or options.timeline is not None
    if options.query is not None and options.timeline is not None:
        raise UsageError("give --query or --timeline, not both")
    if not (options.files or has_goal):
        raise UsageError("there is nothing to run; give a FILE, --query GOAL or --timeline GOAL")
    for name, value in (("--during", options.during), ("--min-degree", options.min_degree), ("--plot", options.plot)):
        if value is not None and options.timeline is None:
            raise UsageError(f"{name} is for a timeline, so it needs --timeline GOAL")
    for name, value in ("--partition-by", options.partition_by), ("-o FOLDER/", options.folder):
        if value is not None and (options.timeline is None or options.follow):
            raise UsageError(f"{name} is for a whole timeline, so it needs --timeline GOAL, without --follow")
    if options.folder and (options.format != "parquet" or options.plot or options.max_answers or options.explain):
        raise UsageError(
            "-o FOLDER/ writes Parquet parts, and takes no other --format, --plot, --max-answers or --explain"
        )
    if options.plot is not None:
        check_plot(options.plot)
    if options.format not in ("text", "jsonl") and not has_goal:
        raise UsageError(f"{options.format} holds the answers to one goal, so it needs --query or --timeline")
    if options.format in BINARY_FORMATS and options.output is None and sys.stdout.isatty():
        raise UsageError(f"{options.format.capitalize()} is not for a terminal; give -o FILE")
    check_output(options, options.output, *(path for _, path in options.tails))


def check_plot(path: str) -> None:
    if not is_report(path):
        picture_format_of(path)
        require_plotting()
    if not os.access(PurePath(path).parent, os.W_OK):  # Better now than after the work.
        raise UsageError(f"--plot {path} is in no folder that can be written to")


def check_output(options: EngineOptions, output: str | None, *other_inputs: str) -> None:
    if output is not None:
        programs = [path for program, files in options.programs for path in (program, *files.values())]
        for path in (*programs, *(path for _, path in options.tables), *other_inputs):
            with suppress(OSError):
                if os.path.samestat(os.stat(path), os.stat(output)):  # noqa: PTH116 (pathlib is slow to import)
                    raise UsageError(f"-o {output} would overwrite the input {path}")
