"""Recursion through time that computes numbers and terms and may throw, and its meaning, instant by instant.

Each entity E has a state in `s(E, V)` and `u(E, V)`. A rule is a list of goals, each with the offset that it looks at.
So a program can be printed in several spellings, which all mean the same.
"""

from dataclasses import dataclass
from functools import cache

from limette.terms import Struct

STATES = ("s", "u")


class Thrown(Exception):
    pass


def at(offset, text):
    words = {0: "", -1: "prev ", 1: "next "}
    return f"{words.get(offset, f'{offset} ! ')}({text})"


@dataclass(frozen=True)
class Atom:
    """With a width, it is a `?` window that ends at the offset. `value` is a variable or `_`."""

    name: str
    entity: str
    value: str
    offset: int = 0
    width: int = 0

    def text(self, shift):
        atom, last = f"{self.name}({self.entity}, {self.value})", self.offset + shift
        return f"({last - self.width}:{last} ? {atom})" if self.width else at(last, atom)

    def solve(self, model, env, t):
        instants = range(t + self.offset - self.width, t + self.offset + 1)
        values = {value for u in instants for value in model.values(self.name, env[self.entity], u)}
        return [env | {self.value: value} for value in values]


@dataclass(frozen=True)
class Not:
    operator: str
    atom: Atom

    def text(self, shift):
        return f"({self.operator} {self.atom.text(shift)})"

    def solve(self, model, env, t):
        return [] if self.atom.solve(model, env, t) else [env]


@dataclass(frozen=True)
class Compute:
    """V from A and B. A state's value is a number from 0 to 4, bare or wrapped, and the terms are no numbers."""

    operation: str

    def text(self, shift):
        return {
            "add": "integer(A), integer(B), V is (A + B) mod 5",
            "wrap": "( A = w(Inner) -> V = Inner ; V = w(A) )",
            "divide": "V is (A + 3) // B mod 5",
            "recover": "catch(V is (A + 3) // B mod 5, error(_, _), V = 1)",
            "copy": "V = A",
        }[self.operation]

    def solve(self, model, env, t):
        a, b = env["A"], env.get("B")
        are_numbers = isinstance(a, int) and isinstance(b, int)
        if self.operation == "add":
            return [env | {"V": (a + b) % 5}] if are_numbers else []
        if self.operation in ("wrap", "copy"):
            other = a.args[0] if isinstance(a, Struct) else Struct("w", (a,))
            return [env | {"V": other if self.operation == "wrap" else a}]
        if not (are_numbers and b) and self.operation == "divide":
            raise Thrown
        return [env | {"V": (a + 3) // b % 5 if are_numbers and b else 1}]


@dataclass(frozen=True)
class Counted:
    """B is the number of the atom's answers, or 0 where asking throws."""

    atom: Atom

    def text(self, shift):
        return f"catch((findall(C, {self.atom.text(shift)}, L), length(L, B)), error(_, _), B = 0)"

    def solve(self, model, env, t):
        try:
            return [env | {"B": len(self.atom.solve(model, env, t))}]
        except Thrown:
            return [env | {"B": 0}]


def random_rule(random, head, may_throw):
    def state(entity, value, most_width=2):
        name = random.choice(STATES)
        offset = random.choice([-1, -1, -1, -2, *[0] * ((head, name) == STATES)])
        return Atom(name, entity, value, offset, random.choice([0, 0, 0, most_width]))

    event, silence = Atom("x", "E", "B"), Not(random.choice(["not", "\\+"]), Atom("x", "E", "_"))
    operation = Compute(random.choice(["add", "add", "wrap", *["divide", "recover"] * may_throw]))
    return random.choice(
        [
            [Atom(head, "E", "A", -1), silence, Compute("copy")],
            [state("E", "A"), silence, Not("not", state("E", "_")), Compute("copy")],
            [event, state("E", "A"), operation],
            [state("E", "A"), event, operation],
            [Atom("link", "E", "F"), state("F", "A"), Compute("copy")],
            [Atom("x", "E", "A"), Not("not", state("E", "_")), Compute("copy")],
            [Atom("x", "E", "A"), Counted(state("E", "C", 0)), operation],
        ]
    )


def random_rules(random, may_throw):
    """The first two make sure that the states need each other."""
    rules = [
        (head, [Atom("x", "E", "A"), Not("not", Atom(other, "E", "_", -1)), Compute("copy")])
        for head, other in zip(STATES, STATES[::-1], strict=True)
    ]
    return rules + [
        (head, random_rule(random, head, may_throw)) for head in STATES for _ in range(random.choice([1, 2]))
    ]


def random_rows(random, entities, instants):
    """(predicate, entity, value, instant)."""
    cells = [(entity, t) for entity in range(entities) for t in range(instants)]
    events = [("x", entity, random.randrange(4), t) for entity, t in cells if random.random() < 0.4]
    links = [("link", entity, (entity + 1) % entities, t) for entity, t in cells if random.random() < 0.1]
    return [("x", 0, 1, 0), ("link", 0, 0, 0), *events, *links]


class Model:
    def __init__(self, rules, rows):
        self.rules, self.rows = rules, rows
        self._values = cache(self._values)

    def values(self, name, entity, t):
        if (values := self._values(name, entity, t)) is None:
            raise Thrown
        return values

    def _values(self, name, entity, t):
        if name not in STATES or t < 0:
            return {value for *key, value, u in self.rows if (*key, u) == (name, entity, t)}
        found = set()
        for goals in (goals for head, goals in self.rules if head == name):
            envs = [{"E": entity}]
            try:
                for goal in goals:
                    envs = [extended for env in envs for extended in goal.solve(self, env, t)]
            except Thrown:
                return None
            found.update(env["V"] for env in envs)
        return found


def conjunction(goals, shift=0):
    return ", ".join(goal.text(shift) for goal in goals)


def plainly(rules):
    return [f"{head}(E, V) :- {conjunction(goals)}" for head, goals in rules]


def with_shifted_heads(rules):
    return [f"next {head}(E, V) :- {conjunction(goals, 1)}" for head, goals in rules]


def as_disjunctions(rules):
    """With `prev` outside them. Each branch has variables of its own."""

    def branch(goals, number):
        text = conjunction(goals, 1)
        for variable in "A", "B", "C", "F", "L", "Inner":
            text = text.replace(variable, f"{variable}{number}")
        return f"({text})"

    branches = {head: [branch(goals, n) for n, (own, goals) in enumerate(rules) if own == head] for head in STATES}
    return [f"{head}(E, V) :- prev ({' ; '.join(some)})" for head, some in branches.items()]


def with_helpers(rules):
    """Each body gets a name, and looks ahead by as much as its call looks back."""
    return [
        clause
        for n, (head, goals) in enumerate(rules)
        for clause in (f"{head}(E, V) :- -2 ! h{n}(E, V)", f"h{n}(E, V) :- {conjunction(goals, 2)}")
    ]


SPELLINGS = (plainly, with_shifted_heads, as_disjunctions, with_helpers)


def program_text(clauses, rows):
    facts = "".join(f"{t} ! {name}({entity}, {value}).\n" for name, entity, value, t in sorted(rows))
    return facts + "".join(f"always ({clause}).\n" for clause in clauses)
