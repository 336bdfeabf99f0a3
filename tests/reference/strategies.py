"""Random programs and goals.

Variables are few and times are close together, so that most goals have answers. The generator tracks which variables
are certain to be bound, because negation and commitment have a meaning by instances only on bound goals.
"""

from dataclasses import dataclass, replace
from math import inf

from hypothesis import strategies as st

from reference import aggregates as a
from reference import formulas as f
from reference.rules import CONSTANTS, Capped, Committing, During, Head, If, Model
from reference.signals import ALL_TIME, EMPTY, Interval

VARIABLES = ("X", "Y", "Z")
DEGREES = (1.0, 0.5, 0.75, 0.25, 0.875, 0.3)
HEAD_WORDS = [word for word in f.WINDOW_WORDS if not word.startswith("event")]


@dataclass(frozen=True)
class Predicate:
    """`mode` is "grounding" (binds all its arguments), "loose" (may leave some unbound) or "test" (needs all bound)."""

    name: str
    arity: int
    mode: str = "grounding"


STORED = (Predicate("p", 1), Predicate("q", 1), Predicate("e", 2), Predicate("r", 0))


@dataclass(frozen=True)
class Scope:
    """A place in a program: what may be called and named there, and how much deeper formulas may nest."""

    draw: object
    predicates: tuple = STORED
    depth: int = 2
    variables: tuple = VARIABLES
    bound: frozenset = frozenset()

    def pick(self, options):
        return options[self.draw(st.integers(0, len(options) - 1))]

    def closed(self):
        return replace(self, variables=tuple(sorted(self.bound)))

    def after(self, goal):
        return replace(self, bound=self.bound | goal.grounds())

    def term(self, *others):
        return self.pick([*self.variables[:1], *self.variables[:2], *self.variables, *CONSTANTS, *others])

    def formula(self):
        return self.pick(OPERATORS)(replace(self, depth=self.depth - 1)) if self.depth else atom(self)

    def finite_interval(self, lowest=-4):
        first = self.pick(sorted(range(lowest, 5), key=abs))
        return Interval(first, first + self.pick(range(7)))

    def interval(self, lowest=-4):
        finite = self.finite_interval(lowest)
        from_past = Interval(-inf, finite.last) if lowest < 0 else finite
        return self.pick([*[finite] * 10, *[from_past, Interval(finite.first, inf)] * 2, EMPTY])


def atom(scope):
    predicate = scope.pick(scope.predicates)
    args = [scope.closed().term() if predicate.mode == "test" else scope.term("_") for _ in range(predicate.arity)]
    return f.Atom(predicate.name, tuple(args), predicate.mode != "loose")


def builtin(scope):
    if scope.pick([True, False]):
        return f.Degree(scope.pick([*DEGREES, 0]))
    return f.Equal(scope.term(), scope.term())


def conjunction(scope):
    left = scope.formula()
    return f.Connective(left, scope.pick([",", ",", ",@W", ",@M", ",@S"]), scope.after(left).formula())


def disjunction(scope):
    return f.Connective(scope.formula(), scope.pick([";", ";@W", ";@M", ";@S"]), scope.formula())


def negation(scope):
    return f.Not(scope.pick(list(f.NEGATIONS)), scope.closed().formula())


def window(scope):
    return f.Window(scope.interval(), scope.pick("?!"), scope.formula())


def worded_window(scope):
    word = scope.pick(list(f.WINDOW_WORDS))
    return f.Window(*f.WINDOW_WORDS[word], scope.formula(), word)


def frequency(scope):
    return f.Frequency(scope.finite_interval(), scope.pick([50, 100, 1, 25, 34, 60, 80]), scope.formula())


def bridge(scope):
    return f.Bridge(scope.formula(), scope.pick(["since", "until"]), scope.interval(lowest=0), scope.formula())


def init(scope):
    return f.Init(scope.formula())


def threshold(scope):
    return f.Threshold(scope.pick([*DEGREES, 2.0, 1.25]), scope.formula())


def collect(scope):
    return f.Transparent("collect", scope.formula())


def searched(scope):
    return f.Transparent(scope.pick(["filter", "$D", "$A"]), scope.formula())


