"""Bodies. Each prints itself fully bracketed, and says what it means when all its variables have values.

A new operator is one class here and one entry in `strategies.OPERATORS`.
"""

from dataclasses import dataclass
from math import ceil, sqrt

from reference.signals import (
    ALL_TIME,
    FUTURE,
    NEXT,
    PAST,
    PREVIOUS,
    TOLERANCE,
    Interval,
    Signal,
    constant,
    highest,
    pointwise,
)

CONNECTIVES = {
    ",": min,
    ",@W": min,
    ",@M": lambda a, b: a * b,
    ",@S": lambda a, b: max(0, a + b - 1),
    ";": max,
    ";@W": lambda a, b: min(1, a + b),
    ";@M": lambda a, b: a + b - a * b,
    ";@S": max,
}
NEGATIONS = {
    "not": lambda b: 1 - b,
    "not@W": lambda b: 1 - b * b,
    "not@M": lambda b: 1 - b,
    "not@S": lambda b: 1 - sqrt(b),
    "\\+": lambda b: int(b == 0),
}
MODIFIERS = {"very": lambda b: b * b, "some": sqrt, "compl": lambda b: 1 - b}
WINDOW_WORDS = {
    "always": (ALL_TIME, "!"),
    "always past": (PAST, "!"),
    "always future": (FUTURE, "!"),
    "event": (ALL_TIME, "?"),
    "event past": (PAST, "?"),
    "event future": (FUTURE, "?"),
    "next": (NEXT, "?"),
    "prev": (PREVIOUS, "?"),
}

node = dataclass(frozen=True, eq=False)


def is_variable(term):
    return term[0].isupper()


class Node:
    def variables(self):
        """The named variables that are free here."""
        return frozenset().union(*(part.variables() for part in vars(self).values() if isinstance(part, Node)))


class Formula(Node):
    def meaning(self, model, env):
        """The formula's signal. `env` maps each of its variables to a constant."""
        raise NotImplementedError

    def grounds(self):
        """The variables that every derivation binds to a constant."""
        return frozenset()

    def first_derivation(self, model, env, instant):
        """What `->` and cut commit to: bindings and a degree, or None. This is right if all derivations are alike."""
        degree = model.signal(self, env)(instant)
        return (env, degree) if degree else None


@node
class Atom(Formula):
    name: str
    args: tuple[str, ...] = ()
    grounding: bool = True

    def __str__(self):
        return f"{self.name}({', '.join(self.args)})" if self.args else self.name

    def variables(self):
        return frozenset(filter(is_variable, self.args))

    def grounds(self):
        return self.variables() if self.grounding else frozenset()

    def match(self, values, env):
        """`env`, extended so that the arguments are `values`, or None."""
        env = dict(env)
        for arg, value in zip(self.args, values, strict=True):
            if arg != "_" and value != (env.setdefault(arg, value) if is_variable(arg) else arg):
                return None
        return env

    def meaning(self, model, env):
        instances = [values for values in model.tuples(len(self.args)) if self.match(values, env) is not None]
        return highest(model.atom(self.name, values) for values in instances)

    def first_derivation(self, model, env, instant):
        """Follows the order of the clauses, which must be ground facts."""
        for fact in model.rules[self.name]:
            extended, degree = self.match(fact.head.args, env), model.conclusion(fact, fact.head.args)(instant)
            if extended is not None and degree:
                return extended, degree
        return None


@node
class Equal(Formula):
    left: str
    right: str

    def __str__(self):
        return f"({self.left} = {self.right})"

    def variables(self):
        return frozenset(filter(is_variable, (self.left, self.right)))

    def grounds(self):
        return frozenset() if is_variable(self.left) and is_variable(self.right) else self.variables()

    def meaning(self, model, env):
        return constant(int(env.get(self.left, self.left) == env.get(self.right, self.right)))


@node
class Degree(Formula):
    degree: float

    def __str__(self):
        return {0: "fail", 1: "true"}.get(self.degree, f"sp({self.degree})")

    def meaning(self, model, env):
        return constant(self.degree)


@node
class Connective(Formula):
    left: Formula
    operator: str
    right: Formula

    def __str__(self):
        return f"({self.left} {self.operator} {self.right})"

    def grounds(self):
        left, right = self.left.grounds(), self.right.grounds()
        return left | right if self.operator.startswith(",") else left & right

    def meaning(self, model, env):
        return pointwise(CONNECTIVES[self.operator], model.signal(self.left, env), model.signal(self.right, env))


@node
class Not(Formula):
    operator: str
    operand: Formula

    def __str__(self):
        return f"({self.operator} {self.operand})"

    def meaning(self, model, env):
        return pointwise(NEGATIONS[self.operator], model.signal(self.operand, env))


