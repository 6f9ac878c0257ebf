import pytest

from cfld_core import generate, solve


@pytest.mark.parametrize("solver", ["gurobi-oa", "gurobi-oa-iterative"])
def test_the_pip_licence_takes_250_zones_and_sites_and_no_more(solver):
    result = solve(generate(zones=250, competitors=60, fixed_cost=10_000, seed=0), solver, time_limit=1, threads=1)
    assert result.status in ("optimal", "feasible")
    result = solve(generate(zones=251, competitors=60, fixed_cost=10_000, seed=0), solver, time_limit=1, threads=1)
    if result.status in ("optimal", "feasible"):
        pytest.skip("this machine has a full licence")
    assert result.status == "unavailable" and "2,008 variables" in result.message


def test_rounds_that_outgrow_the_licence_keep_their_plan_and_bound():
    market = generate(zones=1500, sites=4, competitors=3, fixed_cost=10_000, seed=0)
    result = solve(market, "gurobi-oa-iterative", threads=1)
    if result.status == "optimal":
        pytest.skip("this machine has a full licence")
    assert result.status == "feasible" and "size-limited" in result.message
    assert 0 < result.profit <= solve(market, "gurobi-oa").profit <= result.bound
