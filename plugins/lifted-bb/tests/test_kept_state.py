"""The state that is kept between related solves: against enumeration, and against fresh solves beyond that."""

import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from cfld_lifted_bb import LiftedBranchAndBound
from cfld_lifted_bb.plans.incumbent import Incumbent, evaluate
from cfld_lifted_bb.problem import tiling
from cfld_lifted_bb.problem.problem import EXCLUDED
from cfld_lifted_bb.regions import clustering
from cfld_lifted_bb.regions.region import Region
from cfld_lifted_bb.related import kept_regions, kept_search, pinned_search
from cfld_lifted_bb.related.kept_regions import KeptRegions
from cfld_lifted_bb.related.pinned_plans import PinnedIncumbent
from cfld_lifted_bb.related.regrowing import Regrowth

from cfld_core import Changes, Levels, RelatedSolves, Request, Stores, generate, kit, reduce
from cfld_core.kit.testing.related import random_pins, related_faults

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BY_REGIONS = Request(solver="lifted-bb", threads=1, options={"regions": "always"})
BUSINESS = ["investment", "investment_budget", "max_closures", "replaces", "change_status", "changes"]


class Fresh(LiftedBranchAndBound):
    def keep(self, instance):
        return None


@pytest.fixture
def no_heuristics(monkeypatch):
    """Local search nearly always finds the optimum first, which would hide a bound that prunes too much."""
    local_search = Incumbent._local_search

    def only_evaluate(self, plan, visit_first, sites, neighbours, passes):
        local_search(self, plan, visit_first[:0], sites, neighbours, passes=0)

    monkeypatch.setattr(Incumbent, "_local_search", only_evaluate)
    monkeypatch.setattr("cfld_core.solver.REPORT_INTERVAL", 0)


@pytest.fixture
def all_trees_regrow(monkeypatch):
    """The trees of a small market are too small to be grown afresh otherwise."""
    monkeypatch.setattr(kept_regions, "MIN_LEAVES_TO_REGROW", 0)


@pytest.fixture
def ways(monkeypatch):
    """How often a pinned search took each of its ways."""
    counts = Counter()
    for name in ("_run_tree", "_run_fork", "_iterate", "_search_afresh"):
        way = getattr(pinned_search.PinnedSearch, name)
        counted = lambda *given, name=name, way=way: counts.update([name]) or way(*given)  # noqa: E731
        monkeypatch.setattr(pinned_search.PinnedSearch, name, counted)
    return counts


def small(seed):
    features = (["mixed"], ["own", "site_levels"], BUSINESS, ["changes", "budget", "group_budget"])[seed % 4]
    return kit.random_market(seed, features, zones=12, sites=4 + seed % 2)


def medium(seed):
    """Forty sites whose stores reach only so far, with one kind of limit or change."""
    market = generate(zones=90, sites=40, competitors=6 + seed % 5, fixed_cost=1000 * (1 + seed % 3), seed=seed)
    rng = np.random.default_rng(seed)
    store_cost = float(market.sites.fixed_cost.mean() + market.levels.cost.mean())
    east = np.where(market.sites.coordinates[:, 0] > np.median(market.sites.coordinates[:, 0]), "east", "west")
    market = replace(market, sites=market.sites.replace(columns={"side": east}))
    if seed % 6 == 0:
        own = Stores([3.0, 5.0], coordinates=market.sites.coordinates[:2] + 1, ids=["A", "B"])
        changes = Changes("AABB", [0, 9, 0, 2], store_cost * np.array([-1, 0.4, -0.5, 0.1]), ids="wxyz")
        return replace(market, own=own, changes=changes)
    limits = [
        {},
        {"budget": store_cost * rng.uniform(3, 6)},
        {"max_open": 4, "min_open": 4},
        {"rules": [{"per": "side", "budget": store_cost * rng.uniform(1.5, 3)}]},
        {"min_spacing": 0.15 * float(np.ptp(market.sites.coordinates))},
    ]
    return market.with_settings(**limits[seed % 6 - 1])


def assert_agrees_with_fresh_solves(market, request, seed, n_solves, solves=None):
    """Each proves its plan, and neither's plan beats the other's bound."""
    rng = np.random.default_rng(seed)
    rounding = 1e-9 * reduce(market).scale
    solves = solves or RelatedSolves(isolated=False)
    best = solves.solve(market, request)
    solves.warm_up(market, request)
    chosen = list(best.whole_plan.openings)
    for number in range(n_solves):
        pins = random_pins(market, rng) | ({chosen[number % len(chosen)]: False} if chosen and number % 2 else {})
        reports = []
        kept = solves.solve(market, request, pins=pins, progress=reports.append)
        fresh = RelatedSolves(isolated=False).solve(market, replace(request, solver=Fresh(), options={}), pins=pins)
        assert kept.status == fresh.status and kept.status in ("optimal", "infeasible"), (pins, kept, fresh)
        if kept.status == "optimal":
            least_bound = min([kept.bound, *(report.bound for report in reports if report.bound is not None)])
            assert fresh.profit <= least_bound + rounding and kept.profit <= fresh.bound + rounding, pins


