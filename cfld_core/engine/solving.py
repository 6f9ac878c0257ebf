"""One solve, in this process: pick a solver, run it, and judge what it returns."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module

from cfld_core import debugging, hints, plugin_bugs
from cfld_core.engine.conditions.conflict import conflicting_conditions
from cfld_core.engine.conditions.stage import InvalidPlan
from cfld_core.engine.conditions.stages import Stages
from cfld_core.engine.request import Request
from cfld_core.engine.verdict import judge
from cfld_core.errors import InputError, Unavailable, check_type
from cfld_core.instance import Instance
from cfld_core.model import tolerances
from cfld_core.model.conditions.stated import conditions_in_use
from cfld_core.model.demand import nearness
from cfld_core.model.demand.evaluation import evaluate_and_remember
from cfld_core.model.demand.reduction import ceiling, check_reducible, reduce_unless
from cfld_core.model.limits import choices, rules, timing
from cfld_core.model.limits.conflict import conflict, too_much_required
from cfld_core.model.limits.feasibility import Undecided
from cfld_core.model.market.market import Market
from cfld_core.registry import registry
from cfld_core.result import Progress, Result
from cfld_core.services.diagnosis import diagnose
from cfld_core.solver import Control, OptionValue, Outcome, Solver, split_options

Listener = Callable[[Progress], None]
Reduction = Callable[[Market, Callable[[], bool], int], Instance | None]  # as `reduce_unless`
SOLVED = "solved"  # what a process says once its solver has answered


def solve(
    market: Market,
    solver: str | Solver | None = None,
    *,
    time_limit: float | None = None,
    gap: float = tolerances.DEFAULT_GAP,
    threads: int | None = None,
    options: Mapping[str, OptionValue] | None = None,
    progress: Listener | None = None,
) -> Result:
    """Find the most profitable plan.

    Ctrl-C ends the search and returns the best plan so far. A solver that fails gives a result with the status
    `"error"`, and raises nothing.

    Args:
        market: The market.
        solver: A solver or its name. By default it is the installed one of highest priority that can take the market.
        time_limit: The most seconds to search for.
        gap: The plan counts as optimal once the bound is within this share of its profit.
        threads: The most threads to use. By default all cores are used.
        options: The solver's own options, by name.
        progress: A function that is called with a `Progress` as the search goes on.

    Raises:
        InputError: If an argument is wrong, or the market has no sites or no levels.
    """
    check_type("The market", market, Market, "a Market, as from read_market")
    market._check_solvable()
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {type(progress).__name__}.")
    request = Request(solver=solver, time_limit=time_limit, gap=gap, threads=threads, options=options or {})
    stop = threading.Event()
    with interrupt_sets(stop):
        return finish(market, run(market, request, stop, progress), interrupted=stop.is_set())


@contextmanager
def interrupt_sets(stop: threading.Event) -> Iterator[None]:
    """Turn the first Ctrl-C into a request to stop. A second one interrupts as usual."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def on_interrupt(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL if previous is None else previous)


def run(
    market: Market,
    request: Request,
    stop: threading.Event,
    listener: Listener | None,
    solved: Callable[[], None] = lambda: None,
    reduction: Reduction = reduce_unless,
) -> Result:
    """Return the result of the first solver that takes the market. `solved` is called before it is judged.

    `reduction` gives the market's instance. That of a related solve has further rows and required sites, which the
    market does not have, but its choices are the same.
    """
    refusals = []
    for solver in request.candidates():
        result = _attempt(market, solver, request, stop, listener, solved, reduction)
        if result.status != "unavailable":
            return result
        refusals.append(result)
    return refusals[0]


def finish(market: Market, result: Result, *, interrupted: bool) -> Result:
    """Add what every result gets, however its solve ended. The process that asked for the solve does this."""
    warnings = (*diagnose(market), *timing.timing_warnings(market, result.whole_plan), *result.warnings)
    return replace(result, warnings=warnings, interrupted=interrupted)


def _attempt(
    market: Market,
    solver: Solver,
    request: Request,
    stop: threading.Event,
    listener: Listener | None,
    solved: Callable[[], None],
    reduction: Reduction,
) -> Result:
    options, native = split_options(solver, request.options)
    infeasible = too_much_required(market)
    if infeasible:
        return Result(solver=solver.name, status="infeasible", message=infeasible)
    control = Control(
        solver.name,
        time_limit=request.time_limit,
        gap=request.gap,
        threads=request.thread_count,
        options=options,
        native=native,
        stop=stop,
        listener=listener,
        constraints=frozenset() if market.settings.consider is None else frozenset({"consider"}),
    )
    try:
        return _solve_and_judge(market, solver, request, control, stop, solved, reduction)
    except InputError:
        raise
    except Undecided:
        why = "Stopped before finding a plan that keeps to the rules, and without proof that there is none."
        return Result(solver=solver.name, status="no_solution", message=why, seconds=control._elapsed())
    except InvalidPlan as violation:
        why = f"{solver.name} returned a plan that is not feasible: {violation}. The plan was discarded"
        return salvage(market, replace(control._latest, seconds=control._elapsed()), why)
    except (Unavailable, ImportError) as refusal:
        debugging.show_traceback(refusal)
        message = f"{str(refusal).rstrip('.')}. {_alternative(solver, control._instance)}"
        return Result(solver=solver.name, status="unavailable", message=message, seconds=control._elapsed())
    except Exception as error:  # A solver's bug costs its result, never the caller's program.
        why = plugin_bugs.report_failed_solver(solver.name, error)
        return salvage(market, replace(control._latest, seconds=control._elapsed()), why)
    finally:
        control._held.close()


