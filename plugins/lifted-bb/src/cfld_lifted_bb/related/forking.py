"""Making small copies of the kept regions, with just the choices and leaves that can beat one pinned solve's cutoff.

What can be left out depends on the gap. The kept leaves understate what a pin loses, so the first gap is wide, and
nearly all of it lies in the regions that the pins reach. So these are copied and solved first. The other regions are
then copied under the gap that is left.
"""

import math
from dataclasses import replace

import numpy as np

from cfld_lifted_bb.plans.incumbent import EvaluatedPlan
from cfld_lifted_bb.regions.branch import COOLING_ITERATIONS, Branch
from cfld_lifted_bb.regions.decomposition import region_window
from cfld_lifted_bb.regions.prices import RegionPrices
from cfld_lifted_bb.regions.region import Region
from cfld_lifted_bb.runtime.arrays import Doubles, Flags, Indices

REACHED_SHARE = 0.2  # A region is solved first if it holds this share of the gap.
FIRST_SPLITS = 100  # It may then split so many leaves more than usual.
PATIENCE = 4  # A fork's progress is measured over so many iterations.
SHRINK_BELOW = 0.4  # A fork has few iterations left to gain from shrinking, so it waits for this share of its choices.


class Forking:
    """The kept regions on their way to one fork. The kept branch stays as it is.

    Args:
        kept: The branch that holds all plans, with its regions solved at its prices.
        choice_bounds: For each region, what `Region.choice_bounds` gives.
        is_excluded: The choices that the pins exclude.
        known: A plan that keeps to the pins.
        cutoff: The plans that earn no more are left out.
        root_bound: That of the whole problem's relaxation, which the windows are measured by.

    Attributes:
        bound: A value that no plan which keeps to the pins exceeds.
        is_excluded: Per choice, whether the pins exclude it, or no plan above the cutoff takes it.
        n_relaxations: How many relaxations the regions that were solved first have needed.
    """

    def __init__(
        self,
        kept: Branch,
        choice_bounds: list[Doubles],
        is_excluded: Flags,
        known: EvaluatedPlan,
        cutoff: float,
        root_bound: float,
    ) -> None:
        self._kept = kept
        self._kept_choice_bounds = choice_bounds
        self._problem = kept.problem
        self._known = known
        self._cutoff = cutoff
        self._root_gap = root_bound - known.value
        self.is_excluded = is_excluded
        self.n_relaxations = 0

        # This branch gathers the copies. It has the kept prices to the end, so `_prices` has those of the copies.
        self._branch = replace(
            kept,
            regions=list(kept.regions),
            patience=PATIENCE,
            shrink_below=SHRINK_BELOW,
            age=COOLING_ITERATIONS,
            recent_bounds=[],
        )
        self._prices = [kept.prices.of_region(index) for index in range(len(kept.regions))]
        self._known_values = self._values_by_region(known)
        self._region_bounds = np.full(len(kept.regions), math.inf)
        self._gap = math.inf  # between the cutoff and the sum of the regions' bounds
        self.bound = self._screen()

    @property
    def is_proven(self) -> bool:
        """Whether no plan that keeps to the pins beats the cutoff."""
        return self.bound <= self._cutoff

    def solve_reached_regions(self) -> None:
        """Copy and solve each region that holds much of the gap, at the kept prices, and screen again after each."""
        own_gaps = self._region_bounds - self._known_values
        for index in np.argsort(-own_gaps, kind="stable").tolist():
            gap = self.bound - self._known.value
            if self.is_proven or own_gaps[index] < REACHED_SHARE * gap:
                return
            has_plan = self._solve_region(index, region_window(self._branch, self._root_gap, gap))
            bound = self._screen() if has_plan else -math.inf
            self.bound = min(self.bound, max(bound, self._cutoff))

    def finish(self) -> Branch | None:
        """Return a branch of what is left, or None if no plan of that beats the cutoff."""
        if self.is_proven:
            return None
        branch = self._branch
        self._list_needed_choices()
        branch.pool.map(self._copy_region, range(len(branch.regions)))
        branch.prices = self._kept.prices.for_new_regions(branch.regions, self._prices)
        branch.bound = self.bound
        if not branch.screen(branch.current_bound() - self._cutoff):
            return None
        branch.measure_memory()
        return branch

    def _screen(self) -> float:
        """Exclude the choices that cannot beat the cutoff, and return a bound on the plans that were left before."""
        problem = self._problem
        if self._leaves_a_site_no_choice():
            return -math.inf
        loss = np.zeros(problem.n_choices)  # how far the bound falls if a choice has to be taken
        for index, (region, choice_bounds) in enumerate(zip(self._kept.regions, self._kept_choice_bounds, strict=True)):
            allowed_bounds = np.where(self.is_excluded[region.choices], -math.inf, choice_bounds)
            site_bounds = np.maximum.reduceat(allowed_bounds, region.choice_start[:-1])
            self._region_bounds[index] = min(self._region_bounds[index], site_bounds.min())
            loss[region.choices] += (self._region_bounds[index] - choice_bounds).clip(0)

        total = self._kept.prices.bound_constant(self.is_excluded) + self._region_bounds.sum()
        least_loss = np.minimum.reduceat(np.where(self.is_excluded, math.inf, loss), problem.first_choice)
        self._gap = total - self._cutoff
        self.is_excluded = self.is_excluded | (loss >= self._gap)
        if self._leaves_a_site_no_choice():  # Then the bound is no higher than the cutoff, but for rounding.
            return min(float(total - least_loss.max()), self._cutoff)
        return float(total - least_loss.max())

    def _leaves_a_site_no_choice(self) -> bool:
        return bool(np.logical_and.reduceat(self.is_excluded, self._problem.first_choice).any())

    def _solve_region(self, index: int, window: float) -> bool:
        """Copy one region, solve it, and exclude what its leaves no longer keep. Return False if no plan is left."""
        self._list_needed_choices()
        region = self._copy_region(index)
        if region.screen(self.is_excluded, self._leaf_cutoff(index)) is None:
            return False
        region.extra_splits = FIRST_SPLITS
        region.solve(self._prices[index].values, window, may_grow=True)
        region.extra_splits = 0
        self.n_relaxations += region.n_relaxations

        is_kept = region.screen(self.is_excluded, self._leaf_cutoff(index))
        if is_kept is None:
            return False
        self.is_excluded = _with_marks(self.is_excluded, region.choices[~is_kept])
        self._region_bounds[index] = min(self._region_bounds[index], region.bound)
        return True

    def _list_needed_choices(self) -> None:
        branch = self._branch
        branch.is_excluded = self.is_excluded
        branch.is_listed = branch.is_listed & branch.needed_choices()

    def _copy_region(self, index: int) -> Region:
        """Replace a region by a copy with only the listed choices, and return that. It has to be screened next."""
        branch = self._branch
        region, places = branch.regions[index].fork_narrowed(
            self.is_excluded, branch.is_listed, self._leaf_cutoff(index), self._region_bounds[index]
        )
        region.known_value = self._known_values[index]
        branch.regions[index] = region
        values, steps = self._prices[index]
        self._prices[index] = RegionPrices(values[places], steps[places])
        return region

    def _leaf_cutoff(self, index: int) -> float:
        """Return the bound at or below which a leaf of this region holds no plan above the cutoff."""
        return float(self._region_bounds[index] - self._gap)

    def _values_by_region(self, plan: EvaluatedPlan) -> Doubles:
        """Return what a plan of the whole problem earns in each region, at the kept prices."""
        problem = self._problem
        utility = plan.utility[: len(problem.worth)]
        revenue = problem.worth * utility / (1 + utility)  # per zone
        is_taken = _with_marks(np.zeros(problem.n_choices, dtype=bool), plan.plan)
        values = [
            revenue[region.zones].sum() - prices.values @ is_taken[region.choices]
            for region, prices in zip(self._kept.regions, self._prices, strict=True)
        ]
        return np.array(values)


def _with_marks(flags: Flags, positions: Indices) -> Flags:
    """Return a copy of the flags in which these positions are set too."""
    marked = flags.copy()
    marked[positions] = True
    return marked
