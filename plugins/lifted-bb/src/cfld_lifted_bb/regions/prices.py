"""The prices π: what each region pays for each choice, beyond its site's first choice.

A *copy* is a choice as one region sees it. The prices of a choice's copies add up to its cost, which includes what the
Lagrange multipliers of the limits charge for it. Any prices give a valid bound; only `bound_constant` enters a proof.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from cfld_lifted_bb.problem.limits import Row, Rows
from cfld_lifted_bb.problem.problem import INFEASIBLE, Problem
from cfld_lifted_bb.regions.leaves import LeafLosses
from cfld_lifted_bb.regions.mixing import AllPlans, Mixture, mix_plans
from cfld_lifted_bb.regions.region import Region
from cfld_lifted_bb.runtime.arrays import Doubles, Flags, Indices, starts_from_lengths

# A price's step is a share of what its level adds to the region's revenue.
FIRST_STEP = 0.1
MIN_STEP = 0.002
MAX_STEP = 0.2
OWN_SITE_STEP = 0.1  # This is added to the least step of a site that lies all in one region, whose plans then lead it.
SPEED_UP = 1.2  # the factor on a step while its price keeps its direction
SLOW_DOWN = 0.5  # the factor when the price turns
MOMENTUM = 0.3
MULTIPLIER_STEP = 0.5  # as a share of the prices' step
MIXING_SWEEPS = 15


class RegionPrices(NamedTuple):
    """One region's prices and their steps, per choice of the region."""

    values: Doubles
    steps: Doubles


class Agreement(NamedTuple):
    """How far the regions agreed when the prices last moved. Each array has a value per choice."""

    consensus: Doubles  # the regions' mean relaxed plan
    indecision: Doubles  # the revenue that hangs on whether the site takes at least this choice
    conflict: Doubles  # the indecision, as far as several regions share the site and want the choice


