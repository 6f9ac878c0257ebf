"""Compiling the kernels, or loading them from the cache, before any clock starts.

Two processes share the compilation. The first compiles `relax`, which takes longest, and then some small kernels. The
second compiles the regions' leaves, the tree and the local search. The leaves and the tree call `relax` by its address,
so they need not wait for it.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, cast

import numpy as np
from numba.core import config, event

from cfld_core import Instance, Request
from cfld_lifted_bb import scheduler  # noqa: F401  (so that no import falls inside the timed solve)
from cfld_lifted_bb.far_field import far_sites
from cfld_lifted_bb.node import relaxation
from cfld_lifted_bb.node.workspace import new_workspace
from cfld_lifted_bb.plans.incumbent import evaluate
from cfld_lifted_bb.plans.local_search import Moves, evaluate_moves
from cfld_lifted_bb.problem.limits import stack_rows
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.problem.tiling import make_tiles
from cfld_lifted_bb.problem.translation import Translation
from cfld_lifted_bb.regions import leaves, mixing
from cfld_lifted_bb.regions.leaf_store import LeafStore
from cfld_lifted_bb.regions.prices import Prices, RegionPrices
from cfld_lifted_bb.regions.region import Region
from cfld_lifted_bb.runtime.second_process import SecondProcess
from cfld_lifted_bb.runtime.thread_pool import StopFlag, ThreadPool, thread_pool
from cfld_lifted_bb.tree import branching, count_branching, dive, pseudo_costs
from cfld_lifted_bb.tree.tree import Worker

_LIMITED_CHOICE_FLAG = "--limited-choice"  # of the second process

# The kernels of these modules gain nothing from full optimisation, which would only go over their callees again.
# They are listed as modules and not by name, so that moving one fails here instead of slowing the compilation.
_LIGHTLY_OPTIMISED = {
    module.__name__ for module in (branching, count_branching, dive, leaves, mixing, pseudo_costs, relaxation)
}


class _CompilationListener(event.Listener):
    """Announces each compilation, and sets its optimisation level. A kernel's callees are compiled in its midst."""

    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce
        self._config: Any = config
        self._outer_levels: list[Any] = []

    def on_start(self, compilation: Any) -> None:
        self._announce()
        self._outer_levels.append(self._config.OPT)
        default_level = self._outer_levels[0]
        module = compilation.data["dispatcher"].py_func.__module__
        if module in _LIGHTLY_OPTIMISED:
            self._config.OPT = type(default_level)(1)  # Numba wraps the level in a class of its own.
        else:
            self._config.OPT = default_level

    def on_end(self, compilation: Any) -> None:
        self._config.OPT = self._outer_levels.pop()


# Whether the kernels are ready in this process, for limited choice (True) and for the ordinary rule (False).
_is_ready = {False: False, True: False}


def compile_kernels(on_compile: Callable[[], None], *, limited_choice: bool = False) -> None:
    """Call each entry point once, on a tiny problem. `on_compile` is called for each cache miss.

    Limited choice has its own versions of most kernels, which are compiled only when they are asked for.
    """
    if _is_ready[limited_choice]:
        return
    flags = [_LIMITED_CHOICE_FLAG] if limited_choice else []
    second_process = SecondProcess(__name__, *flags)

    def begin_compilation() -> None:
        on_compile()
        if _can_share_the_work():
            second_process.start()

    with closing(second_process), _compiling(begin_compilation) as pool:
        problem = _tiny_problem(pool, limited_choice)
        _call_relax(problem, pool.stop_flag)
        _call_region_kernels(problem, pool.stop_flag)
        make_tiles(np.eye(2), np.ones(2), np.ones(2), 0.0, pool)  # Weights with zeros have kernels of their own.
        second_process.wait()
        _call_kernels_of_second_process(problem, pool.stop_flag)
    _is_ready[limited_choice] = True


def _compile_as_second_process(limited_choice: bool) -> None:
    with _compiling(lambda: None) as pool:
        _call_kernels_of_second_process(_tiny_problem(pool, limited_choice), pool.stop_flag)


