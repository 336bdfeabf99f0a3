"""The shell's loop: read an entry, act on it, and survive whatever it does."""

from __future__ import annotations

import math
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from functools import partial
from typing import TextIO, cast

from limette import Halt, LimetteError, Progress
from limette.api.question import is_command
from limette.program.modules import Module
from limette.syntax import ReadTerm, Source
from limette_shell.console import as_standard_output
from limette_shell.interactive import views
from limette_shell.interactive.debugging import stop_at
from limette_shell.interactive.entries import is_limette_command, shell_command, with_suggestion
from limette_shell.interactive.history import History, Query, State
from limette_shell.interactive.keyboard import ENTER, Script, Terminal, split_entries
from limette_shell.interactive.screen import Screen
from limette_shell.interactive.session import Session
from limette_shell.options import EngineOptions, version
from limette_shell.progress import ProgressBar
from limette_shell.status import Status


class Reply(Enum):
    NEXT = auto()
    ALL = auto()
    STOP = auto()
    KILL = auto()


_MORE = "more?  Space: next  a: all  Enter: stop  k: kill"
_REPLIES = {
    **dict.fromkeys(" ;ny", Reply.NEXT),
    **dict.fromkeys(f"{ENTER}.sq", Reply.STOP),
    "a": Reply.ALL,
    "k": Reply.KILL,
}


def run_shell(options: EngineOptions) -> int:
    """Take entries until the input ends, and return the exit status."""
    is_attended = sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()
    screen = Screen(Terminal() if is_attended else Script())
    with as_standard_output(screen):
        shell = Shell(screen, options)
        with shell.session:
            try:
                shell.start(options)
                shell.loop()
            except Halt as halt:
                return halt.status or shell.status
            finally:
                for query in shell.history:
                    shell.history.kill(query)
                screen.write_lines("")
            return shell.status


