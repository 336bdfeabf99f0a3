"""Lowering of Prolog's clause bodies: Horn clauses, the soft cut and module prefixes."""

from __future__ import annotations

from limette.compiler import goals as g
from limette.compiler.horn import Goals, HornLowering, Key, Malformed, construct, inline
from limette.dialects.prolog.grammar_rules import translate_body
from limette.terms import LibraryName, Struct, Term, Var, arguments, join, name_and_arity

LIBRARY = LibraryName("prolog")


class PrologLowering(HornLowering):
    def library(self, name: str, *args: g.Argument) -> g.Call:
        """A call of Prolog's own library, whatever the program defines."""
        library = self.module.program.find_module(LIBRARY)
        assert library is not None
        return g.Call(library.resolve(name, len(args)).procedure, args)

    def atom(self, term: Term, key: Key) -> Goals:
        if key in (("phrase", 2), ("phrase", 3)) and self.module.resolve(*key).builtin:
            body, text, rest = (*arguments(term), [])[:3]
            if name_and_arity(body) is not None:
                return self._phrase(body, text, rest)
        return super().atom(term, key)

    def _phrase(self, body: Term, text: Term, rest: Term) -> Goals:
        before, after = Var("S0"), Var("S")
        check = self.library("$phrase_lists", text, rest)
        parse = self._call(body, translate_body(body, before, after))
        return [check, g.Unify(before, text), g.Unify(after, rest), *parse]

    @construct(2, ";", "->", "|")
    def _disjunction(self, term: Term, left: Term, right: Term) -> Goals:
        """The first soft cut in a chain of branches takes the later ones as its alternative."""
        if name_and_arity(term) == ("|", 2):
            term = Struct(";", (left, right))
        branches: list[Term] = []
        rest = term
        while name_and_arity(rest) == (";", 2):
            branch, rest = arguments(rest)
            if name_and_arity(branch) == ("*->", 2):
                return self.lower(join(";", [*branches, Struct("$soft_cut", (*arguments(branch), rest))]))
            branches.append(branch)
        return super()._disjunction(term, left, right)

    @construct(2, "*->")
    def _soft_cut_alone(self, term: Term, condition: Term, then: Term) -> Goals:
        return [*self.opaque(condition), *self.lower(then)]

    @construct(3, "$soft_cut")
    def _soft_cut(self, term: Term, condition: Term, then: Term, otherwise: Term) -> Goals:
        barrier = Var()
        proved = [*self.opaque(condition), self.library("$drop_alternative", barrier), *self.lower(then)]
        return [g.Either([g.Relax(), g.Mark(barrier), g.Either(proved, self.lower(otherwise))])]

    @construct(1, "$cut")
    def _cut_to(self, term: Term, barrier: Term) -> Goals:
        """The cut of an asserted rule, whose body gets the barrier as an argument."""
        if not isinstance(barrier, Var):
            raise Malformed("$cut/1 is private", term)
        return [g.Cut(barrier)]

    @construct(2, ":")
    def _prefixed(self, term: Term, module: Term, body: Term) -> Goals:
        return [self.library("$prefixed", self.module.name, module, body)]

    @inline(1, "number")
    def _is_number(self, term: Term, tested: Term) -> Goals:
        return self.inlined["$number", 1](self, Struct("$number", (tested,)), tested)

    @inline(3, "functor")
    def _functor(self, term: Term, *args: Term) -> Goals:
        return [self.system("$functor", *args)]
