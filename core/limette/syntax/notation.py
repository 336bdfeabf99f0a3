"""Limette's operators, and the words that its mixfix forms reserve."""

from __future__ import annotations

from limette.syntax.operators import OperatorTable

BINDER_PRIORITY = 1199
SINCE_PRIORITY = 950
QUANTIFIER_PRIORITY = 900
COMPARISON_PRIORITY = 700
INTERVAL_PRIORITY = 600
TIGHTEST_PRIORITY = 100

OPERATORS = OperatorTable(
    (1200, "yfx", ":-"),
    (1200, "fx", ":- ?-"),
    (1150, "fx", "asserta assertz dynamic open close"),
    (1100, "xfy", "; ;@W ;@M"),
    (1050, "xfy", "->"),
    (1000, "xfy", ", ,@M ,@S"),
    (900, "fy", r"not not@W not@S \+ always event next prev init collect filter $D $B $R $A"),
    (700, "xfx", r"=:= =\= < > =< >= = \= == \== @= @< @=< @> @>= =.. <> is := ::="),
    (600, "xfy", ":"),
    (500, "yfx", r"+ - /\ \/ xor"),
    (400, "yfx", "* / // mod rem div << >>"),
    (200, "xfx", "**"),
    (200, "xfy", "^"),
    (200, "fy", "- + \\"),
    (100, "xfy", "::"),
)

# What each plain connective is short for.
DEFAULT_SEMANTICS = {",": ",@W", ";": ";@S", "not": "not@M"}
OPERATORS.define(1000, "xfy", ",@W", functor=",")
OPERATORS.define(1100, "xfy", ";@S", functor=";")
OPERATORS.define(900, "fy", "not@M", functor="not")

DIRECTED = ("always", "event")
DIRECTIONS = ("past", "future")
for _name in (f"{word} {direction}" for word in DIRECTED for direction in DIRECTIONS):
    OPERATORS.define(QUANTIFIER_PRIORITY, "fy", _name)

QUANTIFIERS = ("!", "?", "|")
SINCE_UNTIL = ("since", "until")
BINDERS = ("exists", "forall", "findall")
RULE_COMMANDS = ("asserta", "assertz")
ELLIPSIS = "..."

# A colon that has run together with the start of a bound or a formula.
GLUED_COLONS = (":-", ":+", ":\\+")

# Names that follow an operand as infix operators do, but have a syntax of their own.
MIXFIX = frozenset((*QUANTIFIERS, *SINCE_UNTIL, "#", "\\"))
