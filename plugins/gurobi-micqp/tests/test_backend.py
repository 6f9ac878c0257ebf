import pytest

from cfld_core import InputError, generate, solve

SMALL = generate(zones=8, competitors=2, fixed_cost=2500, seed=0)
LOOSE = generate(zones=15, competitors=1, fixed_cost=5000, seed=0)


def test_native_parameters_reach_the_back_end():
    assert solve(LOOSE, "gurobi-micqp", threads=1, options={"NodeLimit": 0}).status in ("feasible", "no_solution")


@pytest.mark.parametrize("options", [{"no_such_parameter": 1}, {"NodeLimit": "many"}])
def test_a_bad_parameter_is_an_input_error(options):
    with pytest.raises(InputError, match="parameter"):
        solve(SMALL, "gurobi-micqp", options=options)


def test_verbose_shows_the_log(capfd):
    solve(SMALL, "gurobi-micqp", time_limit=0.5, options={"verbose": True})
    assert "Optimize a model" in capfd.readouterr().out


def test_past_a_licence_limit_it_is_unavailable():
    result = solve(generate(zones=29, competitors=5, fixed_cost=0, seed=0), "gurobi-micqp", time_limit=1)
    if result.status != "unavailable":
        assert result.status != "error"
        pytest.skip("this machine has a full licence")
    assert "takes 200" in result.message


def test_progress_has_plans_and_bounds():
    reports = []
    result = solve(LOOSE, "gurobi-micqp", threads=2, progress=reports.append)
    assert result.status == "optimal"
    assert any(report.choices for report in reports) and any(report.bound for report in reports)


def test_28_zones_fit_the_pip_licence():
    assert solve(generate(zones=28, competitors=10, fixed_cost=0, seed=0), "gurobi-micqp").status == "optimal"


def test_a_broken_licence_is_unavailable(tmp_path, monkeypatch):
    (tmp_path / "gurobi.lic").write_text("not a licence")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    result = solve(SMALL, "gurobi-micqp")
    assert result.status == "unavailable" and "licence" in result.message
