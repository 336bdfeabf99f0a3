"""Loading further files, and the declarations that come with modules."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from limette.base.error_terms import existence_error, indicator, type_error
from limette.builtins.text import items_of
from limette.dialects.prolog.builtins import builtin
from limette.dialects.prolog.builtins.arguments import atom_of, each_of, file_name, integer_of, options_of
from limette.dialects.prolog.builtins.database import key_of, module_named, qualified, specifications
from limette.dialects.prolog.builtins.syntax import op
from limette.dialects.prolog.loader import identity
from limette.dialects.prolog.modules import PrologModule
from limette.dialects.prolog.names import LIBRARIES, LIBRARY_MODULES, UNSUPPORTED_LIBRARIES
from limette.dialects.prolog.session import module_of, session_of
from limette.errors import LimetteWarning, ProgramError
from limette.loading import sources
from limette.loading.consult import Content, add
from limette.terms import PredicateIndicator, Struct, Term, name_and_arity, struct

if TYPE_CHECKING:
    from limette.search.search import Search

_Imports = dict[PredicateIndicator, str]
_LOAD_OPTIONS = {"if": ("true", "changed", "not_loaded"), "imports": None, "silent": None, "encoding": ("utf8",)}


def _load(
    search: Search, argument: Term, again: bool, imports: Term = "all", is_included: bool = False
) -> Iterator[_Imports]:
    """For each module file, what has been imported from it."""
    module, files = qualified(search, argument)
    for file in files if isinstance(files, list) else [files]:
        match file:
            case Struct("library", (name,)):
                if title := UNSUPPORTED_LIBRARIES.get(file_name(name)):
                    raise ProgramError(f"{title}, {module.language.show(file)}, is not supported")
                if file_name(name) not in LIBRARIES:
                    raise ProgramError(f"{module.language.show(file)} is not supported")
            case _:
                path = _source_file(search, file)
                known, before = identity(str(path)), {m: dict(taken) for m, taken in module.interface.imports.items()}
                if again or known not in module.prolog.consulted:
                    add(module, Content.of_file(search.program, path, module.language.name))
                    if not is_included:
                        _warn_of_shared_predicates(module, module.prolog.consulted.get(known, ""))
                if source := module.named(module.prolog.module_files.get(known, [])):
                    # Loading has imported all.
                    module.interface.imports[source.interface.name] = before.get(source.interface.name, {})
                    module.import_from(source, wanted := _imported(source, imports))
                    yield wanted


def _warn_of_shared_predicates(module: PrologModule, file: str) -> None:
    """Other Prologs would have dropped the earlier file's clauses."""
    for key, predicate in module.predicates.items():
        if key not in module.interface.multifile and key not in module.interface.dynamic and key[0][:1] != "$":
            names = [part.source.name for part in predicate.parts if part.source]
            if names and names[0] != file and file in names:
                shown = module.language.show(indicator(*key))
                message = f"{file} adds to the clauses that {names[0]} has for {shown}"
                warnings.warn(f"{message}; if that is meant, declare it multifile", LimetteWarning, stacklevel=2)


def _source_file(search: Search, file: Term) -> Path:
    try:
        return sources.find(search.program.environment, file_name(file), (".pl",))
    except sources.MissingFile:
        raise existence_error("source_sink", file) from None


def _imported(source: PrologModule, imports: Term) -> _Imports:
    everything = {key: key[0] for key in source.interface.exports}
    match imports:
        case "all":
            return everything
        case Struct("except", (exceptions,)):
            listed = _imported(source, exceptions)
            left_out = {(name, key[1]) for key, name in listed.items()}
            renamed = {key: name for key, name in listed.items() if key[0] != name}
            return {key: name for key, name in everything.items() if key not in left_out} | renamed
    wanted: _Imports = {}
    for item in items_of(imports):
        match item:
            case Struct("as", (indicator, alias)):
                wanted[atom_of(alias), key_of(indicator)[1]] = key_of(indicator)[0]
            case _ if name_and_arity(item) != ("op", 3):
                wanted[key_of(item)] = key_of(item)[0]
    return wanted


# A safe engine finds no file, so these need not be refused for the sake of their `library(Name)` form.


@builtin("consult(&Files)", command=True, safe=True)
@builtin("reconsult(&Files)", command=True, safe=True)
@builtin("load_files(&Files)", command=True, safe=True)
def consult(search: Search, files: Term) -> None:
    """Load a file, or each of a list, in place of the clauses that it gave before."""
    list(_load(search, files, again=True))


@builtin("include(&Files)", command=True, safe=True)
def include(search: Search, files: Term) -> None:
    """Like `consult/1`, for a file that may go on with the predicates of this one."""
    list(_load(search, files, again=True, is_included=True))


@builtin("load_files(&Files, +Options)", command=True, safe=True)
def load_files(search: Search, files: Term, options: Term) -> None:
    """`consult/1` with the options `if`, `imports`, `silent` and `encoding`."""
    chosen = dict(options_of(options, "load_option", _LOAD_OPTIONS))
    list(_load(search, files, chosen.get("if") != "not_loaded", chosen.get("imports", "all")))


@builtin("ensure_loaded(&Files)", command=True, safe=True)
@builtin("use_module(&Files)", command=True, safe=True)
@builtin("autoload(&Files)", command=True, safe=True)
def ensure_loaded(search: Search, files: Term) -> None:
    """Load a file, or each of a list, unless it has been loaded, and import what it exports."""
    use_module(search, files, "all")


