"""A good plan, quickly, to start an exact method from."""

from collections.abc import Callable

from cfld_core.instance import Instance
from cfld_core.neighbours import best_neighbour


def start_plan(instance: Instance, should_stop: Callable[[], bool] = lambda: False) -> list[int]:
    """Add stores greedily, then drop, resize and swap them while that pays. The plan is always feasible."""
    plan = instance.cheapest_plan()
    for swaps in (False, True):
        while not should_stop():
            better, profit = best_neighbour(instance, plan, swaps=swaps)
            if profit <= instance.profit(plan) + 1e-9 * instance.scale:
                break
            plan = better
    return plan
