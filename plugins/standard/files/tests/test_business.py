"""The settings and columns of a business case: read from anywhere, written out again, and refused where wrong."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import follow, read_csv, said, workbook, write_folder

from cfld_core import diagnose, evaluate, read_market, read_plan, read_result, solve, write_market, write_result
from cfld_experiments.fingerprint import fingerprint
from cfld_files import SettingsFile

FINANCE = "format = 3\nhorizon = 10\ndiscount_rate = 0.08\n"
LIMITS = {
    "investment_budget": 5000,
    "max_closures": 1,
    "min_sales": 100,
    "max_own_loss": 0.9,
    "min_share": 0.1,
    "growth": -0.01,
}
CASE = {
    "zones": "id,x,y,demand,growth\nz1,0,0,1200,0.03\nz2,4,0,2300,\nz3,2,5,900,-0.02\n",
    "sites": "id,x,y,fixed_cost,investment,replaces,earliest\nA,1,1,100,400,,\nB,3,1,150,700,old,2\n",
    "levels": "id,attractiveness,cost,investment,min_sales\nsmall,10,20,100,\nlarge,30,90,300,250\n",
    "competitors": "id,x,y,attractiveness,opens\nrival,2,2,25,\ncoming,5,4,15,3\n",
    "own": "id,x,y,attractiveness\nold,3,3,8\n",
    "changes": "store,id,attractiveness,cost,investment,status\nold,close,0,-200,-150,\nold,grow,12,5,90,forbidden\n",
    "market": FINANCE + "".join(f"{name} = {value}\n" for name, value in LIMITS.items()),
}
TABLES = [name for name in CASE if name != "market"]
COLUMNS = [
    ("zones", "growth"),
    ("sites", "investment"),
    ("sites", "replaces"),
    ("sites", "earliest"),
    ("levels", "investment"),
    ("levels", "min_sales"),
    ("competitors", "opens"),
    ("changes", "investment"),
    ("changes", "status"),
]


def case(folder, **files):
    return write_folder(folder, **CASE | files)


def edited(folder, table, old, new):
    assert old in CASE[table]
    return case(folder, **{table: CASE[table].replace(old, new)})


def frames(folder):
    return {name: pd.read_csv(folder / f"{name}.csv") for name in TABLES}


@pytest.fixture
def market(tmp_path):
    return read_market(case(tmp_path / "meant"))


def test_every_column_and_setting_is_read(market):
    assert diagnose(market) == ()
    np.testing.assert_equal(market.zones.growth, [0.03, np.nan, -0.02])
    assert (market.sites.investment.tolist(), market.sites.earliest.tolist()) == ([400, 700], [1, 2])
    assert (market.sites.replaces, market.sites.columns) == ((None, "old"), {})
    np.testing.assert_equal([market.levels.investment, market.levels.min_sales], [[100, 300], [np.nan, 250]])
    assert market.competitors.opens.tolist() == [0, 3]
    assert (market.changes.investment.tolist(), market.changes.status) == ([-150, 90], ("candidate", "forbidden"))
    assert market.settings.to_dict().items() >= (LIMITS | {"horizon": 10, "discount_rate": 0.08}).items()


def test_a_workbook_frames_and_written_copies_give_the_same_market(tmp_path, market):
    tables = frames(tmp_path / "meant")
    settings = {"horizon": 10, "discount_rate": "8%"} | LIMITS
    sheet = {"Horizon": 10, "Discount rate": "8 %", "format": 3} | LIMITS | {"growth": "-1%", "min_share": "10%"}
    write_market(market, tmp_path / "copy")
    sources = [tables | {"settings": settings}, tables | {"settings": market.settings}, market.to_frames()]
    sources += [workbook(tmp_path / f"{header}.xlsx", tables, sheet, header) for header in (True, False)]
    for source in (*sources, tmp_path / "copy"):
        again = read_market(source)
        assert (fingerprint(again), again.warnings) == (fingerprint(market), ())


def test_map_layers_carry_the_columns(tmp_path):
    folder = case(tmp_path, market=CASE["market"] + 'crs = "EPSG:4326"\n')
    meant = read_market(folder)
    for name in ("zones", "sites", "competitors"):
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": [float(row.pop("x")), float(row.pop("y"))]},
                "properties": {header: cell or None for header, cell in row.items()},
            }
            for row in read_csv(folder / f"{name}.csv")
        ]
        (folder / f"{name}.csv").unlink()
        (folder / f"{name}.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert fingerprint(read_market(folder)) == fingerprint(meant)


@pytest.mark.parametrize(
    ("table", "old", "new"),
    [
        ("zones", "0.03", "3%"),
        ("zones", "-0.02", "(2%)"),
        ("zones", "2300,", "2300,n/a"),
        ("zones", "-0.02\n", "-0.02\n\nSource: the census of last year,,,,\n"),
        ("sites", ",400,", ",€400,"),
        ("sites", ",400,,\nB,3,1,150,700", ",0.4k,,1\nB,3,1,150,0.7k"),
        ("sites", "old", " OLD "),
        ("sites", "old,2\n", "old,2.0\nTotal,,,250,1100,,\n"),
        ("levels", "investment,min_sales", "Investment (€),Min Sales"),
        ("competitors", "25,", "25,0"),
        ("changes", "-150", "(150)"),
    ],
)
def test_other_spellings_mean_the_same(tmp_path, market, table, old, new):
    assert fingerprint(read_market(edited(tmp_path / "m", table, old, new))) == fingerprint(market)


def test_one_table_of_stores_and_several_files_need_no_opens_everywhere(tmp_path, market):
    stores = "id,x,y,attractiveness,ours\nrival,2,2,25,no\nold,3,3,8,yes\n"
    coming = "id,x,y,attractiveness,ours,opens,status\ncoming,5,4,15,no,3,planned\n"
    settings = CASE["market"] + '[stores]\nfile = ["stores.csv", "coming.csv"]\nown = { ours = "yes" }\n'
    folder = case(tmp_path / "m", own=None, competitors=None, stores=stores, coming=coming, market=settings)
    assert (fingerprint(read_market(folder)), said(folder)) == (fingerprint(market), "")
    (folder / "coming.csv").write_text(coming.replace("no,3", "yes,3"))
    assert 'coming.csv, line 2, column "opens": "coming" is an own store' in said(folder)


@pytest.mark.parametrize(("table", "column"), COLUMNS)
def test_each_column_counts_for_the_fingerprint(tmp_path, market, table, column):
    folder = case(tmp_path / "m", market=CASE["market"] + f'[{table}]\ncolumns = {{ {column} = "" }}\n')
    assert fingerprint(read_market(folder)) != fingerprint(market)


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        (
            "market",
            "horizon = 10\n",
            "",
            "an investment needs a horizon, the number of periods over which it is judged.",
        ),
        ("market", "horizon = 10\n", "", "put horizon = 10 at the top of market.toml"),
        ("market", "0.08", "8", "line 3, column 1: discount_rate = 8 would be 800%. For 8%, write 0.08."),
        ("market", "0.08", '"eight"', "discount_rate must be a number"),
        ("market", "min_share = 0.1", "min_share = 10", "For 10%, write 0.1."),
        ("market", "horizon = 10", "horizon = 2036", "line 2, column 1: horizon = 2036 looks like a calendar year"),
        ("market", "format = 3", "format = 2", "horizon needs format = 3"),
        (
            "market",
            "growth = -0.01",
            "[zones]\ngrowth = 0.02",
            "line 10, column 1: one growth for all zones is a setting",
        ),
        ("market", "investment_budget", "investment", "It is a column of the sites or levels or changes. To limit"),
        ("zones", "growth\nz1,0,0,1200,0.03", "growth (%)\nz1,0,0,1200,0.2", "0.2 is read as 20% in each period"),
        ("market", "horizon", "horizont", 'Did you mean "horizon"?'),
        ("sites", "old,2", "odl,2", 'line 3, column "replaces": there is no own store "odl". Did you mean "old"?'),
        ("sites", "old,2", "rival,2", "It is a competitor's. Write the id of one own store, or leave the cell empty."),
        ("sites", "old,2", "old,2027", 'line 3, column "earliest": 2027 looks like a calendar year'),
        ("sites", "old,2", "old,1.5", "1.5 is not a whole number of periods"),
        ("sites", "700", "-700", "-700 is negative, and investment cannot be"),
        ("sites", "700", "tbd", 'line 3, column "investment": "tbd" is not a number'),
        ("sites", "700", "", 'there is no investment for "B", so it counts as 0'),
        ("sites", "investment", "investmnet", 'Did you mean "investmnet"?'),
        ("changes", "old,close,0,-200,-150,\n", "", '"old" must close if this site opens, but no change closes it'),
        ("changes", "forbidden", "forbiden", 'line 3, column "status": "forbiden" is not candidate, required or'),
        ("competitors", "15,3", "15,2028", 'line 3, column "opens": 2028 looks like a calendar year'),
        ("competitors", "15,3", "15,08:00", '"08:00" is not a number'),
        ("competitors", "opens", "opening", 'put columns = { opens = "opening" } under [competitors]'),
        ("own", "ness\nold,3,3,8", "ness,opens\nold,3,3,8,2", "Only a competitor can be announced"),
    ],
)
def test_bad_input_is_named(tmp_path, table, old, new, message):
    assert message in said(edited(tmp_path, table, old, new))


@pytest.mark.parametrize(
    ("table", "changed"),
    [
        ("zones", CASE["zones"].replace("0.03", "3").replace("-0.02", "-2")),
        ("sites", CASE["sites"].replace("investment", "CapEx")),
        ("sites", CASE["sites"].replace("400,,", "400,-,")),
        ("levels", CASE["levels"].replace("100,", "100,–")),
        ("levels", "id,attractiveness,cost,investment (€k),min_sales\nsmall,10,20,0.1,\nlarge,30,90,0.3,250\n"),
    ],
)
def test_the_line_that_a_message_gives_restores_the_market(tmp_path, market, table, changed):
    mended = follow(case(tmp_path / "m", **{table: changed}))
    assert diagnose(mended) == ()
    assert fingerprint(mended) == fingerprint(market)


def test_a_column_that_means_something_else_can_be_switched_off(tmp_path):
    folder = edited(tmp_path, "competitors", "15,3", "15,08:00")
    assert not follow(folder).competitors.opens.any()


@pytest.mark.parametrize("cells", [("1", "0"), ("1998", ""), ("08:00", "")])
def test_a_column_called_open_is_not_taken_for_opens(tmp_path, cells):
    competitors = "id,x,y,attractiveness,open\nrival,2,2,25,{}\nother,5,4,15,{}\n".format(*cells)
    assert "opens" not in said(case(tmp_path, competitors=competitors))


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_format_keeps_its_answer_and_gets_the_line_that_switches_a_column_on(tmp_path, version):
    files = {"market": f"format = {version}\n"} | ({"changes": None} if version == 1 else {})
    folder = case(tmp_path / "m", **files)
    market = read_market(folder)
    columns = [(table, column) for table, column in COLUMNS if (folder / f"{table}.csv").exists()]
    assert len(market.warnings) == len(columns)
    for table, column in columns:
        [warning] = [text for text in market.warnings if text.startswith(f'{table}.csv, header: the column "{column}"')]
        assert "start market.toml with format = 3" in warning
        pd.read_csv(folder / f"{table}.csv").drop(columns=column).to_csv(folder / f"{table}.csv", index=False)
    without = read_market(folder)
    assert fingerprint(market) == fingerprint(without)
    assert solve(market).profit == solve(without).profit


def test_an_earlier_format_is_not_warned_of_a_column_that_it_uses_or_that_holds_hours(tmp_path):
    sites = "id,x,y,investment\nA,1,1,100\nB,3,1,150\n"
    competitors = "id,x,y,attractiveness,opens\nrival,2,2,25,08:00\n"
    settings = '[sites]\ncolumns = { fixed_cost = "investment" }\n'
    for version in (1, 3):
        competitors = competitors if version == 1 else competitors.replace("opens", "hours")
        folder = write_folder(tmp_path, sites=sites, competitors=competitors, market=f"format = {version}\n{settings}")
        market = read_market(folder)
        assert (market.warnings, market.sites.investment.any()) == ((), False)


def test_notes_on_finance_in_an_earlier_workbook_are_still_no_settings(tmp_path):
    tables = {path.stem: pd.read_csv(path) for path in write_folder(tmp_path / "m").glob("*.csv")}
    notes = pd.DataFrame({"name": ["horizon", "growth"], "value": [10, 0.02]})
    market = read_market(
        workbook(tmp_path / "a.xlsx", tables | {"market": notes}, {"horizon": 10, "margin": 0.5}, False)
    )
    assert (market.settings.margin, market.settings.horizon) == (0.5, None)


def test_raising_the_format_for_a_strength_switches_no_column_on(tmp_path):
    folder = case(tmp_path / "m", market="format = 2\n")
    meant = read_market(folder).with_settings(strengths={"old": 2})
    SettingsFile(folder / "fitted.toml", folder).write({"strengths": {"old": 2}})
    write_market(meant, tmp_path / "copy")
    for source in (folder / "fitted.toml", tmp_path / "copy"):
        assert fingerprint(read_market(source)) == fingerprint(meant)


def test_a_rule_can_pick_by_a_column_that_also_counts_itself(tmp_path):
    folder = case(tmp_path / "m", market=CASE["market"] + "[[rules]]\nwhere = { earliest = 2 }\nmax_open = 0\n")
    market = read_market(folder)
    assert market.sites.earliest.tolist() == [1, 2]
    assert "max_open is 0" in str(evaluate(market, {"B": "small"}).violations)
    write_market(market, tmp_path / "copy")
    for source in (tmp_path / "copy", market.to_frames()):
        assert fingerprint(read_market(source)) == fingerprint(market)


def test_one_column_alone_raises_the_format_that_is_written(tmp_path):
    plain = read_market(write_folder(tmp_path / "m", market="format = 3\n"))
    announced = replace(plain, competitors=plain.competitors.replace(opens=[1]))
    for version, market in ((1, plain), (3, announced)):
        write_market(market, tmp_path / str(version))
        assert (tmp_path / str(version) / "market.toml").read_text().startswith(f"format = {version}")
        assert fingerprint(read_market(tmp_path / str(version))) == fingerprint(market)


def test_a_saved_result_keeps_its_investments(tmp_path, market):
    result = solve(market.with_sites(require="B"))
    assert result.investment == sum(decision.investment for decision in (*result.plan, *result.changes)) > 0
    for name in ("result.json", "plan.csv"):
        write_result(market, result, tmp_path / name)
        assert evaluate(market, read_plan(tmp_path / name, market)).npv == pytest.approx(result.npv)
    assert read_result(tmp_path / "result.json") == result
    assert sum(float(row["investment"] or 0) for row in read_csv(tmp_path / "plan.csv")) == result.investment
