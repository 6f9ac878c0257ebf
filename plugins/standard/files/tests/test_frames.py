"""Data frames, and arguments of the wrong type."""

import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLE

import cfld_core
from cfld_core import InputError, Levels, Market, Settings, Sites, Stores, Zones, evaluate, read_market, solve
from cfld_experiments.fingerprint import fingerprint

D = np.array([[2.0, 9, 4], [6, 3, 8]])
RIVERTON = read_market(EXAMPLE)


def market(distances, zones=("west", "east"), facilities=("pier", "gate", "aldi")):
    return Market(
        zones=Zones([1, 2, 3][: len(zones)], ids=zones),
        sites=Sites([0, 0], ids=facilities[:2]),
        levels=Levels([1], [1]),
        competitors=Stores([1], ids=facilities[2:]),
        distances=distances,
    )


def pairs(zones=("west", "east"), facilities=("pier", "gate", "aldi")):
    rows = [(zone, store, D[z, f]) for z, zone in enumerate(zones) for f, store in enumerate(facilities)]
    return pd.DataFrame(rows, columns=["zone", "facility", "distance"])


def pivoted(*ids):
    return pairs(*ids).pivot(index="zone", columns="facility", values="distance")


@pytest.mark.parametrize(
    "frame",
    [
        pivoted(),
        pivoted().T,
        pairs().pivot(index="zone", columns="facility"),
        pivoted().assign(closed=1.0),
        pivoted().loc[["west", "east"]].reset_index(drop=True),
        pd.DataFrame(D),
        pd.DataFrame(D, index=["a", "b"], columns=["c", "d", "e"]),
    ],
)
def test_distances_go_by_label_or_else_by_position(frame):
    assert market(frame).distances.tolist() == D.tolist()


def test_numbers_as_labels():
    ids = (2, 1), (30, 10, 20)
    assert market(pivoted(*ids), *ids).distances.tolist() == D.tolist()
    assert market(pivoted(*ids).rename(columns=float), *ids).distances.tolist() == D.tolist()
    assert market(pd.DataFrame(D), (1, 0), (2, 1, 0)).distances.tolist() == D.tolist()
    square = pd.DataFrame(np.arange(9.0).reshape(3, 3), index=pd.Index([1, 2, 3], name="facility"), columns=[1, 2, 3])
    assert market(square, (1, 2, 3), (1, 2, 3)).distances[0].tolist() == [0, 3, 6]


def test_one_wrong_label_does_not_send_the_rest_by_position():
    with pytest.raises(InputError, match='no label for the site or store "gate"'):
        market(pivoted().rename(columns={"gate": "gates"}))


@pytest.fixture
def frames():
    others = ("changes", "flows", "sales")
    tables = {path.stem: pd.read_csv(path) for path in EXAMPLE.glob("*.csv") if path.stem not in others}
    return tables | {"settings": {"margin": 0.08}}


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("id"),
        lambda frame: frame.set_index("id").rename_axis(None),
        lambda frame: frame.set_axis(frame.index * 3 + 1),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype({"id": "category"}).rename(columns=str.upper),
    ],
)
def test_frames_give_the_market_that_their_files_do(frames, change):
    changed = {name: frame if name == "settings" else change(frame) for name, frame in frames.items()}
    assert fingerprint(read_market(changed)) == fingerprint(RIVERTON)


@pytest.mark.parametrize("settings", [Settings(margin=0.08), pd.DataFrame({"setting": ["margin"], "value": [0.08]})])
def test_settings_in_any_form(frames, settings):
    assert read_market(frames | {"settings": settings}).settings == RIVERTON.settings


@pytest.mark.parametrize(
    "distances",
    [
        pairs(),
        pivoted(),
        pivoted().T.rename_axis(None),
        pairs().set_index(["zone", "facility"]),
        pairs().assign(distance=lambda frame: pd.to_timedelta(frame["distance"], unit="min")),
    ],
)
def test_distance_frames(distances):
    tables = {
        "zones": pd.DataFrame({"id": ["west", "east"], "demand": [1, 2]}),
        "sites": pd.DataFrame({"id": ["pier", "gate", "aldi"]}),
        "levels": pd.DataFrame({"id": ["s", "l"], "size": 1, "cost": 1, "site": [np.nan, "pier"]}),
    }
    assert read_market(tables | {"distances": distances}).distances.tolist() == D.tolist()


