"""The example about tracks. docs/tracks.md runs it on the made-up clip."""

import re
import runpy
from pathlib import Path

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


def test_the_documented_scores_are_those_on_caviar(shared, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["tracks_score.py", str(shared / "data" / "caviar")])
    runpy.run_path(str(ROOT / "examples" / "tracks_score.py"), run_name="__main__")
    page = (ROOT / "docs" / "tracks.md").read_text(encoding="utf-8")
    documented = [re.findall(r"[\w.,]+", row) for row in page.splitlines() if re.match(r"\| \**(tun|test)ing", row)]
    assert [line.split() for line in capsys.readouterr().out.splitlines()[1:]] == documented
    assert len(documented) == 4
