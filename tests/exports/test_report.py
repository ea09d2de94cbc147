"""The HTML report and its drawings."""

import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from cadapp._exports import export, svg
from cadapp._project.model import Project
from cadapp._studies.curves.chart import Chart, Line
from cadapp._studies.curves.scales import Scale

CASES = Path(__file__).parents[1] / "cases"
FETCHING = {"script", "link", "img", "iframe", "object", "image", "use", "a"}


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.words = set(), ""
        self.feed(text)
        self.drawings = [ElementTree.fromstring(each) for each in re.findall(r"(?s)<svg.*?</svg>", text)]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        assert not any(name.startswith("on") or name in ("src", "href") for name, _ in attributes)

    def handle_data(self, data):
        self.words += data


@pytest.mark.parametrize(
    "case",
    ["loops/step_envelope", "loops/wood_berry_pid", "loops/heat_rod_pid", "general/watson_8", "general/cb2"],
)
def test_a_report_has_every_spec_and_finite_drawings(case):
    project = Project.load(CASES / f"{case}.toml")
    page = Page(export(project, "html").text)
    assert not page.tags & FETCHING
    assert all(spec.name in page.words for spec in project.specs)
    paths = [shape.get("d") for drawing in page.drawings for shape in drawing if shape.get("d")]
    assert paths
    assert not any("nan" in path or "inf" in path for path in paths)


def test_it_gives_worst_cases_gains_and_the_sampled_verdict(load):
    words = Page(export(load("robust_dead_time_pid"), "html", {"sample_time": 0.5}).text).words
    for expected in ("gain = 2.5", "proportional band", "Sampled every 0.5 s", 'breaks "Ms"', "not met"):
        assert expected in words


def test_names_stay_text(load):
    name = '</title></svg><script>alert("&")</script><img src=x onerror=y>\x01'
    band = {"name": name, "type": "magnitude", "signal": "L", "range": [0.1, 1], "max": -3}
    page = Page(export(load("pi", name=name, spec=[band]), "html").text)
    assert not page.tags & FETCHING
    assert page.words.count(name[:-1]) >= 4


def test_a_curve_is_drawn_where_the_axes_say():
    line = Line("gain", [1, 10, np.nan, 100, 1000], [0, 4, 0, 6, 10])
    chart = Chart(Scale("Frequency", logarithmic=True), Scale("Gain"), [line], (1, 1000), (0, 10))
    drawing = ElementTree.fromstring(svg.draw(chart, 300))
    labels = {(shape.text, shape.get("text-anchor")): shape for shape in drawing if shape.text}
    (curve,) = (shape.get("d") for shape in drawing if shape.get("stroke") == "#0072b2")
    assert curve.count("M") == 2
    x, y = map(float, re.findall(r"L([\d.]+) ([\d.]+)", curve)[0])
    assert x == pytest.approx(float(labels["10", "middle"].get("x")))
    assert y == pytest.approx(float(labels["4", "end"].get("y")) - 4)


def test_control_characters_in_a_name_stay_out_of_the_page(load):
    assert "a   b" in export(load("pi", name="a\0\x1b\u202eb"), "html").text
