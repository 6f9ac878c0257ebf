"""A decomposition that has screened nothing out, so that it still holds every plan, whatever is pinned.

A solve's own decomposition is of no use under pins. It has discarded the plans below its cutoff, and a pinned solve
has a lower one. So this one is iterated apart, with no cutoff and without branching.
"""

import copy

import numpy as np

from cfld_lifted_bb.plans.incumbent import EvaluatedPlan, Incumbent
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.problem.proximity import Proximity
from cfld_lifted_bb.regions.branch import Branch
from cfld_lifted_bb.regions.decomposition import TEMPERATURE, Decomposition, region_window
from cfld_lifted_bb.regions.partition import Partition, Partitioner, Root
from cfld_lifted_bb.regions.prices import Prices
from cfld_lifted_bb.regions.region import Region
from cfld_lifted_bb.related.forking import Forking
from cfld_lifted_bb.related.regrowing import Regrowth, relax_all_leaves
from cfld_lifted_bb.runtime.arrays import Doubles, Flags
from cfld_lifted_bb.runtime.thread_pool import ThreadPool

GAP_SHARE = 0.3  # The regions are iterated until their gap is this share of the allowed one. The rest is for the pins.
MAX_SPLITS_TO_MERGE = 1000
MAX_ITERATIONS = 100
KEPT_BYTES = 350 * 2**20

# How the trees are prepared for the forks.
FORK_GAP = 6.0  # They get the window of a fork that has this many times the allowed gap.
ACCURACY = 2.0  # of the relaxations of all their leaves, as a multiple of that window
MIN_LEAVES_TO_REGROW = 30
EXTRA_SPLITS = 0.3  # A tree may gain this share of leaves, to fill the window.


