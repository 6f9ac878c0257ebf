"""Better plans for large markets: free a few neighbouring sites, keep the rest, and search that exactly."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cfld_lifted_bb.dive import new_history
from cfld_lifted_bb.incumbent import Incumbent
from cfld_lifted_bb.problem import DEAD, Doubles, Problem
from cfld_lifted_bb.tree import Tree, Worker

RELAXATIONS = 60
COST = 10.0  # of one search, in relaxations of the whole problem
PROMISING = 0.02  # the least y at which an option is freed


class Neighbourhoods:
    def __init__(self, problem: Problem, incumbent: Incumbent) -> None:
        self._problem, self._incumbent = problem, incumbent
        self._history, self._site = new_history(problem), problem.site
        self._random = np.random.default_rng(0)
        self._credit = 0.0

    def tasks(self, y: Doubles, effort: float) -> list[Callable[[Worker], None]]:
        """Searches around sites where the relaxed plan y and the incumbent disagree."""
        disagreement = (1 - y[self._incumbent.plan]).clip(1e-9) ** 2
        count, self._credit = divmod(self._credit + effort, COST)
        count = min(int(count), 1 + len(disagreement) // 40)
        centres = self._random.choice(len(disagreement), count, replace=False, p=disagreement / disagreement.sum())
        return [partial(self._search, y, int(centre)) for centre in centres]

    def _search(self, y: Doubles, centre: int, worker: Worker) -> None:
        incumbent = self._incumbent
        sites = incumbent.neighbours[centre]
        start = np.where(np.isin(self._site, sites) & (y > PROMISING), y, DEAD)
        start[incumbent.plan] = np.maximum(y[incumbent.plan], PROMISING)
        root = self._problem.node(start)
        tree = Tree(self._problem, root, np.inf, self._history, incumbent, lambda: incumbent.value * (1 + 1e-7))
        while tree.relaxations < RELAXATIONS and not worker.work.scratch.halt[0] and tree.step(worker, RELAXATIONS):
            pass
