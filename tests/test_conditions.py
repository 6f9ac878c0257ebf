"""Conditions on sales: what they mean, how the engine meets them with any solver, and what it reports."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import SHARED, needs_shared, read_csv

from cfld_core import (
    Changes,
    InputError,
    Levels,
    Market,
    Outcome,
    RelatedSolves,
    Request,
    Settings,
    Sites,
    Solver,
    Stores,
    Zones,
    evaluate,
    kit,
    read_market,
    read_result,
    reduce,
    solve,
    write_result,
)
from cfld_core.engine.conditions import advice
from cfld_core.engine.verdict import judge
from cfld_core.model.demand import weights

CONDITIONS = ("min_sales", "max_own_loss", "min_share")
LIMITS = frozenset({"required", "max_open", "budget", "rows"})
MIXES = (
    ["mixed", "business"],
    ["mixed", "max_own_loss", "changes", "strengths"],
    ["mixed", "min_share", "opens"],
    ["mixed", "min_sales", "level_min_sales"],
    ["min_sales", "max_own_loss", "min_share", "segments", "changes"],
    ["steep", "min_sales", "max_own_loss"],
    ["sole_store", "unserved", "min_sales", "max_own_loss"],
)


def street(**settings):
    """One zone of 1,200, with every store at distance 1 and of the same size.

    Today the company's store sells 600. With one new store each sells 400, and with two each sells 300. The profit is
    then 200 − 10 with A, 200 − 20 with B, and 300 − 30 with both.
    """
    return Market(
        zones=Zones([1200]),
        sites=Sites([10, 20], ids=["A", "B"]),
        levels=Levels([10], [0], ids=["shop"]),
        competitors=Stores([10], ids=["rival"]),
        own=Stores([10], ids=["old"]),
        distances=np.ones((1, 4)),
        settings=Settings(**settings),
    )


def all_plans(instance):
    options = [[None, *instance.choices_at(site)] for site in range(instance.n_sites)]
    return [[choice for choice in taken if choice is not None] for taken in itertools.product(*options)]


class Exhaustive(Solver):
    """A solver that takes rows, and has never heard of conditions."""

    name = "exhaustive"
    constraints = LIMITS

    def solve(self, instance, control):
        assert instance.conditions is None
        plans = sorted((plan for plan in all_plans(instance) if not instance.violation(plan)), key=instance.profit)
        for plan in plans:
            control.report(plan=plan)
        return Outcome(plans[-1], instance.profit(plans[-1]))


def solver_that(solve_method, constraints=LIMITS):
    return type("Odd", (Solver,), {"name": "odd", "constraints": constraints, "solve": staticmethod(solve_method)})()


def best_profit(market):
    return max((profit for _, profit in kit.enumerate_plans(market)), default=None)


def without(market, setting):
    if setting == "min_sales":
        market = replace(market, levels=market.levels.replace(min_sales=None))
    return market.with_settings(**{setting: None})


@pytest.mark.parametrize(
    ("settings", "violations"),
    [
        ({"min_sales": 300, "max_own_loss": 0.5, "min_share": 0.75}, []),
        ({"min_sales": 300.001}, [f'its new store at "{site}" sells 300, and min_sales is 300.001' for site in "AB"]),
        ({"max_own_loss": 0.4}, ['it takes 50% of the sales of the own store "old", and max_own_loss is 0.4']),
        ({"min_share": 0.8}, ["it gives the company a share of 75%, and min_share is 0.8"]),
    ],
)
def test_evaluate_names_each_broken_condition(settings, violations):
    assert list(evaluate(street(**settings), {"A": "shop", "B": "shop"}).violations) == violations


def test_a_figure_is_never_rounded_to_the_limit_that_it_misses():
    [violation] = evaluate(street(min_share=0.6667), {"A": "shop"}).violations
    assert "66.667%" in violation


@pytest.mark.parametrize("solver", ["lifted-bb", Exhaustive()])
@pytest.mark.parametrize(
    ("settings", "sites", "cost"),
    [
        ({"min_sales": 300}, "AB", 0),
        ({"min_sales": 301}, "A", 80),
        ({"min_sales": 401}, "", 270),
        ({"max_own_loss": 0.5}, "AB", 0),
        ({"max_own_loss": 0.49}, "A", 80),
        ({"max_own_loss": 0}, "", 270),
        ({"min_share": 0.5}, "AB", 0),
        ({"min_share": 0.75, "margin": 0.01}, "AB", 27),
    ],
)
def test_the_best_plan_that_meets_a_condition_and_what_that_costs(solver, settings, sites, cost):
    result = solve(street(**settings), solver)
    assert (result.status, list(result.whole_plan)) == ("optimal", list(sites))
    [reported] = result.condition_costs
    assert (reported.setting, reported.proven) == (next(iter(settings)), True)
    assert (reported.low, reported.high) == pytest.approx((cost, cost), abs=1e-6)


def test_a_level_has_a_floor_of_its_own():
    market = replace(street(min_sales=350), levels=Levels([10, 10], [0, 5], ids=["shop", "inn"], min_sales=[None, 0]))
    assert dict(solve(market).whole_plan) == {"A": "inn", "B": "inn"}


def test_a_closure_lets_new_stores_reach_their_floor_and_frees_the_store_from_its_own():
    market = replace(street(min_sales=400, max_own_loss=0.1), changes=Changes(["old"], [0], [0], ids=["close"]))
    result = solve(market)
    assert dict(result.whole_plan) == {"A": "shop", "B": "shop", "old": "close"}


def test_what_an_announced_rival_takes_is_no_loss_by_the_plan():
    market = street(max_own_loss=0.34)
    market = replace(market, competitors=market.competitors.replace(opens=[2]))  # Today, "old" sells all 1,200.
    assert list(solve(market).whole_plan) == ["A"]


@pytest.mark.parametrize("solver", ["lifted-bb", "greedy", Exhaustive()])
@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"min_share": 0.8, "min_sales": 1, "budget": 99}, "The sites and levels on offer cannot meet min_share = 0.8"),
        ({"min_share": 0.7, "min_sales": 350, "max_own_loss": 0.9}, "hold: min_sales = 350; min_share = 0.7"),
        ({"min_share": 0.7, "max_open": 1, "budget": 99}, "hold: max_open = 1; min_share = 0.7"),
        ({"max_own_loss": 0.4, "min_open": 2, "min_sales": 1}, "hold: min_open = 2; max_own_loss = 0.4"),
    ],
)
def test_a_conflict_is_named_and_nothing_else(solver, settings, named):
    result = solve(street(**settings), solver)
    assert (result.status, result.profit, result.condition_costs) == ("infeasible", None, ())
    assert result.message.endswith(f"{named}.")


def test_a_required_site_that_cannot_sell_enough_is_named():
    result = solve(street(min_sales=500).with_sites(require=["A", "B"]))
    assert result.message.endswith('These cannot all hold: the required site "B"; min_sales = 500.')


@pytest.mark.parametrize("seed", range(2 * len(MIXES)))
def test_an_instance_and_its_rows_agree_with_enumeration(seed):
    market = kit.random_market(seed, MIXES[seed % len(MIXES)], sites=3)
    index = kit.ChoiceIndex(market)
    feasible = [index.choices(plan) for plan, _ in kit.enumerate_plans(market)]
    instance = reduce(market)
    limits_only = instance.without_conditions()
    plans = [plan for plan in all_plans(instance) if not limits_only.violation(plan)]
    assert sorted(plan for plan in plans if not instance.violation(plan)) == sorted(feasible)
    assert (instance.feasible_plan() is None) == (not feasible)

    for plan in plans[:: 1 + len(plans) // 15]:
        assert bool(evaluate(market, index.plan(plan)).violations) == (plan not in feasible)
        added = [sorted([*plan[1:], choice]) in feasible for choice in range(instance.n_choices)]
        assert instance.additions(plan[1:]).tolist() == added
        if plan not in feasible:
            with_rows = instance.without_conditions(rows=kit.rows_against(instance.conditions, plan))
            assert with_rows.violation(plan)
            assert not any(map(with_rows.violation, feasible))


@pytest.mark.parametrize("seed", range(len(MIXES)))
def test_sparse_weights_give_the_same_answer(seed, monkeypatch):
    monkeypatch.setattr(weights, "_should_be_sparse", lambda *_: True)
    market = kit.random_market(seed, [*MIXES[seed], "max_distance"], sites=3)
    assert reduce(market).is_sparse
    assert solve(market, gap=0).profit == pytest.approx(best_profit(market))


@pytest.mark.parametrize("seed", [4, 10, 16])
def test_each_of_several_conditions_costs_what_dropping_it_gains(seed):
    market = kit.random_market(seed, CONDITIONS, sites=3).with_settings(min_share=0.3)
    best = best_profit(market)
    expected = {setting: best_profit(without(market, setting)) - best for setting in CONDITIONS}
    for solver in ("lifted-bb", Exhaustive()):
        costs = solve(market, solver).condition_costs
        assert {cost.setting: cost.low for cost in costs if cost.proven} == pytest.approx(expected, abs=1e-6)


def test_a_repair_swaps_a_store_where_adding_one_would_hurt_an_own_store():
    market = street(min_share=0.7, max_own_loss=0.55)
    levels = Levels([10, 15], [0, 500], ids=["shop", "hall"], site=["A", "B"])
    market = replace(market, levels=levels)
    index = kit.ChoiceIndex(market)
    repaired = kit.repair_plan(reduce(market), index.choices({"A": "shop"}))
    assert dict(index.plan(repaired)) == {"B": "hall"}


def test_a_heuristic_proves_no_cost():
    [cost] = solve(street(min_sales=301), "greedy").condition_costs
    assert (cost.low, cost.high, cost.proven) == (0, None, False)


def test_the_costs_are_saved_with_the_result(tmp_path):
    market = street(min_sales=301, min_share=0.6)
    result = solve(market)
    write_result(market, result, tmp_path / "result.json")
    assert read_result(tmp_path / "result.json").condition_costs == result.condition_costs != ()
    assert "condition_costs" not in solve(street()).to_dict()


def test_a_plan_that_breaks_a_condition_is_neither_reported_nor_salvaged():
    def report_and_crash(instance, control):
        control.report(plan=[0, 1])
        raise RuntimeError("a bug")

    reports = []
    result = solve(street(min_sales=301), solver_that(report_and_crash), progress=reports.append)
    assert (result.status, list(result.whole_plan)) == ("error", ["A"])
    assert {report.choices for report in reports} == {None, (), (0,)}


@pytest.mark.parametrize("constraints", [LIMITS, LIMITS | {"conditions"}])
def test_a_solver_that_ignores_what_it_is_given_fails(constraints):
    result = solve(street(min_sales=301), solver_that(lambda *_: Outcome([0, 1], 270.0), constraints))
    assert (result.status, list(result.whole_plan)) == ("error", ["A"])
    assert "odd returned a plan that is not feasible" in result.message


def test_a_bound_that_the_solvers_own_plan_disproves_proves_nothing():
    def understate(instance, control):
        return Outcome(Exhaustive().solve(instance, control).plan, 190.0)

    result = solve(street(min_sales=301), solver_that(understate))
    assert (result.status, result.bound) == ("feasible", None)


def test_a_false_claim_that_there_is_no_plan_is_not_passed_on():
    result = solve(street(min_sales=301), solver_that(lambda *_: Outcome(None, -np.inf), LIMITS | {"conditions"}))
    assert (result.status, result.bound) == ("feasible", None)


def test_the_verdict_does_not_rely_on_the_instance():
    market = street(min_sales=301)
    result = judge(market, reduce(market).without_conditions(), Outcome([0, 1], 270.0), "odd", 0.0)
    assert (result.status, result.profit) == ("error", None)
    assert 'its new store at "A" sells 300' in result.message


@pytest.mark.parametrize("solver", ["lifted-bb", Exhaustive()])
def test_without_time_there_is_no_plan_rather_than_one_that_breaks_a_condition(solver):
    result = solve(street(min_share=0.7, min_sales=350), solver, time_limit=0)
    assert (result.status, result.profit) == ("no_solution", None)


def test_an_undecided_search_says_what_to_do_and_what_share_is_within_reach():
    def give_up(instance, control):
        for plan in ([], [0], [0, 1]):  # The last one breaks min_sales.
            control.report(plan=plan)
        return Outcome(None, reason="gave up")

    result = solve(street(min_share=0.7, min_sales=350), solver_that(give_up, frozenset({"conditions"})))
    assert result.status == "no_solution"
    assert result.message == (
        "Stopped without a plan: gave up. No plan was found that meets min_sales and min_share together, and there is "
        "no proof that none exists. Allow more time, or loosen one of them. A plan was found that meets all but "
        "min_share, with a share of 66.66%."
    )


@pytest.mark.parametrize(("min_sales", "is_noted"), [(350, True), (300, False)])
def test_a_long_search_without_a_plan_says_that_there_may_be_none(min_sales, is_noted, monkeypatch):
    monkeypatch.setattr(advice, "NOTE_AFTER_SECONDS", 0.0)
    reports = []
    solve(street(min_share=0.7, min_sales=min_sales), Exhaustive(), progress=reports.append)
    assert any("There may be none" in report.note for report in reports) == is_noted


def test_a_market_that_is_not_even_reduced_gives_no_plan_that_breaks_a_condition():
    market = kit.random_market(0, ["min_share"], zones=20_000)
    assert solve(market, time_limit=0).status == "no_solution"


def test_a_solver_without_rows_declines():
    result = solve(street(min_sales=301), solver_that(Exhaustive().solve, frozenset()))
    assert result.status == "unavailable"
    assert "does not support the constraint conditions" in result.message


def test_a_model_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="a model file cannot hold min_sales"):
        solve(street(min_sales=301), "highs-milp", options={"write": str(tmp_path / "model.lp")})
    assert not list(tmp_path.iterdir())


def test_pins_and_conditions_hold_together():
    market = street(min_sales=301)
    with RelatedSolves(isolated=False) as solves:
        assert list(solves.solve(market, Request(), pins={"B": True}).whole_plan) == ["B"]
        assert solves.solve(market, Request(), pins={"A": True, "B": True}).status == "infeasible"
        assert list(solves.solve(market, Request()).whole_plan) == ["A"]


@needs_shared
@pytest.mark.parametrize("solver", ["lifted-bb", "scip-oa"])
def test_the_known_optima(solver):
    for row in read_csv(SHARED / "business" / "expected.csv"):
        if row["settings"].startswith(("min-", "max-own", "everything")):
            result = solve(read_market(SHARED / "business" / row["settings"]), solver, threads=1)
            assert result.status == "optimal"
            assert dict(result.whole_plan) == dict(decision.split(":") for decision in row["plan"].split())