class Prices:
    """The prices of all regions, and the multipliers of the limits.

    Arrays per copy hold one region after another. Arrays are replaced and never changed, so a fork can share them.
    """

    def __init__(
        self,
        problem: Problem,
        rows: Rows,
        regions: Sequence[Region],
        first_prices: Sequence[RegionPrices],
        multipliers: Doubles,
        budgets: Sequence[int] = (),
    ) -> None:
        """Start from `first_prices`, shifted so that they add up to the costs. `budgets` are some of the rows."""
        self._problem = problem
        self._rows = rows
        self._budgets = budgets
        self._first_choice_of_site = problem.choice_start[problem.site_of_choice]  # per choice
        self._index_copies(regions)

        self.multipliers = multipliers
        self._multiplier_steps = np.ones(len(multipliers))
        self._last_excess = np.zeros(len(multipliers))

        self._values = self._balanced(np.concatenate([prices.values for prices in first_prices]))
        self._steps = np.concatenate([prices.steps for prices in first_prices])
        self._min_steps = MIN_STEP + OWN_SITE_STEP * np.sqrt(self._share)
        self._velocity = np.zeros(len(self._choice))  # per copy: the last change in its price beyond the level below
        self._last_direction = self._velocity

        zeros = np.zeros(problem.n_choices)
        self.agreement = Agreement(zeros, zeros, zeros)

    @property
    def n_bytes(self) -> int:
        """Roughly the memory that a fork comes to need for itself."""
        return 5 * self._values.nbytes

    def of_region(self, index: int) -> RegionPrices:
        """Return the prices of the region at this place in the list."""
        begin, end = self._region_start[index : index + 2]
        return RegionPrices(self._values[begin:end], self._steps[begin:end])

    def bound_constant(self, is_excluded: Flags) -> float:
        """Return what turns the sum of the regions' bounds into a bound on the whole problem, whatever the prices.

        That is  Σ λ·L + Σ_sites max_k (Σ_regions π_k − cost_k),  with the multipliers' charges counted as costs.
        """
        best_surplus = np.maximum.reduceat(self._surplus(is_excluded), self._problem.first_choice)
        return float(best_surplus.sum() + self.multipliers @ self._rows.limit)

    def surplus_losses(self, is_excluded: Flags) -> LeafLosses:
        """Return how far `bound_constant` falls if a choice has to be taken, as if it were a region of one leaf."""
        problem = self._problem
        surplus = self._surplus(is_excluded)
        best_surplus = np.maximum.reduceat(surplus, problem.first_choice)
        return LeafLosses(
            choices=np.arange(problem.n_choices),
            choice_start=problem.choice_start,
            benefit=np.full(problem.n_sites, INFEASIBLE),
            of_leaf=np.zeros(1),
            of_choice=(best_surplus[problem.site_of_choice] - surplus)[None],
        )

    def budgets(self) -> list[tuple[Row, float]]:
        """Return each budget that has a multiplier above 0, with that multiplier."""
        return [(self._rows.row_at(row), self.multipliers[row]) for row in self._budgets if self.multipliers[row] > 0]

    def move(self, regions: Sequence[Region], is_excluded: Flags, temperature: float, root_gap: float) -> None:
        """Charge a region more for what it wants more of than the others do, and charge all for exceeding a limit."""
        step = self._level_benefit * self._steps
        total_step = self._sum_by_choice(step)
        self._velocity = MOMENTUM * self._velocity
        mixture = self._best_mixture(regions, step, total_step, temperature)

        direction = mixture.wanted - mixture.agreed[self._choice]
        self._velocity = self._velocity + step * direction
        self._steps = _adapted(self._steps, direction, self._last_direction).clip(self._min_steps, MAX_STEP)
        self._last_direction = direction

        self.agreement = self._measure_agreement(mixture.wanted, is_excluded)
        if len(self.multipliers):
            self._move_multipliers(total_step, root_gap)
        self._values = self._balanced(self._values + _cumulative_by_site(self._velocity, self._first_copy_of_site))

    def fork(self) -> Self:
        """Return a copy for a new branch. Its prices have far to go, so its steps move back towards the first step."""
        twin = copy.copy(self)
        twin._steps = np.sqrt(self._steps * FIRST_STEP)
        return twin

    def for_new_regions(self, regions: Sequence[Region], first_prices: Sequence[RegionPrices]) -> "Prices":
        """Return prices that go on from these, for regions that have merged or shrunk."""
        prices = Prices(self._problem, self._rows, regions, first_prices, self.multipliers, self._budgets)
        prices.agreement = self.agreement
        prices._multiplier_steps = self._multiplier_steps
        return prices

    def distance_from_consensus(self, plan: Indices) -> Doubles:
        """Return per choice the revenue at stake where a plan and the consensus differ on taking at least that."""
        difference = -self.agreement.consensus
        difference[plan] += 1.0
        below = _cumulative_by_site(difference, self._first_choice_of_site) - difference
        return self._sum_by_choice(self._level_benefit) * below**2

    def pairwise_conflict(self) -> Doubles:
        """Return an array of regions × regions: how much hangs on the undecided choices that two regions share."""
        at_stake = self.agreement.indecision[self._choice] * self._sum_by_choice(self._level_benefit)[self._choice]
        copies = np.flatnonzero(at_stake > 1e-4 * at_stake.max(initial=0.0))
        region_of_copy = np.searchsorted(self._region_start, copies, "right") - 1
        undecided, column_of_copy = np.unique(self._choice[copies], return_inverse=True)
        stakes = np.zeros((len(self._region_start) - 1, len(undecided)))
        stakes[region_of_copy, column_of_copy] = self._share[copies] * np.sqrt(at_stake[copies])
        return np.asarray(stakes @ stakes.T)

    def _index_copies(self, regions: Sequence[Region]) -> None:
        """Number the copies, and find how much each matters."""
        self._region_start = starts_from_lengths([len(region.choices) for region in regions])
        self._choice = np.concatenate([region.choices for region in regions])  # per copy
        n_levels = np.concatenate([np.diff(region.choice_start) for region in regions])  # per site of each region
        site_start = starts_from_lengths(n_levels)
        self._first_copy_of_site = np.repeat(site_start[:-1], n_levels)  # per copy

        # Prices move level by level, each in proportion to what the level adds to the one below it.
        benefit = np.concatenate([region.benefit for region in regions])
        is_first = self._first_copy_of_site == np.arange(len(benefit))
        added_benefit = np.diff(benefit, prepend=0.0).clip(0) + 1e-12
        self._level_benefit = np.where(is_first, 0.0, added_benefit) + 1e-30

        # A region's share of a site is its share of what the site earns at its largest size.
        largest_benefit = np.repeat(benefit[site_start[1:] - 1].clip(0) + 1e-12, n_levels)
        self._share = largest_benefit / self._sum_by_choice(largest_benefit)[self._choice]

    def _best_mixture(
        self, regions: Sequence[Region], step: Doubles, total_step: Doubles, temperature: float
    ) -> Mixture:
        """Return what the regions will want after the step, so that a price stops at a tie between two plans."""
        wanted = np.concatenate([region.plans.best for region in regions])
        weight = step / total_step[self._choice]
        mixture = Mixture(
            choice=self._choice.astype(np.uint32),
            step=step,
            wanted=wanted,
            weight=weight,
            agreed=self._sum_by_choice(weight * wanted),
            favourite=np.zeros(len(wanted)),
        )
        mix_plans(self._all_plans(regions), mixture, temperature, MIXING_SWEEPS)
        return mixture

    def _all_plans(self, regions: Sequence[Region]) -> AllPlans:
        """Join the regions' plans, valued at the prices to which momentum alone would lead."""
        by_region = [region.plans for region in regions]
        first_plan = starts_from_lengths([len(plans.values) for plans in by_region])
        plan = np.concatenate([plans.plan + first_plan[index] for index, plans in enumerate(by_region)])
        copies = np.concatenate([plans.choice + self._region_start[index] for index, plans in enumerate(by_region)])
        difference = np.concatenate([plans.difference for plans in by_region])

        value = np.concatenate([plans.values for plans in by_region])
        value -= np.bincount(plan, difference * self._velocity[copies], len(value))
        share = np.zeros(len(value))
        share[first_plan[:-1]] = 1.0
        plan_start = np.searchsorted(plan, np.arange(len(value) + 1))
        return AllPlans(first_plan, value, share, plan_start, copies.astype(np.uint32), difference)

    def _measure_agreement(self, wanted: Doubles, is_excluded: Flags) -> Agreement:
        """Average what the regions want, which is given cumulatively, by their shares of each site."""
        has_larger_level = np.diff(self._first_copy_of_site) == 0
        wanted_larger = np.append(np.where(has_larger_level, wanted[1:], 0.0), 0.0)
        mean_y = self._sum_by_choice(self._share * (wanted - wanted_larger)).clip(0)
        has_copy = self._sum_by_choice(self._share) > 0
        consensus = np.where(has_copy, mean_y, self._cheapest_plan(is_excluded))

        at_least = self._sum_by_choice(self._share * wanted).clip(0, 1)
        indecision = self._sum_by_choice(self._level_benefit) * at_least * (1 - at_least)
        sharing = self._sum_by_choice(self._share * (1 - self._share))  # 0 for a site that lies all in one region
        # Forbidding a choice that is little wanted only moves it to a similar site, so that counts for less.
        return Agreement(consensus, indecision, indecision * sharing**2 * at_least)

    def _cheapest_plan(self, is_excluded: Flags) -> Doubles:
        """Return the y for sites that no region lists: their cheapest allowed choices, in equal parts."""
        first_choice = self._problem.first_choice
        site = self._problem.site_of_choice
        surplus = self._surplus(is_excluded)
        is_cheapest = surplus == np.maximum.reduceat(surplus, first_choice)[site]
        return np.asarray(is_cheapest / np.add.reduceat(is_cheapest, first_choice, dtype=np.float64)[site])

    def _move_multipliers(self, total_step: Doubles, root_gap: float) -> None:
        """Move each multiplier by its row's excess, over an estimate of how strongly the excess will respond."""
        rows = self._rows
        consensus = self.agreement.consensus
        excess = rows.usage(consensus) - rows.limit
        self._multiplier_steps = _adapted(self._multiplier_steps, excess, self._last_excess).clip(0.01, 2.0)
        self._last_excess = excess

        # A choice's y is taken to vanish when its price rises by its step.
        price_step = _cumulative_by_site(total_step, self._first_choice_of_site).clip(0)
        price_step = np.where(price_step > 1e-20, price_step, FIRST_STEP * np.abs(self._problem.cost) + 1e-9)
        response = rows._replace(use=rows.use**2).usage(consensus / price_step)

        moved = self.multipliers + MULTIPLIER_STEP * self._multiplier_steps * excess / (response + 1e-30)
        ceiling = 2 * self.multipliers + root_gap / (np.abs(rows.limit) + 1)
        self.multipliers = moved.clip(0, ceiling)

    def _balanced(self, values: Doubles) -> Doubles:
        """Shift prices so that each site's first choice is free, and the prices of a choice add up to its cost."""
        values = values - values[self._first_copy_of_site]
        costs = self._charged_costs()
        shortfall = costs - costs[self._first_choice_of_site] - self._sum_by_choice(values)
        return np.asarray(values + self._share * shortfall[self._choice])

    def _surplus(self, is_excluded: Flags) -> Doubles:
        """Return what the regions pay for each choice beyond its cost, or -inf for an excluded choice."""
        return np.where(is_excluded, -np.inf, self._sum_by_choice(self._values) - self._charged_costs())

    def _charged_costs(self) -> Doubles:
        """Return each choice's cost, plus Σ λ·use."""
        return np.asarray(self._problem.cost + self._rows.charges(self.multipliers, self._problem.n_choices))

    def _sum_by_choice(self, per_copy: Doubles) -> Doubles:
        return np.bincount(self._choice, per_copy, self._problem.n_choices).astype(np.float64, copy=False)


def _adapted(steps: Doubles, direction: Doubles, last_direction: Doubles) -> Doubles:
    """Lengthen the steps that keep their direction, and shorten those that turn."""
    product = direction * last_direction
    factor = np.where(product > 1e-5, SPEED_UP, 1.0)
    factor[product < -1e-5] = SLOW_DOWN
    return steps * factor


def _cumulative_by_site(values: Doubles, first_of_site: Indices) -> Doubles:
    """Add up the values along each site's levels, up to and including each one."""
    running_total = np.cumsum(values)
    total_before = running_total - values
    return np.asarray(running_total - total_before[first_of_site])
