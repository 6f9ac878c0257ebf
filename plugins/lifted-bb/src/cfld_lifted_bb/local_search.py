"""Improving a plan by opening, closing, resizing and moving one store at a time."""

from cfld_lifted_bb.bound import INFEASIBLE, add_store, limit_count, revenue
from cfld_lifted_bb.jit import entry, kernel
from cfld_lifted_bb.problem import Doubles, Indices, Problem


@kernel
def _take(p: Problem, utility: Doubles, left: Doubles, site: int, option: int, sign: float) -> None:
    if p.size[option] > 0:
        add_store(utility, p.weight[site], sign * p.size[option])
    for c in range(limit_count(p.limit)):
        left[c] -= sign * p.use[c, option]


@kernel
def plan_value(p: Problem, utility: Doubles, left: Doubles, plan: Indices) -> float:
    """The exact profit of a plan (an option per site), or INFEASIBLE. Fills in `utility` and `left`."""
    for i in range(len(utility)):
        utility[i] = 0.0
    for c in range(limit_count(p.limit)):
        left[c] = p.limit[c]
    cost = 0.0
    for j in range(len(plan)):
        cost += p.cost[plan[j]]
        _take(p, utility, left, j, plan[j], 1.0)
    for c in range(limit_count(p.limit)):
        if left[c] < 0:
            return INFEASIBLE
    return revenue(p.worth, utility) - cost


@kernel
def _best_option(p: Problem, utility: Doubles, left: Doubles, site: int) -> tuple[int, float]:
    """The site's most profitable option within what is left, when the other sites give `utility`."""
    best, best_gain, weight = -1, INFEASIBLE, p.weight[site]
    for k in range(p.start[site], p.start[site + 1]):
        fits = True
        for c in range(limit_count(p.limit)):
            fits &= p.use[c, k] <= left[c]
        if fits:
            gain, size = -p.cost[k], p.size[k]
            if size > 0:
                for i in range(len(utility)):
                    x, total = weight[i] * size, 1.0 + abs(utility[i])
                    gain += p.worth[i] * x / (total * (total + x))
            if gain > best_gain:
                best, best_gain = k, gain
    return best, best_gain


@entry
def improve(
    p: Problem, utility: Doubles, left: Doubles, plan: Indices, sites: Indices, neighbours: Indices, halt: Indices
) -> float:
    """Visit the sites in order, giving each its best option or moving its store to one of its neighbours.

    The plan must be feasible. Returns its new value.
    """
    plan_value(p, utility, left, plan)
    for site in sites:
        if halt[0]:
            break
        old, closed = plan[site], p.start[site]
        _take(p, utility, left, site, old, -1.0)
        target, option, gain = site, old, INFEASIBLE
        movable = old != closed and p.opens[closed] == 0
        for at in range(-1, neighbours.shape[1] if movable else 0):
            other = site if at < 0 else neighbours[site, at]
            if at < 0 or (other != site and p.opens[plan[other]] == 0):
                other_option, other_gain = _best_option(p, utility, left, other)
                if other_gain > gain + 1e-9 * abs(gain):
                    target, option, gain = other, other_option, other_gain
        plan[site] = closed
        plan[target] = option
        _take(p, utility, left, target, option, 1.0)
    return plan_value(p, utility, left, plan)
