"""The flags that `set_fasill_flag/2` changes."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any

from limette.compiler.horn import Malformed
from limette.dialects.fasill.formulas import is_ground, is_labelled, is_symbolic
from limette.dialects.fasill.printer import show
from limette.terms import Struct, Term

_CHOICES = {
    "interpretive_steps": ("short", "long"),
    "quoted_chars": ("chars", "codes", "atom"),
    "unknown": ("error", "fail", "warning"),
}


@dataclass(frozen=True)
class Flags:
    depth_limit: int = 0
    failure_steps: bool = True
    interpretive_steps: str = "short"
    lambda_unification: Term = "bot"
    occurs_check: bool = False
    operators: bool = True
    quoted_chars: str = "chars"
    simplification_steps: bool = False
    symbolic: bool = True
    symbolic_substitution: dict[str, Term] = field(default_factory=dict)
    trace: bool = False
    unknown: str = "error"
    weak_unification: bool = True

    @property
    def counts_steps(self) -> bool:
        """Whether a derivation has to go one visible step at a time."""
        return self.trace or self.depth_limit > 0

    def changed(self, flag: Term, value: Term) -> Flags:
        names = [known.name for known in fields(self)]
        if not isinstance(flag, str) or flag not in names:
            raise Malformed(f"there is no flag {show(flag)}; there are: {', '.join(names)}", flag)
        setting: Any = value
        if isinstance(getattr(self, flag), bool):
            expected, is_valid, setting = "true or false", value in ("true", "false"), value == "true"
        elif flag in _CHOICES:
            expected, is_valid = " or ".join(_CHOICES[flag]), value in _CHOICES[flag]
        elif flag == "depth_limit":
            expected, is_valid = "a number of steps", isinstance(value, int) and value >= 0
        elif flag == "symbolic_substitution":
            setting = _substitution(value)
            expected, is_valid = "a list such as [#s - 0.3, #&c - &prod]", setting is not None
        else:
            expected, is_valid = "a degree", is_ground(value)
        if not is_valid:
            raise Malformed(f"the flag {flag} takes {expected}, not {show(value)}", value)
        return replace(self, **{flag: setting})


def _substitution(pairs: Term) -> dict[str, Term] | None:
    """Each symbol stands for a degree, or for a connective that is not symbolic."""
    values: dict[str, Term] = {}
    for pair in pairs if isinstance(pairs, list) else [pairs]:
        match pair:
            case Struct("-", (str() as symbol, value)) if is_symbolic(symbol) and _fits(symbol, value):
                values.setdefault(symbol, value)
            case _:
                return None
    return values


def _fits(symbol: str, value: Term) -> bool:
    if isinstance(value, str) and is_labelled(value):
        return not is_symbolic(value) and symbol[1] in "&|@?/"
    return symbol[1] not in "&|@?/" and is_ground(value)
