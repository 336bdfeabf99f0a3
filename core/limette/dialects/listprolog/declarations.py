"""Type and mode statements, as the terms that `library/types.lim` checks values against.

| Statement | Term |
|---|---|
| `[t, number]` and the other basic types | `number` |
| `[t, name]` | `named(name)` |
| `[A, B]`, `[A, "|", B]` | `pair(A, pair(B, nil))`, `pair(A, B)` |
| `{A, B}` | `repeat([A, B])` |
"""

from __future__ import annotations

from collections import defaultdict

from limette.dialects.listprolog.notation import Places, split_at_bar, tagged, word
from limette.terms import PredicateIndicator, Struct, Term, Var, operands

_BASIC = ("number", "string", "atom", "predicatename", "any")


class Declarations:
    def __init__(self, types: list[Term], modes: list[Term], places: Places) -> None:
        self._places = places
        self._named: dict[str, list[Term]] = {name: [] for name, _ in self._statements(types, "t", "n")}
        self._signatures: dict[PredicateIndicator, list[list[Term]]] = defaultdict(list)
        self._modes: dict[PredicateIndicator, list[list[Term]]] = defaultdict(list)
        for name, parts in self._statements(types, "t", "n"):
            self._named[name] += self._meanings(parts)
        for name, parts in self._statements(types, "n", "t"):
            self._signatures[name, len(parts)].append([self._type(part, parts) for part in parts])
        for name, parts in self._statements(modes, "n"):
            for mode in parts:
                if word(mode) not in ("input", "output"):
                    raise places.mistake("input or output", mode, parts)
            self._modes[name, len(parts)].append(parts)

    def covers(self, key: PredicateIndicator) -> bool:
        return key in self._signatures and key in self._modes

    def checks(self, key: PredicateIndicator, args: list[Var]) -> tuple[Term, Term]:
        """The goals that check a call's inputs, and then all its arguments."""
        definitions: Term = [[name, meaning] for name, meanings in self._named.items() for meaning in meanings]
        signatures = self._signatures.get(key, [])
        on_entry: Term = [
            [kind if word(mode) == "input" else "any" for kind, mode in zip(signature, modes, strict=True)]
            for signature in signatures
            for modes in self._modes.get(key, ())
        ]
        on_exit: Term = [*signatures]
        return Struct("$check", ([*args], on_entry, definitions)), Struct("$check", ([*args], on_exit, definitions))

    def _statements(self, statements: list[Term], tag: str, other_tag: str = "") -> list[tuple[str, list[Term]]]:
        found = []
        for statement in statements:
            match statement:
                case [subject, list() as parts] if (name := tagged(tag, subject)) is not None:
                    found.append((name, parts))
                case [subject, list()] if other_tag and tagged(other_tag, subject) is not None:
                    pass
                case [subject] if tagged("n", subject) is not None:
                    pass
                case _:
                    expected = "[[n,name],Types] or [[t,name],Types]" if other_tag else "[[n,name],Modes]"
                    raise self._places.mistake(f"a statement {expected}", statement, statements)
        return found

    def _meanings(self, parts: list[Term]) -> list[Term]:
        """A name stands for its one type, or for the list of its several. With a bar, for either of the two."""
        if len(parts) == 1:
            return [self._type(parts[0], parts)]
        return [self._list(parts), self._type(parts[0], parts)] if split_at_bar(parts) else [self._list(parts)]

    def _type(self, kind: Term, within: Term) -> Term:
        name = tagged("t", kind)
        match kind:
            case _ if name in _BASIC:
                return name
            case _ if name in self._named:
                return Struct("named", (name,))
            case Struct("{}", (inside,)):
                return Struct("repeat", ([self._type(part, within) for part in operands(inside, ",")],))
            case [["t", "list"], list() as parts] if parts:
                return Struct("repeat", ([self._type(part, parts) for part in parts],))
            case [["t", "brackets"], list() as parts]:
                return self._list(parts)
            case list() if name is None:
                return self._list(kind)
        raise self._places.mistake(f"one of the types {', '.join(_BASIC)}, or one that is stated", kind, within)

    def _list(self, parts: list[Term]) -> Term:
        items, tail = split_at_bar(parts) or (parts, None)
        kind = "nil" if tail is None else self._type(tail, parts)
        for item in reversed(items):
            kind = Struct("pair", (self._type(item, parts), kind))
        return kind
