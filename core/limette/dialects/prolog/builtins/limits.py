"""Limits on a part of a query, which end in an exception that the program can catch. See `library/limits.lim`."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.database import module_named
from limette.dialects.prolog.predicates import PrologPredicate
from limette.search.alarms import Alarm
from limette.terms import Term

if TYPE_CHECKING:
    from limette.search.search import Search


@builtin("$new_alarm(-Number)", effect=True, safe=True)
def new_alarm(search: Search) -> int:
    return search.alarms.new_number()


@builtin("$after_seconds(+Number, +Seconds, +Ball)", effect=True, safe=True)
def after_seconds(search: Search, number: int, seconds: float, ball: Term) -> None:
    search.alarms.pending[number] = Alarm(ball, time=time.monotonic() + min(seconds, 1e12))


@builtin("$after_inferences(+Number, +Count, +Ball)", effect=True, safe=True)
def after_inferences(search: Search, number: int, count: int, ball: Term) -> None:
    search.alarms.pending[number] = Alarm(ball, inferences=search.inferences + count)
    search.machine.pause()


@builtin("$cancel_alarm(+Number)", effect=True, safe=True)
def cancel_alarm(search: Search, number: int) -> None:
    search.alarms.pending.pop(number, None)


@builtin("$owner(+Module, +Name, +Arity, -Owner)")
def owner(search: Search, here: Term, name: str, arity: int) -> Term | None:
    predicate = module_named(search, here, []).find(name, arity)
    return predicate.module.name if isinstance(predicate, PrologPredicate) else None
