"""The course of a solve: the root, a short tree, and then regions, tree and heuristics in turns.

Effort is shared out by counting relaxations, never by the clock, so one thread always takes the same path.
"""

import math
from functools import partial

import numpy as np

from cfld_core import Control, Instance, Outcome
from cfld_lifted_bb.budget_cut import with_budget_cut
from cfld_lifted_bb.decomposition import Decomposition, Root
from cfld_lifted_bb.dive import new_history
from cfld_lifted_bb.incumbent import Incumbent
from cfld_lifted_bb.neighbourhoods import Neighbourhoods
from cfld_lifted_bb.problem import DEAD, MULTIPLIER, Doubles, Indices, Problem
from cfld_lifted_bb.relaxation import relax
from cfld_lifted_bb.team import Task, Team, team
from cfld_lifted_bb.translation import Translation, build, options_of
from cfld_lifted_bb.tree import Tree, Worker

NOISE = 2e-12  # of the instance's scale
ROOT_ROUNDS, ROOT_CALLS, ROOT_ACCURACY = 10, 12, 3e-4
FIRST_TREE_WORK = 1.5e8  # relaxations × zones × sites
DIVE_WORK = 2e6
EXACT_BELOW = 1e-4  # At this gap or less, the first tree allows none: there the very best plan is nearly free.
RESTART_SHARE = 0.85  # The tree starts afresh when the regions leave it fewer than this share of its options.
SIDE_SHARE = 0.1  # of the regions' effort, for the neighbourhoods and for the tree, which gets twice that after a stall


def solve(instance: Instance, control: Control) -> Outcome:
    first = instance.feasible_plan()
    ceiling = instance.scale - float(instance.cost[instance.cheapest_plan()].sum())
    control.report(plan=first, bound=ceiling)
    built = build(instance, control.should_stop)
    if built is None:
        return Outcome(first, ceiling, nodes=0)
    problem, translation = built
    with team(problem, control.threads, control.should_stop) as crew:
        return _Search(problem, translation, instance, ceiling, control, crew).run()


