"""The lifted bound of a node. Every proof rests on this file, and it is all in double precision.

Any thresholds T ≥ 0 and multipliers ≥ 0 give a valid bound; `relaxation` only looks for good ones.
docs/algorithm.md has the derivation.
"""

from cfld_lifted_bb.jit import kernel
from cfld_lifted_bb.problem import DEAD, MOST_LIMITS, Doubles, Items, Problem, Singles, Zones

INFEASIBLE = -1e300


@kernel
def limit_count(per_limit: Doubles) -> int:
    """The length, in a form that shows the compiler that loops over it are too short to vectorise."""
    return min(len(per_limit), MOST_LIMITS)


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
def set_base(p: Problem, zones: Zones, left: Doubles, node: Singles) -> float:
    """The profit of each site's smallest live option. Fills in `zones`, and what is `left` of the limits."""
    total, rest = zones.total, zones.rest
    for i in range(len(total)):
        total[i] = 0.0
    for c in range(limit_count(p.limit)):
        left[c] = p.limit[c]
    cost = 0.0
    for j in range(len(p.weight)):
        k = p.start[j]
        while node[k] == DEAD:
            k += 1
        cost += p.cost[k]
        for c in range(limit_count(p.limit)):
            left[c] -= p.use[c, k]
        if p.size[k] > 0:
            add_store(total, p.weight[j], p.size[k])
    for c in range(limit_count(p.limit)):
        if left[c] < 0:
            return INFEASIBLE
    value = revenue(p.worth, total) - cost
    for i in range(len(total)):
        total[i] += 1.0
        rest[i] = p.worth[i] / total[i]
    return value


@kernel
def list_items(p: Problem, items: Items, left: Doubles, node: Singles) -> int:
    """Rule out options that no longer fit the limits, list the rest, and return the number of free sites."""
    free, count = 0, 0
    for j in range(len(p.weight)):
        base, first, mass = -1, count, 0.0
        for k in range(p.start[j], p.start[j + 1]):
            if node[k] == DEAD:
                continue
            if base < 0:
                base = k
            for c in range(limit_count(p.limit)):
                items.use[c, count] = p.use[c, k] - p.use[c, base]
                if items.use[c, count] > left[c]:
                    node[k] = DEAD
            if node[k] == DEAD:
                continue
            items.option[count], items.y[count] = k, node[k]
            items.size[count], items.cost[count] = p.size[k] - p.size[base], p.cost[k] - p.cost[base]
            mass += node[k]
            count += 1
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
def net_gain(items: Items, m: int, multiplier: Doubles) -> float:
    net = items.gain[m]
    for c in range(limit_count(multiplier)):
        net -= multiplier[c] * items.use[c, m]
    return float(net)


@kernel
def best_items(items: Items, free: int, left: Doubles, multiplier: Doubles, along: int) -> tuple[float, float]:
    """The bound's terms beyond its constants at these multipliers, and their slope `along` one of them."""
    value, slope = 0.0, left[along]
    for c in range(limit_count(multiplier)):
        value += multiplier[c] * left[c]
    for f in range(free):
        best, chosen = 0.0, items.start[f]
        for m in range(items.start[f] + 1, items.start[f + 1]):
            net = net_gain(items, m, multiplier)
            if net > best:
                best, chosen = net, m
        value += best
        slope -= items.use[along, chosen]
    return value, slope


@kernel
def forcing_losses(items: Items, free: int, multiplier: Doubles, loss: Doubles) -> None:
    """What the bound at these multipliers loses when each item is forced."""
    for f in range(free):
        best = 0.0
        for m in range(items.start[f], items.start[f + 1]):
            loss[m] = net_gain(items, m, multiplier)
            best = max(best, loss[m])
        for m in range(items.start[f], items.start[f + 1]):
            loss[m] = best - loss[m]