def modifier(scope):
    name = scope.pick(list(f.MODIFIERS))
    return f.Modifier(name, (scope.closed() if name == "compl" else scope).formula())


def exists(scope):
    name = scope.pick(VARIABLES)
    return f.Exists(name, replace(scope, variables=(name, *scope.variables), bound=scope.bound - {name}).formula())


def forall(scope):
    name = scope.pick(VARIABLES)
    inner = replace(scope, bound=scope.bound - {name}).closed()
    condition = scope.pick([f.Atom("p", (name,)), f.Atom("q", (name,)), f.Atom("e", (inner.term("_"), name))])
    return f.Forall(name, condition, inner.after(condition).closed().formula())


def constructive_negation(scope):
    return f.Not(scope.pick(["not", "not@W", "not@S"]), stored_atom(scope))


def stored_atom(scope):
    return atom(replace(scope, predicates=STORED))


def condition(scope):
    """A bound goal whose first derivation is defined: it is a stored fact, the best one, or crisp."""
    closed = scope.closed()
    match scope.pick(["fact", "best", "threshold", "failure"]):
        case "fact":
            return stored_atom(closed)
        case "best":
            return collect(closed)
        case "threshold":
            return f.Threshold(scope.pick(DEGREES), closed.formula())
    return f.Not("\\+", closed.formula())


def if_then_else(scope):
    return f.IfThenElse(condition(scope), scope.formula(), scope.formula())


def on_bound_variables(scope):
    """Without this, few negations and conditions would have a variable."""
    left = stored_atom(scope)
    return f.Connective(left, ",", scope.pick([negation, if_then_else])(scope.after(left)))


def aggregate(scope, interval=None, sampled=None):
    """A count of 0 needs bound keys, so with others only results above a limit are asked for."""
    comparison = scope.pick("><")
    scope = scope.closed() if comparison == "<" else scope
    inner = replace(scope, variables=("L", *scope.variables), bound=scope.bound - {"L"})
    grounding = replace(inner, predicates=tuple(p for p in scope.predicates if p.mode == "grounding"))
    atoms = (sampled(inner),) if sampled else tuple(atom(grounding) for _ in range(scope.pick([1, 1, 2])))
    named = frozenset().union(*(each.variables() for each in atoms))
    # An aggregate within the condition has an L of its own.
    within = replace(scope, bound=(scope.bound | named) - {"L"}).closed()
    condition = within.formula() if scope.pick([False, True]) else f.Degree(1)
    function, limit = scope.pick(list(a.FUNCTIONS)), scope.pick([0.51, 1.01, 1.71, 2.49, 3.9])
    interval = interval or scope.pick([scope.interval()] * 3 + [Interval(0, 0)])
    measured = "L" if "L" in named else scope.pick([*sorted(named), *CONSTANTS])
    return a.Aggregate(function, interval, atoms, measured, condition, comparison, limit)


def episode(scope):
    return a.Episode(scope.formula(), scope.pick([True, False]), scope.pick([1, 0, 3, 6]))


def allen(scope):
    return a.Allen(scope.pick([*a.RELATIONS, *a.CONVERSES]), scope.closed().formula(), scope.closed().formula())


def shape(scope):
    name = scope.pick(["rising", "falling", "trapezoid"])
    corners = sorted(scope.pick([0, 1, 2, 2.5, 4]) for _ in range(4 if name == "trapezoid" else 2))
    return a.Shape(name, scope.term(), tuple(corners), scope.pick([False, True]))


OPERATORS = (
    *[atom, conjunction, disjunction, window, bridge, on_bound_variables] * 2,
    *[builtin, negation, worded_window, frequency, init, threshold, collect, if_then_else],
    *[searched, modifier, exists, forall, constructive_negation],
    *[aggregate, aggregate, episode, allen, shape],
)


def head_operator(scope, rule):
    match scope.pick(["interval", "interval", "word", "degree"]):
        case "interval":
            return During(scope.interval(), rule)
        case "word":
            word = scope.pick(HEAD_WORDS)
            return During(f.WINDOW_WORDS[word][0], rule, word)
    return Capped(scope.pick(DEGREES), rule)


