"""The best plan with each decision reversed, and the next best sets of sites."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from cfld_explain.knowledge import FREE, OPEN, Knowledge, Pattern
from cfld_explain.solves import Solves


def reverse_each(
    knowledge: Knowledge, solves: Solves, promise: Mapping[str, float], hurried: bool, progress: Callable[[str], None]
) -> None:
    """Without hurry the farthest misses come first, since each is then left out of the solves of the nearer ones."""
    tried: set[tuple[int, int]] = set()
    ids, count = knowledge.market.sites.ids, len(knowledge.ceiling)

    def profit(site: int) -> float:
        known = knowledge.best_with(site, knowledge.reversed_state(site))
        return known.profit if known else -math.inf

    def nearness(site: int) -> tuple[bool, float, float]:
        return hurried and knowledge.best.pattern[site] == OPEN, profit(site), promise.get(ids[site], 0.0)

    def is_due(site: int) -> bool:
        return (site, knowledge.reversed_state(site)) not in tried and not knowledge.is_settled(site)

    def tasks(sites: list[int]) -> Iterator[tuple[tuple[int, int, float], Pattern]]:
        for done, site in enumerate(sites, start=count - len(sites)):
            progress(f"Reversing each site's decision: {done:,} of {count:,}")
            if is_due(site):
                tried.add((site, state := knowledge.reversed_state(site)))
                pattern = np.full(count, FREE, dtype=np.int8)
                pattern[site] = state
                yield (site, state, profit(site)), knowledge.narrowed(pattern, profit(site))

    # A solve may find a better plan than the first, and then other states count as reversed.
    while not solves.stopped() and (due := list(filter(is_due, range(count)))):
        for (site, state, known), bound in solves(tasks(sorted(due, key=nearness, reverse=hurried))):
            knowledge.ceiling[site, state] = min(knowledge.ceiling[site, state], max(bound, known))


def rank(knowledge: Knowledge, solves: Solves, count: int, progress: Callable[[str], None]) -> list[float]:
    """Bounds on the best set of sites and on the next `count`, by Lawler's partition.

    Every set that matters is in just one place: found, with the bound of the part that it was best in; or in a part.
    """
    everything, found = np.full(len(knowledge.ceiling), FREE, dtype=np.int8), list[float]()
    parts, given_up = [(float(knowledge.ceiling.max(axis=1).min()), everything)], -math.inf
    while parts and not solves.stopped():
        progress(f"Finding the next best plans: {min(max(len(found) - 1, 0), count)} of {count}")
        plans = [knowledge.best, *knowledge.alternatives(count)]
        last = plans[count] if len(plans) > count else None
        parts.sort(key=lambda part: part[0])
        if knowledge.proves(last, parts[-1][0]):
            break
        bound, pattern = parts.pop()
        least = last.profit if last else -math.inf  # Whatever earns less is of no interest.
        pattern = knowledge.narrowed(pattern, least)
        if not knowledge.proves(knowledge.best_within(pattern), bound):
            bound = min([bound, *(max(solved, least) for _, solved in solves([(None, pattern)]))])
        if (best := knowledge.best_within(pattern)) is None or not knowledge.proves(best, bound):
            given_up = max(given_up, bound)
            continue
        found.append(bound)
        for site in sorted(np.flatnonzero(pattern == FREE), key=lambda site: -best.pattern[site]):
            other = pattern.copy()
            pattern[site], other[site] = best.pattern[site], 1 - best.pattern[site]
            parts.append((min(bound, knowledge.ceiling[site, other[site]]), other))
    rest = max([given_up, *(bound for bound, _ in parts)])
    return [max(bound, rest) for bound in [*sorted(found, reverse=True), *[rest] * (count + 1)][: count + 1]]
