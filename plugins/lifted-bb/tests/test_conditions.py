"""Each way in which lifted-bb meets conditions on sales, on its own."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from cfld_lifted_bb import LiftedBranchAndBound
from cfld_lifted_bb.conditions import listing, solving
from cfld_lifted_bb.conditions.floors import Floors
from cfld_lifted_bb.conditions.incumbent import SharedIncumbent
from cfld_lifted_bb.conditions.lagrangian import Lagrangian
from cfld_lifted_bb.conditions.relaxation import Relaxer
from cfld_lifted_bb.problem.problem import EXCLUDED
from cfld_lifted_bb.problem.translation import Translation
from cfld_lifted_bb.runtime.thread_pool import thread_pool

from cfld_core import Levels, Market, Settings, Sites, Stores, Zones, evaluate, kit, reduce, solve

MIXES = (
    ["min_sales", "changes", "segments"],
    ["max_own_loss", "changes", "budget"],
    ["min_share", "max_own_loss", "max_distance"],
    ["level_min_sales", "min_share", "site_levels", "free"],
    ["min_sales", "max_own_loss", "steep"],
    ["min_sales", "max_own_loss", "sole_store", "unserved"],
)


def leave_out(monkeypatch, *methods):
    for method in methods:
        monkeypatch.setattr(method, "turns", lambda self: iter(()))


def only_the_tree(monkeypatch):
    leave_out(monkeypatch, solving.Rounds, solving.Annealing, solving.ShareProof)


def only_the_rounds(monkeypatch):
    monkeypatch.setattr(solving, "fits_in_tree", lambda *_: False)


def valley(seed, **settings):
    """A long market, in which the best plan has enough stores for several regions."""
    rng = np.random.default_rng(seed)

    def places(count):
        return rng.uniform(0, 1, (count, 2)) * (60, 4)

    return Market(
        zones=Zones(rng.uniform(50, 150, 120), coordinates=places(120)),
        sites=Sites(rng.uniform(100, 160, 26), coordinates=places(26)),
        levels=Levels([10, 25], [20, 110]),
        competitors=Stores(np.full(16, 20), coordinates=places(16)),
        own=Stores(np.full(3, 20), coordinates=places(3)),
        settings=Settings(**settings),
    )


@pytest.mark.parametrize("seed", range(2 * len(MIXES)))
def test_the_tree_alone_agrees_with_enumeration(seed, monkeypatch):
    only_the_tree(monkeypatch)
    market = kit.random_market(seed, MIXES[seed % len(MIXES)], sites=4)
    best = max((profit for _, profit in kit.enumerate_plans(market)), default=None)
    result = solve(market, "lifted-bb", gap=0, threads=1)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.profit == pytest.approx(best)


@pytest.mark.parametrize("seed", range(len(MIXES)))
def test_any_multipliers_give_a_valid_bound_at_any_node(seed):
    rng = np.random.default_rng(seed)
    instance = reduce(kit.random_market(seed, MIXES[seed], sites=3))
    translation = Translation(instance.without_conditions(), keeps_dominated=True)
    unit = translation.money_unit
    with thread_pool(1, lambda: False) as pool:
        component = translation.component(np.arange(instance.n_sites), 0.0, pool)
        problem = component.problem
        floors = Floors(instance, instance.conditions, component, 1 / unit)
        relaxer = Relaxer(component, floors, instance.worth / unit, pool.stop_flag)
        plans = map(np.array, itertools.product(*itertools.starmap(range, itertools.pairwise(problem.choice_start))))
        feasible = [plan for plan in plans if not instance.violation(component.to_instance_plan(plan))]
        assert feasible

        for _ in range(40):
            plan = feasible[rng.integers(len(feasible))]
            y = np.where(rng.random(problem.n_choices) < rng.random(), EXCLUDED, 0.0)
            y[plan] = 0.0
            node = problem.new_node(y)
            multipliers = rng.exponential(10 ** rng.uniform(-1, 2), floors.n_multipliers)
            bound = relaxer.bound(node, multipliers, -1e200, max_steps=1).bound
            assert bound * unit >= instance.profit(component.to_instance_plan(plan)) - 1e-9 * instance.scale
            assert EXCLUDED not in node[plan]


@pytest.mark.parametrize("settings", [{"min_sales": 450}, {"max_own_loss": 0.42}, {"min_share": 0.6}], ids=str)
def test_the_rounds_alone_prove_what_the_tree_alone_proves(settings, monkeypatch):
    market = valley(0, **settings)
    with monkeypatch.context() as patch:
        only_the_tree(patch)
        by_tree = solve(market, "lifted-bb", gap=1e-6, threads=1)

    only_the_rounds(monkeypatch)
    monkeypatch.setattr(kit, "repair_plan", lambda *_: None)  # The search itself has to find the plan.
    splits = []
    split = listing._Enumeration._branch
    monkeypatch.setattr(listing._Enumeration, "_branch", lambda *arguments: splits.append(split(*arguments)))
    by_rounds = solve(market, "lifted-bb", gap=1e-6, threads=1)
    assert (by_tree.status, by_rounds.status) == ("optimal", "optimal")
    assert by_rounds.profit == pytest.approx(by_tree.profit)
    assert by_rounds.condition_costs[0].low > 0
    assert bool(splits) == ("min_share" in settings)


@pytest.mark.parametrize("seed", range(3))
def test_any_multipliers_value_no_feasible_plan_below_its_profit(seed):
    rng = np.random.default_rng(seed)
    market = kit.random_market(seed, ["max_own_loss", "budget", "segments"], sites=4).with_settings(min_share=0.15)
    instance = reduce(market)
    index = kit.ChoiceIndex(market)
    plans = [index.choices(plan) for plan, _ in kit.enumerate_plans(market)]
    assert plans
    lagrangian = Lagrangian(instance, instance.conditions, list(instance.conditions.stores))
    for _ in range(10):
        lagrangian.multipliers = rng.exponential(10 ** rng.uniform(-1, 1.5), len(lagrangian.multipliers))
        relaxed, offset = lagrangian.relaxed([], plans[rng.integers(len(plans))])
        assert not any(map(relaxed.violation, plans))
        assert all(relaxed.profit(plan) - offset >= instance.profit(plan) - 1e-9 * instance.scale for plan in plans)


@pytest.mark.long
def test_multipliers_on_own_stores_prove_what_the_tree_alone_proves(monkeypatch):
    market = valley(0, max_own_loss=0.38)
    with monkeypatch.context() as patch:
        only_the_tree(patch)
        by_tree = solve(market, "lifted-bb", threads=1)

    methods = solving._methods
    monkeypatch.setattr(solving, "_methods", lambda *arguments: methods(*arguments)[1:2])
    by_multipliers = solve(market, "lifted-bb", threads=1)
    assert (by_tree.status, by_multipliers.status) == ("optimal", "optimal")
    assert by_multipliers.profit == pytest.approx(by_tree.profit, rel=1e-4)


def test_the_rounds_alone_prove_that_a_budget_cannot_buy_the_share(monkeypatch):
    only_the_rounds(monkeypatch)
    result = solve(valley(0, min_share=0.6, budget=1500), "lifted-bb", threads=1)
    assert result.message == "No plan is feasible. These cannot all hold: budget = 1,500; min_share = 0.6."


def test_a_required_store_that_cannot_sell_enough_is_proven_so_without_the_tree(monkeypatch):
    only_the_rounds(monkeypatch)
    result = solve(valley(0, min_sales=1500).with_sites(require=["s1"]), "lifted-bb", threads=1)
    assert result.message.endswith('These cannot all hold: the required site "s1"; min_sales = 1,500.')


def test_the_annealing_finds_a_plan_where_the_repair_finds_none():
    market = valley(0, max_own_loss=0.35, min_share=0.53)
    instance = reduce(market)
    most_profitable = kit.ChoiceIndex(market).choices(solve(valley(0), "lifted-bb", threads=1).whole_plan)
    assert kit.repair_plan(instance, most_profitable) is None

    def annealed():
        incumbent = SharedIncumbent(instance, SimpleNamespace(report=lambda plan: None), repairs=False)
        list(itertools.islice(solving.Annealing(instance, instance.conditions, incumbent).turns(), 20))
        return incumbent.plan

    plan = annealed()
    assert not evaluate(market, kit.ChoiceIndex(market).plan(plan)).violations
    assert annealed() == plan


@pytest.mark.parametrize("seed", range(len(MIXES)))
def test_the_proof_on_the_share_tells_the_highest_share_from_one_just_above(seed):
    market = kit.random_market(seed, MIXES[seed], sites=4).with_settings(min_share=1.0)
    instance = reduce(market)
    share = instance.conditions.share
    index = kit.ChoiceIndex(market)
    plans = [index.choices(plan) for plan, _ in kit.enumerate_plans(market.with_settings(min_share=None))]
    most_won = max(share.won(instance.zone_utility(plan)) for plan in plans)

    for least, is_feasible in [(most_won * (1 - 1e-9), True), (most_won + 1e-6 * share.least, False)]:
        conditions = replace(instance.conditions, share=replace(share, least=least))
        asked = replace(instance, conditions=conditions)
        incumbent = SharedIncumbent(asked, SimpleNamespace(report=lambda plan: None), repairs=False)
        with thread_pool(1, lambda: False) as pool:
            proof = solving.ShareProof(asked, conditions, incumbent, pool)
            list(proof.turns())
        assert (incumbent.plan is not None, proof.bound) == (is_feasible, np.inf if is_feasible else -np.inf)


def test_the_pooled_floor_shortens_the_proof_that_a_share_is_out_of_reach(monkeypatch):
    instance = reduce(valley(0, min_sales=450, min_share=0.6))

    def nodes_of_proof():
        incumbent = SharedIncumbent(instance, None, repairs=False)
        with thread_pool(1, lambda: False) as pool:
            proof = solving.ShareProof(instance, instance.conditions, incumbent, pool)
            list(proof.turns())
        assert proof.bound == -np.inf
        return proof.n_nodes

    with_pool = nodes_of_proof()
    monkeypatch.setattr(Floors, "_least_in_pool", lambda self, *_: np.zeros(len(self.utility)))
    assert with_pool < nodes_of_proof() / 2


def test_the_annealing_tells_the_core_of_a_share_within_reach(monkeypatch):
    turns = solving.Annealing.turns
    monkeypatch.setattr(solving.Annealing, "turns", lambda self: itertools.islice(turns(self), 10))
    monkeypatch.setattr(solving, "_can_prove_more", bool)
    monkeypatch.setattr(LiftedBranchAndBound, "constraints", frozenset({"conditions"}))  # It gets no rounds of rows.
    leave_out(monkeypatch, solving.Rounds, solving.ConditionTree, solving.ShareProof)
    message = solve(valley(0, min_sales=450, min_share=0.6), "lifted-bb", threads=1).message
    share = float(message.removesuffix("%.").split("with a share of ")[1]) / 100
    assert 0.46 < share < 0.5  # The whole search proves that there is no plan at 0.5.


def test_the_tree_that_waits_for_the_rounds_gets_its_turn(monkeypatch):
    leave_out(monkeypatch, solving.Rounds)
    result = solve(valley(0, min_sales=450), "lifted-bb", threads=1, time_limit=60, options={"regions": "always"})
    assert result.status == "optimal"


def test_a_smaller_store_that_costs_more_is_not_left_out():
    market = Market(
        zones=Zones([1200]),
        sites=Sites([0]),
        levels=Levels([20, 5], [1, 2], ids=["large", "small"]),
        competitors=Stores([10]),
        own=Stores([10]),
        distances=np.ones((1, 3)),
        settings=Settings(max_own_loss=0.2),
    )
    assert dict(solve(market, "lifted-bb").whole_plan) == {"s1": "small"}


def test_a_wide_gap_keeps_the_bound_valid_and_one_thread_repeats_itself():
    market = valley(1, min_sales=350, max_own_loss=0.35, min_share=0.5)
    best = solve(market, "lifted-bb", threads=1)
    rough = solve(market, "lifted-bb", gap=0.1, threads=2)
    assert (best.status, rough.status) == ("optimal", "optimal")
    assert rough.profit <= best.bound
    assert best.profit <= rough.bound
    assert not evaluate(market, rough).violations
    assert solve(market, "lifted-bb", threads=1).nodes == best.nodes
