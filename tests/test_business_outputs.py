"""The business case, as the console and every kind of file give it."""

import json
import re
import warnings

import click
import pytest
from click.testing import CliRunner
from helpers import EXAMPLE, ROOT, cfld, cfld_json, read_csv
from openpyxl import load_workbook

import cfld_console
from cfld_core import Result, evaluate, read_market, read_plan, read_result
from cfld_files import Briefing

ESTATE = ROOT / "examples" / "skerry-estate"
MOVE = "Move Old Quay to Pilot's Row (superstore)"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    outputs = [f"--output={folder}/plan.{suffix}" for suffix in ("json", "csv", "geojson", "xlsx", "html")]
    (folder / "console.txt").write_text(cfld("solve", ESTATE, *outputs).stdout, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def case(saved):
    return json.loads((saved / "plan.json").read_text())["business_case"]


@pytest.fixture(scope="module")
def move(case):
    return next(decision for decision in case["decisions"] if decision["decision"] == MOVE)


def test_the_json_has_what_the_plan_loses_without_each_decision(saved, case):
    market = read_market(ESTATE)
    result = read_result(saved / "plan.json")
    assert (case["investment"], case["npv"]) == (result.investment, result.npv)
    for decision in case["decisions"]:
        places = [opening["site"] for opening in decision["plan"]] + [change["store"] for change in decision["changes"]]
        rest = evaluate(market, {place: choice for place, choice in result.whole_plan.items() if place not in places})
        assert decision["npv"] == pytest.approx(result.npv - rest.npv)
        assert decision["investment"] == result.investment - rest.investment


def test_the_console_and_evaluate_show_the_same(saved, case, move):
    row = rf"{re.escape(MOVE)} +{move['investment']:,.2f} +{move['gain']:,.2f} +{move['npv']:,.2f} +{move['irr']:.1%}"
    evaluated = cfld("evaluate", ESTATE, "--plan", saved / "plan.csv").stdout
    for shown in ((saved / "console.txt").read_text(encoding="utf-8"), evaluated):
        assert re.search(row, shown) and "Payback in years" in shown and "once the announced stores open" in shown
    assert cfld_json("solve", ESTATE)["business_case"] == case
    assert cfld_json("evaluate", ESTATE, "--plan", saved / "plan.json")["business_case"] == case


def test_compared_plans_have_their_returns(saved, case, tmp_path):
    (tmp_path / "sale.csv").write_text("site,level\nChapel Green,sell\n")
    arguments = [
        "--plan",
        tmp_path / "sale.csv",
        "--best",
        f"--output={tmp_path}/c.json",
        f"--output={tmp_path}/c.xlsx",
    ]
    shown = cfld("evaluate", ESTATE, *arguments).stdout
    assert re.search(r"sale.csv +-650,000.00 .* none +none", shown)
    assert json.loads((tmp_path / "c.json").read_text())["found"]["business_case"] == case


def test_the_csv_and_the_layer_hold_a_move_once_and_read_back(saved, case, move):
    rows = {row["site"]: row for row in read_csv(saved / "plan.csv")}
    assert sum(float(row["investment"] or 0) for row in rows.values()) == case["investment"]
    assert (float(rows["Pilot's Row"]["npv"]), rows["Old Quay"]["decision"]) == (move["npv"], MOVE)

    layer = json.loads((saved / "plan.geojson").read_text())
    places = {feature["properties"]["name"]: feature["properties"] for feature in layer["features"]}
    new_store = places["Pilot's Row"]
    assert (new_store["payback"], places["Old Quay"]["npv"]) == (move["payback"], None)
    taken = new_store["from_own"] + new_store["from_competitors"] + new_store["from_no_store"]
    assert taken == pytest.approx(new_store["demand_after"]) and "Old Quay" in new_store["takes_from"]
    assert places["Pennywise 8"]["demand_before"] == 0 < places["Pennywise 8"]["demand_without"]

    market = read_market(ESTATE)
    for suffix in ("csv", "geojson", "xlsx"):
        assert read_plan(saved / f"plan.{suffix}", market) == read_result(saved / "plan.json").whole_plan


def test_the_workbook_has_the_cash_flow_and_the_assumptions(saved, case, move):
    book = load_workbook(saved / "plan.xlsx", data_only=True)
    beneath = {row[0]: row[1] for row in book["cash flow"].values}
    summary = dict(book["summary"].values)
    for name, key in (
        ("net present value", "npv"),
        ("internal rate of return", "irr"),
        ("payback in periods", "payback"),
    ):
        assert beneath[name] == pytest.approx(case[key]) == summary[name]
    assert (MOVE, pytest.approx(move["npv"])) in [(row[0], row[3]) for row in book["business case"].values]
    assumed = " ".join(row[1] for row in book["assumptions"].values)
    for phrase in ("over 10 years at 8% a year", "invest at most 10,000,000", "replaces “Old Quay”", '"Pennywise 8"'):
        assert phrase in assumed


def test_the_report_opens_with_the_cost_and_the_payback(saved, case):
    first_screen = (saved / "plan.html").read_text(encoding="utf-8").partition('id="proof"')[0]
    assert "for a net present value of" in first_screen and "in place of Old Quay" in first_screen
    assert re.search(rf"costs €[\d.]+\smillion to build.*pays back in {case['payback']:.1f} years", first_screen)


@pytest.mark.parametrize(
    ("flag", "broken"),
    [
        ("--investment-budget=1e6", "investment_budget"),
        ("--max-closures=0", "max_closures"),
        ("--min-sales=4e7", "min_sales"),
        ("--min-share=0.5", "min_share"),
        ("--max-own-loss=0.01", "max_own_loss"),
    ],
)
def test_flags_override_the_new_limits(saved, flag, broken):
    violations = cfld_json("evaluate", ESTATE, "--plan", saved / "plan.json", flag)["violations"]
    assert violations and all(broken in violation for violation in violations)


def test_every_view_says_what_a_condition_costs(case, tmp_path):
    outputs = [f"--output={tmp_path}/plan.{suffix}" for suffix in ("json", "xlsx", "html")]
    shown = cfld("solve", ESTATE, "--max-own-loss=0.2", *outputs).stdout
    cost = case["npv"] - read_result(tmp_path / "plan.json").npv
    assert cost > 0 and re.search(rf"loses over 20% of its sales .* {cost:,.2f}", shown)
    _, row, *_ = load_workbook(tmp_path / "plan.xlsx")["conditions"].values
    assert row[-1] == pytest.approx(cost)
    assert f">{float(f'{cost:.3g}'):,.0f}<" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_solve_says_whose_sales_a_store_takes(saved):
    takes = cfld_json("evaluate", ESTATE, "--plan", saved / "plan.json")["takes"]
    own = sum(take["share"] for take in takes if (take["site"], take["kind"]) == ("Pilot's Row", "own"))
    assert re.search(rf"Pilot's Row +{own:.1%} +{1 - own:.1%}", (saved / "console.txt").read_text(encoding="utf-8"))


def test_check_counts_investments_moves_and_announced_stores():
    shown = cfld("check", ESTATE).stdout
    of_changes = "you pay once 150,000 to 1,200,000, you receive once 500,000 to 650,000"
    for phrase in ("2 in place of an own store", "22 (1 announced)", of_changes):
        assert phrase in shown


def test_a_share_given_as_a_percentage_is_refused():
    assert "write 0.25" in cfld("solve", EXAMPLE, "--min-share=25", status=2).stderr


def test_a_plugin_keeps_its_own_flag_of_the_same_name():
    @click.command()
    @click.option("--min-share")
    @cfld_console.market_options()
    @click.option("--min-sales")
    def command(markets, min_share, min_sales):
        click.echo(f"{min_share} {min_sales} {markets.min_share} {markets.min_sales} {markets.max_closures}")

    with warnings.catch_warnings(action="ignore"):  # Newer clicks warn of the two flags.
        outcome = CliRunner().invoke(command, ["--min-share=a", "--min-sales=b", "--max-closures=1"])
    assert outcome.output == "a b None None 1\n"


def test_the_assumptions_say_which_closures_cost_money_and_which_bring_it_in():
    market = read_market(ESTATE)
    briefing = Briefing(market, Result(solver="given plan", status="feasible", profit=0.0))
    sentences = [sentence for _, sentence in briefing.table("assumptions").rows]
    assert "Closing an own store costs 150,000 once, or brings in 500,000 to 650,000 from a sale." in sentences
    assert "A change to an own store costs 1,100,000 to 1,200,000 once." in sentences
