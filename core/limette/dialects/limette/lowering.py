"""In a Limette program `-i` and `+i` are constants. They are stored as the compound terms that they look like, which
is what they are to the other languages and to the libraries.
"""

from __future__ import annotations

from limette.base.intervals import INFINITY, bound_term
from limette.compiler import goals as g
from limette.compiler.formulas import FormulaLowering
from limette.compiler.horn import Goals, inline
from limette.compiler.scope import Scope
from limette.terms import LibraryName, Struct, Term

_MINUS, _PLUS = bound_term(-INFINITY), bound_term(INFINITY)


class LimetteLowering(FormulaLowering[Scope]):
    @inline(1, "atomic", "compound", "callable")
    def _has_shape(self, term: Struct, tested: Term) -> Goals:
        test = self._has_type(term, tested)
        if isinstance(self.module.name, LibraryName):
            return test
        is_finite = [g.Identical(False, tested, _MINUS), g.Identical(False, tested, _PLUS)]
        return [g.If(is_finite, test, [])] if term.name == "atomic" else [*test, *is_finite]

    @inline(3, "functor")
    @inline(2, "=..")
    def _take_apart(self, term: Struct, *args: Term) -> Goals:
        is_library = isinstance(self.module.name, LibraryName)
        return [self.system(term.name if is_library else f"${term.name} with infinities", *args)]
