"""Compiling the kernels, or loading them from the cache, before any clock starts."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import config, event

from cfld_core import generate, reduce
from cfld_lifted_bb import search  # noqa: F401  (so that no import falls inside the timed solve)
from cfld_lifted_bb.dive import dive, new_history
from cfld_lifted_bb.incumbent import Incumbent
from cfld_lifted_bb.relaxation import relax
from cfld_lifted_bb.translation import build
from cfld_lifted_bb.tree import Worker

# These modules have no loops over zones. Optimising them fully would only go over their callees again.
_SCALAR_MODULES = ("branching", "dive", "relaxation")


class _Compiling(event.Listener):
    """Announces each compilation, and sets its optimisation level. Compilations nest."""

    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce
        self._config: Any = config
        self._levels: list[Any] = []

    def on_start(self, compilation: Any) -> None:
        self._announce()
        self._levels.append(self._config.OPT)
        scalar = compilation.data["dispatcher"].py_func.__module__.endswith(_SCALAR_MODULES)
        self._config.OPT = type(self._levels[0])(1) if scalar else self._levels[0]

    def on_end(self, compilation: Any) -> None:
        self._config.OPT = self._levels.pop()


def compile_kernels(on_compile: Callable[[], None]) -> None:
    """Call each entry kernel once. `on_compile` is called if one is not in the cache."""

    built = build(reduce(generate(zones=2, competitors=1, fixed_cost=0, seed=0)), lambda: False)
    assert built is not None
    problem, halt = built[0], np.zeros(1, dtype=np.int64)
    worker = Worker(problem, halt)
    with event.install_listener("numba:compile", _Compiling(on_compile)):
        Incumbent(problem, problem.start[:-1], halt, lambda plan: None)
        relax(problem, worker.work, problem.node(np.zeros(len(problem.size))), 0.0, 0.0, 0.0, 1)
        dive(problem, worker.work, worker.stack, 0, new_history(problem), 0.0, 0.0, 0)
