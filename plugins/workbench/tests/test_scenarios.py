"""What a scenario does to a market, and the files that hold it."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cfld_workbench.markets.sources import scenarios_path
from cfld_workbench.scenarios import applying
from cfld_workbench.scenarios.entries import NewRival, NewSite, Setting, SitePin, StorePin, key_of
from cfld_workbench.scenarios.settings_file import settings_text
from cfld_workbench.scenarios.store import Edit, Scenario, ScenarioStore
from cfld_workbench.scenarios.validity import sort_entries
from helpers import cfld, said

from cfld_core import InputError, RelatedSolves, Request, diagnose, evaluate, kit, read_market, solve

FROZEN = Path(__file__).parent / "frozen"
EVERY_KIND = (
    SitePin("Ferry", "require", "small", (5, 3)),
    SitePin("Münster", "forbid", at=(7, 5)),
    StorePin("Chapel", "keep", at=(7, 1)),
    StorePin("Old Mill", "close", 20_000, (1, 1)),
    NewSite("New site 1", (9.5, 5.5), 8_000),
    NewRival("New rival 1", (1.5, 4.5), 900, "Basket"),
    Setting("max_open", None),
    Setting("margin", 0.12),
)


def widened(market, entries):
    return applying.widened(market, applying.widening(market, entries))


def applied(market, entries):
    return applying.narrowed(widened(market, entries), entries)


def test_a_scenario_is_the_market_that_one_would_have_written(town, town_tables):
    scenario = applied(read_market(town()), EVERY_KIND)
    by_hand = town(
        market="format = 3\nmargin = 0.12\n",
        sites="id,x,y,fixed_cost,status\nQuay,9,1,10000,\nHill,1,5,9000,\nFerry,5,3,90000,required\n"
        "New site 1,9.5,5.5,8000,\n",
        levels="id,attractiveness,cost,site\nsmall,400,5000,\nlarge,1200,25000,\nsmall,400,5000,Ferry\n",
        competitors=town_tables["competitors"] + "New rival 1,1.5,4.5,900,Basket\n",
        changes="store,id,attractiveness,cost,status\nChapel,enlarge,1200,30000,\nOld Mill,close,0,-20000,required\n",
    )
    expected = solve(read_market(by_hand))
    result = solve(scenario)
    assert result.whole_plan == expected.whole_plan and result.profit == pytest.approx(expected.profit, rel=1e-9)
    assert {"Ferry": "small", "Old Mill": "close"}.items() <= result.whole_plan.items()


def random_pins(market, seed):
    random = np.random.default_rng(seed)
    pins = []
    for site in random.choice(len(market.sites.ids), 2, replace=False).tolist():
        levels = [None, *(market.levels.ids[row] for row in market.levels_at(site))]
        level = levels[random.integers(len(levels))]
        pins.append(SitePin(market.sites.ids[site], str(random.choice(SitePin.pins)), level))
    return pins + [StorePin(store, str(random.choice(StorePin.pins)), 30_000.0) for store in market.own.ids]


@pytest.mark.parametrize("seed", range(30))
def test_the_solvers_pins_and_the_pinned_market_have_the_same_best_plan(town, seed):
    folder = town(
        market="format = 3\nmargin = 0.1\nmax_open = 2\n",
        sites="id,x,y,fixed_cost,status,replaces\nQuay,9,1,10000,,Chapel\nMünster,7,5,12000,forbidden,\n"
        "Hill,1,5,9000,required,\nFerry,5,3,90000,,\n",
        changes="store,id,attractiveness,cost,status\nChapel,shut,0,-9000,\nChapel,enlarge,1200,30000,"
        + ("required" if seed % 3 == 0 else ""),
    )
    market = read_market(folder)
    entries = random_pins(market, seed)
    wide = widened(market, entries)
    with RelatedSolves(isolated=False) as solves:
        result = solves.solve(wide, Request(threads=1, gap=0), pins=applying.options_left(wide, entries))
    pinned = applying.narrowed(wide, entries)
    expected = solve(pinned, threads=1, gap=0)
    assert result.status == expected.status
    if expected.status != "infeasible":
        assert result.profit == pytest.approx(expected.profit, rel=1e-9) and not evaluate(pinned, result).violations


def test_a_placed_site_takes_the_labels_and_sizes_of_the_nearest_but_not_its_id(town):
    rules = '[[rules]]\nper = "side"\nmax_open = 1\n[[rules]]\nwhere = { id = "Quay" }\nmax_open = 0\n'
    folder = town(
        market=f"format = 3\nmargin = 0.1\ndrivers = {{ parking = 0.5 }}\n{rules}",
        sites="id,x,y,fixed_cost,side,parking\nQuay,9,1,10000,east,900\nHill,1,5,9000,west,10\n",
        levels="id,attractiveness,cost,site\nkiosk,100,500,Hill\nlarge,1200,25000,Quay\n",
        competitors="id,x,y,attractiveness,Parking\nBasket,9,3,1500,20\n",
        own="id,x,y,attractiveness,parking\nChapel,7,1,400,30\n",
    )
    market = applied(read_market(folder), [NewSite("New", (9, 2), 1_000), NewRival("Theirs", (3, 3), 500)])
    assert market.sites.columns["side"] == ("east", "west", "east")
    assert kit.driver_values(market, "parking").tolist() == [900, 10, 25, 20, 25, 30]
    assert solve(market).whole_plan["New"] == "large"


def test_nothing_can_be_placed_where_distances_come_from_a_table(town):
    market = read_market(town())
    with_table = replace(market, distances=np.ones((24, 8)))
    outdated = sort_entries(with_table, EVERY_KIND).outdated
    assert [entry.id for entry in outdated] == ["New site 1", "New rival 1"]
    assert all("distances come from a table" in reason for reason in outdated.values())


def test_after_the_market_has_changed_the_pins_that_no_longer_apply_are_named(town):
    assert not sort_entries(read_market(town()), EVERY_KIND).outdated
    changed = town(
        sites="id,x,y,fixed_cost\nNew site 1,9,1,10000\nMünster,1,5,12000\nFerry,5,3,90000\n",
        levels="id,attractiveness,cost\nlarge,1200,25000\n",
        own="id,x,y,attractiveness\nChapel,7,1,400\n",
    )
    valid, outdated = sort_entries(read_market(changed), EVERY_KIND)
    assert {entry.id: reason for entry, reason in outdated.items()} == {
        "Ferry": 'This site no longer has the size "small".',
        "Münster": "The site of this name now lies elsewhere.",
        "Old Mill": "The market no longer has this store.",
        "New site 1": "The market now has a site or store of this name.",
    }
    assert [entry.id for entry in valid] == ["Chapel", "New rival 1", "max_open", "margin"]


def test_the_frozen_file_of_scenarios_opens_whole():
    first, second = ScenarioStore(FROZEN / "format-1.scenarios").read()
    assert first == Scenario("first", "Everything at once", EVERY_KIND)
    assert second == Scenario("second", "Zürich, unchanged")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_frozen_settings_file_keeps_its_answer_however_it_is_saved(town, encoding):
    folder = town(**{"scenario.toml": (FROZEN / "scenario.toml").read_text(encoding="utf-8").encode(encoding)})
    expected = solve(applied(read_market(folder), EVERY_KIND))
    assert solve(read_market(folder / "scenario.toml")).whole_plan == expected.whole_plan


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Old Mill", "Old\N{NO-BREAK SPACE}Mill"),
        ("Münster", "Mu\N{COMBINING DIAERESIS}nster"),
        ('"Ferry"', '"ferry"'),
        ('"small"', '"Small"'),
        ('"require"', '"Require"'),
        ('"none"', '"None"'),
    ],
)
def test_a_settings_file_may_spell_names_as_the_tables_may(town, old, new):
    text = (FROZEN / "scenario.toml").read_text(encoding="utf-8")
    assert old in text
    folder = town(**{"scenario.toml": text.replace(old, new).encode()})
    expected = applied(read_market(folder), EVERY_KIND)
    market = read_market(folder / "scenario.toml")
    assert (market.sites.status, market.changes.status) == (expected.sites.status, expected.changes.status)
    assert (market.levels.ids, market.settings) == (expected.levels.ids, expected.settings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 3", 'format = "3"', "Write format = 3, without quotation marks"),
        ("format = 3", "format = 4", "upgrade cfld"),
        ('"require"', '"required"', 'pin must be one of "require", "forbid", not "required"'),
        ('"Ferry"', '"Fery"', 'Did you mean "Ferry"'),
    ],
)
def test_a_slip_in_a_settings_file_is_named(town, old, new, message):
    text = (FROZEN / "scenario.toml").read_text(encoding="utf-8")
    folder = town(**{"scenario.toml": text.replace(old, new).encode()})
    with pytest.raises(InputError, match=message):
        read_market(folder / "scenario.toml")


def test_two_servers_that_save_at_once_lose_nothing(tmp_path):
    stores = [ScenarioStore(tmp_path / "market.scenarios") for _ in range(2)]

    def save(number):
        pin = SitePin(f"site {number}", "forbid")
        stores[number % 2].change(Scenario("a", "A"), [Edit(key_of(pin), pin)], None)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(save, range(20)))
    (scenario,) = stores[0].read()
    assert len(scenario.entries) == 20


def test_a_save_that_fails_half_way_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    path = Path(shutil.copy(FROZEN / "format-1.scenarios", tmp_path))

    def write_half(file, text, **_):
        file.write_bytes(text.encode()[:50])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", write_half)
    with pytest.raises(InputError, match="No space left"):
        ScenarioStore(path).delete("second")
    assert path.read_bytes() == (FROZEN / "format-1.scenarios").read_bytes()


@pytest.mark.parametrize(
    ("text", "advice"),
    [("{", "Mend the file"), ("[]", "no file of scenarios"), (json.dumps({"format": 2}), "Upgrade")],
)
def test_a_damaged_or_newer_file_is_named_and_left_alone(town, text, advice):
    path = town() / "market.scenarios"
    path.write_text(text)
    message = cfld("serve", path.parent, "--no-browser", status=2).stderr
    assert "market.scenarios" in message and advice in message and path.read_text() == text


def test_each_settings_file_has_its_own_scenarios_which_the_reader_passes_over(town, town_tables):
    folder = town(**{"other.toml": town_tables["market"]})
    before = diagnose(read_market(folder))
    paths = [scenarios_path(market) for market in (folder, folder / "market.toml", folder / "other.toml")]
    assert [path.name for path in paths] == ["market.scenarios", "market.scenarios", "other.scenarios"]
    ScenarioStore(paths[0]).change(Scenario("a", "A", EVERY_KIND), [], None)
    (folder / "cfld A.toml").write_text(settings_text(folder, EVERY_KIND), encoding="utf-8")
    assert diagnose(read_market(folder)) == before


def test_the_scenarios_of_a_folder_that_cannot_be_written_go_to_our_own(town, own_folder, monkeypatch):
    monkeypatch.setattr("os.access", lambda *_: False)
    assert scenarios_path(town()).is_relative_to(own_folder)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('[[site]]\nid = "Gone"\npin = "forbid"', '"Forbid Gone" does not apply. The market no longer has this site.'),
        ("max_opne = 3", 'Did you mean "max_open"'),
        ("margin = 0", "margin must be above 0"),
        ('site = "Quay"', "Start each one with [[site]]"),
        ("format = 4", "upgrade cfld"),
    ],
)
def test_a_faulty_settings_file_is_refused(town, lines, message):
    folder = town(**{"a.toml": f'scenario_of = "market.toml"\n{lines}\n'})
    assert said(folder / "a.toml").startswith("a.toml: ") and message in said(folder / "a.toml")


def test_a_settings_file_names_a_market_that_is_gone_or_leads_back(town):
    folder = town(
        **{"a.toml": 'scenario_of = "b.toml"', "b.toml": 'scenario_of = "a.toml"', "c.toml": 'scenario_of = "x"'}
    )
    assert "leads back" in said(folder / "a.toml") and "does not exist" in said(folder / "c.toml")


def test_no_output_replaces_a_table_of_a_scenarios_market(town):
    folder = town(**{"a.toml": 'scenario_of = "market.toml"'})
    assert "one of the inputs" in cfld("solve", folder / "a.toml", "--output", folder / "sites.csv", status=2).stderr
