"""One pass over a goal and the rules below it, which at once proves what is safe, estimates, and rewrites."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from limette.compiler.binders import OPERANDS, bound_variables, free_variables, occurrences
from limette.compiler.horn import Via
from limette.compiler.planned import PlanLowering
from limette.compiler.scope import Scope
from limette.planner import texts, windows  # noqa: F401 (it registers its models)
from limette.planner.conjunctions import WORTH_PLANNING, Conjunctions
from limette.planner.operators import OPERATORS, with_operands
from limette.planner.predicates import Calls, parameter_step
from limette.planner.primitives import MODELS, modelled
from limette.planner.restating import restated_if_cheaper
from limette.planner.rules import Rules
from limette.planner.situations import Demand, Situation, Step, Trait, unknown
from limette.planner.unfolding import Unfolder
from limette.planner.values import GROUND, OPEN, evaluate, rounded
from limette.program.analysis.calls import has_cut
from limette.terms import Struct, Term, Var, name_and_arity, operands, subterms, variables

_DEEPEST = 60
"""Goals within goals. What lies deeper is left as it is."""
_WINDOWS = {";@W", ";@M", "$spread"}
"""Those that are not looked into any further."""
_RECURSIVE_ANSWERS = 10_000
"""A guess for a call within a cycle, over all its rounds. Too high a one costs little."""


class Planner:
    """One that `keeps_order` lets no derivation overtake another, even where only errors could show that."""

    def __init__(self, rules: Rules, keeps_order: bool = False) -> None:
        self._rules = rules
        self._keeps_order = keeps_order
        self._calls = Calls(self, rules, lambda: Planner(rules)._calls)
        self._unfolder = Unfolder(rules)
        self._conjunctions = Conjunctions(self, self._unfolder)
        self._known: dict[tuple[object, ...], Step] = {}
        self._variables: dict[int, tuple[Term, list[Var]]] = {}
        """By the identity of a goal, which is kept so that it stays taken."""
        self._restatements: dict[int, Term] = {}
        self._assumed: dict[int, tuple[Term, Callable[[Situation], Step]]] = {}
        self._depth = 0

    @property
    def scope(self) -> Scope:
        return self._rules.module

    def step(self, goal: Term, before: Situation, demand: Demand) -> Step:
        if id(goal) in self._assumed:
            return self._assumed[id(goal)][1](before)
        if name_and_arity(goal) in MODELS and self.is_builtin(goal):
            return self._with_backquotes(modelled(goal, before))
        if id(goal) not in self._variables:
            self._variables[id(goal)] = goal, variables(goal)
        demand = demand.in_order if self._keeps_order else demand
        # Situations that differ little, or only in other variables, share one step.
        own = {v: before.values[v] for v in self._variables[id(goal)][1] if v in before.values}
        time = before.time._replace(
            width=rounded(before.time.width), horizon=rounded(before.time.horizon), is_finite=False
        )
        typical = Situation(own, rounded(max(1, before.rows)), time)
        key = id(goal), *own.items(), typical.rows, time, demand
        if key not in self._known:
            self._known[key] = self._best(goal, typical, demand)
        step, scale = self._known[key], before.rows / typical.rows
        stays_finite = before.time.is_finite and not step.traits & Trait.FOREIGN
        time = step.after.time._replace(is_finite=True) if stays_finite else step.after.time
        after = Situation(before.values | step.after.values, step.after.rows * scale, time)
        return step._replace(before=before, after=after, work=step.work * scale)

    def _best(self, goal: Term, before: Situation, demand: Demand) -> Step:
        if self._depth == _DEEPEST:
            return unknown(goal, before, Trait.FIXED)
        self._depth += 1
        try:
            step = self._plain(goal, before, demand)
            # Inside `collect`, a cut would no longer reach its rule, nor a condition its "else".
            if step.work < WORTH_PLANNING or has_cut(goal) or name_and_arity(goal) == ("->", 2):
                return step
            return restated_if_cheaper(self, goal, windows.remembered_if_cheaper(self, goal, step, demand), demand)
        finally:
            self._depth -= 1

    def _plain(self, goal: Term, before: Situation, demand: Demand) -> Step:
        key, callee = name_and_arity(goal), self._rules.callee(goal)
        if key == (",", 2) and isinstance(goal, Struct):
            return self._conjunctions.step(goal, before, demand)
        if callee is not None and callee.builtin is None:
            return self._with_backquotes(self._calls.step(callee, goal, before, demand))
        if key == ("parameter", 2) and (step := parameter_step(self._rules, goal, before)):
            return step
        if key in OPERATORS and isinstance(goal, Struct) and self.is_builtin(goal):
            return OPERATORS[key](self, goal, before, demand)
        return self.unmodelled(goal, before, demand)

    @staticmethod
    def _with_backquotes(step: Step) -> Step:
        sums = (part for part in subterms(step.goal) if isinstance(part, Struct) and part.name == "`")
        if step.traits & Trait.RAISES or all(evaluate(part, step.before.values) for part in sums):
            return step
        return step._replace(traits=step.traits | Trait.RAISES, tests=(), computes=None)

    def enclosed(self, goal: Term, before: Situation, demand: Demand) -> Step:
        demand = self._rules.survey.demand(goal, demand, before.time.is_zero)
        step = self.step(goal, before, demand)
        # Answers with variables cannot all be sorted, so they are listed in the order in which they were found.
        if not demand.order and any(step.after.values[v].may_be_free for v in variables(goal) if v in before.values):
            step = self.step(goal, before, demand.in_order)
        if has_cut(goal) and not before.is_closed([*before.values]):
            step = step._replace(traits=step.traits | Trait.UNLOGICAL)
        if step.goal is goal:
            return step
        kept = {*variables(goal), *self._rules.anonymous}
        new: list[Term] = [
            v for v in free_variables(step.goal, occurrences([step.goal] * 2), self.scope) if v not in kept
        ]
        return step._replace(goal=Struct("$exists", (new, step.goal))) if new else step

    def unmodelled(self, goal: Term, before: Situation, demand: Demand) -> Step:
        if goal == "$await" or any(isinstance(part, Via) for part in subterms(goal)):
            return unknown(goal, before, Trait.FOREIGN, _RECURSIVE_ANSWERS)
        callee, traits = self._rules.callee(goal), self._rules.survey.traits(goal)
        if not isinstance(goal, Struct):
            return unknown(goal, before, traits)
        if callee is None or callee.builtin is None:
            positions = OPERANDS.get((goal.name, len(goal.args)), ())
            traits |= Trait.FOREIGN if goal.name == "$triple" else Trait.NONE  # It reads the least degree needed.
        elif set(modes := callee.builtin.modes) & set(":&"):
            positions = tuple(at for at, mode in enumerate(modes) if mode == ":")
        else:
            return _library_call(goal, modes, before, traits)
        return self._with_operands(unknown(goal, before, traits), goal, positions, demand)

    def _with_operands(self, step: Step, goal: Struct, positions: tuple[int, ...], demand: Demand) -> Step:
        """Nothing is known of the instants that they are asked about, nor of what is bound between them."""
        local = bound_variables(goal, self.scope)
        others = variables([argument for at, argument in enumerate(goal.args) if at not in positions])
        time = step.before.time._replace(is_zero=False, passed=frozenset())
        inside = step.before.without([*local]).seeing(variables(goal))._replace(time=time)
        inside = inside.unifying([[variable for variable in others if variable not in local]], [OPEN])
        wanted = Demand(pieces=demand.pieces) if goal.name in _WINDOWS else demand.in_order
        steps: list[Step] = []
        for at in positions:
            steps.append(self.enclosed(goal.args[at], inside, wanted))
            inside = inside.unifying([goal.args[at]], [OPEN])
        if not steps:
            return step
        planned = with_operands(goal, *(operand.goal for operand in steps), positions=positions)
        after = step.after._replace(rows=max(step.before.rows, *(operand.after.rows for operand in steps)))
        return step._replace(goal=planned, after=after, work=step.work + sum(operand.work for operand in steps))

    def is_builtin(self, goal: Term) -> bool:
        callee = self._rules.callee(goal)
        return callee.builtin is not None if callee else name_and_arity(goal) in PlanLowering.constructs

    def is_anonymous(self, variable: Var) -> bool:
        return self._rules.is_anonymous(variable)

    def renamed(self, variable: Var) -> Var:
        if not self.is_anonymous(variable):
            return Var("Copy" if variable.name == "_" else variable.name)
        self._rules.anonymous.add(new := Var())
        return new

    def pinning(self, operand: Term, before: Situation) -> Situation:
        named = free_variables(operand, occurrences(operand) + Counter(before.values.keys()), self.scope)
        return before.seeing(variable for variable in named if not self.is_anonymous(variable))

    def conjuncts(self, goal: Term, before: Situation) -> list[Term]:
        goals = operands(goal, ",")
        unfolded = self._unfolder.unfolded(["true", *goals], before, Demand())  # Also if only one goal comes of it.
        return unfolded[1:] if unfolded else goals

    def up_to_cut(self, goal: Term, before: Situation) -> list[Term] | None:
        return self._unfolder.up_to_cut(goal, before.time.is_zero)

    def assume(self, goal: Term, model: Callable[[Situation], Step]) -> None:
        self._assumed[id(goal)] = goal, model

    def restatement(self, goal: Term, make: Callable[[], Term]) -> Term:
        if id(goal) not in self._restatements:
            self._restatements[id(goal)] = make()
        return self._restatements[id(goal)]


def _library_call(goal: Struct, modes: str, before: Situation, traits: Trait) -> Step:
    """One whose results are all marked as such is a function of its other arguments."""
    results = [argument for argument, mode in zip(goal.args, modes, strict=True) if mode == "-"]
    given = [argument for argument, mode in zip(goal.args, modes, strict=True) if mode != "-"]
    if not before.is_ground(given):
        return unknown(goal, before, traits)
    step = unknown(goal, before, traits)
    return step._replace(after=before.unifying([results], [GROUND]))
