"""Multipliers on the floors that hold for every plan, and the instance without conditions that they give.

`relaxation.py` has the formula. Here it is applied to a whole instance, so that the ordinary search can solve it. Each
plan that has been seen is a plane over the multipliers, and the next ones lie where the highest plane is lowest.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cfld_core import Conditions, Instance, LinearRow, StoreFloor, kit
from cfld_lifted_bb.conditions.floors import ROUNDING_ROOM, flows_and_least, typical_margin
from cfld_lifted_bb.conditions.relaxation import MAX_MULTIPLIER, added_shares
from cfld_lifted_bb.runtime.arrays import Doubles

# The next multiplier differs from the best so far by at most this share of it, plus so many margins.
TRUST_SHARE = 0.7
TRUST_MARGINS = 1.5
SHRINK = 0.6  # That reach shrinks by this factor after multipliers that were no better, and grows after better ones.
LEAST_TRUST = 0.1
GUESSED_MOVES = 3
MAX_PLANES = 1000
TIE_BREAK = 1e-6  # Among multipliers that are equally good, this weight picks the smallest.


class Relaxed(NamedTuple):
    """An instance whose objective, less `offset`, is at least the profit of each plan that meets the conditions."""

    instance: Instance
    offset: float


class _Plane(NamedTuple):
    """A plan's value at the multipliers μ is  profit + μ·slack."""

    profit: float
    slack: Doubles

    def value(self, multipliers: Doubles) -> float:
        return self.profit + float(multipliers @ self.slack)


class Lagrangian:
    """The multipliers of the share, and of some floors on stores that depend on no choice.

    Attributes:
        multipliers: One per floor, in margins. The share's comes last.
    """

    def __init__(self, instance: Instance, conditions: Conditions, floors: list[StoreFloor]) -> None:
        self._instance = instance
        flow, least = flows_and_least(conditions, floors)
        margin = typical_margin(instance, conditions)
        self._flow = margin * flow
        self._least = margin * least
        self._is_hopeless = np.zeros(instance.n_choices, dtype=bool)
        for row in kit.first_rows(conditions):
            self._is_hopeless[row.choices] = True
        self._trust = 1.0
        self._planes: dict[tuple[int, ...], _Plane] = {}
        self.multipliers = np.zeros(len(least))
        self._centre = self.multipliers  # the best so far
        self._value_at_centre = np.inf

    @property
    def expected_value(self) -> float:
        """The value of the best known plan at the current multipliers. Without one it is infinite."""
        return self._highest_value(self.multipliers) if self._planes else np.inf

    def relaxed(self, rows: list[LinearRow], likely_plan: list[int]) -> Relaxed:
        """Return the instance at the current multipliers, with more rows. Its objective is tightest near this plan."""
        instance = self._instance
        shift = self.multipliers @ self._flow
        worth = instance.worth - shift
        required = self.multipliers * self._least
        offset = required.sum() - shift.sum() - ROUNDING_ROOM * (np.abs(shift).sum() + np.abs(required).sum())
        relaxed = instance.without_conditions(rows=rows, worth=np.maximum(worth, 0.0))
        if (worth < 0).any():
            relaxed = with_costs(relaxed, relaxed.cost + self._harm(worth, likely_plan))
        return Relaxed(relaxed, float(offset))

    def _harm(self, worth: Doubles, likely_plan: list[int]) -> Doubles:
        """Return the least that each choice takes in the zones whose worth is negative. It is exact at the plan.

        A choice is split into the part that the plan has at its site, and the excess. The plan's parts come first.
        """
        instance = self._instance
        zones = np.flatnonzero(worth < 0)
        weight = instance.weight[zones].T[instance.site]
        # A choice that no plan can take would only shield the later ones.
        size = np.where(self._is_hopeless, 0.0, instance.size)
        size_in_plan = np.bincount(instance.site[likely_plan], size[likely_plan], instance.n_sites)
        planned_size = np.minimum(size, size_in_plan[instance.site])

        harm = np.zeros(instance.n_choices)
        denominator = np.ones(len(zones))
        for part in (planned_size, size - planned_size):
            utility = weight * part[:, None]
            # Sites that do much harm go early, since an estimate that is too low would make them look attractive.
            priority = np.bincount(instance.site, (utility / (denominator + utility)) @ -worth[zones])
            harm += added_shares(utility, instance.site, priority.astype(np.float64), denominator) @ -worth[zones]
            denominator = 1 + instance.weight[zones] @ size_in_plan
        return harm

    def add_plans(self, plans: Iterable[list[int]]) -> None:
        """Learn of some plans, whether or not they meet the conditions."""
        for plan in plans:
            if tuple(plan) not in self._planes:
                rest = 1 / (1 + self._instance.zone_utility(plan))
                self._planes[tuple(plan)] = _Plane(self._instance.profit(plan), self._flow @ rest - self._least)

    def forget_plans_outside(self, instance: Instance) -> None:
        """Forget the plans that break this instance's rows."""
        self._planes = {plan: plane for plan, plane in self._planes.items() if not instance.violation(plan)}

    def guess(self) -> None:
        """Go to the multipliers that suit the known plans, before any round has tried some."""
        for _ in range(GUESSED_MOVES):
            self.multipliers = self._lowest_point()
            self._centre = self.multipliers

    def move(self, value: float) -> float:
        """Move on, once a round's plan has been added. `value` is what that plan was worth in the round.

        Return how far the value of the best plan may fall, as far as the known plans can tell.
        """
        if value < self._value_at_centre:
            self._centre = self.multipliers
            self._value_at_centre = value
            self._trust = min(self._trust / SHRINK, 1.0)
        else:
            self._trust = max(self._trust * SHRINK, LEAST_TRUST)
        self.multipliers = self._lowest_point()
        fall = self._highest_value(self._centre) - self._highest_value(self.multipliers)
        self._forget_lowest_planes()
        return fall

    def settle(self) -> None:
        """Go back to the best multipliers so far."""
        self.multipliers = self._centre

    def _forget_lowest_planes(self) -> None:
        by_height = sorted(self._planes.items(), key=lambda item: -item[1].value(self.multipliers))
        self._planes = dict(by_height[:MAX_PLANES])

    def _highest_value(self, multipliers: Doubles) -> float:
        return max(plane.value(multipliers) for plane in self._planes.values())

    def _lowest_point(self) -> Doubles:
        from scipy.optimize import linprog

        profit = np.array([plane.profit for plane in self._planes.values()])
        slack = np.array([plane.slack for plane in self._planes.values()])
        unit = float(np.abs(slack).max()) or 1.0
        reach = self._trust * (TRUST_SHARE * self._centre + TRUST_MARGINS)
        lowest = np.maximum(self._centre - reach, 0.0)
        highest = np.minimum(self._centre + reach, MAX_MULTIPLIER)
        # The variables are the multipliers, and then the height of the highest plane.
        answer = linprog(
            np.append(np.full(len(reach), TIE_BREAK), 1.0),
            A_ub=np.column_stack([slack / unit, -np.ones(len(profit))]),
            b_ub=(profit.max() - profit) / unit,
            bounds=[*zip(lowest, highest, strict=True), (None, None)],
        )
        return self._centre if answer.x is None else np.asarray(answer.x[:-1]).clip(0)


def with_costs(instance: Instance, cost: Doubles) -> Instance:
    """Return the instance with other costs. Its budget still counts the old ones, and so becomes a row."""
    rows = instance.rows
    if instance.budget is not None:
        rows = (*rows, LinearRow(np.arange(instance.n_choices), instance.cost, upper=instance.spending_limit))
    return replace(instance, cost=cost, budget=None, rows=rows)
