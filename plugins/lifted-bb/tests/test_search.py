"""Seeded property tests: against enumeration where that is possible, and tree against regions beyond."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from cfld_lifted_bb import scheduler
from cfld_lifted_bb.node.relaxation import relax
from cfld_lifted_bb.node.rounding_cuts import with_rounding_cuts
from cfld_lifted_bb.node.workspace import new_workspace
from cfld_lifted_bb.plans.incumbent import Incumbent
from cfld_lifted_bb.problem import components, tiling
from cfld_lifted_bb.problem.problem import EXCLUDED
from cfld_lifted_bb.problem.translation import Translation
from cfld_lifted_bb.regions import branch, clustering, decomposition, region, subproblem
from cfld_lifted_bb.runtime.thread_pool import ThreadPool
from cfld_lifted_bb.search import main_tree, search, side_work

from cfld_core import Changes, Levels, Market, Settings, Sites, Stores, Zones, generate, kit, reduce, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ALONE = ThreadPool(1, np.zeros(1, dtype=np.int64), None)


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
    local_search = Incumbent._local_search

    def only_evaluate(self, plan, visit_first, sites, neighbours, passes):
        local_search(self, plan, visit_first[:0], sites, neighbours, passes=0)

    monkeypatch.setattr(Incumbent, "_local_search", only_evaluate)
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
    best, done = optimum(market), search.Search._is_done
    if best is None:
        assert solve(market, "lifted-bb").status == "infeasible"
        return
    for turns in (0, 1, 2, 4, 8):
        countdown = iter(range(turns, -1000, -1))

        def stopping(self, countdown=countdown):
            self._pool.stop_flag[0] |= next(countdown) <= 0
            return done(self)

        monkeypatch.setattr(search.Search, "_is_done", stopping)
        result = solve(market, "lifted-bb", gap=0, threads=1, options={"regions": ("auto", "always")[seed % 2]})
        assert result.rejected_bound is None
        assert result.profit - 1e-9 <= best <= result.bound + 1e-9


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("features", [None, ["mixed"]])
def test_any_warm_start_gives_valid_bounds_and_forcing_losses(seed, features):
    """Single precision only steers: with nonsense in its place, the bound still holds at any node."""
    rng, instance = np.random.default_rng(seed), reduce(kit.random_market(seed, features))
    translation = Translation(instance)
    problem, instance_choice, *_ = translation.component(np.arange(instance.n_sites), 0.0, ALONE)
    unit = translation.money_unit
    y = np.where(rng.random(len(instance_choice)) < 0.25, EXCLUDED, rng.random(len(instance_choice)))
    y[problem.choice_start[:-1] + rng.integers(np.diff(problem.choice_start))] = 0.5
    problem = with_rounding_cuts(problem, np.ones(len(y))) or problem
    node, work = problem.new_node(y), new_workspace(problem, np.zeros(1, dtype=np.int64))
    warm_start = node[len(y) : len(node) - len(problem.limits.limit)]
    warm_start[:] = 10 ** rng.uniform(-6, 6, len(warm_start))
    bound, _, free = relax(problem, work, node, -1e300, 0.0, 0.0, 1 + seed % 6)
    loss, count = np.zeros(len(y)), work.items.start[free] if free else 0
    loss[work.items.choice[:count]] = work.items.forcing_loss[:count]
    menus = np.split(np.arange(len(y)), problem.choice_start[1:-1])
    for choices in np.array(np.meshgrid(*(menu[y[menu] != EXCLUDED] for menu in menus))).reshape(len(menus), -1).T:
        plan = [k for k in instance_choice[choices] if k >= 0]
        if instance.violation(plan) is None:
            rounding = 1e-11 * (instance.scale + instance.cost.sum())
            assert instance.profit(plan) <= unit * (bound - loss[choices].max()) + rounding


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
    monkeypatch.setattr(branch, "STALLED_GAP", 0.0 if seed % 2 else branch.STALLED_GAP)
    monkeypatch.setattr(decomposition, "MAX_SPLITS_TO_MERGE", (1, 600)[seed % 3 == 0])
    monkeypatch.setattr(subproblem, "MAX_COPIED_PAIRS", (0, 10**9)[seed % 5 > 0])
    monkeypatch.setattr(side_work, "SIDE_SHARE", 0.01)
    monkeypatch.setattr(search, "LEAF_BYTES", (search.LEAF_BYTES, 150_000)[seed % 4 == 1])
    monkeypatch.setattr(decomposition, "SCREEN_EVERY", 1 + seed % 3)
    monkeypatch.setattr(clustering, "MAX_STORES", 1.5)
    assert_proves(market, best, options={"regions": "always"}, threads=1 + seed % 2)


@pytest.mark.parametrize("seed", range(8))
def test_rows_agree_with_a_mip_solver_beyond_enumeration(seed):
    market = with_rules(seed)
    assert solve(market, "lifted-bb", gap=0).profit == pytest.approx(solve(market, "scip-oa", gap=0).profit, rel=1e-6)


def countryside(seed):
    """Towns of 40 to 130 sites in all: near enough to interact, far enough for pairs to drop, or out of reach."""
    rng = np.random.default_rng([seed, 7])
    towns, sites = rng.uniform(0, (150, 260, 400)[seed % 3], (5 + seed % 4, 2)), int(rng.integers(40, 131))

    def places(count):
        return towns[rng.integers(len(towns), size=count)] + rng.normal(0, 9, (count, 2))

    points = places(sites)
    market = Market(
        zones=Zones(rng.lognormal(6, 1, 250), coordinates=places(250)),
        sites=Sites(rng.uniform(1500, 3000, sites), coordinates=points, columns={"east": points[:, 0] // 100}),
        levels=Levels([1, 2, 4], [1000, 2000, 4000]),
        competitors=Stores(rng.uniform(1, 4, 25), coordinates=places(25)),
        own=Stores([2, 2, 3], coordinates=places(3)),
        changes=Changes(["o1", "o2", "o2"], [0, 0, 4], [-5000, -3000, 1500]) if seed % 5 == 0 else Changes(),
        settings=Settings(decay="exponential", decay_rate=0.12, outside_utility=0.02),
    )
    more = [
        {},
        {},
        {"max_open": 6},
        {"min_spacing": 12},
        {"budget": 30_000},
        {},
        {"rules": [{"per": "east", "max_open": 3}]},
    ]
    return market.with_settings(max_distance=(None, 30)[seed % 2], **more[seed % 7])


@pytest.fixture
def as_if_large(monkeypatch):
    """Sparse weights, ordered zones, dropped pairs, components and small regions. Gives what was reached."""
    reached, start, update = set(), scheduler.Scheduler.__init__, decomposition.Decomposition._finish_iteration

    def starting(self, instance, unit, pieces, *rest):
        facts = {
            "sparse": instance.is_sparse,
            "components": len(pieces) > 1,
            "drops": any(piece.has_dropped_pairs for piece in pieces),
        }
        reached.update(name for name, fact in facts.items() if fact)
        start(self, instance, unit, pieces, *rest)

    def enlarge():
        monkeypatch.setattr("cfld_core.model.demand.weights.SPARSE_PAIRS", 0)
        monkeypatch.setattr("cfld_core.model.demand.nearness.MANY_PAIRS", 0)
        monkeypatch.setattr(tiling, "SMALL_PAIRS", 0)
        monkeypatch.setattr(components, "SMALL_PAIRS", 0)
        monkeypatch.setattr(clustering, "MAX_STORES", 2.0)
        monkeypatch.setattr(side_work, "SIDE_SHARE", 0.01)
        monkeypatch.setattr(scheduler.Scheduler, "__init__", starting)
        monkeypatch.setattr(
            decomposition.Decomposition, "_finish_iteration", lambda *given: reached.add("regions") or update(*given)
        )
        return reached

    return enlarge


def plain_tree(market):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(components, "SMALL_PAIRS", 10**9)
        result = solve(market, "lifted-bb", gap=0, threads=1, options={"regions": "never"})
    assert result.status == "optimal"
    return result.profit


@pytest.mark.parametrize("seeds", [range(first, first + 7) for first in range(0, 42, 7)], ids=str)
def test_every_shortcut_agrees_with_the_plain_tree(seeds, as_if_large, request, monkeypatch):
    best = {seed: plain_tree(countryside(seed)) for seed in seeds}
    reached = as_if_large()
    request.getfixturevalue("no_heuristics")
    for seed in seeds:
        market = countryside(seed)
        assert_proves(market, best[seed], options={"regions": "always"}, threads=1 + seed % 2)
        for gap, dropped in (
            (1e-4, scheduler.DROP_PER_GAP),
            (1e-3, 30.0),
        ):  # The second drops too much, and has to start again.
            with monkeypatch.context() as patch:
                patch.setattr(scheduler, "DROP_PER_GAP", dropped)
                reports = []
                result = solve(market, "lifted-bb", gap=gap, options={"regions": "always"}, progress=reports.append)
            assert result.status == "optimal" and result.rejected_bound is None
            assert min(one.bound for one in [result, *reports] if one.bound is not None) >= best[seed] * (1 - 1e-10)
    assert reached == {"sparse", "components", "drops", "regions"}


@pytest.mark.parametrize("seed", range(12))
def test_dropped_pairs_are_paid_for(seed, as_if_large):
    """However much is dropped, a component values no plan below its profit, nor above it by more than is allowed."""
    as_if_large()
    instance, rng = reduce(countryside(seed).with_settings(max_open=None, budget=None)), np.random.default_rng(seed)
    translation = Translation(instance)
    pieces = [translation.component(sites, 0.2, ALONE) for sites in translation.sites_by_component()]
    assert any(piece.has_dropped_pairs for piece in pieces)
    for share in (0.02, 0.1, 0.5, 1.0):
        value, plan = 0.0, []
        for problem, instance_choice, *_ in pieces:
            choices = problem.choice_start[:-1] + rng.integers(np.diff(problem.choice_start)) * (
                rng.random(problem.n_sites) < share
            )
            z = problem.size[choices] @ problem.weights.to_dense(
                np.arange(problem.n_sites), np.arange(len(problem.worth))
            )
            value += translation.money_unit * (problem.worth @ (z / (1 + z)) - problem.cost[choices].sum())
            plan += [k for k in instance_choice[choices].tolist() if k >= 0]
        alone = np.minimum(instance.weight * instance.size.max(), 1).T @ instance.worth
        assert -1e-12 * instance.scale <= value - instance.profit(plan) <= 0.2 * alone[instance.site[plan]].sum() + 1e-9


@pytest.mark.parametrize("seed", range(40))
def test_a_regions_bound_holds_at_every_price_and_after_screening(seed):
    """Against enumeration, while prices jump and leaves are split, left stale, screened and narrowed."""
    rng, instance = np.random.default_rng(seed), reduce(kit.random_market(seed, ["site_levels"], zones=9, sites=6))
    problem, stop_flag = (
        Translation(instance).component(np.arange(instance.n_sites), 0.0, ALONE).problem,
        np.zeros(1, int),
    )
    sites, zones, count = np.arange(problem.n_sites), np.arange(instance.n_zones), len(problem.size)
    whole = region.Region(problem, zones, np.arange(count), rng.random(count), np.zeros(len(zones)), stop_flag)
    plans = np.array(list(itertools.product(*np.split(np.arange(count), problem.choice_start[1:-1]))))
    z = problem.size[plans] @ problem.weights.to_dense(sites, zones)
    earned, rounding = z / (1 + z) @ problem.worth, 1e-11 * problem.worth.sum()
    for turn in range(12):
        if turn % 4 == 0:
            prices = whole.benefit.max() * problem.size * rng.uniform(0.1, 0.7, count)
        prices = prices * rng.uniform(0.97, 1.03, count) * problem.is_open
        stop_flag[0] = turn % 5 == 4
        whole.solve(prices, whole.benefit.max() * 10.0 ** rng.integers(-6, -1), True)
        values = earned - prices[plans].sum(axis=1)
        assert whole.bound >= values.max() - rounding
        if turn % 3 == 2:
            floor = np.quantile(values, 0.3) - 10 * rounding
            used = whole.screen(np.zeros(count, dtype=bool), floor)
            plans, earned = plans[values > floor + rounding], earned[values > floor + rounding]
            assert used[plans].all()


def test_a_full_heap_goes_on_depth_first(monkeypatch):
    market = generate(zones=60, competitors=8, fixed_cost=5000, seed=1)
    best = solve(market, "lifted-bb", gap=0).profit
    monkeypatch.setattr(main_tree, "TREE_BYTES", 10_000)
    monkeypatch.setattr(main_tree, "DIVE_EFFORT", 1)
    assert_proves(market, best, options={"regions": "never"}, threads=3)


def test_one_thread_repeats_itself():
    market = generate(zones=150, competitors=40, fixed_cost=5000, seed=4)
    first, second = (solve(market, "lifted-bb", threads=1, options={"regions": "always"}) for _ in range(2))
    assert (first.plan, first.bound, first.nodes) == (second.plan, second.bound, second.nodes)


def test_the_bound_falls_until_the_gap_is_met(monkeypatch):
    monkeypatch.setattr("cfld_core.solver.REPORT_INTERVAL", 0)
    reports = []
    market = generate(zones=400, competitors=80, fixed_cost=5000, seed=0)
    result = solve(market, "lifted-bb", gap=0.002, threads=1, progress=reports.append)
    bounds = [report.bound for report in reports if report.bound is not None]
    assert result.status == "optimal" and 1e-4 < result.gap <= 0.002
    assert bounds == sorted(bounds, reverse=True) and len(set(bounds)) > 5


@pytest.mark.parametrize(
    ("per_undecided", "head_start", "regions_before"), [(0, 0, [False]), (1e9, 0, [True]), (1e9, np.inf, [])]
)
def test_the_first_tree_goes_first_or_waits(monkeypatch, per_undecided, head_start, regions_before):
    turns, real = [], main_tree.MainTree.task
    decompositions = []

    def decompose(*arguments):
        decompositions.append(decomposition.Decomposition(*arguments))
        return decompositions[-1]

    def task(self, effort):
        if effort >= main_tree.FIRST_TREE_EFFORT:
            turns.append(bool(decompositions))
        return real(self, effort)

    monkeypatch.setattr(search, "Decomposition", decompose)
    monkeypatch.setattr(main_tree.MainTree, "task", task)
    monkeypatch.setattr(search, "RELAXATIONS_PER_UNDECIDED_SITE", per_undecided)
    monkeypatch.setattr(search, "REGIONS_HEAD_START", head_start)
    market = generate(zones=100, competitors=10, fixed_cost=2500, seed=1)
    assert (solve(market, "lifted-bb", threads=1).status, turns) == ("optimal", regions_before)


@pytest.mark.parametrize(("wide_conflict", "merges"), [(0.0, False), (np.inf, True)])
def test_large_trees_merge_only_where_the_conflict_is_wide(wide_conflict, merges, monkeypatch):
    market = generate(zones=100, competitors=10, fixed_cost=2500, seed=1)
    best = solve(market, "lifted-bb", gap=0, threads=1).profit
    merged = []
    repartition = branch.Branch.repartition
    monkeypatch.setattr(branch.Branch, "repartition", lambda *given: merged.append(True) or repartition(*given))
    monkeypatch.setattr(decomposition, "MAX_SPLITS_TO_MERGE", 1)  # Every tree is then large.
    monkeypatch.setattr(decomposition, "MAX_REGIONS_TO_BRANCH", 100)
    monkeypatch.setattr(branch, "STALLED_GAP", 0.0)
    monkeypatch.setattr(decomposition, "WIDE_MERGE", 1000)
    monkeypatch.setattr(decomposition, "WIDE_CONFLICT", wide_conflict)
    monkeypatch.setattr(side_work, "SIDE_SHARE", 0.01)
    assert_proves(market, best, options={"regions": "always"})
    assert bool(merged) == merges
