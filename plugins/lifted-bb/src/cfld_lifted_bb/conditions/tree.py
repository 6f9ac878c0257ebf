"""A branch and bound that propagates the conditions at each node, and bounds it with a multiplier for each floor.

It runs in Python, on one thread. A node's work lies in arrays and in `relax`, so a kernel would gain little.
"""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cfld_core import Conditions, Instance
from cfld_lifted_bb.conditions.floors import Floors, typical_margin
from cfld_lifted_bb.conditions.incumbent import Incumbent
from cfld_lifted_bb.conditions.relaxation import Relaxer
from cfld_lifted_bb.node.rounding_cuts import with_rounding_cuts
from cfld_lifted_bb.problem.problem import EXCLUDED, INFEASIBLE
from cfld_lifted_bb.problem.translation import Component, Translation
from cfld_lifted_bb.runtime.arrays import Doubles, Indices, Singles
from cfld_lifted_bb.runtime.thread_pool import ThreadPool

MAX_TERMS = 6_000_000  # choices and floors × zones. A larger instance would need too much memory, and gain nothing.
MAX_BYTES = 400 * 2**20  # Once the open nodes take this much, the tree goes on depth first.
ROOT_STEPS = 40  # of the multipliers
NODE_STEPS = 3
EXACT_NODES = 200  # So many nodes allow no gap, if the gap is small, since the very best plan is nearly free.
TURN_EFFORT = 2e6
REPAIR_GROWTH = 4  # A rounding is repaired whenever the number of nodes has grown by this factor.
FIRST_REPAIR = 50
CLOSING_RATIO = 0.8  # The tree is closing in if the later half of its turns has cut its gap to this share.
NEARLY_FIXED = 0.999

# The two children of a split.
LOWER = 0
UPPER = 1


@dataclass
class _Node:
    """An open node, with what is needed to learn from the branching that made it."""

    values: Singles
    multipliers: Doubles  # per floor
    bound: float
    estimate: float  # the parent's, until the node has been relaxed
    split: int = -1
    side: int = LOWER
    distance: float = 1.0
    has_new_base: bool = True  # whether the branching has changed the base, or has made a floor active


def fits_in_tree(instance: Instance, conditions: Conditions) -> bool:
    """Return whether the instance is small enough for the tree's dense arrays."""
    return max(instance.n_choices, len(conditions.stores)) * instance.n_zones <= MAX_TERMS


