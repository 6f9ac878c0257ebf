"""The arrays that the kernels work on.

Each site has a run of *options*, sorted by size: "closed" first unless the site is required, then its
levels. A *node* is one float32 row: a relaxed value y per option (DEAD once it is ruled out), then a
threshold per zone, then a multiplier per limit. Only the DEAD marks affect validity;
the rest is a warm start.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfld_core import Instance

Doubles = NDArray[np.float64]
Singles = NDArray[np.float32]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]

DEAD = -1.0
MOST_LIMITS = 3
LANES = 32  # Zones are padded to a multiple of this, so that vector loops have no scalar tail.
BLOCK_PAIRS = 2_000_000


class Problem(NamedTuple):
    worth: Doubles  # per zone
    weight: Doubles  # sites × zones, at each site's largest size
    rough: Singles  # the same, for steering the search; never used in a bound
    start: Indices  # per site and one more: where its options begin
    size: Doubles  # per option, as a share of the site's largest
    cost: Doubles  # per option
    opens: Doubles  # per option: 0 for closed, otherwise 1
    use: Doubles  # limits × options; it never falls as size grows
    limit: Doubles  # Σ use ≤ limit, for max_open, the budget and a cut on it, where there are any

    @property
    def site(self) -> Indices:
        return np.repeat(np.arange(len(self.weight)), np.diff(self.start))

    def node(self, y: Doubles) -> Singles:
        return np.concatenate([y, np.zeros(len(self.worth) + MOST_LIMITS)], dtype=np.float32)


class Zones(NamedTuple):
    """A node's terms per zone. The base is each site's smallest live option."""

    total: Doubles  # u: 1 plus the base's utility
    rest: Doubles  # worth/u: what the base leaves to win
    threshold: Doubles  # T: the cut's t, times u
    slope: Doubles
    intercept: Doubles


class Model(NamedTuple):
    """Single-precision terms per zone, for finding thresholds and for the quadratic model."""

    threshold: Singles
    centre: Singles
    small: Singles
    large: Singles
    curvature: Singles
    residual: Singles


class Items(NamedTuple):
    """A node's live options at sites with a choice left, as increments over the base."""

    site: Indices  # per free site
    start: Indices  # per free site and one more; a site's first item is its base
    option: Indices
    size: Doubles
    cost: Doubles
    use: Doubles  # limits × items
    y: Doubles
    gain: Doubles  # d


class Scratch(NamedTuple):
    previous: Doubles  # y before the last step
    loss: Doubles  # what forcing each item takes off the best bound so far
    norm: Doubles
    active: Indices
    groups: Indices
    limits: Doubles  # rows of a value per limit, named below
    halt: Indices  # set to 1, from any thread, to end a kernel early


# What the base leaves; the multipliers of the bound and of the quadratic model; that model's own terms.
LEFT, MULTIPLIER, MODEL_MULTIPLIER, EXCESS, PENALTY, TRIAL = range(6)


class Work(NamedTuple):
    zones: Zones
    model: Model
    items: Items
    scratch: Scratch


def new_work(problem: Problem, halt: Indices) -> Work:
    zones, options = len(problem.worth), len(problem.size)

    def indices() -> Indices:
        return np.zeros(options + 1, dtype=np.int64)

    def doubles() -> Doubles:
        return np.zeros(options)

    return Work(
        Zones(*np.zeros((5, zones))),
        Model(*np.zeros((6, zones), dtype=np.float32)),
        Items(
            indices(),
            indices(),
            indices(),
            doubles(),
            doubles(),
            np.zeros((MOST_LIMITS, options)),
            doubles(),
            doubles(),
        ),
        Scratch(doubles(), doubles(), doubles(), indices(), indices(), np.zeros((6, MOST_LIMITS)), halt),
    )


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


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
    unit = 2.0 ** np.clip(np.frexp(max(instance.scale, 1e-9 * instance.worth.max()))[1] - 12, -300, 300)
    opens = (choice >= 0).astype(np.float64)
    limits = [] if instance.budget is None else [(cost / unit, instance.spending_limit / unit)]
    if (most := _most_stores(instance)) < instance.n_sites:
        limits.append((opens, most))
    problem = Problem(
        worth=np.concatenate([instance.worth / unit, np.zeros(padded(zones) - zones)]),
        weight=weight,
        rough=rough,
        start=start,
        size=size / np.where(largest > 0, largest, 1.0)[site],
        cost=cost / unit,
        opens=opens,
        use=np.array([use for use, _ in limits]).reshape(len(limits), len(choice)),
        limit=np.array([limit for _, limit in limits], dtype=np.float64),
    )
    return problem, Translation(choice, float(unit))


def _most_stores(instance: Instance) -> float:
    """max_open, or fewer if the budget pays for fewer."""
    most = instance.n_sites if instance.max_open is None else instance.max_open
    if instance.budget is not None:
        cheapest = np.full(instance.n_sites, np.inf)
        np.minimum.at(cheapest, instance.site, instance.cost)
        most = min(most, int((np.sort(cheapest).cumsum() <= instance.spending_limit * (1 + 1e-9)).sum()))
    return most


def _undominated(instance: Instance) -> tuple[Indices, Indices]:
    """Each option's choice and site. A level that is no larger and no cheaper than another is left out.

    So cost never falls as size grows, and a node's base is its cheapest plan.
    """
    choices, sites = [], []
    size, cost = instance.size.tolist(), instance.cost.tolist()
    first = np.searchsorted(instance.site, np.arange(instance.n_sites + 1)).tolist()
    for site, required in enumerate(instance.required.tolist()):
        kept: list[int] = []
        for k in sorted(range(first[site], first[site + 1]), key=lambda k: (-size[k], cost[k])):
            if (required or size[k] > 0) and (not kept or cost[k] < cost[kept[-1]]):
                kept.append(k)
        options = ([] if required else [-1]) + kept[::-1]
        choices += options
        sites += [site] * len(options)
    return np.array(choices, dtype=np.int64), np.array(sites, dtype=np.int64)
