"""Proof trees as data, as text and as JSON."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from limette.errors import Location
from limette.tables import Clock
from limette.terms import Term

Kind: TypeAlias = Literal["rule", "fact", "builtin", "formula", "induction", "omitted"]

_LONGEST_GOAL = 300


@dataclass(frozen=True, eq=False)
class Proof:
    """`goal` is `degree` true from `start` to `end` (None: infinite), for the reasons in `premises`.

    | `kind` | The goal |
    |---|---|
    | `rule` | follows by the rule at `location` |
    | `fact` | is the fact, or the table's row, at `location` |
    | `builtin` | is computed |
    | `formula` | follows from its operands, or from its own proofs for shorter stretches |
    | `induction` | is being proved further up, for instants that depend on these |
    | `omitted` | is not explained here: `note` says why, and `expand` may go on |

    Where the tree says why a goal falls short, `degree` is the most that it reaches, and 0 if it fails.
    """

    kind: Kind
    goal: Term
    text: str
    start: int | None
    end: int | None
    degree: float
    premises: tuple[Proof, ...] = ()
    location: Location | None = None
    note: str | None = None
    _expand: Callable[[], Proof] | None = None
    clock: Clock | None = field(default=None, kw_only=True)
    """With one, the text of the tree has dates."""

    def expand(self) -> Proof:
        """The tree that was omitted here for its size. Any other node is returned as it is."""
        return self if self._expand is None else self._expand()

    def __str__(self) -> str:
        return "\n".join(str(line.dated(self.clock) if self.clock else line) for line in outline(self))

    def __repr__(self) -> str:
        return f"<Proof of {next(outline(self))}>"

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(str(self))}</pre>"

    def to_dict(self) -> dict[str, Any]:
        """The tree as JSON values. A subtree that comes again is marked `repeated`, and has its premises only once."""
        return self._to_dict(set())

    def _to_dict(self, seen: set[Proof]) -> dict[str, Any]:
        node = {"goal": self.text, "start": self.start, "end": self.end, "degree": self.degree, "kind": self.kind}
        if self.location is not None:
            node |= {"file": self.location.file, "line": self.location.line}
        if self.note is not None:
            node["note"] = self.note
        if self.premises and self in seen:
            return {**node, "repeated": True, "premises": []}
        seen.add(self)
        return {**node, "premises": [premise._to_dict(seen) for premise in self.premises]}


class Line(NamedTuple):
    """One node as text. `guide` draws the branches to its left."""

    guide: str
    goal: str
    when: str
    degree: str
    remark: str
    proof: Proof

    def __str__(self) -> str:
        return f"{self.guide}{self.goal}  ({self.when}, {self.degree})  {self.remark}".rstrip()

    def dated(self, clock: Clock) -> Line:
        start, end = self.proof.start, self.proof.end
        if start is None and end is None:
            return self
        first, last = (
            infinite if instant is None else clock.to_iso(instant) or str(instant)
            for instant, infinite in ((start, "-i"), (end, "+i"))
        )
        return self._replace(when=first if start == end else f"{first} to {last}")


class _Visit(NamedTuple):
    proof: Proof
    guide: str
    guide_below: str


def outline(root: Proof) -> Iterator[Line]:
    """The nodes from top to bottom. A subtree that comes again is shown only once."""
    pending, seen = [_Visit(root, "", "")], set()
    while pending:
        proof, guide, below = pending.pop()
        is_repeated = bool(proof.premises) and proof in seen
        seen.add(proof)
        yield Line(
            guide,
            proof.text if len(proof.text) <= _LONGEST_GOAL else f"{proof.text[:_LONGEST_GOAL]}…",
            f"{'-i' if proof.start is None else proof.start}:{'+i' if proof.end is None else proof.end}",
            f"degree {proof.degree:.12g}" if proof.degree else "fails",
            "as above" if is_repeated else _remark(proof),
            proof,
        )
        for position, premise in enumerate(() if is_repeated else reversed(proof.premises)):
            branch, stem = ("├─ ", "│  ") if position else ("└─ ", "   ")
            pending.append(_Visit(premise, below + branch, below + stem))


def _remark(proof: Proof) -> str:
    source: str | None = proof.kind if proof.kind in ("rule", "fact") else None
    if proof.location is not None:
        source = f"{proof.kind} {Location(proof.location.file, proof.location.line)}"
    return " ".join(": ".join(filter(None, (source, proof.note))).splitlines())
