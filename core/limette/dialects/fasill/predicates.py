"""FASILL's builtin predicates, which are all compiled in place. A program cannot redefine them."""

from __future__ import annotations

from collections.abc import Sequence

from limette.base.error_terms import indicator
from limette.compiler import goals as g
from limette.compiler.horn import Goals, Malformed, construct
from limette.dialects.fasill.formulas import CONJUNCTION, is_connective
from limette.dialects.fasill.lowering import FormulaLowering
from limette.terms import Struct, Term, Var, arguments, name_and_arity, operands, struct, substitute, variables


class FasillLowering(FormulaLowering):
    """Each method gets the goal, the variable for its degree, and then the goal's arguments."""

    @classmethod
    def gather_marks(cls) -> None:
        """Prolog's control constructs are ordinary names here."""
        members = vars(cls).values()
        cls.constructs = {key: member for member in members for key in getattr(member, "constructs", ())}
        cls.inlined = {}

    def _test(self, goals: Goals, degree: Var) -> Goals:
        """Top if the goals succeed."""
        return self._attempt(goals, self.constant(self.top, degree), degree)

    def _attempt(self, goals: Goals, then: Goals, degree: Var) -> Goals:
        """Goals with at most one solution, or a failure step."""
        return self.conditional(goals, then, self.failure(degree)) if self.flags.failure_steps else goals + then

    def _solutions(self, goals: Goals, degree: Var) -> Goals:
        """Top for each solution of the goals, or a failure step."""
        return self.or_else([*goals, *self.constant(self.top, degree)], self.failure(degree))

    def _bound(self, goals: Sequence[Term], name: str, arity: int) -> Goals:
        return [self.library("$bound", goal, indicator(name, arity)) for goal in goals if isinstance(goal, Var)]

    def _successful(self, goal: Term, degree: Var) -> Goals:
        return [*self.derivation(goal, degree), g.Identical(False, degree, self.bottom)]

    def _with_bottom(self, goal: Term, degree: Var) -> Goals:
        """The derivations of a goal, or bottom if none survives."""
        return self.or_else(self.derivation(goal, degree), self.constant(self.bottom, degree))

    def _lambda(self, goals: Goals, *shared: Term) -> g.Lambda:
        return g.Lambda(variables(list(shared)), goals)

    # Control

    @construct(0, "top", "bot")
    def _extreme(self, term: Term, degree: Var) -> Goals:
        return self.constant(self.top if term == "top" else self.bottom, degree)

    @construct(2, ",")
    def _and(self, term: Struct, degree: Var, left: Term, right: Term) -> Goals:
        return self.formula(Struct(CONJUNCTION, (left, right), term.offset), degree)

    @construct(2, ";")
    def _or(self, term: Struct, degree: Var, left: Term, right: Term) -> Goals:
        if name_and_arity(left) != ("->", 2):
            return [g.Either(self.formula(left, degree), self.formula(right, degree))]
        condition, then = arguments(left)
        holds = self._successful(condition, Var())
        choice = self.conditional(holds, self.formula(then, degree), self.formula(right, degree))
        return [*self._bound([condition], "->;", 3), *choice]

    @construct(2, "->")
    def _if(self, term: Struct, degree: Var, condition: Term, then: Term) -> Goals:
        both = Struct(CONJUNCTION, (struct("+", struct("once", condition)), struct("call", then)), term.offset)
        return [*self._bound([condition], "->", 2), *self.formula(both, degree)]

    @construct(1, "call")
    def _call_formula(self, term: Struct, degree: Var, goal: Term, *more: Term) -> Goals:
        """It stands for every arity."""
        if not more:
            return [*self._bound([goal], "call", 1), *self.formula(goal, degree)]
        extended = Var()
        return [self.library("$extended", goal, list(more), extended), *self.formula(extended, degree)]

    @construct(1, "once")
    def _first(self, term: Struct, degree: Var, goal: Term) -> Goals:
        first = self.conditional(self._successful(goal, own := Var()), [], self.constant(self.bottom, own))
        return [*self._bound([goal], "once", 1), *first, *self.constant(own, degree)]

    @construct(1, "+")
    def _positive(self, term: Struct, degree: Var, goal: Term) -> Goals:
        return [*self._bound([goal], "+", 1), *self._successful(goal, own := Var()), *self.constant(own, degree)]

    @construct(1, "\\+")
    def _not(self, term: Struct, degree: Var, goal: Term) -> Goals:
        no, yes = self.constant(self.bottom, degree), self.constant(self.top, degree)
        fails = self.negation(self._successful(goal, Var()))
        return [*self._bound([goal], "\\+", 1), *self.conditional(fails, yes, no)]

    @construct(2, "truth_degree", "on")
    def _truth_degree(self, term: Struct, degree: Var, goal: Term, result: Term) -> Goals:
        own, plain = Var(), Var()
        goals = [*self._bound([goal], term.name, 2), *self._with_bottom(goal, own), self.library("$plain", own, plain)]
        return [*goals, *self.formula(struct("~", result, plain), degree)]

    @construct(1, "throw")
    def _throw(self, term: Struct, degree: Var, ball: Term) -> Goals:
        return [self.system("throw", ball)]

    @construct(3, "catch")
    def _catch(self, term: Struct, degree: Var, goal: Term, catcher: Term, handler: Term) -> Goals:
        own, thrown, ball = Var(), Var(), Var()
        protected = self._lambda([*self._with_bottom(goal, own), *self.constant(own, degree)], goal, degree)
        recover = self.formula(Struct(CONJUNCTION, (struct("~", catcher, ball), handler)), degree)
        misses = self.negation(self.weakly([(catcher, ball)], Var()))
        recovery = [
            self.library("$as_caught", thrown, ball),
            *self.conditional(misses, [self.system("$rethrow", thrown)], recover),
        ]
        catch = self.system("catch", protected, thrown, self._lambda(recovery, thrown, catcher, handler, degree))
        return [*self._bound([goal], "catch", 3), catch]

    @construct(1, "guards")
    def _guards(self, term: Struct, degree: Var, guarded: Term) -> Goals:
        match guarded:
            case Struct("on", (branches, Var() as placeholder)):
                pass
            case _:
                return self.failure(degree)
        chosen, own, plain = Var(), Var(), Var()
        choice: Goals = []
        bodies: Goals = self.failure(degree)
        for number, branch in enumerate(operands(branches, ";")):
            if name_and_arity(branch) != ("->", 2):
                raise Malformed("a branch of guards must be `Guard -> Body`", branch if arguments(branch) else term)
            guard, body = arguments(branch)
            is_fallback = name_and_arity(guard) == ("^", 1)
            holds = [*self._successful(arguments(guard)[0] if is_fallback else guard, own), g.Unify(chosen, number)]
            choice = holds if not choice else self.or_else(choice, holds) if is_fallback else [g.Either(choice, holds)]
            bodies = [self.when(chosen, number, self.formula(substitute(body, {placeholder: plain}), degree), bodies)]
        choice = self.or_else(choice, self.constant("none", chosen))
        return [*choice, self.library("$plain", own, plain), *bodies]

    # All solutions

    @construct(3, "findall")
    def _findall(self, term: Struct, degree: Var, template: Term, goal: Term, result: Term) -> Goals:
        return self.formula(Struct("findall", (CONJUNCTION, template, goal, result), term.offset), degree)

    @construct(4, "findall")
    def _findall_by(self, term: Struct, degree: Var, name: Term, template: Term, goal: Term, result: Term) -> Goals:
        if isinstance(name, Var):
            return [*self._bound([name], "findall", 4), *self.when_reached(term, degree)]
        if not isinstance(name, str) or not is_connective(struct(name, name)):
            raise Malformed("the first argument of findall/4 must be a connective, such as &prod", term)
        self.check_connective(name, term, 2)
        own, pairs, degrees, items, matched = Var(), Var(), Var(), Var(), Var()
        search = self._lambda(self._successful(goal, own), goal, own)
        return [
            *self._bound([goal], "findall", 4),
            self.library("$list_or_partial", result, indicator("findall", 4)),
            self.system("findall", struct("-", own, template), search, pairs),
            self.system("pairs_keys_values", pairs, degrees, items),
            *self.formula(struct("~", result, items), matched),
            self.library("$found_degree", degrees, matched, self.operation(name), degree),
        ]

    # Unification and comparison

    @construct(2, "~", "weakly_unify_with_occurs_check")
    def _similar(self, term: Struct, degree: Var, left: Term, right: Term) -> Goals:
        return self._attempt(self.weakly([(left, right)], degree, occurs_check=term.name != "~"), [], degree)

    @construct(2, "=", "unify_with_occurs_check")
    def _equal(self, term: Struct, degree: Var, left: Term, right: Term) -> Goals:
        return self._test(self.exactly(left, right, occurs_check=term.name != "="), degree)

    @construct(2, "\\~", "\\=")
    def _different(self, term: Struct, degree: Var, left: Term, right: Term) -> Goals:
        unifies = self.weakly([(left, right)], Var()) if term.name == "\\~" else self.exactly(left, right)
        return self._test(self.negation(unifies), degree)

    @construct(2, "==", "\\==")
    def _same(self, term: Struct, degree: Var, left: Term, right: Term) -> Goals:
        return self._test(self._identical(term, left, right), degree)

    @construct(2, "@<", "@>", "@=<", "@>=")
    @construct(1, "ground")
    def _system_test(self, term: Struct, degree: Var, *args: Term) -> Goals:
        return self._test([self.system(term.name, *args)], degree)

    @construct(1, "atom", "compound", "var", "nonvar", "number", "integer", "float")
    def _type_test(self, term: Struct, degree: Var, tested: Term) -> Goals:
        return self._test(self.has_type("$number" if term.name == "number" else term.name, tested), degree)

    # Arithmetic

    @construct(2, "is")
    def _is(self, term: Struct, degree: Var, result: Term, expression: Term) -> Goals:
        value = Var()
        if self.takes_one_step(degree):
            return [g.Evaluate(value, expression), *self.formula(struct("~", result, value), degree)]
        bind, compare = self.constant(self.top, degree), self._test([g.Identical(True, result, value)], degree)
        choice = self.conditional(self.has_type("var", result), [g.Unify(result, value), *bind], compare)
        return [g.Evaluate(value, expression), *choice]

    @construct(2, "<", ">", "=<", ">=", "=:=", "=\\=")
    def _comparison(self, term: Struct, degree: Var, left: Term, right: Term) -> Goals:
        """The sides are evaluated as terms, so that an error in them names the comparison."""
        a, b = Var(), Var()
        return [g.Unify(a, left), g.Unify(b, right), *self._test([g.Compare(term.name, a, b)], degree)]

    # Terms and atoms

    @construct(2, "=..")
    def _univ(self, term: Struct, degree: Var, whole: Term, parts: Term) -> Goals:
        given, computed = Var(), Var()
        return [
            self.library("$=..", whole, parts, given, computed),
            *self.formula(struct("~", given, computed), degree),
        ]

    @construct(2, "atom_length")
    @construct(3, "atom_concat")
    def _on_atoms(self, term: Struct, degree: Var, *args: Term) -> Goals:
        return self._solutions([self.library(f"${term.name}", *args)], degree)

    # The program

    @construct(1, "consult", "consult_sim", "unfold", ":")
    def _change(self, term: Struct, degree: Var, argument: Term) -> Goals:
        self.is_stale = True
        succeeded, change = Var(), self.library(f"${term.name}", self.module.name, argument)
        outcome = self.conditional([change], self.when_reached("top", succeeded), self.failure(succeeded))
        return [*outcome, *self.constant(succeeded, degree)]

    @construct(1, "is_builtin_predicate")
    def _is_builtin(self, term: Struct, degree: Var, predicate: Term) -> Goals:
        known: list[Term] = [indicator(*key) for key in self.constructs if key[0] not in ("call", ":")]
        return self._solutions([self.library("$builtin", predicate, known)], degree)

    @construct(4, "eval_builtin_predicate")
    def _evaluate_builtin(
        self, term: Struct, degree: Var, predicate: Term, before: Term, selected: Term, after: Term
    ) -> Goals:
        goal, hole, state = Var(), Var(), Var()
        goals = [
            self.library("$selected", predicate, before, selected, goal, hole, state),
            *self._successful(struct("is_builtin_predicate", predicate), Var()),
            self.library("$replace", self.module.name, goal, hole),
            g.Unify(after, state),
        ]
        return self._solutions(goals, degree)
