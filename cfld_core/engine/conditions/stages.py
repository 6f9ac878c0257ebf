"""A solve under conditions on sales, stage by stage.

1. The instance is solved without the conditions. That gives a bound, and often the answer.
2. It is solved with them.
3. If there are several conditions, it is solved without each one in turn, to find what that one costs.
"""

import math
from dataclasses import replace

from cfld_core.engine.conditions import advice
from cfld_core.engine.conditions.stage import NO_PLAN, Stage
from cfld_core.engine.verdict import beats, proven_gap
from cfld_core.instance import Instance
from cfld_core.model.market.market import Market
from cfld_core.result import ConditionCost, Result
from cfld_core.solver import Control, Outcome, Solver

# While its best plan breaks a condition, the first stage of a solver that takes conditions ends after this share of
# the time limit, or after these seconds.
FIRST_STAGE_SHARE = 0.25
FIRST_STAGE_SECONDS = 15.0
COSTS_SHARE = 0.1  # of the time limit, which is kept for the third stage
LEAST_COST_SECONDS = 5.0  # The third stage takes at most as long as the first two, or else these seconds.


class Stages:
    """Solves an instance that has conditions, and finds what each of them costs.

    Args:
        solver: The solver. It takes either conditions or rows.
        instance: The instance. A plan that keeps to all but its conditions has been found.
        control: The control of the solve.
        settings: The names of the conditions that the market sets.
    """

    def __init__(self, solver: Solver, instance: Instance, control: Control, settings: tuple[str, ...]) -> None:
        self._solver = solver
        self._instance = instance
        self._control = control
        self._settings = settings
        self._reported_plan: list[int] | None = None
        self._main = Stage(solver, instance, control, self._report)
        self._unconditioned = Stage(solver, instance.without_conditions(), control, self._report)
        self._without: dict[str, Stage] = {}  # by the condition that is left out
        self._last_offered: list[int] | None = None

    @property
    def is_infeasible(self) -> bool:
        """Whether there is proof that no plan meets the conditions."""
        return self._main.plan is None and self._main.bound == NO_PLAN and not self._has_false_bound

    @property
    def _has_false_bound(self) -> bool:
        return self._main.has_false_bound or self._unconditioned.has_false_bound

    @property
    def _nodes(self) -> int | None:
        counts = [stage.nodes for stage in (self._main, self._unconditioned) if stage.nodes is not None]
        return sum(counts) if counts else None

    def run(self) -> Outcome:
        """Return the best plan that meets the conditions, with its bound."""
        main = self._main
        main.offer_repaired(self._unconditioned.instance.feasible_plan())
        self._solve_unconditioned()
        self._solve_with_all()
        if main.plan is not None:
            self._solve_without_each()

        # A false bound that the verdict can see through is passed on, so that it says so.
        is_withheld = self._has_false_bound and not beats(main.profit, main.bound, self._instance.scale)
        return Outcome(main.plan, None if is_withheld else main.bound, main.reason, self._nodes)

    def completed(self, market: Market, result: Result) -> Result:
        """Return a result with what each condition costs its plan, or with advice if the search has found no plan."""
        if result.status == "no_solution":
            what_to_do = advice.advice_without_plan(market, self._instance, self._main.nearest_plan)
            return replace(result, message=f"{result.message} {what_to_do}")
        if result.profit is None:
            return result
        costs = tuple(_cost(setting, stage, result, result.profit) for setting, stage in self._without.items())
        return replace(result, condition_costs=costs)

    def _solve_unconditioned(self) -> None:
        stage = self._unconditioned
        control = self._control
        stage.offer(self._main.plan)
        patience = math.inf
        if "conditions" in self._solver.constraints:
            patience = control._elapsed() + min(FIRST_STAGE_SHARE * control.time_left(), FIRST_STAGE_SECONDS)
        stage.stop_when(math.inf, lambda: control._elapsed() > patience and stage.plan != self._main.plan)
        stage.search()
        self._main.limit_bound(stage.bound)
        self._main.reason = stage.reason
        self._main.offer_repaired(stage.plan)

    def _solve_with_all(self) -> None:
        """Search with all conditions. Time is kept for the third stage, unless there is no plan to find costs for."""
        main = self._main
        control = self._control
        has_third_stage = len(self._settings) > 1
        seconds = control.time_left() * (1 - COSTS_SHARE if has_third_stage else 1)
        end = control._elapsed() + seconds
        if main.plan is None:
            main.stop_when(math.inf, lambda: main.plan is not None and control._elapsed() >= end)
        else:
            main.stop_when(seconds)
        main.search()
        if control._elapsed() >= end:
            main.reason = "time limit"

    def _solve_without_each(self) -> None:
        conditions = self._instance.conditions
        control = self._control
        end = control._elapsed() + min(control.time_left(), max(control._elapsed(), LEAST_COST_SECONDS))
        for number, setting in enumerate(self._settings):
            kept = [other for other in self._settings if other != setting]
            others = None if conditions is None else conditions._only(kept)
            stage = Stage(self._solver, self._instance._with(conditions=others), control, self._report)
            self._without[setting] = stage
            stage.offer(self._main.plan)
            stage.offer(self._unconditioned.plan)
            if not self._unconditioned.has_false_bound:
                stage.limit_bound(self._unconditioned.bound)
            if others is not None:
                stage.stop_when((end - control._elapsed()) / (len(self._settings) - number))
                stage.search()
        for stage in self._without.values():
            stage.offer(self._main.plan)  # A later stage may have found a better one.

    def _report(self, stage: Stage) -> None:
        """Pass on the news of any stage. Each leaves conditions out at most, so its bound holds for the whole."""
        if stage is not self._main and stage.plan is not self._last_offered:
            self._last_offered = stage.plan
            self._main.offer(stage.plan)
        main = self._main
        new_plan = None if main.plan is self._reported_plan else main.plan
        self._reported_plan = main.plan
        bound = min(stage.reported_bound, main.reported_bound)
        self._control.report(plan=new_plan, bound=bound, nodes=self._nodes)
        if stage is main:
            self._note_long_wait()

    def _note_long_wait(self) -> None:
        """Say why the search goes on, for as long as it has no plan. Without a time limit it may never end."""
        is_waiting = self._main.plan is None and not self._main.is_settled
        is_long = self._control._elapsed() > advice.NOTE_AFTER_SECONDS
        note = advice.NOTE_WITHOUT_PLAN if is_waiting and is_long else ""
        if note != self._control._latest.note:
            self._control.note(note)


def _cost(setting: str, without: Stage, result: Result, profit: float) -> ConditionCost:
    """Return the cost of a condition, from the stage that leaves it out."""
    has_bound = math.isfinite(without.bound) and not without.has_false_bound and result.rejected_bound is None
    is_proven = has_bound and without.is_settled and result.status == "optimal"
    if is_proven:
        is_same = proven_gap(profit, without.profit, without.instance.scale) == 0
        low = 0.0 if is_same else without.profit - profit
    else:
        low = 0.0 if result.bound is None else max(without.profit - result.bound, 0.0)
    return ConditionCost(setting, low, max(without.bound - profit, low) if has_bound else None, is_proven)
