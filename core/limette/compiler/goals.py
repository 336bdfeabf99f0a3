"""The goals that every language is lowered to. They mean what they would in Prolog."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from limette.terms import Term, Var, variables

if TYPE_CHECKING:
    from limette.kernel.vm.store import Procedure


class Goal:
    """`variables` are those that it mentions, in order. `offset` is where it stands in the source text."""

    def __init__(self, *parts: Part) -> None:
        self.variables = _variables_of(parts)
        self.offset: int | None = None


class Lambda:
    """Goals as an argument: a closure over `variables`. Any others in the body are new at each call."""

    def __init__(self, captured: Iterable[Var], body: Sequence[Goal]) -> None:
        self.variables = dict.fromkeys(captured)
        self.body = body


class Bundle:
    """The term `'$'(items...)`, which unlike other terms may hold closures."""

    def __init__(self, *items: Argument) -> None:
        self.variables = _variables_of(items)
        self.items = items


Argument: TypeAlias = "Term | Lambda | Bundle"
Part: TypeAlias = "Argument | Goal"


def _variables_of(parts: Iterable[Part]) -> dict[Var, None]:
    found: dict[Var, None] = {}
    for part in parts:
        if isinstance(part, Var):
            found[part] = None
        elif isinstance(part, Goal | Lambda | Bundle):
            found.update(part.variables)
        elif not isinstance(part, str | int | float):
            found.update(dict.fromkeys(variables(part)))
    return found


class Call(Goal):
    def __init__(self, procedure: Procedure, args: Sequence[Argument]) -> None:
        super().__init__(*args)
        self.procedure = procedure
        self.args = args


class Unify(Goal):
    def __init__(self, left: Term, right: Term) -> None:
        super().__init__(left, right)
        self.left = left
        self.right = right


class Evaluate(Goal):
    def __init__(self, result: Term, expression: Term) -> None:
        super().__init__(result, expression)
        self.result = result
        self.expression = expression


class Test(Goal):
    """A goal that binds nothing, so that it can choose a branch without leaving an alternative."""


class Compare(Test):
    """`name` is one of `<`, `=<`, `>`, `>=`, `=:=` and `=\\=`."""

    def __init__(self, name: str, left: Term, right: Term) -> None:
        super().__init__(left, right)
        self.name = name
        self.left = left
        self.right = right


class Precedes(Test):
    """A comparison in the standard order of terms, which `order` works out."""

    def __init__(self, order: Call, comparison: Compare) -> None:
        super().__init__(order)
        self.order = order
        self.comparison = comparison


class HasType(Test):
    """`tags` has a bit for each kind of cell that passes."""

    def __init__(self, tags: int, term: Term) -> None:
        super().__init__(term)
        self.tags = tags
        self.term = term


class Identical(Test):
    def __init__(self, expected: bool, left: Term, right: Term) -> None:
        super().__init__(left, right)
        self.expected = expected
        self.left = left
        self.right = right


class Weaken(Goal):
    """Lower the degree to at most this."""

    def __init__(self, degree: Term) -> None:
        super().__init__(degree)
        self.degree = degree


class Relax(Goal):
    """Put off pruning by degree until the enclosing clause or branch ends, so that a cut sees every derivation."""


class Fail(Goal):
    pass


class Mark(Goal):
    """Note the open alternatives in `barrier`."""

    def __init__(self, barrier: Var) -> None:
        super().__init__(barrier)
        self.barrier = barrier


class Cut(Goal):
    """Discard the alternatives since `barrier` was marked."""

    def __init__(self, barrier: Var) -> None:
        super().__init__(barrier)
        self.barrier = barrier


class Either(Goal):
    """Each branch in turn. With a single branch it only groups its goals."""

    def __init__(self, *branches: Sequence[Goal]) -> None:
        super().__init__(*(goal for branch in branches for goal in branch))
        self.branches = branches


class If(Goal):
    def __init__(self, tests: Sequence[Test], then: Sequence[Goal], otherwise: Sequence[Goal]) -> None:
        super().__init__(*tests, *then, *otherwise)
        self.tests = tests
        self.then = then
        self.otherwise = otherwise
