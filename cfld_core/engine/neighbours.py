"""Local search. A plan's neighbours have one site changed, or one store swapped for another."""

from collections.abc import Callable
from functools import cache

import numpy as np

from cfld_core.instance import Instance, Plan
from cfld_core.model.arrays import Floats, Ints

BLOCK = 50_000  # terms at a time, so that they stay in the cache


def work(instance: Instance, plan: Plan) -> int:
    """The number of terms that `best_neighbour` evaluates."""
    return (instance.n_zones * instance.n_choices + len(instance._limits.entries[0])) * (len(plan) + 1)


def best_neighbour(instance: Instance, plan: Plan) -> tuple[list[int], float]:
    """The most profitable of a feasible plan and its feasible neighbours, and that profit."""
    return _best_neighbour(instance, instance.utility(), plan, swaps=True)


def _best_neighbour(instance: Instance, b: Floats, plan: Plan, *, swaps: bool) -> tuple[list[int], float]:
    """Without `swaps`, the only neighbours tried are those that add a store."""
    taken = [int(choice) for choice in plan]
    best, best_profit = taken, instance.profit(taken)
    for dropped in [None, *(taken if swaps else [])]:
        rest = [choice for choice in taken if choice != dropped]
        z, spent = b[:, rest].sum(axis=1), instance.cost[rest].sum()
        allowed, profit = np.flatnonzero(instance.additions(rest)), float(instance.worth @ (z / (1 + z)) - spent)
        if profit > best_profit and not instance.violation(rest):
            best, best_profit = rest, profit
        if len(allowed):
            profits = profit + _gains(instance.worth, b, z, allowed) - instance.cost[allowed]
            if profits.max() > best_profit:
                best, best_profit = sorted([*rest, int(allowed[profits.argmax()])]), float(profits.max())
    return best, best_profit


def _gains(worth: Floats, b: Floats, z: Floats, choices: Ints) -> Floats:
    """What each choice adds to the revenue at z, since g(z+b) − g(z) = b / ((1+z)·(1+z+b))."""
    total, gains, step = 1 + z, np.zeros(len(choices)), 1 + BLOCK // len(z)
    rest = worth / total
    for first in range(0, len(choices), step):
        terms = b[:, choices[first : first + step]]
        terms /= terms + total[:, None]
        gains[first : first + step] = rest @ terms
    return gains


def first_plan(instance: Instance) -> list[int]:
    """A feasible plan; the cheapest where there is none, which no solver ever sees."""
    return instance.feasible_plan() or instance.cheapest_plan()


def start_plan(instance: Instance, should_stop: Callable[[], bool] = lambda: False) -> list[int]:
    """Add stores greedily, then drop, resize and swap them while that pays. The plan is always feasible."""
    return climb(instance, lambda terms: should_stop())


def climb(instance: Instance, too_dear: Callable[[int], bool]) -> list[int]:
    """As `start_plan`. Before each step, `too_dear` is told the work that there will have been after it."""
    plan, utility, spent = first_plan(instance), cache(instance.utility), 0
    for swaps in (False, True):
        while not too_dear(spent := spent + work(instance, plan if swaps else [])):
            better, profit = _best_neighbour(instance, utility(), plan, swaps=swaps)
            if profit <= instance.profit(plan) + 1e-9 * instance.scale:
                break
            plan = better
    return plan
