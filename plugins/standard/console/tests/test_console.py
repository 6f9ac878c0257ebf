"""The commands, run as a user runs them."""

import os
import subprocess
import sys
import tomllib

import pytest
from helpers import EXAMPLE, ROOT, cfld, cfld_json, cfld_process, read_csv, write_folder

from cfld_core import (
    Levels,
    Market,
    Result,
    Sites,
    Zones,
    __version__,
    evaluate,
    kit,
    read_market,
    read_plan,
    read_result,
    write_result,
)

SOLVERS = ["lifted-bb", "scip-oa", "gurobi-micqp", "cplex-micqp", "gurobi-oa", "cvxpy", "gurobi-oa-iterative"]
SOLVERS += ["scip-oa-iterative", "highs-milp", "scip-milp"]
HEURISTICS = ["local-search", "greedy"]


def test_version_and_solvers():
    assert cfld_process("--version").stdout == f"cfld {__version__}\n"
    assert [solver["name"] for solver in cfld_json("solvers")] == SOLVERS + HEURISTICS
    assert "McCormick" in cfld("solvers").stdout


def test_solve_shows_the_plan_in_plain_text():
    best = max(profit for _, profit in kit.enumerate_plans(read_market(EXAMPLE).with_settings(max_open=2)))
    done = cfld("solve", EXAMPLE, "--max-open", 2, env=os.environ | {"FORCE_COLOR": "1"})
    assert f"optimal: profit {best:,.2f}" in done.stdout
    assert "Market share: 17.4% before" in done.stdout and "Sales lost at your existing stores" in done.stdout
    assert (done.stdout + done.stderr).isascii() and "\x1b" not in done.stdout + done.stderr


def test_a_saved_plan_evaluates_to_the_same_profit(tmp_path):
    market = write_folder(tmp_path / "m", sites="id,x,y,status\n=1+1,1,1,required\n[red]é[/],3,1,required\n")
    paths = [tmp_path / f"plan.{suffix}" for suffix in ("csv", "json", "xlsx", "geojson")]
    result = cfld_json("solve", market, *(f"--output={path}" for path in paths))
    for path in paths:
        evaluation = cfld_json("evaluate", market, "--plan", path)
        assert (evaluation["profit"], evaluation["plan"]) == (result["profit"], result["plan"]), path
    assert read_csv(tmp_path / "plan.csv")[0]["site"] == "'=1+1"
    assert read_result(tmp_path / "plan.json").to_dict() == result


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx", "geojson"])
def test_awkward_ids_read_back_from_our_own_plans(tmp_path, suffix):
    ids = ["'=x", "=x", '="007"', "007", "_x0041_", "A", "_x005F_", "<r>x</r>", "1.0", "1", "Total", "* a note", "NA"]
    market = Market(
        zones=Zones([1], coordinates=[(0, 0)]),
        sites=Sites([0] * len(ids), coordinates=[(1, 1)] * len(ids), ids=ids),
        levels=Levels([1] * len(ids), 1, ids=ids),
    )
    plan = dict(zip(ids, reversed(ids), strict=True))
    for part in (plan, *({"A": "A", last: last} for last in ids)):
        priced = evaluate(market, part)
        result = Result(solver="x", status="feasible", profit=priced.profit, plan=priced.plan)
        write_result(market, result, tmp_path / f"plan.{suffix}")
        assert read_plan(tmp_path / f"plan.{suffix}", market) == part


def test_ids_are_never_markup_or_escape_codes(tmp_path):
    market = write_folder(tmp_path, sites="id,x,y,status\n[/bold]:smile:\x1b[2J東,1,1,required\n")
    assert "[/bold]:smile:\\x1b[2J東" in cfld("solve", market).stdout
    assert "\\u6771" in cfld("solve", market, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).stdout


