"""A bound from regions that each choose their own plan, and pay prices that add up to the true costs.

Distant regions barely interact, so their separate trees add where one tree would multiply. Prices move
until the regions agree on a plan. When that stalls, neighbouring regions merge.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cfld_lifted_bb import clustering
from cfld_lifted_bb.problem import Doubles, Indices, Problem
from cfld_lifted_bb.region import Region
from cfld_lifted_bb.tune import g

MEMORY_BYTES = 250 * 2**20  # for leaves
MOST_PRICES = 2_000_000  # regions × options
STORES_PER_REGION = g('SPR',4.)
STEP=g('STEP',0.1); MOMENTUM=g('MOM',0.5); TEMPERATURE=g('TEMP',0.03); SPLITS=g('SPLITS',5); COOLING=g('COOL',30.); TG=g('TG',0.3)
SCREEN_EVERY=g('SE',4); SCREEN_ROOM=g('SR',2.)
PATIENCE, PROGRESS = g('PAT',20), g('PROG',0.85); MS=g('MS',0.3)


class Root(NamedTuple):
    """The relaxation that the regions start from."""

    y: Doubles
    threshold: Doubles
    multipliers: Doubles
    bound: float


class Decomposition:
    def __init__(self, problem: Problem, root: Root, halt: Indices) -> None:
        self._problem, self._root, self._halt, self._site = problem, root, halt, problem.site
        self._first = problem.start[self._site]
        self._limits, self._multipliers = problem.limit, root.multipliers
        wanted = max(4.0, problem.opens @ root.y / STORES_PER_REGION)
        depth = min(round(math.log2(wanted)), int(math.log2(MOST_PRICES / len(root.y))))
        self._levels = clustering.hierarchy(problem, root.y, root.threshold, depth, halt)
        self._regions: list[Region] = []
        self._bounds: list[float] = []  # the best so far, after each iteration at this level
        self.consensus = root.y  # the regions' average plan
        self.bound = root.bound
        self.dead = np.zeros(len(root.y), dtype=bool)  # options that no plan above `discarded` takes
        self.discarded = -np.inf
        self.iterations, self.merges, self.relaxations, self.effort = 0, -1, 0, 0.0

    def tasks(self, incumbent: float) -> list[Callable[[object], None]]:
        """The next iteration's work, a task per region; none once there is nothing left to merge."""
        gaps = [bound - incumbent for bound in self._bounds[-PATIENCE - 1 :]]
        if (not self._regions or (len(gaps) > PATIENCE and gaps[-1] > PROGRESS * gaps[0])) and not self._next_level():
            return []
        self._gap = self._root.bound - incumbent
        self._cooling = 1 / (1 + self.iterations / COOLING)
        temperature = min(TEMPERATURE * self._gap * self._cooling, TG * (self.bound - incumbent)) / len(self._regions)
        grow = sum(region.bytes for region in self._regions) < MEMORY_BYTES
        # Ruling options out works once the whole gap is about the size of one region's share of the first.
        room = self.bound - incumbent
        due = self.iterations % SCREEN_EVERY == SCREEN_EVERY - 1 and room < SCREEN_ROOM * self._gap / len(self._regions)
        self._screen = max(room, 1e-12) if due else 0.0

        def solve(index: int, _: object) -> None:
            region = self._regions[index]
            self._plans[index] = region.solve(self._prices[index], max(temperature, 1e-12), grow, self._screen)

        # The largest first, so that threads finish together.
        order = sorted(range(len(self._regions)), key=lambda index: -self._regions[index].bytes)
        return [partial(solve, index) for index in order]

    def update(self, cutoff: float) -> float:
        """Once the tasks are done: the best bound so far. Also rules out options, and moves the prices."""
        starts = self._problem.start[:-1]
        unpaid = np.maximum.reduceat(self._prices.sum(axis=0) - self._costs(), starts).sum()
        constant = unpaid + self._multipliers @ self._limits
        bound = float(constant + sum(region.bound for region in self._regions))
        self._bounds.append(min([bound, *self._bounds[-1:]]))
        if self._screen and cutoff < bound < np.inf:
            self.dead |= constant + np.sum([region.forced for region in self._regions], axis=0) <= cutoff
            self.discarded = max(self.discarded, cutoff)
            if not all(region.restrict(self.dead, region.bound - (bound - cutoff)) for region in self._regions):
                bound = cutoff
        self.bound = min(self.bound, max(bound, self.discarded))
        for region in self._regions:
            self.relaxations += region.relaxations
            self.effort += region.relaxations * (len(region.zones) + 100) / len(self._problem.worth)
            region.relaxations = 0
        self._move_prices()
        self.iterations += 1
        return self.bound

    def _next_level(self) -> bool:
        if not self._levels or self._halt[0]:
            return False
        parts, old = self._levels.pop(), [region.zones[0] for region in self._regions]
        self._regions = []  # Free the old leaves first.
        for zones in parts:
            if self._halt[0]:
                return False
            self._regions.append(Region(self._problem, zones, self._root.y, self._root.threshold, self._halt))
            self._regions[-1].restrict(self.dead, -np.inf)
        benefit = np.array([region.benefit for region in self._regions])
        # Prices move level by level, each step in proportion to what it brings the region.
        self._scale = np.diff(benefit, prepend=0.0).clip(0) * (self._first != np.arange(len(self._first))) + 1e-12
        largest = benefit[:, self._problem.start[1:] - 1].clip(0) + 1e-12
        self._share = (largest / largest.sum(axis=0))[:, self._site]
        merged = np.array([np.isin(old, zones) for zones in parts]) @ self._prices if old else benefit
        self._prices: Doubles = self._balanced(merged)
        self._velocity, self._plans = np.zeros_like(benefit), np.zeros_like(benefit)
        self._bounds, self.merges = [], self.merges + 1
        return True

    def _move_prices(self) -> None:
        """Charge a region more for what it wants more of than the others do."""
        step, use = STEP * self._cooling, self._problem.use
        at_least = 1 - self._running_sum(self._plans) + self._plans  # y on this option or a larger one
        agreed = (self._scale * at_least).sum(axis=0) / self._scale.sum(axis=0)
        self._velocity = MOMENTUM * self._velocity + step * self._running_sum(self._scale * (at_least - agreed))
        self.consensus = (self._share * self._plans).sum(axis=0)
        response = (use**2 * self.consensus) @ (1 / (self._running_sum(self._scale.sum(axis=0)).clip(0) + 1e-9))
        moved = self._multipliers + MS * step * (use @ self.consensus - self._limits) / (response + 1e-30)
        most = 2 * self._multipliers + self._gap / (self._limits + 1)
        self._multipliers = moved.clip(0, most)
        self._prices = self._balanced(self._prices + self._velocity)

    def _costs(self) -> Doubles:
        return np.asarray(self._problem.cost + self._multipliers @ self._problem.use)

    def _balanced(self, prices: Doubles) -> Doubles:
        return np.asarray(prices + self._share * (self._costs() - prices.sum(axis=0)))

    def _running_sum(self, values: Doubles) -> Doubles:
        """Along each site's options, up to and including each one."""
        total = np.cumsum(values, axis=-1)
        return np.asarray(total - (total - values)[..., self._first])
