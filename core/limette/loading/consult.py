"""Which module a file goes into, and loading it there, whether it is a text, a packed module or a table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from limette.base.textfiles import as_text
from limette.errors import ParseError, UsageError
from limette.loading import sources
from limette.loading.editing import add_import, replaced
from limette.loading.natives import inherit_functions
from limette.loading.packed import PackedLoader, is_packed
from limette.program.languages import Language
from limette.syntax import Source
from limette.tables import is_table, open_table, table_name

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.program import Program


class Content(NamedTuple):
    """What is to be loaded. A table has no data yet, since it is read when a query needs it."""

    name: str
    data: bytes | str | None
    language: type[Language]
    path: Path | None = None

    @classmethod
    def of_file(
        cls, program: Program, path: Path, dialect: str | None = None, parameters: Sequence[str] | None = None
    ) -> Content:
        plain, languages = sources.plain_name(program.environment, path), program.languages
        if dialect is None and not parameters and is_table(path) and plain.name == path.name:
            return cls(str(path), None, languages.native, path)
        language = languages.of_file(plain) if dialect is None else languages.named(dialect)
        data = sources.read(program.environment, path, parameters)
        return cls(str(path), data, languages.native if is_packed(data) else language, path)

    def load_into(self, module: Module) -> None:
        """The module is the current one meanwhile, and afterwards unless the text enters another."""
        program, environment = module.program, module.program.environment
        program.current = module
        with environment.nested(self.path):
            if self.data is None:
                program.inputs.add(module, table_name(self.name), open_table(self.name))
            elif isinstance(self.data, bytes) and is_packed(self.data):
                PackedLoader(module, self.name, self.data).load()
            else:
                data, encoding = self.data, program.settings.encoding
                text = data if isinstance(data, str) else as_text(data, self.name, encoding)
                try:
                    module.language.load(module, Source(self.name, text), environment.run)
                except ParseError as mistake:
                    self._check_is_program(program, text, mistake)
                    raise

    def _check_is_program(self, program: Program, text: str, mistake: ParseError) -> None:
        """A text without the extension of a program, in which no line ends a clause, is named and not corrected."""
        if self.path and self.path.suffix not in (".lim", *program.languages.by_extension):
            lines = [line for line in text.splitlines()[:50] if line.strip()]
            if len(lines) > 1 and not any(re.search(r"\.\s*(%.*)?$|:-", line) for line in lines):
                problem = f"this is not a program ({mistake.message}); if it is a table, give it as NAME={self.name}"
                raise ParseError(problem, mistake.location) from None


def find(program: Program, name: str) -> Path:
    return sources.find(program.environment, name, (".lim", ".limp", *program.languages.by_extension))


def stem(path: Path) -> str:
    return path.name.partition(".")[0] or path.name


def consult(program: Program, path: Path, dialect: str | None, options: Mapping[str, object]) -> None:
    """Load a file that the engine's user names. Such files share one module for each language."""
    content = Content.of_file(program, path, dialect)
    if content.data is not None:
        _consult(program, stem(path), content, options)
        return
    for option in options:
        raise UsageError(f"{path} is a table, so it takes no option {option}")
    content.load_into(program.current)


def consult_text(program: Program, text: str, dialect: str | None, options: Mapping[str, object]) -> None:
    language = program.languages.named(dialect or program.languages.native.name)
    _consult(program, language.name, Content("<text>", text, language), options)


def _consult(program: Program, name: str, content: Content, options: Mapping[str, object]) -> None:
    language = content.language
    for option in options.keys() - language.options:
        known = ", ".join(language.options) or "none"
        raise UsageError(f"the dialect {language.name} has no option {option}; it has: {known}")
    asked, module = program.current, program.module_for(language, name)
    if program.current is not asked:  # Like tables, they are for whichever module is asked.
        inherit_functions(asked, module)
    module.language.configure(module, options)
    if content.path is not None:
        program.environment.origins[content.path.resolve()] = module
    if module is program.current:
        content.load_into(module)
    else:
        add(module, content)


def add(module: Module, content: Content) -> None:
    """Load into a module, and leave the current one as it is."""
    with _keeping_current(module.program):
        content.load_into(module)


def load(program: Program, name: str, content: Content) -> Module:
    """A module with nothing but this content, and the tables that it had. If loading fails, the old one stays."""
    old = program.module(name)
    with _keeping_current(program), replaced(program, name, content.language()) as module:
        if content.path is not None:
            program.environment.origins[content.path.resolve()] = module
        if content.data is not None:
            program.inputs.inherit(old, module)
        module.language.configure(module, {})
        content.load_into(module)
    return module


def import_file(importer: Module, path: Path) -> None:
    """Load a file as a module of its own, unless it has been, and let the importer call its predicates."""
    program = importer.program
    module = _module_from(program, path)
    if module is None:
        names = (stem(path), path.name, str(path.resolve()))
        name = next((name for name in names if _is_free(program, name, importer)), names[-1])
        module = load(program, name, Content.of_file(program, path))
    add_import(importer, module)


def _module_from(program: Program, path: Path) -> Module | None:
    module = program.environment.origins.get(path.resolve())
    return module if module is not None and program.modules.get(str(module.name)) is module else None


def _is_free(program: Program, name: str, importer: Module) -> bool:
    module = program.modules.get(name)
    if module is None:
        return True
    is_used = module is importer or module in program.environment.origins.values() or name == "user"
    return not (is_used or any(predicate.exists for predicate in module.predicates.values()))


@contextmanager
def _keeping_current(program: Program) -> Iterator[None]:
    name = str(program.current.name)
    try:
        yield
    finally:
        program.current = program.modules[name]
