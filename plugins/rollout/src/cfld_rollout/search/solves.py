"""Several solves under one time limit."""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from cfld_core import Instance, Market, Progress, Request, Result, kit, solve_isolated

Listener = Callable[[str, Progress], None]  # It gets what is being planned, and how far that solve is.
Choices = tuple[int, ...]
ANY_GAP = 1e6


class Run(NamedTuple):
    """One solve of an instance."""

    result: Result
    plans: list[Choices]  # the result's, and then those that the solver had found on its way


class Solves:
    """Runs one solve after another, in a process apart from this one."""

    def __init__(self, request: Request, should_stop: Callable[[], bool], listener: Listener) -> None:
        self.request = request
        self.should_stop = should_stop
        self._listener = listener
        self._time_limit = math.inf if request.time_limit is None else request.time_limit
        self._started = time.monotonic()
        self._durations: list[float] = []  # of each solve, without loading the solver

    @property
    def seconds(self) -> float:
        """The time taken so far. As in a single solve, loading the solver is not on the clock."""
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        """The time until the limit, which is infinite without one."""
        return self._time_limit - self.seconds

    @property
    def median_seconds(self) -> float:
        """The time of a typical solve so far."""
        return statistics.median(self._durations or [0.0])

    def deadline(self, time_share: float) -> float:
        """Return the `seconds` at which a task ends that starts now, and may take this share of the time limit."""
        return min(self.seconds + time_share * self._time_limit, self._time_limit)

    def deadline_in(self, seconds: float) -> float:
        """Return the `seconds` at which a task ends that starts now, and may take so long."""
        return min(self.seconds + seconds, self._time_limit)

    @property
    def is_over(self) -> bool:
        """Whether time is up, or the user has stopped the search."""
        return self.should_stop() or self.seconds >= self._time_limit

    def solve(self, instance: Instance, task: str, gap: float, deadline: float) -> Run:
        """Solve an instance to this gap, or until the deadline."""
        if not instance.n_choices:
            return self._without_choices(instance)
        return self.solve_market(kit.as_market(instance), task, gap, deadline)

    def solve_market(self, market: Market, task: str, gap: float, deadline: float) -> Run:
        """Solve a market to this gap, or until the deadline. The plans are choices of its instance."""
        reported: dict[Choices, None] = {}

        def listen(progress: Progress) -> None:
            if progress.choices is not None:
                reported[tuple(sorted(progress.choices))] = None
            self._listener(task, progress)

        result = self._solve(market, gap, deadline, listen)
        if result.profit is None:
            return Run(result, [])
        plan = tuple(kit.ChoiceIndex(market).choices(result.whole_plan))
        return Run(result, [plan, *(earlier for earlier in reported if earlier != plan)])

    def any_plan(self, market: Market, task: str) -> Result:
        """Find any plan of a market, or the reason why it has none."""
        return self._solve(market, ANY_GAP, self._time_limit, lambda progress: self._listener(task, progress))

    def _solve(self, market: Market, gap: float, deadline: float, listen: Callable[[Progress], None]) -> Result:
        time_limit = None if deadline == math.inf else max(deadline - self.seconds, 0.0)
        request = replace(self.request, gap=gap, time_limit=time_limit)
        called = time.monotonic()
        result = solve_isolated(market, request, should_stop=self.should_stop, progress=listen, reuse=True)
        if not self._durations:
            self._started += time.monotonic() - called - result.seconds
        self._durations.append(result.seconds)
        return result

    def _without_choices(self, instance: Instance) -> Run:
        solver = self.request.candidates()[0].name
        if instance.violation([]):
            return Run(Result(solver=solver, status="infeasible"), [])
        return Run(Result(solver=solver, status="optimal", profit=0.0, bound=0.0, gap=0.0), [()])
