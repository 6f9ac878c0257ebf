import pytest

from cfld_core import InputError, generate, solve

SMALL = generate(zones=8, competitors=2, fixed_cost=2500, seed=0)
LOOSE = generate(zones=15, competitors=1, fixed_cost=5000, seed=0)


def test_native_parameters_reach_the_back_end():
    assert solve(LOOSE, "cvxpy", threads=1, options={"limits/nodes": 0}).status in ("feasible", "no_solution")


@pytest.mark.parametrize("options", [{"no_such_parameter": 1}, {"limits/nodes": "many"}])
def test_a_bad_parameter_is_an_input_error(options):
    with pytest.raises(InputError, match="parameter"):
        solve(SMALL, "cvxpy", options=options)


def test_verbose_shows_the_log(capfd):
    solve(SMALL, "cvxpy", time_limit=0.5, options={"verbose": True})
    assert "presolving" in capfd.readouterr().out


def test_a_back_end_without_cones_is_refused():
    with pytest.raises(InputError, match="cannot solve this model"):
        solve(SMALL, "cvxpy", options={"backend": "OSQP"})


def test_a_missing_back_end_is_unavailable():
    assert solve(SMALL, "cvxpy", options={"backend": "xpress"}).status == "unavailable"


@pytest.mark.parametrize(("backend", "module"), [("GUROBI", "gurobipy"), ("CPLEX", "cplex")])
def test_a_size_limited_licence_is_unavailable(backend, module):
    pytest.importorskip(module)
    market = generate(zones=130, competitors=5, fixed_cost=0, seed=0)
    result = solve(market, "cvxpy", time_limit=5, options={"backend": backend})
    if result.status != "unavailable":
        assert result.status != "error"
        pytest.skip("this machine has a full licence")
    assert "comes with pip" in result.message


def test_another_back_end_gives_a_plan_but_no_proof(monkeypatch):
    monkeypatch.setattr("cfld_cvxpy.backends._BACKENDS", {})
    result = solve(SMALL, "cvxpy")
    assert (result.status, result.bound) == ("feasible", None) and result.plan
    assert solve(SMALL, "cvxpy", time_limit=5).status == "unavailable"
