"""The tree over the whole problem, which the threads share, and which starts again once the regions exclude choices."""

import math
import queue
from functools import partial

import numpy as np

from cfld_lifted_bb.problem.problem import EXCLUDED, Problem
from cfld_lifted_bb.runtime.arrays import Flags, Singles
from cfld_lifted_bb.runtime.thread_pool import Task
from cfld_lifted_bb.search.context import Context
from cfld_lifted_bb.tree.pseudo_costs import new_pseudo_costs
from cfld_lifted_bb.tree.tree import Tree, Worker

FIRST_TREE_EFFORT = 1e7
DIVE_EFFORT = 1.5e5
MIN_DIVE_RELAXATIONS = 2
MAX_DIVE_RELAXATIONS = 200
TREE_BYTES = 100 * 2**20


class MainTree:
    """The branch and bound of a search, through all its restarts.

    Attributes:
        n_choices: How many choices were allowed when the tree last started.
        has_restarted: Whether the tree has started again without some choices.
    """

    def __init__(
        self, context: Context, problem: Problem, root_node: Singles, bound: float, memory_share: float
    ) -> None:
        """Start from the root node of the problem with its cuts and counts. No plan may exceed `bound`."""
        self._context = context
        self._problem = problem
        self._root_node = root_node
        self._max_bytes = memory_share * TREE_BYTES
        self._pseudo_costs = new_pseudo_costs(context.uncut_problem)
        self._idle_workers: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        self._excluded_bound = -math.inf  # on the plans that take a choice that the root node excludes
        self._earlier_relaxations = 0
        self._tree = self._new_tree(bound)
        self.n_choices = problem.n_choices
        self.has_restarted = False

    @property
    def bound(self) -> float:
        """A value that no plan exceeds."""
        return max(self._tree.bound, self._excluded_bound)

    @property
    def finished(self) -> bool:
        return self._tree.finished

    @property
    def n_relaxations(self) -> int:
        return self._earlier_relaxations + self._tree.n_relaxations

    def run(self, effort: float) -> None:
        """Search on all threads, until they have spent the effort between them."""
        pool = self._context.pool
        pool.run([self.task(effort)] * pool.n_threads)

    def task(self, effort: float) -> Task:
        """Return a task that searches until the tree has had this much more effort."""
        target = self._tree.n_relaxations + effort / self._context.relaxation_effort
        return partial(self._dive_until, self._tree, target)

    def restart(self, is_excluded: Flags, excluded_bound: float, bound: float) -> None:
        """Start again without some choices. No plan exceeds `bound`, and none with such a choice `excluded_bound`."""
        y = self._root_node[: self._problem.n_choices]
        y[is_excluded] = EXCLUDED
        self._excluded_bound = excluded_bound
        self._earlier_relaxations = self.n_relaxations
        self._tree = self._new_tree(bound)
        self.n_choices = int(np.count_nonzero(~is_excluded))
        self.has_restarted = True

    def _new_tree(self, bound: float) -> Tree:
        return Tree(
            self._problem,
            self._root_node.copy(),
            bound,
            self._pseudo_costs,
            self._context.incumbent,
            self._context.cutoff,
            max_bytes=self._max_bytes,
        )

    def _dive_until(self, tree: Tree, target: float) -> None:
        """Dive again and again, until the tree has solved `target` relaxations in all."""
        context = self._context
        try:
            worker = self._idle_workers.get_nowait()
        except queue.Empty:
            worker = Worker(self._problem, context.pool.stop_flag)
        dive_length = min(max(DIVE_EFFORT / context.relaxation_effort, MIN_DIVE_RELAXATIONS), MAX_DIVE_RELAXATIONS)
        while tree.n_relaxations < target and not context.is_done():
            max_relaxations = math.ceil(min(dive_length, target - tree.n_relaxations))
            if not tree.dive_from_best_node(worker, max_relaxations):
                break
        self._idle_workers.put(worker)
