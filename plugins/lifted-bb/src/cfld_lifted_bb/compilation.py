"""Compiling the kernels, or loading them from the cache, before any clock starts."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import event

from cfld_core import generate, reduce
from cfld_lifted_bb import search  # noqa: F401  (so that no import falls inside the timed solve)
from cfld_lifted_bb.dive import dive, new_history
from cfld_lifted_bb.incumbent import Incumbent
from cfld_lifted_bb.problem import build
from cfld_lifted_bb.relaxation import relax
from cfld_lifted_bb.tree import Worker


def compile_kernels(on_compile: Callable[[], None]) -> None:
    """Call each entry kernel once. `on_compile` is called if one is not in the cache."""

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            on_compile()

        def on_end(self, _: Any) -> None:
            pass

    built = build(reduce(generate(zones=2, competitors=1, fixed_cost=0, seed=0)), lambda: False)
    assert built is not None
    problem, halt = built[0], np.zeros(1, dtype=np.int64)
    worker = Worker(problem, halt)
    with event.install_listener("numba:compile", Announcer()):
        Incumbent(problem, halt, lambda plan: None)
        relax(problem, worker.work, problem.node(np.zeros(len(problem.size))), 0.0, 0.0, 0.0, 1)
        dive(problem, worker.work, worker.stack, 0, new_history(problem), 0.0, 0.0, 0)
