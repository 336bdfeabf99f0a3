"""Writing terms as FASILL does: every operator in front of its arguments, and no blanks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count

from limette.dialects.fasill.formulas import SUPREMUM, is_labelled
from limette.syntax.operators import OperatorTable
from limette.syntax.printer import Printer
from limette.terms import Struct, Term, Var


class FasillPrinter(Printer):
    comma = ","

    def __init__(self) -> None:
        super().__init__(OperatorTable(), mode="functors")

    def needs_quotes(self, name: str) -> bool:
        return not is_labelled(name) and super().needs_quotes(name)

    def functor(self, name: str) -> str:
        return "sup" if name == SUPREMUM else self.atom(name)

    def real(self, value: float) -> str:
        if value == 0 or 1e-4 <= abs(value) < 1e15:
            return super().real(value)
        from limette.dialects.prolog.writer import show_float  # It brings the whole of Prolog along.

        return show_float(value)


def show(term: object) -> str:
    return FasillPrinter().show(term, keep_anonymous=True)


def show_together(terms: Sequence[Term], names: Mapping[Var, str] | None = None) -> list[str]:
    """The texts of terms that share variables. Those that have no name get `V1`, `V2` and so on."""
    found: dict[Var, None] = {}
    pending, seen = list(reversed(terms)), set()
    while pending:
        term = pending.pop()
        if isinstance(term, Var):
            found[term] = None
        elif isinstance(term, Struct | list) and id(term) not in seen:  # Terms may share parts, or be cyclic.
            seen.add(id(term))
            pending += reversed(term.args if isinstance(term, Struct) else term)
    if names is None:
        names = {variable: variable.name for variable in found if variable.name != "_"}
    taken = set(names.values())
    fresh = (name for number in count(1) if (name := f"V{number}") not in taken)
    for variable in found:
        variable.name = names.get(variable) or next(fresh)
    return [show(term) for term in terms]
