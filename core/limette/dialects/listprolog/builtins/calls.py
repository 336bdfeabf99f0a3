"""Goals and whole programs that a running program has put together."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.error_terms import domain_error, instantiation_error
from limette.dialects.listprolog.builtins import builtin
from limette.dialects.listprolog.builtins.switches import switches
from limette.dialects.listprolog.language import ListProlog
from limette.dialects.listprolog.loader import Loader
from limette.dialects.listprolog.lowering import prepare_for
from limette.dialects.listprolog.notation import Places, tagged, word, written
from limette.dialects.listprolog.translation import CONTROL, LateTranslator
from limette.errors import ProgramError
from limette.terms import Term, Var, arguments

if TYPE_CHECKING:
    from limette.search.search import Search


@builtin("$solve(+Module, +Goal)")
def solve(search: Search, module: str, goal: Term) -> Term:
    match goal:
        case [Var() | ["n", Var()], *_] | [["n", _], Var()]:
            raise instantiation_error()
    return _compiled(search, module, goal)


@builtin("$apply(+Module, +Name, @Arguments)")
def apply(search: Search, module: str, name: Term, bundle: Var) -> Term | bool:
    """A plain call leaves its arguments where they are, however large."""
    known = tagged("n", name)
    if known is None:
        return False
    args = search.bridge.read(bundle) if known in CONTROL else search.bridge.open(bundle)
    return _compiled(search, module, [name, list(arguments(args))])


def _compiled(search: Search, module: str, goal: Term) -> Term:
    translator = LateTranslator(module)
    body, parameters = translator.goal(goal), translator.parameters
    return search.program.modules[module].compiled_goal(body, list(parameters)).closure(parameters.values())


@builtin("$load(+Language, +Debug, ?Query, +Program, -Module, -Trace)", effect=True, safe=True)
def load(search: Search, language: Term, debug: Term, query: Term, program: list[Term]) -> tuple[Term, Term]:
    """The module of an inner program, which is named by the program's text, and whether to trace it."""
    match language:
        case [tag, code] if word(tag) == "lang" and word(code) in ("en", "same"):
            pass
        case _:
            raise ProgramError(f'call knows only the languages [lang,"en"] and [lang,same], not {written(language)}')
    trace = switches(search)["trace"] if word(debug) == "same" else word(debug)
    if trace is None or trace not in ("on", "off"):
        raise domain_error("debug_mode", debug).blame("call", 3 + len(program))
    name = written(program)
    module = search.program.module(name, ListProlog())
    if not module.predicates:
        Loader(module, Places()).load(program)
    prepare_for(module, ["n", "trace"] if trace == "on" else query)
    return name, trace


@builtin("$unsupported(+Name, +Arity)")
def unsupported(search: Search, name: str, arity: int) -> None:
    raise ProgramError(f"List Prolog's command {name}/{arity} is not supported")
