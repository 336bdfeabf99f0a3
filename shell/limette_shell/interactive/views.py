"""The ways in which the shell shows a question's results."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

from limette.results.formats import lines
from limette.results.formats.text import Dates
from limette_shell.interactive.screen import Piece, Screen
from limette_shell.interactive.session import ShellQuestion

Drawing: TypeAlias = Callable[[Screen, ShellQuestion], Iterator[Piece]]


def answers(screen: Screen, question: ShellQuestion) -> Iterator[Piece]:
    """Where there is no answer, the language's word for that is due only if there has been none and will be none."""
    found_before = question.found
    for text in lines(question.answers(), "text", dates=Dates.AS_COMMENTS if screen.isatty() else Dates.NOWHERE):
        if question.found > found_before or not (found_before or question.is_interrupted):
            yield text


def outcome(screen: Screen, question: ShellQuestion) -> Iterator[Piece]:
    """That a command has succeeded goes without saying."""
    if question.variables:
        yield from (text for text in answers(screen, question) if text != "yes\n")
    elif next(question.answers(), None) is None and not question.run.incomplete:
        yield "no\n"


def timeline(screen: Screen, question: ShellQuestion) -> Iterator[Piece]:
    from limette_shell.interactive.strips import strips

    result = question.timeline()
    if result.tracks:
        yield list(strips(result, screen.size[1]))
    elif not question.is_interrupted:
        yield "not decided\n" if result.incomplete else "never\n"


def count(screen: Screen, question: ShellQuestion) -> Iterator[Piece]:
    found = sum(1 for _ in question.answers())
    yield f"{found:,} answer{'' if found == 1 else 's'}\n"


def proofs(screen: Screen, question: ShellQuestion) -> Iterator[Piece]:
    from limette_shell.interactive.trees import tree

    for answer in question.answers():
        yield list(tree(answer.proof, answer.clock))
    if not (question.found or question.run.incomplete):
        yield "no; `whynot` shows what stands in the way\n"


def obstacles(screen: Screen, question: ShellQuestion) -> Iterator[Piece]:
    from limette_shell.interactive.trees import tree

    yield list(tree(question.whynot(1), question.run.query.module.program.inputs.clock))
