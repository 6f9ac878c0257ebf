import pytest

from cfld_core import InputError, generate, kit, solve

SMALL = generate(zones=8, competitors=2, fixed_cost=2500, seed=0)
LOOSE = generate(zones=15, competitors=1, fixed_cost=5000, seed=0)


def test_native_parameters_reach_the_back_end():
    assert solve(LOOSE, "scip-oa", threads=1, options={"limits/nodes": 0}).status in ("feasible", "no_solution")


@pytest.mark.parametrize("options", [{"no_such_parameter": 1}, {"limits/nodes": "many"}])
def test_a_bad_parameter_is_an_input_error(options):
    with pytest.raises(InputError, match="parameter"):
        solve(SMALL, "scip-oa", options=options)


def test_verbose_shows_the_log(capfd):
    solve(SMALL, "scip-oa", time_limit=0.5, options={"verbose": True})
    assert "presolving" in capfd.readouterr().out


def test_lifted_cuts_give_the_tighter_root():
    bounds = [
        solve(LOOSE, "scip-oa", options={"cuts": cuts, "limits/nodes": 1}).bound for cuts in ("lifted", "tangent")
    ]
    assert solve(LOOSE, "scip-oa").profit <= bounds[0] < bounds[1]


def test_dual_reductions_do_not_cut_off_the_optimum_of_a_steep_market():
    market = kit.random_market(1057, ["mixed"])
    result = solve(market, "scip-oa-iterative")
    assert (result.status, result.profit) == ("optimal", pytest.approx(max(v for _, v in kit.enumerate_plans(market))))
