"""Which arguments may hold values that a rule has made, by arithmetic or by building terms.

Recursion that passes only given values around has finitely many calls and answers, so memoizing it is safe and makes
it end. Any other is left to Prolog's search: a table would keep each step of a long loop, and never finish a generator.
A value that is made and then looked up in the facts, as the next cell of a grid is, counts as given.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import takewhile
from typing import TYPE_CHECKING

from limette.base.intervals import NOW
from limette.program.analysis.calls import Call, calls
from limette.program.analysis.courses import Edge, shifts_for
from limette.program.analysis.graph import Graph
from limette.terms import Struct, Term, Var, arguments, name_and_arity, operands, subterms, variables

if TYPE_CHECKING:
    from limette.program.predicates import Predicate, Rule

_PASSING_ON = {("=", 2), ("member", 2)}
_TESTING = {"<", ">", "=<", ">=", "=:=", "=\\=", "==", "\\==", "\\=", "<>", "@<", "@>", "@=<", "@>=", "@=", "sp", "dp"}
_TESTING |= {"var", "nonvar", "atom", "atomic", "number", "integer", "float", "ground", "memberchk"}


class Growth:
    """Components must be added with their callees first."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._made: dict[Predicate, set[int]] = {}
        self._finite: dict[Predicate, set[int]] = {}
        """The arguments that have finitely many values, whatever the call."""

    def add(self, component: Collection[Predicate]) -> None:
        for predicate in component:
            self._made[predicate] = set()
        for predicate in component:
            finite = set(range(predicate.arity))
            for rule in predicate.proper_rules:
                limited = self._limited(predicate, rule, ())
                finite -= set(_positions(rule.shape.head, set(variables(rule.shape.head)) - limited))
            self._finite[predicate] = finite
        size = -1
        while size != (size := sum(len(self._made[predicate]) for predicate in component)):
            for predicate in component:
                for rule in predicate.proper_rules:
                    self._made[predicate].update(self._made_in_head(predicate, rule, ()))

    def is_worth_a_table(self, component: Collection[Predicate]) -> bool:
        """Recursion through time may make answers, since there are only so many at each instant.

        It is left to the search only if each step looks at a term first and goes on with a part of it.
        """
        inner = list(self._recursive_calls(component))
        if any(call.offsets != NOW for *_, call in inner):
            return self._makes_finitely_many_calls(component, inner) and not self._interprets_a_term(inner)
        if any(self._gets_something_new(*place, component) for place in inner):
            return False
        takes_apart = any(_positions(call.goal, _built(rule.shape.head)) for _, rule, call in inner)
        return not takes_apart and not any(self._made_in_head(p, rule, component) for p, rule, _ in inner)

    def _interprets_a_term(self, inner: list[tuple[Predicate, Rule, Call]]) -> bool:
        steps = [(rule, call) for _, rule, call in inner if call.offsets != NOW]
        return all(
            call is not self._graph.rule_calls[rule][0]
            and min(_deepening(rule.shape.head, call.goal).values(), default=0) < 0
            for rule, call in steps
        )

    def _makes_finitely_many_calls(
        self, component: Collection[Predicate], inner: list[tuple[Predicate, Rule, Call]]
    ) -> bool:
        """At each instant. What a call is given must not come back to it as a new number, or within a deeper term."""
        edges = []
        for caller, rule, call in inner:
            given, grown = self._given_before(rule, call)
            own, passed = arguments(rule.shape.head), arguments(call.goal)
            new = _positions(call.goal, grown - self._limited(caller, rule, component))
            if any(own[at : at + 1] != (passed[at],) for at in new):
                return False
            deeper = [more for variable, more in _deepening(rule.shape.head, call.goal).items() if variable in given]
            edges += [Edge(caller, call.callee, max(deeper))] if deeper and call.callee else []
        return shifts_for(component, edges) is not None

    def _given_before(self, rule: Rule, call: Call) -> tuple[set[Var], set[Var]]:
        """Up to a call: the variables of the head that nothing has looked up, and those that are made of such ones."""
        given, grown, found = set(variables(rule.shape.head)), set[Var](), set[Var]()
        for goal, callee, _, is_monotone, _ in takewhile(lambda other: other is not call, self._graph.rule_calls[rule]):
            args = arguments(goal)
            if callee is not None and callee.builtin is None:
                outputs = set(variables([args[at] for at in self._made.get(callee, ()) if at < len(args)]))
                outputs = set() if callee is call.callee else outputs
            elif callee is not None and callee.name not in _TESTING:
                outputs = set(variables(list(args[:1] if callee.name == "is" else args)))
            else:
                continue
            inputs = set(variables(goal)) - (set() if callee.builtin and callee.name != "is" else outputs)
            if callee.builtin is None and is_monotone and not outputs:
                given, grown = given - inputs, grown - inputs
            elif inputs & (given | grown):
                grown |= outputs - found
            else:
                given -= outputs
            found |= set(variables(goal)) - given - grown
        computed = [part for part in subterms(call.goal) if name_and_arity(part) == ("`", 1)]
        return given, grown | given.intersection(variables(computed))

    def _recursive_calls(self, component: Collection[Predicate]) -> Iterator[tuple[Predicate, Rule, Call]]:
        for predicate in component:
            for rule in predicate.proper_rules:
                yield from ((predicate, rule, c) for c in self._graph.rule_calls[rule] if c.callee in component)

    def _made_in_head(self, predicate: Predicate, rule: Rule, ignored: Collection[Predicate]) -> list[int]:
        head = rule.shape.head
        made = self._made_variables(_within_terms(head), self._graph.rule_calls[rule], ignored)
        first = self._graph.rule_calls[rule][:1]
        if first and first[0].callee in ignored:  # Left recursion would never end without a table.
            made -= _counted_to_a_bound(rule.shape.body, made)
        return _positions(head, made and made - self._limited(predicate, rule, ()))

    def _gets_something_new(self, caller: Predicate, rule: Rule, call: Call, component: Collection[Predicate]) -> bool:
        made_calls = self._graph.rule_calls[rule]
        upto = next(at for at, other in enumerate(made_calls) if other is call)
        made = self._made_variables(set(), made_calls[: upto + 1], component)
        own, given = arguments(rule.shape.head), arguments(call.goal)
        new = _positions(call.goal, made and made - self._limited(caller, rule, component))
        return any(not (isinstance(given[at], Var) and own[at : at + 1] == (given[at],)) for at in new)

    def _made_variables(self, made: set[Var], made_calls: list[Call], ignored: Collection[Predicate]) -> set[Var]:
        """These, and what the calls make, apart from the answers of the ignored predicates."""
        made, aliases = set(made), []
        for goal, callee, *_ in made_calls:
            args = arguments(goal)
            if callee is None or callee.builtin is None:
                made |= _within_terms(goal)
                positions = () if callee is None or callee in ignored else self._made.get(callee, ())
                made.update(variables([args[at] for at in positions if at < len(args)]))
            elif (callee.name, callee.arity) in _PASSING_ON:
                made |= _within_terms(goal)
                aliases.append(set(variables(goal)))
            elif (callee.name, callee.arity) == ("findall", 3):
                aliases.append(set(variables([args[0], args[2]])))
            elif callee.name not in _TESTING:
                outputs = args[:1] if callee.name == "is" else args
                made.update(
                    variables([a for a, mode in zip(outputs, callee.builtin.modes, strict=False) if mode not in ":+"])
                )
        while joined := [group for group in aliases if group & made and not group <= made]:
            made = made.union(*joined)
        return made

    def _limited(self, predicate: Predicate, rule: Rule, until: Collection[Predicate]) -> set[Var]:
        """The variables that the body confines to finitely many values, before it first calls one of `until`."""
        limited: set[Var] = set()
        for goal in operands(rule.shape.body, ","):
            made = calls(predicate.module, goal)
            if any(call.callee in until for call in made):
                break
            if len(made) != 1 or made[0].goal != goal or (callee := made[0].callee) is None:
                continue
            args = arguments(goal)
            if callee.builtin is None:
                limited.update(variables([args[at] for at in self._finite.get(callee, ())]))
                continue
            match goal:
                case Struct("between", (int(), int(), Var() as value)) | Struct(
                    "is", (Var() as value, Struct("mod", (_, int())))
                ):
                    limited.add(value)
                case Struct("member", (Var() as value, source)):
                    limited.update([value] if limited.issuperset(variables(source)) else [])
        return limited


