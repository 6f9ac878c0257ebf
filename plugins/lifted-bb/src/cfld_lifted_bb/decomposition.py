"""A bound from regions that each choose their own plan, and pay prices that add up to the true costs.

Distant regions barely interact, so their separate trees add where one tree would multiply. Prices move
until the regions agree on a plan. When that stalls, many regions merge in pairs, and few regions branch
on the site that they disagree about most.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cfld_lifted_bb import clustering
from cfld_lifted_bb.prices import Prices
from cfld_lifted_bb.problem import Doubles, Flags, Indices, Problem
from cfld_lifted_bb.region import Region

MEMORY_BYTES = 250 * 2**20  # for leaves
MOST_PRICES = 2_000_000  # regions × options
STORES_PER_REGION = 4
MOST_REGIONS_TO_BRANCH = 8
STEP, COOLING = 0.1, 30  # The step halves after COOLING iterations.
TEMPERATURE, GAP_TEMPERATURE = 0.03, 0.3  # of the root's gap and of the current one, whichever is less
SCREEN_EVERY, SCREEN_ROOM = 4, 2.0
PATIENCE, PROGRESS = 12, 0.85  # A stall: the gap keeps this share over that many iterations.
BRANCH_PATIENCE = 4
HELD_SHARE = 0.02  # A region holds the local rows at sites that owe it this share of their benefit.


class Root(NamedTuple):
    """The relaxation that the regions start from."""

    y: Doubles
    threshold: Doubles
    multipliers: Doubles
    bound: float


@dataclass
class _Branch:
    """The plans that take no dead option."""

    dead: Flags
    bound: float
    regions: list[Region]
    prices: Prices
    age: int = 0
    patience: int = PATIENCE
    history: list[float] = field(default_factory=list)  # the best bound so far with these regions

    def stalled(self, incumbent: float) -> bool:
        gaps = [bound - incumbent for bound in self.history[-self.patience - 1 :]]
        return len(gaps) > self.patience and gaps[-1] > PROGRESS * gaps[0]


class Decomposition:
    def __init__(self, problem: Problem, root: Root, halt: Indices) -> None:
        self._problem, self._root, self._halt = problem, root, halt
        wanted = max(4.0, float(problem.opens @ root.y) / STORES_PER_REGION)
        depth = min(round(math.log2(wanted)), int(math.log2(MOST_PRICES / len(root.y))))
        self._levels = clustering.hierarchy(problem, root.y, root.threshold, depth, halt)
        self._open: list[_Branch] = []  # a stack
        self.bound = root.bound
        self.dead = np.zeros(len(root.y), dtype=bool)  # options that no plan above `discarded` takes
        self.discarded = -np.inf
        self.consensus = root.y  # the regions' average plan
        self.stalls, self.relaxations, self.effort = 0, 0, 0.0

    def tasks(self, incumbent: float) -> list[Callable[[object], None]]:
        """The next iteration's work, a task per region; none once there is nothing more to try."""
        if not self._open or self._open[-1].stalled(incumbent):
            self.stalls += bool(self._open)
            if not (self._split() or self._merge()):
                return []
        branch = self._open[-1]
        self._gap, room, count = self._root.bound - incumbent, branch.bound - incumbent, len(branch.regions)
        self._cooling = 1 / (1 + branch.age / COOLING)
        temperature = max(min(TEMPERATURE * self._gap * self._cooling, GAP_TEMPERATURE * room) / count, 1e-12)
        # Ruling options out works once the whole gap is about one region's share of the first gap.
        due = branch.age % SCREEN_EVERY == SCREEN_EVERY - 1 and room < SCREEN_ROOM * self._gap / count
        self._screen = max(room, 1e-12) if due else 0.0
        grow = self._bytes() < MEMORY_BYTES

        def solve(index: int, _: object) -> None:
            branch.regions[index].solve(branch.prices.values[index], temperature, grow, self._screen)

        # The largest first, so that threads finish together.
        return [partial(solve, index) for index in sorted(range(count), key=lambda at: -branch.regions[at].bytes)]

    def update(self, cutoff: float) -> None:
        """Once the tasks are done: lower the bound, rule out what cannot beat `cutoff`, and move the prices."""
        branch = self._open[-1]
        regions, constant = branch.regions, branch.prices.constant()
        bound = constant + sum(region.bound for region in regions)
        branch.history.append(min([bound, *branch.history[-1:]]))
        if self._screen and cutoff < bound < np.inf:
            branch.dead = branch.dead | (constant + np.sum([region.forced for region in regions], axis=0) <= cutoff)
            self.discarded = max(self.discarded, cutoff)
            if not all(region.restrict(branch.dead, region.bound - (bound - cutoff)) for region in regions):
                bound = cutoff
        branch.bound, branch.age = min(branch.bound, bound), branch.age + 1
        for region in regions:
            self.relaxations += region.relaxations
            self.effort += region.relaxations * (len(region.zones) + 100) / len(self._problem.worth)
            region.relaxations = 0
        branch.prices.move(np.array([region.plan for region in regions]), STEP * self._cooling, self._gap)
        self.consensus = branch.prices.consensus
        while self._open and self._open[-1].bound <= cutoff:
            self.discarded = max(self.discarded, self._open.pop().bound)
        self.bound = min(self.bound, max([self.discarded, *(branch.bound for branch in self._open)]))
        self.dead = np.logical_and.reduce([branch.dead for branch in self._open]) if self._open else self.dead

    def _bytes(self) -> int:
        return sum(region.bytes for branch in self._open for region in branch.regions)

    def _split(self) -> bool:
        if not self._open or self._bytes() > MEMORY_BYTES or len(self._open[-1].regions) > MOST_REGIONS_TO_BRANCH:
            return False
        parent, problem = self._open[-1], self._problem
        option = int(parent.prices.indecision.argmax())
        at_site, upper = problem.site == problem.site[option], np.arange(len(parent.dead)) >= option
        sides = [at_site & upper, at_site & ~upper]
        if not all((side & ~parent.dead).any() for side in sides):
            return False
        self._open.pop()
        for side in sorted(sides, key=lambda side: -parent.prices.consensus[side].sum()):
            dead, regions = parent.dead | side, [region.fork() for region in parent.regions]
            if all(region.restrict(dead, -np.inf) for region in regions):
                child = replace(parent, dead=dead, regions=regions, prices=parent.prices.fork(), history=[])
                self._open.append(replace(child, age=min(parent.age, COOLING), patience=BRANCH_PATIENCE))
        return bool(self._open)

    def _merge(self) -> bool:
        """Move to the next coarser regions, or at first to the finest."""
        if not self._levels or len(self._open) > 1:
            return False
        root, parts, regions = self._root, self._levels.pop(), []
        old = self._open.pop() if self._open else None
        members = [region.zones[0] for region in old.regions] if old else []
        if old:
            old.regions.clear()  # Free the old leaves first.
        for zones in parts:
            if self._halt[0]:
                return False
            regions.append(Region(self._problem, zones, root.y, root.threshold, self._halt))
            regions[-1].restrict(self.dead, -np.inf)
        benefit = np.array([region.benefit for region in regions])
        self._share_out_rows(regions, benefit)
        start = np.array([np.isin(members, zones) for zones in parts]) @ old.prices.values if old else benefit
        prices = Prices(self._problem, benefit, start, old.prices.multipliers if old else root.multipliers)
        self._open = [_Branch(self.dead, self.bound, regions, prices, min(old.age, COOLING) if old else 0)]
        return True

    def _share_out_rows(self, regions: list[Region], benefit: Doubles) -> None:
        """A row that is only priced allows fractions of stores. Inside a region, its tree settles them."""
        limits, start = self._problem.limits, self._problem.start
        local = np.diff(limits.begin) <= max(len(start) // 2, 2)
        terms, largest = limits.terms(start), benefit[:, start[1:] - 1].clip(0)
        for region, near in zip(regions, largest > HELD_SHARE * largest.sum(axis=0), strict=True):
            if (held := local & (np.bincount(limits.row, near[limits.site], len(local)) > 0)).any():
                region.hold(terms.only(held))
