"""The shortcuts for large markets: far sites, estimates of their rates, and weights that are rounded up.

Each is forced on small markets, and far beyond the use that pays, where enumeration or the exact path can check it.
"""

import itertools

import numpy as np
import pytest
from cfld_lifted_bb.far_field import far_sites, rate_model
from cfld_lifted_bb.far_field.footprint import find_footprint
from cfld_lifted_bb.plans.incumbent import Incumbent
from cfld_lifted_bb.problem import tiling
from cfld_lifted_bb.problem.translation import Translation
from cfld_lifted_bb.problem.weights import weights_from_dense
from cfld_lifted_bb.regions import clustering, decomposition, region, subproblem
from cfld_lifted_bb.runtime.thread_pool import ThreadPool
from cfld_lifted_bb.runtime.vectors import TILE_SIZE
from cfld_lifted_bb.search import side_work

from cfld_core import Changes, Levels, Market, Settings, Sites, Stores, Zones, kit, reduce, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ALONE = ThreadPool(1, np.zeros(1, dtype=np.int64), None)


def whole_problem(instance, drop_share=0.0):
    return Translation(instance).component(np.arange(instance.n_sites), drop_share, ALONE)


def country(seed):
    """A few towns with 40 to 90 sites in all, under power decay, with changes and limits in turn."""
    rng = np.random.default_rng([seed, 11])
    towns = rng.uniform(0, 200, (5 + seed % 3, 2))
    n_sites = int(rng.integers(40, 91))

    def places(count):
        return towns[rng.integers(len(towns), size=count)] + rng.normal(0, 8, (count, 2))

    points = places(n_sites)
    market = Market(
        zones=Zones(rng.lognormal(6, 1, 200), coordinates=places(200)),
        sites=Sites(rng.uniform(1500, 3000, n_sites), coordinates=points, columns={"east": points[:, 0] // 70}),
        levels=Levels([1, 2, 4], [1000, 2000, 4000]),
        competitors=Stores(rng.uniform(1, 4, 25), coordinates=places(25)),
        own=Stores([2, 2, 3], coordinates=places(3)),
        changes=Changes(["o1", "o2", "o2"], [0, 1, 4], [-5000, -3000, 1500]) if seed % 2 else Changes(),
        settings=Settings(decay="power", decay_rate=2, min_distance=1),
    )
    limits = [{}, {"max_open": 6}, {"min_spacing": 12}, {}, {"rules": [{"per": "east", "budget": 14_000}]}]
    return market.with_settings(**limits[seed % 5])


@pytest.mark.parametrize("seed", range(20))
def test_a_footprint_reads_the_weights_of_its_sites_and_zones(seed):
    rng = np.random.default_rng(seed)
    has_tile = rng.random((6, 90)) < (0.3, 1.0)[seed % 2]
    dense = rng.random((6, 90 * TILE_SIZE)) * has_tile.repeat(TILE_SIZE, axis=1)
    sites = np.sort(rng.choice(6, 4, replace=False))
    zones = np.sort(rng.choice(dense.shape[1], (3, 200)[seed % 3 == 0], replace=False))
    worth = rng.random(len(zones))
    u = 1 + rng.random(len(zones))

    footprint = find_footprint(weights_from_dense(dense.copy()), sites, zones).select_sites(np.array([0, 2, 3]))
    curvature, tangent_error = footprint.curvatures(worth, u)
    x = dense[np.ix_(sites[[0, 2, 3]], zones)]
    assert curvature == pytest.approx((x / (u + x)) ** 2 @ (worth / u), rel=1e-12)
    assert tangent_error == pytest.approx((x - x / (1 + x)) @ worth, rel=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_estimated_rates_are_never_too_low(seed):
    """The weights are noise, which no pattern fits. Some zones have no weight, and some no slope."""
    rng = np.random.default_rng(seed)
    n_sites = (3, 40, 400)[seed % 3]
    weight = 10 ** rng.uniform(-6, 0, (n_sites, 48)) * (rng.random(48) < 0.9)
    worth = 10 ** rng.uniform(-3, 3, 48) * (rng.random(48) < 0.9)
    model = rate_model.fit_model(weight.copy(), worth * rng.random(48))
    rates = np.empty(n_sites)
    for _ in range(5):
        slope = worth * 10 ** rng.uniform(-4, 0, 48)
        overstated = rate_model.estimate_rates.py_func(model, slope, np.ones(n_sites), rates)
        assert (rates >= weight @ slope).all()
        assert rates.sum() - (weight @ slope).sum() <= 2 * overstated
        rate_model.remember_rates.py_func(model, slope, weight @ slope)


def test_the_rates_of_distant_sites_are_estimated_closely():
    rng = np.random.default_rng(0)
    zones = rng.uniform(-1, 1, 96) + 1j * rng.uniform(-1, 1, 96)
    sites = rng.uniform(5, 50, 500) * np.exp(2j * np.pi * rng.random(500))
    weight = abs(sites[:, None] - zones) ** -2
    model = rate_model.fit_model(weight.copy(), np.ones(96))
    slope = rng.uniform(0.5, 1.5, 96)
    rates = np.empty(500)
    rate_model.estimate_rates.py_func(model, slope, np.ones(500), rates)
    assert rates == pytest.approx(weight @ slope, rel=1e-4)


@pytest.mark.parametrize("seed", range(60))
def test_a_regions_bound_holds_whichever_sites_are_far(seed, monkeypatch):
    """Against enumeration, while prices jump, choices are excluded, and the region is screened, forked and shrunk."""
    rng = np.random.default_rng(seed)
    features = ["site_levels", "required"] if seed % 2 else ["site_levels"]
    problem = whole_problem(reduce(kit.random_market(seed, features, zones=20, sites=6))).problem
    is_far = rng.permutation(np.arange(problem.n_sites) >= rng.integers(1, 4))
    monkeypatch.setattr(subproblem, "mark_far_sites", lambda *_: is_far)
    monkeypatch.setattr(region, "RELAXATIONS_BEFORE_MODEL", seed % 5)
    monkeypatch.setattr(region, "FAR_TOLERANCE", (0.5, 1e9)[seed % 3 == 0])

    zones = np.flatnonzero((rng.random(len(problem.worth)) < 0.7) & (problem.worth > 0))
    choices = np.arange(problem.n_choices)
    y = rng.random(len(choices))
    part = region.Region(problem, zones, choices, y, np.zeros(len(problem.worth)), ALONE.stop_flag)
    plans = np.array(list(itertools.product(*np.split(choices, problem.choice_start[1:-1]))))
    z = problem.size[plans] @ problem.weights.to_dense(np.arange(problem.n_sites), zones)[:, : len(zones)]
    revenue = z / (1 + z) @ problem.worth[zones]
    rounding = 1e-11 * problem.worth.sum()
    typical_price = revenue.max() / problem.n_sites
    is_excluded = np.zeros(len(choices), dtype=bool)

    for turn in range(12):
        if turn % 4 == 0:
            prices = typical_price * problem.size * rng.uniform(0.1, 1.5, len(choices))
            prices[problem.first_choice] = 0.0
        prices = prices * rng.uniform(0.97, 1.03, len(choices))
        window = typical_price * 10.0 ** rng.integers(-6, -1)
        if turn > 0:
            part.fork().solve(2 * prices[part.choices], window, True)
        part.solve(prices[part.choices], window, True)
        values = revenue - prices[plans].sum(axis=1)
        assert part.bound >= values.max() - rounding

        if turn % 3 == 2:
            floor = np.quantile(values, 0.3) - 10 * rounding
            is_excluded |= (rng.random(len(choices)) < 0.3) & ~np.isin(choices, plans[values.argmax()])
            is_left = (values > floor + rounding) & ~is_excluded[plans].any(axis=1)
            plans = plans[is_left]
            revenue = revenue[is_left]
            is_kept = part.screen(is_excluded, floor)
            assert not np.isin(plans, part.choices[~is_kept]).any()
            part.shrink(needed_choices(problem, is_excluded))


def needed_choices(problem, is_excluded):
    """None of a site that can only be closed, and else the first choice and the allowed ones."""
    is_needed = ~is_excluded
    is_needed[problem.first_choice] = np.add.reduceat(is_needed * problem.size, problem.first_choice) > 0
    return is_needed


@pytest.fixture
def all_shortcuts(monkeypatch):
    """Return a function that forces the shortcuts, and that gives the set of those that were reached."""
    reached = set()
    solve_region = region.Region.solve
    local_search = Incumbent._local_search

    def solving(self, *arguments):
        solve_region(self, *arguments)
        facts = {"far": self._subproblem.far.n_sites, "model": self._subproblem.far.model.is_fitted}
        facts["rounded"] = len(self._subproblem._whole.weights.exact) == 0
        reached.update(name for name, fact in facts.items() if fact)

    def only_evaluate(self, plan, visit_first, sites, neighbours, passes):
        """Local search nearly always finds the optimum first, which would hide a bound that prunes too much."""
        local_search(self, plan, visit_first[:0], sites, neighbours, passes=0)

    def force():
        monkeypatch.setattr(far_sites, "MIN_FAR_SITES", 1)
        monkeypatch.setattr(far_sites, "MIN_FAR_SHARE", 0.0)
        monkeypatch.setattr(far_sites, "FAR_CURVATURE", 1e-2)
        monkeypatch.setattr(region, "RELAXATIONS_BEFORE_MODEL", 1)
        monkeypatch.setattr(tiling, "SMALL_PAIRS", 0)
        monkeypatch.setattr(tiling, "ROUNDED_PAIRS", 0)
        monkeypatch.setattr(clustering, "MAX_STORES", 2.0)
        monkeypatch.setattr(side_work, "SIDE_SHARE", 0.01)
        monkeypatch.setattr(decomposition, "SCREEN_EVERY", 2)
        monkeypatch.setattr(region.Region, "solve", solving)
        monkeypatch.setattr(Incumbent, "_local_search", only_evaluate)
        monkeypatch.setattr("cfld_core.solver.REPORT_INTERVAL", 0)
        return reached

    return force


@pytest.mark.parametrize("seeds", [range(5), range(5, 10)], ids=str)
def test_the_shortcuts_agree_with_the_plain_tree(seeds, all_shortcuts):
    best = {seed: solve(country(seed), "lifted-bb", gap=0, threads=1, options={"regions": "never"}) for seed in seeds}
    reached = all_shortcuts()
    for seed, gap in itertools.product(seeds, (0.0, 1e-4)):
        reports = []
        options = {"regions": "always"}
        result = solve(country(seed), "lifted-bb", gap=gap, threads=1, options=options, progress=reports.append)
        assert result.status == best[seed].status == "optimal"
        assert result.rejected_bound is None
        bounds = [report.bound for report in [result, *reports] if report.bound is not None]
        assert min(bounds) >= best[seed].profit * (1 - 1e-10)
    assert reached == {"far", "model", "rounded"}


@pytest.mark.parametrize("decay", [{}, {"decay": "exponential", "decay_rate": 1.0}], ids=["power", "exponential"])
def test_rounded_weights_value_no_plan_below_its_profit(decay, all_shortcuts):
    all_shortcuts()
    rng = np.random.default_rng(0)
    instance = reduce(country(0).with_settings(**decay))
    component = whole_problem(instance, drop_share=1e-6)
    problem = component.problem
    assert component.has_dropped_pairs
    assert len(problem.weights.exact) == 0

    weight = problem.weights.to_dense(np.arange(problem.n_sites), np.arange(len(problem.worth)))
    for _ in range(100):
        plan = problem.first_choice.copy()
        opened = rng.choice(problem.n_sites, rng.integers(1, 4), replace=False)
        plan[opened] = problem.last_choice[opened]
        z = problem.size[plan] @ weight
        value = Translation(instance).money_unit * (problem.worth @ (z / (1 + z)) - problem.cost[plan].sum())
        overstated = value - instance.profit(component.to_instance_plan(plan))
        assert -1e-14 * instance.scale <= overstated <= 2e-6 * instance.scale


def test_weights_beyond_single_precision_stay_exact(all_shortcuts):
    all_shortcuts()
    weight = np.array([[1e50, 1.0], [1.0, 1.0]], order="F")
    tiles = tiling.make_tiles(weight, np.ones(2), np.ones(2), 1e-6, ALONE)
    assert tiles.weights.exact.max() == 1e50


def test_a_solve_without_a_gap_keeps_the_exact_weights(all_shortcuts):
    all_shortcuts()
    component = whole_problem(reduce(country(0)), drop_share=0.0)
    assert not component.has_dropped_pairs
    assert len(component.problem.weights.exact) == component.problem.weights.n_pairs
