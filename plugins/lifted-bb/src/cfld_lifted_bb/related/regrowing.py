"""Growing a region's tree afresh by strong branching, once its prices are final.

The iterations split leaves at prices that have since moved, and by a rule that has to be quick. A pin makes a region
relax nearly all its leaves again. So a tree that serves many pins is worth growing a second time, with more care.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.problem.problem import EXCLUDED, INFEASIBLE
from cfld_lifted_bb.regions.leaf_store import LeafStore
from cfld_lifted_bb.regions.leaves import BOUND, ESTIMATE, PARTLY_CLOSED, REVENUE, Leaves
from cfld_lifted_bb.regions.region import Region
from cfld_lifted_bb.runtime.arrays import Doubles
from cfld_lifted_bb.runtime.thread_pool import StopFlag

ALL_LEAVES = 1e100  # a window that holds every feasible leaf
TRIALS_PER_LEAF = 2  # So many splits of a leaf are tried.
LEAVES_AT_ONCE = 8  # whose trials are relaxed together
MIN_VARIANCE = 0.1  # A split has to promise this share of the window,
MIN_RELATIVE_VARIANCE = 1e-5  # and this share of the site's mean square, below which its y counts as whole.
LEAST_DROP = 0.005  # A child counts as lowering the bound by at least this share of the window.
OPTIMISM = 2.0  # A site that has had no trial is taken to be this many times as good as the mean.


class _Split(NamedTuple):
    """One way to split a leaf. One child keeps the site's choices below `choice`, and the other keeps the rest."""

    site: int
    choice: int
    variance: float  # of the site's spread under the leaf's y, which is about what y gains by mixing choices there


def relax_all_leaves(region: Region, prices: Doubles, accuracy: float) -> None:
    """Relax every leaf of a region to this accuracy, however far it lies below the best."""
    region.solve(prices, ALL_LEAVES, may_grow=False, accuracy=accuracy)


