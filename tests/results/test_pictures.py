"""Plots, and results in notebooks."""

import xml.etree.ElementTree as ET
from datetime import UTC, datetime

import pytest
from matplotlib import dates

from limette import Engine, LimetteWarning, UsageError
from limette.results.formats.extent import Extent


def timeline(program, goal="p(X)"):
    engine = Engine()
    engine.load_text(program)
    return engine.timeline(goal)


def bars(figure):
    """The left edge, the right edge, the lane and the degree of each."""
    boxes = [path.get_extents() for path in figure.axes[0].collections[0].get_paths()]
    return [(box.x0, box.x1, round(box.y1 - 0.4), round(box.height / 0.8, 6)) for box in boxes]


def test_a_plot_has_a_lane_for_each_binding():
    figure = timeline("1:9 ! p(a). 0.5 | 3:+i ! p(b).").plot()
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["X = a", "X = b"]
    assert bars(figure) == [(0.5, 9.5, 0, 1), (2.5, 11.5, 1, 0.5)]


def test_the_axis_has_dates_if_an_input_has_a_tick():
    engine = Engine()
    engine.load_text("?- input(p(x), [time(day), tick('1d')]).")
    engine.add_facts("p", [{"day": "2024-02-28", "x": "a"}, {"day": "2024-02-29", "x": "a"}])
    [(left, right, _, _)] = bars(engine.timeline("p(X)").plot())
    assert dates.num2date([left, right]) == [datetime(2024, 2, 28, tzinfo=UTC), datetime(2024, 3, 1, tzinfo=UTC)]


@pytest.mark.parametrize(
    "program", ["always (p(a) :- fail).", "always p(a).", r"0 ! p('$\\frac$ <b>').", "p(a). 1000000000000 ! p(b)."]
)
def test_odd_timelines_are_saved(program, tmp_path):
    timeline(program).plot(tmp_path / "p.svg")
    assert ET.parse(tmp_path / "p.svg").getroot().tag.endswith("svg")


def test_a_plot_shows_in_a_notebook():
    assert timeline("0 ! p(a).").plot()._repr_png_().startswith(b"\x89PNG")


def test_what_a_plot_cannot_do_is_said(tmp_path):
    with pytest.raises(UsageError, match=r"must end in \.png"):
        timeline("0 ! p(a).").plot(tmp_path / "p.doc")
    with pytest.warns(LimetteWarning, match="the first 60 of 61 bindings"):
        timeline("always (p(X) :- between(0, 60, X)).").plot()


def test_no_brief_answer_is_lost_in_a_long_extent():
    result = timeline("0.25 | 0:999999 ! p(a). 499999 ! p(a).")
    assert Extent.of(result).peaks(result.tracks[0], 4) == [0.25, 1, 0.25, 0.25]


def test_a_timeline_as_html_keeps_text_as_text():
    page = ET.fromstring(f"<div>{timeline('''0.5 | 1:+i ! p('<script>').''')._repr_html_()}</div>")
    assert [cell.text for cell in page.findall("table")[1].iter("td")] == ["<script>", "1", "+i", "0.5"]
    assert len(list(page.iter("rect"))) == 1


def test_showing_answers_does_not_use_them_up():
    answers = Engine().query("between(1, 1000000000, N)")
    assert answers._repr_html_() == answers._repr_html_()
    assert "the first 10 answers" in answers._repr_html_()
    assert [next(answers)["N"] for _ in range(13)] == list(range(1, 14))