@node
class Window(Formula):
    interval: Interval
    operator: str
    operand: Formula
    word: str = ""

    def __str__(self):
        return f"({self.word or f'{self.interval} {self.operator}'} {self.operand})"

    def grounds(self):
        return self.operand.grounds() if self.interval.first <= self.interval.last else frozenset()

    def meaning(self, model, env):
        b, first, last = model.signal(self.operand, env), self.interval.first, self.interval.last

        def degree_at(t):
            degrees = b.between(t + first, t + last)
            return min(degrees, default=1) if self.operator == "!" else max(degrees, default=0)

        return Signal(b.reach + self.interval.reach, degree_at)


@node
class Frequency(Formula):
    interval: Interval
    percent: int
    operand: Formula

    def __str__(self):
        return f"({self.interval} {self.percent}% {self.operand})"

    def grounds(self):
        return self.operand.grounds()

    def meaning(self, model, env):
        b, offsets = model.signal(self.operand, env), range(self.interval.first, self.interval.last + 1)
        rank = ceil(self.percent * len(offsets) / 100)
        return Signal(b.reach + self.interval.reach, lambda t: sorted(b(t + d) for d in offsets)[-rank])


@node
class Bridge(Formula):
    """`since` and `until`."""

    left: Formula
    operator: str
    interval: Interval
    right: Formula

    def __str__(self):
        return f"({self.left} {self.operator} {self.interval} {self.right})"

    def grounds(self):
        return self.right.grounds() | (self.left.grounds() if self.interval.first > 0 else frozenset())

    def meaning(self, model, env):
        a, b = model.signal(self.left, env), model.signal(self.right, env)
        direction = -1 if self.operator == "since" else 1
        reach = max(a.reach, b.reach) + self.interval.reach

        def degree_at(t):
            best, held = 0, 1
            for d in range(min(self.interval.last, 2 * reach + 1) + 1):
                if d >= self.interval.first:
                    best = max(best, min(held, b(t + direction * d)))
                held = min(held, a(t + direction * d))
            return best

        return Signal(reach, degree_at)


@node
class Init(Formula):
    operand: Formula

    def __str__(self):
        return f"(init {self.operand})"

    def grounds(self):
        return self.operand.grounds()

    def meaning(self, model, env):
        return constant(model.signal(self.operand, env)(0))


@node
class Threshold(Formula):
    level: float
    operand: Formula

    def __str__(self):
        return f"({self.level} | {self.operand})"

    def grounds(self):
        return self.operand.grounds()

    def meaning(self, model, env):
        b = model.signal(self.operand, env)
        if self.level > 1:
            return pointwise(lambda degree: degree / self.level, b)
        return pointwise(lambda degree: int(degree >= self.level - TOLERANCE), b)


@node
class IfThenElse(Formula):
    condition: Formula
    then: Formula
    otherwise: Formula

    def __str__(self):
        return f"({self.condition} -> {self.then} ; {self.otherwise})"

    def grounds(self):
        return self.then.grounds() & self.otherwise.grounds()

    def meaning(self, model, env):
        then, otherwise = model.signal(self.then, env), model.signal(self.otherwise, env)

        def degree_at(t):
            derivation = self.condition.first_derivation(model, env, t)
            return min(derivation[1], then(t)) if derivation else otherwise(t)

        reach = max(model.signal(self.condition, env).reach, model.reach_of_facts, then.reach, otherwise.reach)
        return Signal(reach, degree_at)


@node
class Modifier(Formula):
    name: str
    operand: Formula

    def __str__(self):
        return f"({self.name} \\ {{{self.operand}}})"

    def grounds(self):
        return frozenset() if self.name == "compl" else self.operand.grounds()

    def meaning(self, model, env):
        return pointwise(MODIFIERS[self.name], model.signal(self.operand, env))


@node
class Transparent(Formula):
    """An operator that changes how the operand is searched, but not what it means."""

    word: str
    operand: Formula

    def __str__(self):
        return f"({self.word} {self.operand})"

    def grounds(self):
        return self.operand.grounds()

    def meaning(self, model, env):
        return model.signal(self.operand, env)


@node
class Exists(Formula):
    name: str
    operand: Formula

    def __str__(self):
        return f"(exists {self.name} : {self.operand})"

    def variables(self):
        return super().variables() - {self.name}

    def grounds(self):
        return self.operand.grounds() - {self.name}

    def meaning(self, model, env):
        return highest(model.signal(self.operand, env | {self.name: value}) for (value,) in model.tuples(1))


@node
class Forall(Formula):
    name: str
    condition: Formula
    conclusion: Formula

    def __str__(self):
        return f"(forall {self.name} : {self.condition} :- {self.conclusion})"

    def variables(self):
        return super().variables() - {self.name}

    def meaning(self, model, env):
        def case(env):
            a, b = model.signal(self.condition, env), model.signal(self.conclusion, env)
            return pointwise(lambda a, b: 1 if a <= b + TOLERANCE else b, a, b)

        return pointwise(min, *(case(env | {self.name: value}) for (value,) in model.tuples(1)))


@node
class Earlier(Atom):
    """A recursive call under a negation. It only looks into the past, which an earlier round has settled."""

    def meaning(self, model, env):
        return super().meaning(model.settled, env)
