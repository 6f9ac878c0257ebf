"""The experiments on a market with investments and conditions on sales, and the frontier."""

from dataclasses import replace

import pytest
from helpers import EXAMPLE, cfld, cfld_json, read_csv, write_folder

from cfld_core import InputError, Request, kit, read_market
from cfld_experiments import section, sweep
from cfld_experiments.sweeps.axes import parse_axes
from cfld_files import Section

EXACT = Request(gap=1e-9, threads=1)
SETTINGS = "format = 3\nmargin = 0.5\nhorizon = 6\ndiscount_rate = 0.1\n"
TABLES = {
    "zones": "id,x,y,demand\nWest,0,0,3000\nEast,6,0,2500\nNorth,2,5,1000\n",
    "sites": "id,x,y,fixed_cost,investment,replaces\nA,0.5,1,20,700,\nB,5,1,30,100,\nC,2,4,10,250,Old\n",
    "levels": "id,attractiveness,cost,investment\nsmall,5,10,200\nlarge,40,60,600\n",
    "competitors": "id,x,y,attractiveness,opens\nrival,3,2,60,\nnewcomer,5,3,20,2\n",
    "own": "id,x,y,attractiveness\nOld,1,3,4\n",
    "changes": "store,id,attractiveness,cost,investment\nOld,close,0,-50,-20\n",
    "market": SETTINGS,
}


@pytest.fixture
def town(tmp_path):
    return write_folder(tmp_path / "town", **TABLES)


def best_profit(market):
    return max(profit for _, profit in kit.enumerate_plans(market))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("investment_budget", [300, 2000]),
        ("horizon", [1, 20]),
        ("discount_rate", [0, 0.5]),
        ("max_closures", [0, 1]),
        ("min_sales", [0, 1500]),
        ("max_own_loss", [0.05, 1]),
        ("min_share", [0, 0.1]),
    ],
)
def test_a_sweep_honours_each_setting(town, name, values):
    market = read_market(town)
    if name == "max_own_loss":
        market = market.with_settings(max_closures=0)
    if name == "min_share":
        market = market.with_settings(margin=0.01)
    profits = [answer.result.profit for answer in sweep(market, {name: values}, EXACT)]
    assert profits == pytest.approx([best_profit(market.with_settings(**{name: value})) for value in values])
    assert profits[0] != pytest.approx(profits[1])


def test_scales_keep_all_other_columns(town):
    market = read_market(town)
    [doubled] = sweep(market, {"cost_scale": [2], "investment_scale": [2]}, EXACT)
    assert doubled.result.profit == pytest.approx(2 * best_profit(market.with_settings(margin=0.25)))
    [dearer] = sweep(market, {"cost_scale": [2]}, EXACT)
    assert dearer.result.investment > 0
    assert dearer.result.profit > doubled.result.profit


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({"growth": [0, 0.02]}, "growth: a plan for one period has today's demand"),
        ({"horizon": [2.5]}, "horizon must be a whole number"),
        ({"discount_rate": [8]}, "0.08"),
        ({"min_sales": [1, 2]}, "every level has its own min_sales"),
    ],
)
def test_what_cannot_be_varied_is_named(town, vary, said):
    market = read_market(town)
    with pytest.raises(InputError, match=said):
        sweep(replace(market, levels=market.levels.replace(min_sales=[10, 20])), vary)


def test_a_frontier_needs_investments():
    assert "has no investments" in cfld("sweep", EXAMPLE, "--vary=investment_budget=1,2", status=2).stderr


def test_the_frontier_shows_where_each_site_enters_and_leaves(town, tmp_path):
    outputs = [f"--output={tmp_path}/frontier.{suffix}" for suffix in ("json", "csv", "svg")]
    done = cfld("sweep", town, "--vary=investment_budget=1300,300,700,2000", *outputs)
    market = read_market(town)
    for row in read_csv(tmp_path / "frontier.csv"):
        profit = best_profit(market.with_settings(investment_budget=float(row["investment_budget"])))
        assert float(row["npv"]) == pytest.approx(profit * market.settings.annuity_factor)
        assert float(row["investment"]) <= float(row["investment_budget"])

    steps = [
        (300, "B", "enters (small)"),
        (700, "B", "large instead of small"),
        (1300, "B", "leaves"),
        (1300, "A", "enters (large)"),
        (1300, "Old", "enters (close)"),
        (2000, "B", "enters (large)"),
    ]
    saved = Section.read(tmp_path / "frontier.json")
    assert [tuple(row) for row in saved.grids[1].rows] == steps
    assert all(step in done.stdout for _, _, step in steps)
    value, lanes = saved.chart.panels
    assert list(value.series[0].x) == [300, 700, 1300, 2000]
    large = next(series for series in lanes.series if series.label == "large")
    assert {(x, lanes.lanes[y]) for x, y in zip(large.x, large.y, strict=True)} == {
        (700, "B"),
        (1300, "A"),
        (2000, "A"),
        (2000, "B"),
    }
    assert "In the plan" in (tmp_path / "frontier.svg").read_text()


def test_two_settings_give_a_line_of_net_present_values_each(town):
    market = read_market(town)
    answers = sweep(market, {"investment_budget": [300, 2000], "horizon": [4, 8]}, EXACT)
    lines = section(market, answers).chart.panels[0].series
    assert [value for line in lines for value in line.y] == [answer.result.npv for answer in answers]


def test_compare_and_bench_honour_the_settings(town, tmp_path):
    flags = ["--solvers=lifted-bb,scip-oa", "--investment-budget=2000", "--min-sales=2100"]
    market = read_market(town)
    expected = best_profit(market.with_settings(investment_budget=2000, min_sales=2100))
    assert expected != pytest.approx(best_profit(market.with_settings(investment_budget=2000)))
    assert [result["profit"] for result in cfld_json("compare", town, *flags)] == pytest.approx([expected] * 2)

    records = ["--solvers=lifted-bb", "--output", tmp_path / "runs.jsonl", "--export", tmp_path / "runs.csv"]
    cfld("bench", town, *flags[1:], *records)
    assert float(read_csv(tmp_path / "runs.csv")[0]["profit"]) == pytest.approx(expected)
    assert "1 runs to do" in cfld("bench", town, flags[1], *records).stderr  # It is another market.


def test_a_rate_or_share_may_be_varied_in_percentages():
    for text in ("5%,6%,0.07", "5%..7%", "5%..7%:1%"):
        assert [point["discount_rate"] for point in parse_axes([f"discount_rate={text}"])] == [0.05, 0.06, 0.07]
    for text in ("max_open=100%", "discount_rate=5%..7%:1", "discount_rate=0..7%"):
        with pytest.raises(InputError, match="is not a number or a range"):
            parse_axes([text])
