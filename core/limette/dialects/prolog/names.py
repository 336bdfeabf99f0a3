"""Which predicates Prolog shares with Limette, and which a program may not redefine."""

_FROM_SYSTEM = r"""
    is =:= =\= < =< > >= succ between = \= == \== @< @=< @> @>= compare var nonvar atom atomic compound callable
    integer float =.. copy_term call true fail false once ignore forall repeat catch throw findall member memberchk
    append length is_list reverse nth0 nth1 last select permutation delete subtract intersection union flatten numlist
    sum_list max_list min_list sort msort keysort pairs_keys_values maplist foldl partition include exclude
"""
FROM_SYSTEM = frozenset(_FROM_SYSTEM.split())
