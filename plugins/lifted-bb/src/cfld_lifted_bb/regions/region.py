"""One region: its own zones, the sites that reach them, and a small tree that bounds it at given prices."""

import copy
from typing import Self

import numpy as np

from cfld_lifted_bb.far_field.far_sites import mark_best_choices
from cfld_lifted_bb.problem.limits import Rows
from cfld_lifted_bb.problem.problem import EXCLUDED, INFEASIBLE, Problem
from cfld_lifted_bb.regions.leaf_store import LeafStore
from cfld_lifted_bb.regions.leaves import LINEAR_BOUND, LeafLosses, bound_choices, refine_leaves, screen_leaves
from cfld_lifted_bb.regions.mixing import RegionPlans, list_differences
from cfld_lifted_bb.regions.subproblem import Subproblem
from cfld_lifted_bb.runtime.arrays import Doubles, Flags, Indices, Singles
from cfld_lifted_bb.runtime.thread_pool import StopFlag

TOLERANCE = 0.5  # how precisely a leaf is relaxed, as a share of the window
FAR_TOLERANCE = 0.5  # how far the far sites' revenue may be overstated, likewise
RELAXATIONS_BEFORE_MODEL = 12  # A model of the far sites' rates takes about as long to fit as so many relaxations.
BASE_SPLITS = 10  # A solve may split this many leaves,
SPLITS_PER_RELAXATION = 0.5  # and this many more for each relaxation of the solve before it.
MAX_PLANS = 16  # So many of a region's plans steer its prices.


