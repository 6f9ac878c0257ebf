"""Cuts, counts, homes, trades and the knapsack bound: against enumeration, and against a tree that has none of them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from cfld_lifted_bb import scheduler
from cfld_lifted_bb.node.relaxation import relax
from cfld_lifted_bb.node.rounding_cuts import with_rounding_cuts
from cfld_lifted_bb.node.workspace import new_workspace
from cfld_lifted_bb.plans.incumbent import Incumbent
from cfld_lifted_bb.plans.knapsack import best_selections
from cfld_lifted_bb.plans.trades import TradeSearch
from cfld_lifted_bb.problem.counts import find_budgets, with_counts
from cfld_lifted_bb.problem.limits import Row, index_rows, stack_rows
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.problem.proximity import Proximity
from cfld_lifted_bb.problem.weights import weights_from_dense
from cfld_lifted_bb.regions import branch, clustering, knapsack_bound, partition
from cfld_lifted_bb.regions.leaves import LeafLosses
from cfld_lifted_bb.runtime.vectors import TILE_SIZE, padded_copy
from cfld_lifted_bb.search import root, search, side_work
from cfld_lifted_bb.tree import count_branching

from cfld_core import Instance, LinearRow, generate, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NOT_STOPPED = np.zeros(1, dtype=np.int64)


def small_problem(seed):
    """Six sites under two rows, which some plans meet exactly. Uses may be negative, equal, or out of order."""
    rng = np.random.default_rng(seed)
    n_levels = rng.integers(1, 5, 6) if seed % 4 else np.array([8, 2, 3, 2, 2, 2])
    start = np.append(0, np.cumsum(n_levels))
    size = np.concatenate([np.linspace(0, 1, count) for count in n_levels])
    plans = np.array(list(itertools.product(*np.split(np.arange(start[-1]), start[1:-1]))))
    rows = []
    for _ in range(2):
        use = np.round(size * 12 + rng.integers(-3, 6, len(size))) * (size > 0) * rng.choice([1, 1, -1]) / 8
        limit = np.quantile(use[plans].sum(axis=1), 0.5, method="lower")
        rows.append(Row(np.flatnonzero(use), use[use != 0], limit))
    weights = weights_from_dense(padded_copy(10 ** rng.uniform(-2, 0.5, (6, TILE_SIZE))))
    worth = padded_copy(rng.random(TILE_SIZE))
    cost = size * rng.uniform(-0.2, 1, len(size))
    return rng, Problem(worth, weights, start, size, cost, np.sign(size), index_rows(stack_rows(rows), start)), plans


def keeps_to(problem, plans, node=None):
    """Mark the plans that keep to the problem's limits, as far as the node tightens them."""
    rows = problem.limits.as_rows(problem.choice_start)
    use = np.zeros((len(rows.limit), problem.n_choices))
    use[rows.row, rows.choice] = rows.use
    tightening = 0 if node is None else node[len(node) - len(rows.limit) :].astype(float)
    return (rows.limit - tightening >= use[:, plans].sum(axis=2).T).all(axis=1)


def values_of(problem, plans):
    z = problem.size[plans] @ problem.weights.to_dense(np.arange(problem.n_sites), np.arange(len(problem.worth)))
    return z / (1 + z) @ problem.worth - problem.cost[plans].sum(axis=1)


@pytest.mark.parametrize("seed", range(40))
def test_cuts_and_counts_keep_every_plan(seed):
    rng, problem, plans = small_problem(seed)
    is_feasible = keeps_to(problem, plans)
    budgets = find_budgets(problem)
    for y in (rng.random(problem.n_choices), rng.random(problem.n_choices) / 4):
        problem = with_rounding_cuts(problem, y) or problem
    assert keeps_to(with_counts(problem, budgets), plans).tolist() == is_feasible.tolist()


