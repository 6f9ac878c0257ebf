"""The best plan so far."""

import threading
from collections.abc import Callable

import numpy as np

from cfld_lifted_bb.local_search import improve
from cfld_lifted_bb.problem import Doubles, Indices, Problem

NEIGHBOURS = 40
SWAP_NEIGHBOURS = 12
SAMPLED_ZONES = 2_000
MOST_PASSES = 30


class Incumbent:
    def __init__(self, problem: Problem, feasible: Indices, halt: Indices, announce: Callable[[Indices], None]) -> None:
        self._problem, self._halt, self._announce = problem, halt, announce
        self._lock = threading.Lock()
        self.neighbours = _similar_sites(problem, halt)
        self._swaps = np.ascontiguousarray(self.neighbours[:, :SWAP_NEIGHBOURS])
        self.plan, self.value = feasible, -np.inf
        self.offer(self.plan, passes=0)

    def offer(self, plan: Indices, *, passes: int = MOST_PASSES, first: Indices | None = None) -> None:
        """Repair and polish a plan, visiting the sites `first` first, and keep it if it is the best yet."""
        plan, utility, left = plan.copy(), np.empty(len(self._problem.worth)), np.empty_like(self._problem.limits.limit)
        sites = np.arange(len(plan))
        value = improve(
            self._problem, utility, left, plan, sites[:0] if first is None else first, self._swaps, self._halt
        )
        self._keep(plan, value)
        for _ in range(passes):
            previous, value = value, improve(self._problem, utility, left, plan, sites, self._swaps, self._halt)
            if value <= previous:
                break
        self._keep(plan, value)

    def offer_relaxed(self, y: Doubles) -> None:
        """Round a relaxed plan: open its sites, the most open first, while that pays and fits."""
        opened = np.add.reduceat(np.maximum(y, 0) * self._problem.opens, self._problem.start[:-1])
        self.offer(self._problem.start[:-1], first=np.argsort(-opened, kind="stable")[: np.count_nonzero(opened > 0.1)])

    def _keep(self, plan: Indices, value: float) -> None:
        with self._lock:
            if value > self.value:
                self.plan, self.value = plan.copy(), value
                self._announce(self.plan)


def _similar_sites(problem: Problem, halt: Indices) -> Indices:
    """For each site, those that draw on the same zones, most alike first. The instance has no map."""
    sample = slice(None, None, 1 + len(problem.worth) // SAMPLED_ZONES)
    weight = problem.rough[:, sample]
    draw = np.sqrt(problem.worth[sample]).astype(np.float32) * (weight / (1 + weight))
    draw /= np.maximum(np.linalg.norm(draw, axis=1, keepdims=True), 1e-15)
    draw[draw < 1e-9] = 0
    count = min(NEIGHBOURS, len(draw))
    similar = np.zeros((len(draw), count), dtype=np.int64)
    for first in range(0, len(draw), 256):
        if not halt[0]:
            unlike = -draw[first : first + 256] @ draw.T
            nearest = np.argpartition(unlike, count - 1, axis=1)[:, :count]
            order = np.take_along_axis(unlike, nearest, axis=1).argsort(axis=1)
            similar[first : first + 256] = np.take_along_axis(nearest, order, axis=1)
    return similar
