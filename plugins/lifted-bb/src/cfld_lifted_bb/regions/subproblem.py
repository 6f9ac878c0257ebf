"""The problem of one region: its zones, its near and far sites, its rows and its prices."""

import copy
from typing import Self

import numpy as np

from cfld_lifted_bb.far_field.far_sites import FarSites, mark_far_sites, select_far_sites, set_far_utilities
from cfld_lifted_bb.far_field.footprint import find_footprint
from cfld_lifted_bb.far_field.rate_model import fit_model
from cfld_lifted_bb.node.relaxation import relax
from cfld_lifted_bb.node.workspace import Workspace, new_workspace
from cfld_lifted_bb.problem.counts import with_counts
from cfld_lifted_bb.problem.limits import Rows, index_rows, stack_rows
from cfld_lifted_bb.problem.problem import INFEASIBLE, Problem
from cfld_lifted_bb.problem.weights import weights_from_dense
from cfld_lifted_bb.runtime.arrays import Doubles, Flags, Indices, Singles, positions_in_runs
from cfld_lifted_bb.runtime.thread_pool import StopFlag
from cfld_lifted_bb.runtime.vectors import padded_copy, padded_length

FAR_EFFORT = 0.15  # A relaxation reads a far site's tile just once, so that counts as this share of a near one.
BUDGET_SPREAD = 0.3  # A fraction of a store in a budget is taken to gain this share of its benefit.
MAX_COPIED_PAIRS = 70_000_000  # If all regions would copy more weights, each holds its copy only while it works.


