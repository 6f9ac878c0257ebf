"""A bound from regions that each pick their own plan, and pay prices that add up to the true costs.

Distant regions barely interact, so their separate trees add up where one tree would multiply. The prices move until
the regions agree on a plan. When that stalls, regions that disagree merge. If they are too large for that, the whole
decomposition branches on the choice that they disagree about most.
"""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.problem.proximity import Proximity
from cfld_lifted_bb.regions.branch import COOLING_ITERATIONS, Branch
from cfld_lifted_bb.regions.partition import Partition, Partitioner, Root
from cfld_lifted_bb.runtime.arrays import Flags, Indices
from cfld_lifted_bb.runtime.thread_pool import Task, ThreadPool

# The regions' windows add up to the smaller of these shares of the root's gap and of the branch's gap.
ROOT_WINDOW = 0.03
BRANCH_WINDOW = 0.3
FRESH_WINDOW = 2.0  # A decomposition whose prices start at the root has windows that are so many times as wide.
TEMPERATURE = 0.2  # of the mixture of plans, as a share of the window
SCREEN_EVERY = 3  # iterations
SCREEN_BELOW = 0.95  # A branch is screened again only once its gap is below this share of what it was.
MAX_SPLITS_TO_MERGE = 300  # Two regions that have split more leaves merge only if there are too many to branch.
MAX_REGIONS_TO_BRANCH = 12
WIDE_CONFLICT = 0.35  # If no choice's conflict has this share of the gap, a proof would take many branchings,
WIDE_MERGE = 10  # so regions with this many times as many splits merge first.
FEW_REGIONS = 4  # So few do not, since what they merge into would be nearly as hard as the whole problem.
SMALL_CONFLICT = 0.05  # Below this share of the gap, conflict explains less of it than a budget does.


