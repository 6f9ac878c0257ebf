"""A second tree, for as long as no plan is known. It asks only whether the share can be reached.

Without an incumbent, the first tree can prune a node only by its floors, or by a huge multiplier on the share. This
one maximises what a plan wins under the floors on stores, and prunes each node whose bound is below the share.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cfld_core import Conditions, Instance
from cfld_lifted_bb.conditions.incumbent import SharedIncumbent
from cfld_lifted_bb.conditions.lagrangian import with_costs
from cfld_lifted_bb.conditions.tree import ConditionTree
from cfld_lifted_bb.runtime.thread_pool import ThreadPool
from cfld_lifted_bb.scheduler import ROUNDING_ERROR


class _ShareTarget:
    """Stands in for the incumbent of a tree whose objective is what a plan wins. Plans go to the true incumbent."""

    plan: list[int] | None = None

    def __init__(self, cutoff: float, incumbent: SharedIncumbent) -> None:
        self._incumbent = incumbent
        self.profit = cutoff
        self.cutoff = cutoff
        self.exact_cutoff = cutoff

    def submit(self, plan: Sequence[int] | None) -> None:
        self._incumbent.submit(plan)

    def submit_repaired(self, plan: Sequence[int]) -> None:
        self._incumbent.submit(plan)


class ShareProof:
    """Finds a plan that meets the conditions, or proves that there is none.

    Attributes:
        bound: `-inf` once there is proof that no plan meets the conditions, and otherwise `inf`.
    """

    def __init__(
        self, instance: Instance, conditions: Conditions, incumbent: SharedIncumbent, pool: ThreadPool
    ) -> None:
        share = conditions.share
        assert share is not None
        for_share = with_costs(instance.without_conditions(worth=share.contested), 0 * instance.cost)
        for_share = replace(for_share, conditions=replace(conditions, share=None))
        self._incumbent = incumbent
        self._target = _ShareTarget(share.least - ROUNDING_ERROR * for_share.scale, incumbent)
        self._tree = ConditionTree(for_share, self._target, pool, is_exact=False)
        self.bound = math.inf

    @property
    def n_nodes(self) -> int:
        """The number of relaxations so far."""
        return self._tree.n_nodes

    def turns(self) -> Iterator[float]:
        """Search until some method has found a plan, or no node is left. After each turn, yield its effort."""
        tree_turns = self._tree.turns()
        while self._incumbent.plan is None:
            effort = next(tree_turns, None)
            if effort is None:
                return
            if self._incumbent.plan is None and self._tree.bound <= self._target.cutoff:
                self.bound = -math.inf
            yield effort
