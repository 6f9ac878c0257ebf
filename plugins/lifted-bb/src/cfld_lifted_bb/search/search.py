"""The search of one component: a first plan, the root, a short tree, and then regions, tree and heuristics together.

`Search.turns` is the outline. Work is shared out by *effort*, which counts the tiles that relaxations visit. The clock
is never asked, so one thread always takes the same path.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.plans.incumbent import Incumbent
from cfld_lifted_bb.plans.thrifty_plan import thrifty_plan
from cfld_lifted_bb.problem.counts import find_budgets, with_counts
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.problem.proximity import Proximity
from cfld_lifted_bb.regions.decomposition import Decomposition
from cfld_lifted_bb.regions.partition import Root
from cfld_lifted_bb.runtime.arrays import Indices
from cfld_lifted_bb.runtime.thread_pool import ThreadPool
from cfld_lifted_bb.search.context import Context, relaxation_effort
from cfld_lifted_bb.search.main_tree import FIRST_TREE_EFFORT, MainTree
from cfld_lifted_bb.search.root import ROOT_ROUNDS, RootRelaxation
from cfld_lifted_bb.search.side_work import SideWork

FIRST_PLAN_PASSES = 3
RELAXATIONS_PER_STORE = 5  # The first tree stands a chance if its effort pays for this many.
RELAXATIONS_PER_UNDECIDED_SITE = 50  # It goes before the regions if its effort also pays for this many.
REGIONS_HEAD_START = 2 * FIRST_TREE_EFFORT  # Otherwise it waits until the regions have had this much effort.
TREE_TURN_EFFORT = 1e8  # once the tree runs alone
USED_UP = 0.01  # A budget counts as used up if less than this share of its use is left.
LEAF_BYTES = 700 * 2**20
RESTART_BELOW = 0.85  # The tree starts afresh when the regions leave it less than this share of its choices.


class SearchSettings(NamedTuple):
    """What the scheduler tells a search, and how the search reports back."""

    regions: str  # the solver's option: "auto", "always" or "never"
    exact_first_tree: bool  # whether the root and the first tree allow no gap
    memory_share: float
    rounding_error: float  # A bound no further than this above the incumbent counts as equal to it.
    allowed_gap: Callable[[], float]  # in the problem's money
    report: Callable[[], None]


class Search:
    """Finds the best plan of one problem, and proves it.

    Attributes:
        incumbent: The best plan so far.
        root: The relaxation of the whole problem with its cuts, once it is solved.
    """

    def __init__(
        self,
        problem: Problem,
        feasible_plan: Indices,
        settings: SearchSettings,
        pool: ThreadPool,
        proximity: Proximity | None = None,
    ) -> None:
        self._settings = settings
        self._pool = pool
        self._allows_gap = not settings.exact_first_tree
        proximity = proximity or Proximity(problem, pool.stop_flag)
        self.incumbent = Incumbent(problem, feasible_plan, proximity, pool.stop_flag, settings.report)
        self._context = Context(
            uncut_problem=problem,
            budgets=find_budgets(problem),
            proximity=proximity,
            incumbent=self.incumbent,
            pool=pool,
            relaxation_effort=relaxation_effort(problem),
            cutoff=self._cutoff,
            is_done=self._is_done,
        )

        self.root: Root | None = None
        self._root_relaxation = RootRelaxation(self._context)
        self._bound = math.inf  # from the regions and earlier trees
        self._tree: MainTree | None = None
        self._decomposition: Decomposition | None = None

    @property
    def bound(self) -> float:
        """A value that no plan exceeds."""
        bound = min(self._root_relaxation.bound, self._bound)
        if self._tree is not None:
            bound = min(bound, self._tree.bound)
        return max(bound, self.incumbent.value)

    @property
    def n_nodes(self) -> int:
        """The number of relaxations so far. The root counts as one, and the neighbourhood search does not count."""
        n_nodes = 1
        if self._tree is not None:
            n_nodes += self._tree.n_relaxations
        if self._decomposition is not None:
            n_nodes += self._decomposition.n_relaxations
        return n_nodes

    @property
    def problem(self) -> Problem:
        """The problem with the root's cuts, which hold for every plan."""
        return self._root_relaxation.problem

    @property
    def regions_effort(self) -> float:
        """The effort that the decomposition has taken. It is 0 if there was none."""
        return 0.0 if self._decomposition is None else self._decomposition.effort

    def turns(self) -> Iterator[float]:
        """Search until the gap is closed. After each turn, yield its effort, so that other components get theirs."""
        self._find_first_plan()
        yield self._context.relaxation_effort

        root = self._root_relaxation.solve()
        self.root = root
        yield ROOT_ROUNDS * self._context.relaxation_effort
        if self._is_done():
            return

        tree = self._start_tree(root)
        head_start = self._regions_head_start(root)
        if head_start is None:
            tree.run(FIRST_TREE_EFFORT)
            yield FIRST_TREE_EFFORT
        self._allows_gap = True

        if self._settings.regions != "never" and not self._is_done():
            yield from self._run_regions(root, tree, math.inf if head_start is None else head_start)

        while not self._is_done():
            tree.run(TREE_TURN_EFFORT)
            yield TREE_TURN_EFFORT

    def _cutoff(self) -> float:
        """Return the bound at or below which a node cannot hold a plan worth finding."""
        allowed_gap = self._settings.allowed_gap() if self._allows_gap else 0.0
        return self.incumbent.value + max(self._settings.rounding_error, allowed_gap)

    def _is_done(self) -> bool:
        """Report progress, and return whether the gap is closed or the solve has been stopped."""
        self._settings.report()
        if self.bound <= self._cutoff() or self._pool.stopped:
            return True
        return self._tree is not None and self._tree.finished

    def _find_first_plan(self) -> None:
        """Find a plan for the root to start from, which is also the answer if time runs out before the root ends."""
        if not self._context.is_large:
            self.incumbent.improve_greedily(0)
            return
        has_limits = len(self.problem.limits.limit) > 0
        start = thrifty_plan(self.problem, self._pool.stop_flag) if has_limits else None
        self.incumbent.improve_greedily(FIRST_PLAN_PASSES, start)

    def _start_tree(self, root: Root) -> MainTree:
        """Build the main tree. The rows of counts slow each node, so it has them only if the root uses up a budget."""
        problem = self.problem
        if _uses_up_a_budget(problem, root):
            problem = with_counts(problem, root.budgets)
        root_node = problem.extend_node(self._root_relaxation.node)
        self._tree = MainTree(self._context, problem, root_node, self.bound, self._settings.memory_share)
        return self._tree

    def _regions_head_start(self, root: Root) -> float | None:
        """Return the effort that the regions get before the first tree does, or None if the tree goes first."""
        openness = self.problem.openness(root.y)
        n_relaxations = FIRST_TREE_EFFORT / self._context.relaxation_effort
        stands_a_chance = n_relaxations > RELAXATIONS_PER_STORE * openness.sum()
        if self._settings.regions == "always" or not stands_a_chance:
            return math.inf
        n_undecided = np.count_nonzero(abs(openness - 0.5) < 0.48)
        if n_relaxations > RELAXATIONS_PER_UNDECIDED_SITE * n_undecided:
            return None
        return REGIONS_HEAD_START

    def _run_regions(self, root: Root, tree: MainTree, head_start: float) -> Iterator[float]:
        """Iterate the decomposition for as long as it can go on, with the heuristics and the tree beside it."""
        max_bytes = self._settings.memory_share * LEAF_BYTES
        decomposition = Decomposition(self.problem, self._context.proximity, root, self._pool, max_bytes)
        self._decomposition = decomposition
        side_work = SideWork(self._context, self.problem, tree, head_start)
        last_effort = 0.0

        while not self._is_done():
            side_tasks = side_work.tasks(decomposition, last_effort)
            effort_before = decomposition.effort
            bound_before = decomposition.bound
            if not decomposition.iterate(self.incumbent.value, self._cutoff, side_tasks):
                return
            last_effort = decomposition.effort - effort_before
            self._bound = min(self._bound, decomposition.bound)
            if decomposition.bound < bound_before:  # While the regions are stuck, the tree may be about to overtake.
                self._restart_tree_if_smaller(tree, decomposition)
            yield last_effort

    def _restart_tree_if_smaller(self, tree: MainTree, decomposition: Decomposition) -> None:
        """Start the tree again without the choices that the regions exclude, if those are many."""
        n_allowed = np.count_nonzero(~decomposition.is_excluded)
        is_tree_ahead = self.bound < decomposition.bound  # Then its nodes are worth more than the exclusions.
        if n_allowed < RESTART_BELOW * tree.n_choices and not is_tree_ahead and not self._is_done():
            self._bound = self.bound
            tree.restart(decomposition.is_excluded, decomposition.pruned_bound, self._bound)


def _uses_up_a_budget(problem: Problem, root: Root) -> bool:
    """Return whether the root's relaxed plan uses up any budget. If not, cuts have already rounded off its stores."""
    if len(root.budgets) == 0:
        return False
    rows = problem.limits.as_rows(problem.choice_start)
    slack = rows.limit - rows.usage(root.y)
    gross_use = rows._replace(use=np.abs(rows.use)).usage(root.y)
    return bool((slack <= USED_UP * gross_use)[root.budgets].any())
