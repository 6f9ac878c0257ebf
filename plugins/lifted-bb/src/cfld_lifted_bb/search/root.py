"""The root of a search: the relaxation of the whole problem, its roundings and its cuts."""

import math
from functools import partial

import numpy as np

from cfld_lifted_bb.node.relaxation import relax
from cfld_lifted_bb.node.rounding_cuts import with_rounding_cuts
from cfld_lifted_bb.node.workspace import MULTIPLIER, Workspace, new_workspace
from cfld_lifted_bb.regions.partition import Root
from cfld_lifted_bb.runtime.arrays import Doubles
from cfld_lifted_bb.search.context import Context

ROOT_ROUNDS = 10  # per relaxation
MAX_ROOT_RELAXATIONS = 5
HUGE_PROBLEM_TILES = 1_000_000  # In a larger problem without limits, the regions lower the bound more cheaply,
HUGE_ROOT_RELAXATIONS = 2  # so the root gets only this many.
ROOT_ACCURACY = 1e-3  # as a share of the bound


class RootRelaxation:
    """Relaxes the root node, rounds it, and adds the cuts that it violates.

    Attributes:
        problem: The problem with the cuts so far.
        node: The root node of that problem.
        bound: A value that no plan exceeds.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.problem = context.uncut_problem
        self.node = self.problem.new_node(np.zeros(self.problem.n_choices))
        self.bound = math.inf

    def solve(self) -> Root:
        """Solve the root, starting from the incumbent. If it violates rounding cuts, add them and solve it again.

        Cuts change the problem's rows, so they come before any tree, worker or region is built on those.
        """
        self.node[self._context.incumbent.plan] = 1
        root = self._relax_and_round()
        if self._context.is_done():
            return root
        with_cuts = with_rounding_cuts(self.problem, root.y)
        if with_cuts is None:
            return root
        self.problem = with_cuts
        self.node = with_cuts.extend_node(self.node)
        return self._relax_and_round()

    def _relax_and_round(self) -> Root:
        """Relax the root and round it. If the relaxation has to go on, a second thread rounds in the meantime."""
        context = self._context
        workspace = new_workspace(self.problem, context.pool.stop_flag)
        has_converged = self._relax(workspace, tolerance=0.0)
        first_rounding = partial(context.submit_rounding, self._y())
        if has_converged:
            first_rounding()
        else:
            context.pool.run([first_rounding, partial(self._relax_further, workspace)])
            if not context.is_done():
                context.submit_rounding(self._y())

        threshold = workspace.cuts.threshold.copy()
        if self.problem.slots is not None and workspace.cuts.bars is not None:
            self.problem.slots.first_bar[:] = workspace.cuts.bars.bar
            threshold += workspace.cuts.denominator - 1  # Much of a zone's utility lies below its bar.
        return Root(
            y=self._y().clip(0),
            threshold=threshold,
            multipliers=workspace.row_values[MULTIPLIER].copy(),
            bound=self.bound,
            budgets=context.budgets,
        )

    def _relax_further(self, workspace: Workspace) -> None:
        is_cut_short = self._context.relaxation_effort > HUGE_PROBLEM_TILES and len(self.problem.limits.limit) == 0
        for _ in range((HUGE_ROOT_RELAXATIONS if is_cut_short else MAX_ROOT_RELAXATIONS) - 1):
            if self._relax(workspace, tolerance=ROOT_ACCURACY * abs(self.bound)):
                break

    def _relax(self, workspace: Workspace, tolerance: float) -> bool:
        """Lower the bound, unless the search is done. Return whether the relaxation has converged."""
        if self._context.is_done():
            return False
        cutoff = self._context.cutoff()
        bound, estimate, _ = relax(self.problem, workspace, self.node, cutoff, 0.0, tolerance, ROOT_ROUNDS)
        progress = self.bound - bound
        self.bound = min(self.bound, bound)
        return max(bound - estimate, progress / 10) <= ROOT_ACCURACY * abs(bound)

    def _y(self) -> Doubles:
        return self.node[: self.problem.n_choices].astype(np.float64)
