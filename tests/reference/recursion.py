"""Recursive programs and their least model. Their rules hold within a short frame of time, so iteration ends."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

from hypothesis import strategies as st

from reference import formulas as f
from reference.aggregates import Episode
from reference.rules import During, Head, If, Model
from reference.signals import Interval, constant, highest
from reference.strategies import DEGREES, STORED, Predicate, Scope, aggregate, fact, stored_atom

FRAME = Interval(-5, 9)
DERIVED = (Predicate("u", 1), Predicate("v", 1), Predicate("w", 2))


class Round(Model):
    """A model in which the derived atoms have the given signals."""

    def __init__(self, program, signals, settled):
        self.program, self.signals, self.settled = program, signals, settled or self
        self.rules, self.tables = program.rules, program.tables
        self._signal = cache(self._signal)

    def atom(self, name, values):
        return self.signals[name, values] if self.is_derived(name) else self.program.atom(name, values)

    @staticmethod
    def is_derived(name):
        return any(name == predicate.name for predicate in DERIVED)

    def improved(self):
        atoms = ((p.name, values) for p in DERIVED for values in self.tuples(p.arity))
        return {
            (name, values): highest(self.conclusion(r, values) for r in self.program.rules[name])
            for name, values in atoms
        }


def least_model(program, has_negation):
    """Negated calls read the previous model, so each repetition gets at least one more instant right."""
    settled = Round(program, defaultdict(lambda: constant(0)), None)
    while True:
        model = Round(program, defaultdict(lambda: constant(0)), settled)
        while not alike(signals := model.improved(), model.signals):
            model = Round(program, signals, settled)
        if not has_negation or alike(model.signals, settled.signals):
            return model
        settled = model


def alike(a, b):
    return all(a[key].degrees == b[key].degrees for key in [*a, *b])


def derived_atom(scope, kind=f.Atom):
    predicate = scope.pick(DERIVED)
    return kind(predicate.name, tuple(scope.term() for _ in range(predicate.arity)))


def recursive_goal(scope, directions):
    """A call of a derived predicate, which may look back (-1) or ahead (1)."""
    call, direction = derived_atom(scope), scope.pick([0, *directions, *directions])
    if not direction:
        return scope.pick([call, f.Threshold(scope.pick(DEGREES), call), f.Connective(call, ";", stored_atom(scope))])
    near = scope.pick([1, 1, 0, 2])
    distances = Interval(near, near + scope.pick([0, 1, 3]))
    offsets = distances if direction > 0 else Interval(-distances.last, -distances.first)
    word = "next" if direction > 0 else "prev"
    return scope.pick(
        [
            *[f.Window(*f.WINDOW_WORDS[word], call, word)] * 3,
            f.Window(offsets, "?", call),
            f.Window(offsets, "!", call),
            f.Frequency(offsets, 50, call),
            f.Bridge(stored_atom(scope), "until" if direction > 0 else "since", distances, call),
            f.Bridge(call, "until" if direction > 0 else "since", distances, stored_atom(scope)),
        ]
    )


def about_the_past(scope):
    """A recursive call in which more truth may give less."""
    offsets = Interval(-scope.pick([1, 2, 4]), -1)
    kind = scope.pick(["negation", "negation", "aggregate", "episode"])
    if kind == "aggregate":
        return aggregate(scope, offsets, lambda inner: derived_atom(inner, f.Earlier))
    call = derived_atom(scope, f.Earlier)
    return f.Not(
        "not", f.Window(offsets, "?", call if kind == "negation" else Episode(call, False, scope.pick([0, 3])))
    )


def recursive_rule(scope, predicate, directions, has_negation):
    if directions and scope.pick([False, False, True]):
        head = f.Atom(predicate.name, ("X", "Y")[: predicate.arity])
        word = "next" if scope.pick(directions) > 0 else "prev"
        body = f.Window(*f.WINDOW_WORDS[word], head, word)
        body = f.Connective(body, ",", f.Not("not", stored_atom(scope.after(body).closed())))
        return During(FRAME, If(Head(head), body))
    body, *others = [
        scope.pick([recursive_goal, lambda s, _: stored_atom(s)])(scope, directions)
        for _ in range(scope.pick([1, 2, 2]))
    ]
    for other in others:
        body = f.Connective(body, ",", other)
    bound = scope.after(body).closed()
    if has_negation and scope.pick([True, False]):
        body = f.Connective(body, ",", about_the_past(replace(bound, depth=0)))
    return During(FRAME, If(Head(f.Atom(predicate.name, tuple(bound.term() for _ in range(predicate.arity)))), body))


@st.composite
def recursive_problems(draw):
    scope = Scope(draw)
    directions, has_negation = scope.pick([((-1,), True), ((-1,), False), ((), False), ((1,), False), ((-1, 1), False)])
    facts = [fact(scope, predicate) for predicate in STORED for _ in range(scope.pick([2, 4]))]
    rules = [
        During(FRAME, If(Head(f.Atom(p.name, ("X", "Y")[: p.arity])), f.Atom(s, ("X", "Y")[: p.arity])))
        for p, s in zip(DERIVED, "pqe", strict=True)
    ]
    rules += [recursive_rule(scope, p, directions, has_negation) for p in DERIVED for _ in range(scope.pick([1, 2]))]
    program = Model(facts, draw(st.permutations(rules)))
    goals = [f.Atom(p.name, ("X", "Y")[: p.arity]) for p in DERIVED] + [derived_atom(replace(scope, variables=("X",)))]
    return program, has_negation, draw(st.permutations(goals))
