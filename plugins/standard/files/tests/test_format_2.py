"""Market format 2 from TOML, from a sheet and from frames: the same market, and the same errors with their places."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLE, follow, said, workbook, write_folder

from cfld_core import (
    InputError,
    diagnose,
    evaluate,
    kit,
    read_market,
    read_plan,
    read_result,
    solve,
    write_market,
    write_result,
)
from cfld_experiments.fingerprint import fingerprint

REVIEW = EXAMPLE / "review.toml"
TOWN = {
    "zones": "id,x,y,demand,by car,on_foot\nz1,0,0,30,20,10\nz2,4,0,50,10,40\n",
    "sites": "id,x,y,fixed_cost,District\nA,1,1,1,North\nB,3,1,2,north \nC,3,2,2,South\n",
    "competitors": "id,x,y,attractiveness,chain\nc1,2,2,25,E.Leclerc\nc2,2,3,5,Aldi\n",
    "own": "id,x,y,attractiveness\no1,0,1,10\n",
}
STORES = "id,x,y,Owner,band\nc1,2,2,E.Leclerc,Big\no1,0,1,Us,mid\nc2,2,3,Aldi,small\n"
BANDS = 'attractiveness = { column = "band", values = { small = 5, mid = 10, big = 25 } }'
CHANGES = "store,id,attractiveness,cost\no1,close,0,-9\n"
WALK = "zone,A,B,C,c1,c2,o1\nz1,1,2,3,4,5,6\nz2,6,5,4,3,2,1\n"
SHEET = {
    "Format": 2,
    "margin": "8%",
    "max distance": 8,
    "min_spacing": 2,
    "brands.own": 1.1,
    "Brands.Pennywise": 1.4,
    "rules.spread.per": "district",
    "rules.spread.max open": 1,
    "segments.by car.demand": "by_car",
    "rules.2.level": "superstore",
    "rules.2.max_open": "1",
    "segments.by car.decay_rate": "1,6",
    "segments.on foot.demand": "on_foot",
    "segments.on foot.decay_rate": 3,
    "segments.on foot.outside_utility": 50,
}


def town(folder, settings="", **files):
    return write_folder(folder, market=f"format = 2\n{settings}", **TOWN | files)


def frames(folder):
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv") if path.stem not in ("flows", "sales")}


def test_toml_a_workbook_and_frames_give_one_market(tmp_path):
    settings = tomllib.loads(REVIEW.read_text())
    del settings["changes"], settings["format"]
    inline = {key: value for key, value in SHEET.items() if not key.lower().startswith(("rules", "brands"))} | {
        "rules": '[{ per = "district", max_open = 1 }, { level = "superstore", max_open = 1 }]',
        "brands": "{ own = 1.1, Pennywise = 1.4 }",
    }
    market = read_market(REVIEW)
    for source in (
        frames(EXAMPLE) | {"settings": settings},
        frames(EXAMPLE) | {"settings": market.settings},
        frames(EXAMPLE) | {"settings": pd.DataFrame(SHEET.items(), columns=["setting", "value"])},
        workbook(tmp_path / "dotted.xlsx", frames(EXAMPLE), SHEET),
        workbook(tmp_path / "inline.xlsx", frames(EXAMPLE), inline),
    ):
        other = read_market(source)
        assert fingerprint(other) == fingerprint(market) and not diagnose(other)


def test_the_summary_of_a_workbook_gives_the_settings_as_a_sheet_takes_them(tmp_path):
    market = read_market(
        town(
            tmp_path / "m",
            'brands = { "E.Leclerc" = 2 }\nrules = [{ where = { district = ["North", "South"] }, max_open = 1 }]',
        )
    )
    write_result(market, solve(market), tmp_path / "r.xlsx")
    summary = dict(pd.read_excel(tmp_path / "r.xlsx", "summary", engine="calamine").to_numpy())
    settings = {name: value for name, value in summary.items() if "." in name}
    again = read_market(workbook(tmp_path / "m.xlsx", frames(tmp_path / "m"), {"format": 2, **settings}))
    assert again.settings == market.settings


@pytest.mark.parametrize("seed", range(40))
def test_a_written_market_reads_back(tmp_path, seed):
    market = kit.random_market(seed, ["mixed"])
    write_market(market, tmp_path / "m")
    again = read_market(tmp_path / "m")
    assert fingerprint(again) == fingerprint(market) and again.competitors.chain == market.competitors.chain
    assert again.sites.columns.items() >= market.sites.columns.items()
    assert not [warning for warning in again.warnings if "not read" in warning]


def test_format_1_is_written_where_that_is_enough(tmp_path):
    for name, changes in {"1": {}, "2": {"min_open": 1}}.items():
        write_market(read_market(EXAMPLE).with_settings(**changes), tmp_path / name)
        assert (tmp_path / name / "market.toml").read_text().startswith(f"format = {name}\n")


def test_format_1_keeps_its_answer_whatever_lies_in_it(tmp_path):
    bare = {
        name: "".join(",".join(line.split(",")[:4]) + "\n" for line in text.splitlines()) for name, text in TOWN.items()
    }
    twice = "id,x,y,attractiveness,chain,chain\nc1,2,2,25,a,b\nc2,2,3,5,a,b\n"
    plain = read_market(write_folder(tmp_path / "bare", **bare))
    for more in ({}, {"competitors": twice}, {"changes": CHANGES, "stores": STORES}):
        assert fingerprint(read_market(write_folder(tmp_path / "full", **TOWN | more))) == fingerprint(plain)
    assert "changes.csv is not read, but might hold changes to own stores" in said(tmp_path / "full")
    assert "start market.toml with format = 2" in said(tmp_path / "full")


def test_each_feature_changes_the_fingerprint(tmp_path):
    segment = 'segments = [{ id = "a", demand = "by car" }]'
    rule = 'rules = [{ per = "district", max_open = 1 }]'
    cases = [
        ("", {}),
        ("", {"changes": CHANGES}),
        ("", {"changes": CHANGES.replace("-9", "-8")}),
        (rule, {}),
        (rule, {"sites": TOWN["sites"].replace("South", "North")}),
        (segment, {}),
        (segment, {"zones": TOWN["zones"].replace("20,10", "21,10")}),
        (segment.replace(" }", ', distances = "walk.csv" }'), {"walk": WALK}),
        (segment.replace(" }", ', distances = "walk.csv" }'), {"walk": WALK.replace("6", "7")}),
        ("brands = { Aldi = 2 }", {}),
        ("brands = { Aldi = 2 }", {"competitors": TOWN["competitors"].replace("E.Leclerc", "Aldi")}),
    ]
    found = {fingerprint(read_market(town(tmp_path / str(at), text, **more))) for at, (text, more) in enumerate(cases)}
    assert len(found) == len(cases)


def test_one_table_of_stores_is_split_and_sized_by_band(tmp_path):
    settings = f'brands = {{ Aldi = 2 }}\n[stores]\nown = {{ owner = "us" }}\ncolumns = {{ chain = "Owner" }}\n{BANDS}'
    split = town(tmp_path / "split", settings, stores=STORES, own=None, competitors=None, changes=CHANGES)
    expected = fingerprint(read_market(town(tmp_path / "apart", "brands = { Aldi = 2 }", changes=CHANGES)))
    sheet = {"format": 2, "brands.Aldi": 2, "stores.own.Owner": "Us", "stores.columns.chain": "Owner"}
    sheet |= {"stores.attractiveness.column": "band"}
    sheet |= {f"stores.attractiveness.values.{band}": size for band, size in {"small": 5, "mid": 10, "big": 25}.items()}
    for source in (
        split,
        frames(split) | {"settings": tomllib.loads(settings)},
        workbook(tmp_path / "m.xlsx", frames(split), sheet),
    ):
        market = read_market(source)
        assert fingerprint(market) == expected and not market.warnings
    (split / "own.csv").write_text(TOWN["own"])
    assert "own.csv is not read" in said(split) and fingerprint(read_market(split)) == expected


def test_a_fault_in_a_split_table_keeps_its_line(tmp_path):
    parts = {"a.csv": STORES, "b.csv": "id,x,y,Owner,band\nc3,2,2,Aldi,mid\no1,5,5,Us,mid\n"}
    settings = '[stores]\nfile = ["a.csv", "b.csv"]\nown = { Owner = "Us" }\nattractiveness = 1'
    message = said(town(tmp_path, settings, own=None, competitors=None, **parts))
    assert 'b.csv, line 3, column "id": duplicate id "o1", first in a.csv, line 3' in message


def test_attractiveness_can_be_one_number(tmp_path):
    market = read_market(town(tmp_path, "[competitors]\nattractiveness = 7", competitors=STORES))
    assert market.competitors.attractiveness.tolist() == [7, 7, 7]


def test_segments_have_their_own_distances(tmp_path):
    text = '[[segments]]\nid = "car"\ndemand = "By_Car"\n[[segments]]\nid = "foot"\ndemand = "on_foot"\ndistances = '
    market = read_market(town(tmp_path / "m", text + '"walk.csv"', walk=WALK))
    car, foot = market.settings.segments
    assert (car.distances, foot.distances[1].tolist(), market.demand.tolist()) == (None, [6, 5, 4, 3, 2, 1], [30, 50])
    assert not market.warnings
    tables, settings = frames(tmp_path / "m"), tomllib.loads(text + '"walk"')
    sheet = {
        "format": 2,
        "segments.car.demand": "by car",
        "segments.foot.demand": "on_foot",
        "segments.foot.distances": "walk",
    }
    direct = {"segments": [settings["segments"][0], settings["segments"][1] | {"distances": tables["walk"]}]}
    for source in (
        town(tmp_path / "section", text + '{ file = "walk.csv", decimal = "," }', walk=WALK),
        tables | {"settings": settings},
        {name: frame for name, frame in tables.items() if name != "walk"} | {"settings": direct},
        workbook(tmp_path / "m.xlsx", tables, sheet),
    ):
        assert fingerprint(read_market(source)) == fingerprint(market)
    assert 'in the distances of the segment "foot"' in said(
        town(tmp_path / "bad", text + '"walk.csv"', walk=WALK.replace("5", "-1"))
    )


def test_places_need_no_coordinates_when_every_segment_has_distances(tmp_path):
    bare = {
        name: pd.read_csv(town(tmp_path) / f"{name}.csv").drop(columns=["x", "y"]).to_csv(index=False) for name in TOWN
    }
    text = 'segments = [{ id = "a", share = "50%", distances = "walk.csv" }, '
    text += '{ id = "b", share = 0.5, distances = "walk.csv" }]'
    market = read_market(town(tmp_path, text, walk=WALK, **bare))
    assert solve(market).status == "optimal" and not diagnose(market)
    assert "no coordinates" in said(town(tmp_path, text.replace(', distances = "walk.csv" }]', "}]"), **bare))


def test_a_segments_demand_is_read_as_demand_is(tmp_path):
    zones = "id,x,y,population,cars\nz1,0,0,30,n/a\nz2,4,0,50,10\nTotal,,,80,10\n"
    text = 'segments = [{ id = "a", demand = "cars" }, { id = "b", demand = "population" }, { id = "c", share = 0.1 }]'
    assert 'zones.csv, line 2, column "cars"' in said(town(tmp_path, text, zones=zones))
    assert follow(tmp_path).demand.tolist() == [33, 65]


def test_groups_go_by_what_the_cells_mean(tmp_path):
    market = read_market(town(tmp_path, 'rules = [{ per = "district", max_open = 1 }]'))
    assert evaluate(market, {"A": "small", "B": "small"}).violations
    numbered = "id,x,y,code,area\nA,1,1,x,1.0\nB,3,1,y,1\nC,3,2,z,-\n"
    market = read_market(
        town(
            tmp_path,
            'no_data = "-"\nrules = [{ where = { area = 1 }, max_open = 1 }, { per = "area", min_open = 1 }]',
            sites=numbered,
        )
    )
    assert len(evaluate(market, {"A": "small", "B": "small"}).violations) == 1
    assert '"C" has no "area"' in said(tmp_path)


def test_rules_and_brands_can_be_added_to_a_format_1_market():
    market = read_market(EXAMPLE).with_settings(rules=[{"per": "district", "min_open": 1}], brands={"Basket": 2})
    assert len(solve(market).plan) >= 4


def test_changes_under_another_name_are_offered(tmp_path):
    assert "review.csv is not read, but might hold changes" in said(town(tmp_path, review=CHANGES))
    assert follow(tmp_path).changes.ids == ("close",)


@pytest.mark.parametrize(
    ("settings", "files", "message"),
    [
        (
            '[[rules]]\nper = "district"\nmax_open = 1\n[[rules]]\n  per = "distrct"\nbudget = 1',
            {},
            'line 6, column 3: rule 2: the sites have no column "distrct". Did you mean "District"?',
        ),
        (
            'rules = [\n{ where = { district = "North" }, budget=1 },\n{ where = { district = "East" }, budget = 1 }]',
            {},
            'line 4, column 13: rule 2: no site has "East" in the column "district"',
        ),
        ("[[rules]]\nmax_open = 1\n[[rules]]\nmax_open = -1", {}, "line 5, column 1: rule 2: max_open must be between"),
        ("[[rules]]\nmax_open = 1\nmargin = 0.1", {}, 'line 4, column 1: rule 1: "margin" is not one of its settings'),
        ('[[rules]]\nlevel = "huge"\nmax_open = 1', {}, 'line 3, column 1: rule 1: there is no level "huge"'),
        ("[rules]\nmax_open = 1", {}, "line 2, column 2: rules must be a list"),
        (
            "\nbrands = { own = 1, Adli = 2 }",
            {},
            'line 3, column 21: brands: no competitor is of the chain "Adli". Did you mean "Aldi"?',
        ),
        ("brands = { Aldi = 2 }", {"competitors": TOWN["own"]}, 'have no column "chain"'),
        (
            '[[segments]]\nid = "a"\n[segments.brands]\nLidl = 2',
            {},
            'line 5, column 1: segment "a": brands: no competitor',
        ),
        (
            'segments = [{ id = "a", demand = "on_feet" }]',
            {},
            'zones.csv, line 1: there is no column "on_feet", which a segment names as its demand. Did you mean',
        ),
        ('segments = [{ id = "a", demand = 3 }]', {}, "line 2, column 25: segment 1: demand needs one number per row"),
        ('segments = [{ id = "a", distances = "walk.csv" }]', {}, "walk.csv"),
        ('segments = [{ id = "a", distances = {} }]', {}, "line 2, column 25: say which file"),
        ('segments = [{ id = "a", distances = { fil = "a" } }]', {}, 'line 2, column 39: "fil" is not a setting'),
        ('segments = ["a"]', {}, "segment 1: it must be a table of settings"),
        (
            "",
            {"changes": CHANGES.replace("o1", "o11")},
            'changes.csv, line 2, column "store": there is no own store "o11". Did you mean "o1"?',
        ),
        ("", {"changes": CHANGES.replace("o1", "c1")}, "It is a competitor's."),
        ("", {"changes": CHANGES, "own": None}, "The market has no own stores."),
        ("", {"changes": CHANGES + "o1,close,1,1\n"}, 'changes.csv, line 3, column "id": duplicate id "close"'),
        (
            "",
            {"changes": CHANGES.replace(",0,", ",-5,")},
            'changes.csv, line 2, column "attractiveness": -5 is negative',
        ),
        ("", {"changes": CHANGES.replace("o1", "A"), "own": TOWN["own"].replace("o1", "A")}, "also a site's id"),
        ("", {"chagnes": CHANGES}, 'Did you mean "chagnes.csv"?'),
        ('[stores]\nfile = "s.csv"', {}, "line 2, column 2: say which of the stores are yours"),
        ('[stores]\nown = { Owner = "Us" }', {}, "there is no stores.csv"),
        (
            '[stores]\nown = { Owner = "Us" }\n[own]\nfile = "own.csv"',
            {},
            "line 4, column 2: [stores] already holds both",
        ),
        (
            f'[stores]\nown = {{ Owner = "We" }}\n{BANDS}',
            {"stores": STORES},
            'line 3, column 9: no store in stores.csv has "We" in the column "Owner"',
        ),
        (
            f'[stores]\nown = {{ Ownr = "Us" }}\n{BANDS}',
            {"stores": STORES},
            'stores.csv, header: there is no column "Ownr", which the settings name. Did you mean "Owner"?',
        ),
        (
            f"[competitors]\n{BANDS}",
            {"competitors": STORES.replace("Big", "Giant")},
            'competitors.csv, line 2, column "band": "Giant" is not among the values',
        ),
        ('[competitors]\nattractiveness = "band"', {}, "line 3, column 1: attractiveness must be a number here"),
        (
            '[competitors]\nattractiveness = { column = "band", values = { a = -1 } }',
            {},
            "line 3, column 48: a must be between",
        ),
        ('[competitors]\ncolumns = { chain = "Banner" }', {}, 'there is no column "Banner"'),
        (
            'rules = [{ per = "d", max_open = 1 }]',
            {"sites": "id,x,y,d,d\nA,1,1,a,b\n"},
            'several columns are called "d"',
        ),
        (
            "min_spacing = 1",
            {"sites": "id\nA\nB\nC\n", "distances": WALK},
            "line 2, column 1: min_spacing is a straight line",
        ),
    ],
)
def test_bad_input_names_its_place(tmp_path, settings, files, message):
    with pytest.raises(InputError) as error:
        read_market(town(tmp_path, settings, **files))
    assert message in str(error.value)


@pytest.mark.parametrize(
    "setting",
    [
        "max_distance = 1",
        "min_open = 1",
        "brands = { own = 2 }",
        "[[rules]]\nmax_open = 1",
        '[changes]\nfile = "x.csv"',
        "[own]\nattractiveness = 1",
    ],
)
def test_without_format_2_the_message_says_so(tmp_path, setting):
    for first in ("", "format = 1\n"):
        assert "needs format = 2" in said(write_folder(tmp_path, market=first + setting, **TOWN))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"rules.2.level": "huge"}, 'row 11, column "value": rule 2: there is no level "huge"'),
        ({"Brands.Pennywise": "high"}, 'row 7, column "value": brands.Pennywise must be a number'),
        ({"Format": 1}, "needs format = 2: have the row format | 2"),
        ({"rules.max_open": 1}, "give each of the rules a label"),
    ],
)
def test_a_sheet_names_its_row(tmp_path, rows, message):
    assert message in said(workbook(tmp_path / "m.xlsx", frames(EXAMPLE), SHEET | rows))


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "geojson"])
def test_every_saved_plan_keeps_its_changes(tmp_path, suffix):
    folder = shutil.copytree(EXAMPLE, tmp_path / "town")
    for name in ("own.csv", "changes.csv"):  # Users' text stays text.
        (folder / name).write_text(
            (folder / name).read_text().replace("Our Orchard Hill", "=1+1").replace("close", "@shut")
        )
    market = read_market(folder / "review.toml")
    result = solve(market)
    write_result(market, result, tmp_path / f"r.{suffix}")
    plan = read_plan(tmp_path / f"r.{suffix}", market)
    assert plan["=1+1"] == "@shut" and evaluate(market, plan).profit == pytest.approx(result.profit, rel=1e-12)
    if suffix == "json":
        assert read_result(tmp_path / "r.json") == result
    if suffix == "csv":
        saved = pd.read_csv(tmp_path / "r.csv")
        assert "'=1+1" in saved["site"].tolist() and np.isclose((saved["revenue"] - saved["cost"]).sum(), result.profit)


@pytest.mark.parametrize("saving", ["(1,900.5)", "( $1,900.50 )", "$(1,900.50)", "1.900,5-", "-1900.5"])
def test_a_saving_can_be_written_as_accountants_do(tmp_path, saving):
    market = read_market(town(tmp_path, changes=f'store,id,attractiveness,cost\no1,close,0,"{saving}"\n'))
    assert market.changes.cost.tolist() == [-1900.5]


@pytest.mark.parametrize("row", ["0,(-9)", "0,-9-", "0,(9", "(0),9"])
def test_other_brackets_are_no_numbers(tmp_path, row):
    with pytest.raises(InputError, match=r"changes.csv, line 2.*is not a number"):
        read_market(town(tmp_path, changes=f"store,id,attractiveness,cost\no1,close,{row}\n"))


@pytest.mark.parametrize("size", [BANDS, "attractiveness = 7"])
def test_a_total_is_no_store_where_the_settings_give_the_sizes(tmp_path, size):
    settings = f'[stores]\nown = {{ Owner = "Us" }}\n{size}'
    market = read_market(town(tmp_path, settings, competitors=None, own=None, stores=STORES + "Total,4,6,,\n"))
    assert market.competitors.ids == ("c1", "c2") and "looks like a row of totals" in market.warnings[0]


def test_an_empty_table_asks_for_a_segment_s_column_by_its_header(tmp_path):
    with pytest.raises(InputError, match=r"with id, on_foot\."):
        read_market(town(tmp_path, '[[segments]]\nid = "a"\ndemand = "on_foot"', zones=""))


@pytest.mark.parametrize("saving", ["-1.500", "(1.500)"])
def test_a_saving_that_may_be_thousands_is_doubted(tmp_path, saving):
    market = read_market(town(tmp_path / "a", changes=f"store,id,attractiveness,cost\no1,close,0,{saving}\n"))
    assert "is read as 1.5. If the mark separates thousands, and it is 1500" in market.warnings[0]
    changes = f'store,id,attractiveness,cost\no1,close,0,"{saving.replace(".", ",")}"\n'
    with pytest.raises(InputError, match=r'For 1\.5, put decimal = ","'):
        read_market(town(tmp_path / "b", changes=changes))
