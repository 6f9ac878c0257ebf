"""The threads of one search, and the flag that stops their kernels."""

import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from cfld_lifted_bb.problem import Indices, Problem
from cfld_lifted_bb.tree import Worker

POLL_SECONDS = 0.02
Task = Callable[[Worker], object]


class Team:
    def __init__(self, problem: Problem, threads: int, halt: Indices, pool: ThreadPoolExecutor) -> None:
        self.threads, self.halt, self._pool, self._problem = threads, halt, pool, problem
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def run(self, tasks: Sequence[Task]) -> None:
        """Finish all the tasks. With one thread they run in order, so the search is repeatable."""
        list((map if self.threads == 1 or len(tasks) == 1 else self._pool.map)(self._call, tasks))

    def equip(self, problem: Problem) -> None:
        """Go on with a problem that has other limits."""
        self._problem, self._idle = problem, queue.SimpleQueue()

    def _call(self, task: Task) -> None:
        try:
            worker = self._idle.get_nowait()
        except queue.Empty:
            worker = Worker(self._problem, self.halt)
        task(worker)
        self._idle.put(worker)


@contextmanager
def team(problem: Problem, threads: int, should_stop: Callable[[], bool]) -> Iterator[Team]:
    halt, done = np.array([should_stop()], dtype=np.int64), threading.Event()

    def watch() -> None:
        while not done.wait(POLL_SECONDS) and not should_stop():
            pass
        halt[0] = 1

    threading.Thread(target=watch, daemon=True).start()
    with ThreadPoolExecutor(threads) as pool:
        try:
            yield Team(problem, threads, halt, pool)
        finally:
            done.set()
