"""Telling quickly that a rule can be compiled and deserves no warning, as nearly all in a large file do.

This takes one walk, where lowering and the warnings take a dozen. It passes only what it is sure of: calls of ordinary
predicates under the commonest operators, with each variable of a test or a negation met before. It has to be narrowed
for any new warning about such rules, which `tests/loading/test_plain_rules.py` shows.
"""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

from limette.compiler.rules import Shape
from limette.terms import PredicateIndicator, Struct, Term, Var

if TYPE_CHECKING:
    from limette.program.modules import Module

_FAR = 1 << 60
_TRANSPARENT = {(",", 2), (";", 2), ("->", 2), ("prev", 1), ("next", 1)}
_HARMLESS = {("true", 0), ("fail", 0), ("!", 0)}


class PlainRules:
    """For the rules of one text that the kernel has read, which are shallow and have neither durations nor dates."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self._constructs = module.constructs
        self._is_warned_of = ("always", 1) in self._constructs
        self._is_ordinary: dict[PredicateIndicator, bool] = {}
        self._met: set[Var] = set()
        self._passed: deque[Term] = deque()
        """Terms whose variables have been met too. They are only looked into if a test needs that."""
        self._quantified: set[Var] = set()

    def passes(self, rule: Term, shape: Shape) -> bool:
        if type(rule) is Struct and rule.name == "always" and len(rule.args) == 1:
            rule = rule.args[0]
        head, body = shape.head, shape.body
        if not (type(rule) is Struct and rule.name == ":-" and rule.args[0] is head and rule.args[-1] is body):
            return False
        if not isinstance(head, Struct | str) or not self.module.is_definable(*_key(head)):
            return False
        self._met, self._quantified, self._passed = set(), set(), deque([head])
        return self._formula(body, False)

    def _formula(self, term: Term, is_universal: bool) -> bool:
        if not isinstance(term, Struct | str):
            return False
        key = (term, 0) if isinstance(term, str) else (term.name, len(term.args))
        if key not in self._constructs:
            return self._atom(term, key, is_universal)
        if isinstance(term, str):
            return key in _HARMLESS
        args = term.args
        if key in _TRANSPARENT:
            return self._formula(args[0], is_universal) and (key[1] == 1 or self._formula(args[1], is_universal))
        if key == ("\\+", 1):
            return self._has_only_met(term) and self._formula(args[0], is_universal)
        if key == ("not", 1):
            return self._formula(args[0], True)
        if key in (("?", 2), ("!", 2)):
            return _is_interval(args[0]) and self._formula(args[1], is_universal or key[0] == "!")
        if key == ("$exists", 2):
            local: set[Var] = set()
            _gather(args[0], local)
            is_new, self._quantified = self._unmet(local) == local, self._quantified | local
            passes = is_new and self._formula(args[1], is_universal)
            _gather([*self._passed], self._met)
            self._passed.clear()
            self._met, self._quantified = self._met - local, self._quantified - local
            return passes
        return False

    def _atom(self, term: Term, key: PredicateIndicator, is_universal: bool) -> bool:
        if key not in self._is_ordinary:
            builtin = (predicate := self.module.find(*key)) and predicate.builtin
            self._is_ordinary[key] = not builtin or {":", "&"}.isdisjoint(builtin.modes)
        if not (self._is_ordinary[key] and self._is_warned_of):
            return self._is_ordinary[key]
        if key == ("\\=", 2):
            return self._has_only_met(term)
        if is_universal and not self._has_only_met(term, self._quantified):
            return False
        self._passed.append(term)
        return True

    def _has_only_met(self, term: Term, besides: set[Var] | None = None) -> bool:
        if not self._is_warned_of:
            return True
        found: set[Var] = set()
        _gather(term, found)
        return not self._unmet({each for each in found.difference(besides or ()) if each.name != "_"})

    def _unmet(self, wanted: set[Var]) -> set[Var]:
        while self._passed and not wanted <= self._met:
            _gather(self._passed.popleft(), self._met)
        return wanted - self._met


def _key(term: Struct | str) -> PredicateIndicator:
    return (term, 0) if isinstance(term, str) else (term.name, len(term.args))


def _gather(term: Term, found: set[Var]) -> None:
    for part in term.args if type(term) is Struct else term if type(term) is list else (term,):
        if type(part) is Var:
            found.add(part)
        elif type(part) is Struct or type(part) is list:
            _gather(part, found)


def _is_interval(term: Term) -> bool:
    first, last = term.args if type(term) is Struct and _key(term) == (":", 2) else (term, term)
    return type(first) is int and type(last) is int and -_FAR < first <= last < _FAR
