"""Loading further files, and the declarations that come with modules."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, existence_error, instantiation_error
from limette.builtins.text import items_of
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import atom_of, integer_of
from limette.dialects.prolog.builtins.database import qualified
from limette.dialects.prolog.builtins.syntax import op
from limette.dialects.prolog.loader import identity
from limette.dialects.prolog.session import prolog_of, session_of
from limette.errors import ProgramError
from limette.loading import sources
from limette.loading.consult import Content, add
from limette.strings import String
from limette.terms import Struct, Term, Var, operands

if TYPE_CHECKING:
    from limette.search.search import Search

_LIBRARIES = (
    *("aggregate", "apply", "assoc", "between", "debug", "dif", "error", "format", "gensym", "listing", "lists"),
    *("ordsets", "pairs", "random", "readutil", "solution_sequences", "statistics", "strings", "tabling", "yall"),
    *("dcg/basics", "main", "when"),
)
"""What programs know these for is built in."""
_CONSTRAINT_LIBRARIES = {"clpfd": "CLP(FD)", "clpz": "CLP(Z)", "clpb": "CLP(B)", "clpr": "CLP(R)", "clpq": "CLP(Q)"}


def _load(search: Search, argument: Term, again: bool) -> None:
    module, files = qualified(search, argument)
    for file in files if isinstance(files, list) else [files]:
        match file:
            case Struct("library", (str() as name,)) if name in _CONSTRAINT_LIBRARIES:
                raise ProgramError(f"{_CONSTRAINT_LIBRARIES[name]}, library({name}), is not supported")
            case Struct("library", (name,)):
                if _file_name(name) not in _LIBRARIES:
                    raise ProgramError(f"{module.language.show(file)} is not supported")
            case _:
                try:
                    path = sources.find(search.program.environment, _file_name(file), (".pl",))
                except sources.MissingFile:
                    raise existence_error("source_sink", file) from None
                if again or identity(str(path)) not in prolog_of(search).consulted:
                    add(module, Content.of_file(search.program, path, module.language.name))


def _file_name(file: Term) -> str:
    """A path may be written as `folder/file`."""
    parts = operands(file, "/")
    if not all(isinstance(part, str | String) for part in parts):
        raise instantiation_error() if isinstance(file, Var) else domain_error("source_sink", file)
    return "/".join(map(str, parts))


# A safe engine finds no file, so these need not be refused for the sake of their `library(Name)` form.


@builtin("consult(&Files)", command=True, safe=True)
@builtin("include(&Files)", command=True, safe=True)
def consult(search: Search, files: Term) -> None:
    """Load a file, or each of a list, in place of the clauses that it gave before."""
    _load(search, files, again=True)


@builtin("ensure_loaded(&Files)", command=True, safe=True)
@builtin("use_module(&Files)", command=True, safe=True)
def ensure_loaded(search: Search, files: Term) -> None:
    """Load a file, or each of a list, unless it has been loaded."""
    _load(search, files, again=False)


@builtin("use_module(&File, +Imports)", command=True, safe=True)
def use_module(search: Search, file: Term, imports: Term) -> None:
    """The same as `use_module/1`: all texts share one module, so they see all of each other's predicates."""
    _load(search, file, again=False)


@builtin("module(&Name, +Exports)", command=True, safe=True)
def declare_module(search: Search, argument: Term, exports: Term) -> None:
    """Give the Prolog texts another name for Limette rules to call them by, and declare the exported operators."""
    module, name = qualified(search, argument)
    search.program.modules.setdefault(atom_of(name), module)
    for export in items_of(exports):
        match export:
            case Struct("op", (priority, specifier, names)):
                op(search, integer_of(priority), atom_of(specifier), names)


@builtin("meta_predicate(+Heads)", command=True, safe=True)
@builtin("module_transparent(+Indicators)", command=True, safe=True)
@builtin("public(+Indicators)", command=True, safe=True)
@builtin("mode(+Heads)", command=True, safe=True)
@builtin("style_check(+Check)", command=True, safe=True)
def advise(search: Search, advice: Term) -> None:
    """Accepted, since it cannot change the meaning of a program that has one module."""


@builtin("$hand_over(?Term)", effect=True, safe=True)
def hand_over(search: Search, term: Term) -> None:
    session_of(search.program).handed_over.append(term)
