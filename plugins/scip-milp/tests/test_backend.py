import pytest

from cfld_core import InputError, generate, solve

SMALL = generate(zones=8, competitors=2, fixed_cost=2500, seed=0)
LOOSE = generate(zones=15, competitors=1, fixed_cost=5000, seed=0)


def test_native_parameters_reach_the_back_end():
    assert solve(LOOSE, "scip-milp", threads=1, options={"limits/solutions": 1}).status in ("feasible", "no_solution")


@pytest.mark.parametrize("options", [{"no_such_parameter": 1}, {"limits/solutions": "many"}])
def test_a_bad_parameter_is_an_input_error(options):
    with pytest.raises(InputError, match="parameter"):
        solve(SMALL, "scip-milp", options=options)


def test_verbose_shows_the_log(capfd):
    solve(SMALL, "scip-milp", time_limit=0.5, options={"verbose": True})
    assert "presolving" in capfd.readouterr().out


def test_a_huge_market_is_declined_before_anything_is_built():
    result = solve(generate(zones=1000, competitors=5, fixed_cost=0, seed=0), "scip-milp")
    assert result.status == "unavailable" and "150,000" in result.message
