"""Modules, and the files that they come from and go to."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, error, existence_error, indicator, permission_error, type_error
from limette.builtins import builtin
from limette.builtins.text import any_text
from limette.errors import DataError
from limette.loading import consult, editing, listing, sources
from limette.loading.consult import Content
from limette.loading.packed import pack_module
from limette.program import io
from limette.program.environment import Association
from limette.syntax import show
from limette.terms import Term, Var

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.search.search import Search


def module_named(search: Search, name: Term) -> Module:
    if not isinstance(name, str):
        raise type_error("atom", name)
    if name not in search.program.modules:
        raise existence_error("module", name)
    return search.program.modules[name]


def with_tables(module: Module) -> Module:
    """Commands leave tables unread, since a later one may say how. These cannot wait."""
    module.program.inputs.prepare(module, "true")  # What the rules call comes first, as it must be readable.
    module.program.inputs.read()
    return module


def existing_file(name: str, find: Callable[[str], Path]) -> Path:
    try:
        return find(name)
    except sources.MissingFile:
        raise existence_error("file", name) from None


def _file(search: Search, name: str) -> Path:
    return existing_file(name, partial(consult.find, search.program))


def _words(parameters: Term) -> list[str]:
    """A list is taken word by word, and an atom is split as a shell would, without expanding anything."""
    import shlex

    if isinstance(parameters, list) and not any(isinstance(item, int) for item in parameters):
        return list(map(any_text, parameters))
    try:
        return shlex.split(any_text(parameters))
    except ValueError:
        raise domain_error("list_of_words", parameters) from None


def _enter(search: Search, module: Module) -> None:
    search.program.current = module
    search.program.environment.has_entered.add(search)


# Loading


@builtin("load(+File)", command=True)
def load(search: Search, name: str) -> None:
    """Load a file as the module of its name, in place of what that held, and enter it."""
    path = _file(search, name)
    _enter(search, consult.load(search.program, consult.stem(path), Content.of_file(search.program, path)))


@builtin("load(+File, +Parameters)", command=True)
def load_with(search: Search, name: str, parameters: Term) -> None:
    """`load/1`, with other parameters for the command that `assoc/3` has set up."""
    path = _file(search, name)
    content = Content.of_file(search.program, path, parameters=_words(parameters))
    _enter(search, consult.load(search.program, consult.stem(path), content))


@builtin("add(+File)", command=True)
def add(search: Search, name: str) -> None:
    """Add a file's rules, or a table's rows, to the current module."""
    consult.add(search.program.current, _fitting(search, name))


@builtin("include(+File)", command=True)
def include(search: Search, name: str) -> None:
    """Read a file as if its text stood here."""
    _fitting(search, name).load_into(search.program.current)


def _fitting(search: Search, name: str) -> Content:
    """A file of no particular language is taken to be in the current module's."""
    content = Content.of_file(search.program, _file(search, name))
    if content.language not in (search.program.languages.native, type(search.program.current.language)):
        raise error("system_error", f"{name} is in another language than this module, so it has to be imported")
    return content


@builtin("import(+File)", command=True)
def import_(search: Search, name: str) -> None:
    """Call the predicates of a file, which is loaded once as a module of its own, or else of a module."""
    program = search.program
    try:
        path = consult.find(program, name)
    except sources.MissingFile:
        if name not in program.modules:
            raise existence_error("file", name) from None
        editing.add_import(program.current, program.modules[name])
    else:
        consult.import_file(program.current, path)


@builtin("pipe(+Command, +Module)", command=True)
def pipe_into(search: Search, command: Term, name: str) -> None:
    """Load what a shell command writes as a module, in place of what that held."""
    output = sources.command_output(search.program.environment, any_text(command), (), "the command")
    consult.load(search.program, name, Content("<pipe>", output, search.program.languages.native))


@builtin("pipe(+Command)", command=True)
def pipe(search: Search, command: Term) -> None:
    """`pipe/2` for the current module."""
    pipe_into(search, command, str(search.program.current.name))


@builtin("assoc(+Extension, +Command, +Parameters)", command=True)
def assoc(search: Search, extension: str, command: Term, parameters: Term) -> None:
    """Load files with this extension from the output of a shell command such as `'xz %s %s'`.

    The first `%s` stands for the parameters and the last for the file, whose name is never read as shell syntax.
    """
    if not extension:
        raise domain_error("file_extension", extension)
    try:
        association = Association.from_template(any_text(command), _words(parameters))
    except ValueError:
        raise domain_error("command_with_%s_for_its_parameters_and_file", command) from None
    search.program.environment.associations[extension] = association


