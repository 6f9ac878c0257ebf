"""Seeded property tests: against enumeration where that is possible, and tree against regions beyond."""

from dataclasses import replace

import numpy as np
import pytest
from cfld_lifted_bb import decomposition, region, search, tree
from cfld_lifted_bb.budget_cut import with_budget_cut
from cfld_lifted_bb.incumbent import Incumbent
from cfld_lifted_bb.problem import DEAD, new_work
from cfld_lifted_bb.relaxation import relax
from cfld_lifted_bb.translation import build

from cfld_core import Changes, Sites, Stores, generate, kit, reduce, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def optimum(market):
    return max((profit for _, profit in kit.enumerate_plans(market)), default=None)


def assert_proves(market, best, **arguments):
    reports = []
    result = solve(market, "lifted-bb", gap=0, progress=reports.append, **{"threads": 1} | arguments)
    rounding = 1e-10 * (reduce(market).scale + abs(best))
    assert result.status == "optimal", result.message
    assert result.profit == pytest.approx(best, abs=rounding, rel=0)
    assert all(report.bound >= best - rounding for report in reports if report.bound is not None)


@pytest.fixture
def no_heuristics(monkeypatch):
    """Local search nearly always finds the optimum first, which would hide a bound that prunes too much."""
    offer = Incumbent.offer
    monkeypatch.setattr(Incumbent, "offer", lambda self, plan, **_: offer(self, plan, passes=0))
    monkeypatch.setattr("cfld_core.solver.REPORT_INTERVAL", 0)


@pytest.mark.parametrize("seed", range(300))
@pytest.mark.parametrize("features", [None, ["mixed"]])
def test_agrees_with_enumeration(seed, features, no_heuristics):
    market = kit.random_market(seed, features, zones=3 + seed % 12, sites=4 + seed % 3)
    if (best := optimum(market)) is None:
        assert solve(market, "lifted-bb").status == "infeasible"
    else:
        for regions in ("never", "always"):
            assert_proves(market, best, options={"regions": regions})


@pytest.mark.parametrize("seed", range(100))
def test_a_search_cut_short_has_a_plan_and_a_valid_bound(seed, no_heuristics, monkeypatch):
    features = ["own", "site_levels", *(["budget"], ["max_open"], [])[seed % 3]] if seed < 40 else ["mixed"]
    market = kit.random_market(seed, features, zones=12, sites=6)
    best, done = optimum(market), search._Search._done
    if best is None:
        assert solve(market, "lifted-bb").status == "infeasible"
        return
    for turns in (0, 1, 2, 4, 8):
        countdown = iter(range(turns, -1000, -1))

        def halting(self, countdown=countdown):
            self._team.halt[0] |= next(countdown) <= 0
            return done(self)

        monkeypatch.setattr(search._Search, "_done", halting)
        result = solve(market, "lifted-bb", gap=0, threads=1, options={"regions": ("auto", "always")[seed % 2]})
        assert result.rejected_bound is None
        assert result.profit - 1e-9 <= best <= result.bound + 1e-9


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("features", [None, ["mixed"]])
def test_any_warm_start_gives_valid_bounds_and_forcing_losses(seed, features):
    """Single precision only steers: with nonsense in its place, the bound still holds at any node."""
    rng, instance = np.random.default_rng(seed), reduce(kit.random_market(seed, features))
    problem, (choice, unit) = build(instance, lambda: False)
    y = np.where(rng.random(len(choice)) < 0.25, DEAD, rng.random(len(choice)))
    y[problem.start[:-1] + rng.integers(np.diff(problem.start))] = 0.5
    if instance.budget is not None:
        problem = with_budget_cut(problem, np.ones(len(y))) or problem
    node, work = problem.node(y), new_work(problem, np.zeros(1, dtype=np.int64))
    node[len(y) :] = 10 ** rng.uniform(-6, 6, len(node) - len(y))
    bound, _, free = relax(problem, work, node, -1e300, 0.0, 0.0, 1 + seed % 6)
    loss, count = np.zeros(len(y)), work.items.start[free] if free else 0
    loss[work.items.option[:count]] = work.scratch.loss[:count]
    menus = np.split(np.arange(len(y)), problem.start[1:-1])
    for options in np.array(np.meshgrid(*(menu[y[menu] != DEAD] for menu in menus))).reshape(len(menus), -1).T:
        plan = [k for k in choice[options] if k >= 0]
        if instance.violation(plan) is None:
            rounding = 1e-11 * (instance.scale + instance.cost.sum())
            assert instance.profit(plan) <= unit * (bound - loss[options].max()) + rounding


