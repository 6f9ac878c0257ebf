"""One stage of a solve under conditions: the search of one instance, with or without some of the conditions."""

import copy
import math
from collections.abc import Callable

from cfld_core.engine.conditions.repair import repair_plan
from cfld_core.engine.verdict import beats, proven_gap
from cfld_core.instance import Choices, Instance
from cfld_core.model.conditions.rows import first_rows, rows_against
from cfld_core.model.limits.feasibility import Undecided
from cfld_core.result import Progress
from cfld_core.solver import Control, Solver

NO_PLAN = -math.inf  # the bound of an instance that has no feasible plan
MOST_PLANS_CUT = 8  # Of the plans that a solver reports in one round, the last so many give rows.


class InvalidPlan(Exception):
    """A solver has returned a plan that breaks the limits that it was given. The message says how."""


class Stage:
    """Searches one instance, and keeps its best plan and its lowest bound.

    Args:
        solver: The solver.
        instance: The instance. It may have conditions, whether or not the solver takes them.
        control: The control of the whole solve.
        tell: Is called whenever the stage has news.

    Attributes:
        plan: The best feasible plan so far, or None.
        nearest_plan: While there is no plan, the one that wins most among those seen to miss only the share, or None.
        profit: The profit of that plan, or `-inf`.
        bound: The lowest bound so far. It is `inf` if there is none, and `NO_PLAN` if no plan is feasible.
        reported_bound: The lowest bound so far, counting those that the solver has only reported on its way.
        nodes: The number of nodes searched.
        reason: Why the solver last stopped.
    """

    def __init__(
        self, solver: Solver, instance: Instance, control: Control, tell: Callable[["Stage"], None] = lambda _: None
    ) -> None:
        self.instance = instance
        self._solver = solver
        self._control = control
        self._tell = tell
        self._gap = control.gap
        self._deadline = math.inf  # on the control's clock
        self._is_enough: Callable[[], bool] = lambda: False
        self._is_disproven = False
        self._plans_to_cut: list[list[int]] = []  # They may break a condition, and have not given rows yet.
        self.plan: list[int] | None = None
        self.nearest_plan: list[int] | None = None
        self._most_won = -math.inf  # by the nearest plan
        self.profit = -math.inf
        self.bound = math.inf
        self.reported_bound = math.inf
        self.nodes: int | None = None
        self.reason = ""

    @property
    def is_settled(self) -> bool:
        """Whether the plan is proven best within the gap, or there is proof that there is none."""
        if self.plan is None or not math.isfinite(self.bound):
            return self.bound == NO_PLAN
        gap = proven_gap(self.profit, self.bound, self.instance.scale)
        return gap is not None and gap <= self._gap

    @property
    def has_false_bound(self) -> bool:
        """Whether some plan has disproven a bound."""
        return self._is_disproven or (self.plan is not None and beats(self.profit, self.bound, self.instance.scale))

    def offer(self, plan: Choices | None) -> None:
        """Keep a plan if it is feasible and the best so far."""
        if plan is None:
            return
        if self.instance.violation(plan):
            self._keep_if_nearest(plan)
            return
        profit = self.instance.profit(plan)
        if profit > self.profit:
            self.plan = sorted(map(int, plan))
            self.profit = profit
            self._tell(self)

    def offer_repaired(self, plan: Choices | None) -> None:
        """Offer a plan that keeps to all but the conditions, and then the same plan repaired and improved."""
        self.offer(plan)
        if plan is not None and not self.is_settled:
            self._plans_to_cut.append(list(plan))
            self.offer(repair_plan(self.instance, plan, self._should_stop))

    def limit_bound(self, bound: float | None) -> None:
        """Keep a bound if it is the lowest so far."""
        if bound is not None and bound < self.bound:
            self.bound = float(bound)
            self.reported_bound = min(self.reported_bound, self.bound)
            self._tell(self)

    def stop_when(self, seconds: float, is_enough: Callable[[], bool] = lambda: False) -> None:
        """Let the work from now on end once these seconds have passed, or `is_enough` says so."""
        self._deadline = self._control._elapsed() + seconds
        self._is_enough = is_enough

    def search(self) -> None:
        """Search until the stage is settled or has to stop, or until the solver gives up."""
        if self.is_settled:
            return
        try:
            if self.instance.conditions is None:
                self._solve_without_conditions(self.instance.without_conditions(start=self.plan))
            elif "conditions" in self._solver.constraints and self.instance.n_choices:
                self._solve_with_conditions()
            else:
                self._solve_in_rounds()
        except Undecided:
            self.reason = "no plan that keeps to the rules was found"
        if self._time_left() == 0:
            self.reason = "time limit"

    def find_any_plan(self, start: Choices | None, seconds: float) -> list[int] | None:
        """Return the first feasible plan that turns up within these seconds, or None. `start` keeps to the limits."""
        self.stop_when(seconds, lambda: self.plan is not None)
        self.offer_repaired(start)
        if self.plan is None:
            self.search()
        return self.plan

    def _keep_if_nearest(self, plan: Choices) -> None:
        conditions = self.instance.conditions
        if self.plan is not None or conditions is None or conditions.share is None:
            return
        if self.instance.without_conditions().violation(plan) or conditions.broken_floors(plan):
            return
        won = conditions.share.won(self.instance.zone_utility(plan))
        if won > self._most_won:
            self.nearest_plan = sorted(map(int, plan))
            self._most_won = won

    def _solve_with_conditions(self) -> None:
        if self._should_stop():
            return
        # Without its conditions, the instance then offers the last plan that broke them as a plan to start from.
        instance = self.instance._with(self._plans_to_cut[-1] if self._plans_to_cut else None)
        vars(instance)["_plan"] = self.plan  # It may be None, and the solver is not to wait for a search then.
        self._call_solver(instance)
        if self.plan is None and "rows" in self._solver.constraints:
            self._solve_in_rounds()  # The solver may have given up for want of a plan to start from.

    def _solve_in_rounds(self) -> None:
        """Solve without the conditions, add rows against the plans that break them, and solve again."""
        conditions = self.instance.conditions
        assert conditions is not None
        if self.is_settled or self._should_stop():
            return
        rows = first_rows(conditions)
        returned: set[tuple[int, ...]] = set()
        while not self.is_settled and not self._should_stop():
            for plan in self._plans_to_cut[-MOST_PLANS_CUT:]:
                rows += [] if self._should_stop() else rows_against(conditions, plan)
            self._plans_to_cut.clear()
            relaxed = self.instance.without_conditions(rows=rows, start=self.plan)
            plans = self._solve_without_conditions(relaxed)
            if not plans or not self.instance.violation(plans[-1]) or self._should_stop():
                return
            if tuple(plans[-1]) in returned:
                raise InvalidPlan(relaxed.violation(plans[-1]))
            returned.add(tuple(plans[-1]))
            self._plans_to_cut += plans[:-1]
            self.offer_repaired(plans[-1])

    def _solve_without_conditions(self, instance: Instance) -> list[list[int]]:
        """Return the distinct plans that the solver finds. The one that it returns comes last."""
        if instance._find_plan(self._time_left) is None:
            self.limit_bound(NO_PLAN)
            return []
        if not instance.n_choices:
            self.offer([])
            self.limit_bound(0.0)
            return [[]]
        self._solver.check(instance)
        return self._call_solver(instance)

    def _call_solver(self, instance: Instance) -> list[list[int]]:
        """Run the solver once. Return its distinct plans in order, or none if it ends without a plan."""
        plans: dict[tuple[int, ...], None] = {}
        earlier_nodes = self.nodes or 0

        def follow(news: Progress) -> None:
            if news.nodes is not None:
                self.nodes = earlier_nodes + news.nodes
            if news.bound is not None:
                self.reported_bound = min(self.reported_bound, news.bound)
            if news.choices is not None and tuple(sorted(news.choices)) not in plans:
                plans[tuple(sorted(news.choices))] = None
                self.offer(news.choices)
            self._tell(self)

        outcome = self._solver.solve(instance, self._solver_control(instance, follow))
        self.reason = outcome.reason
        if outcome.nodes is not None:
            self.nodes = earlier_nodes + int(outcome.nodes)
        if outcome.plan is None:
            if outcome.bound != NO_PLAN or instance.conditions is not None:
                self.limit_bound(outcome.bound)
            return []

        # A back end's tolerance may let a plan pass a row that stands for a condition. That is not a fault.
        checked = instance if instance.conditions is not None else self.instance.without_conditions()
        if violation := checked.violation(outcome.plan):
            raise InvalidPlan(violation)
        last = sorted(map(int, outcome.plan))
        self.offer(last)
        if outcome.bound is not None and math.isfinite(outcome.bound):
            self._take_bound(outcome.bound, instance.profit(last))
        return [*(list(plan) for plan in plans if list(plan) != last), last]

    def _take_bound(self, bound: float, attained: float) -> None:
        """Keep a solver's bound. If the solver's own plan disproves it, nothing that it has proven counts."""
        if beats(attained, bound, self.instance.scale):
            self._is_disproven = True
        self.limit_bound(bound)

    def _solver_control(self, instance: Instance, listener: Callable[[Progress], None]) -> Control:
        """Return a control for one call of the solver. It runs on the clock of the whole solve."""
        control = copy.copy(self._control)
        control._instance = instance
        control._latest = Progress(solver=self._solver.name)
        control._listener = listener
        control._time_limit = min(control._time_limit, self._deadline)
        vars(control)["should_stop"] = self._should_stop
        report_if_feasible = control.report

        def report(*, plan: Choices | None = None, bound: float | None = None, nodes: int | None = None) -> None:
            report_if_feasible(plan=plan, bound=bound, nodes=nodes)
            if plan is not None:
                self._keep_if_nearest(plan)

        vars(control)["report"] = report
        return control

    def _time_left(self) -> float:
        if self._control.should_stop():
            return 0.0
        return max(0.0, min(self._control.time_left(), self._deadline - self._control._elapsed()))

    def _should_stop(self) -> bool:
        return self._time_left() == 0 or self._is_enough()