class Shell:
    def __init__(self, screen: Screen, options: EngineOptions) -> None:
        self.screen = screen
        self.history = History()
        self.session = Session(
            lambda: self._is_interrupted,
            self._pose_inline,
            output=cast(TextIO, screen),
            progress=self._show_progress,
            **options.engine_arguments(),
        )
        self._keyboard = screen.keyboard
        self._has_been_signalled = False
        self._has_failed = False

    @property
    def status(self) -> Status:
        """A script says how it went. A person has seen that already."""
        if self._keyboard.is_attended:
            return Status.FINISHED
        return Status.ERROR if self._has_failed else self.screen.status

    def start(self, options: EngineOptions) -> None:
        session, environment = self.session, self.session.program.environment
        environment.is_online = True
        session.program.debugger.handler = partial(stop_at, self.screen)
        self.screen.window = lambda: environment.window
        if not self._keyboard.is_attended:
            session.set("stop", math.inf)
        for setting, value in options.settings:
            session.set(setting, value)
        if self._keyboard.is_attended:
            self.screen.tell_user(f"{version().capitalize()}. `help.` lists the commands, and Ctrl-D leaves.")
        for load in options.loads(session):
            with self._guarded(""):
                load()
        environment.has_booted = True
        self.use_editor(not self._keyboard.is_dumb)

    def use_editor(self, is_wanted: bool) -> None:
        if isinstance(self._keyboard, Terminal):
            from limette_shell.interactive.editor import Editor

            self._keyboard.edit = Editor(self.session) if is_wanted else None

    def loop(self) -> None:
        while True:
            try:
                text = self._keyboard.read(self.session.module.language, self._is_complete)
                if text is None:
                    return
                for entry in split_entries(text, self._is_complete):
                    with self._guarded(entry):
                        self.execute(entry)
                    if self._has_been_signalled:
                        break
            except KeyboardInterrupt:
                if not self._keyboard.is_attended:
                    raise

    def _is_complete(self, text: str) -> bool:
        return self.session.module.language.is_complete(text)

    # Entries

    def execute(self, entry: str) -> None:
        session, module = self.session, self.session.module
        entry = _without_prompt(entry, module)
        if (command := shell_command(module, entry)) is not None:
            command(self)
            return
        if is_limette_command(module, entry):
            module = session.program.module("user")
        if module.language.is_goal(entry):
            self._ask(entry, module, *session.read(module, entry))
        else:
            session.load_entry(entry)

    def _pose_inline(self, module: Module, goal: ReadTerm, source: Source) -> None:
        text = _without_prompt(source.text[goal.start : goal.end] or source.text, module)
        if (command := shell_command(module, text)) is not None:
            command(self)
        else:
            self._ask(text, module, goal, source)

    def _ask(self, text: str, module: Module, goal: ReadTerm, source: Source) -> None:
        ask = partial(self.session.question, module, goal, source)
        if is_command(module, goal):
            self.advance(Query(text, ask, partial(views.outcome, self.screen)))
        else:
            self.pose(Query(text, ask, partial(views.answers, self.screen)))

    # Queries

    def pose(self, query: Query) -> None:
        self.history.add(query)
        self.advance(query)

    def advance(self, query: Query) -> None:
        """Show a query's answers until it ends, or the user has had enough for now."""
        is_resumed, query.state = query.state.is_ready, State.RUNNING
        try:
            reply = self._show_answers(query, is_resumed)
        except BaseException:
            query.end(State.FAILED)
            raise
        assert query.question is not None
        run = query.question.run
        if reply is Reply.KILL:
            self.history.kill(query)
        elif self._is_interrupted and (run.is_suspended or reply is Reply.STOP):
            self.history.add(query)
            query.state = State.INTERRUPTED
            self.screen.tell_interrupted(f"query {query.number} is suspended; `resume.` goes on with it")
        elif reply is Reply.STOP:
            query.state = State.PAUSED
        elif run.can_go_on:
            self.history.add(query)
            query.state = State.DELAYED
            self.screen.tell_user(f"incomplete: {run.incomplete}")
        else:
            if run.incomplete:
                self.screen.tell_incomplete(run.incomplete)
            query.end(State.INCOMPLETE if run.incomplete else State.FINISHED)

    def _show_answers(self, query: Query, is_resumed: bool) -> Reply | None:
        """The reply that cut them short, if one did."""
        settings, own_prompt = self.session.program.settings, self.session.module.language.more_prompt
        wanted, is_awaited = settings.stop, is_resumed
        while (piece := query.next_piece()) is not None:
            assert query.question is not None
            wanted, is_awaited = wanted - 1, False
            if own_prompt and isinstance(piece, str) and wanted <= 0 and self._keyboard.is_attended:
                reply = self._reply_in_line(piece.removesuffix("\n") + own_prompt)
            else:
                self.screen.show(piece)
                self.screen.flush()
                if self._is_interrupted:
                    query.unshown = piece if self.screen.is_cut_short else None
                    return Reply.STOP
                if wanted > 0:
                    continue
                if query.question.is_nearly_over and not query.has_more():
                    return None
                reply, is_awaited = self.screen.choose(_MORE, _REPLIES, Reply.STOP), True
            if reply in (Reply.STOP, Reply.KILL):
                return reply
            wanted = math.inf if reply is Reply.ALL else settings.stop
        if is_awaited and query.question and not query.question.run.incomplete:
            self.screen.write_lines("no more answers\n")
        return None

    def _reply_in_line(self, prompt: str) -> Reply:
        self.screen.write_lines(prompt)
        self.screen.flush()
        reply = sys.stdin.buffer.readline()
        self.screen.note_line_ended()
        return Reply.NEXT if reply.isspace() and not self._is_interrupted else Reply.STOP

    # Interrupts and errors

    @property
    def _is_interrupted(self) -> bool:
        return self._has_been_signalled or self.screen.is_cut_short

    def _on_signal(self, *_: object) -> None:
        """The first Ctrl-C waits for the end of a slice, where nothing is lost. A second one does not wait."""
        if self._has_been_signalled:
            raise KeyboardInterrupt
        self._has_been_signalled = True

    def _show_progress(self, progress: Progress) -> None:
        if self.screen.bar is not None:
            self.screen.bar.update(progress)

    @contextmanager
    def _guarded(self, entry: str) -> Iterator[None]:
        """Report whatever goes wrong in the block."""
        screen, self._has_been_signalled = self.screen, False
        screen.begin_page()
        try:
            with ExitStack() as stack:
                if self._keyboard.is_attended:
                    stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, self._on_signal))
                    stack.callback(setattr, screen, "bar", None)
                    screen.bar = stack.enter_context(ProgressBar(needs_updates=True)) if sys.stderr.isatty() else None
                yield
        except (Halt, BrokenPipeError):
            raise
        except KeyboardInterrupt as interrupt:
            if not self._keyboard.is_attended:
                raise
            screen.tell_interrupted("; ".join(["interrupted", *interrupt.args]))
        except LimetteError as error:
            self._report(with_suggestion(error, self.session.module, entry))
        except MemoryError:
            self._report("the system has no more memory")
        except Exception as error:  # Not even a fault of ours may cost the user what is loaded.
            self._report(f"{type(error).__name__}: {error}")
        screen.begin_page()
        screen.write_lines("")

    def _report(self, problem: object) -> None:
        self._has_failed = True
        self.screen.tell_user(f"error: {problem}")


def _without_prompt(entry: str, module: Module) -> str:
    """A goal may be written as in a file, after `?-`, even where the language does not ask for that."""
    goal = entry.removeprefix("?-").strip()
    return goal if module.language.is_goal(goal) else entry
