"""The value of a plan that may miss floors: its profit, less a penalty for each sale that is missing."""

import math

import numpy as np

from cfld_core import Conditions, Instance, StoreFloor
from cfld_lifted_bb.conditions.floors import flows_and_least, typical_margin
from cfld_lifted_bb.runtime.arrays import Doubles, Indices

NO_CHOICE = -1

# A penalty is in margins for each missing sale.
FIRST_PENALTY = 1.0
LEAST_PENALTY = 0.05
MAX_SHARE_PENALTY = 100.0
MAX_STORE_PENALTY = 10_000.0  # Where not all floors can be met, those on stores win.
LEAK = 0.1  # While some penalties rise, all fall at this share of that rate.
YIELDING_RATE = 0.2  # While a floor on a store is missed too, the share's penalty rises at only this share of the rate.
LEAST_SHORTFALL = 0.003  # A miss counts as at least this share of a store's sales, so that a near miss is mended too.


class PenalisedPlan:
    """One plan at a time, with penalties that outlast it. Nothing here is exact enough for a proof.

    Each floor that holds for all plans has a penalty of its own. The floors that depend on a choice share the last one,
    since a store could escape a penalty of its own by moving next door.

    Attributes:
        choices: The choices that the plan takes.
        profit: Its profit, without penalties.
        store_revenue: The revenue of its average store.
        sole_shortfall_of_share: The sales by which it misses the share. It is infinite if it misses another floor.
    """

    def __init__(self, instance: Instance, conditions: Conditions, plan: list[int]) -> None:
        self._instance = instance
        self._demand = conditions.demand
        self._margin = typical_margin(instance, conditions)

        unconditional = [floor for floor in conditions.stores if floor.choice is None]
        self._common_flow, self._common_least = flows_and_least(conditions, unconditional)
        self._penalties = np.full(len(self._common_least) + 1, FIRST_PENALTY)
        self._is_share = np.zeros(len(self._penalties), dtype=bool)  # per penalty
        self._is_share[len(unconditional)] = conditions.share is not None
        self._max_penalties = np.where(self._is_share, MAX_SHARE_PENALTY, MAX_STORE_PENALTY)

        self._floor_of_choice = {floor.choice: floor for floor in conditions.stores if floor.choice is not None}
        self._least_of_choice = np.zeros(instance.n_choices)
        self._has_own_utility = np.zeros(instance.n_choices, dtype=bool)
        for choice, floor in self._floor_of_choice.items():
            self._least_of_choice[choice] = floor.least
            self._has_own_utility[choice] = len(floor.zones) > 0
        self.move_to(plan)

    @property
    def meets_floors(self) -> bool:
        """Whether the plan seems to meet every floor."""
        return len(self._missed) == 0

    @property
    def n_floors(self) -> int:
        """The number of floors that hold for the plan."""
        return len(self._least)

    def move_to(self, plan: list[int]) -> None:
        """Take up another plan."""
        instance = self._instance
        self.choices: Indices = np.array(plan, dtype=np.int64)
        self._utility = self._utility_of(self.choices)
        self._set_floors()

        rest = 1 / (1 + self._utility.sum(axis=0))
        shortfall = self._least - self._flow @ rest
        self._missed = self._penalty_of_floor[shortfall > 0]
        misses_only_share = self._is_share[self._missed].all()
        self.sole_shortfall_of_share = float(shortfall.max(initial=0.0)) if misses_only_share else math.inf
        revenue = float(instance.worth @ (1 - rest))
        self.profit = revenue - float(instance.cost[self.choices].sum())
        self.store_revenue = revenue / len(plan) if revenue > 0 else instance.scale / instance.n_sites

    def adapt_penalties(self, rate: float) -> None:
        """Raise the penalties of the floors that the plan misses, or lower all if it misses none. `rate` is a log."""
        is_yielding = self._is_share[self._missed] & (self.sole_shortfall_of_share == math.inf)
        self._penalties[self._missed] *= np.exp(np.where(is_yielding, YIELDING_RATE * rate, rate))
        self._penalties *= math.exp(-rate if self.meets_floors else -LEAK * rate)
        self._penalties = self._penalties.clip(LEAST_PENALTY, self._max_penalties)

    def values_of_swaps(self, dropped: int, tried: Indices) -> Doubles:
        """Return the value with each tried choice in place of the dropped one, and last the value with none there.

        `dropped` may be `NO_CHOICE`. All values are off by the same constant.
        """
        instance = self._instance
        utility = self._utility_of(np.append(tried, 0))
        utility[-1] = 0.0
        rest = utility + (1 + (self.choices != dropped) @ self._utility)
        np.reciprocal(rest, out=rest)  # swaps × zones: 1 / (1 + z)

        penalties = self._penalties[self._penalty_of_floor]
        if dropped != NO_CHOICE:
            penalties[self._choice_of_floor == dropped] = 0.0
        values = -(rest @ instance.worth) - self._missed_margin(self._least - rest @ self._flow.T) @ penalties
        values[:-1] -= instance.cost[tried]
        if self._least_of_choice[tried].any():
            for row in np.flatnonzero(self._has_own_utility[tried]):
                floor = self._floor_of_choice[tried[row]]
                utility[row, floor.zones] += floor.utility
            utility *= rest
            sales = utility[:-1] @ self._demand
            values[:-1] -= self._penalties[-1] * self._missed_margin(self._least_of_choice[tried] - sales)
        return np.asarray(values)

    def _missed_margin(self, shortfall: Doubles) -> Doubles:
        return np.where(shortfall > 0, self._margin * shortfall + LEAST_SHORTFALL * self.store_revenue, 0.0)

    def _utility_of(self, choices: Indices) -> Doubles:
        """Return choices × zones."""
        utility = self._instance.weight.T[self._instance.site[choices]]
        utility *= self._instance.size[choices, None]
        return utility

    def _set_floors(self) -> None:
        """List the floors that hold for the plan: the common ones, and then those of its choices."""
        flows = [self._common_flow]
        floors = []
        for choice, utility in zip(self.choices.tolist(), self._utility, strict=True):
            if choice in self._floor_of_choice:
                floors.append(self._floor_of_choice[choice])
                flows.append(self._flow_of(floors[-1], utility))
        n_common = len(self._common_least)
        self._flow = np.vstack(flows)
        self._least = np.append(self._common_least, [floor.least for floor in floors])
        self._choice_of_floor = np.array([NO_CHOICE] * n_common + [floor.choice for floor in floors])
        self._penalty_of_floor = np.minimum(np.arange(len(self._least)), n_common)

    def _flow_of(self, floor: StoreFloor, utility_of_choice: Doubles) -> Doubles:
        flow = utility_of_choice * self._demand
        flow[floor.zones] += floor.utility * self._demand[floor.zones]
        return flow