@pytest.mark.parametrize(("regions", "way"), [("never", "_run_tree"), ("always", "_iterate")])
def test_agrees_with_enumeration(regions, way, no_heuristics, ways):
    for seed in range(12):
        request = replace(BY_REGIONS, gap=(0.0, 1e-4, 0.05)[seed % 3], options={"regions": regions})
        assert related_faults(small(seed), request, seed, prove=True) == []
    assert ways[way]


def test_screening_and_forking_lose_no_plan_above_the_cutoff(all_trees_regrow):
    """Each cutoff lies just below a plan's value, so that a bound or an exclusion that is a little too keen shows."""
    n_checked = 0
    for seed in range(12):
        solves = RelatedSolves(isolated=False)
        market = small(seed)
        if solves.solve(market, BY_REGIONS).status == "optimal":
            solves.warm_up(market, BY_REGIONS)
            for kept in solves._series._kept._search._components:
                if kept.regions is not None and kept.regions.can_fork:
                    with kept._pool.opened(1, lambda: False):
                        n_checked += assert_no_plan_is_lost(kept)
    assert n_checked >= 50


def assert_no_plan_is_lost(kept):
    """Exclude each choice in turn, and return the number of cutoffs that were checked."""
    problem = kept.problem
    plans = np.array(list(itertools.product(*np.split(np.arange(problem.n_choices), problem.choice_start[1:-1]))))
    no_stop = np.zeros(1, dtype=np.int64)
    values = np.array([evaluate(problem, plan, no_stop).value for plan in plans])
    n_checked = 0
    for choice in range(problem.n_choices):
        is_excluded = np.arange(problem.n_choices) == choice
        allowed = np.flatnonzero((plans != choice).all(axis=1) & (values > -1e299))
        best_first = allowed[np.argsort(-values[allowed])]
        for n_above in {1, 5} if len(best_first) >= 5 else ():
            above = best_first[:n_above]
            cutoff = values[above[-1]] - 1e-6
            known = evaluate(problem, plans[above[-1]], no_stop)
            forking = kept.regions.start_fork(is_excluded, known, cutoff)
            forking.solve_reached_regions()
            assert forking.bound >= values[above[0]] - 1e-9
            fork = forking.finish()
            assert not fork.is_excluded[plans[above]].any()
            assert fork.current_bound() >= values[above[0]] - 1e-9
            n_checked += 1
    return n_checked


def warm_component(market):
    solves = RelatedSolves(isolated=False)
    solves.solve(market, BY_REGIONS)
    solves.warm_up(market, BY_REGIONS)
    (kept,) = solves._series._kept._search._components
    return kept


@pytest.fixture(scope="module")
def crowded():
    """A market whose regions need trees of dozens of leaves."""
    return generate(zones=150, sites=100, competitors=12, fixed_cost=1000, seed=1)


def test_regrown_trees_are_smaller_and_hold_each_plan_once(crowded, monkeypatch):
    regrown = warm_component(crowded).regions._branch.regions
    monkeypatch.setattr(kept_regions, "MIN_LEAVES_TO_REGROW", math.inf)
    first_grown = warm_component(crowded).regions._branch.regions
    assert sum(region.n_leaves for region in regrown) < 0.8 * sum(region.n_leaves for region in first_grown)

    for region in regrown:
        problem = region.subproblem.problem
        is_allowed = region._leaves.arrays.nodes[: region.n_leaves, : problem.n_choices] != EXCLUDED
        n_allowed = np.add.reduceat(is_allowed, problem.first_choice, axis=1, dtype=np.int64)  # leaves × sites
        share_of_all_plans = (n_allowed / np.diff(problem.choice_start)).prod(axis=1)
        assert share_of_all_plans.sum() == pytest.approx(1, abs=1e-12)
        for leaf in range(1, region.n_leaves):
            in_common = np.logical_or.reduceat(is_allowed[:leaf] & is_allowed[leaf], problem.first_choice, axis=1)
            assert not in_common.all(axis=1).any()


def test_solving_the_reached_regions_first_makes_a_smaller_fork(crowded):
    kept = warm_component(crowded)
    problem = kept.problem
    n_before = n_after = 0
    for site in np.flatnonzero(problem.is_open[kept.best.plan]):
        is_excluded = (problem.site_of_choice == site) & (problem.is_open > 0)
        plan = np.where(np.arange(problem.n_sites) == site, problem.first_choice, kept.best.plan)
        with kept._pool.opened(1, lambda: False):
            incumbent = PinnedIncumbent(problem, is_excluded, plan, kept.proximity, kept._pool.stop_flag, lambda: None)
            incumbent.improve_around(np.array([site]))
            forking = kept.regions.start_fork(is_excluded, incumbent.best, incumbent.value)
            n_before += np.count_nonzero(~forking.is_excluded)
            forking.solve_reached_regions()
            n_after += np.count_nonzero(~forking.is_excluded)
    assert n_after < 0.9 * n_before


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5])
def test_forked_regions_agree_with_fresh_solves(seed, ways, all_trees_regrow, monkeypatch):
    monkeypatch.setattr(clustering, "MAX_STORES", 2.0)
    assert_agrees_with_fresh_solves(medium(seed), BY_REGIONS, seed, n_solves=4)
    assert ways["_iterate"]


