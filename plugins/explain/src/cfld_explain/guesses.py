"""A first plan for each reversed decision: the best one, with a store added, dropped or moved."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from cfld_core import Instance
from cfld_explain.knowledge import Knowledge

WORK = 300_000_000  # zones × choices × stores tried; a second or two
BLOCK = 200_000


def guess(knowledge: Knowledge, should_stop: Callable[[], bool]) -> dict[str, float]:
    """Add such plans. Gives, for each site, the most that the best plan earns with it added, limits aside."""
    instance, choices = knowledge.instance, knowledge.choices
    places = {int(instance.site[at]): choice[0] for at, choice in enumerate(choices) if choice}
    # Where a plan names no change, the store takes its first choice, which is "as today".
    taken = {site: instance.choices_at(site)[0] for site in np.flatnonzero(instance.required).tolist()}
    named = set(knowledge.best.plan.items())
    plan = list((taken | {int(instance.site[at]): at for at, choice in enumerate(choices) if choice in named}).values())
    movable = [choice for choice in plan if not instance.required[instance.site[choice]]]
    best: dict[int, tuple[float, list[int]]] = {}  # by the site whose decision it reverses

    def offer(site: int, profit: float, other: list[int]) -> None:
        if profit > best.get(site, (-np.inf,))[0]:
            best[site] = profit, other

    promise: dict[str, float] = {}
    for store in movable:
        if not (should_stop() or instance.violation(rest := [choice for choice in plan if choice != store])):
            offer(int(instance.site[store]), instance.profit(rest), rest)
    for dropped in [None, *movable][: 1 + WORK // (1 + instance.n_zones * instance.n_choices)]:
        if should_stop():
            break
        rest = [choice for choice in plan if choice != dropped]
        profits, fresh = _with_each(instance, rest), ~np.isin(instance.site, instance.site[plan])
        if dropped is None:
            promise = {places[instance.site[at]]: profits[at] for at in np.argsort(profits) if fresh[at]}
        for added in np.flatnonzero(instance.additions(rest) & fresh).tolist():
            for choice in (added,) if dropped is None else (added, dropped):
                offer(int(instance.site[choice]), profits[added], [*rest, added])
    for profit, other in best.values():
        knowledge.add(float(profit), filter(None, (choices[at] for at in other)))
    return promise


def _with_each(instance: Instance, plan: Sequence[int]) -> NDArray[np.float64]:
    """Per choice, the profit of the plan with that one added."""
    z, revenue = instance.zone_utility(plan), np.zeros(instance.n_choices)
    step = 1 + BLOCK // (1 + instance.n_zones)
    for block in (slice(first, first + step) for first in range(0, instance.n_choices, step)):
        sites = instance.site[block]
        weight = instance.sparse_weight[:, sites].toarray() if instance.is_sparse else instance.weight[:, sites]
        total = z[:, None] + weight * instance.size[block]
        revenue[block] = instance.worth @ (total / (1 + total))
    return np.asarray(revenue - instance.cost - instance.cost[list(plan)].sum())