def test_frames_get_the_same_checks_and_hints_that_work(frames):
    zones = frames["zones"].rename(columns={"demand": "spending"})
    with pytest.raises(InputError, match=r'put "zones": \{"columns": \{"demand": "spending"\}\} in the settings'):
        read_market(frames | {"zones": zones})
    settings = {"zones": {"columns": {"demand": "spending"}}}
    assert read_market(frames | {"zones": zones, "settings": settings}).zones.demand[0] == 9_400_000
    with pytest.raises(InputError, match='the zones frame, row 2, column "demand": the cell is empty'):
        read_market(frames | {"zones": frames["zones"].replace(5_200_000, np.nan)})
    assert '"rivals" is not read' in read_market(frames | {"rivals": frames["own"]}).warnings[0]
    with pytest.raises(InputError, match='Did you mean "distances"'):
        read_market(frames | {"distance": pairs()})


def test_geometry_in_any_system():
    points = gpd.GeoSeries(gpd.points_from_xy([7.8, 7.9], [48.0, 48.1]), crs=4326)
    zones = gpd.GeoDataFrame({"id": ["a", "b"], "demand": 1}, geometry=points.to_crs(25832).buffer(300))
    sites = gpd.GeoDataFrame({"name": ["A", "B"]}, geometry=points).rename_geometry("where")
    read = read_market({"zones": zones, "sites": sites, "levels": pd.DataFrame({"id": [1], "size": 1, "cost": 1})})
    assert read.geographic and read.zones.coordinates == pytest.approx(read.sites.coordinates, abs=1e-7)
    assert read.sites.coordinates.tolist() == [[7.8, 48.0], [7.9, 48.1]]


def test_a_plan_as_a_frame():
    plan = {"Dockyard": "standard", "Moor Lane": "express"}
    frame = pd.DataFrame({"Site": list(plan), "Level": list(plan.values()), "why": "near the port"})
    for given in (frame, frame.set_index("Site"), pd.Series(plan), pd.DataFrame(evaluate(RIVERTON, plan).plan)):
        assert evaluate(RIVERTON, given).profit == evaluate(RIVERTON, plan).profit
    assert evaluate(RIVERTON, frame[:0]).profit == 0
    with pytest.raises(InputError, match=r'plan frame, row 2, column "Level".*no level "huge"'):
        evaluate(RIVERTON, frame.replace("express", "huge"))


PARTS = {"zones": RIVERTON.zones, "sites": RIVERTON.sites, "levels": RIVERTON.levels}
WRONG = pd.DataFrame({"a": [1]})


@pytest.mark.parametrize(
    "call",
    [
        *(lambda name=name: Market(**PARTS | {name: WRONG}) for name in (*PARTS, "competitors", "own", "settings")),
        lambda: Market(**PARTS, own=None),
        lambda: Market(**PARTS, distances={"a": 1}),
        lambda: Zones([1], ids=5),
        lambda: Levels([1], [1], site=3),
        *(lambda plan=plan: evaluate(RIVERTON, plan) for plan in ("plan.csv", None, [("Dockyard", "express")], WRONG)),
        lambda: evaluate(RIVERTON, cfld_core.Result(solver="x", status="optimal")),
        lambda: evaluate("town", {}),
        lambda: solve("town"),
        lambda: solve(RIVERTON, 3),
        lambda: solve(RIVERTON, options=["regions=never"]),
        lambda: solve(RIVERTON, progress=True),
        lambda: cfld_core.reduce(WRONG),
        *(lambda path=path: read_market(path) for path in (None, WRONG, [WRONG], {}, {"zones": [1]})),
        lambda: read_market({**dict.fromkeys(PARTS, WRONG), "settings": "market.toml"}),
        lambda: read_market({**dict.fromkeys(PARTS, WRONG), "settings": {1: 2, "zones": {"columns": {3: "a"}}}}),
        lambda: cfld_core.read_plan(WRONG, RIVERTON),
        lambda: cfld_core.read_plan("plan.csv", "town"),
        lambda: cfld_core.read_result({}),
        lambda: cfld_core.write_result(RIVERTON, {}, "x.json"),
        lambda: cfld_core.write_market(WRONG, "x"),
    ],
)
def test_a_wrong_type_is_an_input_error(call):
    with pytest.raises(InputError):
        call()


def test_pandas_stays_optional():
    code = (
        f"import sys, cfld_core as c; c.evaluate(c.read_market({str(EXAMPLE)!r}), {{}}); print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
