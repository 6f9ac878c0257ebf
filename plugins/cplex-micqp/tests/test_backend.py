import pytest

from cfld_core import InputError, generate, solve

SMALL = generate(zones=8, competitors=2, fixed_cost=2500, seed=0)
LOOSE = generate(zones=15, competitors=1, fixed_cost=5000, seed=0)


def test_native_parameters_reach_the_back_end():
    assert solve(LOOSE, "cplex-micqp", threads=1, options={"mip.limits.solutions": 1}).status in (
        "feasible",
        "no_solution",
    )


@pytest.mark.parametrize("options", [{"no_such_parameter": 1}, {"mip.limits.solutions": "many"}])
def test_a_bad_parameter_is_an_input_error(options):
    with pytest.raises(InputError, match="parameter"):
        solve(SMALL, "cplex-micqp", options=options)


def test_verbose_shows_the_log(capfd):
    solve(SMALL, "cplex-micqp", time_limit=0.5, options={"verbose": True})
    assert "Presolve" in capfd.readouterr().out


def test_past_a_licence_limit_it_is_unavailable():
    result = solve(generate(zones=126, competitors=5, fixed_cost=0, seed=0), "cplex-micqp", time_limit=1)
    if result.status != "unavailable":
        assert result.status != "error"
        pytest.skip("this machine has a full licence")
    assert "1,008 variables and 504 constraints" in result.message and "1,000 variables" in result.message


def test_progress_has_plans_and_bounds():
    reports = []
    result = solve(LOOSE, "cplex-micqp", threads=2, progress=reports.append)
    assert result.status == "optimal"
    assert any(report.choices for report in reports) and any(report.bound for report in reports)
