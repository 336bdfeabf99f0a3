"""Translated clauses as kernel goals.

Tracing and `equals4_off` are switched by the running program. A module pays for them only once a text mentions one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from limette.compiler import goals as g
from limette.compiler.horn import Goals, HornLowering, construct
from limette.dialects.listprolog.builtins import BUILTINS
from limette.dialects.listprolog.translation import CONTROL
from limette.dialects.prolog.language import Prolog
from limette.terms import PredicateIndicator, Struct, Term, Var, arguments, subterms, variables

if TYPE_CHECKING:
    from limette.dialects.listprolog.language import ListProlog
    from limette.program.modules import Module

_SWITCHES: list[Term] = [["n", "trace"], ["n", "equals4_off"]]
_INSTRUCTIONS = {("=", 2), ("var", 1), ("nonvar", 1)}
_REDEFINABLE_TOPIC = "extras"

_FROM_PROLOG = """
    at_end_of_stream atom_chars atom_codes atom_concat atom_length atomic char_code close compound copy_term
    current_input current_output current_prolog_flag exists_directory exists_file float get_byte get_char get_code halt
    integer nl number_chars number_codes number_string open peek_byte peek_char peek_code put_byte put_char put_code
    read read_term set_input set_output set_prolog_flag set_stream_position split_string stream_property string_chars
    sub_atom sub_string term_to_atom write writeq
""".split()  # noqa: SIM905
_UNSUPPORTED = """
    assertz date_time_stamp directory_files get_single_char getz interpret open_file_s open_string_file_s
    phrase_from_file retractall shell shell_c shell_pl split_on_substring117a string_strings word1 working_directory
""".split()  # noqa: SIM905


def is_reserved(key: PredicateIndicator) -> bool:
    """Whether programs cannot define it."""
    command = BUILTINS.get(*key)
    is_command = command is not None and command.topic != _REDEFINABLE_TOPIC
    is_control = key[1] == 4 if key[0] == "maplist" else key[0] in CONTROL
    return is_command or is_control or key in ListPrologLowering.constructs


def prepare_for(module: Module, text: Term) -> None:
    """Have the module compiled anew, with its switches, if this is the first text that uses one."""
    language = cast("ListProlog", module.language)
    if not language.has_switches and any(isinstance(part, list) and part in _SWITCHES for part in subterms(text)):
        language.has_switches = True
        module.unlink()
        module.program.store.revision += 1


class ListPrologLowering(HornLowering["Module"]):
    @classmethod
    def gather_marks(cls) -> None:
        super().gather_marks()
        cls.inlined = {key: cls.inlined[key] for key in _INSTRUCTIONS}

    def __init__(self, module: Module, clause: Term) -> None:
        super().__init__(module, clause)
        assert module.library is not None
        self._library = module.library
        self._has_switches = cast("ListProlog", module.language).has_switches

    def clause(self, head: Sequence[Term], body: Term) -> tuple[Sequence[Term], Goals]:
        has_patterns = self._has_switches and any(not isinstance(arg, Var) and variables(arg) for arg in head)
        return head, [*[self._helper("$is_on", "equals4")] * has_patterns, *self.lower(body)]

    def atom(self, term: Term, key: PredicateIndicator) -> Goals:
        name, args = key[0], arguments(term)
        if name.startswith("$") and BUILTINS.get(*key):
            return [self._helper(name, *args)]
        goals = self._untraced(term, term)
        if not self._has_switches or name in ("trace", "notrace"):
            return goals
        spelled: Term = [["n", name], list(args)] if args else [["n", name]]
        return [self._helper("$traced", spelled, g.Lambda(variables(term), goals))]

    def _helper(self, name: str, *args: g.Argument) -> g.Call:
        return g.Call(self._library.resolve(name, len(args)).procedure, args)

    @construct(1, "$untraced")
    def _untraced(self, term: Term, goal: Term) -> Goals:
        """A call of the program's predicate, or else of a command. With neither, it fails."""
        args = arguments(goal)
        name = goal if isinstance(goal, str) else cast(Struct, goal).name
        if self.module.find(name, len(args)) is None:
            prolog = self.module.program.module_for(Prolog, Prolog.name).library if name in _FROM_PROLOG else None
            if prolog and (borrowed := prolog.find(name, len(args))):
                return [g.Call(borrowed.procedure, args)]
            if name in _UNSUPPORTED or name in _FROM_PROLOG:
                return [self._helper("$unsupported", name, len(args))]
            self.module.declare(name, len(args))
        goals = super().atom(goal, (name, len(args)))
        # As a last call, a division would leave no frame, by which its error finds its place.
        return [*goals, g.Either([])] if name == "/" else goals

    @construct(3, "$all")
    def _findall(self, term: Term, template: Term, goal: Term, results: Term) -> Goals:
        return [self.system("findall", template, self.closure(goal), results)]

    @construct(1, "$weaken")
    def _graded_fact(self, term: Term, degree: Term) -> Goals:
        return [g.Weaken(degree)]