def fact(scope, predicate):
    rule = Head(f.Atom(predicate.name, tuple(scope.pick(CONSTANTS) for _ in range(predicate.arity))))
    if scope.pick([False, False, False, True]):
        rule = head_operator(scope, rule)
    rule, degree = During(scope.interval(), rule), scope.pick(DEGREES)
    return rule if degree == 1 else Capped(degree, rule)


def clause(scope, predicate):
    head = f.Atom(predicate.name, tuple(scope.term() for _ in range(predicate.arity)))
    if predicate.mode == "test":
        scope = scope.after(head)
    # Bodies do not rely on each other's bindings, since the order in which nested rules prove them is open.
    bodies = [scope.formula() for _ in range(scope.pick([1, 1, 1, 2, 0]))]
    if predicate.mode == "grounding":
        bound = frozenset().union(*(body.grounds() for body in bodies))
        head = replace(head, args=tuple(replace(scope, bound=bound).closed().term() for _ in head.args))
    rule = Head(head)
    for body in bodies:
        for _ in range(scope.pick([0, 0, 1, 2])):
            rule = head_operator(scope, rule)
        rule = If(rule, body)
    for _ in range(scope.pick([0, 0, 1])):
        rule = head_operator(scope, rule)
    return scope.pick([*[During(ALL_TIME, rule, "always")] * 4, During(scope.interval(), rule), rule])


def committing_clause(scope, predicate):
    """A clause with a cut that is steadfast: it commits in the same way whatever the caller has bound."""
    if predicate.mode == "test":
        head = f.Atom(predicate.name, tuple(scope.term() for _ in range(predicate.arity)))
        scope = scope.after(head)
    else:
        head = f.Atom(predicate.name, VARIABLES[: predicate.arity])
    own = [name for name in VARIABLES if name in scope.bound or name not in head.args]
    guard = scope.pick([stored_atom, condition])(replace(scope, variables=tuple(own)))
    rest = scope.after(guard).formula()
    if predicate.mode == "grounding":
        for name in sorted(head.variables() - rest.grounds()):
            rest = f.Connective(rest, ",", f.Equal(name, scope.after(guard).closed().term()))
    return Committing(scope.pick([ALL_TIME, ALL_TIME, scope.interval()]), head, guard, rest)


@st.composite
def problems(draw, kind=Scope):
    """A model and a few goals. Each derived predicate calls only those before it."""
    scope = kind(draw)
    facts = [fact(scope, predicate) for predicate in STORED for _ in range(scope.pick([1, 3, 4, 6]))]
    rules = []
    for number in range(scope.pick(range(4))):
        predicate = Predicate(f"h{number}", scope.pick([1, 0, 2]), scope.pick(["grounding", "test", "loose"]))
        for _ in range(scope.pick([1, 2, 3])):
            make = scope.pick([clause, clause, committing_clause])
            rules.append(make(replace(scope, depth=scope.pick([0, 1, 2])), predicate))
        scope = replace(scope, predicates=(*scope.predicates, predicate, predicate))
    goals = [replace(scope, depth=depth).formula() for depth in (1, 2, 3)]
    goals += [atom(replace(scope, predicates=(predicate,))) for predicate in scope.predicates[len(STORED) :: 2]]
    return Model(facts, rules), goals


@st.composite
def long_problems(draw):
    """One operator with a wide window, over long timelines of many degrees."""
    random = draw(st.randoms(use_true_random=True))
    facts = []
    for name in "pq":
        for _ in range(random.choice([10, 60])):
            start = random.randint(-60, 60)
            during = During(Interval(start, start + random.choice([0, 1, 3, 25])), Head(f.Atom(name)))
            facts.append(Capped(random.randint(1, 64) / 64, during))
    first = random.randint(0, 10)
    distances = Interval(first, first + random.randint(0, 50))
    offsets = Interval(distances.first - 25, distances.last - 25)
    p, q = f.Atom("p"), f.Atom("q")
    goals = [p, f.Frequency(offsets, random.randint(1, 100), p), f.Window(offsets, "?", p), f.Window(offsets, "!", p)]
    return Model(facts), [*goals, f.Bridge(p, "since", distances, q), f.Bridge(p, "until", distances, q)]
