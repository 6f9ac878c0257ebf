"""The conditions as dense arrays, and the exclusion of choices that cannot meet them. Proofs rest on this file.

Every condition takes the one form  Σ_i flow_i / (1 + z_i) ≥ least,  where z is the plan's total utility. The floor on a
store has its demand times its utility as `flow`. The floor on the share has the contested demand, negated.

The floor on a new store holds only once a node has fixed that store. Until then the *pooled floor* stands in for it:
the stores that a plan adds to the base sell at least the sum of their floors. With u = 1 + z₀, they sell at most
Σ_i d_i·(1 − u_i / (1 + z_i)), which has the same form.
"""

from typing import NamedTuple

import numpy as np

from cfld_core import Conditions, Instance, StoreFloor
from cfld_lifted_bb.problem.dominance import CLOSED
from cfld_lifted_bb.problem.problem import EXCLUDED
from cfld_lifted_bb.problem.translation import Component
from cfld_lifted_bb.runtime.arrays import Doubles, Flags, Indices, Singles

# An instance caps its weights, so a utility above this says nothing of how two such stores split a zone.
WHOLE_ZONE = 1e11
ROUNDING_ROOM = 1e-13  # as a share of a floor
MAX_POOLED_UTILITY = 1e3  # In a zone with a larger utility, the terms of the pooled floor would cancel too many digits.
POOLED_ROOM = 1e-9  # as a share of each floor in the pool


def typical_margin(instance: Instance, conditions: Conditions) -> float:
    """Return about what the company earns on one more sale. Multipliers are measured in this unit."""
    margin = instance.worth[conditions.demand > 0].sum() / (conditions.demand.sum() or 1.0)
    return float(margin or 1.0)


def flows_and_least(conditions: Conditions, floors: list[StoreFloor]) -> tuple[Doubles, Doubles]:
    """Return the flows, floors × zones, and the least of some floors that depend on no choice, and then the share's."""
    flow = np.zeros((len(floors) + (conditions.share is not None), len(conditions.demand)))
    least = [floor.least for floor in floors]
    for row, floor in enumerate(floors):
        flow[row, floor.zones] = conditions.demand[floor.zones] * floor.utility
    if conditions.share is not None:
        flow[-1] = -conditions.share.contested
        least.append(conditions.share.least - float(conditions.share.contested.sum()))
    return flow, np.array(least)


class Base(NamedTuple):
    """What a node has fixed, and what it leaves free."""

    plan: Indices  # per site: its smallest allowed choice
    denominator: Doubles  # per zone: u = 1 + z₀
    active: Indices  # the floors that hold for all of the node's plans
    items: Indices  # the allowed choices at free sites, but for those that leave a site closed


class ActiveFloors(NamedTuple):
    """The floors that hold for all plans of a node. The pooled floor comes last."""

    numbers: Indices  # of their multipliers
    flow: Doubles  # floors × zones
    least: Doubles
    pooled_least: Doubles  # per item: what it adds to the least of the pooled floor

    def slack(self, rest: Doubles, y: Singles) -> Doubles:
        """Return how far a relaxed plan lies above each floor. `rest` is its 1 / (1 + z), and `y` is per item."""
        slack = self.flow @ rest - self.least
        slack[-1] -= self.pooled_least @ y
        return slack


