"""List Prolog's clauses, grammar rules and goals as Horn clauses and their bodies."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from limette.dialects.listprolog.notation import Places, is_variable, split_at_bar, tagged
from limette.strings import String
from limette.terms import CONS, Struct, Term, Var, arguments, join, make_list, operands, transform

_IF, _ARROW = String(":-"), String("->")
_KERNEL_CONTROL = (",", ";", "!", "\\+", "::")
_SHAPES = {
    "not": "[[n,not],[Goal]]",
    "or": "[[n,or],[Goal,Goal]]",
    "->": '[[n,"->"],[Condition,Then]] or [[n,"->"],[Condition,Then,Else]]',
    "findall": "[[n,findall],[Template,Goal,List]]",
    "call": "[[n,call],[Name,Arguments]] or [[n,call],[[lang,Language],Debug,Query,Types,Modes,Clauses]]",
}
CONTROL = frozenset((*_SHAPES, "cut", "maplist"))
"""The commands whose arguments are not just values."""


class Translator:
    """Translates one clause or query of a module, whose `variables` it gathers by name."""

    def __init__(self, module: Term, places: Places) -> None:
        self.variables: dict[str, Var] = {}
        self._module = module
        self._places = places

    # Values

    def value(self, term: Term) -> Term:
        return transform(term, self._pattern)

    def _pattern(self, term: Term) -> Term | None:
        if not isinstance(term, list):
            return None
        if (name := tagged("v", term)) is not None:
            return Var() if name == "_" else self.variables.setdefault(name, Var(name))
        if is_variable(term):
            return term[1]
        parts = split_at_bar(term)
        return parts and make_list([self.value(item) for item in parts[0]], self.value(parts[1]))

    def quoted(self, term: Term) -> Term:
        """Part of an inner program, whose variables are its own."""
        return self.value(term) if is_variable(term) else term

    # Clauses

    def clause(self, clause: Term) -> tuple[str, list[Term], Term]:
        """The name, the head's arguments and the body."""
        parts = clause if isinstance(clause, list) else []
        name = tagged("n", parts[0]) if parts else None
        has_arguments = len(parts) in (2, 4)
        args = parts[1] if has_arguments else []
        if name is not None and isinstance(args, list) and not is_variable(args):
            head = [self.value(arg) for arg in args]
            match parts[1 + has_arguments :]:
                case []:
                    return name, head, "true"
                case [neck, body] if neck == _IF:
                    return name, head, self.goal(body, clause)
                case [neck, list() as items] if neck == _ARROW:
                    text, rest = Var("text"), Var("rest")
                    return name, [text, rest, *head], self._phrase(items, text, rest)
        raise self._places.mistake('a clause, such as [[n,name],Arguments,":-",Body]', clause)

    def _phrase(self, items: list[Term], text: Var, rest: Var) -> Term:
        """The last item that takes any text is given `rest` itself, which decides how much a variable takes."""
        takers = sum(_code(item) is None for item in items)
        spans = pairwise([text, *(Var("text") for _ in range(takers - 1)), rest])
        goals = [
            self._symbol(item, *next(spans), items) if (code := _code(item)) is None else self.goal(code, item)
            for item in items
        ]
        return join(",", goals if takers else [*goals, Struct("=", (text, rest))])

    def _symbol(self, item: Term, text: Var, rest: Var, body: Term) -> Term:
        match item:
            case [name] if tagged("n", name) is not None:
                return self._call(name, [text, rest], item)
            case [name, list() as args] if _is_name(name) and not is_variable(args):
                return self._call(name, [text, rest, *args], item)
            case String() | list() | Var():
                return Struct("$terminal", (self.value(item), text, rest), self._places.offset(body))
        raise self._places.mistake("a string, a list, a variable or a call in the grammar rule", item, body)

    # Goals

    def goal(self, goal: Term, within: Term | None = None) -> Term:
        match goal:
            case [name] if tagged("n", name) is not None:
                return self._call(name, [], goal)
            case [name, list() as args] if _is_name(name) and not is_variable(args):
                return self._call(name, args, goal)
            case [name, args] if _is_name(name) and is_variable(args):
                return self._unknown(goal)
            case [name] if _is_name(name):
                return self._unknown(goal)
            case _ if is_variable(goal):
                return self._unknown(goal)
            case list() if not (goal and _is_name(goal[0])) and all(isinstance(part, list | Var) for part in goal):
                return join(",", [self.goal(part, goal) for part in goal] or ["true"])
        raise self._places.mistake("a goal, such as [[n,name],Arguments], or a list of goals", goal, within)

    def _unknown(self, goal: Term) -> Term:
        """A goal whose shape is known only when it is reached."""
        return Struct("$solve", (self._module, self.value(goal)), self._places.offset(goal))

    def _call(self, name: Term, args: list[Term], goal: Term) -> Term:
        known, offset = tagged("n", name), self._places.offset(goal)
        if known is None:
            values = Struct("$", tuple(map(self.value, args))) if args else "$"
            return Struct("$apply", (self._module, self.value(name), values), offset)
        if known in CONTROL and (control := self._control(known, args, goal)) is not None:
            return Struct(control.name, control.args, offset) if isinstance(control, Struct) else control
        if known in _SHAPES:
            raise self._places.mistake(_SHAPES[known], goal)
        if known.startswith("$") or known in _KERNEL_CONTROL:
            raise self._places.mistake("the name of a command or of a predicate", name, goal)
        return Struct(known, tuple(map(self.value, args)), offset) if args else known

    def _control(self, name: str, args: Sequence[Term], goal: Term) -> Term | None:
        def body(part: Term) -> Term:
            return self.goal(part, goal)

        match name, *args:
            case ("cut",):
                return "!"
            case "not", _, *_:
                return Struct("\\+", (body(args[0] if len(args) == 1 else list(args)),))
            case "or", _, *_:  # The `true` keeps an if-then on the left from taking the right for its else.
                return join(";", [*(Struct(",", (body(branch), "true")) for branch in args[:-1]), body(args[-1])])
            case "->", condition, then:
                return Struct("->", (body(condition), body(then)))
            case "->", condition, then, otherwise:
                return Struct(";", (Struct("->", (body(condition), body(then))), body(otherwise)))
            case "findall", template, generator, results:
                return Struct("$all", (self.value(template), body(generator), self.value(results)))
            case "maplist", _, _, _, _:
                return Struct("$fold", (self._module, *map(self.value, args)))
            case ("call", _) | ("call", _, _):
                return Struct("call", (body(list(args)),))
            case "call", language, debug, query, *program if len(program) in (1, 3):
                parts: list[Term] = [self.quoted(part) for part in program]
                return Struct("$interpret", (self.value(language), self.value(debug), self.value(query), parts))
        return None


