"""The best plan that meets the conditions, and the lowest bound. All methods share them, in the instance's money."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from cfld_core import Control, Instance, kit
from cfld_lifted_bb.scheduler import ROUNDING_ERROR

USABLE_GAP = 0.999  # The rest of the gap is for rounding errors.
MAX_VISITED_PLANS = 200


class Incumbent(Protocol):
    """What a tree needs of an incumbent. `SharedIncumbent` describes each member."""

    plan: list[int] | None
    profit: float

    @property
    def cutoff(self) -> float: ...

    @property
    def exact_cutoff(self) -> float: ...

    def submit(self, plan: Sequence[int] | None) -> None: ...

    def submit_repaired(self, plan: Sequence[int]) -> None: ...


class SharedIncumbent:
    """The best plan so far. The instance checks every plan, so no method has to be exact about the conditions.

    Attributes:
        plan: The choices of the best plan, or None.
        profit: Its profit. Without a plan, this is less than any plan could earn.
        bound: The lowest bound that any method has proven.
        visited_plans: The last plans that the annealing has visited. They keep to the limits, but may miss floors.
    """

    def __init__(self, instance: Instance, control: Control, *, repairs: bool) -> None:
        """Without `repairs`, `submit_repaired` only submits."""
        self._repairs = repairs
        self._instance = instance
        self._control = control
        highest_cost = np.zeros(instance.n_sites)
        np.maximum.at(highest_cost, instance.site, instance.cost)
        self._rounding_error = ROUNDING_ERROR * (instance.scale + float(highest_cost.sum()))
        self._repaired: set[tuple[int, ...]] = set()
        self.visited_plans: deque[list[int]] = deque(maxlen=MAX_VISITED_PLANS)
        self.plan: list[int] | None = None
        self.profit = -1.001 * float(highest_cost.sum()) - 0.001 * (instance.scale or 1.0)
        self.bound = instance.scale - float(instance.cost[instance.cheapest_plan()].sum())

    @property
    def allowed_gap(self) -> float:
        """How far the bound may stay above the profit. It rests on the least that |profit| can be, so it only grows."""
        if self.plan is None:
            return self._rounding_error
        least_magnitude = self.profit if self.profit >= 0 else max(-self.bound, 0.0)
        return max(USABLE_GAP * min(self._control.gap, 1.0) * least_magnitude, self._rounding_error)

    @property
    def cutoff(self) -> float:
        """The bound at or below which a node cannot hold a plan worth finding."""
        return self.profit + self.allowed_gap

    @property
    def exact_cutoff(self) -> float:
        """The bound at or below which a node cannot hold a better plan."""
        return self.profit + self._rounding_error

    def submit(self, plan: Sequence[int] | None) -> None:
        """Keep a plan if it meets the conditions and is the best so far."""
        if plan is None:
            return
        profit = self._instance.profit(plan)
        if profit > self.profit and not self._instance.violation(plan):
            self.plan = sorted(plan)
            self.profit = profit
            self._control.report(plan=self.plan)

    def submit_repaired(self, plan: Sequence[int]) -> None:
        """Submit a plan, and then the same plan repaired and improved, unless that has been tried."""
        self.submit(plan)
        if self._repairs and tuple(plan) not in self._repaired and self.bound > self.cutoff:
            self._repaired.add(tuple(plan))
            self.submit(kit.repair_plan(self._instance, plan, self._control.should_stop))

    def report_near_miss(self, plan: Sequence[int]) -> None:
        """Tell the core of a plan that misses only the share, so that it can say what share is within reach."""
        self._control.report(plan=list(plan))

    def start_plan(self) -> list[int]:
        """Return the best plan. Without one, return a plan that keeps to the limits."""
        limits_only = self._instance.without_conditions(start=self.plan)
        return limits_only.feasible_plan() or []

    def limit_bound(self, bound: float) -> None:
        """Keep a bound on the plans that beat the incumbent, if it is the lowest so far."""
        if not math.isnan(bound):
            self.bound = min(self.bound, max(bound, self.profit))
