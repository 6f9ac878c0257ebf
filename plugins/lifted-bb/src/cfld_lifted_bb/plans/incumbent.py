"""The incumbent, which is the best plan so far, and the heuristics that try to beat it."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.plans.local_search import improve_plan
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.problem.proximity import Proximity
from cfld_lifted_bb.runtime.arrays import Doubles, Indices
from cfld_lifted_bb.runtime.thread_pool import StopFlag

MOVE_NEIGHBOURS = 12  # Local search may move a store to so many of its site's neighbours.
MAX_PASSES = 30
QUICK_PASSES = 3
ROUND_UP_FROM = 0.1  # A rounding first tries to open the sites that are more open than this.
PROMISING = 0.01  # A quick rounding visits only the sites that are more open than this.

_NO_SITES = np.zeros(0, dtype=np.int64)
_NO_NEIGHBOURS = np.zeros((0, 0), dtype=np.int64)


class EvaluatedPlan(NamedTuple):
    """A plan with its value, which is INFEASIBLE if it breaks a limit."""

    plan: Indices  # a choice per site
    value: float
    utility: Doubles  # It begins with the z of each zone.


def evaluate(problem: Problem, plan: Indices, stop_flag: StopFlag) -> EvaluatedPlan:
    """Evaluate a plan. This is a pass of local search over no sites, which saves compiling another entry point."""
    return local_search_pass(problem, plan, _NO_SITES, _NO_NEIGHBOURS, stop_flag)


def nearest_plan(problem: Problem, y: Doubles) -> Indices:
    """Return the plan of each site's most used choice. It may break a limit."""
    by_site_then_y = np.lexsort((y, problem.site_of_choice))
    return np.asarray(by_site_then_y[problem.last_choice])


def local_search_pass(
    problem: Problem, plan: Indices, sites: Indices, neighbours: Indices, stop_flag: StopFlag
) -> EvaluatedPlan:
    """Return the plan after each of these sites, in turn, has taken its best choice or moved its store."""
    improved = plan.copy()
    utility = np.empty(problem.n_plan_values)
    remaining = np.empty_like(problem.limits.limit)
    value = improve_plan(problem, utility, remaining, improved, sites, neighbours, stop_flag)
    return EvaluatedPlan(improved, value, utility)


class Incumbent:
    """The best plan so far. Any thread may submit a plan, and `on_improvement` is called for each better one."""

    def __init__(
        self,
        problem: Problem,
        feasible_plan: Indices,
        proximity: Proximity,
        stop_flag: StopFlag,
        on_improvement: Callable[[], None],
    ) -> None:
        self._problem = problem
        self._proximity = proximity
        self._stop_flag = stop_flag
        self._on_improvement = on_improvement
        self._lock = threading.RLock()
        self.best = evaluate(problem, feasible_plan, stop_flag)

    @property
    def plan(self) -> Indices:
        return self.best.plan

    @property
    def value(self) -> float:
        return self.best.value

    def improve_greedily(self, extra_passes: int, start: Indices | None = None) -> None:
        """Give each site its best choice in turn. No store moves, since finding the neighbours takes time.

        The passes begin at the plan `start`, or else at the incumbent.
        """
        start = self.plan if start is None else start
        all_sites = np.arange(self._problem.n_sites)
        no_neighbours = np.zeros((len(all_sites), 0), dtype=np.int64)
        if extra_passes:  # The first pass is not reported alone, since the next report would have to wait.
            self._local_search(start, _NO_SITES, all_sites, no_neighbours, 1 + extra_passes)
        else:
            self._local_search(start, all_sites, all_sites, no_neighbours, 0)

    def submit(self, plan: Indices, *, passes: int = MAX_PASSES, visit_first: Indices = _NO_SITES) -> None:
        """Repair and improve a plan by local search, and keep it if it is the best so far."""
        self._local_search(plan, visit_first, np.arange(len(plan)), self.neighbours, passes)

    def submit_rounding(self, y: Doubles, *, quick: bool = False) -> None:
        """Round a relaxed plan: open its sites, the most open first, while that pays and fits.

        Local search then improves the plan. In a quick rounding it keeps to the sites that y opens a little.
        """
        openness = self._problem.openness(y)
        n_likely = np.count_nonzero(openness > ROUND_UP_FROM)
        likely_sites = np.argsort(-openness, kind="stable")[:n_likely]
        smallest_plan = self._problem.first_choice
        if not quick:
            self.submit(smallest_plan, visit_first=likely_sites)
            return
        is_promising = openness > PROMISING
        itself = np.arange(len(openness))[:, None]  # Local search skips a neighbour that is the site itself.
        neighbours = np.where(is_promising[self.neighbours], self.neighbours, itself)
        self._local_search(smallest_plan, likely_sites, np.flatnonzero(is_promising), neighbours, QUICK_PASSES)

    def submit_nearest(self, y: Doubles) -> None:
        """Try the plan of each site's most used choice, without local search."""
        plan = nearest_plan(self._problem, y)
        if (plan != self.plan).any():
            self.submit(plan, passes=0)

    def submit_change(self, sites: Indices, choices: Indices) -> None:
        """Give these sites these choices, if that improves the incumbent as it is by now."""
        with self._lock:
            plan = self.plan.copy()
            plan[sites] = choices
            self.submit(plan, passes=0)

    @cached_property
    def neighbours(self) -> Indices:
        """For each site, the sites that its store may move to."""
        return np.ascontiguousarray(self._proximity.neighbours[:, :MOVE_NEIGHBOURS])

    def _local_search(
        self, plan: Indices, visit_first: Indices, sites: Indices, neighbours: Indices, passes: int
    ) -> None:
        """Make one pass over `visit_first`, and then up to `passes` over `sites`, while each improves the plan."""
        current = local_search_pass(self._problem, plan, visit_first, neighbours, self._stop_flag)
        self._keep_if_better(current)
        for _ in range(passes):
            previous_value = current.value
            current = local_search_pass(self._problem, current.plan, sites, neighbours, self._stop_flag)
            if current.value <= previous_value:
                break
        self._keep_if_better(current)

    def _keep_if_better(self, candidate: EvaluatedPlan) -> None:
        with self._lock:
            if candidate.value > self.value:
                self.best = candidate
                self._on_improvement()
