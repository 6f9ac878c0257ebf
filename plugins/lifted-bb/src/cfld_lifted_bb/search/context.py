"""What the parts of one search share."""

from collections.abc import Callable
from typing import NamedTuple

from cfld_lifted_bb.plans.incumbent import Incumbent
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.problem.proximity import Proximity
from cfld_lifted_bb.runtime.arrays import Doubles, Indices
from cfld_lifted_bb.runtime.thread_pool import ThreadPool

LARGE_PROBLEM_TILES = 20_000  # A larger problem gets a better first plan, since its root is slow, and quick roundings.
LIMITED_CHOICE_EFFORT = 4  # Under limited choice, a tile takes about this many times as long.


class Context(NamedTuple):
    """The problem, the incumbent and the threads of a search, and its rules for pruning and stopping."""

    uncut_problem: Problem
    budgets: Indices  # the rows whose stores are worth counting
    proximity: Proximity
    incumbent: Incumbent
    pool: ThreadPool
    relaxation_effort: int  # of one relaxation of the whole problem
    cutoff: Callable[[], float]
    is_done: Callable[[], bool]

    @property
    def is_large(self) -> bool:
        return self.relaxation_effort > LARGE_PROBLEM_TILES

    def submit_rounding(self, y: Doubles) -> None:
        """Round a relaxed plan, and keep the result if it is the best plan so far."""
        self.incumbent.submit_rounding(y, quick=self.is_large)


def relaxation_effort(problem: Problem) -> int:
    """Return the effort of one relaxation, which is roughly the number of tiles that it visits."""
    effort = problem.weights.n_tiles + problem.n_sites
    return effort if problem.slots is None else LIMITED_CHOICE_EFFORT * effort