class Region:
    """A part of the decomposition. Its leaves hold all plans that matter, so the best leaf's bound is its own.

    An argument called `is_excluded` or `is_listed` has a flag for each choice of the whole problem. `Subproblem`
    describes the zones, the sites, the choices and their benefits.

    Attributes:
        plans: Its best relaxed plans at the last prices.
        n_splits: How many leaves it has split in all.
        extra_splits: How many splits the next solve may make beyond the usual number.
        known_value: What some plan is known to earn at the next prices. It only steers the next solve.
        is_growing: Whether the last solve used all the splits that it was allowed.
        n_relaxations: How many relaxations the last solve needed.
        effort: Roughly how many tiles the last solve visited.
    """

    plans: RegionPlans
    _leaves: LeafStore

    def __init__(
        self, whole: Problem, zones: Indices, choices: Indices, y: Doubles, threshold: Doubles, stop_flag: StopFlag
    ) -> None:
        """Start from the y and the thresholds of the whole problem's root.

        For each site that reaches the zones, `choices` must hold its first choice. It may hold any of the others.
        """
        self._subproblem = Subproblem(whole, zones, choices, y, threshold, stop_flag)
        self._stop_flag = stop_flag
        self.n_splits = 0
        self.extra_splits = 0
        self.known_value = INFEASIBLE
        self.is_growing = False
        self.n_relaxations = 0
        self.effort = 0
        self._all_relaxations = 0
        self._start_from(self._subproblem.root_node())

    @property
    def subproblem(self) -> Subproblem:
        return self._subproblem

    @property
    def zones(self) -> Indices:
        return self._subproblem.zones

    @property
    def sites(self) -> Indices:
        return self._subproblem.sites

    @property
    def choices(self) -> Indices:
        return self._subproblem.choices

    @property
    def choice_start(self) -> Indices:
        return self._subproblem.choice_start

    @property
    def benefit(self) -> Doubles:
        return self._subproblem.benefit

    @property
    def n_leaves(self) -> int:
        return self._leaves.count

    @property
    def bound(self) -> float:
        """A value that no plan of the region exceeds at the last prices."""
        return float(self._leaves.bounds.max())

    @property
    def n_bytes(self) -> int:
        """The memory that the leaves take."""
        return self._leaves.n_bytes

    def solve(self, prices: Doubles, window: float, may_grow: bool, accuracy: float | None = None) -> None:
        """Bound the region at new prices, and set `plans`. The leaves within `window` of the best are refined.

        Their tolerances are shares of `accuracy`, which by default is the window too.
        """
        accuracy = window if accuracy is None else accuracy
        largest_saving = self._subproblem.set_prices(prices)
        self._leaves.bounds[:] += largest_saving  # This keeps the bounds valid.
        if self._stop_flag[0]:
            return

        max_leaves = self.n_leaves
        if may_grow:
            max_leaves += int(BASE_SPLITS + SPLITS_PER_RELAXATION * self.n_relaxations + self.extra_splits)
        self.extra_splits //= 2
        self._refine(max_leaves, window, accuracy)
        self.is_growing = may_grow and self.n_leaves == max_leaves
        self.plans = self._best_plans()

    def screen(self, is_excluded: Flags, cutoff: float, loss_elsewhere: Doubles | None = None) -> Flags | None:
        """Exclude the given choices, and in each leaf those that cannot beat `cutoff`.

        `loss_elsewhere` is how far each of the region's choices lowers the bounds of the other regions.
        Return which of the region's choices some leaf keeps, or None if no leaf is left.
        """
        subproblem = self._subproblem
        is_excluded = is_excluded[self.choices]
        subproblem.far = subproblem.far.excluding(is_excluded)
        is_near_kept = np.zeros(len(subproblem.near), dtype=bool)
        screen_leaves(
            subproblem.problem.choice_start,
            subproblem.problem.cost,
            subproblem.far,
            self._leaves.arrays,
            self._leaves.count,
            max(cutoff, INFEASIBLE),
            is_excluded[subproblem.near],
            np.zeros(len(subproblem.near)) if loss_elsewhere is None else loss_elsewhere[subproblem.near],
            is_near_kept,
        )
        self._leaves.remove_pruned()

        is_kept = np.empty(len(self.choices), dtype=bool)
        is_kept[subproblem.near] = is_near_kept
        is_kept[subproblem.far.place] = subproblem.far.is_allowed
        return is_kept if self._leaves.count else None

    def leaf_losses(self) -> LeafLosses:
        """Return the losses at the last prices. The region must have been screened since it was last solved."""
        subproblem = self._subproblem
        problem = subproblem.problem
        terms = self._leaves.arrays.coefficients[: self._leaves.count] - problem.cost
        best_terms = np.maximum.reduceat(terms, problem.first_choice, axis=1)
        return LeafLosses(
            choices=self.choices[subproblem.near],
            choice_start=problem.choice_start,
            benefit=self.benefit[subproblem.near[problem.last_choice]],
            of_leaf=self.bound - self._leaves.arrays.labels[: self._leaves.count, LINEAR_BOUND],
            of_choice=best_terms[:, problem.site_of_choice] - terms,
        )

    def choice_bounds(self, floor: float = -np.inf) -> Doubles:
        """Return per choice a value, of at least `floor`, that no plan which takes it exceeds at the last prices."""
        subproblem = self._subproblem
        problem = subproblem.problem
        far = subproblem.far
        near_bounds = np.full(len(subproblem.near), floor)
        far_bounds = np.full(len(far.place), floor)
        leaves = self._leaves
        bound_choices(
            problem.choice_start, problem.cost, far, leaves.arrays, leaves.count, floor, near_bounds, far_bounds
        )
        bounds = np.empty(len(self.choices))
        bounds[subproblem.near] = near_bounds
        bounds[far.place] = far_bounds
        return bounds

    def enforce_rows(self, rows: Rows, budgets: Indices) -> None:
        """Make the region's tree keep to these rows, and count the `budgets` among them. Call this before `solve`."""
        self._subproblem.enforce_rows(rows, budgets)
        self._start_from(self._subproblem.root_node())

    def stake_budget(self, sites: Indices, benefit_elsewhere: Doubles) -> None:
        """Let the sites of a budget that the region holds count here, however little they earn in its zones."""
        self._subproblem.stake_budget(sites, benefit_elsewhere)

    def fork(self) -> Self:
        """Return a copy with its own leaves. The two share a workspace, so only one may be solved at a time."""
        return self.with_leaves(self._leaves.copy())

    def fork_narrowed(self, is_excluded: Flags, is_listed: Flags, cutoff: float, bound: float) -> tuple[Self, Indices]:
        """Return a fork with the leaves above `cutoff`, shrunk to the listed choices, and the places that those had.

        No plan without an excluded choice may exceed `bound`. The fork has to be screened before it is solved.
        """
        twin = self.with_leaves(self._leaves.copy_to_shrink(cutoff))
        twin.n_relaxations = 0
        twin._leaves.bounds.clip(max=bound, out=twin._leaves.bounds)
        twin._leaves.forget_revenues(is_excluded[self.choices[self._subproblem.near]])
        return twin, twin.shrink(is_listed)

    def fork_collapsed(self, is_excluded: Flags) -> Self:
        """Return a fork with a single leaf, without ever copying the others."""
        twin = self.with_leaves(self._leaves)
        twin.collapse(is_excluded)
        return twin.fork()

    def collapse(self, is_excluded: Flags) -> None:
        """Save memory by going back to a single leaf, which allows all but the given choices."""
        subproblem = self._subproblem
        if self._leaves.count > 1:
            self.extra_splits = self._leaves.count // 2  # It may grow back quickly, before the prices stray.
            node = self._leaves.arrays.nodes[self._leaves.bounds.argmax()].copy()
            y = node[: len(subproblem.near)]
            y[:] = np.where(is_excluded[self.choices[subproblem.near]], EXCLUDED, y.clip(0))
            subproblem.far = subproblem.far.excluding(is_excluded[self.choices])
            node[len(node) - len(subproblem.problem.limits.limit) :] = 0.0  # the tightenings
            self._start_from(node)

    def shrink(self, is_listed: Flags) -> Indices:
        """Keep only the listed choices, and return the places that they had in `choices`.

        Every leaf must already exclude each other choice, unless that is "closed" and the only one left at its site.
        """
        subproblem = self._subproblem
        is_kept = is_listed[self.choices]
        if not is_kept[subproblem.near].any():  # The subproblem needs a site, so the first one stays as "closed".
            is_kept[subproblem.near[0]] = True
        is_near_kept = is_kept[subproblem.near]
        first_choice = subproblem.problem.first_choice
        closed = first_choice[~is_near_kept[first_choice]]
        far_kept = subproblem.shrink(is_kept, closed)
        self._leaves.shrink(np.flatnonzero(is_near_kept), far_kept, closed)
        return np.flatnonzero(is_kept)

    def with_leaves(self, leaves: LeafStore) -> Self:
        """Return a fork that has these leaves in place of its own. Their bounds must hold at the last prices."""
        twin = copy.copy(self)
        twin._subproblem = self._subproblem.fork()
        twin._leaves = leaves
        return twin

    def _start_from(self, node: Singles) -> None:
        """Make this node the only leaf, with no bound yet."""
        self._leaves = LeafStore.of_node(node, len(self._subproblem.near), self._subproblem.far.n_sites)

    def _refine(self, max_leaves: int, window: float, accuracy: float) -> None:
        """Relax and split the leaves within `window` of the best, and count the work."""
        subproblem = self._subproblem
        leaves = self._leaves
        leaves.reserve(max_leaves)
        heap = np.empty(max_leaves, dtype=np.int64)
        heap[: leaves.count] = np.argsort(-leaves.bounds, kind="stable")

        if subproblem.far.n_sites:
            subproblem.assume_far_sizes(leaves.rates_of(heap[0]))
            if self._all_relaxations >= RELAXATIONS_BEFORE_MODEL:
                subproblem.fit_rate_model()
        subproblem.copy_weights()
        n_leaves, self.n_relaxations = refine_leaves(
            subproblem.problem,
            subproblem.workspace,
            subproblem.far,
            leaves.arrays,
            heap,
            leaves.count,
            subproblem.spread,
            window,
            TOLERANCE * accuracy,
            FAR_TOLERANCE * accuracy,
            self.known_value,
        )
        self.known_value = INFEASIBLE
        self.effort = self.n_relaxations * subproblem.relaxation_effort
        subproblem.release_weights()

        self._all_relaxations += self.n_relaxations
        self.n_splits += n_leaves - leaves.count
        leaves.count = n_leaves

    def _best_plans(self) -> RegionPlans:
        """Return the relaxed plans with the highest estimates at the current prices. There is at least one."""
        best_leaves, estimates = self._leaves.best_estimates(MAX_PLANS)
        capacity = len(best_leaves) * len(self.choices)
        plans = RegionPlans(
            best=np.empty(len(self.choices)),
            values=estimates - estimates[0],
            plan=np.empty(capacity, np.int64),
            choice=np.empty(capacity, np.int64),
            difference=np.empty(capacity),
        )
        count = list_differences(
            self.choice_start, self._relaxed_plans(best_leaves), np.arange(len(best_leaves)), plans
        )
        # Copies let the spare capacity go.
        return plans._replace(
            plan=plans.plan[:count].copy(),
            choice=plans.choice[:count].copy(),
            difference=plans.difference[:count].copy(),
        )

    def _relaxed_plans(self, leaves: Indices) -> Singles:
        """Return a row for each of these leaves that begins with its y over all choices, near and far."""
        subproblem = self._subproblem
        if subproblem.far.n_sites == 0:
            return self._leaves.arrays.nodes[leaves]
        y = np.zeros((len(leaves), len(self.choices)), dtype=np.float32)
        y[:, subproblem.near] = self._leaves.arrays.nodes[leaves, : len(subproblem.near)]
        mark_best_choices(subproblem.far, self._leaves.arrays.rates, leaves, y)
        return y
