import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from cfld_core import InputError, Sites, Zones


def without_coordinates(market):
    sites = Sites(market.sites.fixed_cost, ids=market.sites.ids)
    return replace(market, zones=Zones(market.zones.demand), sites=sites, distances=np.ones((12, 24)))


def test_the_page_leads_with_the_decision_and_needs_nothing_else(render):
    page = render("html").read_text(encoding="utf-8")
    order = ["<h1>Open 2 new stores", "Proven best.", "Lost if dropped", 'id="map"', "Who loses", "Assumptions"]
    assert [page.index(phrase) for phrase in order] == sorted(page.index(phrase) for phrase in order)
    assert "Ours" in page and "5 more" in page
    assert "<img" not in page and not re.search(r"https?:|url\(|@import", page)


@pytest.mark.parametrize("fields", [{"bound": 1e9, "gap": 0.5}, {"bound": None, "gap": None}])
def test_an_unproven_plan_is_never_called_proven(render, fields):
    page = render("html", status="feasible", **fields).read_text(encoding="utf-8")
    assert "Not proven best." in page and "Proven" not in page


def test_without_coordinates_the_page_has_no_map_and_pictures_are_refused(render):
    assert "<svg" not in render("html", change=without_coordinates).read_text(encoding="utf-8")
    with pytest.raises(InputError, match="needs coordinates"):
        render("png", change=without_coordinates)


def test_pictures_show_the_stores_and_keep_text_as_text(render, hostile):
    pixels = imread(render("png"))[..., :3]
    assert (np.abs(pixels - np.array([0xE8, 0x59, 0x0C]) / 255).max(axis=2) < 0.01).sum() > 500
    svg = render("svg", change=lambda market: replace(market, name=hostile))
    assert any(hostile in text for text in ElementTree.parse(svg).getroot().itertext())