@pytest.mark.parametrize("seed", range(40))
def test_the_children_of_a_count_share_out_the_plans_and_bound_them(seed, monkeypatch):
    monkeypatch.setattr(count_branching, "node_limit", count_branching.node_limit.py_func)
    rng, problem, plans = small_problem(seed)
    problem = with_counts(problem, np.arange(2))
    workspace = new_workspace(problem, NOT_STOPPED)
    node = problem.new_node(np.zeros(problem.n_choices))
    plans = plans[keeps_to(problem, plans)]
    rows = problem.limits.as_rows(problem.choice_start)
    for count in rng.permutation(len(problem.limits.counts)):
        counted = rows.row_at(int(problem.limits.counts[count, count_branching.UPPER_ROW])).choices
        numbers = np.isin(plans, counted).sum(axis=1)
        if len(set(numbers)) < 2:
            continue
        value = rng.integers(numbers.min(), numbers.max()) + 0.5
        children = [node.copy(), node.copy()]
        for upper, child in enumerate(children):
            count_branching.limit_count.py_func(problem.limits, child, count, value, upper)
            is_in_child = (numbers > value) == upper
            assert keeps_to(problem, plans, child).tolist() == is_in_child.tolist()
            bound, _, _ = relax(problem, workspace, child, -1e300, 0.0, 0.0, 8)
            assert bound >= values_of(problem, plans[is_in_child]).max() - 1e-10
        node = children[rng.integers(2)]
        plans = plans[keeps_to(problem, plans, node)]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("max_states", [3, 1000])
def test_the_knapsack_bound_finds_the_least_loss(seed, max_states, monkeypatch):
    """Three regions have two sites each. With too few states the loss may be lower, but never higher."""
    monkeypatch.setattr(knapsack_bound, "MAX_STATES", max_states)
    rng, problem, plans = small_problem(seed)
    budget = problem.limits.as_rows(problem.choice_start).row_at(0)
    use = np.bincount(budget.choices, budget.use, problem.n_choices)
    slack = budget.limit - use[plans].sum(axis=1)
    multiplier = rng.uniform(0, 2)
    loss = np.where(slack >= 0, multiplier * slack, np.inf)
    regions = []
    for first_site in (0, 2, 4):
        start = problem.choice_start[first_site : first_site + 3]
        of_choice = rng.uniform(0, 1, (3, start[-1] - start[0]))
        of_choice[rng.random(of_choice.shape) < 0.2] = np.inf
        for begin, end in itertools.pairwise(start - start[0]):
            of_choice[np.arange(3), rng.integers(begin, end, 3)] = 0.0
        of_leaf = np.append(0.0, rng.uniform(0, 0.5, 2))
        regions.append(LeafLosses(np.arange(start[0], start[-1]), start - start[0], np.ones(2), of_leaf, of_choice))
        own_choices = plans[:, first_site : first_site + 2] - start[0]
        loss += (of_leaf[:, None] + of_choice[:, own_choices].sum(axis=2)).min(axis=0)

    gap = (0.3, 5.0)[seed % 2]
    least = knapsack_bound.KnapsackBound(problem, budget, multiplier, gap).least_loss(regions)
    assert least.loss <= min(loss.min(), gap) + 1e-12
    if max_states == 1000:
        assert least.loss == pytest.approx(min(loss.min(), gap))
        assert (least.choices is None) == (loss.min() >= gap)


@pytest.mark.parametrize("seed", range(30))
def test_the_best_selection_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(4), 3)
    use = rng.uniform(-1, 1, 12)
    gain = use + rng.uniform(-0.5, 0.2, 12)
    capacity = rng.uniform(-0.5, 0.5)
    each = np.array(list(itertools.product(*([-1, *np.flatnonzero(group == number)] for number in range(4)))))
    fits = np.append(use, 0)[each].sum(axis=1) <= capacity
    best = np.append(gain, 0)[each].sum(axis=1)[fits].max()
    selections = best_selections(group, use, gain, capacity, 3)
    assert all(use[chosen].sum() <= capacity and len(set(group[chosen])) == len(chosen) for chosen in selections)
    assert (gain[selections[0]].sum() if selections else 0.0) == pytest.approx(best)


