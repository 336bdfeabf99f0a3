"""The commands that only the shell has. All others are builtins, so that files can use them too."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from limette import UsageError
from limette.base.intervals import ALWAYS, NOW, Interval
from limette.syntax import show
from limette.tables.python_values import to_interval
from limette.terms import Term, Var
from limette_shell.interactive import views
from limette_shell.interactive.history import Query
from limette_shell.interactive.pending import HEADER, pending_elements
from limette_shell.interactive.screen import highlighted
from limette_shell.period import Period

if TYPE_CHECKING:
    from limette_shell.interactive.shell import Shell

_Function = TypeVar("_Function", bound=Callable[..., None])

_DURING = re.compile(r"(?P<goal>.*\S)\s+during\s+(?P<period>[-+:.\w]+?)\s*[.?]?", re.DOTALL)
_INTRODUCTION = """\
End each goal or command with a full stop. Tab completes names, Ctrl-C suspends a query, and Ctrl-D leaves.
`help(NAME).` describes a command or a predicate. An argument in square brackets may be left out.
"""


class Command(NamedTuple):
    signature: str
    help: str
    function: Callable[..., None]

    @property
    def takes_goal(self) -> bool:
        """Whether its argument is the text after its name, in the language of the current module."""
        return " Goal" in self.signature

    @property
    def arities(self) -> tuple[int, ...]:
        return (0, 1) if "([" in self.signature else (1,) if "(" in self.signature else (0,)


COMMANDS: dict[str, Command] = {}


def command(signature: str) -> Callable[[_Function], _Function]:
    """Declare a function as a command. Its docstring is the help text."""

    def declare(function: _Function) -> _Function:
        name = re.split(r"\W", signature)[0]
        COMMANDS[name] = Command(signature, " ".join((function.__doc__ or "").split()), function)
        return function

    return declare


def _study(shell: Shell, name: str, text: str, view: views.Drawing, instants: Interval | None = None) -> None:
    session, parts = shell.session, _DURING.fullmatch(text)
    if parts is not None:
        instants = to_interval(Period.parse(parts["period"], "during").instants(session.clock), session.clock)
    ask = partial(
        session.study, session.module, *session.read(session.module, parts["goal"] if parts else text), instants
    )
    shell.pose(Query(f"{name} {text}", ask, partial(view, shell.screen)))


@command("timeline Goal [during A:B]")
def timeline(shell: Shell, text: str) -> None:
    """Draw when, and how truly, a goal holds."""
    _study(shell, "timeline", text, views.timeline, ALWAYS)


@command("why Goal [during A:B]")
def why(shell: Shell, text: str) -> None:
    """Draw the proof of each answer."""
    _study(shell, "why", text, views.proofs)


@command("whynot Goal [during A:B]")
def whynot(shell: Shell, text: str) -> None:
    """Show, rule by rule, what makes a goal fail or caps its degree."""
    _study(shell, "whynot", text, views.obstacles)


@command("profile Goal [during A:B]")
def profile(shell: Shell, text: str) -> None:
    """Find all answers, and show the time, calls and answers of each rule, with the order and indexes chosen."""
    from limette.program.profile import Profile

    program = shell.session.program
    program.inputs.read()
    with Profile(program) as measured:
        _study(shell, "profile", text, views.count, None if program.span() == NOW else ALWAYS)
    shell.screen.write_lines("".join(f"{line}\n" for line in measured.report()))


@command("history")
def history(shell: Shell) -> None:
    """List the queries, with their indices and states."""
    rows = [(str(query.number), query.state.value, highlighted(query.text)) for query in shell.history]
    if rows:
        shell.screen.show_table(("index", "state", "query"), rows)


@command("resume([Index])")
def resume(shell: Shell, index: Term | None = None) -> None:
    """Go on with a query that is ready: by default, the latest such."""
    query = shell.history.find(index, prefers_ready=True)
    if not query.state.is_ready:
        raise UsageError(f"query {query.number} is not ready; `restart({query.number}).` asks it again")
    shell.advance(query)


@command("restart([Index])")
def restart(shell: Shell, index: Term | None = None) -> None:
    """Ask a query again: by default, the latest."""
    shell.execute(shell.history.find(index).text)


@command("kill([Index])")
def kill(shell: Shell, index: Term | None = None) -> None:
    """Drop a query from the history, and free its memory: by default, the latest."""
    shell.history.kill(shell.history.find(index))


@command("queue([Index])")
def queue(shell: Shell, index: Term | None = None) -> None:
    """List the work that is left of a query: by default, the latest that is ready."""
    query = shell.history.find(index, prefers_ready=True)
    rows = [("found", "an answer that is yet to be shown", "", "")] if query.unshown is not None else []
    if rows := rows + (list(pending_elements(query.question.run)) if query.question else []):
        shell.screen.show_table(HEADER, rows)
    else:
        shell.screen.write_lines(f"the queue of query {query.number} is empty\n")


@command("vlist")
def vlist(shell: Shell) -> None:
    """List the shell variables and their values."""
    for name, value in sorted(shell.session.variables.items()):
        shell.screen.show(f"{name} = {show(value, priority=699)}\n")


@command("vfree([_Variable])")
def vfree(shell: Shell, variable: Term | None = None) -> None:
    """Forget a shell variable: by default, all of them."""
    variables = shell.session.variables
    if variable is None:
        variables.clear()
        return
    name = variable.name if isinstance(variable, Var) else variable if isinstance(variable, str) else show(variable)
    if variables.pop(name, None) is None:
        raise UsageError(f"there is no shell variable {name}; there are: {', '.join(sorted(variables)) or 'none'}")


@command("rl(on|off)")
def rl(shell: Shell, switch: Term) -> None:
    """Turn the line editor on or off."""
    if switch not in ("on", "off"):
        raise UsageError(f"rl takes on or off, not {show(switch)}")
    shell.use_editor(switch == "on")


@command("help")
def help_(shell: Shell) -> None:
    """List the commands."""
    shell.screen.write_lines(f"{_INTRODUCTION}\n")
    shell.screen.show_table(("", ""), [(command.signature, command.help) for command in COMMANDS.values()])
    builtins = (builtin for builtin in shell.session.program.system.builtins if builtin.is_command)
    names = ", ".join(sorted({builtin.name for builtin in builtins if not builtin.is_private}))
    shell.screen.write_lines("\n")
    shell.screen.show_table(("", ""), [("Also in files:", names)])
