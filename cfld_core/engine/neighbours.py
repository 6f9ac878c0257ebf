"""Local search. A plan's neighbours have one site changed, or one store swapped for another."""

from collections.abc import Callable

import numpy as np

from cfld_core.instance import Instance, Plan


def work(instance: Instance, plan: Plan) -> int:
    """The number of terms that `best_neighbour` evaluates."""
    return (instance.n_zones * instance.n_choices + len(instance._limits.entries[0])) * (len(plan) + 1)


def best_neighbour(instance: Instance, plan: Plan, *, swaps: bool = True) -> tuple[list[int], float]:
    """The most profitable of a feasible plan and its feasible neighbours, and that profit.

    Without `swaps`, the only neighbours tried are those that add a store.
    """
    taken = [int(choice) for choice in plan]
    best, best_profit = taken, instance.profit(taken)
    b = instance.utility()
    for dropped in [None, *(taken if swaps else [])]:
        rest = [choice for choice in taken if choice != dropped]
        z, spent = b[:, rest].sum(axis=1), instance.cost[rest].sum()
        allowed, profit = instance.additions(rest), float(instance.worth @ (z / (1 + z)) - spent)
        if profit > best_profit and not instance.violation(rest):
            best, best_profit = rest, profit
        if allowed.any():
            total = b + z[:, None]
            profits = np.where(allowed, instance.worth @ (total / (1 + total)) - instance.cost, -np.inf) - spent
            if profits.max() > best_profit:
                best, best_profit = sorted([*rest, int(profits.argmax())]), float(profits.max())
    return best, best_profit


def first_plan(instance: Instance) -> list[int]:
    """A feasible plan; the cheapest where there is none, which no solver ever sees."""
    return instance.feasible_plan() or instance.cheapest_plan()


def start_plan(instance: Instance, should_stop: Callable[[], bool] = lambda: False) -> list[int]:
    """Add stores greedily, then drop, resize and swap them while that pays. The plan is always feasible."""
    plan = first_plan(instance)
    for swaps in (False, True):
        while not should_stop():
            better, profit = best_neighbour(instance, plan, swaps=swaps)
            if profit <= instance.profit(plan) + 1e-9 * instance.scale:
                break
            plan = better
    return plan
