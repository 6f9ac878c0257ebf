"""Simulated annealing over plans that may miss floors at a penalty. It finds plans, and proves nothing.

Where the share pulls against the floors on stores, few plans meet them all, and no single move leads from one of those
to another. So the search also walks through plans that miss floors. It always keeps to the limits.
"""

from collections.abc import Iterator

import numpy as np

from cfld_core import Conditions, Instance
from cfld_lifted_bb.conditions.incumbent import SharedIncumbent
from cfld_lifted_bb.conditions.penalties import NO_CHOICE, PenalisedPlan
from cfld_lifted_bb.runtime.arrays import Doubles, Flags, Indices

# The steps.
ADDING_SHARE = 0.15  # of the steps, which drop no store
FAR_SHARE = 0.15  # of the steps, which may move a store to any part of the market
NEAREST_SITES = 6  # A step tries the choices at so many sites around its centre,
DRAWN_SITES = 6  # and at so many more, which it draws
NEAR_SITES = 36  # from so many.

# The coolings. A temperature is a share of the revenue of an average store.
HOT = 0.01
COLD = 0.001
FIRST_STEPS_PER_STORE = 20
COOLING_GROWTH = 1.3  # Each cooling is so much longer than the last.
LEAST_STORES = 5  # A smaller plan gets as many steps as one of this size.
PENALTY_RATE = 0.3  # the log of the factor by which a penalty moves, in as many steps as the plan has stores
PATIENCE = 3  # The search is stale after so many coolings without a better plan.

STEP_EFFORT = 40_000  # what the work in Python around one step counts as
TERM_EFFORT = 0.6  # and what each pair of a tried choice and a zone adds to that,
FLOOR_EFFORT = 0.015  # and again for each floor
TURN_EFFORT = 2e6


class Annealing:
    """Walks from plan to plan, and submits those that meet the conditions.

    Its random numbers have a fixed seed, so it always takes the same path.

    Attributes:
        bound: Always infinite.
        n_nodes: Always 0.
    """

    bound = np.inf
    n_nodes = 0

    def __init__(self, instance: Instance, conditions: Conditions, incumbent: SharedIncumbent) -> None:
        self._instance = instance
        self._limits_only = instance.without_conditions()
        self._conditions = conditions
        self._incumbent = incumbent
        self._random = np.random.default_rng(0)
        self._catchments = _catchments(instance, conditions)
        self._near_sites: dict[int, Indices] = {}
        self._fruitless_coolings = 0
        self._least_shortfall = np.inf  # of the share, among the plans that have missed nothing else

    @property
    def is_stale(self) -> bool:
        """Whether the incumbent has stayed the same for several coolings."""
        return self._fruitless_coolings >= PATIENCE

    def turns(self) -> Iterator[float]:
        """Cool again and again, without end. After each turn, yield its effort."""
        incumbent = self._incumbent
        plan = PenalisedPlan(self._instance, self._conditions, incumbent.start_plan())
        steps_per_store = float(FIRST_STEPS_PER_STORE)
        while True:
            profit_before = incumbent.profit
            yield from self._cool(plan, steps_per_store)
            steps_per_store *= COOLING_GROWTH
            self._fruitless_coolings += 1
            if incumbent.profit > profit_before:
                self._fruitless_coolings = 0
                plan.move_to(incumbent.start_plan())

    def _cool(self, plan: PenalisedPlan, steps_per_store: float) -> Iterator[float]:
        n_stores = max(len(plan.choices), LEAST_STORES)
        effort = 0.0
        for temperature in np.geomspace(HOT, COLD, int(steps_per_store * n_stores)).tolist():
            effort += self._step(plan, temperature * plan.store_revenue)
            plan.adapt_penalties(PENALTY_RATE / n_stores)
            self._submit(plan)
            if effort > TURN_EFFORT:
                yield effort
                effort = 0.0
        yield effort

    def _submit(self, plan: PenalisedPlan) -> None:
        incumbent = self._incumbent
        if plan.meets_floors and plan.profit > incumbent.profit:
            incumbent.submit(plan.choices.tolist())
        elif incumbent.plan is None and plan.sole_shortfall_of_share < self._least_shortfall:
            self._least_shortfall = plan.sole_shortfall_of_share
            incumbent.report_near_miss(plan.choices.tolist())

    def _step(self, plan: PenalisedPlan, temperature: float) -> float:
        """Drop at most one store and add at most one. Return the effort.

        Each option has a chance in proportion to exp(value / temperature). Leaving the plan as it is, is one of them.
        """
        dropped, is_tried = self._draw_options(plan.choices)
        kept = plan.choices[plan.choices != dropped].tolist()
        tried = np.flatnonzero(is_tried & self._limits_only.additions(kept))
        values = plan.values_of_swaps(dropped, tried)
        values += temperature * self._random.gumbel(size=len(values))

        if dropped != NO_CHOICE and values.argmax() == len(tried) and self._limits_only.violation(kept):
            values[-1] = -np.inf
        added = int(np.append(tried, NO_CHOICE)[values.argmax()])
        if added != dropped:
            moved = sorted(kept if added == NO_CHOICE else [*kept, added])
            plan.move_to(moved)
            self._incumbent.visited_plans.append(moved)
        return STEP_EFFORT + len(values) * self._instance.n_zones * (TERM_EFFORT + FLOOR_EFFORT * plan.n_floors)

    def _draw_options(self, choices: Indices) -> tuple[int, Flags]:
        """Return a choice of the plan to drop, or `NO_CHOICE`, and for each choice whether to try it instead."""
        instance = self._instance
        kind = self._random.random()
        any_site = int(self._random.integers(instance.n_sites))
        if kind < ADDING_SHARE or len(choices) == 0:
            return NO_CHOICE, self._draw_choices_around(any_site)
        dropped = int(choices[self._random.integers(len(choices))])
        is_far = kind < ADDING_SHARE + FAR_SHARE
        is_tried = self._draw_choices_around(any_site if is_far else int(instance.site[dropped]))
        is_tried[dropped] = True
        return dropped, is_tried

    def _draw_choices_around(self, centre: int) -> Flags:
        """Return, for each choice, whether its site is among those drawn from the sites most like the centre."""
        if centre not in self._near_sites:
            likeness = self._catchments @ self._catchments[centre]
            likeness[centre] = np.inf
            self._near_sites[centre] = np.argsort(-likeness, kind="stable")[:NEAR_SITES]
        near_sites = self._near_sites[centre]
        is_drawn = np.zeros(self._instance.n_sites, dtype=bool)
        is_drawn[near_sites[:NEAREST_SITES]] = True
        is_drawn[near_sites[self._random.integers(len(near_sites), size=DRAWN_SITES)]] = True
        return is_drawn[self._instance.site]


def _catchments(instance: Instance, conditions: Conditions) -> Doubles:
    """Return sites × zones, in rows of length 1. Two rows are alike if their sites would serve the same customers."""
    largest_size = np.zeros(instance.n_sites)
    np.maximum.at(largest_size, instance.site, instance.size)
    utility = instance.weight.T * largest_size[:, None]
    roots = np.sqrt(utility / (1 + utility) * conditions.demand)
    lengths = np.linalg.norm(roots, axis=1, keepdims=True)
    return np.asarray(roots / np.where(lengths > 0, lengths, 1.0))
