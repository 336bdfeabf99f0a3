"""Lowering of Limette's formulas.

What can be computed one derivation at a time, such as a conjunction or a shift, works on the derivation's degree and
instants in place. What needs all derivations of an operand gets it as a closure, which the library runs as a nested
search.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from limette.base.intervals import INFINITY, NAMED, STEPS, bound_number, bound_term
from limette.compiler import goals as g
from limette.compiler.aggregates import Function, Sampling, is_written_out, read_function, sampling
from limette.compiler.binders import aggregate_inputs, all_subformulas, findall_locals, free_variables, occurrences
from limette.compiler.horn import Goals, HornLowering, Malformed, ScopeT, Via, construct, inline
from limette.compiler.intervals import constant_interval, rank, widest_interval
from limette.compiler.rules import REWRITE
from limette.compiler.shapes import constant_shape
from limette.kernel.aggregates.samples import Statistic
from limette.kernel.primitives.tables import Sweep
from limette.syntax import show
from limette.terms import (
    PredicateIndicator,
    Struct,
    Term,
    Var,
    arguments,
    name_and_arity,
    struct,
    substitute,
    subterms,
    transform,
    variables,
)


def _combination(name: str, a: Term, b: Term) -> Term:
    """The degree of a connective."""
    total, product = struct("+", a, b), struct("*", a, b)
    return {
        ",@M": product,
        ",@S": struct("max", 0.0, struct("-", total, 1)),
        ";@W": struct("min", 1.0, total),
        ";@M": struct("-", total, product),
    }[name]


_STRATEGIES = {"$B": "breadth", "$R": "random"}
_TEMPORAL_TERMS = {("!", 2), ("?", 2), *((name, 1) for name in STEPS)}
_TEMPORAL_TERMS |= {(f"{word}{suffix}", 1) for word in ("always", "event") for suffix in NAMED}
_GENERATORS = {("repeat", 0), ("between", 3), ("length", 2), ("append", 3), ("member", 2), ("select", 3), ("last", 2)}
_GENERATORS |= {("nth0", 3), ("nth1", 3)}
"""Library predicates that can have derivations without end."""
_TAKING_FORMULAS = {"norm", "asserta", "assertz", "lookup"}


class FormulaLowering(HornLowering[ScopeT]):
    has_prolog_control = True
    is_analysed = True

    def __init__(self, module: ScopeT, clause: Term) -> None:
        super().__init__(module, clause)
        self._rewritten = module.rewritten_symbols
        self._pinned: frozenset[Var] = frozenset()
        """Variables that an enclosing operator tells its derivations apart by."""

    def clause(self, head: Sequence[Term], body: Term) -> tuple[Sequence[Term], Goals]:
        """What is to be computed or rewritten in the head is done last, from what the body has bound."""
        goals: Goals = []
        head = [self.evaluated(argument, goals) for argument in head]
        if self._rewritten is not None and not self.is_rewrite_rule:
            head = [self._normal(argument, goals) if self.is_reducible(argument) else argument for argument in head]
        return head, self.lower(body) + goals

    def visible(self, body: Term) -> list[Var]:
        return [v for v in free_variables(body, self.occurrences, self.module) if not self.is_anonymous(v)]

    def closure(self, body: Term, captured: Sequence[Var] | None = None) -> g.Lambda:
        captured = self.visible(body) if captured is None else captured
        with self._pinning(captured):
            return g.Lambda(captured, self.opaque(body))

    @contextmanager
    def _pinning(self, captured: Sequence[Var]) -> Iterator[None]:
        outer, self._pinned = self._pinned, self._pinned.union(captured)
        try:
            yield
        finally:
            self._pinned = outer

    def _projected(self, body: Term) -> g.Lambda:
        """The closure for an operator that takes a maximum anyway, so variables of no other use can be left out."""
        inside = occurrences(body)
        needed = [v for v in self.visible(body) if v in self._pinned or inside[v] != self.occurrences[v]]
        return self.closure(body, needed)

    def _renamed(self, local: Sequence[Var], *terms: Term) -> list[Term]:
        """The terms with new variables in place of the local ones."""
        renaming: dict[Var, Term] = {old: Var(old.name if old.name != "_" else "_Local") for old in local}
        renamed = [substitute(term, renaming) for term in terms]
        for new, count in occurrences(list(renamed)).items():
            if new in renaming.values():
                self.occurrences[new] = count
        return renamed

    # Atoms

    def atom(self, term: Term, key: PredicateIndicator) -> Goals:
        if arguments(term)[-1:] == ("...",):
            given = arguments(term)[:-1]
            key = key[0], self.module.only_arity(key[0], len(given), term)
            term = struct(key[0], *given, *(Var() for _ in range(key[1] - len(given))))
        builtin = self.module.resolve(*key).builtin
        modes = "?" * key[1] if builtin is None else builtin.modes
        goals: Goals = []
        args = [
            arg if mode in ":&" else self.evaluated(arg, goals)
            for mode, arg in zip(modes, arguments(term), strict=True)
        ]
        if self._rewritten is not None and not (builtin and (builtin.is_command or builtin.name in _TAKING_FORMULAS)):
            args = [
                self._normal(arg, goals) if mode not in ":&" and self.is_reducible(arg) else arg
                for mode, arg in zip(modes, args, strict=True)
            ]
        call = super().atom(Struct(key[0], tuple(args)) if goals else term, key)
        if builtin is not None and key in _GENERATORS and self.module.interleaves:
            return [*goals, self.system("$fairly", g.Lambda(variables(list(args)), call))]
        return goals + call

    def evaluated(self, term: Term, goals: Goals) -> Term:
        """The term with a variable for each backquoted expression. The goals that compute them are added."""

        def value(part: Term) -> Term | None:
            if name_and_arity(part) != ("`", 1):
                return part if name_and_arity(part) == ("{}", 1) else None
            goals.append(g.Evaluate(result := Var(), self.evaluated(arguments(part)[0], goals)))
            return result

        before = len(goals)
        replaced = transform(term, value) if isinstance(term, Struct | list) else term
        return replaced if len(goals) > before else term

    def is_reducible(self, term: Term) -> bool:
        symbols = self._rewritten or frozenset()
        return any(
            name_and_arity(part) in symbols or name_and_arity(part) in _TEMPORAL_TERMS for part in subterms(term)
        )

    def _normal(self, term: Term, goals: Goals) -> Term:
        goals.append(self.system("$normal", Struct("::", (self.module.name, REWRITE)), term, normal := Var()))
        return normal

    @construct(1, "$B", "$R")
    def _interleaved(self, term: Struct, body: Term) -> Goals:
        self.module.interleave()
        return [self.system("$search", _STRATEGIES[term.name], self.closure(body))]

    @construct(0, "$won", "$racing", "$finish", "$await")
    def _signal(self, term: str) -> Goals:
        return [self.system(term)]

    @construct(1, "$D", "$A")
    def _in_place(self, term: Struct, body: Term) -> Goals:
        return [self.system("$in_place" if term.name == "$D" else "$atomically", self.closure(body))]

    @construct(1, "{}")
    def _formula_term(self, term: Term, body: Term) -> Goals:
        return self.opaque(body)

    @construct(2, "$during")
    def _during(self, term: Term, first: Term, last: Term) -> Goals:
        return [self.system("$during", first, last)]

    @construct(1, "$weaken")
    def _rule_degree(self, term: Term, degree: Term) -> Goals:
        goals: Goals = []
        degree = self.evaluated(degree, goals)
        return [*goals, g.Weaken(degree)]

    # Degrees

    def _measured(self, goals: Goals, degree: Var) -> Goals:
        return [*goals, self.system("$take_degree", degree)]

    @construct(2, ",@M", ",@S")
    def _graded_conjunction(self, term: Struct, left: Term, right: Term) -> Goals:
        before, a, b = Var(), Var(), Var()
        goals = self._measured([], before) + self._measured(self.lower(left), a) + self._measured(self.lower(right), b)
        return [*goals, g.Weaken(before), g.Weaken(_combination(term.name, a, b))]

    @construct(2, ";@W", ";@M")
    def _graded_disjunction(self, term: Struct, left: Term, right: Term) -> Goals:
        """Either side alone, or both under one binding. Each side is a window, so it is evaluated only once."""
        captured, a, b = self.visible(term), Var(), Var()
        with self._pinning(captured):
            sides = [g.Lambda(self.visible(side), self._collect(side, side)) for side in (left, right)]
        combination = g.Lambda([a, b], [g.Weaken(_combination(term.name, a, b))])
        body = [self.system("$either_or_both", sides[0], a, sides[1], b, combination)]
        return self.window(term, Sweep.COLLECT, 0, 0, g.Lambda(captured, body))

    @construct(1, "not", "not@W", "not@S")
    def _negation(self, term: Struct, body: Term) -> Goals:
        b = Var()
        power = {"not": b, "not@W": struct("*", b, b), "not@S": struct("sqrt", b)}[term.name]
        return [self.system("$graded", self.closure(body), b), g.Weaken(struct("-", 1.0, power))]

    @construct(2, "|")
    def _threshold(self, term: Term, level: Term, body: Term) -> Goals:
        if not (
            isinstance(level, Var)
            or name_and_arity(level) == ("`", 1)
            or (isinstance(level, int | float) and level > 0)
        ):
            raise Malformed(f"the number before | must be above 0, not {show(level)}", term)
        goals: Goals = []
        level = self.evaluated(level, goals)
        return [*goals, self.system("$threshold", level, self.closure(body))]

    @construct(3, "$triple")
    def _triple(self, term: Term, minimum: Term, body: Term, degree: Term) -> Goals:
        goals: Goals = []
        minimum, degree = self.evaluated(minimum, goals), self.evaluated(degree, goals)
        return [*goals, self.system("$between_degrees", minimum, self.closure(body), degree)]

    @construct(2, "\\")
    def _modifier(self, term: Term, modifier: Term, operands: Term) -> Goals:
        if not isinstance(operands, list):
            raise Malformed("a modifier takes its operands in braces, as in very \\ {cold}", term)
        if modifier in ("very", "some") and len(operands) == 1 and self.module.resolve(str(modifier), 2).builtin:
            return [self.system(f"${modifier}", self.closure(operands[0]))]
        result, degrees = Var(), [Var() for _ in operands]
        with self._pinning(self.visible(operands)):
            goals: Goals = [self.system("$graded", self.closure(b), d) for b, d in zip(operands, degrees, strict=True)]
        return [*goals, *self._applied(modifier, result, *degrees), g.Weaken(result)]

    def _applied(self, predicate: Term, *more: Term) -> Goals:
        if isinstance(predicate, str | Struct) and name_and_arity(predicate) != ("::", 2):
            name = predicate if isinstance(predicate, str) else predicate.name
            return self.lower(struct(name, *arguments(predicate), *more))
        return [self.system("$call", self.module.name, predicate, g.Bundle(*more))]

    @inline(3, "rising", "falling")
    @inline(5, "trapezoid")
    def _shape(self, term: Struct, *args: Term) -> Goals:
        return constant_shape(term) or [self.system(term.name, *args)]

    # Quantifiers

    @construct(2, "$exists")
    def _exists(self, term: Term, local: Term, body: Term) -> Goals:
        return self.opaque(self._renamed(variables(local), body)[0])

    @construct(3, "$forall")
    def _forall(self, term: Term, local: Term, condition: Term, conclusion: Term) -> Goals:
        captured = self.visible(term)
        condition, conclusion = self._renamed(variables(local), condition, conclusion)
        with self._pinning(captured):
            violation = self.system("$violation", self.closure(condition), self.closure(conclusion))
        return [self.system("$without_violation", g.Lambda(captured, [violation]))]

    @construct(3, "$findall")
    def _findall(self, term: Term, result: Term, template: Term, body: Term) -> Goals:
        local = findall_locals(template, body, self.occurrences)
        shared = [variable for variable in self.visible(body) if variable not in local]
        template, body = self._renamed(local, template, body)
        search = self.closure(body, variables([*shared, template]))
        return [self.system("$set", g.Bundle(*shared), template, search, result)]

    @construct(3, "#")
    def _defuzzifier(self, term: Term, defuzzifier: Term, value: Term, body: Term) -> Goals:
        local, candidates, best = variables(value), Var(), Var()
        shared = [variable for variable in self.visible(body) if variable not in local]
        template, body = self._renamed(local, value, body)
        search = self.closure(body, variables([*shared, template]))
        gather = self.system("$candidates", g.Bundle(*shared), template, search, candidates)
        return [gather, *self._applied(defuzzifier, candidates, best), g.Unify(best, value)]

    # Time

    def window(
        self, term: Term, sweep: Sweep | str, first: Term, last: Term, operand: g.Lambda, parameter: g.Argument = 0
    ) -> Goals:
        is_recursive = any(isinstance(part, Via) for part in subterms(term))
        operator = g.Bundle(sweep if isinstance(sweep, str) else int(sweep), first, last, parameter)
        return [self.system("$fresh_window" if is_recursive else "$window", operator, operand)]

    def _over(self, interval: Term, window: Goals, if_empty: Goals, first: Var, last: Var) -> Goals:
        """A window whose bounds are `first` and `last`."""
        known = constant_interval(interval)
        if known is None:
            goals: Goals = []
            goals.append(self.system("$bounds", self.evaluated(interval, goals), first, last))
            return [*goals, g.If([g.Compare(">", first, last)], if_empty, window)]
        if known.is_empty:
            return if_empty
        return [g.Unify(first, bound_number(known.first)), g.Unify(last, bound_number(known.last)), *window]

    @construct(2, "?")
    def _sometime(self, term: Term, interval: Term, body: Term) -> Goals:
        first, last = Var(), Var()
        return self._over(
            interval, self.window(term, Sweep.SOMETIME, first, last, self._projected(body)), [g.Fail()], first, last
        )

    @construct(2, "!")
    def _throughout(self, term: Term, interval: Term, body: Term) -> Goals:
        first, last = Var(), Var()
        return self._over(
            interval, self.window(term, Sweep.THROUGHOUT, first, last, self.closure(body)), [], first, last
        )

    @construct(1, *(f"event{suffix}" for suffix in NAMED))
    def _event(self, term: Struct, body: Term) -> Goals:
        return self._sometime(term, NAMED[term.name.removeprefix("event")].term, body)

    @construct(1, *(f"always{suffix}" for suffix in NAMED))
    def _always(self, term: Struct, body: Term) -> Goals:
        return self._throughout(term, NAMED[term.name.removeprefix("always")].term, body)

    @construct(3, "%")
    def _frequently(self, term: Term, interval: Term, percentage: Term, body: Term) -> Goals:
        first, last, place, known = Var(), Var(), Var(), constant_interval(interval)
        if isinstance(percentage, int | float) and not 0 <= percentage <= 100:
            raise Malformed(f"a share must be from 0% to 100%, not {percentage}%", term)
        if known is not None and not known.is_empty and INFINITY in map(abs, known):
            raise Malformed("k% needs a finite interval", term)
        if known is not None and isinstance(percentage, int | float):
            ranking: g.Goal = g.Unify(place, rank(percentage, known))
        else:
            ranking = self.system("$rank", percentage, first, last, place)
        window = self.window(term, Sweep.RANKED, first, last, self.closure(body), place)
        return self._over(interval, [ranking, g.If([g.Compare(">", place, 0)], window, [])], [], first, last)

    @construct(3, "$since", "$until")
    def _connected(self, term: Struct, left: Term, interval: Term, right: Term) -> Goals:
        first, last, known = Var(), Var(), constant_interval(interval)
        if known is not None and not known.is_empty and known.first < 0:
            raise Malformed(f"the interval of {term.name[1:]} holds distances, which cannot be negative", term)
        sweep = Sweep.SINCE if term.name == "$since" else Sweep.UNTIL
        window = self.window(term, sweep, first, last, self._projected(right), self.closure(left))
        checks = [self.system("$distance", first, term.name[1:])] if known is None else []
        return self._over(interval, [*checks, *window], [g.Fail()], first, last)

    @construct(1, *STEPS)
    def _step(self, term: Struct, body: Term) -> Goals:
        return self._shifted(term, STEPS[term.name], body)

    @construct(2, "$shifted")
    def _shifted(self, term: Term, distance: int, body: Term) -> Goals:
        goals = self.opaque(body)
        return [self.system("$shift", distance), *goals, self.system("$shift", -distance)] if distance else goals

    @construct(1, "$cases")
    def _cases(self, term: Term, body: Term) -> Goals:
        return [self.system("$cases", self.closure(body))]

    @construct(1, "init")
    def _initially(self, term: Term, body: Term) -> Goals:
        return self.window(term, Sweep.INITIALLY, 0, 0, self._projected(body))

    @construct(1, "collect")
    def _collect(self, term: Term, body: Term) -> Goals:
        return self.window(term, Sweep.COLLECT, 0, 0, self.closure(body))

    @construct(1, "filter")
    def _filter(self, term: Term, body: Term) -> Goals:
        return [self.system("$filter", self.closure(body))]

    @construct(2, "$spread")
    def _spread(self, term: Term, interval: Term, body: Term) -> Goals:
        """The body of a rule whose head holds for an interval that the body may compute."""
        first, last, captured = Var(), Var(), self.visible(term)
        with self._pinning(captured):
            goals = self.opaque(body)
        goals.append(self.system("$bounds", self.evaluated(interval, goals), first, last))
        goals.append(self.system("$widen", first, last))
        earliest, latest = map(bound_number, widest_interval(interval).negated())
        return self.window(term, Sweep.COLLECT, earliest, latest, g.Lambda(captured, goals))

    # Aggregates and episodes

    @inline(3, "aggregate")
    def _aggregate_now(self, term: Struct, function: Term, body: Term, result: Term) -> Goals:
        return self._aggregate(term, function, 0, body, result)

    @inline(4, "aggregate")
    def _aggregate(self, term: Struct, function: Term, interval: Term, body: Term, result: Term) -> Goals:
        if not is_written_out(self.module, function, body):
            called = [part for part in all_subformulas(body, self.module) if isinstance(part, Var)]
            unnamed: list[Term] = [v for v in variables(body) if v.name.startswith("_") and v not in called]
            aggregate = struct("aggregate", function, interval, body, result)
            return [self.system("$compile_aggregate", self.module.name, unnamed, aggregate)]
        samples, inside = sampling(self.module, term), occurrences([function, body])
        for lost in (v for v in aggregate_inputs(term) if inside[v] >= self.occurrences[v]):
            raise Malformed(f"{lost.name} gets no value, either from the aggregate's goal or from outside it", term)
        return self.aggregation(term, interval, samples, result)

    def aggregation(self, term: Term, interval: Term, samples: Sampling, result: Term) -> Goals:
        keys = [
            variable for variable in self.visible([samples.goal, samples.function]) if variable not in samples.local
        ]
        function, body, own = self._renamed(samples.local, samples.function, samples.goal, [*samples.own])
        first, last, value, read = Var(), Var(), Var(), read_function(function, term)
        with self._pinning([*keys, *variables(own)]):
            goals = [self.system("$require", 0), *self.opaque(body)]
        goals += self._sample(read, None if samples.counts_derivations else variables(own), value)
        window = self.window(term, "aggregate", first, last, g.Lambda([value, *keys], goals), int(read.statistic))
        empty = self.window(term, "aggregate", 0, 0, g.Lambda([value, *keys], [g.Fail()]), int(read.statistic))
        return [*self._over(interval, window, empty, first, last), g.Unify(value, result)]

    def _sample(self, function: Function, binding: list[Var] | None, sample: Var) -> Goals:
        """Goals that bind `sample` as `kernel/aggregates/gathering.pyx` takes it."""
        statistic, argument = function
        if statistic == Statistic.DISTINCT:
            return [g.Unify(sample, struct("$", 0, argument))]
        if binding is None:
            return [g.Evaluate(sample, argument)]
        number = Var()
        return [g.Evaluate(number, argument), g.Unify(sample, struct("$", number, *binding))]

    @inline(2, "episode")
    @inline(3, "episode")
    def _episode(self, term: Struct, body: Term, *bounds: Term) -> Goals:
        found, captured = (Var(), Var()), self.visible(body)
        with self._pinning(captured):
            operand = g.Lambda(captured, [self.system("$require", 0), *self.opaque(body)])
        goals = self.window(term, "episode", -math.inf, math.inf if bounds[1:] else 0, operand, g.Bundle(*found))
        for instant, bound, infinite in zip(found, bounds, (-INFINITY, INFINITY), strict=False):
            is_finite = g.Compare("<", struct("abs", instant), math.inf)
            goals.append(g.If([is_finite], [g.Unify(instant, bound)], [g.Unify(bound_term(infinite), bound)]))
        return goals
