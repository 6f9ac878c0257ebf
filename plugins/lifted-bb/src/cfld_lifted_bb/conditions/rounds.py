"""Rounds of whole solves without the conditions, which keep the regions' speed on a large market.

The share, and some floors on stores, enter with multipliers. A plan that breaks any other floor is shut out by a cover
row. Once no row is missing and the multipliers have settled, what is left of the gap is closed by listing the plans.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace

from cfld_core import Control, Instance, LinearRow, StoreFloor, kit
from cfld_lifted_bb import scheduler
from cfld_lifted_bb.conditions.incumbent import SharedIncumbent
from cfld_lifted_bb.conditions.lagrangian import Lagrangian, Relaxed
from cfld_lifted_bb.conditions.listing import Listing
from cfld_lifted_bb.runtime.thread_pool import ThreadPool

GAP_SHARE = 0.05  # A round is solved to within this share of the gap that is left,
LEAST_GAP_SHARE = 0.5  # but no closer than this share of the gap that may be left,
MAX_GAP = 0.02  # and at least to within this share of the bound.
FIRST_GAP = 0.005  # The first round, which does not know the gap yet, is solved to within this share.
TRIAL_ROUNDS = 4  # Multipliers get so many rounds, before the method is judged by its bound.
NODE_EFFORT = 6_000  # what a node of a whole solve counts as
ROUND_EFFORT = 2e6  # and what its start and the repair of its plan count as, beside their share for each pair
PAIR_EFFORT = 50


class Rounds:
    """Solves an instance again and again, with more rows and better multipliers each time.

    Args:
        instance: The instance with its conditions.
        priced: The floors on stores that get multipliers instead of rows. None of them may depend on a choice.
        incumbent: The best plan so far.
        control: The control of the solve.
        pool: The threads.

    Attributes:
        bound: A value that no plan exceeds that beats the incumbent, in the instance's money.
    """

    def __init__(
        self,
        instance: Instance,
        priced: list[StoreFloor],
        incumbent: SharedIncumbent,
        control: Control,
        pool: ThreadPool,
    ) -> None:
        conditions = instance.conditions
        assert conditions is not None
        self._instance = instance
        self._incumbent = incumbent
        self._control = control
        self._pool = pool
        self._lagrangian = Lagrangian(instance, conditions, priced)
        self._conditions = conditions
        self._covered = replace(conditions, stores=tuple(floor for floor in conditions.stores if floor not in priced))
        self._rows: list[LinearRow] = []
        self._last_plan: list[int] = []
        self._listing: Listing | None = None
        self._n_nodes = 0
        self._n_rounds = 0
        self._has_priced_stores = bool(priced)
        self.bound = math.inf

    @property
    def n_nodes(self) -> int:
        """The number of relaxations so far."""
        return self._n_nodes + (0 if self._listing is None else self._listing.n_nodes)

    @property
    def outlook(self) -> float:
        """The bound to expect. While the multipliers are still far off, the rounds so far say little of it."""
        rests_on_multipliers = self._has_priced_stores or not self._conditions.stores
        if rests_on_multipliers and self._n_rounds < TRIAL_ROUNDS:
            return min(self.bound, self._lagrangian.expected_value)
        return self.bound

    def turns(self) -> Iterator[float]:
        """Go on for as long as that can lower the bound. After each round, yield its effort."""
        instance = self._instance
        n_pairs = instance.sparse_weight.nnz if instance.is_sparse else instance.n_zones * instance.n_sites
        self._rows = kit.first_rows(self._conditions)
        self._guess_multipliers()
        is_settled = False
        while not is_settled:
            relaxed = self._relaxed()
            if relaxed is None:
                return
            nodes_before = self._n_nodes
            is_settled = self._run_round(relaxed)
            yield ROUND_EFFORT + PAIR_EFFORT * n_pairs + NODE_EFFORT * (self._n_nodes - nodes_before)

        self._lagrangian.settle()
        relaxed = self._relaxed()
        if relaxed is None or self._control.options["regions"] == "never":
            return
        self._listing = Listing(instance, relaxed, self._incumbent, self._pool)
        for effort in self._listing.turns():
            self.bound = min(self.bound, self._listing.bound)
            yield effort

    def _guess_multipliers(self) -> None:
        """Start from the multipliers that suit the plans that the annealing has visited.

        That takes an incumbent. If every known plan misses a floor, ever larger multipliers look best.
        """
        incumbent = self._incumbent
        if len(self._lagrangian.multipliers) and incumbent.visited_plans and incumbent.plan is not None:
            self._last_plan = incumbent.plan
            self._learn_of_plans(self._instance.without_conditions(), incumbent.plan)
            self._lagrangian.guess()

    def _relaxed(self) -> Relaxed | None:
        """Return the instance of the next round, or None if no plan is at hand that keeps to its rows."""
        instance = self._instance
        relaxed, offset = self._lagrangian.relaxed(self._rows, self._last_plan)
        for plan in (self._incumbent.plan, instance.without_conditions().feasible_plan(), instance.cheapest_plan()):
            if plan is not None and not relaxed.violation(plan):
                return Relaxed(relaxed.without_conditions(start=plan), offset)
        return None

    def _run_round(self, relaxed: Relaxed) -> bool:
        """Solve one round, and prepare the next. Return whether further rounds would give nothing new."""
        tolerance = self._tolerance()
        outcome = scheduler.solve(relaxed.instance, self._round_control(tolerance, relaxed.offset))
        assert outcome.plan is not None
        assert outcome.bound is not None
        plan = self._last_plan = list(outcome.plan)
        self._n_rounds += 1
        self._n_nodes += outcome.nodes or 0
        self._limit_bound(outcome.bound - relaxed.offset)
        self._incumbent.submit_repaired(plan)
        if self._pool.stopped:
            return True

        new_rows = kit.cover_rows(self._covered, plan)
        self._rows += new_rows
        expected_fall = self._move_multipliers(relaxed, plan)
        next_tolerance = self._tolerance()
        can_be_closer = next_tolerance < min(tolerance, 0.5 * (outcome.bound - relaxed.instance.profit(plan)))
        return not (new_rows or can_be_closer or expected_fall > next_tolerance)

    def _move_multipliers(self, solved: Relaxed, plan: list[int]) -> float:
        """Learn from a round's plan. Return how far the next multipliers may lower the bound."""
        if len(self._lagrangian.multipliers) == 0:
            return 0.0
        self._learn_of_plans(solved.instance, plan)
        return self._lagrangian.move(solved.instance.profit(plan) - solved.offset)

    def _learn_of_plans(self, limits: Instance, plan: list[int]) -> None:
        """Let the multipliers take account of a plan, of those near it, and of all others that keep to these limits."""
        lagrangian = self._lagrangian
        lagrangian.add_plans(self._incumbent.visited_plans)
        if self._has_priced_stores:  # Plans with a store less show what too large a multiplier would favour.
            lagrangian.add_plans([choice for choice in plan if choice != dropped] for dropped in plan)
        lagrangian.forget_plans_outside(limits)
        lagrangian.add_plans([plan] if self._incumbent.plan is None else [plan, self._incumbent.plan])

    def _limit_bound(self, bound: float) -> None:
        self.bound = min(self.bound, bound)
        self._incumbent.limit_bound(bound)

    @property
    def _max_gap(self) -> float:
        return FIRST_GAP if self.bound == math.inf else MAX_GAP

    def _tolerance(self) -> float:
        """Return how far the bound of the next round may lie above the value of its plan."""
        incumbent = self._incumbent
        tolerance = min(GAP_SHARE * (incumbent.bound - incumbent.profit), self._max_gap * abs(incumbent.bound))
        return max(tolerance, LEAST_GAP_SHARE * incumbent.allowed_gap)

    def _round_control(self, tolerance: float, offset: float) -> Control:
        """Return a control with the gap of one round, which passes on only the round's bound."""

        def report(*, plan: object = None, bound: float | None = None, nodes: int | None = None) -> None:
            if bound is not None:
                self._limit_bound(bound - offset)
                self._control.report(bound=self._incumbent.bound)

        control = copy.copy(self._control)
        objective = abs(self._incumbent.bound + offset)
        control.gap = min(tolerance / objective, self._max_gap) if objective else 0.0
        vars(control)["report"] = report
        return control