class ConditionTree:
    """Searches all plans of an instance, best first.

    Attributes:
        bound: A value that no plan exceeds that beats the incumbent, in the instance's money.
    """

    def __init__(self, instance: Instance, incumbent: Incumbent, pool: ThreadPool, *, is_exact: bool) -> None:
        self._instance = instance
        self._incumbent = incumbent
        self._pool = pool
        self._exact_nodes = EXACT_NODES if is_exact else 0
        self._serial_numbers = itertools.count()
        self._heap: list[tuple[float, int, _Node]] = []  # by negated bound
        self._stack: list[_Node] = []  # These go first.
        self._pruned_bound = INFEASIBLE
        self._n_searched = 0
        self._next_repair = FIRST_REPAIR
        self._relaxer: Relaxer | None = None
        self._bound_by_turn: list[float] = []
        self.bound = np.inf

    @property
    def n_nodes(self) -> int:
        """The number of relaxations so far."""
        return 0 if self._relaxer is None else self._relaxer.n_relaxations

    @property
    def is_closing_in(self) -> bool:
        """Whether its gap is falling fast under floors that depend on a choice, which the rounds close only slowly."""
        if not self._bound_by_turn or not self._floors.has_floor.any():
            return False
        earlier_gap = self._bound_by_turn[len(self._bound_by_turn) // 2] - self._incumbent.profit
        return self.bound - self._incumbent.profit < CLOSING_RATIO * earlier_gap

    def turns(self) -> Iterator[float]:
        """Search until no node is left. After each turn, yield its effort."""
        translation = Translation(self._instance.without_conditions(), keeps_dominated=True)
        component = translation.component(np.arange(self._instance.n_sites), 0.0, self._pool)
        if component is None:
            return
        relaxer = self._start(component, translation.money_unit)
        spent = 0.0
        while True:
            while (self._heap or self._stack) and relaxer.effort < spent + TURN_EFFORT and not self._pool.stopped:
                self._search(relaxer, self._stack.pop() if self._stack else heapq.heappop(self._heap)[-1])
            open_bounds = [node.bound for node in self._stack] + [node.bound for *_, node in self._heap[:1]]
            self.bound = max([self._pruned_bound, *open_bounds]) * self._money_unit
            self._bound_by_turn.append(self.bound)
            yield relaxer.effort - spent
            spent = relaxer.effort
            if not open_bounds:
                return

    def _start(self, component: Component, money_unit: float) -> Relaxer:
        """Set up the arrays, relax the root, and add the rounding cuts that it violates."""
        instance = self._instance
        conditions = instance.conditions
        assert conditions is not None
        self._money_unit = money_unit
        self._component = component
        self._site = component.problem.site_of_choice
        self._worth = instance.worth / money_unit
        self._drops = np.zeros((component.problem.n_choices, 2))  # the pseudo-costs: by split choice and side
        self._n_drops = np.zeros((component.problem.n_choices, 2))
        self._floors = Floors(instance, conditions, component, typical_margin(instance, conditions) / money_unit)

        problem = component.problem
        root = _Node(
            problem.new_node(np.zeros(problem.n_choices)), np.zeros(self._floors.n_multipliers), np.inf, np.inf
        )
        self._relaxer = Relaxer(component, self._floors, self._worth, self._pool.stop_flag)
        if self._relax(self._relaxer, root, ROOT_STEPS):
            with_cuts = with_rounding_cuts(problem, root.values[: problem.n_choices].clip(0).astype(np.float64))
            if with_cuts is not None:
                component = component._replace(problem=with_cuts)
                self._relaxer = Relaxer(component, self._floors, self._worth, self._pool.stop_flag)
                root.values = with_cuts.extend_node(root.values)
            self._stack.append(root)
        return self._relaxer

    def _cutoff(self) -> float:
        incumbent = self._incumbent
        return (incumbent.exact_cutoff if self._n_searched < self._exact_nodes else incumbent.cutoff) / self._money_unit

    def _search(self, relaxer: Relaxer, node: _Node) -> None:
        """Prune a node, or replace it by its two children."""
        if not self._relax(relaxer, node, NODE_STEPS):
            return
        self._n_searched += 1
        self._submit_rounding(node.values)
        splits, upper_y = self._splits(node.values)
        if len(splits) == 0:  # Its only plan has just been submitted.
            return
        best = self._scores(splits, upper_y).argmax()
        children = [self._child(node, int(splits[best]), side, float(upper_y[best])) for side in (LOWER, UPPER)]
        if upper_y[best] < 0.5:
            children.reverse()  # The likelier child comes last, and so is searched first.

        is_full = len(self._heap) * (node.values.nbytes + node.multipliers.nbytes) > MAX_BYTES
        n_stacked = 2 if is_full else int(self._incumbent.plan is None)  # A dive finds a first plan soonest.
        self._stack += children[2 - n_stacked :]
        for child in children[: 2 - n_stacked]:
            heapq.heappush(self._heap, (-child.bound, next(self._serial_numbers), child))

    def _relax(self, relaxer: Relaxer, node: _Node, max_steps: int) -> bool:
        """Lower a node's bound, and learn from the branching that made it. Return False if it is pruned."""
        cutoff = self._cutoff()
        if node.bound > cutoff:
            bound, estimate, excluded_bound = relaxer.bound(
                node.values, node.multipliers, cutoff, max_steps, has_new_base=node.has_new_base
            )
            self._pruned_bound = max(self._pruned_bound, min(excluded_bound, node.bound))
            if node.split >= 0:
                height = max(node.estimate - cutoff, 0.0)
                drop = min(max(node.estimate - estimate, 0.0), 2 * height)  # An infeasible child says little more.
                self._drops[node.split, node.side] += drop / node.distance
                self._n_drops[node.split, node.side] += 1
            node.bound = min(node.bound, bound)
            node.estimate = estimate
        if node.bound <= cutoff:
            self._pruned_bound = max(self._pruned_bound, node.bound)
        return node.bound > cutoff

    def _submit_rounding(self, values: Singles) -> None:
        """Submit the plan of each site's most used choice. Now and then, repair it too."""
        problem = self._component.problem
        plan = np.lexsort((values[: problem.n_choices], self._site))[problem.last_choice]
        if self._n_searched >= self._next_repair:
            self._next_repair *= REPAIR_GROWTH
            self._incumbent.submit_repaired(self._component.to_instance_plan(plan).tolist())
            return
        z = self._floors.zone_utility(plan)
        profit = self._worth @ (z / (1 + z)) - problem.cost[plan].sum()
        if profit * self._money_unit > self._incumbent.profit:
            self._incumbent.submit(self._component.to_instance_plan(plan).tolist())

    def _splits(self, values: Singles) -> tuple[Indices, Doubles]:
        """Return each allowed choice that has a smaller one at its site, and the share of y from that choice up."""
        allowed = np.flatnonzero(values[: len(self._site)] != EXCLUDED)
        site = self._site[allowed]
        y = values[allowed].astype(np.float64)
        total = np.bincount(site, y)
        below = np.cumsum(y) - y - (np.cumsum(total) - total)[site]
        upper_y = np.where(total[site] > 0, 1 - below / np.maximum(total[site], 1e-30), 0.0)
        can_split = np.diff(site, prepend=-1) == 0
        return allowed[can_split], upper_y[can_split].clip(0, 1)

    def _scores(self, splits: Indices, upper_y: Doubles) -> Doubles:
        """Return the product of the drops to expect in the two children of each split."""
        mean = (self._drops.sum(axis=0) + 1e-9) / (self._n_drops.sum(axis=0) + 1e-9)
        n_drops = self._n_drops[splits]
        expected = np.where(n_drops > 0, self._drops[splits] / np.maximum(n_drops, 1), mean)
        scores = (expected[:, LOWER] * upper_y + 1e-9) * (expected[:, UPPER] + 1e-9)
        # Fixing a store that y has opened whole gains nothing, unless it has a floor that then becomes active.
        is_idle = (upper_y > NEARLY_FIXED) & ~self._floors.has_floor[splits]
        return np.where(is_idle, 1e-3 * scores, scores)

    def _child(self, parent: _Node, split: int, side: int, upper_y: float) -> _Node:
        """Return the child that keeps a site's choices from the split choice up, or the one that keeps the rest."""
        first, end = self._component.problem.choice_start[self._site[split] :][:2]
        values = parent.values.copy()
        values[slice(first, split) if side == UPPER else slice(split, end)] = EXCLUDED
        distance = 1.0 if side == UPPER else max(upper_y, 0.01)
        smallest = first + (values[first:end] != EXCLUDED).argmax()
        has_new_base = side == UPPER or bool(self._floors.has_floor[smallest])
        multipliers = parent.multipliers.copy()
        return _Node(values, multipliers, parent.bound, parent.estimate, split, side, distance, has_new_base)
