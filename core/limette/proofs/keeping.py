"""The link from a query's answers to their proofs. It costs next to nothing until one is asked for."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Self

from limette.errors import UsageError

if TYPE_CHECKING:
    from limette.proofs.explainer import Explainer
    from limette.queries.run import Run
    from limette.results.answers import Answer
    from limette.results.proof import Proof


class Proofs:
    """It follows the settings `store` and `answer` as they were when the query began."""

    def __init__(self, run: Run, is_timeline: bool) -> None:
        settings = run.query.module.program.settings
        self._query = run.query
        self._conditions = run.conditions
        self._is_timeline = is_timeline
        self._store = settings.store
        self._kept: dict[int, Proof] = {}
        self.is_eager = settings.store == "proof"
        """Whether each proof is to be made as soon as its answer is found, before the program can change."""
        self.answer_type = "success" if settings.store == "none" else settings.answer

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """An answer that is pickled leaves its engine behind."""
        return type(None), ()

    @cached_property
    def explainer(self) -> Explainer:
        from limette.proofs.explainer import Explainer

        module = self._query.module
        module.program.inputs.prepare(module, self._query.goal)  # A partitioned job has left its large tables unread.
        return Explainer(self._query, self._conditions)

    def of(self, answer: Answer, number: int) -> Proof:
        """The proof of the answer that has this place among the query's, from 0 on."""
        if self._store == "none":
            raise UsageError("there are no proofs while the setting store is none")
        if number not in self._kept:
            if not self.is_eager:
                self._kept.clear()
            self._kept[number] = self.explainer.proof(answer, None if self._is_timeline else number)
        return self._kept[number]
