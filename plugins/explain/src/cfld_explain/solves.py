"""Solves of patterns, side by side and under one time limit."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import TypeVar

from cfld_core import Market, Request, Result, solve_isolated
from cfld_explain.knowledge import Knowledge, Pattern

T = TypeVar("T")
PAIRS_AT_ONCE = 50_000_000  # zones × sites, over all the solves that run together


class Solves:
    def __init__(self, knowledge: Knowledge, request: Request, started: float, should_stop: Callable[[], bool]) -> None:
        self._knowledge, self._should_stop, self._abandoned = knowledge, should_stop, threading.Event()
        self._deadline = started + (math.inf if request.time_limit is None else request.time_limit)
        pairs = knowledge.instance.n_zones * knowledge.instance.n_sites
        self._workers = max(1, min(request.thread_count, len(knowledge.ceiling), PAIRS_AT_ONCE // (1 + pairs)))
        self._request = replace(request, threads=request.thread_count // self._workers)
        self.warnings: dict[str, None] = {}

    def stopped(self) -> bool:
        return self._should_stop() or time.monotonic() >= self._deadline

    def __call__(self, tasks: Iterable[tuple[T, Pattern]]) -> Iterator[tuple[T, float]]:
        """Each task's bound. A task is taken only when it can start, so it may use what the others have found."""
        running: dict[Future[Result], tuple[T, Pattern]] = {}
        waiting = iter(tasks)
        with ThreadPoolExecutor(self._workers) as pool:
            try:
                while True:
                    while len(running) < self._workers and not self.stopped() and (task := next(waiting, None)):
                        running[pool.submit(self._solve, self._knowledge.market_of(task[1]))] = task
                    if not running:
                        return
                    for done in wait(running, return_when=FIRST_COMPLETED).done:
                        key, pattern = running.pop(done)
                        yield key, self._bound(pattern, done.result())
            except BaseException:
                self._abandoned.set()
                raise

    def _solve(self, market: Market) -> Result:
        left = max(self._deadline - time.monotonic(), 0.0)
        limit = max(left / 2, min(left, 0.1)) if left < math.inf else None  # One hard site must not take it all.
        return solve_isolated(
            market,
            replace(self._request, time_limit=limit),
            should_stop=lambda: self._abandoned.is_set() or self._should_stop(),
            reuse=True,
        )

    def _bound(self, pattern: Pattern, result: Result) -> float:
        if result.status in ("error", "unavailable"):
            self.warnings[f"A solve failed, so its figure is not proven. {result.message}"] = None
        if (bound := self._knowledge.learn(pattern, result)) is None:
            self.warnings[f"{result.solver} claimed a bound that a known plan disproves. It was discarded."] = None
        return math.inf if bound is None else bound
