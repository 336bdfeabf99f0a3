"""`limette run`: load files, ask, and write the answers."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any, BinaryIO, TextIO, cast

from limette import Engine, Halt, UsageError
from limette.compiler.ticks import NO_TICK
from limette.results.answers import Answer, Answers, Timeline
from limette.results.formats import lines, replacing
from limette.results.formats.files import BINARY_FORMATS, growing
from limette.results.formats.text import Dates
from limette.scheduling import Statistics
from limette_shell.console import Console, open_console
from limette_shell.options import Options, composed
from limette_shell.period import Period


def run(options: Options) -> int:
    """Do the job, and return its exit status."""
    with ExitStack() as stack:
        console = stack.enter_context(open_console())
        open_file = growing if options.follow else replacing
        file = None if options.output is None or options.folder else stack.enter_context(open_file(options.output))
        progress = console.bar.update if console.bar else None
        engine = Engine(output=cast(TextIO, console), progress=progress, **options.engine_arguments())
        job = _Job(stack.enter_context(engine), options, console, file)
        if options.profile:
            stack.enter_context(_profiled(engine, options, console))
        try:
            job.load()
            job.ask()
        except Halt as halt:
            return halt.status or console.status
        return console.status


@contextmanager
def _profiled(engine: Engine, options: Options, console: Console) -> Iterator[None]:
    """A job that is interrupted because it is slow gets its report too."""
    from limette.program.profile import Profile

    if (options.workers or 1) > 1 or options.address is not None:
        console.tell_user("note: with --profile, the job runs in one process")
    profile = Profile(engine._program)
    try:
        with profile:
            yield
    finally:
        console.tell_user("\n".join(profile.report()))


class _Job:
    def __init__(self, engine: Engine, options: Options, console: Console, file: BinaryIO | None) -> None:
        self.engine = engine
        self.options = options
        self.console = console
        self.file = file

    def load(self) -> None:
        engine, options = self.engine, self.options
        for setting, value in options.settings:
            engine.set(setting, value)
        if options.query is None and options.timeline is None:
            engine.on_inline_query = self._deliver_answers
        if options.piped is not None and not options.follow:
            from limette.tables.stdin import whole_input

            engine.add_facts(composed(options.piped), whole_input(sys.stdin.fileno()))
        for load in options.loads(engine):
            load()

    def ask(self) -> None:
        engine, options = self.engine, self.options
        if options.query is not None:
            self._deliver_answers(engine.query(composed(options.query)))
        elif options.follow:
            self._follow()
        elif options.timeline is not None:
            during = (options.during or Period()).instants(engine.clock)
            goal, by = composed(options.timeline), options.partition_by and composed(options.partition_by)
            asked: dict[str, Any] = {"during": during, "min_degree": options.min_degree or None, "partition_by": by}
            if options.folder is not None:
                self._conclude(engine.write_timeline(goal, options.folder, **asked))
                return
            timeline = engine.timeline(goal, **asked)
            if options.max_answers is not None and (found := len(timeline)) > options.max_answers:
                timeline._keep_first(options.max_answers)
                self.console.tell_user(f"note: showing the first {options.max_answers:,} of {found:,} answers")
            self._deliver(timeline)
            if options.plot is not None:
                timeline.plot(options.plot)

    def _follow(self) -> None:
        from limette_shell.following import followed, piece_lines

        options, console, room = self.options, self.console, self.options.max_answers or sys.maxsize
        for count, pieces in enumerate(followed(self.engine, options)):
            pieces._keep_first(room)
            text = piece_lines(pieces, options.format, count == 0, self._dates)
            if self.file is not None:
                self.file.write(text.encode(errors="backslashreplace"))
            elif text:
                console.write_lines(text)
            (self.file or console).flush()
            if (room := room - len(pieces)) == 0:
                break
        self._conclude(pieces.incomplete)

    def _deliver_answers(self, answers: Answers) -> None:
        if self.options.max_answers is None:
            with answers:
                self._deliver(answers)
            return

        def rows() -> Iterator[Answer]:
            with answers:
                yield from islice(answers, self.options.max_answers)
            limited.incomplete = answers.incomplete

        with Answers(answers.goal, answers.variables, rows(), answers.clock) as limited:
            limited.language, limited.print_mode = answers.language, answers.print_mode
            limited.answer_type = answers.answer_type
            self._deliver(limited)

    def _deliver(self, result: Timeline | Answers) -> None:
        self._write(result)
        self._conclude(result.incomplete)

    def _conclude(self, incomplete: str | None) -> None:
        if incomplete:
            self.console.tell_incomplete(incomplete)
        if self.options.stats:
            self.console.tell_user("\n".join(_statistics(self.engine.statistics)))

    @property
    def _dates(self) -> Dates:
        if not self.options.dates:
            return Dates.AS_COMMENTS if self.file is None and self.console.isatty() else Dates.NOWHERE
        if self.engine.clock is None:
            raise UsageError(f"--dates needs a tick; {NO_TICK}")
        return Dates.AS_BOUNDS

    def _write(self, result: Timeline | Answers) -> None:
        console = self.console
        if self.options.format in BINARY_FORMATS:
            from limette.results.formats.binary import write_binary

            write_binary(result, self.options.format, self.file or sys.stdout.buffer)
        elif self.file is not None:
            texts = lines(result, self.options.format, dates=self._dates)
            self.file.writelines(text.encode(errors="backslashreplace") for text in texts)
        else:
            is_lazy = isinstance(result, Answers)
            for text in lines(result, self.options.format, dates=self._dates):
                console.write_lines(text)
                if is_lazy:  # The next answer may be long in coming.
                    console.flush()


def _statistics(statistics: Statistics) -> Iterator[str]:
    inferences, seconds = statistics.total_inferences, statistics.seconds
    rate = f" ({inferences / seconds:,.0f} a second)" if seconds else ""
    yield f"{inferences:,} inferences in {seconds:.3f} s{rate}"
    for number, worker in enumerate(statistics.workers, 1):
        place = f", on {worker.host}" if worker.host not in ("", "127.0.0.1") else ""
        yield (
            f"worker {number}: {worker.inferences:,} inferences, {worker.elements_taken:,} elements taken, "
            f"{worker.elements_given:,} given, {worker.bytes_sent:,} bytes sent, {worker.idle_seconds:.2f} s idle, "
            f"{worker.memo_hits:,} memo hits{place}{', lost' if worker.is_lost else ''}"
        )
    if statistics.partitioning:
        yield statistics.partitioning
    if statistics.stayed_local:
        yield f"the work stayed in one process: {statistics.stayed_local}"
