"""Screening by the losses of all regions together, against enumeration."""

import itertools

import numpy as np
import pytest
from cfld_lifted_bb.problem.limits import stack_rows
from cfld_lifted_bb.problem.translation import Translation
from cfld_lifted_bb.regions import subproblem
from cfld_lifted_bb.regions.branch import Branch
from cfld_lifted_bb.regions.prices import FIRST_STEP, Prices, RegionPrices
from cfld_lifted_bb.regions.region import Region
from cfld_lifted_bb.runtime.thread_pool import ThreadPool

from cfld_core import kit, reduce

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ALONE = ThreadPool(1, np.zeros(1, dtype=np.int64), None)


def solved_branch(seed):
    """Return a branch of three regions, whose prices have moved a few times."""
    features = ["site_levels", "required"] if seed % 2 else ["site_levels"]
    instance = reduce(kit.random_market(seed, features, zones=18, sites=6))
    problem = Translation(instance).component(np.arange(instance.n_sites), 0.0, ALONE).problem
    choices = np.arange(problem.n_choices)
    y = np.random.default_rng(seed).random(len(choices))
    thresholds = np.zeros(len(problem.worth))
    clusters = np.array_split(np.arange(len(problem.worth)), [6, 12])
    regions = [Region(problem, zones, choices, y, thresholds, ALONE.stop_flag) for zones in clusters]
    first_prices = [RegionPrices(region.benefit, np.full(len(choices), FIRST_STEP)) for region in regions]
    prices = Prices(problem, stack_rows([]), regions, first_prices, multipliers=np.zeros(0))
    none_excluded = np.zeros(len(choices), dtype=bool)
    branch = Branch(problem, ALONE, none_excluded, ~none_excluded, regions, prices, np.inf)
    for turn in range(1 + seed % 8):
        if turn:
            prices.move(regions, none_excluded, temperature=0.1, root_gap=1.0)
        solve_regions(branch)
    return branch


def solve_regions(branch):
    for index, region in enumerate(branch.regions):
        region.solve(branch.prices.of_region(index).values, window=1.0, may_grow=True)


def all_plans_with_values(problem):
    plans = np.array(list(itertools.product(*np.split(np.arange(problem.n_choices), problem.choice_start[1:-1]))))
    z = problem.size[plans] @ problem.weights.to_dense(np.arange(problem.n_sites), np.arange(len(problem.worth)))
    return plans, z / (1 + z) @ problem.worth - problem.cost[plans].sum(axis=1)


@pytest.mark.parametrize("seed", range(48))
def test_joint_screening_keeps_every_plan_above_the_cutoff(seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(subproblem, "mark_far_sites", lambda curvature, *_: np.arange(len(curvature)) % 2 == 1)
    branch = solved_branch(seed)
    problem = branch.problem
    plans, values = all_plans_with_values(problem)
    rounding = 1e-9 * problem.worth.sum()
    cutoff = np.sort(values)[-min(1 + seed % 5, len(values))] - rounding
    assert branch.screen_jointly(branch.current_bound() - cutoff)

    # Each such plan must still lie in a leaf of every region, so the bound holds when that plan is the only one left.
    for plan, value in zip(plans[values > cutoff], values[values > cutoff], strict=True):
        others = ~np.isin(np.arange(problem.n_choices), plan)
        child = branch.child(others, [region.fork() for region in branch.regions])
        assert child is not None
        solve_regions(child)
        assert child.current_bound() >= value - rounding


def test_joint_screening_excludes_more_than_each_region_alone():
    n_excluded = {Branch.screen: 0, Branch.screen_jointly: 0}
    for seed, screen in itertools.product(range(12), n_excluded):
        branch = solved_branch(seed)
        _, values = all_plans_with_values(branch.problem)
        screen(branch, branch.current_bound() - values.max() + 1e-6)
        n_excluded[screen] += np.count_nonzero(branch.is_excluded)
    assert n_excluded[Branch.screen_jointly] > n_excluded[Branch.screen]
