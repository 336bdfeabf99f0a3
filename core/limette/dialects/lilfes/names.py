"""Looking up the names in a statement. What results is a description: see `descriptions.py`."""

from __future__ import annotations

import re
import warnings
from contextlib import suppress
from functools import cached_property
from typing import cast

from limette.compiler.horn import Malformed
from limette.dialects.lilfes.builtins import RESERVED, arities_of
from limette.dialects.lilfes.hierarchy import BOT, PRED
from limette.dialects.lilfes.reader import QUALIFIED, first_tokens
from limette.dialects.lilfes.recursion import Recursion, complete
from limette.dialects.lilfes.vocabulary import BUILTIN, Scope, Vocabulary
from limette.errors import LimetteWarning, ProgramError
from limette.syntax import Source
from limette.terms import CONS, Struct, Term, Var, struct

_ARGUMENTS = re.compile(r"pred/(0|[1-9]\d{0,2})|arg([1-9]\d{0,2})\\")


def unqualified(name: Struct) -> Struct:
    return cast(Struct, name.args[1]) if name.name == QUALIFIED else name


def _predefined(vocabulary: Vocabulary, name: str) -> str | None:
    """Builtins become types only when they are named."""
    if numbered := _ARGUMENTS.fullmatch(name):
        vocabulary.with_arguments(int(numbered[1] or numbered[2]))
        return vocabulary.builtin.keys[name]
    arities = arities_of(name)
    return vocabulary.declare_builtin(name, arities, f"{BUILTIN}:{name}") if arities else None


def type_named(vocabulary: Vocabulary, module: str, name: str) -> str | None:
    """The key for a name in a module. `p/2` is made if the predicate has not been used with arguments yet."""
    if (scope := vocabulary.scopes.get(module)) is None:
        return None
    key, (stem, _, arity) = vocabulary.find(scope, name) or _predefined(vocabulary, name), name.rpartition("/")
    if key is None and arity.isdecimal() and len(arity) < 4 and (predicate := type_named(vocabulary, module, stem)):
        with suppress(ProgramError):
            return vocabulary.term_type(predicate, int(arity))
    return key


class Names:
    """What names mean in one module. Unknown ones are declared as they are met, with a warning."""

    def __init__(self, vocabulary: Vocabulary, scope: Scope, source: Source, has_clauses: bool = False) -> None:
        self.vocabulary = vocabulary
        self.scope = scope
        self._source = source
        self._has_clauses = has_clauses

    def warn(self, message: str, culprit: Struct) -> None:
        if self.vocabulary.warns:
            warnings.warn(f"{self._source.locate(culprit.offset or 0)}: {message}", LimetteWarning, stacklevel=2)

    def resolved(self, term: Term) -> Term:
        return complete(self._resolve(term))

    def key(self, name: Struct, parent: str = BOT) -> str:
        """The key of a type or a feature."""
        plain = unqualified(name).name
        if name.name == QUALIFIED:
            module = name.args[0]
            if str(module) not in self.vocabulary.scopes:
                raise Malformed(f"there is no module {module}", name)
            key = type_named(self.vocabulary, str(module), plain)
            if key is None:
                raise Malformed(f"the module {module} has no {plain}", name)
            return key
        if key := self.vocabulary.find(self.scope, plain):
            return key
        if not self._is_own(plain) and (key := _predefined(self.vocabulary, plain)):
            return key
        if plain.endswith("\\"):
            raise Malformed(f"no type has the feature {plain}", name)
        self.warn(f"{plain} is not declared, so it becomes a subtype of {parent}", name)
        return self.vocabulary.declare(self.scope, plain, [parent])

    def _is_own(self, name: str) -> bool:
        """Whether the text has clauses for the name of a builtin that gives way."""
        if not self._has_clauses or name in RESERVED or not arities_of(name):
            return False
        return (
            bool(re.search(rf"(?:^|\. +){re.escape(name)}\b", self._source.text, re.MULTILINE)) and name in self._heads
        )

    @cached_property
    def _heads(self) -> set[str]:
        return set(first_tokens(self._source.text))

    def _resolve(self, term: Term, is_goal: bool = False) -> Recursion[Term]:
        if not isinstance(term, Struct | list):
            return term
        if isinstance(term, list):
            items = []
            for item in term:
                items.append((yield self._resolve(item)))
            return items
        plain = unqualified(term)
        if plain.name in ("<-", "./") and plain.args:
            raise Malformed(f"`{plain.name}` may stand only in a declaration", plain)
        is_syntax = plain.name in ("&", CONS) and len(plain.args) == 2
        key = plain.name if is_syntax else self.key(term, PRED if plain.args or is_goal else BOT)
        args: list[Term] = []
        for arg in plain.args:
            has_goals = key in (":-", "?-") or (is_goal and key in (",", ";", "->", "\\+", "call"))
            args.append((yield self._resolve(arg, has_goals)))
        if args and not is_syntax and key not in self.vocabulary.hierarchy.features:
            hierarchy = self.vocabulary.hierarchy
            try:
                kind = self.vocabulary.term_type(key, len(args))
            except ProgramError as error:
                raise Malformed(error.message, plain) from None
            key = hierarchy[kind].procedure
            args += [Var() for _ in range(hierarchy.arity(kind) - len(args))]
        return Struct(key, tuple(args), plain.offset) if args else struct(key)

    def goal(self, term: Term) -> Term:
        """The same as `resolved`, but an unknown name is taken for a predicate."""
        return complete(self._resolve(term, is_goal=True))