def medium(seed):
    market = generate(zones=70, sites=30, competitors=3 + seed % 5, fixed_cost=2500 * (1 + seed % 3), seed=seed)
    return market.with_settings(
        **[{}, {"max_open": 6}, {"budget": 41_000}, {"max_open": 7, "budget": 33_333}][seed % 4]
    )


def with_rules(seed):
    market = medium(seed + 100) if seed % 3 == 0 else medium(4 * seed)
    points, rng = market.sites.coordinates, np.random.default_rng(seed)
    sites = Sites(market.sites.fixed_cost, coordinates=points, columns={"cell": (points // 50) @ (2, 1)})
    changes = Changes(["o1", "o1", "o2", "o3"], [0, 900, 0, 100], [-9000, 1500, -20_000, -600])
    market = replace(
        market, sites=sites, own=Stores([300] * 3, coordinates=rng.uniform(0, 100, (3, 2))), changes=changes
    )
    rules = [{"per": "cell", "max_open": 2}, {"per": "cell", "min_open": 1, "budget": 14_000}]
    rules += [{"level": "L1", "min_open": 2}, {"level": ["L4", "L5"], "per": "cell", "max_open": 1}]
    return market.with_settings(min_spacing=(None, 18, 25)[seed % 5 % 3], rules=rules[seed % 4 :][: 1 + seed % 2])


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("draw", [medium, with_rules])
def test_regions_agree_with_the_plain_tree(seed, draw, no_heuristics, monkeypatch):
    """With the tree held back, the regions have to screen, merge and branch their way to the proof."""
    market = draw(seed)
    best = solve(market, "lifted-bb", gap=0, threads=1, options={"regions": "never"}).profit
    monkeypatch.setattr(decomposition, "PROGRESS", 0.0 if seed % 2 else decomposition.PROGRESS)
    monkeypatch.setattr(decomposition, "MOST_REGIONS_TO_BRANCH", (8, 2)[seed % 3 == 0])
    monkeypatch.setattr(region, "COPIED_PAIRS", (0, 10**9)[seed % 5 > 0])
    monkeypatch.setattr(search, "SIDE_SHARE", 0.01)
    assert_proves(market, best, options={"regions": "always"}, threads=1 + seed % 2)


@pytest.mark.parametrize("seed", range(8))
def test_rows_agree_with_a_mip_solver_beyond_enumeration(seed):
    market = with_rules(seed)
    assert solve(market, "lifted-bb", gap=0).profit == pytest.approx(solve(market, "scip-oa", gap=0).profit, rel=1e-6)


def test_a_full_heap_goes_on_depth_first(monkeypatch):
    market = generate(zones=60, competitors=8, fixed_cost=5000, seed=1)
    best = solve(market, "lifted-bb", gap=0).profit
    monkeypatch.setattr(tree, "MEMORY_BYTES", 10_000)
    monkeypatch.setattr(search, "DIVE_WORK", 1)
    assert_proves(market, best, options={"regions": "never"}, threads=3)


def test_one_thread_repeats_itself():
    market = generate(zones=150, competitors=40, fixed_cost=5000, seed=4)
    first, second = (solve(market, "lifted-bb", threads=1, options={"regions": "always"}) for _ in range(2))
    assert (first.plan, first.bound, first.nodes) == (second.plan, second.bound, second.nodes)


def test_the_bound_falls_until_the_gap_is_met(monkeypatch):
    monkeypatch.setattr("cfld_core.solver.REPORT_INTERVAL", 0)
    reports = []
    market = generate(zones=400, competitors=80, fixed_cost=5000, seed=0)
    result = solve(market, "lifted-bb", gap=0.005, threads=1, progress=reports.append)
    bounds = [report.bound for report in reports if report.bound is not None]
    assert result.status == "optimal" and 1e-4 < result.gap <= 0.005
    assert bounds == sorted(bounds, reverse=True) and len(set(bounds)) > 5
