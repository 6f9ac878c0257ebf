"""Market format 3: roads and guesses, from TOML, a sheet and frames, and written out again."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from helpers import follow, said, workbook
from street_grid import ROADS, TOWN, street_grid, town  # noqa: F401

from cfld_core import InputError, Roads, Sites, diagnose, read_market, write_market
from cfld_experiments.fingerprint import fingerprint
from cfld_files import Section, SettingsFile
from cfld_files.markets.reading import read

pytestmark = pytest.mark.usefixtures("routed")
SEGMENTS = """
[roads]
file = "town.osm"
speeds = { primary = 50 }
max_snap = 400
[[segments]]
id = "drivers"
share = 0.7
[[segments]]
id = "walkers"
share = 0.3
roads = { mode = "foot" }
"""
GUESSES = """
decay_rate = 1.5
margin = "20%"
[zones]
demand = { times = 2200 }
[guesses]
decay_rate = 1.5
margin = "20%"
"zones.demand.times" = 2200
"""


def frames(folder):
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}


def test_toml_a_workbook_and_frames_give_one_market(tmp_path, monkeypatch):
    folder = town(tmp_path / "m", SEGMENTS)
    market = read_market(folder)
    assert market.distances[0, 0] == pytest.approx(3.5)
    assert market.settings.segments[1].distances[0, 0] == pytest.approx(30.5)
    assert not diagnose(market)
    sheet = {
        "Format": 3,
        "Roads.file": "town.osm",
        "roads.speeds.primary": 50,
        "roads.max snap": "400",
        "segments.drivers.share": 0.7,
        "segments.walkers.share": 0.3,
        "segments.walkers.roads.mode": "foot",
    }
    tables = frames(folder)
    others = [read_market(workbook(folder / f"{header}.xlsx", tables, sheet, header)) for header in (True, False)]
    monkeypatch.chdir(folder)
    segments = [{"id": "drivers", "share": 0.7}, {"id": "walkers", "share": 0.3, "roads": Roads(mode="foot")}]
    roads = {"file": "town.osm", "speeds": {"primary": 50}, "max_snap": 400}
    others.append(read_market(tables | {"settings": {"roads": roads, "segments": segments}}))
    for other in others:
        assert other.settings.roads == market.settings.roads
        assert fingerprint(other) == fingerprint(market)


@pytest.mark.parametrize("stated", ["", "format = 2\n"])
@pytest.mark.parametrize(
    "settings", [ROADS, "[guesses]\nmargin = 1", '[[segments]]\nid = "a"\nroads = { file = "town.osm" }']
)
def test_an_earlier_format_is_told_the_line_to_add(tmp_path, stated, settings):
    message = said(town(tmp_path / "m", market=stated + settings))
    assert "needs format = 3: start market.toml with format = 3" in message
    assert "needs format = 2" not in message
    read_market(town(tmp_path / "m", settings))


def test_consider_in_the_first_row_of_a_sheet_is_no_header(tmp_path):
    settings = {"consider": 2, "format": 3, "margin": 0.2}
    path = workbook(tmp_path / "m.xlsx", frames(town(tmp_path / "m")), settings, header=False)
    assert read_market(path).settings.consider == 2


def test_the_extract_counts_as_read(tmp_path):
    folder = town(tmp_path / "m", '[roads]\nfile = "distances.osm"', **{"distances.osm": "<osm/>", "town.osm": None})
    reading = read(folder, {})
    assert not reading.ignored and not reading.market.warnings
    assert folder / "distances.osm" in reading.files


def test_a_table_beside_roads_is_refused_with_a_line_that_works(tmp_path):
    folder = town(tmp_path / "m", distances="zone,facility,distance\nz1,A,3\n")
    assert "line 2, column 2: the roads give the distances, but so does distances.csv" in said(folder)
    with pytest.raises(InputError, match="leave that frame out"):
        read_market(frames(folder) | {"settings": {"roads": {"file": folder / "town.osm"}}})
    market = follow(folder)
    assert market.distances[0, 0] == pytest.approx(3.5) and not diagnose(market)


def test_roads_need_places_on_the_globe(tmp_path):
    planar = {name: text.replace("lon,lat", "x,y") for name, text in TOWN.items() if "." not in name}
    assert 'set crs = "EPSG:4326" at the top' in said(town(tmp_path / "m", **planar))
    assert not said(town(tmp_path / "m", f'crs = "EPSG:4326"\n{ROADS}', **planar))
    assert "Add lon and lat, which roads need" in said(town(tmp_path / "m", own="id,attractiveness\no1,12\n"))


def test_with_roads_a_site_and_a_store_may_share_an_id(tmp_path):
    market = read_market(town(tmp_path / "m", own=TOWN["own"].replace("o1", "A")))
    assert market.with_settings(max_open=1).distances[0, [0, 5]] == pytest.approx([3.5, 4.5])


def test_a_written_market_keeps_its_roads(tmp_path):
    market = read_market(town(tmp_path / "m", SEGMENTS))
    write_market(market, tmp_path / "copy")
    assert 'file = "../m/town.osm"' in (tmp_path / "copy" / "market.toml").read_text()
    tables = market.to_frames()
    settings = dict(tables.pop("settings").to_numpy())
    for source in (tmp_path / "copy", market.to_frames(), workbook(tmp_path / "m.xlsx", tables, settings)):
        again = read_market(source)
        assert fingerprint(again) == fingerprint(market)
        moved = replace(again, sites=Sites([1], coordinates=[(0.05, 0)]))
        assert moved.settings.segments[1].distances[0, 0] == pytest.approx(50.5)


def test_a_market_without_roads_or_guesses_is_written_in_an_earlier_format(tmp_path):
    write_market(read_market(town(tmp_path / "m", "")), tmp_path / "copy")
    assert (tmp_path / "copy" / "market.toml").read_text().startswith("format = 1")


def test_where_the_extract_lies_changes_no_fingerprint_and_no_basis(tmp_path):
    settings = SEGMENTS.replace("{ mode", '{ file = "town.osm", mode')
    here = read_market(town(tmp_path / "m", settings))
    there = read_market(town(tmp_path / "n", settings.replace("town.osm", "other.osm"), **{"other.osm": "<osm/>"}))
    assert fingerprint(here) == fingerprint(there)
    assert Section.basis_of(here) == Section.basis_of(there)
    assert "roads" not in Section.basis_of(read_market(town(tmp_path / "m", "")))


def test_a_guess_lasts_until_its_setting_changes_or_its_line_goes(tmp_path):
    market = read_market(town(tmp_path / "m", GUESSES))
    assert market.guesses == {"decay_rate": 1.5, "margin": 0.2, "zones.demand.times": 2200}
    assert "guesses: decay_rate = 1.5, margin = 0.2, zones.demand.times = 2200." in said(tmp_path / "m")
    assert list(market.with_settings(decay_rate=2).guesses) == ["margin", "zones.demand.times"]
    edited = GUESSES.replace("times = 2200 }", "times = 2000 }").replace("[guesses]\ndecay_rate = 1.5", "[guesses]")
    assert read_market(town(tmp_path / "m", edited)).guesses == {"margin": 0.2}
    assert fingerprint(replace(market, guesses={})) == fingerprint(market)
    assert 'names no setting. Did you mean "margin"?' in said(town(tmp_path / "m", "[guesses]\nmargn = 1"))


def test_guesses_come_from_a_sheet_and_outlast_writing(tmp_path):
    folder = town(tmp_path / "m", GUESSES)
    sheet = {"format": 3, "decay rate": 1.5, "zones.demand.times": 2200}
    sheet |= {"guesses.Decay rate": "1,5", "guesses.zones.demand.times": 2200}
    market = read_market(workbook(tmp_path / "m.xlsx", frames(folder), sheet))
    assert market.guesses == {"decay_rate": 1.5, "zones.demand.times": 2200}
    write_market(market, tmp_path / "copy")
    for source in (tmp_path / "copy", market.to_frames()):
        assert read_market(source).guesses == {"decay_rate": 1.5, "zones.demand": True}


@pytest.mark.parametrize("place", ["m", "elsewhere"])
def test_further_settings_keep_the_roads_and_drop_the_guesses_that_they_replace(tmp_path, place):
    (tmp_path / "both").mkdir()
    folder = town(tmp_path / "both" / "m", GUESSES + ROADS)
    path = tmp_path / "both" / place / "fitted.toml"
    path.parent.mkdir(exist_ok=True)
    SettingsFile(path, folder).write({"decay_rate": 1.5})
    shutil.move(tmp_path / "both", tmp_path / "moved")
    market = read_market(tmp_path / "moved" / place / "fitted.toml")
    assert market.distances[0, 0] == pytest.approx(3.5)
    assert list(market.guesses) == ["margin", "zones.demand.times"]
