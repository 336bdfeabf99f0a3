"""The example about tracks. docs/tracks.md runs it on the made-up clip."""

from pathlib import Path

import pytest

from limette import Engine

ROOT = Path(__file__).parents[2]


def test_someone_who_never_walks_meets_nobody():
    def meetings(walks_first):
        engine = Engine()
        engine.load(ROOT / "examples" / "tracks.lim")
        box = {"clip": "a", "yc": 0, "w": 18, "h": 40}
        person = [{**box, "frame": frame, "id": 1, "xc": min(0, 2 * (frame - 40))} for frame in range(120)]
        other = [{**box, "frame": f, "id": 2, "xc": 20 + walks_first * max(0, 2 * (40 - f))} for f in range(120)]
        engine.add_facts("tracks", person + other)
        return {(answer["P"], answer["Q"]) for answer in engine.timeline("meeting(_, P, Q)", min_degree=0.5)}

    assert meetings(walks_first=True) == {(1, 2)}
    assert meetings(walks_first=False) == set()


@pytest.mark.parametrize(("goal", "situation"), [("together", "moving"), ("meeting", "interacting")])
def test_the_documented_scores_are_those_on_caviar(shared, goal, situation):
    groups, engine = Engine(), Engine()
    groups.load(ROOT / "examples" / "tracks_labels.lim")
    groups.load(shared / "data" / "caviar" / "groups.csv")
    engine.load(ROOT / "examples" / "tracks.lim")
    engine.add_facts("tracks", shared / "data" / "caviar" / "objects.csv")
    score = engine.score(f"{goal}(Clip, P, Q)", groups.timeline(f"pair({situation}, Clip, P, Q)"))
    page = (ROOT / "docs" / "tracks.md").read_text(encoding="utf-8")
    assert f"| `{goal}` | first guesses | {score.precision:.2f} | {score.recall:.2f} | {score.f1:.2f} |" in page
    assert f"{score.instants.labelled:,}" in page
