"""The work that runs beside the regions: roundings, the main tree, trades and the search of neighbourhoods."""

import math
from functools import cached_property, partial

from cfld_lifted_bb.plans.trades import TradeSearch
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.regions.decomposition import Decomposition
from cfld_lifted_bb.runtime.arrays import Doubles
from cfld_lifted_bb.runtime.thread_pool import Task
from cfld_lifted_bb.search.context import Context
from cfld_lifted_bb.search.main_tree import FIRST_TREE_EFFORT, MainTree
from cfld_lifted_bb.tree.neighbourhood_search import NeighbourhoodSearch

SIDE_SHARE = 0.1  # The roundings, the tree and the neighbourhood search each get this share of the regions' effort.
ROUNDING_RELAXATIONS = 20  # A rounding counts as this many relaxations.
MIN_SIDE_RELAXATIONS = 20  # The tree saves up its share until that pays for this many.
HOPELESS_GAP = 2.0  # A tree with this many times the regions' gap
HOPELESS_SHARE = 0.1  # gets only this much of its share.
LEAD_GROWTH = 2.0  # For each iteration in which the tree is ahead of the regions, its share grows by this factor,
MAX_LEAD = 100.0  # up to this many times the usual share.


class SideWork:
    """Grants each kind of work a share of the regions' effort, and hands out its tasks once it has saved enough."""

    def __init__(self, context: Context, problem: Problem, tree: MainTree, head_start: float) -> None:
        """Once the regions have had the effort `head_start`, the tree is granted that of a first tree."""
        self._context = context
        self._tree = tree
        self._head_start = head_start
        stop_flag = context.pool.stop_flag
        self._neighbourhoods = NeighbourhoodSearch(problem, context.proximity, context.incumbent, stop_flag)
        self._unspent_on_rounding = 0.0
        self._unspent_on_tree = 0.0
        self._tree_lead = 1.0  # the factor on the tree's share
        self._last_regions_gap = math.inf

    def tasks(self, decomposition: Decomposition, last_effort: float) -> list[Task]:
        """Return the tasks for the regions' next iteration, given the effort of their last."""
        grant = SIDE_SHARE * last_effort
        return [
            *self._rounding_tasks(decomposition.consensus, grant),
            *self._tree_tasks(decomposition, grant),
            *self._budget_tasks(decomposition),
            *self._neighbourhoods.tasks(decomposition.consensus, grant),
        ]

    def _rounding_tasks(self, y: Doubles, grant: float) -> list[Task]:
        """Always try the plan nearest to y. Add a full rounding whenever enough effort has been saved up."""
        context = self._context
        tasks: list[Task] = [partial(context.incumbent.submit_nearest, y)]
        self._unspent_on_rounding += grant
        if self._unspent_on_rounding > ROUNDING_RELAXATIONS * context.relaxation_effort:
            tasks.append(partial(context.submit_rounding, y))
            self._unspent_on_rounding = 0.0
        return tasks

    def _tree_tasks(self, decomposition: Decomposition, grant: float) -> list[Task]:
        """Return a task for one thread in the tree, whenever enough effort has been saved up."""
        tree_gap = self._tree.bound - self._context.incumbent.value
        regions_gap = decomposition.bound - self._context.incumbent.value
        if tree_gap > HOPELESS_GAP * regions_gap:
            grant *= HOPELESS_SHARE
        self._update_tree_lead(tree_gap, regions_gap)
        self._unspent_on_tree += self._tree_lead * grant
        if decomposition.effort > self._head_start:
            self._unspent_on_tree += FIRST_TREE_EFFORT
            self._head_start = math.inf

        if self._unspent_on_tree <= MIN_SIDE_RELAXATIONS * self._context.relaxation_effort:
            return []
        task = self._tree.task(self._unspent_on_tree)
        self._unspent_on_tree = 0.0
        return [task]

    def _update_tree_lead(self, tree_gap: float, regions_gap: float) -> None:
        """Raise the tree's share while it is ahead of the regions, or near them while they gain nothing."""
        regions_are_stuck = regions_gap >= self._last_regions_gap
        self._last_regions_gap = regions_gap
        # A restarted tree begins at the regions' own bound, so being near that says nothing about it.
        near_is_enough = regions_are_stuck and not self._tree.has_restarted
        is_ahead = tree_gap < (HOPELESS_GAP if near_is_enough else 1.0) * regions_gap
        self._tree_lead = min(LEAD_GROWTH * self._tree_lead, MAX_LEAD) if is_ahead else 1.0

    def _budget_tasks(self, decomposition: Decomposition) -> list[Task]:
        """Return the tasks that look for plans that make better use of the budgets, if there are any."""
        if len(self._context.budgets) == 0:
            return []
        tasks: list[Task] = [partial(self._trades.take_turn, decomposition.consensus)]
        if decomposition.proposal is not None:
            tasks.append(partial(self._context.incumbent.submit, decomposition.proposal, passes=0))
            decomposition.proposal = None
        return tasks

    @cached_property
    def _trades(self) -> TradeSearch:
        context = self._context
        return TradeSearch(context.uncut_problem, context.budgets, context.incumbent, context.pool.stop_flag)