class Floors:
    """The floors of an instance, over the choices of its problem and the zones of the instance.

    Sales are multiplied by `money_per_sale`, so that a multiplier of 1 is about as much as the margin.

    Attributes:
        utility: Choices × zones.
        flow: Floors × zones.
        least: Per floor.
        has_floor: Per choice, whether a floor depends on it.
        n_multipliers: One for each floor, and one for the pooled floor.
    """

    def __init__(self, instance: Instance, conditions: Conditions, component: Component, money_per_sale: float) -> None:
        problem = component.problem
        self._first_choice = problem.first_choice
        self._site = problem.site_of_choice
        self._is_store = component.instance_choice != CLOSED
        size = np.where(self._is_store, instance.size[component.instance_choice], 0.0)
        self._has_size = size > 0
        self.utility: Doubles = instance.weight.T[self._site] * size[:, None]

        number = np.full(instance.n_choices, -1)  # of each of the instance's choices in the problem
        number[component.instance_choice[self._is_store]] = np.flatnonzero(self._is_store)
        choices = [-1 if floor.choice is None else int(number[floor.choice]) for floor in conditions.stores]
        rows = [self._of_store(conditions, *pair) for pair in zip(conditions.stores, choices, strict=True)]
        self._n_store_floors = len(rows)
        if conditions.share is not None:
            contested = conditions.share.contested
            rows.append((-contested, conditions.share.least - (1 + ROUNDING_ROOM) * float(contested.sum())))
            choices.append(-1)
        self.flow: Doubles = np.array([flow for flow, _ in rows]).reshape(-1, instance.n_zones) * money_per_sale
        self.least: Doubles = np.array([least for _, least in rows]) * money_per_sale

        self._choice = np.array(choices, dtype=np.int64)  # per floor: the choice that it depends on, or -1
        self._floor_of_choice = np.full(problem.n_choices, -1)
        self._floor_of_choice[self._choice[self._choice >= 0]] = np.flatnonzero(self._choice >= 0)
        self.has_floor = self._floor_of_choice >= 0
        self.n_multipliers = len(self.least) + 1

        is_pooled = np.zeros(instance.n_zones, dtype=bool)
        is_pooled[component.zones] = True  # The problem lacks the zones that have no worth, and cannot value them.
        is_pooled &= self.utility.max(axis=0) <= MAX_POOLED_UTILITY
        self._pooled_least = self._least_in_pool(conditions, choices, is_pooled) * money_per_sale
        self._pooled_demand = np.where(is_pooled & self._pooled_least.any(), conditions.demand, 0.0) * money_per_sale

    def _least_in_pool(self, conditions: Conditions, choices: list[int], is_pooled: Flags) -> Doubles:
        """Return what each choice must sell in the pooled zones. In the others it sells at most what it would alone."""
        least = np.zeros(len(self.utility))
        for floor, choice in zip(conditions.stores, choices, strict=False):
            if floor.setting == "min_sales":
                least[choice] = floor.least * (1 - POOLED_ROOM)
        utility = self.utility[:, ~is_pooled]
        sales_elsewhere = (utility / (1 + utility)) @ conditions.demand[~is_pooled]
        return np.maximum(least - sales_elsewhere * (1 + POOLED_ROOM), 0.0)

    def _of_store(self, conditions: Conditions, floor: StoreFloor, choice: int) -> tuple[Doubles, float]:
        """Return the flow and the least of one floor. A zone in which the utility may be capped counts as won whole."""
        utility = self.utility[choice].copy() if choice >= 0 else np.zeros(len(conditions.demand))
        utility[floor.zones] += floor.utility
        is_whole = utility > WHOLE_ZONE
        least = floor.least * (1 - ROUNDING_ROOM) - float(conditions.demand[is_whole].sum())
        return np.where(is_whole, 0.0, conditions.demand * utility), least

    def base(self, node: Singles) -> Base | None:
        """Return the base of a node, or None if some site has no choice left."""
        is_allowed = node[: len(self._site)] != EXCLUDED
        n_allowed = np.add.reduceat(is_allowed, self._first_choice, dtype=np.int64)
        if not n_allowed.all():
            return None
        plan = np.flatnonzero(is_allowed)[np.cumsum(n_allowed) - n_allowed]
        is_fixed = np.append(is_allowed & (n_allowed == 1)[self._site], True)  # The index -1 finds the last flag.
        items = np.flatnonzero(is_allowed & ~is_fixed[:-1] & self._is_store)
        return Base(plan, 1 + self.zone_utility(plan), np.flatnonzero(is_fixed[self._choice]), items)

    def active_floors(self, base: Base) -> ActiveFloors:
        """Return the active floors of a base. The pool has the items at the sites that are closed in the base."""
        is_added = ~self._has_size[base.plan[self._site[base.items]]]
        return ActiveFloors(
            numbers=np.append(base.active, len(self.least)),
            flow=np.vstack([self.flow[base.active], -self._pooled_demand * base.denominator]),
            least=np.append(self.least[base.active], -self._pooled_demand.sum()),
            pooled_least=self._pooled_least[base.items] * is_added,
        )

    def zone_utility(self, plan: Indices) -> Doubles:
        """Return z, the total utility of a plan in each zone."""
        return np.asarray(self.utility[plan[self._has_size[plan]]].sum(axis=0))

    def added_utility(self, base: Base, choices: Indices, zones: Indices | None = None) -> Doubles:
        """Return choices × zones: what each choice adds to the base. By default all zones are given."""
        replaced = base.plan[self._site[choices]]
        if zones is not None:
            return np.asarray(self.utility[choices[:, None], zones] - self.utility[replaced[:, None], zones])
        added = self.utility[choices]
        is_enlarged = self._has_size[replaced]
        added[is_enlarged] -= self.utility[replaced[is_enlarged]]
        return added

    def propagate(self, node: Singles, *, has_new_base: bool = True) -> Base | None:
        """Exclude each choice that breaks a floor even if every other site takes its smallest, until none is left.

        Return the node's base, or None if the node has no plan that meets the conditions. A node that has only lost
        items since it was last propagated has no new base, and only its share needs to be checked again.
        """
        if not has_new_base:
            return self.base(node) if self._can_reach_share(node) else None
        while (base := self.base(node)) is not None:
            of_stores = base.active[base.active < self._n_store_floors]
            if (self.flow[of_stores] @ (1 / base.denominator) < self.least[of_stores]).any():
                return None
            failing = base.items[self._fails(base, of_stores)] if self._n_store_floors else base.items[:0]
            if len(failing) == 0:
                return base if self._can_reach_share(node) else None
            node[failing] = EXCLUDED
            after = self.base(node)
            if after is not None and _is_same_base(base, after):
                return after if self._can_reach_share(node) else None
        return None

    def _fails(self, base: Base, active: Indices) -> Flags:
        """Return, for each item, whether the base with that item breaks an active floor or the item's own."""
        rest = self.added_utility(base, base.items)
        rest += base.denominator
        np.reciprocal(rest, out=rest)  # items × zones: 1 / (1 + z)
        fails = (rest @ self.flow[active].T < self.least[active]).any(axis=1)
        own_floor = self._floor_of_choice[base.items]
        if (own_floor >= 0).any():
            fails |= (own_floor >= 0) & (np.einsum("ij,ij->i", rest, self.flow[own_floor]) < self.least[own_floor])
        return np.asarray(fails)

    def _can_reach_share(self, node: Singles) -> bool:
        """Return whether the share is met if every site takes its largest allowed choice."""
        if len(self.least) == self._n_store_floors:
            return True
        allowed = np.flatnonzero(node[: len(self._site)] != EXCLUDED)
        largest = allowed[np.diff(self._site[allowed], append=-1) != 0]
        return bool(self.flow[-1] @ (1 / (1 + self.zone_utility(largest))) >= self.least[-1])


def _is_same_base(first: Base, second: Base) -> bool:
    return len(first.active) == len(second.active) and bool((first.plan == second.plan).all())