def _solve_and_judge(
    market: Market,
    solver: Solver,
    request: Request,
    control: Control,
    stop: threading.Event,
    solved: Callable[[], None],
    reduction: Reduction,
) -> Result:
    check_reducible(market)
    conditions = conditions_in_use(market)
    if conditions and control.options.get("write"):
        raise InputError(
            f"Option write: a model file cannot hold {' or '.join(conditions)}, since a condition on sales is met "
            "by rows that are added during the search. Leave out the option, or the condition."
        )
    solver.prepare(control)
    if market.settings.min_open or market.settings.rules or market.settings.min_spacing:
        import_module("scipy.optimize")  # The core will need it, and no solver is to be timed for that.
    if nearness.needs_trees(market):
        import_module("scipy.spatial")  # The same holds here.
    control._start()
    instance = reduction(market, control.should_stop, control.threads)
    control._instance = instance
    stages = None
    if instance is None:
        outcome = _unsearched(market)
    else:
        if instance.n_choices:
            _check(solver, instance)
        limits_only = instance if instance.conditions is None else instance.without_conditions()
        first_plan = limits_only._find_plan(lambda: 0.0 if stop.is_set() else control.time_left())
        if first_plan is None:
            return _infeasible(solver, control, conflict(market, control.should_stop))
        if conditions:
            stages = Stages(solver, instance._with(first_plan), control, conditions)
            outcome = stages.run()
            if stages.is_infeasible:
                return _infeasible(solver, control, conflicting_conditions(market, solver, control))
        else:
            outcome = solver.solve(instance, control) if instance.n_choices else Outcome([], 0.0)
    seconds = control._elapsed()
    solved()
    if control.should_stop():
        outcome = replace(outcome, reason="interrupted" if stop.is_set() else "time limit")
    # The gap comes from the request, because the solver could have changed that of its control.
    result = judge(market, instance, outcome, solver.name, request.gap, control.threads)
    result = replace(result, seconds=seconds)
    return result if stages is None else stages.completed(market, result)


def _infeasible(solver: Solver, control: Control, why: str) -> Result:
    return Result(solver=solver.name, status="infeasible", message=why, seconds=control._elapsed())


def _unsearched(market: Market) -> Outcome:
    """Return what can be said of a market that was not even reduced."""
    plan = choices.cheapest(market)
    decisions = choices.decisions(market, plan)
    broken = rules.violations(market, decisions)
    if not broken and conditions_in_use(market):
        broken = evaluate_and_remember(market, decisions, threads=1).violations
    return Outcome(None if broken else plan, ceiling(market))


def salvage(market: Market, last: Progress, why: str) -> Result:
    """Return the result of a solver that failed: its last feasible plan, and no trust in its bound."""
    result = judge(market, None, Outcome(last.choices, nodes=last.nodes), last.solver, 0.0)
    kept = "" if result.profit is None else " The best plan that it had reported is kept."
    return replace(result, status="error", message=f"{why.rstrip('.')}.{kept}", seconds=last.seconds or 0.0)


def _check(solver: Solver, instance: Instance) -> None:
    supported = solver.constraints | {"conditions"} if "rows" in solver.constraints else solver.constraints
    if unsupported := sorted(instance.constraints - supported):
        raise Unavailable(f"{solver.name} does not support the constraint {' or '.join(unsupported)}")
    takes_all = instance.conditions is None or "conditions" in solver.constraints
    solver.check(instance if takes_all else instance.without_conditions())


def _alternative(refuser: Solver, instance: Instance | None) -> str:
    """Return a sentence that recommends another solver."""
    for other in sorted(registry().solvers.values(), key=lambda solver: -solver.priority):
        if other.name == refuser.name:
            continue
        try:
            if instance is not None:
                _check(other, instance)
        except Exception:  # Whatever stops this one, it is no recommendation.
            continue
        return f"Try --solver {other.name}, which is installed and can take this market."
    return f"No other installed solver can take this market. {hints.INSTALL_SOLVER}"
