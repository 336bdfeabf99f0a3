"""LiLFeS's builtins, by topic: Python modules here, and Limette files in `library`.

As in the original, a builtin fails if an argument is not of the kind that it needs.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache
from pathlib import Path

from limette.program.registry import Registry

BUILTINS = Registry(__name__, Path(__file__).parent)
builtin = BUILTINS.builtin

_FROM_SYSTEM = {"findall": [3]}
_RESERVED = """
    assert asserta clear_array close compound concatenate_string contains copy declare_array delete_array dynamic
    eof_stream equivalent exp fill_format findall floattoint floattostr flush_output follow get_array halt identical
    intersectionlist inttostr is_bot is_cyclic is_float is_integer is_string isnotshared isshared join listtostr log
    multifile not_equivalent not_identical open_file_stream print printAVM printAVMtostr printtostr read_string
    readln_string regex_match replace_substring restriction set_array sharednodelist simple split stderr_stream
    stdin_stream stdout_stream strcat strlen strtofloat strtoint strtolist strtotype subnodelist subsume
    type_directsubtypes type_directsupertypes type_equal type_featurelist type_havefeature type_nfeature
    type_subsume type_subtypes type_supertypes type_toptype type_unify typetostr unifiable unset_array write_stream
    write_string write_string_list writeln_string writeln_string_list
"""
RESERVED = frozenset(_RESERVED.split())
"""A text must declare these before it can have clauses for them. Any other builtin gives way by itself."""


def arities_of(name: str) -> list[int]:
    return _arities().get(name, [])


@cache
def _arities() -> dict[str, list[int]]:
    found = defaultdict(list, {name: list(arities) for name, arities in _FROM_SYSTEM.items()})
    for declared in BUILTINS:
        if not declared.is_private:
            found[declared.name].append(len(declared.modes))
    return found
