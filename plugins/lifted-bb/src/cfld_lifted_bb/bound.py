"""The lifted bound of a node. Every proof rests on this file, and it is all in double precision.

Any thresholds T ≥ 0 and multipliers ≥ 0 give a valid bound; `relaxation` only looks for good ones.
docs/algorithm.md has the derivation.
"""

from cfld_lifted_bb.jit import kernel
from cfld_lifted_bb.problem import DEAD, Doubles, Items, Problem, Singles, Zones

INFEASIBLE = -1e300


@kernel
def add_store(total: Doubles, weight: Doubles, size: float) -> None:
    for i in range(len(total)):
        total[i] += weight[i] * size


@kernel
def revenue(worth: Doubles, utility: Doubles) -> float:
    value = 0.0
    for i in range(len(worth)):
        value += worth[i] * (utility[i] / (1.0 + utility[i]))
    return value


@kernel
def propagate(p: Problem, slack: Doubles, least: Doubles, node: Singles) -> bool:
    """Rule out options that break a limit even if every other site uses its least. False if no plan is left."""
    limits, again = p.limits, len(p.limits.limit) > 0
    while again:
        again = False
        for row in range(len(limits.limit)):
            slack[row] = limits.limit[row]
        for e in range(len(limits.row)):
            low, j = -INFEASIBLE, limits.site[e]
            for k in range(p.start[j], p.start[j + 1]):
                if node[k] != DEAD:
                    low = min(low, limits.use[limits.at[e] + k])
            least[e] = low
            slack[limits.row[e]] -= low
        for row in range(len(limits.limit)):
            if slack[row] < 0:
                return False
        for e in range(len(limits.row)):
            room, j = slack[limits.row[e]], limits.site[e]
            for k in range(p.start[j], p.start[j + 1]):
                if limits.use[limits.at[e] + k] - least[e] > room and node[k] != DEAD:
                    node[k], again = DEAD, True
    return True


@kernel
def set_base(p: Problem, zones: Zones, left: Doubles, node: Singles) -> float:
    """The profit of each site's smallest live option. Fills in `zones`, and what is `left` of the limits.

    That may be negative, since a larger option can use less.
    """
    total, rest, limits = zones.total, zones.rest, p.limits
    for i in range(len(total)):
        total[i] = 0.0
    for row in range(len(limits.limit)):
        left[row] = limits.limit[row]
    cost = 0.0
    for j in range(len(p.weight)):
        k = p.start[j]
        while node[k] == DEAD:
            k += 1
        cost += p.cost[k]
        for e in range(limits.first[j], limits.first[j + 1]):
            left[limits.row[e]] -= limits.use[limits.at[e] + k]
        if p.size[k] > 0:
            add_store(total, p.weight[j], p.size[k])
    value = revenue(p.worth, total) - cost
    for i in range(len(total)):
        total[i] += 1.0
        rest[i] = p.worth[i] / total[i]
    return value


@kernel
def list_items(p: Problem, items: Items, node: Singles) -> int:
    """List the live options, and return the number of free sites."""
    free, count = 0, 0
    for j in range(len(p.weight)):
        base, first, mass = -1, count, 0.0
        for k in range(p.start[j], p.start[j + 1]):
            if node[k] == DEAD:
                continue
            if base < 0:
                base = k
            items.option[count], items.y[count] = k, node[k]
            items.size[count], items.cost[count] = p.size[k] - p.size[base], p.cost[k] - p.cost[base]
            mass += node[k]
            count += 1
        items.free[j] = free if count > first + 1 else -1
        if count == first + 1:
            node[base], count = 1.0, first
            continue
        if mass < 1e-6:
            items.y[first], mass = items.y[first] + 1.0, mass + 1.0
        if abs(mass - 1.0) > 1e-6:
            for m in range(first, count):
                items.y[m] /= mass
        items.site[free], items.start[free] = j, first
        free += 1
    items.start[free] = count
    return free


@kernel
def price(p: Problem, zones: Zones, items: Items, free: int, thresholds: Singles) -> float:
    """Set each item's gain d under the cuts at these thresholds, and return the sum of the cuts' constants."""
    total, rest, threshold, slope, intercept = zones
    constant = 0.0
    for i in range(len(total)):
        threshold[i] = thresholds[i]
        inverse = 1.0 / (total[i] + threshold[i])
        slope[i] = p.worth[i] * inverse * inverse
        intercept[i] = rest[i] * (threshold[i] * inverse) * (threshold[i] * inverse)
        constant += intercept[i]
    for f in range(free):
        weight, first, last = p.weight[items.site[f]], items.start[f], items.start[f + 1] - 1
        items.gain[first] = 0.0
        rate, above, largest = 0.0, 0, items.size[last]
        for i in range(len(total)):
            rate += slope[i] * weight[i]
            above += weight[i] * largest > threshold[i]
        for m in range(first + 1, last + 1):
            size = items.size[m]
            benefit = rate * size  # Right for a far site, which stays below every threshold.
            if above:
                benefit = 0.0
                for i in range(len(total)):
                    x = weight[i] * size
                    linear, lifted = slope[i] * x, rest[i] * x / (total[i] + x) - intercept[i]
                    benefit += lifted if x > threshold[i] else linear
            items.gain[m] = benefit - items.cost[m]
    return constant


@kernel
def charge(p: Problem, items: Items, free: int, multiplier: Doubles, net: Doubles) -> None:
    """Set `net` to each item's gain, less the price of what it uses beyond its base."""
    limits = p.limits
    for f in range(free if len(multiplier) else 0):
        first, last, j = items.start[f], items.start[f + 1], items.site[f]
        for m in range(first, last):
            net[m] = items.gain[m]
        for e in range(limits.first[j], limits.first[j + 1]):
            rate, at = multiplier[limits.row[e]], limits.at[e]
            for m in range(first + 1, last if rate > 0 else 0):
                net[m] -= rate * (limits.use[at + items.option[m]] - limits.use[at + items.option[first]])


@kernel
def best_items(items: Items, free: int, left: Doubles, multiplier: Doubles) -> float:
    """The bound's terms beyond its constants, once the items are charged at these multipliers."""
    value = 0.0
    for row in range(len(multiplier)):
        value += multiplier[row] * left[row]
    for f in range(free):
        best = 0.0
        for m in range(items.start[f] + 1, items.start[f + 1]):
            best = max(best, items.net[m])
        value += best
    return value


@kernel
def forcing_losses(items: Items, free: int, loss: Doubles) -> None:
    """What that bound loses when each item is forced."""
    for f in range(free):
        best = 0.0
        for m in range(items.start[f], items.start[f + 1]):
            best = max(best, items.net[m])
        for m in range(items.start[f], items.start[f + 1]):
            loss[m] = best - items.net[m]