def _counted_to_a_bound(body: Term, made: set[Var]) -> set[Var]:
    """The sums that a comparison caps, before or after the step, and the differences that one keeps up."""
    capped: list[Term] = []
    kept_up: list[Term] = []
    conjuncts = operands(body, ",")
    for goal in conjuncts:
        match goal:
            case Struct("<" | "=<", (low, high)) | Struct(">" | ">=", (high, low)):
                capped += [] if made.intersection(variables(high)) else [low]
                kept_up += [] if made.intersection(variables(low)) else [high]
    counted = set()
    for goal in conjuncts:
        match goal:
            case Struct("is", (Var() as value, Struct("+" | "*" | "-" as operator, (before, _)))):
                bounded = kept_up if operator == "-" else capped
                if value in bounded or (isinstance(before, Var) and before in bounded):
                    counted.add(value)
    return counted


def _deepening(head: Term, goal: Term) -> dict[Var, int]:
    """For the variables that both have, how much deeper within its terms the goal has them."""
    before, after = _depths(head), _depths(goal)
    return {variable: depth - before[variable] for variable, depth in after.items() if variable in before}


def _depths(atom: Term) -> dict[Var, int]:
    depths: dict[Var, int] = {}
    pending = [(atom, 0)]
    while pending:
        term, depth = pending.pop()
        if isinstance(term, Var):
            depths[term] = max(depth, depths.get(term, 0))
        elif name_and_arity(term) != ("`", 1):
            parts = enumerate(term, 1) if isinstance(term, list) else ((1, part) for part in arguments(term))
            pending += [(part, depth + more) for more, part in parts]
    return depths


def _built(head: Term) -> set[Var]:
    """The variables within the terms of a head. Backquoted ones are only computed afterwards."""
    return set(variables([a for a in arguments(head) if not isinstance(a, Var) and name_and_arity(a) != ("`", 1)]))


def _within_terms(atom: Term) -> set[Var]:
    return set(variables([argument for argument in arguments(atom) if isinstance(argument, Struct | list)]))


def _positions(atom: Term, made: set[Var]) -> list[int]:
    return [at for at, argument in enumerate(arguments(atom)) if made.intersection(variables(argument))]
