"""Scores and fitted parameters as text and as JSON Lines."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import asdict
from statistics import fmean, median
from typing import Any

from limette.results.answers import Answer, Track
from limette.results.formats import text
from limette.results.formats.records import json_lines
from limette.results.scores import Agreement, Fit, Score
from limette.syntax import show, show_rule
from limette.terms import Struct

_ROW = "{:<17}{:>9}{:>8}{:>7}{:>12}{:>12}\n"
_HEADING = _ROW.format("", "precision", "recall", "F1", "found", "labelled")
_ON_THE_SAME_DATA = "on the data that the parameters were fitted to"


def score_lines(score: Score, format: str) -> Iterator[str]:
    """As `text`, or as `jsonl`, whose first line has the figures and each further one a miss or a false alarm."""
    if format == "jsonl":
        yield f"{json.dumps(_figures(score))}\n"
        yield from _mistakes_as_json(score)
        return
    yield _HEADING
    yield _row("instants", score.instants)
    yield _row("episodes", score.episodes)
    if score.delays:
        delay = ", ".join(f"{name} {round(value, 1):,.12g}" for name, value in _delay(score).items())
        unit = "instants" if score.timeline.clock is None else f"instants of {score.timeline.clock}"
        yield f"\nDelay of detection, in {unit}: {delay}\n"
    for title, mistakes in ("Longest misses", score.misses), ("Longest false alarms", score.false_alarms):
        if mistakes:
            yield f"\n{title}:\n"
            yield from (_mistake(score, mistake) for mistake in mistakes)


def fit_lines(fit: Fit, format: str) -> Iterator[str]:
    if format == "jsonl":
        yield f"{json.dumps(_figures(fit.score) | _outcome(fit))}\n"
        yield from _mistakes_as_json(fit.score)
        return
    yield f"The best of {fit.trials:,} trials:\n"
    yield from (f"  {name} = {show(value)}\n" for name, value in fit._written.items())
    if fit.cross_validated is not None:
        yield f"\nOver instants that were held out, in {len(fit.folds)} folds by {fit.folds_by}:\n{_HEADING}"
        yield from (_row(f"fold {number}", fold) for number, fold in enumerate(fit.folds, 1))
        yield _row("cross-validated", fit.cross_validated)
    yield f"\nThe score {_ON_THE_SAME_DATA}, where F1 was {fit.before.f1:.3f} before:\n"
    yield from score_lines(fit.score, format)
    if fit.cross_validated is None:
        yield "\nNew data will likely score lower. Cross-validation (--folds-by VARIABLE) estimates by how much.\n"


def parameter_lines(fit: Fit) -> Iterator[str]:
    """A program that sets the parameters."""
    yield f"% Load this after the rules. F1 over instants is {fit.score.f1:.3f} {_ON_THE_SAME_DATA}.\n"
    if fit.cross_validated is not None:
        yield f"% Cross-validated, it is {fit.cross_validated.f1:.3f}.\n"
    for setting in fit._written.items():
        yield f"{show_rule(Struct('?-', (Struct('set_parameter', setting),)))}\n"


def _row(title: str, agreement: Agreement) -> str:
    shares = (f"{share:.3f}" for share in (agreement.precision, agreement.recall, agreement.f1))
    return _ROW.format(title, *shares, f"{agreement.found:,}", f"{agreement.labelled:,}")


def _mistake(score: Score, mistake: Answer) -> str:
    track, clock = Track.of(mistake, score.labels.variables), score.timeline.clock
    start, end = track.starts[0], track.ends[0]
    when = text.show_interval(start, end) if clock is None else text.show_period(start, end, clock)
    length = "1 instant" if start == end else f"{end - start + 1:,} instants"
    return f"  {when}  {text.track_label(score.labels, track)}  ({length})\n"


def _delay(score: Score) -> dict[str, float]:
    return {"median": median(score.delays), "mean": fmean(score.delays), "max": max(score.delays)}


def _shares(agreement: Agreement) -> dict[str, Any]:
    return {"precision": agreement.precision, "recall": agreement.recall, "f1": agreement.f1, **asdict(agreement)}


def _figures(score: Score) -> dict[str, Any]:
    delay = _delay(score) if score.delays else None
    return {**_shares(score.instants), "episodes": _shares(score.episodes), "delay": delay}


def _outcome(fit: Fit) -> dict[str, Any]:
    held_out = fit.cross_validated and {**_shares(fit.cross_validated), "folds": list(map(_shares, fit.folds))}
    return {
        "scored_on": "the data that the parameters were fitted to",
        "parameters": fit.parameters,
        "trials": fit.trials,
        "before": _shares(fit.before),
        "cross_validated": held_out,
    }


def _mistakes_as_json(score: Score) -> Iterator[str]:
    line = json_lines(score.labels)
    for kind, mistakes in ("miss", score.misses), ("false_alarm", score.false_alarms):
        for mistake in mistakes:
            yield f"{json.dumps({'kind': kind, **json.loads(line(Track.of(mistake, score.labels.variables)))})}\n"
