"""Answers as the setting `answer` has them, when that is not just their bindings."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from dataclasses import replace

from limette.base.intervals import INFINITY, NAMED, STEPS, Interval
from limette.errors import UsageError
from limette.results.answers import Answer, Answers, Result, Timeline, Track
from limette.results.formats import text
from limette.results.formats.records import json_lines
from limette.results.formats.values import constraint_texts, name_variables
from limette.results.proof import Proof, outline
from limette.syntax import show
from limette.terms import Struct, Term, join, name_and_arity

_VERDICTS = {True: "yes\n", False: "no\n", None: "not decided\n"}
_FOLLOWS_FROM_PREMISES = {(",", 2), (";", 2), ("?", 2), ("$exists", 2), *((name, 1) for name in STEPS)}
_FOLLOWS_FROM_PREMISES |= {(f"event{suffix}", 1) for suffix in NAMED}


def check_format(result: Result, format: str) -> None:
    if result.answer_type != "subst" and format not in ("text", "jsonl"):
        raise UsageError(
            f"{format} has room for bindings only; the answer type {result.answer_type} needs text or jsonl"
        )


def lines(result: Timeline | Answers, format: str, dates: text.Dates) -> Iterator[str]:
    check_format(result, format)
    answers = iter(result)
    if result.answer_type == "success":
        has_answer = next(answers, None) is not None
        success = has_answer or (None if result.incomplete else False)
        yield f'{{"success": {json.dumps(success)}}}\n' if format == "jsonl" else _VERDICTS[success]
    elif format == "jsonl":
        yield from map(_json_line(result), answers)
    elif isinstance(result, Timeline):
        yield from (answer_text(result, answer, dates) for answer in answers)
    else:
        texts = (answer_text(result, answer, dates) for answer in answers)
        yield next(texts, None) or _VERDICTS[None if result.incomplete else False]
        yield from texts


def answer_text(result: Result, answer: Answer, dates: text.Dates = text.Dates.NOWHERE) -> str:
    """A proof comes as comments, so that a timeline is still a file that loads."""
    if result.answer_type == "success":
        return _VERDICTS[True]
    if result.answer_type == "formula":
        return f"{_formula(result, answer)}\n"
    show_track = (text.facts if isinstance(result, Timeline) else text.bindings)(result, dates)
    first_line = show_track(Track.of(answer, result.variables))
    steps = outline(_proof(result, answer))
    if dates == text.Dates.AS_BOUNDS and result.clock:
        steps = (line.dated(result.clock) for line in steps)
    return first_line + "".join(f"%   {line}\n" for line in steps)


def _json_line(result: Result) -> Callable[[Answer], str]:
    show_track = json_lines(result)

    def line(answer: Answer) -> str:
        opening = show_track(Track.of(answer, result.variables)).removesuffix("}\n")
        if result.answer_type == "formula":
            return f'{opening}, "formula": {json.dumps(_formula(result, answer))}}}\n'
        return f'{opening}, "proof": {json.dumps(_proof(result, answer).to_dict())}}}\n'

    return line


def _proof(result: Result, answer: Answer) -> Proof:
    return _down_to_atoms(answer.proof) if result.answer_type == "qproof" else answer.proof


def _down_to_atoms(proof: Proof) -> Proof:
    return replace(proof, premises=() if proof.kind == "rule" else tuple(map(_down_to_atoms, proof.premises)))


def _formula(result: Result, answer: Answer) -> str:
    """When, and how truly, the parts of the query held that make the answer."""
    track = Track.of(answer, result.variables)
    name_variables(list(result.variables), track)
    return ", ".join([show(join(",", list(_statements(answer.proof)))), *constraint_texts(track)])


def _statements(proof: Proof) -> Iterator[Term]:
    is_whole = bool(proof.premises) and all(premise.kind != "omitted" for premise in proof.premises)
    if proof.kind == "formula" and is_whole and name_and_arity(proof.goal) in _FOLLOWS_FROM_PREMISES:
        for premise in proof.premises:
            yield from _statements(premise)
    else:
        instants = Interval(
            -INFINITY if proof.start is None else proof.start, INFINITY if proof.end is None else proof.end
        )
        timed = Struct("!", (instants.term, proof.goal))
        yield timed if proof.degree == 1 else Struct("|", (proof.degree, timed))
