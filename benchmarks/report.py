"""Opening a report of 100,000 intervals with their readings in Chromium, beside a report of one interval."""

import shutil
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from random import Random
from statistics import median

from benchmarks.harness import Bench, Cost, Failed, Missing, Row
from limette import Engine

OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


def written(path: Path, sensors: int, intervals: int) -> Path:
    """Every other reading is warm, so each of those is an interval."""
    random, engine = Random(1), Engine()
    engine.load_text("always (warm(S) :- temp(S, C), rising(C, 20, 30)).")
    rows = ((t, s) for s in range(sensors) for t in range(2 * intervals // sensors))
    engine.add_facts("temp", [{"time": t, "s": f"s{s}", "c": 11 + t % 2 * 10 + 9 * random.random()} for t, s in rows])
    timeline = engine.timeline("warm(S)")
    if len(timeline) != intervals:
        raise Failed(f"the timeline has {len(timeline)} intervals")
    timeline.plot(path)
    return path


def run(bench: Bench) -> Iterator[Row]:
    if not (find_spec("playwright") and (chromium := shutil.which("chromium"))):
        raise Missing("needs Chromium, and `pip install playwright`")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE.split(), "--disable-sync"])

        def opening(path: Path) -> Cost:
            """The seconds until it is drawn, and the size of the file."""
            times = []
            for _ in range(bench.repeats):
                with browser.new_page() as page:
                    page.goto(path.as_uri())
                    page.wait_for_selector("body[data-ready-after]")
                    times.append(int(page.get_attribute("body", "data-ready-after")) / 1000)
            return Cost(median(times), path.stat().st_size / 1e6)

        least = opening(written(bench.scratch / "least.html", 1, 1))
        for sensors in (4, 100, 10_000):
            cost = opening(written(bench.scratch / "report.html", sensors, 100_000))
            row = Row(f"report, {sensors} lanes", cost.seconds / least.seconds, cost, "least", least)
            yield row.judged("under 2 s", cost.seconds < 2)