@pytest.mark.parametrize("seed", [0, 1])
def test_a_fork_that_gives_up_hands_over_what_it_has_excluded(seed, no_heuristics, ways, monkeypatch):
    monkeypatch.setattr(pinned_search, "FORK_ITERATIONS", 1)
    assert_agrees_with_fresh_solves(medium(seed), replace(BY_REGIONS, gap=0.002), seed, n_solves=4)
    assert ways["_search_afresh"] > 1


@pytest.mark.parametrize("solved_regions", [0, 3, 20])
def test_a_warm_up_that_is_stopped_leaves_valid_state_and_can_go_on(solved_regions, monkeypatch):
    market = medium(1)
    solves = RelatedSolves(isolated=False)
    solves.solve(market, BY_REGIONS)
    countdown = iter(range(solved_regions, -(10**6), -1))
    solve_region = Region.solve

    def stopping(self, *given, **named):
        self._stop_flag[0] |= next(countdown) <= 0
        solve_region(self, *given, **named)

    with monkeypatch.context() as patch:
        patch.setattr(Region, "solve", stopping)
        solves.warm_up(market, BY_REGIONS)
    with monkeypatch.context() as patch:
        patch.setattr(KeptRegions, "refine", lambda *given: None)
        assert_agrees_with_fresh_solves(market, BY_REGIONS, 0, n_solves=2, solves=solves)
    assert_agrees_with_fresh_solves(market, BY_REGIONS, 1, n_solves=2, solves=solves)


def test_a_warm_up_that_is_stopped_while_a_tree_regrows_goes_on_with_that_tree(all_trees_regrow, monkeypatch):
    market = medium(1)
    solves = RelatedSolves(isolated=False)
    solves.solve(market, BY_REGIONS)
    (kept,) = solves._series._kept._search._components
    best_children = Regrowth._best_children

    def stopping(self, parents):
        kept._pool.stop_flag[0] = 1
        return best_children(self, parents)

    with monkeypatch.context() as patch:
        patch.setattr(Regrowth, "_best_children", stopping)
        solves.warm_up(market, BY_REGIONS)
        assert kept.regions.can_fork and not kept.regions.is_finished
        assert_agrees_with_fresh_solves(market, BY_REGIONS, 0, n_solves=2, solves=solves)
    solves.warm_up(market, BY_REGIONS)
    assert kept.regions.is_finished


def test_a_dominated_level_can_be_pinned():
    market = replace(medium(1), levels=Levels([1.0, 4.0], [900.0, 100.0], ids=["dear", "good"]))
    site = market.sites.ids[0]
    solves = RelatedSolves(isolated=False)
    solves.solve(market, BY_REGIONS)
    result = solves.solve(market, BY_REGIONS, pins={site: "dear"})
    assert (result.status, result.whole_plan[site]) == ("optimal", "dear")


def test_components_without_pins_are_not_searched_again():
    market = generate(zones=30, sites=12, competitors=30, fixed_cost=200, seed=0)
    market = market.with_settings(max_distance=0.12 * float(np.ptp(market.sites.coordinates)), outside_utility=0.01)
    request = Request(solver="lifted-bb", threads=1)
    solves = RelatedSolves(isolated=False)
    best = solves.solve(market, request)
    rejected = next(site for site in market.sites.ids if site not in best.whole_plan)
    assert solves.solve(market, request, pins={rejected: False}).nodes == 0
    assert 0 < solves.solve(market, request, pins={rejected: True}).nodes < best.nodes
    assert_agrees_with_fresh_solves(market, request, 0, n_solves=6)


def test_dropped_pairs_keep_the_bound_valid(monkeypatch):
    monkeypatch.setattr(tiling, "SMALL_PAIRS", 0)
    monkeypatch.setattr(kept_search.scheduler, "DROP_PER_GAP", 10.0)
    market = medium(1).with_settings(decay="exponential", decay_rate=20 / float(np.ptp(medium(1).sites.coordinates)))
    solves = RelatedSolves(isolated=False)
    assert_agrees_with_fresh_solves(market, replace(BY_REGIONS, gap=0.005), 0, n_solves=3, solves=solves)
    assert any(kept.component.has_dropped_pairs for kept in solves._series._kept._search._components)


def test_one_thread_repeats_itself():
    market = medium(2)

    def answers():
        solves = RelatedSolves(isolated=False)
        results = [solves.solve(market, BY_REGIONS)]
        solves.warm_up(market, BY_REGIONS)
        results += [solves.solve(market, BY_REGIONS, pins={site: True}) for site in market.sites.ids[:3]]
        return [(result.profit, result.bound, result.nodes) for result in results]

    assert answers() == answers()