def test_a_trade_shrinks_one_store_to_enlarge_another():
    """Two sites with a zone each. The budget pays for a small and a large store, and the large one is misplaced."""
    start = np.array([0, 3, 6])
    size = np.tile([0.0, 0.5, 1.0], 2)
    budget = Row(np.array([1, 2, 4, 5]), np.array([1.0, 2.0, 1.0, 2.0]), 3.0)
    weights = weights_from_dense(padded_copy(np.eye(2) * 2))
    limits = index_rows(stack_rows([budget]), start)
    problem = Problem(padded_copy(np.array([1.0, 1.2])), weights, start, size, 0 * size, np.sign(size), limits)
    incumbent = Incumbent(problem, np.array([2, 4]), Proximity(problem, NOT_STOPPED), NOT_STOPPED, lambda: None)
    incumbent.submit(incumbent.plan)
    assert incumbent.plan.tolist() == [2, 4]
    trades = TradeSearch(problem, np.array([0]), incumbent, NOT_STOPPED)
    assert trades.improve(incumbent.plan).tolist() == [1, 5]
    assert trades.improve(np.array([2, 5])).tolist() == [1, 5]  # It breaks the budget.


def towns(seed):
    """An instance of 40 to 130 sites in four towns. Some are own stores, whose closure saves money."""
    rng = np.random.default_rng([seed, 26])
    n_sites = int(rng.integers(40, 131))
    town = np.arange(n_sites) % 4
    centres = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * rng.uniform(35, 70)
    sites = centres[town] + rng.normal(0, 9, (n_sites, 2))
    zones = centres[np.arange(160) % 4] + rng.normal(0, 11, (160, 2))
    distance = np.linalg.norm(zones[:, None] - sites, axis=2)

    site = np.repeat(np.arange(n_sites), 3)
    size = np.tile([1.0, 2.0, 4.0], n_sites)
    cost = rng.uniform(1.0, 2.2, n_sites)[site] + 0.7 * size
    is_own = np.arange(n_sites) < (0, 4)[seed % 2]
    size[is_own[site]] = np.tile([0.0, 1.0, 3.0], is_own.sum())  # close, keep or enlarge
    cost[is_own[site]] = np.tile([-2.5, 0.0, 1.6], is_own.sum()) * rng.uniform(0.8, 1.2, 3 * is_own.sum())
    instance = Instance(
        worth=rng.lognormal(0, 0.7, 160),
        weight=np.asfortranarray(np.exp(-0.13 * distance) * rng.uniform(0.5, 1.5, (160, 1))),
        site=site,
        size=size,
        cost=cost,
        required=is_own,
    )
    return replace(instance, **limits_of(instance, town[site], seed // 2 % 6, rng))


def limits_of(instance, town, kind, rng):
    """Return one of six kinds of limits. `town` is that of each choice."""
    cost = instance.cost
    investment = np.round(cost * rng.uniform(0.8, 1.2, len(cost)), 1)
    by_town = [np.flatnonzero(town == number) for number in range(4)]
    regional = [LinearRow(choices, cost[choices], upper=rng.uniform(4, 8)) for choices in by_town]
    large = np.flatnonzero(instance.size == 4)
    if kind == 0:
        return {"budget": rng.uniform(12, 22)}
    if kind == 1:
        return {"rows": tuple(regional)}
    if kind == 2:
        return {"rows": (*regional[:3], LinearRow(large, np.ones(len(large)), lower=2, upper=2)), "budget": 21.0}
    if kind == 3:  # Two towns have to spend an exact sum, in whole units.
        exact = [LinearRow(choices, np.round(cost[choices]), lower=7, upper=7) for choices in by_town[:2]]
        return {"rows": (*exact, *regional[2:])}
    if kind == 4:  # What one town leaves unspent carries over to the next.
        nested = [np.flatnonzero(town <= number) for number in range(4)]
        return {"rows": tuple(LinearRow(c, investment[c], upper=4.3 * (1 + n)) for n, c in enumerate(nested))}
    floor = LinearRow(by_town[0], investment[by_town[0]], lower=rng.uniform(6, 10))
    return {"rows": (floor, LinearRow(np.arange(len(cost)), investment, upper=20.0)), "max_open": 9}


class Control:
    """The least of a control that the scheduler needs. It keeps the lowest bound that is reported."""

    gap = 0.0

    def __init__(self, regions, threads=1):
        self.options = {"regions": regions}
        self.threads = threads
        self.lowest_bound = np.inf

    def should_stop(self):
        return False

    def report(self, plan=None, bound=np.inf, nodes=None):
        self.lowest_bound = min(self.lowest_bound, bound)


def optimum_of_plain_tree(instance):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "find_budgets", lambda problem: np.zeros(0, dtype=np.int64))
        patch.setattr(root, "with_rounding_cuts", lambda problem, y: None)
        return instance.profit(scheduler.solve(instance, Control("never")).plan)


def weaken_the_heuristics(monkeypatch):
    """They nearly always find the optimum first, which would hide a bound that prunes too much."""
    local_search = Incumbent._local_search

    def only_evaluate(self, plan, visit_first, sites, neighbours, passes):
        local_search(self, plan, visit_first[:0], sites, neighbours, passes=0)

    monkeypatch.setattr(Incumbent, "_local_search", only_evaluate)
    monkeypatch.setattr(TradeSearch, "improve", lambda self, plan: plan)


def assert_proves(instance, best, control):
    outcome = scheduler.solve(instance, control)
    rounding = 1e-10 * instance.scale
    assert instance.violation(outcome.plan) is None
    assert instance.profit(outcome.plan) == pytest.approx(best, abs=rounding, rel=0)
    assert outcome.bound == pytest.approx(best, abs=rounding, rel=0)
    assert control.lowest_bound >= best - rounding


@pytest.mark.parametrize("seed", [13, 15, 17, 18, 20, 22, 26, 29])
def test_budgets_agree_with_the_plain_tree(seed, monkeypatch):
    instance = towns(seed)
    best = optimum_of_plain_tree(instance)
    assert_proves(instance, best, Control("auto", threads=1 + seed % 2))
    weaken_the_heuristics(monkeypatch)
    assert_proves(instance, best, Control("never"))
    monkeypatch.setattr(side_work, "SIDE_SHARE", 0.01)
    monkeypatch.setattr(clustering, "MAX_STORES", 1.5)
    assert_proves(instance, best, Control("always"))


def test_regional_budgets_get_homes_and_no_multipliers(monkeypatch):
    partitions = []
    first_partition = partition.Partitioner.first_partition
    monkeypatch.setattr(
        partition.Partitioner, "first_partition", lambda self: partitions.append(first_partition(self)) or partitions[0]
    )
    scheduler.solve(towns(2), Control("always"))
    assert len(partitions[0].regions) == 4
    assert len(partitions[0].prices.multipliers) == 0


def test_an_overall_budget_leaves_the_regions_apart_and_has_a_knapsack_bound(monkeypatch):
    instance = towns(1)
    best = optimum_of_plain_tree(instance)
    falls = []
    apply = branch.Branch.apply_knapsack_bounds

    def applying(self, cutoff):
        before = self.bound
        apply(self, cutoff)
        falls.append(before - self.bound)

    weaken_the_heuristics(monkeypatch)
    monkeypatch.setattr(branch.Branch, "apply_knapsack_bounds", applying)
    monkeypatch.setattr(side_work, "SIDE_SHARE", 0.01)
    assert_proves(instance, best, Control("always"))
    assert max(falls) > 0


@pytest.mark.parametrize("limit", [{"budget": 60_000}, {"max_open": 8}])
def test_the_first_plan_of_a_large_market_spends_its_limits_well(limit):
    market = generate(zones=1_200, sites=300, competitors=300, fixed_cost=5_000, seed=1).with_settings(**limit)
    market = market.with_settings(decay="exponential", decay_rate=0.1)
    reports = []
    result = solve(market, "lifted-bb", gap=0.02, threads=1, progress=reports.append)
    first_profit = next(report.profit for report in reports if report.profit)
    assert first_profit > 0.9 * result.bound


@pytest.mark.parametrize(("budget", "has_counts"), [(25_000, True), (70_000, False)])
def test_the_tree_has_counts_only_if_the_root_uses_up_a_budget(budget, has_counts, monkeypatch):
    """A cut rounds the larger budget down to ten stores, which leave some of it unspent."""
    counted = []
    monkeypatch.setattr(search, "with_counts", lambda *arguments: counted.append(True) or with_counts(*arguments))
    market = generate(zones=150, competitors=20, fixed_cost=5_000, seed=2).with_settings(budget=budget)
    assert solve(market, "lifted-bb", threads=1).status == "optimal"
    assert bool(counted) == has_counts
