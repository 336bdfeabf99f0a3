"""Score tracks.lim against the labels of the CAVIAR clips: python tracks_score.py FOLDER [--tune]

FOLDER has objects.csv and groups.csv, as docs/tracks.md describes them. The data is from the EC Funded CAVIAR
project/IST 2001 37540, found at URL: http://homepages.inf.ed.ac.uk/rbf/CAVIAR/
"""

import argparse
import csv
import re
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from limette import Engine

RULES = Path(__file__).with_name("tracks.lim").read_text(encoding="utf-8")
SITUATIONS = {"together": "moving", "meeting": "interacting"}
"""The label of a group that each predicate should agree with."""
LIMITS = {"together": ["near", "walking", "in_step", "walk_span"], "meeting": ["close", "standing", "meeting_span"]}
FACTORS = (0.5, 0.7, 0.85, 1.2, 1.4, 2)

Row = dict[str, str]
Pairs = set[tuple[str, int, int, int]]
"""Clip, frame, and two people in order."""


class Score(NamedTuple):
    right: int
    found: int
    labelled: int

    @property
    def f1(self) -> float:
        return 2 * self.right / max(1, self.found + self.labelled)

    def __str__(self) -> str:
        precision, recall = self.right / max(1, self.found), self.right / max(1, self.labelled)
        return f"{precision:9.2f} {recall:6.2f} {self.f1:5.2f} {self.labelled:8,}"


class Clips:
    """Some of the clips, with their tracks and labels."""

    def __init__(self, objects: list[Row], groups: list[Row], names: list[str]) -> None:
        self.tracks = [
            {"clip": row["clip"], **{column: int(row[column]) for column in ("frame", "id", "xc", "yc", "w", "h")}}
            for row in objects
            if row["clip"] in names
        ]
        self.groups = [row for row in groups if row["clip"] in names]

    def labelled(self, predicate: str) -> Pairs:
        return {
            (row["clip"], int(row["frame"]), first, second)
            for row in self.groups
            if row["situation"] == SITUATIONS[predicate]
            for first, second in combinations(sorted(map(int, row["members"].split())), 2)
        }

    def found(self, rules: str, predicate: str) -> Pairs:
        engine = Engine()
        engine.load_text(rules)
        engine.add_facts("tracks", self.tracks)
        pairs: Pairs = set()
        for answer in engine.timeline(f"{predicate}(Clip, P, Q)", min_degree=0.5):
            clip, first, second = answer.bindings.values()
            assert isinstance(first, int) and isinstance(second, int)
            assert answer.start is not None and answer.end is not None
            pairs.update((str(clip), frame, first, second) for frame in range(answer.start, answer.end + 1))
        return pairs

    def score(self, rules: str, predicate: str) -> Score:
        found, labelled = self.found(rules, predicate), self.labelled(predicate)
        return Score(len(found & labelled), len(found), len(labelled))


def halves(folder: Path) -> tuple[Clips, Clips]:
    """In order of their names, the clips go in turn to tuning and to testing."""
    objects, groups = (
        list(csv.DictReader((folder / name).read_text(encoding="utf-8").splitlines()))
        for name in ("objects.csv", "groups.csv")
    )
    names = sorted({row["clip"] for row in objects})
    return Clips(objects, groups, names[0::2]), Clips(objects, groups, names[1::2])


def scaled(rules: str, limit: str, factor: float) -> str:
    def replacement(match: re.Match[str]) -> str:
        value = float(match[1]) * factor
        return f"limit({limit}, {round(value, 2) if '.' in match[1] else round(value)})."

    return re.sub(rf"limit\({limit}, ([\d.]+)\)\.", replacement, rules)


def tuned(rules: str, clips: Clips) -> str:
    """Scale one limit at a time to its best F1, twice over."""
    for predicate, limits in LIMITS.items():
        for limit in limits * 2:
            candidates = [rules, *(scaled(rules, limit, factor) for factor in FACTORS)]
            rules = max(candidates, key=lambda candidate: clips.score(candidate, predicate).f1)
    return rules


def main() -> None:
    parser = argparse.ArgumentParser(description="Score tracks.lim against the labels of the CAVIAR clips.")
    parser.add_argument("folder", type=Path, help="where objects.csv and groups.csv are")
    parser.add_argument("--tune", action="store_true", help="print better limits, from the tuning clips alone")
    arguments = parser.parse_args()
    tuning, testing = halves(arguments.folder)
    rules, parts = RULES, {"tuning": tuning, "testing": testing}
    if arguments.tune:
        rules, parts = tuned(RULES, tuning), {"tuning": tuning}
        print(*re.findall(r"^always limit.*", rules, re.MULTILINE), sep="\n")
    print("clips    goal     precision recall    F1 labelled")
    for name, clips in parts.items():
        for predicate in SITUATIONS:
            print(f"{name:8} {predicate:8} {clips.score(rules, predicate)}")


if __name__ == "__main__":
    main()
