"""Exceptions inside a derivation: the terms that builtins throw and `catch/3` catches."""

from __future__ import annotations

from limette.terms import Struct, Term, Var, struct


class Thrown(Exception):
    """Raised by a builtin to throw `ball`."""

    def __init__(self, ball: Term) -> None:
        super().__init__(ball)
        self.ball = ball

    def blame(self, name: str, arity: int) -> Thrown:
        """Name the predicate or function at fault, unless one is named already."""
        match self.ball:
            case Struct("error", (formal, Var())):
                self.ball = Struct("error", (formal, indicator(name, arity)))
        return self


def indicator(name: str, arity: int) -> Struct:
    return Struct("/", (name, arity))


def error(kind: str, *details: Term) -> Thrown:
    """An error in ISO Prolog's form, `error(kind(details...), Culprit)`."""
    return Thrown(Struct("error", (struct(kind, *details), Var())))


def instantiation_error() -> Thrown:
    return error("instantiation_error")


def type_error(expected: str, culprit: Term) -> Thrown:
    """A type error, or an instantiation error if the culprit is a variable."""
    return instantiation_error() if isinstance(culprit, Var) else error("type_error", expected, culprit)


def domain_error(expected: str, culprit: Term) -> Thrown:
    return error("domain_error", expected, culprit)


def existence_error(kind: str, culprit: Term) -> Thrown:
    return error("existence_error", kind, culprit)


def evaluation_error(cause: str) -> Thrown:
    return error("evaluation_error", cause)


def permission_error(action: str, kind: str, culprit: Term) -> Thrown:
    return error("permission_error", action, kind, culprit)
