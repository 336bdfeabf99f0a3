"""The user's side of the box-model debugger."""

from __future__ import annotations

from limette.program.debugger import Action, Port
from limette_shell.interactive.keyboard import CANCEL, ENTER
from limette_shell.interactive.screen import Screen

_PROMPT = "Enter: creep  s: skip  l: leap  f: fail  a: abort"
_ACTIONS = {
    **dict.fromkeys(f"c {ENTER}", Action.CREEP),
    "s": Action.SKIP,
    "l": Action.LEAP,
    "f": Action.FAIL,
    **dict.fromkeys(f"a{CANCEL}", Action.ABORT),
}


def stop_at(screen: Screen, port: Port) -> Action:
    screen.show(f"{port}\n")
    return screen.choose(_PROMPT, _ACTIONS, Action.CREEP)