class LateTranslator(Translator):
    """For a goal that was put together by a running program. Goals of one shape differ only in their `parameters`."""

    def __init__(self, module: Term) -> None:
        super().__init__(module, Places())
        self.parameters: dict[Var, Term] = {}

    def value(self, term: Term) -> Term:
        self.parameters[parameter := Var("parameter")] = term
        return parameter

    def quoted(self, term: Term) -> Term:
        return self.value(term)


def untranslated(goal: Term) -> Term:
    """A goal as it would be written, for proofs and the debugger."""

    def command(name: str, *args: Term) -> Term:
        return [["n", name], list(args)] if args else [["n", name]]

    match goal:
        case Struct(",", (_, _)):
            return [untranslated(part) for part in operands(goal, ",")]
        case Struct(";", (Struct("->", (condition, then)), otherwise)):
            return command("->", *map(untranslated, (condition, then, otherwise)))
        case Struct("\\+" | ";" | "->" as name, parts):
            return command({"\\+": "not", ";": "or"}.get(name, name), *map(untranslated, parts))
        case Struct("$all", (template, generator, results)):
            return command("findall", template, untranslated(generator), results)
        case Struct("$terminal", parts):
            return command("stringconcat" if isinstance(parts[1], String) else "append", parts[0], parts[2], parts[1])
        case Struct("$fold", (_, *args)):
            return command("maplist", *args)
        case Struct("$apply", (_, callee, bundle)):
            return [callee, list(arguments(bundle))]
        case Struct("call" | "$untraced", (inner,)):
            return untranslated(inner)
        case Struct("$solve", (_, written)):
            return written
        case Struct(name, parts) if name != CONS:
            return command(name, *parts)
    return command("cut" if goal == "!" else goal) if isinstance(goal, str) else goal


def _is_name(term: Term) -> bool:
    match term:
        case ["n", name]:
            return is_variable(name) or tagged("n", term) is not None
    return is_variable(term)


def _code(item: Term) -> Term | None:
    """The goals of an item of a grammar rule, if it is one that takes no text."""
    match item:
        case [["n", "code"], *goals]:
            return goals
        case [["n", "cut"]]:
            return item
    return None