@builtin("limpath(?Folders)", command=True, getter=True)
def limpath(search: Search, folders: Term) -> tuple[tuple[Term, Term]] | None:
    """Get or set the folders, separated by `:`, in which files to load are looked for. It starts as `LIMPATH`."""
    if isinstance(folders, Var):
        return ((folders, search.program.environment.search_path),)
    search.program.environment.search_path = any_text(folders)
    return None


# Moving between modules


@builtin("enter(+Module)", command=True, safe=True)
def enter(search: Search, name: str) -> None:
    """Make a module the current one, which takes the rules and queries that follow. A new one is empty."""
    _enter(search, search.program.module(name))


@builtin("cm(?Module)", command=True, getter=True, safe=True)
def cm(search: Search, name: Term) -> tuple[tuple[Term, Term]] | None:
    """Get the name of the current module, or enter one."""
    if isinstance(name, Var):
        return ((name, search.program.current.name),)
    if not isinstance(name, str):
        raise type_error("atom", name)
    return enter(search, name)


@builtin("where", command=True, safe=True)
def where(search: Search) -> None:
    """Show the name of the current module."""
    io.write(search, f"{show(search.program.current.name)}\n")


@builtin("modules", command=True, safe=True)
def modules(search: Search) -> None:
    """Show the names of the modules that hold anything."""
    search.program.inputs.read()
    for name, module in sorted(search.program.modules.items()):
        if name == module.name and any(predicate.parts for predicate in module.predicates.values()):
            io.write(search, f"{show(name)}\n")


@builtin("preds(+Module, -Predicates)", effect=True, safe=True)
def preds(search: Search, name: str) -> list[Term]:
    """The predicates that have rules in a module, as a sorted list of `Name/Arity`."""
    module = with_tables(module_named(search, name))
    predicates, shown = module.predicates, {predicate for predicate in listing.defined(module) if predicate.parts}
    return [indicator(*key) for key in sorted(predicates) if predicates[key] in shown and not key[0].startswith("$")]


@builtin("delete(+Module)", command=True, safe=True)
def delete_module(search: Search, name: str) -> None:
    """Remove a module with all its rules and tables."""
    editing.delete_module(module_named(search, name))


@builtin("delete", command=True, safe=True)
def delete(search: Search) -> None:
    """Empty the current module."""
    delete_module(search, str(search.program.current.name))


# Saving


@builtin("save(+Module, +File)", command=True)
def save_module(search: Search, name: str, file: str) -> None:
    """Write a module as text. The file is replaced whole or not at all."""
    module = _savable(search, name)
    _replace(search, file, lambda folder: (line.encode() for line in listing.source_lines(module, folder)))


@builtin("save(+File)", command=True)
def save(search: Search, file: str) -> None:
    """`save/2` for the current module."""
    save_module(search, str(search.program.current.name), file)


@builtin("pack(+Module, +File)", command=True)
def pack_named(search: Search, name: str, file: str) -> None:
    """Write a module in packed form, which loads much faster than text. The file is replaced whole or not at all."""
    module = _savable(search, name)
    _replace(search, file, lambda folder: pack_module(module, listing.set_up_commands(module, folder)))


@builtin("pack(+File)", command=True)
def pack(search: Search, file: str) -> None:
    """`pack/2` for the current module."""
    pack_named(search, str(search.program.current.name), file)


def _savable(search: Search, name: str) -> Module:
    module = with_tables(module_named(search, name))
    if not module.is_native:
        raise permission_error("save", f"{module.language.name}_module", name)
    if module in search.program.environment.native_modules:
        raise permission_error("save", "python_module", name)
    return module


def _replace(search: Search, file: str, chunks: Callable[[Path], Iterable[bytes]]) -> None:
    from limette.results.formats.files import replacing

    path = search.program.environment.path(file)
    try:
        with io.system_errors("write", file), replacing(str(path)) as stream:
            stream.writelines(chunks(path.parent))
    except DataError as refusal:
        raise error("system_error", f"{file}: {refusal.message}") from None
