"""From an instance to the arrays of a problem."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cfld_core import Instance
from cfld_lifted_bb.limits import arrange, joined
from cfld_lifted_bb.problem import Doubles, Indices, Problem, padded

BLOCK_PAIRS = 2_000_000


class Translation(NamedTuple):
    """How a problem relates to its instance."""

    choice: Indices  # per option; -1 for closed
    unit: float  # times the problem's objective is profit


def build(instance: Instance, should_stop: Callable[[], bool]) -> tuple[Problem, Translation] | None:
    """The instance as a problem, or None if told to stop first."""
    choice, site = _undominated(instance)
    start = np.searchsorted(site, np.arange(instance.n_sites + 1))
    size, cost = (np.where(choice < 0, 0.0, values[choice]) for values in (instance.size, instance.cost))
    largest = size[start[1:] - 1]
    zones = instance.n_zones
    weight = np.zeros((instance.n_sites, padded(zones)))
    rough = np.zeros(weight.shape, dtype=np.float32)
    step = max(1, BLOCK_PAIRS // zones)
    for first in range(0, instance.n_sites, step):
        if first and should_stop():
            return None
        block = slice(first, first + step)
        np.multiply(instance.weight.T[block], largest[block, None], out=weight[block, :zones])
        np.minimum(weight[block], 1e15, out=rough[block], where=weight[block] > 1e-15, casting="same_kind")
    # A power of two keeps the money in single precision's range without rounding anything.
    unit = float(2.0 ** np.clip(np.frexp(max(instance.scale, 1e-9 * instance.worth.max()))[1] - 12, -300, 300))
    opens = (choice >= 0) & ((size > 0) | (np.arange(len(site)) > start[site]))
    problem = Problem(
        worth=np.concatenate([instance.worth / unit, np.zeros(padded(zones) - zones)]),
        weight=weight,
        rough=rough,
        start=start,
        size=size / np.where(largest > 0, largest, 1.0)[site],
        cost=cost / unit,
        opens=opens.astype(np.float64),
        limits=arrange(joined([*_totals(instance, choice, site, cost / unit, unit), *_rows(instance, choice)]), start),
    )
    return problem, Translation(choice, unit)


def options_of(plan: list[int], problem: Problem, translation: Translation) -> Indices:
    """A plan of choices as an option per site. A choice that was left out becomes its site's first option."""
    options, taken = problem.start[:-1].copy(), np.flatnonzero(np.isin(translation.choice, plan))
    options[problem.site[taken]] = taken
    return options


def _totals(
    instance: Instance, choice: Indices, site: Indices, cost: Doubles, unit: float
) -> Iterator[tuple[Indices, Doubles, float]]:
    """The budget, which comes first, and the number of stores; each beyond what required sites use in any case."""
    totals = [] if instance.budget is None else [(cost, instance.spending_limit / unit)]
    if (most := _most_stores(instance)) < instance.n_sites:
        totals.append(((choice >= 0).astype(np.float64), most))
    for use, limit in totals:
        least = np.full(instance.n_sites, np.inf)
        np.minimum.at(least, site, use)
        options = np.flatnonzero(use > least[site])
        yield options, (use - least[site])[options], limit - math.fsum(least)


def _rows(instance: Instance, choice: Indices) -> Iterator[tuple[Indices, Doubles, float]]:
    """Each side of each row, scaled by a power of two to uses of about 1."""
    option = np.full(instance.n_choices, -1)
    option[choice[choice >= 0]] = np.flatnonzero(choice >= 0)
    for row in instance.rows:
        kept = option[row.choices] >= 0
        size = 2.0 ** (np.frexp(np.abs(row.coefficients[kept]).max(initial=1e-100))[1] - 1)
        for sign, limit in ((1.0, row.upper), (-1.0, -row.lower)):
            if limit < math.inf and kept.any():
                yield option[row.choices[kept]], sign * row.coefficients[kept] / size, min(limit / size, 1e9)


def _most_stores(instance: Instance) -> float:
    """max_open, or fewer if the budget pays for fewer."""
    most = instance.n_sites if instance.max_open is None else instance.max_open
    if instance.budget is not None:
        cheapest = np.full(instance.n_sites, np.inf)
        np.minimum.at(cheapest, instance.site, instance.cost)
        in_turn = cheapest[np.lexsort((cheapest, ~instance.required))]
        most = min(most, int((in_turn.cumsum() <= instance.spending_limit * (1 + 1e-9)).sum()))
    return most


def _undominated(instance: Instance) -> tuple[Indices, Indices]:
    """Each option's choice and site, by rising size.

    A level is left out if another option is as large, as cheap, and uses no more of any row.
    """
    uses: dict[int, dict[int, float]] = {}
    for number, row in enumerate(instance.rows):
        for side, sign, limit in ((0, 1.0, row.upper), (1, -1.0, -row.lower)):
            for k, value in (
                zip(row.choices.tolist(), row.coefficients.tolist(), strict=True) if limit < math.inf else ()
            ):
                uses.setdefault(k, {})[2 * number + side] = sign * value

    def beats(one: int, other: int) -> bool:
        mine, theirs = uses.get(one, {}), uses.get(other, {})
        as_good = size[one] >= size[other] and cost[one] <= cost[other]
        return as_good and (mine == theirs or all(mine.get(at, 0) <= theirs.get(at, 0) for at in {*mine, *theirs}))

    choices, sites = [], []
    size, cost = [*instance.size.tolist(), 0.0], [*instance.cost.tolist(), 0.0]  # The last is "closed".
    known = set(instance.feasible_plan() or ()) if instance.rows else ()  # The search starts from it.
    first = np.searchsorted(instance.site, np.arange(instance.n_sites + 1)).tolist()
    for site, required in enumerate(instance.required.tolist()):
        closed, kept = [] if required else [-1], list[int]()
        for k in sorted(range(first[site], first[site + 1]), key=lambda k: (-size[k], cost[k])):
            if k in known or not any(beats(other, k) for other in (kept if uses else kept[-1:]) + closed):
                kept.append(k)
        choices += closed + kept[::-1]
        sites += [site] * (len(closed) + len(kept))
    return np.array(choices, dtype=np.int64), np.array(sites, dtype=np.int64)
