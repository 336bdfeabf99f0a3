"""Which predicates Prolog shares with Limette, and which are the standard's."""

_FROM_SYSTEM = r"""
    is =:= =\= < =< > >= succ between = \= == \== @< @=< @> @>= var nonvar atom atomic compound callable
    integer float =.. copy_term call true fail false once ignore forall repeat catch throw findall member memberchk
    append length is_list reverse nth0 nth1 last select permutation delete subtract intersection union flatten numlist
    sum_list max_list min_list sort msort keysort pairs_keys_values maplist foldl partition include exclude ground
    term_variables acyclic_term char_code atom_number number_chars name sub_atom atomic_list_concat upcase_atom
    downcase_atom
"""
FROM_SYSTEM = frozenset(_FROM_SYSTEM.split())

_ISO = r"""
    is/2 =:=/2 =\=/2 </2 =</2 >/2 >=/2 =/2 \=/2 ==/2 \==/2 @</2 @=</2 @>/2 @>=/2 compare/3 var/1 nonvar/1 atom/1
    atomic/1 compound/1 callable/1 integer/1 float/1 number/1 ground/1 functor/3 arg/3 =../2 copy_term/2
    term_variables/2 unify_with_occurs_check/2 subsumes_term/2 acyclic_term/1 sort/2 keysort/2 length/2 call/2 call/3
    call/4 call/5 call/6 call/7 call/8 false/0 once/1 repeat/0 catch/3 throw/1 halt/0 halt/1 findall/3 bagof/3 setof/3
    phrase/2 phrase/3 clause/2 current_predicate/1 asserta/1 assertz/1 retract/1 retractall/1 abolish/1 dynamic/1
    atom_length/2 atom_concat/3 sub_atom/5 atom_chars/2 atom_codes/2 char_code/2 number_chars/2 number_codes/2 op/3
    current_op/3 set_prolog_flag/2 current_prolog_flag/2 current_input/1 current_output/1 set_input/1 set_output/1
    open/3 open/4 close/1 close/2 flush_output/0 flush_output/1 stream_property/2 at_end_of_stream/0
    at_end_of_stream/1 nl/0 nl/1 get_char/1 get_char/2 peek_char/1 peek_char/2 put_char/1 put_char/2 get_code/1
    get_code/2 peek_code/1 peek_code/2 put_code/1 put_code/2 get_byte/1 get_byte/2 peek_byte/1 peek_byte/2 put_byte/1
    put_byte/2 read/1 read/2 read_term/2 read_term/3 write/1 write/2 writeq/1 writeq/2 write_canonical/1
    write_canonical/2 write_term/2 write_term/3
"""
STANDARD = frozenset(_ISO.split())
"""As `Name/Arity`. They take no asserted clauses; any other builtin gives way to the program's own predicate."""