class Subproblem:
    """What a region's tree works on. It numbers its sites and choices afresh.

    Attributes:
        zones: The region's zones, by their numbers in the whole problem.
        sites: The sites that reach them, likewise.
        choices: The choices that it lists, likewise.
        choice_start: Where each site's choices begin in `choices`, and one more.
        benefit: What each choice earns here beyond its site's first choice, under the root's cuts.
        near: The places in `choices` of the near sites' choices.
        problem: The problem over those choices alone, with the prices for costs.
        workspace: The workspace of that problem.
        spread: Per near choice, a number whose variance at a site is about what a relaxed plan gains by mixing there.
        far: The other sites.
    """

    benefit: Doubles
    near: Indices
    problem: Problem
    workspace: Workspace
    spread: Doubles
    far: FarSites

    def __init__(
        self, whole: Problem, zones: Indices, choices: Indices, y: Doubles, threshold: Doubles, stop_flag: StopFlag
    ) -> None:
        """Start at prices of 0, from the y and the thresholds of the whole problem's root."""
        self._whole = whole
        self._stop_flag = stop_flag
        self._root_y = y
        self._root_threshold = threshold
        self.zones = zones
        self._list_choices(choices)
        self._prices = np.zeros(len(choices))
        self._separate_far_sites(must_be_near=np.full(len(choices), whole.slots is not None))

    @property
    def relaxation_effort(self) -> int:
        """Roughly how many tiles one relaxation visits. This is valid only while the weights are copied."""
        near_effort = self.problem.weights.n_tiles + 2 * self.problem.n_choices + 100
        return near_effort + int(FAR_EFFORT * len(self.far.footprint.tile))

    def root_node(self) -> Singles:
        """Return a node that allows every choice, with the warm start of the whole problem's root."""
        node = self.problem.new_node(self._root_y[self.choices[self.near]])
        denominator = node[len(self.near) :]  # 1 + T, which is what a node keeps per zone
        denominator[: padded_length(len(self.zones))] = 1 + padded_copy(self._root_threshold[self.zones])
        return node

    def set_prices(self, prices: Doubles) -> float:
        """Change the prices, and return the most that any plan saves by that."""
        largest_saving = np.maximum.reduceat(self._prices - prices, self.choice_start[:-1]).sum()
        self._prices = prices.copy()
        self.problem.cost[:] = prices[self.near]
        self.far = self.far.with_prices(prices)
        return float(largest_saving)

    def assume_far_sizes(self, rates: Doubles | None) -> None:
        """Follow a leaf's rates, and tell the workspace, which a fork may have used, what to assume of far sites."""
        if rates is not None:
            self.far = self.far.following(rates)
        set_far_utilities(self.far, self.workspace.cuts)

    def fit_rate_model(self) -> None:
        """Fit a model of the far sites' rates, unless there is one."""
        if self.far.model.is_fitted:
            return
        weight = self._whole.weights.to_dense(np.setdiff1d(self.sites, self._near_sites), self.zones)
        slope = self.problem.worth / (1 + padded_copy(self._root_threshold[self.zones])) ** 2
        self.far = self.far._replace(model=fit_model(weight, slope))

    def copy_weights(self) -> None:
        """Cut the region's own tiles out of the whole problem's, unless it still has them."""
        if self.problem.weights is self._whole.weights:
            dense = self._whole.weights.to_dense(self._near_sites, self.zones)
            self.problem = self.problem._replace(weights=weights_from_dense(dense))

    def release_weights(self) -> None:
        """Give up the copied tiles, if the regions are too large for all to keep theirs."""
        if not self._keeps_weights:
            self.problem = self.problem._replace(weights=self._whole.weights)

    def enforce_rows(self, rows: Rows, budgets: Indices) -> None:
        """Make the region's own tree keep to these rows of the whole problem.

        Sites outside the region count with their least use. The tree branches on the counts of the `budgets`, which
        are some of these rows.
        """
        is_in_rows = np.isin(self.choices, rows.choice)
        if is_in_rows[self.far.place].any():
            self._separate_far_sites(must_be_near=is_in_rows)
        own_rows = rows._replace(limit=rows.limit - self._least_use_outside(rows))
        limits = index_rows(own_rows.select_choices(self.choices[self.near]), self.problem.choice_start)
        self.problem = with_counts(self.problem._replace(limits=limits), budgets)
        self.workspace = new_workspace(self.problem, self._stop_flag)

    def stake_budget(self, sites: Indices, benefit_elsewhere: Doubles) -> None:
        """Let the sites of a budget that the region holds count here, however little they earn in its zones.

        The region decides on these sites, so their prices have to move as fast here as in the other regions. A
        fraction of such a store is worth a split too, since it lets a relaxed plan fit the budget.
        """
        is_in_budget = np.repeat(np.isin(self.sites, sites), np.diff(self.choice_start))
        self.benefit = np.where(is_in_budget, np.maximum(self.benefit, benefit_elsewhere), self.benefit)
        at_stake = BUDGET_SPREAD * (self.benefit.clip(0) * is_in_budget)[self.near]
        self.spread = np.sqrt(self.spread**2 + at_stake)

    def fork(self) -> Self:
        """Return a copy with its own prices. The two share a workspace."""
        twin = copy.copy(self)
        twin.problem = self.problem._replace(cost=self.problem.cost.copy())
        return twin

    def shrink(self, is_kept: Flags, closed: Indices) -> Indices:
        """Keep only the marked choices, and return the far sites that are left.

        `closed` has the first choice of each near site that leaves, by its number in `problem`.
        """
        near_kept = np.flatnonzero(is_kept[self.near])
        self.far, far_kept = self.far.shrunk(is_kept)
        self.spread = self.spread[near_kept]

        limits = self.problem.limits
        rows = limits.as_rows(self.problem.choice_start).after_taking(closed).select_choices(near_kept)
        kept = np.flatnonzero(is_kept)
        self.benefit = self.benefit[kept]
        self._prices = self._prices[kept]
        self._list_choices(self.choices[kept])
        self._build_problem(np.searchsorted(kept, self.near[near_kept]), rows, limits.counts)
        return far_kept

    def _list_choices(self, choices: Indices) -> None:
        site_of_choice = np.searchsorted(self._whole.choice_start, choices, side="right") - 1
        self.choices = choices
        self.choice_start = np.flatnonzero(np.diff(site_of_choice, prepend=-1, append=-1))
        self.sites = site_of_choice[self.choice_start[:-1]]

    def _separate_far_sites(self, must_be_near: Flags) -> None:
        """Tell the near sites from the far ones, and find the benefits at the root.

        `must_be_near` has a flag for each of the region's choices.
        """
        whole = self._whole
        denominator = 1 + self._root_threshold[self.zones]
        footprint = find_footprint(whole.weights, self.sites, self.zones)
        curvature, tangent_error = footprint.curvatures(whole.worth[self.zones], denominator)
        is_far = mark_far_sites(curvature, tangent_error, np.logical_or.reduceat(must_be_near, self.choice_start[:-1]))
        size = whole.size[self.choices]
        y = self._root_y[self.choices]
        self.far = select_far_sites(footprint, self.choice_start, size, y, np.flatnonzero(is_far))
        near_sites = np.flatnonzero(~is_far)
        self._build_problem(positions_in_runs(self.choice_start, near_sites), stack_rows([]), whole.limits.counts[:0])

        near_share = 1 - len(self.far.footprint.tile) / max(footprint.tile_start[-1], 1)
        self._keeps_weights = near_share * whole.weights.n_pairs <= MAX_COPIED_PAIRS
        self.spread = self.problem.size * np.sqrt(curvature[near_sites])[self.problem.site_of_choice]

        self.benefit = self._benefits(self.root_node())

    def _build_problem(self, near: Indices, rows: Rows, counts: Doubles) -> None:
        """Set up the region's problem over the choices at these places, without its own weights yet.

        The rows already have that problem's numbers of the choices.
        """
        whole = self._whole
        choices = self.choices[near]
        site_of_choice = np.searchsorted(whole.choice_start, choices, side="right") - 1
        choice_start = np.flatnonzero(np.diff(site_of_choice, prepend=-1, append=-1))
        self.near = near
        self._near_sites = site_of_choice[choice_start[:-1]]
        self.problem = Problem(
            worth=padded_copy(whole.worth[self.zones]),
            weights=whole.weights,  # a placeholder, until `copy_weights`
            choice_start=choice_start,
            size=whole.size[choices],
            cost=self._prices[near],
            is_open=whole.is_open[choices],
            limits=index_rows(rows, choice_start)._replace(counts=counts),
            slots=None if whole.slots is None else whole.slots.of_zones(self.zones),
        )
        self.workspace = new_workspace(self.problem, self._stop_flag)

    def _least_use_outside(self, rows: Rows) -> Doubles:
        """Return the least that the sites outside the region can use of each row."""
        limits = index_rows(rows, self._whole.choice_start)
        first_use = limits.offset + self._whole.choice_start[limits.site]  # per entry
        least_use = np.minimum.reduceat(limits.use, first_use)
        least_use[np.isin(limits.site, self.sites)] = 0.0
        return np.bincount(limits.row, least_use, len(rows.limit)).astype(np.float64)

    def _benefits(self, root: Singles) -> Doubles:
        """Return the gains that one round of the relaxation gives while all prices are 0."""
        set_far_utilities(self.far, self.workspace.cuts)
        self.copy_weights()
        _, _, n_free = relax(self.problem, self.workspace, root, INFEASIBLE, 0.0, 0.0, 1)
        self.release_weights()

        items = self.workspace.items
        n_items = items.start[n_free] if n_free else 0
        benefit = np.zeros(len(self.choices))
        benefit[self.near[items.choice[:n_items]]] = items.gain[:n_items]
        benefit[self.far.place] = self.far.benefits(self.workspace.cuts)
        return benefit