@builtin("use_module(&File, +Imports)", command=True, safe=True)
@builtin("autoload(&File, +Imports)", command=True, safe=True)
def use_module(search: Search, file: Term, imports: Term) -> None:
    """Import only a list of `Name/Arity` and `Name/Arity as Alias`, or all `except(List)`."""
    list(_load(search, file, again=False, imports=imports))


@builtin("reexport(&Files)", command=True, safe=True)
def reexport_all(search: Search, files: Term) -> None:
    """Like `use_module/1`, and export what it imports."""
    reexport(search, files, "all")


@builtin("reexport(&File, +Imports)", command=True, safe=True)
def reexport(search: Search, file: Term, imports: Term) -> None:
    """Like `use_module/2`, and export what it imports."""
    for imported in _load(search, file, again=False, imports=imports):
        qualified(search, file)[0].interface.exports.update(imported)


@builtin("exists_source(+File)", effect=True, safe=True)
def exists_source(search: Search, file: Term) -> bool:
    """`use_module/1` would find the file or the library."""
    if isinstance(file, Struct) and name_and_arity(file) == ("library", 1):
        return file_name(file.args[0]) in LIBRARIES
    try:
        return bool(sources.find(search.program.environment, file_name(file), (".pl",)))
    except sources.MissingFile:
        return False


@builtin("module(&Name, +Exports)", command=True, safe=True)
def declare_module(search: Search, argument: Term, exports: Term) -> None:
    """Export predicates and operators. As a directive, it also puts the rest of the text into that module."""
    module, name = qualified(search, argument)
    search.program.modules.setdefault(atom_of(name), module)
    export(search, Struct("::", (module.name, items_of(exports))))


@builtin("export(&Indicators)", command=True, safe=True)
def export(search: Search, argument: Term) -> None:
    """Add to what the module exports."""
    for module, item in specifications(search, argument):
        match item:
            case Struct("op", (priority, specifier, names)):
                op(search, integer_of(priority), atom_of(specifier), names)
            case _:
                module.interface.exports.add(key_of(item))


@builtin("meta_predicate(&Heads)", command=True, safe=True)
def meta_predicate(search: Search, argument: Term) -> None:
    """From another module, the arguments that are marked with a digit, `:`, `^` or `//` come as `Module:Argument`."""
    for module, head in specifications(search, argument):
        if not isinstance(head, Struct):
            raise type_error("compound", head)
        positions = [at for at, mark in enumerate(head.args) if isinstance(mark, int) or mark in (":", "^", "//")]
        module.interface.goal_arguments[head.name, len(head.args)] = positions
        module.unlink()


@builtin("arithmetic_function(&Indicators)", command=True, safe=True)
def arithmetic_function(search: Search, argument: Term) -> None:
    """Where an expression that is written out has this function, call the predicate with one more argument."""
    for module, specification in specifications(search, argument):
        module.prolog.own_functions.add(key_of(specification))
        module.unlink()


@builtin("current_module(?Module)", effect=True, safe=True)
def current_module(search: Search, name: Term) -> Term:
    """Each module."""
    names = ("user", "system", *(module.interface.name for module in module_of(search).family))
    return each_of(name, list(dict.fromkeys(names)))


@builtin("prolog_load_context(?Key, ?Value)", effect=True, safe=True)
def load_context(search: Search, key: Term, value: Term) -> Term:
    """The `source`, `file` and `directory` of the file that is being loaded."""
    paths = [path.resolve() for path in search.program.environment.loading[-1:] if path is not None]
    known = [pair for path in paths for pair in (("source", path), ("file", path), ("directory", path.parent))]
    return each_of(struct("-", key, value), [struct("-", name, str(path)) for name, path in known])


@builtin("encoding(+Encoding)", command=True, safe=True)
def encoding(search: Search, name: str) -> None:
    """Accepted for the encoding in which the text has been read."""
    if name not in ("utf8", "ascii", "text") and search.program.settings.encoding == "auto":
        raise ProgramError(f"a text cannot choose its own encoding: to read it as {name}, use --encoding")


@builtin("module_transparent(+Indicators)", command=True, safe=True)
@builtin("public(+Indicators)", command=True, safe=True)
@builtin("mode(+Heads)", command=True, safe=True)
@builtin("style_check(+Check)", command=True, safe=True)
@builtin("no_style_check(+Check)", command=True, safe=True)
@builtin("volatile(+Indicators)", command=True, safe=True)
@builtin("det(+Indicators)", command=True, safe=True)
@builtin("non_terminal(+Indicators)", command=True, safe=True)
@builtin("require(+Indicators)", command=True, safe=True)
@builtin("redefine_system_predicate(+Head)", command=True, safe=True)
def advise(search: Search, advice: Term) -> None:
    """Accepted, since it does not change the answers of a correct program."""


@builtin("$module_named(+Here, ?Name, -There)")
def named(search: Search, here: Term, name: Term) -> Term:
    return module_named(search, here, name).name


@builtin("$enter_module(+Here, ?Name, -There)", effect=True, safe=True)
def enter_module(search: Search, here: Term, name: Term) -> Term:
    module = module_named(search, here, [])
    return module.enter(name).name if isinstance(name, str) and name not in LIBRARY_MODULES else module.name


@builtin("$module_name(+Module, -Name)")
def module_name(search: Search, module: Term) -> str:
    return module_named(search, module, []).interface.name


@builtin("$inherits(+Module, +Name, +Arity)")
def inherits(search: Search, module: Term, name: str, arity: int) -> bool:
    return module_named(search, module, []).inherited(name, arity) is not None


@builtin("$hand_over(?Term)", effect=True, safe=True)
def hand_over(search: Search, term: Term) -> None:
    session_of(search.program).handed_over.append(term)
