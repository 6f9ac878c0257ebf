"""Many solves under one time limit."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from cfld_core import InputError, Market, Request, Result, solve_isolated


class Failed(Exception):
    """A solve gave nothing to go on with."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.message)
        self.result = result


class Solves:
    def __init__(self, request: Request, should_stop: Callable[[], bool], tick: Callable[[], None]) -> None:
        self._request, self._should_stop, self._tick = request, should_stop, tick
        self._started: float | None = None
        self.warnings: list[str] = []
        self.solver = request.candidates()[0].name  # or the last that ran

    @property
    def seconds(self) -> float:
        return 0.0 if self._started is None else time.monotonic() - self._started

    @property
    def _left(self) -> float:
        limit = self._request.time_limit
        return math.inf if limit is None else max(limit - self.seconds, 0.0)

    @property
    def stopped(self) -> str:
        """Why no more should start; empty if they may."""
        return "interrupted" if self._should_stop() else "" if self._left else "time limit"

    def __call__(self, market: Market, gap: float) -> Result:
        """It gets half of the time left, since its answer is of use only once the other side has answered it."""
        limit = max(self._left / 2, min(self._left, 0.1))
        request = replace(self._request, gap=gap, time_limit=limit if limit < math.inf else None)
        result = solve_isolated(
            market, request, should_stop=self._should_stop, progress=lambda _: self._tick(), reuse=True
        )
        self.solver = result.solver
        if self._started is None:  # As in a single solve, loading the solver is not on the clock.
            self._started = time.monotonic() - result.seconds
        if result.rejected_bound is not None:
            self.distrust(result)
        elif result.status == "feasible" and result.bound is None and not result.interrupted and result.seconds < limit:
            raise InputError(f"{result.solver} gives no bound, and a rival's reply needs an exact solver.")
        if result.status in ("error", "unavailable", "infeasible"):
            raise Failed(result)
        return result

    def distrust(self, result: Result) -> None:
        warning = f"{result.solver} claimed a bound that a known plan disproves. That bound was discarded."
        self.warnings += [warning] * (warning not in self.warnings)
