import pytest
from cfld_heuristics.greedy import greedy

from cfld_core import generate, kit, reduce, solve


@pytest.mark.parametrize(
    "limits", [{}, {"max_open": 3}, {"budget": 20_000}, {"max_distance": 25, "outside_utility": 1}]
)
@pytest.mark.parametrize("seed", range(3))
def test_greedy_takes_the_best_addition_at_each_step(seed, limits):
    instance, plan = reduce(generate(zones=20, competitors=5, fixed_cost=2500, seed=seed).with_settings(**limits)), []
    while True:
        larger = [[*plan, k] for k in range(instance.n_choices) if not instance.violation([*plan, k])]
        if (best := max([plan, *larger], key=instance.profit)) == plan:
            break
        plan = best
    assert greedy(instance, lambda: False) == sorted(plan)


@pytest.mark.parametrize("seed", range(30))
def test_no_single_move_improves_on_local_search(seed):
    market, reports = kit.random_market(seed, ["mixed"], zones=12, sites=9), []
    result, instance = solve(market, "local-search", progress=reports.append), reduce(market)
    if result.status == "infeasible" or not instance.n_choices:
        assert instance.feasible_plan() in (None, [])
        return
    plan, slack = reports[-1].choices, 1e-8 * instance.scale
    assert result.bound is None and result.profit >= solve(market, "greedy").profit - slack
    for leaving in [None, *plan]:
        rest = [k for k in plan if k != leaving]
        moved = [rest, *([*rest, k] for k in range(instance.n_choices))]
        assert max(instance.profit(one) for one in moved if not instance.violation(one)) <= result.profit + slack
