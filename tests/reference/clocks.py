"""Random programs that have a clock: they use the calendar, and are spelt with durations, dates and default(always)."""

from datetime import UTC, datetime, timedelta
from math import inf
from zoneinfo import ZoneInfo

from reference.formulas import Formula, node
from reference.rules import Capped, Committing, During
from reference.signals import ALL_TIME, Interval, Signal
from reference.strategies import Scope, problems

TICK_HOURS, ZONE, SPAN = 5, "Asia/Kolkata", 12
HEADER = f"?- default(always).\n-{SPAN}:{SPAN} ! span.\n"
# It comes last, so that all rules are counted anew.
SETTINGS = f"?- set(tick, {TICK_HOURS}h), set(zone, '{ZONE}').\n"
FIELDS = {"year": "%Y", "month": "%m", "day": "%d", "weekday": "%u", "hour": "%H", "minute": "%M", "date": "%F"}


def beginning(instant):
    return (datetime(1970, 1, 1, tzinfo=UTC) + instant * timedelta(hours=TICK_HOURS)).astimezone(ZoneInfo(ZONE))


def field_value(field, moment):
    text = moment.strftime(FIELDS[field])
    return text if field == "date" else int(text)


@node
class Calendar(Formula):
    """A signal has to settle, so a later conjunct bounds the time."""

    field: str
    value: int | str
    is_negated: bool

    def __str__(self):
        return f"({'not ' * self.is_negated}calendar({self.field}, {self.value!r}), span)"

    def meaning(self, model, env):
        def degree_at(t):
            return int(abs(t) <= SPAN and (field_value(self.field, beginning(t)) == self.value) != self.is_negated)

        return Signal(SPAN + 1, degree_at)


class Durations(Interval):
    def __str__(self):
        return f"{self.first * TICK_HOURS}h:{self.last * TICK_HOURS * 60}min"


class ClockedScope(Scope):
    def formula(self):
        if self.pick([False, False, True]):
            field, instant = self.pick(list(FIELDS)), self.pick(range(-5, 8))
            return Calendar(field, field_value(field, beginning(instant)), self.pick([False, True]))
        return super().formula()

    def finite_interval(self, lowest=-4):
        plain = super().finite_interval(lowest)
        return self.pick([plain, Durations(plain.first, plain.last)])


def spelt(rule):
    """The rule as it is written after default(always)."""
    if isinstance(rule, During) and rule.interval == ALL_TIME and not says_when(rule.rule):
        return str(rule.rule)
    if isinstance(rule, During) and not rule.word and -inf < rule.interval.first < rule.interval.last < inf:
        first, last = (beginning(bound).strftime("%F %R") for bound in (rule.interval.first, rule.interval.last))
        return f"('{first}':'{last}' ! {rule.rule})"
    return str(rule) if says_when(rule) else f"(0 ! {rule})"


def says_when(rule):
    return says_when(rule.rule) if isinstance(rule, Capped) else isinstance(rule, During | Committing)


def clocked_problems():
    def respelt(problem):
        model, goals = problem
        rules = [rule for some in model.rules.values() for rule in some]
        model.text = HEADER + "".join(f"{spelt(rule)}.\n" for rule in rules) + SETTINGS
        return model, goals

    return problems(ClockedScope).map(respelt)