class Regrowth:
    """A second tree for one region. Whatever it splits on, its leaves hold all plans, so it only steers.

    Args:
        region: It must have been solved at `prices`, and never screened. It stays as it is.
        prices: The region's prices.
        window: A leaf is split until it lies this far below the region's bound, or its y is whole.
        accuracy: That of the relaxations.
    """

    def __init__(self, region: Region, prices: Doubles, window: float, accuracy: float) -> None:
        self._region = region
        self._prices = prices
        self._window = window
        self._accuracy = accuracy
        self._target = region.bound - window
        self._problem = region.subproblem.problem
        self._spread = region.subproblem.spread
        # The pseudo-costs: per site, the trials' drops in the bound for each unit of variance.
        self._total_drop = np.zeros(self._problem.n_sites)
        self._n_trials = np.zeros(self._problem.n_sites)

    def grow(self, max_leaves: int, stop_flag: StopFlag) -> Region | None:
        """Return a fork of the region with the new tree. Return None if that gets too many leaves, or is stopped."""
        subproblem = self._region.subproblem
        root = LeafStore.of_node(subproblem.root_node(), self._problem.n_choices, subproblem.far.n_sites)
        waiting = deque([self._relaxed(root.arrays)])  # Each item is a single leaf.
        finished: list[Leaves] = []
        while waiting:
            if len(waiting) + len(finished) > max_leaves or stop_flag[0]:
                return None
            parents: list[tuple[Leaves, list[_Split]]] = []
            while waiting and len(parents) < LEAVES_AT_ONCE:
                leaf = waiting.popleft()
                splits = self._promising_splits(leaf)
                if splits:
                    parents.append((leaf, splits))
                else:
                    finished.append(leaf)
            if parents:
                waiting += self._best_children(parents)
        return self._region.with_leaves(LeafStore(_joined(finished), count=len(finished)))

    def _promising_splits(self, leaf: Leaves) -> list[_Split]:
        """Return the splits of a leaf that are worth a trial. There are none once its bound is low enough."""
        if leaf.labels[0, BOUND] <= self._target:
            return []
        first_choice = self._problem.first_choice
        y = leaf.nodes[0, : self._problem.n_choices].clip(0)
        mean = np.add.reduceat(y * self._spread, first_choice)
        mean_square = np.add.reduceat(y * self._spread**2, first_choice)
        variance = mean_square - mean**2
        sites = np.flatnonzero(variance > np.maximum(MIN_VARIANCE * self._window, MIN_RELATIVE_VARIANCE * mean_square))

        promise = variance[sites] * self._pseudo_costs()[sites]
        best_sites = sites[np.argsort(-promise, kind="stable")[:TRIALS_PER_LEAF]].tolist()
        splits = [_Split(site, self._split_choice(site, y, mean[site]), variance[site]) for site in best_sites]
        return [split for split in splits if self._divides(split, y)]

    def _pseudo_costs(self) -> Doubles:
        n_trials = self._n_trials.sum()
        mean_drop = self._total_drop.sum() / n_trials if n_trials else 1.0
        return np.asarray((self._total_drop + OPTIMISM * mean_drop) / (self._n_trials + 1))

    def _split_choice(self, site: int, y: Doubles, mean_spread: float) -> int:
        """Split off the site's first choice if y uses it. Otherwise split at the mean."""
        first, end = self._problem.choice_start[site : site + 2].tolist()
        if y[first] > PARTLY_CLOSED:
            return int(first + 1)
        return int(first + 1 + np.count_nonzero(self._spread[first + 1 : end] < mean_spread))

    def _divides(self, split: _Split, y: Doubles) -> bool:
        """Return whether y uses a choice on each side of the split, so that each child has one."""
        first, end = self._problem.choice_start[split.site : split.site + 2]
        return bool(y[first : split.choice].any() and y[split.choice : end].any())

    def _best_children(self, parents: list[tuple[Leaves, list[_Split]]]) -> list[Leaves]:
        """Try the splits of each leaf, and return the two children of its best one."""
        unrelaxed = [self._children(leaf, split) for leaf, splits in parents for split in splits]
        children = self._relaxed(_joined(unrelaxed))
        pairs = iter(np.arange(len(children.labels)).reshape(-1, 2))  # per trial: the rows of its two children

        best_children = []
        for leaf, splits in parents:
            trials = [next(pairs) for _ in splits]
            scores = [
                self._record_trial(split, leaf.labels[0, BOUND], children.labels[pair, BOUND])
                for split, pair in zip(splits, trials, strict=True)
            ]
            best_children += [_selected(children, [row]) for row in trials[np.argmax(scores)]]
        return best_children

    def _children(self, leaf: Leaves, split: _Split) -> Leaves:
        """Return the two children of a leaf. Each has the leaf's bounds, and its y as a warm start."""
        children = _selected(leaf, [0, 0])
        children.labels[:, [REVENUE, ESTIMATE]] = INFEASIBLE
        first, end = self._problem.choice_start[split.site : split.site + 2]
        for child, excluded in enumerate([slice(first, split.choice), slice(split.choice, end)]):
            children.nodes[child, excluded] = EXCLUDED
            children.coefficients[child, excluded] = -np.inf
        return children

    def _record_trial(self, split: _Split, parent_bound: float, child_bounds: Doubles) -> float:
        """Update the site's pseudo-cost, and return the trial's score, which counts no drop beyond the target."""
        least_drop = LEAST_DROP * self._window
        drops = (parent_bound - child_bounds).clip(least_drop)
        if child_bounds.min() > INFEASIBLE / 2:
            self._total_drop[split.site] += np.sqrt(drops.prod()) / split.variance
            self._n_trials[split.site] += 1
        return float(drops.clip(max=parent_bound - self._target + least_drop).prod())

    def _relaxed(self, leaves: Leaves) -> Leaves:
        store = LeafStore(leaves, count=len(leaves.labels))
        relax_all_leaves(self._region.with_leaves(store), self._prices, self._accuracy)
        return store.between(0, store.count)


def _selected(leaves: Leaves, rows: list[int]) -> Leaves:
    """Return a copy of some leaves."""
    return Leaves._make(array[rows] for array in leaves)


def _joined(parts: list[Leaves]) -> Leaves:
    return Leaves._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))
