"""Making a plan meet the conditions on sales, by shrinking or dropping stores and then by adding some."""

import heapq
import math
from collections.abc import Callable, Iterator

import numpy as np

from cfld_core.engine import neighbours
from cfld_core.engine.moves import reached_zones
from cfld_core.instance import Choices, Instance
from cfld_core.model.arrays import Floats
from cfld_core.model.conditions.floors import Conditions, ShareFloor, StoreFloor
from cfld_core.model.conditions.rows import others_by_harm
from cfld_core.model.conditions.utilities import Split
from cfld_core.model.shares import added_share

SUSPECTS = 3  # So many of the stores that harm a store most are tried at other sizes.
SHARE_WEIGHT = 100.0  # While the share is missed, sales count so much that costs only break ties.
SWAP_WORK = 100_000_000
IMPROVEMENT_WORK = 60_000_000  # about a fifth of a second


def repair_plan(instance: Instance, plan: Choices, should_stop: Callable[[], bool] = lambda: False) -> list[int] | None:
    """Return a feasible plan near one that may break the conditions on sales, or None if none is found.

    Stores are shrunk or dropped until each store sells enough. Then stores are added or swapped until the company has
    its share. A short local search follows.

    Args:
        instance: The instance.
        plan: A plan that keeps to all but the conditions.
        should_stop: Is asked before each step. Once it says so, the repair ends.
    """
    repaired = [int(choice) for choice in plan]
    conditions = instance.conditions
    if conditions is not None:
        repaired = _relieve_stores(instance, conditions, repaired, should_stop)
        if conditions.share is not None:
            without_share = instance._with(conditions=conditions._only(("min_sales", "max_own_loss")))
            repaired = _add_for_share(without_share, conditions.share, repaired, should_stop)
            repaired = _swap_for_share(without_share, conditions.share, repaired, should_stop)
    if instance.violation(repaired):
        return None
    return sorted(neighbours.climb(instance, repaired, lambda work: work > IMPROVEMENT_WORK or should_stop()))


def _relieve_stores(
    instance: Instance, conditions: Conditions, plan: list[int], should_stop: Callable[[], bool]
) -> list[int]:
    """Make the move that helps the store that is worst off at the least cost, again and again while one helps."""
    limits_only = instance.without_conditions()
    while (broken := conditions.broken_floors(plan)) and not should_stop():
        shortfall = sum(conditions._shortfalls(plan).values())
        profit = instance.profit(plan)
        best = None
        least_loss = math.inf  # of profit, per unit of shortfall
        for trial in _relieving_moves(instance, conditions, broken[0], plan):
            relief = 0.0 if limits_only.violation(trial) else shortfall - sum(conditions._shortfalls(trial).values())
            if relief > 0 and (loss := (profit - instance.profit(trial)) / relief) < least_loss:
                best = trial
                least_loss = loss
        if best is None:
            break
        plan = best
    return plan


def _relieving_moves(
    instance: Instance, conditions: Conditions, floor: StoreFloor, plan: list[int]
) -> Iterator[list[int]]:
    """Yield the plans that drop or change the floor's store, and those that drop or shrink a store that harms it."""
    suspects = others_by_harm(conditions, floor, plan, Split(conditions._utilities, plan))[:SUSPECTS]
    for moved in suspects if floor.choice is None else [floor.choice, *suspects]:
        rest = [choice for choice in plan if choice != moved]
        yield rest
        for choice in instance.choices_at(int(instance.site[moved])):
            if choice != moved and (moved == floor.choice or instance.size[choice] < instance.size[moved]):
                yield [*rest, choice]


def _add_for_share(
    instance: Instance, share: ShareFloor, plan: list[int], should_stop: Callable[[], bool]
) -> list[int]:
    """Add or enlarge the stores that win sales at the least cost, if the instance allows, until the share is met."""
    choice_at = {int(instance.site[choice]): choice for choice in plan}
    z = instance.zone_utility(plan)
    # A choice's cost mostly rises as others open, so it is worked out afresh only when its last one is the lowest.
    waiting = [(-math.inf, choice) for choice in range(instance.n_choices)]
    is_short = share.won(z) < share.least
    while waiting and is_short and not should_stop():
        _, choice = heapq.heappop(waiting)
        site = int(instance.site[choice])
        cost = _cost_per_sale(instance, share, z, choice, choice_at.get(site))
        if cost == math.inf:
            continue
        if waiting and cost > waiting[0][0]:
            heapq.heappush(waiting, (cost, choice))
        elif instance.violation(list((choice_at | {site: choice}).values())):
            waiting = waiting if site in choice_at else _still_possible(instance, waiting, choice_at)
        else:
            choice_at[site] = choice
            z = instance.zone_utility(list(choice_at.values()))
            is_short = share.won(z) < share.least
    return list(choice_at.values())


def _still_possible(
    instance: Instance, waiting: list[tuple[float, int]], choice_at: dict[int, int]
) -> list[tuple[float, int]]:
    """Return a heap without the new stores that the plan has no room for. Trying them one by one is slower."""
    is_possible = instance.additions(list(choice_at.values())) | np.isin(instance.site, list(choice_at))
    return sorted(entry for entry in waiting if is_possible[entry[1]])


def _swap_for_share(
    instance: Instance, share: ShareFloor, plan: list[int], should_stop: Callable[[], bool]
) -> list[int]:
    """Make the move that wins most sales, among those that the instance allows, until the share is met."""
    worth_per_sale = SHARE_WEIGHT * (instance.scale + instance.cost.max(initial=0.0)) / share.least
    for_share = instance._with(worth=worth_per_sale * share.contested)
    work_done = 0
    while share.won(instance.zone_utility(plan)) < share.least and not instance.violation(plan):
        work_done += neighbours.work(instance, plan)
        if work_done > SWAP_WORK or should_stop():
            break
        neighbour, value = neighbours.best_neighbour(for_share, plan)
        if value <= for_share.profit(plan):
            break
        plan = neighbour
    return plan


def _cost_per_sale(instance: Instance, share: ShareFloor, z: Floats, choice: int, replaced: int | None) -> float:
    """Return the profit that a choice loses for each sale that it wins. It is infinite if the choice wins none."""
    size = instance.size[choice] - (0.0 if replaced is None else instance.size[replaced])
    cost = instance.cost[choice] - (0.0 if replaced is None else instance.cost[replaced])
    zones, weight = reached_zones(instance, int(instance.site[choice]))
    added = added_share(z[zones], max(size, 0.0) * weight)
    sales = float(added @ share.contested[zones])
    return float(cost - added @ instance.worth[zones]) / sales if sales > np.finfo(float).tiny ** 0.5 else math.inf