def test_no_plan_is_exit_1_with_json(tmp_path):
    market = write_folder(tmp_path, sites="id,x,y,status\nA,1,1,required\n")
    result = cfld_json("solve", market, "--max-open", 0, status=1)
    assert (result["status"], result["profit"], result["plan"]) == ("infeasible", None, [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--solver", "lifted"], 'Did you mean "lifted-bb"'),
        (["--option", "speed=11"], 'no option "speed"'),
        (["--option", "regions"], "KEY=VALUE"),
        (["--solver", "scip-oa", "--option", "limits/nodez=1"], 'Did you mean "limits/nodes"'),
        (["--gap", "-1"], "gap must be"),
        (["--time-limit", "nan"], "time_limit must be"),
        (["--threads", "0"], "threads must be"),
        (["--output", "plan.pdf"], "not a format"),
        (["--output", "missing/plan.csv"], "does not exist"),
        (["--budget", "lots"], '"lots" is not a number'),
        (["--min-sales", "9,000,000"], "as 9000000 or 9e6"),
    ],
)
def test_bad_usage_is_exit_2(tmp_path, arguments, message):
    done = cfld("solve", EXAMPLE, *arguments, "--json", status=2, cwd=tmp_path)
    assert message in done.stderr
    assert not done.stdout


def test_evaluate_warns_of_a_broken_constraint(tmp_path):
    (tmp_path / "plan.csv").write_text("site,level\nDockyard,express\n")
    done = cfld("evaluate", EXAMPLE, "--plan", tmp_path / "plan.csv", "--budget", 1)
    assert "the budget is 1" in done.stderr and "Basket East" in done.stdout


def test_init_check_and_no_overwriting(tmp_path):
    cfld("init", tmp_path / "mine")
    assert "Nothing looks wrong" in cfld("check", tmp_path / "mine").stdout
    assert cfld_json("solve", tmp_path / "mine")["plan"]
    assert "already exists" in cfld("init", tmp_path / "mine", status=2).stderr


def test_check_spots_costs_in_the_wrong_unit(tmp_path):
    assert "Check the units" in cfld("check", write_folder(tmp_path, market="margin = 1e-6")).stderr


def test_generate_is_seeded(tmp_path):
    for name, seed in {"a": 1, "b": 1, "c": 2}.items():
        recipe = ["--zones", 6, "--sites", 4, "--competitors", 2, "--fixed-cost", 9, "--seed", seed]
        cfld("generate", *recipe, "--output", tmp_path / name)
    a, b, c = (read_csv(tmp_path / name / "sites.csv") for name in "abc")
    assert len(a) == 4 and a == b != c


def test_compare_races_every_solver_and_variant(tmp_path):
    results = cfld_json("compare", write_folder(tmp_path), "--max-open", 1)
    expected = dict.fromkeys(SOLVERS, "optimal") | dict.fromkeys(HEURISTICS, "feasible")
    assert [(result["solver"], result["status"]) for result in results] == list(expected.items())
    assert len({result["profit"] for result in results}) == 1
    done = cfld("compare", tmp_path, "--solvers", "scip-oa,scip-oa:cuts=tangent")
    assert "scip-oa:cuts=tangent" in done.stdout and "1.0x" in done.stdout and "60 s" in done.stderr


@pytest.mark.long
def test_a_new_plugin_passes_its_own_tests(tmp_path):
    recipe = "pip install -e ./cfld-my-idea pytest"
    assert recipe in cfld("new-plugin", "my-idea", cwd=tmp_path).stdout
    assert all(recipe in page.read_text() for page in (tmp_path / "cfld-my-idea/README.md", ROOT / "CONTRIBUTING.md"))
    project = tomllib.loads((tmp_path / "cfld-my-idea/pyproject.toml").read_text())["project"]
    assert not [name for name in project["dependencies"] if "cfld" in name], "pip would look for it on PyPI"
    assert "The cfld-my-idea authors" in (tmp_path / "cfld-my-idea" / project["license-files"][0]).read_text()
    source = tmp_path / "cfld-my-idea" / "src"
    (source / "x-1.dist-info").mkdir()
    (source / "x-1.dist-info" / "METADATA").write_text("Name: cfld-my-idea\nVersion: 1\n")
    (source / "x-1.dist-info" / "entry_points.txt").write_text("[cfld]\nmy-idea = cfld_my_idea\n")
    environment = os.environ | {"PYTHONPATH": str(source)}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=source.parent, env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode()
    assert "cannot name" in cfld("new-plugin", "../up", cwd=tmp_path, status=2).stderr
