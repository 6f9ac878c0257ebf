import pytest

from cfld_core import InputError, generate, kit, solve

SMALL = generate(zones=8, sites=5, competitors=2, fixed_cost=2500, seed=0)
BEST = max(profit for _, profit in kit.enumerate_plans(SMALL))


@pytest.mark.parametrize("options", [{"no_such": 1}, {"mip_max_nodes": "many"}, {"mip_rel_gap": -1}])
def test_a_bad_parameter_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(SMALL, "highs-milp", options=options)


def test_the_number_of_threads_can_change_between_solves():
    assert [solve(SMALL, "highs-milp", threads=threads).status for threads in (1, 2, 1)] == ["optimal"] * 3


def test_progress_has_plans_and_bounds(monkeypatch):
    monkeypatch.setattr("cfld_core.solver.REPORT_INTERVAL", 0)
    reports = []
    solve(SMALL, "highs-milp", progress=reports.append)
    assert reports[-1].profit == pytest.approx(BEST) and BEST * (1 - 1e-9) <= reports[-1].bound < 2 * BEST


@pytest.mark.parametrize("cutoff", [-1e6, 1e6])
def test_a_cutoff_proves_nothing_false(cutoff):
    result = solve(SMALL, "highs-milp", options={"objective_bound": cutoff})
    assert result.status in ("feasible", "no_solution") and result.bound is result.rejected_bound is None
