"""One branch of the decomposition: the plans that take no excluded choice, with regions and prices that bound them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cfld_lifted_bb.plans.incumbent import nearest_plan
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.regions.knapsack_bound import KnapsackBound
from cfld_lifted_bb.regions.partition import Partition
from cfld_lifted_bb.regions.prices import Prices, RegionPrices
from cfld_lifted_bb.regions.region import Region
from cfld_lifted_bb.runtime.arrays import Doubles, Flags, Indices
from cfld_lifted_bb.runtime.thread_pool import ThreadPool

# A branch has stalled if its gap is still above this share of what it was some iterations ago.
STALLED_GAP = 0.95
ROOT_PATIENCE = 6  # that number of iterations, for the first branch
CHILD_PATIENCE = 2  # and for all later ones
COOLING_ITERATIONS = 30  # After so many iterations, a branch's window is half as wide.
SHRINK_BELOW = 0.8  # The regions shrink once no more than this share of their choices is still needed.


@dataclass
class Branch:
    """A node of the decomposition's own branch and bound. Its arrays are replaced, never changed in place."""

    problem: Problem
    pool: ThreadPool
    is_excluded: Flags  # per choice
    is_listed: Flags  # per choice: whether the regions still carry it
    regions: list[Region]
    prices: Prices
    bound: float  # the lowest so far
    patience: int = ROOT_PATIENCE
    shrink_below: float = SHRINK_BELOW
    age: int = 0  # in iterations
    recent_bounds: list[float] = field(default_factory=list)  # per iteration: the lowest so far with these regions
    screened_gap: float = np.inf  # the gap at its last joint screening
    knapsack_plan: Indices | None = None  # the plan that the last knapsack bound pointed to
    n_bytes: int = field(init=False)  # the memory that the regions' leaves took when it was last measured

    def __post_init__(self) -> None:
        self.measure_memory()

    def measure_memory(self) -> None:
        """Bring `n_bytes` up to date. Waiting branches do not change, so they need not be measured again and again."""
        self.n_bytes = sum(region.n_bytes for region in self.regions)

    def release_spare_memory(self) -> None:
        """Give up the room for more leaves, which a waiting branch does not need."""
        self.regions = [region.fork() for region in self.regions]
        self.measure_memory()

    def current_bound(self) -> float:
        """Return the bound at the current prices, at which every region must have been solved last."""
        return self.prices.bound_constant(self.is_excluded) + sum(region.bound for region in self.regions)

    def update_bound(self) -> float:
        """Return the bound at the current prices, at which every region must just have been solved, and record it."""
        bound = self.current_bound()
        self.bound = min(self.bound, bound)
        self.age += 1

        lowest = min(bound, self.recent_bounds[-1]) if self.recent_bounds else bound
        if any(region.is_growing for region in self.regions):  # Then it is too early to speak of a stall.
            self.recent_bounds.clear()
        self.recent_bounds.append(lowest)
        return bound

    def apply_knapsack_bounds(self, cutoff: float) -> None:
        """Lower the bound by what whole stores lose of a budget. The branch must just have been screened."""
        bound = self.current_bound()
        losses = [region.leaf_losses() for region in self.regions]
        losses.append(self.prices.surplus_losses(self.is_excluded))
        gap = bound - cutoff
        by_budget = []
        for budget, multiplier in self.prices.budgets():
            by_budget.append(KnapsackBound(self.problem, budget, multiplier, gap).least_loss(losses))
        loss, choices = max(by_budget, key=lambda least: least.loss)
        self.bound = min(self.bound, cutoff if loss >= gap else bound - loss)

        self.knapsack_plan = None
        if choices is not None:
            self.knapsack_plan = nearest_plan(self.problem, self.prices.agreement.consensus)
            self.knapsack_plan[self.problem.site_of_choice[choices]] = choices

    def has_stalled(self, incumbent_value: float) -> bool:
        """Return whether moving the prices has stopped closing the gap."""
        if len(self.recent_bounds) <= self.patience:
            return False
        gap = self.recent_bounds[-1] - incumbent_value
        earlier_gap = self.recent_bounds[-1 - self.patience] - incumbent_value
        return gap > STALLED_GAP * earlier_gap

    def screen(self, gap: float = np.inf) -> bool:
        """Apply the exclusions in every region, and exclude what lowers a region's bound by `gap`.

        A choice that no leaf of one region keeps is excluded from the branch. Return False if no plan is left.
        """
        return self._screen_regions(gap, [None] * len(self.regions))

    def screen_jointly(self, gap: float) -> bool:
        """Do as `screen`, but add up what a choice loses in all regions. They must just have been solved."""

        def choice_losses(region: Region) -> Doubles:
            return region.bound - region.choice_bounds(floor=region.bound - 2 * gap)  # No larger loss matters.

        self.screened_gap = gap
        losses = self.pool.map(choice_losses, self.regions)
        total_loss = np.zeros(self.problem.n_choices)
        for region, loss in zip(self.regions, losses, strict=True):
            total_loss[region.choices] += loss
        self.is_excluded = self.is_excluded | (total_loss >= gap)
        elsewhere = [total_loss[region.choices] - loss for region, loss in zip(self.regions, losses, strict=True)]
        return self._screen_regions(gap, elsewhere)

    def _screen_regions(self, gap: float, losses_elsewhere: Sequence[Doubles | None]) -> bool:
        def screen_region(index: int) -> Flags | None:
            region = self.regions[index]
            cutoff = region.bound - gap if gap < np.inf else -np.inf
            return region.screen(self.is_excluded, cutoff, losses_elsewhere[index])

        is_excluded = self.is_excluded.copy()
        kept_by_region = self.pool.map(screen_region, range(len(self.regions)))
        for region, is_kept in zip(self.regions, kept_by_region, strict=True):
            if is_kept is None:
                return False
            is_excluded[region.choices[~is_kept]] = True
        self.is_excluded = is_excluded
        site_has_no_choice = np.logical_and.reduceat(is_excluded, self.problem.first_choice)
        return not site_has_no_choice.any()

    def shrink_regions(self) -> bool:
        """Make the regions drop the choices that they no longer need, if those are many. False if no plan is left."""
        is_needed = self.needed_choices()
        copies = np.concatenate([region.choices for region in self.regions])
        if np.mean(is_needed[copies]) > self.shrink_below:
            return True
        if not self.screen():  # Every leaf has to exclude a choice before its region can drop it.
            return False

        self.is_listed = is_needed & self.is_listed
        kept_by_region = self.pool.map(lambda region: region.shrink(self.is_listed), self.regions)
        self._keep_prices(kept_by_region)
        return True

    def repartition(self, partition: Partition) -> bool:
        """Go on with other regions. Return False if no plan is left."""
        self.regions = partition.regions
        self.prices = partition.prices
        self.recent_bounds = []
        self.measure_memory()
        return self.screen()

    def child(self, also_excluded: Flags, regions: list[Region]) -> "Branch | None":
        """Return the branch that excludes some more choices, or None if it has no plan.

        It starts from this branch's bound and prices. `regions` are forks of this branch's regions, or, if this
        branch is finished with them, the regions themselves.
        """
        child = replace(
            self,
            is_excluded=self.is_excluded | also_excluded,
            regions=regions,
            prices=self.prices.fork(),
            patience=CHILD_PATIENCE,
            age=min(self.age, COOLING_ITERATIONS),
            recent_bounds=[],
            screened_gap=np.inf,
            knapsack_plan=None,
        )
        return child if child.screen() else None

    def _keep_prices(self, kept_by_region: list[Indices]) -> None:
        """Go on with the prices of the choices that the regions have kept in shrinking."""
        kept_prices = []
        for index, kept in enumerate(kept_by_region):
            values, steps = self.prices.of_region(index)
            kept_prices.append(RegionPrices(values[kept], steps[kept]))
        self.prices = self.prices.for_new_regions(self.regions, kept_prices)

    def needed_choices(self) -> Flags:
        """Mark the choices that regions have to list: none of a closed site, and else the first and the allowed."""
        first_choice = self.problem.first_choice
        is_needed = ~self.is_excluded
        n_allowed = np.add.reduceat(is_needed, first_choice, dtype=np.int64)
        is_closed = (n_allowed == 1) & is_needed[first_choice] & (self.problem.size[first_choice] == 0)

        # A region cannot be left without any site.
        last_sites = [region.sites[0] for region in self.regions if is_closed[region.sites].all()]
        is_closed[last_sites] = False
        is_needed[first_choice] = ~is_closed
        return is_needed
