"""Exceptions that a program has asked to get after some time or some inferences. They are thrown between slices."""

from __future__ import annotations

import math
import time
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from limette.terms import Term

if TYPE_CHECKING:
    from limette.kernel.vm.machine import Machine


class Alarm(NamedTuple):
    ball: Term
    time: float = math.inf
    """On the monotonic clock."""
    inferences: float = math.inf


class Alarms:
    def __init__(self) -> None:
        self.pending: dict[int, Alarm] = {}
        self.new_number = count().__next__

    def before_slice(self, machine: Machine, steps: int) -> int:
        """Make the oldest alarm that is due the next thing to happen. Gives the inferences that the slice may make."""
        if not self.pending:
            return steps
        for number, alarm in self.pending.items():
            if alarm.inferences <= machine.inferences or alarm.time <= time.monotonic():
                from limette.kernel.primitives.lasting import interrupt

                del self.pending[number]
                interrupt(machine, alarm.ball)
                break
        return int(max(1, min([steps, *(alarm.inferences - machine.inferences for alarm in self.pending.values())])))