class _Search:
    def __init__(
        self,
        problem: Problem,
        translation: Translation,
        instance: Instance,
        ceiling: float,
        control: Control,
        crew: Team,
    ) -> None:
        self._problem, self._translation, self._control, self._team = problem, translation, control, crew
        self._pairs = problem.weight.size
        self._noise = NOISE * instance.scale / translation.unit
        self._has_budget = instance.budget is not None
        self._bound = ceiling / translation.unit
        self._gap = 0.999 * min(control.gap, 1.0)
        self._exact = control.gap <= EXACT_BELOW
        first = options_of(instance.feasible_plan() or [], problem, translation)
        self._incumbent = Incumbent(problem, first, crew.halt, lambda plan: control.report(plan=self._choices(plan)))
        self._node = problem.node(np.zeros(len(problem.size)))
        self._history, self._earlier_nodes = new_history(problem), 1
        self._floor = -math.inf  # the bound on plans that the tree's root no longer holds
        self._tree: Tree | None = None
        self._regions: Decomposition | None = None

    def run(self) -> Outcome:
        self._incumbent.offer(self._incumbent.plan, passes=1)  # A fair plan at once, and a start for the root.
        self._node[self._incumbent.plan] = 1
        self._team.run([self._solve_root])
        if not self._done() and self._has_budget and (tightened := with_budget_cut(self._problem, self._root.y)):
            self._problem, self._node = tightened, np.append(self._node, np.float32(0))
            self._team.equip(tightened)
            self._team.run([self._solve_root])
        if not self._done():
            tree = self._plant_tree()
            mode = self._control.options["regions"]
            if mode != "always":
                self._team.run(self._tree_tasks(tree, FIRST_TREE_WORK / self._pairs))
            self._exact = False
            if mode != "never" and not self._done():
                tree = self._take_turns(tree)
            while not self._done():
                self._team.run(self._tree_tasks(tree, 1e9))
        bound = self._best_bound() * self._translation.unit
        return Outcome(self._choices(self._incumbent.plan), bound, nodes=self._nodes())

    def _solve_root(self, worker: Worker) -> None:
        problem, work, options = self._problem, worker.work, len(self._problem.size)
        for call in range(ROOT_CALLS):
            tolerance = ROOT_ACCURACY * abs(self._bound) if call else 0.0
            bound, estimate, _ = relax(problem, work, self._node, self._cutoff(), 0.0, tolerance, ROOT_ROUNDS)
            settled = max(bound - estimate, (self._bound - bound) / 10) <= ROOT_ACCURACY * abs(bound)
            self._bound = min(self._bound, bound)
            if settled or call in (0, ROOT_CALLS - 1):
                self._incumbent.offer_relaxed(self._node[:options].astype(np.float64))
            if self._done() or settled:
                break
        y = self._node[:options].astype(np.float64).clip(0)
        self._root = Root(y, work.zones.threshold.copy(), work.scratch.limits[MULTIPLIER].copy(), self._bound)

    def _take_turns(self, tree: Tree) -> Tree:
        """Run the regions for as long as they lower the bound, with the tree and the heuristics beside them."""
        regions = self._regions = Decomposition(self._problem, self._root, self._team.halt)
        neighbourhoods = Neighbourhoods(self._problem, self._incumbent)
        alive = len(self._problem.size)
        effort = 0.0  # the last turn's, in relaxations of the whole problem
        while not self._done() and (tasks := regions.tasks(self._incumbent.value)):
            before, y = regions.effort, regions.consensus
            side: list[Task] = [partial(self._round, y)]
            side += neighbourhoods.tasks(y, SIDE_SHARE * effort)
            side += self._tree_tasks(tree, SIDE_SHARE * effort * (2 if regions.stalls else 1))[:1]
            self._team.run(side + tasks)
            regions.update(self._cutoff())
            self._bound = min(self._bound, regions.bound)
            effort = regions.effort - before
            if np.count_nonzero(~regions.dead) < RESTART_SHARE * alive and not self._done():
                alive, self._floor = int((~regions.dead).sum()), regions.discarded
                self._node[: len(y)][regions.dead] = DEAD
                tree = self._plant_tree()
        return tree

    def _round(self, y: Doubles, _: Worker) -> None:
        self._incumbent.offer_relaxed(y)

    def _plant_tree(self) -> Tree:
        """Start the tree afresh, from a root that may have lost options since the last one."""
        self._bound = self._best_bound()
        self._earlier_nodes += self._tree.relaxations if self._tree else 0
        self._tree = Tree(self._problem, self._node.copy(), self._bound, self._history, self._incumbent, self._cutoff)
        return self._tree

    def _tree_tasks(self, tree: Tree, relaxations: float) -> list[Task]:
        return [partial(self._grow, tree, tree.relaxations + relaxations)] * self._team.threads

    def _grow(self, tree: Tree, until: float, worker: Worker) -> None:
        longest = min(max(DIVE_WORK / self._pairs, 2), 200)
        while tree.relaxations < until and not self._done():
            if not tree.step(worker, math.ceil(min(longest, until - tree.relaxations))):
                break

    def _cutoff(self) -> float:
        """A node whose bound is no higher cannot hold a plan worth finding."""
        value = self._incumbent.value
        return value + max(self._noise, 0.0 if self._exact else self._gap * abs(value))

    def _best_bound(self) -> float:
        by_tree = max(self._tree.bound, self._floor) if self._tree else math.inf
        return max(min(self._bound, by_tree), self._incumbent.value)

    def _done(self) -> bool:
        bound = self._best_bound()
        self._control.report(bound=bound * self._translation.unit, nodes=self._nodes())
        return bool(bound <= self._cutoff() or self._team.halt[0] or (self._tree and self._tree.finished))

    def _nodes(self) -> int:
        return self._earlier_nodes + sum(part.relaxations for part in (self._tree, self._regions) if part)

    def _choices(self, plan: Indices) -> Indices:
        choices = self._translation.choice[plan]
        return np.asarray(choices[choices >= 0])
