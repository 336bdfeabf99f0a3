"""Definite clause grammars: the translation of `Head --> Body` into a clause."""

from __future__ import annotations

from limette.compiler.horn import Malformed
from limette.strings import String
from limette.terms import CONS, Struct, Term, Var, arguments, join, make_list, name_and_arity, operands


def translate_rule(head: Term, body: Term) -> Term:
    """The clause for a grammar rule. A head may push terminals back, as in `a, [b] --> c`."""
    before, after = Var("S0"), Var("S")
    match head:
        case Struct(",", (nonterminal, pushed)):
            middle = Var("S1")
            goals = Struct(",", (translate_body(body, before, middle), translate_body(pushed, after, middle)))
            return Struct(":-", (_nonterminal(nonterminal, before, after), goals))
    return Struct(":-", (_nonterminal(head, before, after), translate_body(body, before, after)))


def translate_body(body: Term, before: Var, after: Var) -> Term:
    """The goal that takes `body` off the list `before` and leaves `after`."""
    match body:
        case Var():
            return Struct("phrase", (body, before, after))
        case Struct(",", (_, _)):
            parts = operands(body, ",")
            states = [before, *(Var("S") for _ in parts[1:]), after]
            return join(",", list(map(translate_body, parts, states, states[1:])))
        case Struct(";" | "|", (_, _)):
            branches = []
            while name_and_arity(body) in ((";", 2), ("|", 2)):
                branch, body = arguments(body)
                branches.append(branch)
            return join(";", [translate_body(branch, before, after) for branch in (*branches, body)])
        case Struct("->" | "*->" as name, (condition, then)):
            middle = Var("S")
            return Struct(name, (translate_body(condition, before, middle), translate_body(then, middle, after)))
        case Struct("\\+", (inner,)):
            goal: Term = Struct("\\+", (translate_body(inner, before, Var()),))
        case Struct("{}", (goal,)):
            pass
        case "!" | "{}":
            goal = "!" if body == "!" else "true"
        case list():
            return Struct("=", (before, make_list(body, after)))
        case String():
            return Struct("=", (before, make_list(list(map(ord, body.text)), after)))
        case _:
            return _nonterminal(body, before, after)
    return Struct(",", (goal, Struct("=", (before, after))))


def _nonterminal(term: Term, before: Var, after: Var) -> Term:
    match term:
        case Struct(":" | "::" as qualifier, (module, inner)):
            return Struct(qualifier, (module, translate_body(inner, before, after)))
        case str():
            return Struct(term, (before, after))
        case Struct(name) if name != CONS:
            return Struct(name, (*arguments(term), before, after), term.offset)
    raise Malformed("a grammar rule is made of nonterminals, lists and strings", term)