class KeptRegions:
    """One branch that holds all plans of a problem."""

    def __init__(self, problem: Problem, proximity: Proximity, root: Root, pool: ThreadPool) -> None:
        """`problem` has the root's cuts."""
        self._problem = problem
        self._proximity = proximity
        self._root = root
        self._pool = pool
        self._partitioner = Partitioner(problem, proximity, root, pool)
        self._branch: Branch | None = None
        self._best_prices: Prices | None = None  # those of the lowest bound with the present regions
        self._effort = 0.0
        self._has_final_prices = False
        self._prepared: set[int] = set()  # the regions whose trees are ready for the forks, by their places
        self._fork_window = 0.0
        self._choice_bounds: list[Doubles] = []  # per region, at the branch's prices; empty until they are settled

    @property
    def can_fork(self) -> bool:
        """Whether the present regions have all been solved."""
        return self._best_prices is not None

    @property
    def is_finished(self) -> bool:
        """Whether `refine` has nothing left to do."""
        n_regions = len(self._branch.regions) if self._branch is not None and self.can_fork else 0
        return self._has_final_prices and len(self._prepared) == n_regions

    def refine(self, incumbent: Incumbent, allowed_gap: float, max_effort: float, memory_share: float) -> None:
        """Find good prices, and prepare the trees for the forks. After a stop, the next call goes on from there."""
        branch = self._branch or self._first_branch()
        if branch is None:
            self._has_final_prices = not self._pool.stopped
            return
        self._branch = branch
        self._choice_bounds = []
        self._find_prices(branch, incumbent, allowed_gap, max_effort, memory_share * KEPT_BYTES)
        if self._pool.stopped:
            return
        fork_gap = max(FORK_GAP * allowed_gap, branch.bound - incumbent.value)
        self._fork_window = region_window(branch, self._root.bound - incumbent.value, fork_gap)
        self._prepare_trees(branch)
        if not self._pool.stopped:  # A stop has to be quick, so the next pinned solve settles the regions then.
            self.settle(incumbent.value)

    def settle(self, incumbent_value: float) -> None:
        """Go back to the best prices, and note what each region can earn there with each choice. It is done once."""
        branch = self._branch
        if branch is None or self._best_prices is None or self._choice_bounds:
            return
        branch.prices = copy.copy(self._best_prices)
        window = max(self._window(branch, incumbent_value), self._fork_window)
        self._solve_regions(branch, window)  # Even if the pool is stopped, this sets the prices.
        self._choice_bounds = [region.choice_bounds() for region in branch.regions]

    def start_fork(self, is_excluded: Flags, known: EvaluatedPlan, cutoff: float) -> Forking:
        """Bound the plans that take no excluded choice, without any relaxation. The regions must be settled."""
        assert self._branch is not None
        return Forking(self._branch, self._choice_bounds, is_excluded, known, cutoff, self._root.bound)

    def decomposition(self, fork: Branch, max_bytes: float) -> Decomposition:
        """Return a decomposition that goes on from a fork of these regions."""
        return Decomposition(self._problem, self._proximity, self._root, self._pool, max_bytes, self._partitioner, fork)

    def _first_branch(self) -> Branch | None:
        partition = self._partitioner.first_partition()
        if partition is None:
            return None
        none_excluded = np.zeros(self._problem.n_choices, dtype=bool)
        return Branch(self._problem, self._pool, none_excluded, ~none_excluded, *partition, self._root.bound)

    def _find_prices(
        self, branch: Branch, incumbent: Incumbent, allowed_gap: float, max_effort: float, max_bytes: float
    ) -> None:
        """Move the prices and merge regions until the gap is small, or no more can be done, or the pool is stopped."""
        while not self._has_final_prices and not self._pool.stopped:
            self._iterate(branch, incumbent)
            if self._pool.stopped:
                return
            is_close = branch.bound - incumbent.value <= GAP_SHARE * allowed_gap
            is_spent = self._effort > max_effort or branch.age >= MAX_ITERATIONS or branch.n_bytes > max_bytes
            self._has_final_prices = is_close or is_spent or not self._merge_if_stalled(branch, incumbent.value)

    def _iterate(self, branch: Branch, incumbent: Incumbent) -> None:
        window = self._window(branch, incumbent.value)
        self._solve_regions(branch, window)
        if self._pool.stopped:
            return
        bound = branch.update_bound()
        if bound <= branch.bound or self._best_prices is None:
            self._best_prices = copy.copy(branch.prices)
        branch.prices.move(branch.regions, branch.is_excluded, TEMPERATURE * window, self._root.bound - incumbent.value)
        incumbent.submit_nearest(branch.prices.agreement.consensus)

    def _window(self, branch: Branch, incumbent_value: float) -> float:
        return region_window(branch, self._root.bound - incumbent_value, branch.bound - incumbent_value)

    def _solve_regions(self, branch: Branch, window: float) -> None:
        def solve_region(index: int) -> None:
            branch.regions[index].solve(branch.prices.of_region(index).values, window, may_grow=True)

        self._pool.map(solve_region, range(len(branch.regions)))
        branch.measure_memory()
        self._effort += sum(region.effort for region in branch.regions)

    def _merge_if_stalled(self, branch: Branch, incumbent_value: float) -> bool:
        """Return False if the branch has stalled, and no regions can merge."""
        if not branch.has_stalled(incumbent_value) or self._pool.stopped:
            return True
        if len(branch.regions) <= 2:
            return False
        merged = self._partitioner.merged(
            Partition(branch.regions, branch.prices), branch.is_listed, MAX_SPLITS_TO_MERGE
        )
        if merged is None:
            return self._pool.stopped
        branch.regions, branch.prices = merged
        branch.recent_bounds = []
        self._best_prices = None
        return True

    def _prepare_trees(self, branch: Branch) -> None:
        """Do once, at the best prices, what each fork would otherwise have to do to the trees."""
        best_prices = self._best_prices
        assert best_prices is not None

        def prepare_tree(index: int) -> None:
            branch.regions[index] = self._prepared_region(branch.regions[index], best_prices.of_region(index).values)
            if not self._pool.stopped:
                self._prepared.add(index)

        self._pool.map(prepare_tree, [index for index in range(len(branch.regions)) if index not in self._prepared])

    def _prepared_region(self, region: Region, prices: Doubles) -> Region:
        """Return the region, or a fork of it with a smaller tree, with all leaves relaxed and the window filled."""
        window = self._fork_window
        region.solve(prices, window, may_grow=False)
        regrown = self._regrown(region, prices)
        if regrown is not None:
            return regrown
        # The iterations have relaxed a leaf only until it fell below the best ones.
        relax_all_leaves(region, prices, ACCURACY * window)
        self._fill_window(region, prices)
        return region

    def _regrown(self, region: Region, prices: Doubles) -> Region | None:
        """Return a fork of a solved region whose tree is smaller and about as tight, if one is found."""
        window = self._fork_window
        branches_on_counts = len(region.subproblem.problem.limits.counts) > 0
        if region.n_leaves < MIN_LEAVES_TO_REGROW or branches_on_counts:
            return None
        regrown = Regrowth(region, prices, window, ACCURACY * window).grow(region.n_leaves, self._pool.stop_flag)
        if regrown is None:
            return None
        self._fill_window(regrown, prices)
        return regrown if regrown.bound <= region.bound + window else None

    def _fill_window(self, region: Region, prices: Doubles) -> None:
        """Split the leaves that a fork's first iteration would split."""
        region.extra_splits = int(EXTRA_SPLITS * region.n_leaves)
        region.solve(prices, self._fork_window, may_grow=True)
        region.extra_splits = 0
