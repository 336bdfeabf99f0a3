"""What Lark makes of a grammar, as plain data.

Importing Lark and analysing a grammar takes longer than all the rest of a short job, so the result is kept beside
Python's bytecode, and used for as long as the grammar's text is the same.
"""

from __future__ import annotations

import marshal
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

Reduction: TypeAlias = tuple[str, int]
"""A rule's name, and how many symbols it takes."""


class LalrTables(NamedTuple):
    terminals: dict[str, str]
    """Regular expressions, with the highest priority first."""
    ignored: frozenset[str]
    actions: dict[int, dict[str, int | Reduction]]
    """For each LALR state and symbol, the state to shift to or the rule to reduce by."""
    start: int


def tables_for(grammar: Path) -> LalrTables:
    text, kept = grammar.read_text(encoding="utf-8"), grammar.parent / "__pycache__" / f"{grammar.name}.tables"
    with suppress(OSError, ValueError, EOFError, TypeError):
        made_from, *fields = marshal.loads(kept.read_bytes())
        if made_from == text:
            return LalrTables(*fields)
    tables, draft = _analyse(text), kept.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
        draft.write_bytes(marshal.dumps((text, *tables)))
        draft.replace(kept)
    return tables


def _analyse(text: str) -> LalrTables:
    import lark

    parser = lark.Lark(text, parser="lalr", lexer="basic", start="clause")
    table: Any = parser.parse_interactive("").parser_state.parse_conf.parse_table
    actions: dict[int, dict[str, int | Reduction]] = {
        state: {
            str(symbol): target if isinstance(target, int) else (str(target.origin.name), len(target.expansion))
            for symbol, (_, target) in row.items()
        }
        for state, row in table.states.items()
    }
    terminals = sorted(parser.terminals, key=lambda terminal: -terminal.priority)
    return LalrTables(
        {str(terminal.name): terminal.pattern.to_regexp() for terminal in terminals},
        frozenset(map(str, parser.ignore_tokens)),
        actions,
        table.start_states["clause"],
    )
