"""The search of one component under pins: by the kept tree or regions where they serve, and else afresh."""

import math
from collections.abc import Iterator

import numpy as np

from cfld_lifted_bb.plans.incumbent import nearest_plan
from cfld_lifted_bb.regions.decomposition import Decomposition
from cfld_lifted_bb.related.kept_component import KeptComponent
from cfld_lifted_bb.related.kept_regions import KeptRegions
from cfld_lifted_bb.related.kept_tree import KeptTree
from cfld_lifted_bb.related.narrowing import narrow
from cfld_lifted_bb.related.pinned_plans import PinnedIncumbent
from cfld_lifted_bb.runtime.arrays import Flags, Indices
from cfld_lifted_bb.runtime.thread_pool import ThreadPool
from cfld_lifted_bb.search import FIRST_TREE_EFFORT, LEAF_BYTES, Search, SearchSettings

DIVE_RELAXATIONS = 50
FORK_EFFORT = 4.0  # A fork gives up after this many times the effort that the regions needed without pins,
FORK_ITERATIONS = 100  # or after so many iterations.


class PinnedSearch:
    """Finds the best plan of one component that takes no excluded choice, and proves it.

    Attributes:
        incumbent: The best such plan so far.
    """

    def __init__(
        self,
        kept: KeptComponent,
        is_excluded: Flags,
        feasible_plan: Indices,
        settings: SearchSettings,
        pool: ThreadPool,
    ) -> None:
        self._kept = kept
        self._settings = settings
        self._pool = pool
        self._is_pinned = bool(is_excluded.any())
        self._is_excluded = is_excluded  # It grows by the choices that cannot beat the cutoff.
        self._excluded_bound = -math.inf  # on the plans that keep to the pins, and take one of those further choices
        self._bound = kept.bound
        self._earlier_nodes = 0
        self._fresh_search: Search | None = None
        self.incumbent = PinnedIncumbent(
            kept.problem, is_excluded, feasible_plan, kept.proximity, pool.stop_flag, settings.report
        )

    @property
    def bound(self) -> float:
        """A value that no plan which keeps to the pins exceeds."""
        bound = self._bound
        if self._fresh_search is not None:
            bound = min(bound, max(self._fresh_search.bound, self._excluded_bound))
        return max(bound, self.incumbent.value)

    @property
    def n_nodes(self) -> int:
        """The number of relaxations so far."""
        return self._earlier_nodes + (0 if self._fresh_search is None else self._fresh_search.n_nodes)

    def turns(self) -> Iterator[float]:
        """Search until the gap is closed. After each turn, yield its effort, so that other components get theirs."""
        kept = self._kept
        if self._is_done():
            return
        if kept.serves:
            yield from self._mend_plan()
            if kept.regions is not None:
                yield from self._run_fork(kept.regions)
            elif kept.tree is not None:
                yield from self._run_tree(kept.tree)
            kept.count_try(has_given_up=not self._is_done())
        if not self._is_done():
            yield from self._search_afresh()

    def pass_on(self) -> None:
        """Let the kept component learn from this search, if it had no pins."""
        if self._pool.stopped:
            self._kept.after_stop()
        if not self._is_pinned:
            whole_search = None if self._is_excluded.any() or self._pool.stopped else self._fresh_search
            self._kept.learn(self.incumbent.best, self.bound, whole_search, self._settings)

    def _cutoff(self) -> float:
        return self.incumbent.value + max(self._settings.rounding_error, self._settings.allowed_gap())

    def _exact_cutoff(self) -> float:
        return self.incumbent.value + self._settings.rounding_error

    def _is_done(self) -> bool:
        return self._bound <= self._cutoff() or self._pool.stopped

    def _mend_plan(self) -> Iterator[float]:
        """Improve the first plan where it differs from the best one without pins."""
        assert self._kept.best is not None
        self.incumbent.improve_around(np.flatnonzero(self.incumbent.plan != self._kept.best.plan))
        yield self._kept.relaxation_effort

    def _run_tree(self, kept_tree: KeptTree) -> Iterator[float]:
        """Run a tree from the kept root, for as long as a search runs its first tree."""
        cutoff = self._exact_cutoff if self._settings.exact_first_tree else self._cutoff
        tree = kept_tree.new_tree(self._is_excluded, self._bound, self.incumbent, cutoff)
        max_relaxations = FIRST_TREE_EFFORT / self._kept.relaxation_effort
        while tree.n_relaxations < max_relaxations and not self._pool.stopped:
            if not tree.dive_from_best_node(kept_tree.worker, DIVE_RELAXATIONS):
                break
        self._bound = min(self._bound, tree.bound)
        self._earlier_nodes += tree.n_relaxations
        yield tree.n_relaxations * self._kept.relaxation_effort + 1

    def _run_fork(self, regions: KeptRegions) -> Iterator[float]:
        """Fork the kept regions, without what the pins and the cutoff rule out, and iterate the fork."""
        assert self._kept.best is not None
        regions.settle(self._kept.best.value)
        cutoff = self._cutoff()
        forking = regions.start_fork(self._is_excluded, self.incumbent.best, cutoff)
        forking.solve_reached_regions()
        self._bound = min(self._bound, forking.bound)
        self._earlier_nodes = forking.n_relaxations
        if self._is_done():
            return
        branch = forking.finish()
        if branch is None:
            self._bound = cutoff
            return
        fork = regions.decomposition(branch, self._settings.memory_share * LEAF_BYTES)
        yield from self._iterate(fork, cutoff)
        self._is_excluded = self._is_excluded | fork.is_excluded
        self._excluded_bound = max(cutoff, fork.pruned_bound)

    def _iterate(self, fork: Decomposition, first_cutoff: float) -> Iterator[float]:
        """Iterate a fork that lacks the plans up to `first_cutoff`, until it closes the gap or gives up."""
        for _ in range(FORK_ITERATIONS):
            effort_before = fork.effort
            n_relaxations_before = fork.n_relaxations
            if not fork.iterate(self.incumbent.value, self._cutoff, []):
                return
            self._bound = min(self._bound, max(fork.bound, first_cutoff))
            self._earlier_nodes += fork.n_relaxations - n_relaxations_before
            if not self._is_done():
                self.incumbent.submit_near(nearest_plan(self._kept.problem, fork.consensus))
            if fork.proposal is not None:
                self.incumbent.submit(fork.proposal, passes=0)
            self._settings.report()
            yield fork.effort - effort_before + 1
            if self._is_done() or fork.effort > FORK_EFFORT * self._kept.regions_effort:
                return

    def _search_afresh(self) -> Iterator[float]:
        """Run an ordinary search on the choices that are left. Only the tiles and the neighbours are reused."""
        is_excluded = self._is_excluded.copy()
        is_excluded[self.incumbent.plan] = False  # Screening may have excluded it, as it does not beat the cutoff.
        narrowed = narrow(self._kept.problem, is_excluded)

        def report() -> None:
            assert self._fresh_search is not None
            best = self._fresh_search.incumbent.best
            self.incumbent.adopt(best._replace(plan=narrowed.choices[best.plan]))
            self._settings.report()

        start = narrowed.from_wider_plan(self.incumbent.plan)
        settings = self._settings._replace(report=report)
        self._fresh_search = Search(narrowed.problem, start, settings, self._pool, self._kept.proximity)
        yield from self._fresh_search.turns()