class Decomposition:
    """A branch and bound whose nodes are bounded by regions. Each call of `iterate` moves one branch's prices once.

    Attributes:
        bound: A value that no plan of the problem exceeds.
        pruned_bound: The highest bound on any plan that has been pruned or screened out.
        is_excluded: Per choice, whether no plan above `pruned_bound` takes it.
        consensus: The regions' mean relaxed plan in the last iteration.
        proposal: The plan that the last knapsack bound pointed to, if there has been one.
        n_relaxations: How many relaxations the regions have solved.
        effort: Roughly how many tiles those visited.
    """

    def __init__(
        self,
        problem: Problem,
        proximity: Proximity,
        root: Root,
        pool: ThreadPool,
        max_bytes: float,
        partitioner: Partitioner | None = None,
        start: Branch | None = None,
    ) -> None:
        """Partition the problem, or go on from the branch `start`. `max_bytes` is the memory for all leaves.

        With `start`, the attributes speak only of that branch's plans.
        """
        self._problem = problem
        self._root = root
        self._pool = pool
        self._max_bytes = max_bytes
        self._partitioner = partitioner or Partitioner(problem, proximity, root, pool)
        self._max_splits_to_merge = MAX_SPLITS_TO_MERGE
        self.bound = root.bound
        self.pruned_bound = -np.inf
        self.is_excluded = np.zeros(problem.n_choices, dtype=bool)
        self.consensus = root.y
        self.proposal: Indices | None = None
        self.n_relaxations = 0
        self.effort = 0.0

        self._open: list[Branch] = []  # The last one is worked on.
        self._screen_every = SCREEN_EVERY
        self._window_factor = FRESH_WINDOW if start is None else 1.0
        if start is not None:
            self._open.append(start)
            self.is_excluded = start.is_excluded
            self._screen_every = 1  # Its prices are good from the first, so its gap falls fast.
            return
        partition = self._partitioner.first_partition()
        if partition is not None:
            regions, prices = partition
            self._open.append(Branch(problem, pool, self.is_excluded, ~self.is_excluded, regions, prices, root.bound))

    def iterate(self, incumbent_value: float, cutoff: Callable[[], float], side_tasks: list[Task]) -> bool:
        """Solve the regions of one branch and move its prices, while spare threads run the side tasks.

        Return False, with no task run, if the decomposition can go no further.
        """
        branch = self._select_branch(incumbent_value)
        if branch is None:
            return False
        self._free_memory()
        root_gap = self._root.bound - incumbent_value
        window = self._window_factor * region_window(branch, root_gap, branch.bound - incumbent_value)
        may_grow = self._n_bytes() < self._max_bytes
        n_finished = itertools.count(1)

        def solve_region(index: int) -> None:
            branch.regions[index].solve(branch.prices.of_region(index).values, window, may_grow)
            # The thread that finishes last goes straight on, without waiting for the side tasks.
            if next(n_finished) == len(branch.regions):
                self._finish_iteration(branch, incumbent_value, cutoff(), window, root_gap)

        # The largest regions go first, so that the threads finish together.
        order = sorted(range(len(branch.regions)), key=lambda index: -branch.regions[index].effort)
        region_tasks: list[Task] = [partial(solve_region, index) for index in order]
        self._pool.run(region_tasks + side_tasks)
        return True

    def _select_branch(self, incumbent_value: float) -> Branch | None:
        """Return the branch to work on: best first while memory allows, and then depth first."""
        if self._has_spare_memory():
            self._open.sort(key=lambda branch: branch.bound)
        has_stalled = bool(self._open) and self._open[-1].has_stalled(incumbent_value)
        if has_stalled and not self._resolve_stall(self._open[-1], incumbent_value):
            return None
        return self._open[-1] if self._open else None

    def _finish_iteration(
        self, branch: Branch, incumbent_value: float, cutoff: float, window: float, root_gap: float
    ) -> None:
        """Once the regions are solved: lower the bound, move the prices, screen, and prune."""
        current_bound = branch.update_bound()
        self.n_relaxations += sum(region.n_relaxations for region in branch.regions)
        self.effort += sum(region.effort for region in branch.regions)
        if branch.bound > cutoff and not self._pool.stopped and branch.has_stalled(incumbent_value):
            self._apply_knapsack_bounds(branch, current_bound, cutoff)
        if branch.bound > cutoff and not self._pool.stopped:
            branch.prices.move(branch.regions, branch.is_excluded, TEMPERATURE * window, root_gap)
            self.consensus = branch.prices.agreement.consensus
            has_smaller_gap = current_bound - cutoff < SCREEN_BELOW * branch.screened_gap
            if branch.age % self._screen_every == 0 and has_smaller_gap:
                self._screen(branch, current_bound, cutoff)
        branch.measure_memory()
        self._prune(cutoff)

    def _apply_knapsack_bounds(self, branch: Branch, current_bound: float, cutoff: float) -> None:
        """Bound the branch by whole stores in each budget, and propose the plan that this points to."""
        if not branch.prices.budgets() or current_bound == np.inf:
            return
        self.pruned_bound = max(self.pruned_bound, cutoff)
        if not branch.screen(current_bound - cutoff):
            branch.bound = cutoff
            return
        branch.apply_knapsack_bounds(cutoff)
        self.proposal = branch.knapsack_plan

    def _screen(self, branch: Branch, current_bound: float, cutoff: float) -> None:
        """Exclude from the branch what cannot beat the cutoff at the prices that gave `current_bound`."""
        self.pruned_bound = max(self.pruned_bound, cutoff)
        has_plan = branch.screen_jointly(current_bound - cutoff) and branch.shrink_regions()
        if not has_plan:
            branch.bound = cutoff

    def _prune(self, cutoff: float) -> None:
        """Close the branches that cannot beat the cutoff, and sum up those that stay open."""
        for branch in self._open:
            if branch.bound <= cutoff:
                self.pruned_bound = max(self.pruned_bound, branch.bound)
        self._open = [branch for branch in self._open if branch.bound > cutoff]

        open_bounds = [branch.bound for branch in self._open]
        self.bound = min(self.bound, max([self.pruned_bound, *open_bounds]))
        if self._open:
            self.is_excluded = np.logical_and.reduce([branch.is_excluded for branch in self._open])

    def _resolve_stall(self, branch: Branch, incumbent_value: float) -> bool:
        """Merge regions, or else branch. Return False if the decomposition can go no further."""
        merged = self._merged_partition(branch, incumbent_value)
        if merged is not None:
            return branch.repartition(merged)
        exclusions = self._select_branching(branch, incumbent_value)
        if exclusions is None or len(self._open) * branch.prices.n_bytes > self._max_bytes:
            return False
        self._branch(branch, *exclusions)
        return True

    def _merged_partition(self, branch: Branch, incumbent_value: float) -> Partition | None:
        """Return the branch's partition with some regions merged, or None. Only a lone open branch merges."""
        if len(self._open) > 1 or len(branch.regions) <= 2 or not self._has_spare_memory():
            return None
        partition = Partition(branch.regions, branch.prices)
        most_splits = max(region.n_splits for region in branch.regions)
        # Merging the small trees first would enlarge regions along borders that matter little.
        may_merge_large_trees = len(branch.regions) > FEW_REGIONS and self._has_wide_conflict(branch, incumbent_value)
        least_limit = WIDE_MERGE * MAX_SPLITS_TO_MERGE if may_merge_large_trees else 0
        while True:
            max_splits = max(self._max_splits_to_merge, least_limit)
            merged = self._partitioner.merged(partition, branch.is_listed, max_splits)
            if merged is not None:
                return merged
            every_pair_was_allowed = max_splits > 2 * most_splits
            if len(branch.regions) <= MAX_REGIONS_TO_BRANCH or every_pair_was_allowed:
                return None
            self._max_splits_to_merge *= 2

    def _has_wide_conflict(self, branch: Branch, incumbent_value: float) -> bool:
        """Return whether the regions' conflict explains the gap, but no single choice explains much of it."""
        gap = branch.bound - max(self.pruned_bound, incumbent_value)
        conflict = branch.prices.agreement.conflict
        return bool(conflict.sum() > gap and conflict.max() < WIDE_CONFLICT * gap)

    def _select_branching(self, branch: Branch, incumbent_value: float) -> tuple[Flags, Flags] | None:
        """The branching rule: split a site at the choice with most conflict. None if no site can be split.

        Where the regions nearly agree, the rule looks for the choice at which the knapsack bound departs from them.
        Return the choices that the child that waits excludes, and those that the child that goes first excludes.
        """
        site_of_choice = self._problem.site_of_choice
        agreement = branch.prices.agreement
        allowed = np.flatnonzero(~branch.is_excluded)
        candidates = allowed[1:][np.diff(site_of_choice[allowed]) == 0]  # Each has a smaller choice at its site.
        if len(candidates) == 0:
            return None
        scores = agreement.conflict[candidates]
        has_little_conflict = scores.max() < SMALL_CONFLICT * (branch.bound - incumbent_value)
        if has_little_conflict and branch.knapsack_plan is not None:
            scores = scores + branch.prices.distance_from_consensus(branch.knapsack_plan)[candidates]
        split = candidates[scores.argmax()]

        at_site = site_of_choice == site_of_choice[split]
        from_split_up = np.arange(len(at_site)) >= split
        upper = at_site & from_split_up
        lower = at_site & ~from_split_up
        # The child that keeps most of the consensus goes first.
        if agreement.consensus[upper].sum() >= agreement.consensus[lower].sum():
            return upper, lower
        return lower, upper

    def _branch(self, parent: Branch, waiting_excludes: Flags, first_excludes: Flags) -> None:
        """Replace the last open branch by its two children.

        The child that goes first takes over the parent's leaves. The other gets copies, if there is room for them.
        """
        if self._n_bytes() + parent.n_bytes > self._max_bytes:
            forks = [region.fork_collapsed(parent.is_excluded) for region in parent.regions]
        else:
            forks = [region.fork() for region in parent.regions]
        self._open.pop()
        children = [parent.child(waiting_excludes, forks), parent.child(first_excludes, parent.regions)]
        self._open += [child for child in children if child is not None]
        if children[0] is not None:
            children[0].release_spare_memory()

    def _free_memory(self) -> None:
        """While the leaves take too much memory, collapse the trees of the branches that will wait longest."""
        for waiting in self._open[:-1]:
            if self._n_bytes() <= self._max_bytes:
                break
            for region in waiting.regions:
                region.collapse(waiting.is_excluded)
            waiting.measure_memory()

    def _has_spare_memory(self) -> bool:
        return self._n_bytes() < self._max_bytes / 2

    def _n_bytes(self) -> int:
        return sum(branch.n_bytes for branch in self._open)


def region_window(branch: Branch, root_gap: float, branch_gap: float) -> float:
    """Return how far below its best leaf each region refines its leaves. This narrows as the branch ages."""
    cooled = ROOT_WINDOW * root_gap / (1 + branch.age / COOLING_ITERATIONS)
    total = min(cooled, BRANCH_WINDOW * branch_gap)
    return max(total / len(branch.regions), 1e-12)
