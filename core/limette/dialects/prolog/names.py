"""Which predicates Prolog shares with Limette, which are the standard's, and which libraries there are."""

import re

_FROM_SYSTEM = r"""
    is/2 =:=/2 =\=/2 </2 =</2 >/2 >=/2 succ/2 between/3 =/2 \=/2 ==/2 \==/2 @</2 @=</2 @>/2 @>=/2 var/1 nonvar/1
    atom/1 atomic/1 compound/1 callable/1 integer/1 float/1 =../2 copy_term/2 call/1 call/2 call/3 call/4 call/5
    call/6 call/7 call/8 true/0 fail/0 false/0 once/1 ignore/1 forall/2 repeat/0 catch/3 throw/1 findall/3 member/2
    memberchk/2 append/2 append/3 length/2 is_list/1 reverse/2 nth0/3 nth1/3 last/2 select/3 permutation/2
    delete/0 delete/1 delete/2 delete/3 subtract/3 intersection/3 union/3 flatten/2 numlist/3 sum_list/2 max_list/2
    min_list/2 sort/2 msort/2 keysort/2 pairs_keys_values/3 maplist/2 maplist/3 maplist/4 foldl/4 partition/4
    include/1 include/3 exclude/3 ground/1 term_variables/2 acyclic_term/1 char_code/2 atom_number/2 number_chars/2
    name/2 atomic_list_concat/2 atomic_list_concat/3 upcase_atom/2 downcase_atom/2 sleep/1
"""
FROM_SYSTEM = frozenset(_FROM_SYSTEM.split())
"""As `Name/Arity`, so that Limette can gain a builtin without Prolog gaining it."""
SHARED_TOPICS = frozenset(("assoc", "graphs", "heaps", "options", "ordsets", "pairs"))
"""The files of the system library that are Prolog's libraries, and are offered whole."""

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
RESULT_CHECKS = {
    **dict.fromkeys((("findall", 3), ("sort", 2), ("keysort", 2), ("term_variables", 2), ("=..", 2)), "$may_be_list"),
    ("length", 2): "$natural",
}
"""Where a predicate of Limette's just fails for a wrong last argument, what raises the standard's error."""
FORMATTING = frozenset((("format", 2), ("format", 3), ("ansi_format", 3), ("sformat", 3), ("debug", 3)))
"""Those that end in `Format, Arguments`. The goals of `~@` among these run in the caller's module."""

_LIBRARIES = """
    aggregate ansi_term apply apply_macros arithmetic assoc backcomp between charsio csv ctypes date dcg/basics
    dcg/high_order debug dif edinburgh error filesex format gensym heaps listing lists main nb_set occurs option
    optparse ordsets pairs pio plunit prolog_stack pure_input quintus random rbtrees readutil shell solution_sequences
    sort statistics strings system tabling terms time tty ugraphs varnumbers when writef yall
"""
LIBRARIES = frozenset(_LIBRARIES.split())
"""What programs know these for is built in."""
LIBRARY_MODULES = LIBRARIES | {"dcg_basics", "read_util", "swi_option"}

UNSUPPORTED_LIBRARIES = {
    **{f"clp{domain}": f"CLP({domain.upper()})" for domain in ("fd", "z", "b", "r", "q")},
    **{f"clp/clp{domain}": f"CLP({domain.upper()})" for domain in ("fd", "b", "r", "q")},
    "chr": "CHR",
    "dicts": "the library for dicts",
    "thread": "the library for threads",
    "thread_pool": "the library for threads",
}
_UNSUPPORTED_PREDICATES = {
    "threads": r"thread_.*|mutex_.*|with_mutex|message_queue_.*|concurrent(_.*)?|first_solution",
    "dicts": r"dict_.*|(get|put|del|is)_dict",
    "attributed variables": r"(put|get|del)_attrs?",
    "CHR and other constraint libraries": r"chr_.*|#.*|fd_.*|label(ing)?|all_(different|distinct)",
    "references to clauses": r"assert[az]?/2|clause/3|nth_clause|clause_property",
    "engines and delimited continuations": r"engine_.*|reset/3|shift/1",
}


def unsupported_feature(name: str, arity: int) -> str | None:
    """What a predicate that Limette lacks is a part of, if that has been left out as a whole."""
    for title, names in _UNSUPPORTED_PREDICATES.items():
        if re.fullmatch(names, name) or re.fullmatch(names, f"{name}/{arity}"):
            return title
    return None
