"""Take the choice that adds most profit, again and again. No site is decided twice."""

import heapq
from collections.abc import Callable

import numpy as np

from cfld_core import Instance


def greedy(instance: Instance, should_stop: Callable[[], bool]) -> list[int]:
    """From the instance's feasible plan, whose stores may each change their level once."""
    start, weight = instance.feasible_plan() or [], instance.sparse_weight
    plan, z = {int(instance.site[choice]): choice for choice in start}, instance.zone_utility(start)
    # A site's gain only falls as others open, so it is worked out afresh only when its last one is the highest.
    waiting = [(-np.inf, site) for site in range(instance.n_sites)]
    while waiting and not should_stop():
        _, site = heapq.heappop(waiting)
        part, choices = slice(*weight.indptr[site : site + 2]), instance.choices_at(site)
        zones, pull, now = weight.indices[part], weight.data[part], plan.get(site)
        others = (z[zones] - (0.0 if now is None else instance.size[now] * pull)).clip(0)
        x = instance.size[choices, None] * pull
        profits = x / (1 + others + x) @ (instance.worth[zones] / (1 + others)) - instance.cost[choices]
        allowed = instance.additions([choice for choice in plan.values() if choice != now])[choices]
        gains = np.where(allowed, profits - (0.0 if now is None else profits[now - choices.start]), -np.inf)
        gain, best = float(gains.max()), int(gains.argmax())
        if gain > 0 and waiting and gain < -waiting[0][0]:
            heapq.heappush(waiting, (-gain, site))
        elif gain > 0:
            plan[site], z[zones] = choices[best], others + x[best]
    return sorted(plan.values())
