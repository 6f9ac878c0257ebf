"""One region's problem: its own zones, every site, and prices instead of costs."""

import copy
import math
from typing import Self

import numpy as np

from cfld_lifted_bb.bound import INFEASIBLE
from cfld_lifted_bb.limits import Terms, arrange, joined
from cfld_lifted_bb.problem import DEAD, Doubles, Flags, Indices, Problem, Singles, new_work, padded
from cfld_lifted_bb.relaxation import relax

REACH = 3.0  # Leaves more than this many temperatures below the best are not refined.
ROUNDS, TOLERANCE = 5, 0.3  # how precisely a leaf is relaxed, the latter in temperatures
SPLITS, GROWTH = 5, 0.3  # leaves split in an iteration: this many, plus this share of those refined
COPIED_PAIRS = 20_000_000  # Beyond this, regions copy their weights only while they work.


class Region:
    """The leaves always partition the region's plans, so the best leaf's bound holds for the region.

    They are kept while the prices change: each is bounded again from its last relaxed plan.
    """

    def __init__(self, whole: Problem, zones: Indices, y: Doubles, threshold: Doubles, halt: Indices) -> None:
        self.zones, self._whole = zones, whole
        self._columns = columns = np.resize(zones, padded(len(zones)))
        self._problem = whole._replace(
            worth=np.where(np.arange(len(columns)) < len(zones), whole.worth[columns], 0.0),
            cost=np.zeros(len(y)),
            limits=arrange(joined([]), whole.start),
        )
        self._take_weights()
        self._work = new_work(self._problem, halt)
        root = np.concatenate([y, 1 + threshold[columns]], dtype=np.float32)
        self._leaves, self._bounds = [root], [np.inf]
        self.benefit = self._benefits(root.copy())
        self.forced = np.full(len(y), np.inf)  # per option, a bound on the plans that take it
        self.plan = y
        self.relaxations = 0
        self._drop_weights()

    @property
    def bound(self) -> float:
        return max(self._bounds)

    @property
    def bytes(self) -> int:
        return len(self._leaves) * self._leaves[0].nbytes

    def hold(self, terms: Terms) -> None:
        """Keep to these rows too. Every plan of the whole does, so the bound stays valid. Call it before `solve`."""
        self._problem = self._problem._replace(limits=arrange(terms, self._problem.start))
        self._work = new_work(self._problem, self._work.scratch.halt)
        self._leaves = [np.append(leaf, np.zeros(len(terms.limit), dtype=np.float32)) for leaf in self._leaves]

    def fork(self) -> Self:
        """A copy with its own leaves. The two share scratch space, so only one may be solved at a time."""
        twin = copy.copy(self)
        twin._problem = self._problem._replace(cost=self._problem.cost.copy())
        twin._leaves, twin._bounds = [leaf.copy() for leaf in self._leaves], list(self._bounds)
        return twin

    def _take_weights(self) -> None:
        if self._problem.weight is self._whole.weight:
            weight, rough = self._whole.weight.take(self._columns, 1), self._whole.rough.take(self._columns, 1)
            self._problem = self._problem._replace(weight=weight, rough=rough)

    def _drop_weights(self) -> None:
        if self._whole.weight.size > COPIED_PAIRS:
            self._problem = self._problem._replace(weight=self._whole.weight, rough=self._whole.rough)

    def _benefits(self, root: Singles) -> Doubles:
        """What each option brings this region, over its site's smallest, under the root's cuts."""
        free = relax(self._problem, self._work, root, INFEASIBLE, 0.0, 0.0, 1)[2]
        items, benefit = self._work.items, np.zeros(len(self._problem.size))
        count = items.start[free] if free else 0
        benefit[items.option[:count]] = items.gain[:count]
        return benefit

    def solve(self, prices: Doubles, temperature: float, grow: bool, screen: float) -> None:
        """Bound the region at these prices, and set `plan` to the average relaxed plan of its best leaves.

        With `screen` above 0, also find `forced`, refining the leaves down to that far below the best.
        """
        problem, halt = self._problem, self._work.scratch.halt
        # No plan gains more from the new prices than this, so the old bounds stay valid with it added.
        drift = np.maximum.reduceat(problem.cost - prices, problem.start[:-1]).sum()
        problem.cost[:] = prices
        self._bounds = bounds = [bound + drift for bound in self._bounds]
        self.forced.fill(-np.inf if screen else np.inf)
        if not halt[0]:
            self._take_weights()
        best, before, reach = INFEASIBLE, self.relaxations, max(REACH * temperature, screen)
        for leaf in np.argsort(bounds)[::-1].tolist():
            bound, free = bounds[leaf], 0
            if bound >= best - reach and not halt[0]:
                bound, free = self._relax(leaf, best - reach, temperature)
                best = max(best, bounds[leaf])
            if screen:
                self._screen(leaf, bound, free)
        for _ in range(math.ceil(SPLITS + GROWTH * (self.relaxations - before)) if grow and not screen else 0):
            if halt[0] or not self._split(int(np.argmax(bounds)), temperature):
                break
        self._drop_weights()
        below = np.array(bounds) - self.bound if self.bound < np.inf else np.zeros(1)
        weights = np.exp(below.clip(-2 * REACH * temperature) / temperature)
        near = np.flatnonzero(weights > np.exp(-REACH))
        plans = np.maximum([self._leaves[leaf][: len(prices)] for leaf in near], 0)
        self.plan = weights[near] @ plans / weights[near].sum()

    def restrict(self, dead: Flags, floor: float) -> bool:
        """Rule out these options, and the leaves bounded by `floor`. False if no plan is left."""
        kept = []
        for node, bound in zip(self._leaves, self._bounds, strict=True):
            y = node[: len(dead)]
            y[dead] = DEAD
            if bound > floor and np.maximum.reduceat(y, self._problem.start[:-1]).min() > DEAD:
                kept.append((node, bound))
        self._leaves, self._bounds = [node for node, _ in kept], [bound for _, bound in kept]
        return bool(kept)

    def _relax(self, leaf: int, cutoff: float, temperature: float) -> tuple[float, int]:
        bound, _, free = relax(
            self._problem, self._work, self._leaves[leaf], cutoff, 0.0, TOLERANCE * temperature, ROUNDS
        )
        self._bounds[leaf] = min(self._bounds[leaf], bound)
        self.relaxations += 1
        return bound, free

    def _screen(self, leaf: int, bound: float, free: int) -> None:
        """Count a leaf into `forced`. If it has `free` sites, it is the one that was just relaxed."""
        forced = np.where(self._leaves[leaf][: len(self.forced)] == DEAD, -np.inf, bound)
        if free:
            count = self._work.items.start[free]
            forced[self._work.items.option[:count]] -= self._work.scratch.loss[:count]
        np.maximum(self.forced, forced, out=self.forced)

    def _split(self, leaf: int, temperature: float) -> bool:
        """Branch on the site whose benefit to this region is least certain."""
        start, node = self._problem.start, self._leaves[leaf]
        y = np.maximum(node[: start[-1]], 0)
        mean = np.add.reduceat(y * self.benefit, start[:-1])
        variance = np.add.reduceat(y * self.benefit**2, start[:-1]) - mean**2
        site = int(variance.argmax())
        options = slice(start[site], start[site + 1])
        lower = self.benefit[options] < mean[site]
        if y[start[site]] > 0.05:
            lower[1:] = False
        if not (y[options][lower].any() and y[options][~lower].any()) or variance[site] < (0.1 * temperature) ** 2:
            return False
        other, best = node.copy(), self._bounds[leaf]
        node[options][lower], other[options][~lower] = DEAD, DEAD
        self._leaves.append(other)
        self._bounds.append(best)
        for child in (leaf, len(self._leaves) - 1):
            self._relax(child, best - REACH * temperature, temperature)
        return True
