"""A bound from regions that each choose their own plan, and pay prices that add up to the true costs.

Distant regions barely interact, so their separate trees add where one tree would multiply. Prices move
until the regions agree on a plan. When that stalls, those that disagree merge, or if they are too large,
the search branches on the site that they disagree about most.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cfld_lifted_bb import clustering
from cfld_lifted_bb.atlas import Atlas
from cfld_lifted_bb.prices import STEP, Prices, Tariff
from cfld_lifted_bb.problem import Doubles, Flags, Indices, Problem, spans
from cfld_lifted_bb.region import Region
from cfld_lifted_bb.team import Task, Team

MOST_PRICES = 1_000_000  # roughly, over all regions
MOST_REGIONS_TO_BRANCH = 12
COOLING = 30  # The temperature halves after so many iterations.
TEMPERATURE, GAP_TEMPERATURE = 0.03, 0.3  # of the root's gap and of the current one, whichever is less
SCREEN_EVERY, SCREEN_ROOM = 3, 2.0
PATIENCE, PROGRESS = 6, 0.85  # A stall: the gap keeps this share over that many iterations.
BRANCH_PATIENCE = 3
MERGED_LEAVES, MERGED_SHARE = 150, 0.2
FORGET_SHARE = 0.8  # Regions let go of dead options once no more than this share of theirs is left.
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
    held: Flags  # the options that regions still list
    bound: float
    regions: list[Region]
    prices: Prices
    age: int = 0
    patience: int = PATIENCE
    history: list[float] = field(default_factory=list)  # the best bound so far with these regions

    def stalled(self, incumbent: float) -> bool:
        gaps = [bound - incumbent for bound in self.history[-self.patience - 1 :]]
        return len(gaps) > self.patience and gaps[-1] > (PROGRESS if self.patience == PATIENCE else BPROGRESS) * gaps[0]


class Decomposition:
    def __init__(self, problem: Problem, atlas: Atlas, root: Root, team: Team, memory: float) -> None:
        """`memory` is for the leaves, in bytes."""
        self._problem, self._atlas, self._root, self._run, self._halt = problem, atlas, root, team.run, team.halt
        self._terms, self._memory = problem.limits.terms(problem.start), memory
        self._open: list[_Branch] = []  # a stack
        self._merged_leaves = MERGED_LEAVES
        self.bound = root.bound
        self.dead = np.zeros(len(root.y), dtype=bool)  # options that no plan above `discarded` takes
        self.discarded = -np.inf
        self.consensus = root.y  # the regions' average plan
        self.stalls, self.relaxations, self.effort = 0, 0, 0.0
        density = len(problem.weights.exact) / (problem.sites * len(problem.worth))
        most = max(4, int(MOST_PRICES / (1 + len(root.y) * density)))
        regions = self._regions(clustering.regions(problem, root.y, root.threshold, most), ~self.dead)
        if len(regions) > 1:
            self._share_out_rows(regions, regions)
            tariffs = [Tariff(region.benefit, np.full(len(region.options), STEP)) for region in regions]
            prices = Prices(problem, self._terms, regions, tariffs, root.multipliers)
            self._open.append(_Branch(self.dead, ~self.dead, self.bound, regions, prices, patience=PATIENCE))

    def tasks(self, incumbent: float) -> list[Task]:
        """The next iteration's work, a task per region; none once there is nothing more to try."""
        if self._bytes() < self._memory / 2:  # Best first while memory allows, and then depth first.
            self._open.sort(key=lambda branch: branch.bound)
        if self._open and self._open[-1].stalled(incumbent):
            self.stalls += 1
            if not self._get_on():
                return []
        if not self._open:
            return []
        branch = self._open[-1]
        self._gap, room, count = self._root.bound - incumbent, branch.bound - incumbent, len(branch.regions)
        cooled = TEMPERATURE * self._gap / (1 + branch.age / COOLING)
        self._temperature = max(min(cooled, GAP_TEMPERATURE * room) / count, 1e-12)
        # Ruling options out works once the whole gap is about one region's share of the first gap.
        self._screen = branch.age % SCREEN_EVERY == SCREEN_EVERY - 1
        depth = room * DEPTH if self._screen and room < SCREEN_ROOM * self._gap / count else 0.0
        grow = self._bytes() < self._memory

        def solve(index: int) -> None:
            branch.regions[index].solve(branch.prices.of(index).values, self._temperature, grow, depth)

        # The largest first, so that threads finish together.
        return [partial(solve, index) for index in sorted(range(count), key=lambda at: -branch.regions[at].bytes)]

    def update(self, cutoff: float) -> None:
        """Once the tasks are done: lower the bound, rule out what cannot beat `cutoff`, and move the prices."""
        branch = self._open[-1]
        regions = branch.regions
        bound = branch.prices.constant(branch.dead) + sum(region.bound for region in regions)
        growing = any(region.growing for region in regions)  # Then it is too early to speak of a stall.
        branch.history = (
            [*branch.history[-1:] * 0, min([bound, *branch.history[-1:]])]
            if growing
            else [*branch.history, min([bound, *branch.history[-1:]])]
        )
        branch.bound, branch.age = min(branch.bound, bound), branch.age + 1
        if branch.bound > cutoff and not self._halt[0]:
            self.relaxations += sum(region.relaxations for region in regions)
            self.effort += sum(region.effort for region in regions)
            if self._screen and bound < np.inf:
                self.discarded = max(self.discarded, cutoff)
                if not self._restrict(branch, bound - cutoff):
                    branch.bound = cutoff
        if branch.bound > cutoff and not self._halt[0]:
            branch.prices.move(regions, branch.dead, self._temperature * ENT, self._gap)
            self.consensus = branch.prices.consensus
            if self._screen and not self._forget_dead(branch):
                branch.bound = cutoff
        self.discarded = max([self.discarded, *(one.bound for one in self._open if one.bound <= cutoff)])
        self._open = [one for one in self._open if one.bound > cutoff]
        self.bound = min(self.bound, max([self.discarded, *(branch.bound for branch in self._open)]))
        self.dead = np.logical_and.reduce([branch.dead for branch in self._open]) if self._open else self.dead

    def _bytes(self) -> int:
        return sum(region.bytes for branch in self._open for region in branch.regions)

    def _restrict(self, branch: _Branch, room: float) -> bool:
        """Rule out the dead options, and what lowers a region's bound by `room`. False if no plan is left."""
        branch.dead = dead = branch.dead.copy()
        for region in branch.regions:
            if (used := region.restrict(dead, region.bound - room if room < np.inf else -np.inf)) is None:
                return False
            dead[region.options[~used]] = True
        return not np.logical_and.reduceat(dead, self._problem.start[:-1]).any()

    def _forget_dead(self, branch: _Branch) -> bool:
        """Shrink the regions, once enough options are dead. False if no plan is left."""
        first, regions, held = self._problem.start[:-1], branch.regions, ~branch.dead
        closed = (np.add.reduceat(held, first, dtype=np.int64) == 1) & held[first] & (self._problem.size[first] == 0)
        closed[[region.sites[0] for region in regions if closed[region.sites].all()]] = False
        held[first] = ~closed
        if np.mean(held[np.concatenate([region.options for region in regions])]) > FORGET_SHARE:
            return True
        if any(region.restrict(branch.dead, -np.inf) is None for region in regions):
            return False
        held &= branch.held
        kept, prices = [region.forget(held) for region in regions], branch.prices
        tariffs = [Tariff._make(part[at] for part in prices.of(index)) for index, at in enumerate(kept)]
        branch.held, branch.prices = held, Prices(self._problem, self._terms, regions, tariffs, prices.multipliers)
        return True

    def _get_on(self) -> bool:
        """Merge or branch after a stall. False if neither is possible."""
        while not self._merge():
            few = len(self._open[-1].regions) <= MOST_REGIONS_TO_BRANCH
            if (few and self._split()) or self._halt[0]:
                return True
            if self._merged_leaves > 1e9:
                return self._split()
            self._merged_leaves *= 2
        return True

    def _split(self) -> bool:
        parent, problem = self._open[-1], self._problem
        alive = np.cumsum(~parent.dead)
        alive_below = alive - ~parent.dead - (alive - ~parent.dead)[problem.start[problem.site]]
        splits = np.flatnonzero(~parent.dead & (alive_below > 0))
        if self._bytes() > self._memory or not len(splits):
            return False
        option = splits[parent.prices.indecision[splits].argmax()]
        at_site, upper = problem.site == problem.site[option], np.arange(len(parent.dead)) >= option
        sides = [at_site & upper, at_site & ~upper]
        self._open.pop()
        for side in sorted(sides, key=lambda side: -parent.prices.consensus[side].sum()):
            regions, prices = [region.fork() for region in parent.regions], parent.prices.fork()
            child = replace(parent, dead=parent.dead | side, regions=regions, prices=prices, history=[])
            if self._restrict(child, np.inf):
                self._open.append(replace(child, age=min(parent.age, COOLING), patience=BRANCH_PATIENCE))
        return True

    def _merge(self) -> bool:
        """Join pairs of regions that contest the most."""
        branch = self._open[-1]
        old, prices = branch.regions, branch.prices
        if len(old) <= 2 or len(self._open) > 1:
            return False
        contested, leaves = np.triu(prices.contested(len(old)), 1), np.array([region.grown for region in old])
        least = MERGED_SHARE * contested.max()
        one, other = np.nonzero((contested > least) & (leaves[:, None] + leaves <= self._merged_leaves))
        pairs, single = [], np.ones(len(old), dtype=bool)
        for at in np.argsort(-contested[one, other], kind="stable").tolist():
            if single[one[at]] and single[other[at]]:
                pairs.append([one[at], other[at]])
                single[pairs[-1]] = False
        zones = [np.sort(np.concatenate([old[at].zones for at in pair])) for pair in pairs]
        if not pairs or len(merged := self._regions(zones, branch.held)) < len(pairs):
            return False
        regions, tariffs = (
            [old[at] for at in np.flatnonzero(single).tolist()],
            [prices.of(at) for at in np.flatnonzero(single).tolist()],
        )
        self._share_out_rows(merged, regions + merged)
        for pair, region in zip(pairs, merged, strict=True):
            values, steps = np.zeros(len(branch.dead)), np.zeros(len(branch.dead))
            for at in pair:
                values[old[at].options] += prices.of(at).values
                np.maximum.at(steps, old[at].options, prices.of(at).steps)
            tariffs.append(Tariff(values[region.options], steps[region.options].clip(1e-3)))
            region.eager = int(EAGER * leaves[pair].sum())
            region.restrict(branch.dead, -np.inf)
        branch.regions, branch.history = regions + merged, []
        branch.prices = Prices(self._problem, self._terms, branch.regions, tariffs, prices.multipliers)
        return True

    def _regions(self, parts: list[Indices], held: Flags) -> list[Region]:
        """A region for each set of zones that some held option reaches; none if told to stop."""
        problem, root, made = self._problem, self._root, dict[int, Region]()

        def make(index: int) -> None:
            options = spans(problem.start, self._atlas.reaching(parts[index]))
            if held[options].any() and not self._halt[0]:
                made[index] = Region(problem, parts[index], options[held[options]], root.y, root.threshold, self._halt)

        self._run([partial(make, index) for index in range(len(parts))])
        return [] if self._halt[0] else [made[index] for index in sorted(made)]

    def _share_out_rows(self, new: list[Region], regions: list[Region]) -> None:
        """A row that is only priced allows fractions of stores. Inside a region, its tree settles them."""
        limits, sites = self._problem.limits, self._problem.sites
        local = np.diff(limits.begin) <= max(sites // 2, 2)

        def benefits(region: Region) -> Doubles:
            return np.bincount(region.sites, region.benefit[region.start[1:] - 1].clip(0), sites).astype(np.float64)

        if local.any():
            total = sum(map(benefits, regions))
            for region in new:
                near = benefits(region) > HELD_SHARE * total
                if (held := local & (np.bincount(limits.row, near[limits.site], len(local)) > 0)).any():
                    region.hold(self._terms.only(held))


DEPTH, ENT, EAGER, BPROGRESS = 0.0, 0.2, 0.5, 0.85
