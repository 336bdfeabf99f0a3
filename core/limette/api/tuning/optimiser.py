"""Searching a program's parameters for the best F1 over instants, with Optuna's TPE (Bergstra et al. 2011).

Trials are proposed in rounds whose size does not depend on the workers, and told to the optimiser in their order, so
the result is the same for any number of workers. Each fold has a search of its own, which never hears of the values
that it holds out. All searches begin with the same random trials, and those are run only once.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import optuna

from limette.api.tuning.trials import Outcome, Values
from limette.program.parameters import Parameter

_ROUNDS = 50
_LEAST_ROUND = 4
_SIGNIFICANT_DIGITS = 4


class Searches:
    """One search on all the data, and one without each fold if there are several."""

    def __init__(self, parameters: Sequence[Parameter], trials: int, seed: int, folds: int) -> None:
        self.outcomes: dict[Values, Outcome] = {}
        self.start: Values = tuple((parameter.name, parameter.value) for parameter in parameters)
        self.best_f1 = 0.0
        """On all the data, so far."""
        self._parameters = parameters
        self._trials = trials
        self._seed = seed
        self._tried: dict[int | None, list[Values]] = {out: [] for out in (None, *range(folds if folds > 1 else 0))}

    def run(self, outcomes_of: Callable[[list[Values]], Iterator[Outcome]]) -> Iterator[float]:
        """Yields the share of the work that is done, after each trial."""
        size = max(_LEAST_ROUND, self._trials // _ROUNDS)
        with _quiet_optuna():
            studies = {held_out: self._study() for held_out in self._tried}
            for done in range(0, self._trials, size):
                count = min(size, self._trials - done)
                asked = [(out, *self._ask(study)) for out, study in studies.items() for _ in range(count)]
                new = list(dict.fromkeys(values for _, _, values in asked if values not in self.outcomes))
                for number, (values, outcome) in enumerate(zip(new, outcomes_of(new), strict=True), 1):
                    self.outcomes[values] = outcome
                    self.best_f1 = max(self.best_f1, self._f1(values, None))
                    yield (done + count * number / len(new)) / self._trials
                for held_out, trial, values in asked:
                    self._tried[held_out].append(values)
                    studies[held_out].tell(trial, self._f1(values, held_out))

    def best(self, held_out: int | None = None) -> Values:
        """The earliest among equals, so the program's own values stay unless others are better."""
        return max(self._tried[held_out], key=lambda values: self._f1(values, held_out))

    def _f1(self, values: Values, held_out: int | None) -> float:
        outcome = self.outcomes[values]
        return -1.0 if outcome.incomplete or outcome.error else outcome.without(held_out).f1

    def _study(self) -> optuna.Study:
        sampler = optuna.samplers.TPESampler(seed=self._seed, multivariate=True, constant_liar=False)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        study.enqueue_trial(dict(self.start))
        return study

    def _ask(self, study: optuna.Study) -> tuple[optuna.Trial, Values]:
        trial = study.ask()
        values = tuple((parameter.name, _suggested(trial, parameter)) for parameter in self._parameters)
        return trial, values if trial.number else self.start


def _suggested(trial: optuna.Trial, parameter: Parameter) -> int | float:
    """A float has no more digits than people would write. A range over several powers of ten is searched by them."""
    name, low, high = parameter.name, parameter.low, parameter.high
    is_wide = low > 0 and high >= 100 * low
    if parameter.is_integer:
        return trial.suggest_int(name, int(low), int(high), log=is_wide)
    value = trial.suggest_float(name, low, high, log=is_wide)
    digits = _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(value if is_wide else high - low))
    return min(high, max(low, round(value, digits)))


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
