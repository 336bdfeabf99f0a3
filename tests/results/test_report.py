"""The HTML report, in headless Chromium."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from limette import Engine

pytestmark = pytest.mark.xdist_group("browser")

OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
HOSTILE = "</script><img src=x onerror='document.title=1'><b>$x"
RULES = "always (warm(U) :- temp(U, C, _), rising(C, 20, 30))."


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        expect.set_options(timeout=30_000)
        yield playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE.split(), "--disable-sync"])


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report, and sees to it that the page asks for nothing else and has no error."""
    page, path, events = browser.new_page(viewport={"width": 1200, "height": 900}), tmp_path / "report.html", []
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.on("pageerror", lambda error: events.append(error))
    page.on("console", lambda message: message.type == "error" and events.append(message.text))

    def opened(result):
        result.plot(path)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready-after]")
        return page

    yield opened
    page.close()
    assert events == [path.as_uri()]


@pytest.fixture
def engine():
    engine = Engine()
    engine.load_text(RULES)
    spells = {"attic": range(20, 40), HOSTILE: range(60, 70)}
    rows = [(t, unit, 25 if t in warm else 10, t % 7) for unit, warm in spells.items() for t in range(100)]
    engine.add_facts("temp", [dict(zip(("time", "unit", "celsius", "unused"), row, strict=True)) for row in rows])
    return engine


def lanes(page):
    return page.locator(".name").all_text_contents()


def point(page, share, lane):
    """Where on the screen a lane is, at this share of the time that is shown."""
    box = page.locator("#chart").bounding_box()
    return box["x"] + share * box["width"], box["y"] + (lane + 0.5) * 26


def test_zoom_pan_filter_and_a_click(engine, opened):
    engine.set("answer", "cproof")
    page = opened(engine.timeline("warm(U)"))
    period = page.locator("#period")
    expect(period).to_have_text("0 to 99")
    assert page.locator(".title").all_text_contents() == ["temp: celsius"]

    page.mouse.click(*point(page, 0.3, lane=1))
    expect(page.locator("#answer")).to_have_text("U = attic: 20 to 39, degree 0.5")
    expect(page.locator("#proof")).to_contain_text("temp(attic, 25, ")
    expect(page.locator(".series")).to_have_text(["attic"])

    page.click("#zoom-in")
    expect(period).to_have_text("25 to 74")
    page.mouse.move(*point(page, 0.7, lane=0))
    page.mouse.down()
    page.mouse.move(*point(page, 0.49, lane=0), steps=4)
    page.mouse.up()
    expect(period).to_have_text("35 to 85")
    page.mouse.wheel(0, -300)
    expect(period).not_to_have_text("35 to 85")

    page.fill("#filter", "u = ATT")
    expect(page.locator(".name")).to_have_text(["U = attic"])


def test_users_text_stays_text_and_labels_are_beside_answers(engine, opened):
    page = opened(engine.score("warm(U)", [{"u": HOSTILE, "start": 58, "end": 69}]))
    assert [lane[:26] for lane in lanes(page)] == [
        "U = '</script><img src=x o",
        "labelled U = '</script><im",
        "U = attic",
    ]
    page.mouse.click(*point(page, 0.585, lane=1))
    expect(page.locator("#answer")).to_contain_text("<b>$x': 58 to 69, labelled")
    expect(page.locator("#figures")).to_contain_text("recall 0.833")
    assert (page.title(), page.locator("img").count()) == ("warm(U)", 0)


def test_dates_are_local_on_both_sides_of_summer_time(opened):
    engine = Engine()
    engine.load_text("?- set(zone, 'Europe/Berlin'). ?- set(tick, '1h'). '2024-03-30 22:00':'2024-03-31 05:00' ! p.")
    page = opened(engine.timeline("p"))
    expect(page.locator("#period")).to_have_text("2024-03-30 22:00 to 2024-03-31 05:00")
    marks = page.locator(".tick").all_text_contents()
    assert marks == ["22:00", "23:00", "2024-03-31", "01:00", "03:00", "04:00", "05:00"]


def test_it_says_what_it_leaves_out(engine, opened, monkeypatch):
    for limit, value in ("MAX_INTERVALS", 1), ("MAX_PROOFS", 1), ("panels.MAX_POINTS", 50):
        monkeypatch.setattr(f"limette.results.formats.report.{limit}", value)
    engine.set("answer", "cproof")
    notes = opened(engine.timeline("warm(U)")).locator("#notes").text_content()
    assert all(text in notes for text in ("leaves out 1 more", "1 longest of the 2", "greatest of each 8 in a row"))


def test_a_timeline_without_answers_has_a_page_with_its_readings(engine, opened):
    page = opened(engine.timeline("warm(cellar)"))
    expect(page.locator("#lanes")).to_have_text("no lanes")
    expect(page.locator(".series")).to_have_count(2)
