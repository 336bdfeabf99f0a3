"""Rules, and the model of a program.

A rule is stated at instant 0 to degree 1. Each operator passes on when and how truly the rule inside it is stated,
and what reaches the head is what the rule concludes.
"""

from collections import defaultdict
from functools import cache
from itertools import product

from reference.formulas import Atom, Formula, Node, node
from reference.signals import Interval, Signal, highest, pointwise

CONSTANTS = ("a", "b")
# No program names the last one, so only an answer with an unbound variable covers it.
DOMAIN = (*CONSTANTS, "other")
AT_ZERO = Signal(1, lambda t: int(t == 0))


class Rule(Node):
    @property
    def head(self):
        return self.rule.head

    def concludes(self, model, env, stated):
        """The head's signal, if this rule is stated as the signal `stated` says."""
        raise NotImplementedError


@node
class Head(Rule):
    atom: Atom

    def __str__(self):
        return str(self.atom)

    @property
    def head(self):
        return self.atom

    def concludes(self, model, env, stated):
        return stated


@node
class During(Rule):
    interval: Interval
    rule: Rule
    word: str = ""

    def __str__(self):
        return f"({self.word or f'{self.interval} !'} {self.rule})"

    def concludes(self, model, env, stated):
        first, last = self.interval.first, self.interval.last
        spread = Signal(stated.reach + self.interval.reach, lambda t: max([0, *stated.between(t - last, t - first)]))
        return self.rule.concludes(model, env, spread)


@node
class Capped(Rule):
    degree: float
    rule: Rule

    def __str__(self):
        return f"({self.degree} | {self.rule})"

    def concludes(self, model, env, stated):
        return self.rule.concludes(model, env, pointwise(lambda degree: min(degree, self.degree), stated))


@node
class If(Rule):
    rule: Rule
    body: Formula

    def __str__(self):
        return f"({self.rule} :- {self.body})"

    def concludes(self, model, env, stated):
        return self.rule.concludes(model, env, pointwise(min, stated, model.signal(self.body, env)))


@node
class Committing(Node):
    """A whole clause with a cut. The guard may bind variables only if they do not occur in the head."""

    interval: Interval
    head: Atom
    guard: Formula
    rest: Formula

    def __str__(self):
        return f"({self.interval} ! ({self.head} :- {self.guard}, !, {self.rest}))"

    def cut_short(self, model, values, later):
        """The signal of this clause and those after it, which on their own conclude `later`."""
        env = self.head.match(values, {})
        if env is None:
            return later

        def degree_at(t):
            derivation = self.interval.first <= t <= self.interval.last and self.guard.first_derivation(model, env, t)
            if not derivation:
                return later(t)
            bindings, degree = derivation
            return min(degree, max(model.signal(self.rest, full)(t) for full in model.extensions(bindings, self)))

        parts = [model.signal(part, full) for part in (self.guard, self.rest) for full in model.extensions(env, self)]
        reach = max(self.interval.reach + 1, model.reach_of_facts, later.reach, *(part.reach for part in parts))
        return Signal(reach, degree_at)


class Model:
    """The degree of every ground formula under a program without recursion."""

    tables = frozenset()
    """The predicates whose facts are rows, which count one by one in an aggregate."""
    inputs = ()
    """The names and rows that an engine is given besides the text."""

    def __init__(self, facts, rules=()):
        self.text = "".join(f"{rule}.\n" for rule in (*facts, *rules))
        self.rules = defaultdict(list)
        for rule in (*facts, *rules):
            self.rules[rule.head.name].append(rule)
        self.atom, self.conclusion, self._signal = cache(self.atom), cache(self.conclusion), cache(self._signal)
        self.reach_of_facts = max(self.conclusion(fact, fact.head.args).reach for fact in facts)

    def __repr__(self):
        return f'"""\n{self.text}"""'

    def tuples(self, size):
        return product(DOMAIN, repeat=size)

    def extensions(self, env, part):
        """Every way to give values to those variables of `part` that `env` leaves out."""
        names = sorted(part.variables() - env.keys())
        return [env | dict(zip(names, values, strict=True)) for values in self.tuples(len(names))]

    def signal(self, formula, env):
        return self._signal(formula, frozenset((name, env[name]) for name in formula.variables()))

    def _signal(self, formula, bindings):
        return formula.meaning(self, dict(bindings))

    def atom(self, name, values):
        signal = highest([])
        for rule in reversed(self.rules[name]):
            if isinstance(rule, Committing):
                signal = rule.cut_short(self, values, signal)
            else:
                signal = pointwise(max, signal, self.conclusion(rule, values))
        return signal

    def conclusion(self, rule, values):
        env = rule.head.match(values, {})
        instances = [] if env is None else self.extensions(env, rule)
        return highest(rule.concludes(self, instance, AT_ZERO) for instance in instances)