def _call_kernels_of_second_process(problem: Problem, stop_flag: StopFlag) -> None:
    _call_leaf_kernels(problem, stop_flag)  # These come first, since the first process needs them for its region.
    _call_dive(problem, stop_flag)
    _call_plan_kernels(problem, stop_flag)


def _can_share_the_work() -> bool:
    """Say whether there is a core for a second process, and a cache through which it can hand its kernels over."""
    has_cache = cast(Any, relaxation.relax).stats.cache_path is not None
    return has_cache and Request().thread_count > 1


@contextmanager
def _compiling(on_compile: Callable[[], None]) -> Iterator[ThreadPool]:
    """Follow Numba's compilations, and spare them the garbage collector, which would take a fifth of their time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with (
            event.install_listener("numba:compile", _CompilationListener(on_compile)),
            thread_pool(1, lambda: False) as pool,
        ):
            yield pool
    finally:
        if was_collecting:
            gc.enable()


def _tiny_problem(pool: ThreadPool, limited_choice: bool) -> Problem:
    """Return a problem of two zones and two sites. Making it calls the kernels that tile dense weights."""
    instance = Instance(
        worth=np.ones(2),
        weight=np.array([[2.0, 1.0], [1.0, 2.0]], order="F"),
        site=np.array([0, 0, 1, 1]),
        size=np.array([1.0, 2.0, 1.0, 2.0]),
        cost=np.array([0.1, 0.2, 0.1, 0.2]),
        required=np.zeros(2, dtype=bool),
    )
    component = Translation(instance).component(np.arange(2), 0.0, pool)
    assert component is not None
    if not limited_choice:
        return component.problem

    from cfld_lifted_bb.limited import dummies, solving  # noqa: F401  (so that no import falls inside the timed solve)

    return dummies.with_slots(component.problem, consider=np.ones(2, dtype=np.int64), standing=np.zeros((0, 2)))


def _call_plan_kernels(problem: Problem, stop_flag: StopFlag) -> None:
    plan = evaluate(problem, problem.first_choice, stop_flag)
    no_sites = np.zeros(0, dtype=np.int64)
    evaluate_moves(problem, plan.utility, np.zeros(0), plan.plan, Moves(no_sites, no_sites, no_sites, np.zeros(0)))


def _call_relax(problem: Problem, stop_flag: StopFlag) -> None:
    node = problem.new_node(np.zeros(problem.n_choices))
    relaxation.relax(problem, new_workspace(problem, stop_flag), node, 0.0, 0.0, 0.0, 1)


def _call_region_kernels(problem: Problem, stop_flag: StopFlag) -> None:
    zeros = np.zeros(problem.n_choices)
    none_excluded = np.zeros(problem.n_choices, dtype=bool)
    region = Region(problem, np.arange(2), np.arange(problem.n_choices), zeros, np.zeros(2), stop_flag)
    region.solve(zeros, window=1.0, may_grow=False)
    region.choice_bounds()
    region.screen(none_excluded, cutoff=-np.inf)
    prices = Prices(problem, stack_rows([]), [region], [RegionPrices(zeros, zeros + 1)], multipliers=np.zeros(0))
    prices.move([region], none_excluded, temperature=1.0, root_gap=1.0)


def _call_leaf_kernels(problem: Problem, stop_flag: StopFlag) -> None:
    """Call the kernels of the far sites, and refine no leaf, so that `relax` is not called."""
    far = far_sites.call_kernels(problem, stop_flag)
    zeros = np.zeros(problem.n_choices)
    store = LeafStore.of_node(problem.new_node(zeros), problem.n_choices, far.n_sites)
    heap = np.zeros(0, dtype=np.int64)
    workspace = new_workspace(problem, stop_flag)
    leaves.refine_leaves(problem, workspace, far, store.arrays, heap, 0, zeros, 1.0, 1.0, 1.0, 0.0)


def _call_dive(problem: Problem, stop_flag: StopFlag) -> None:
    """Dive with no open node, so that `relax` is not called."""
    worker = Worker(problem, stop_flag)
    dive.dive(problem, worker.workspace, worker.stack, 0, pseudo_costs.new_pseudo_costs(problem), 0.0, 0.0, 0)


if __name__ == "__main__":
    _compile_as_second_process(limited_choice=_LIMITED_CHOICE_FLAG in sys.argv)
