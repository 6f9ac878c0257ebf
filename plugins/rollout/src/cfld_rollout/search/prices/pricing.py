"""Branch and price: a tree whose branches are bounded year by year, and whose mixtures lead to schedules."""

import math
from dataclasses import dataclass

import numpy as np

from cfld_rollout.search.offer import UNDATED, Offer
from cfld_rollout.search.prices.branches import Restriction, split
from cfld_rollout.search.prices.links import first_links
from cfld_rollout.search.prices.master import Mixture
from cfld_rollout.search.prices.relaxation import Context, NoAnswer, Relaxation, Start
from cfld_rollout.search.prices.single_year import SingleYear
from cfld_rollout.search.rounds import Solved, solve_in_rounds
from cfld_rollout.search.solves import Solves
from cfld_rollout.search.staging import Staging
from cfld_rollout.years import Years

GAP_SHARE = 0.99  # of the wanted gap, which leaves room for rounding
WORTH_A_PROOF = 0.6  # A branch is split without solves, unless they may close this share of its gap.
TRIAL_SHARE = 0.5  # of the time left, which the prices of one branch may take to settle
SCHEDULE_SECONDS = 1.0
SCHEDULE_GAP = 1e-4
LEAST_FRACTION = 1e-3


@dataclass(eq=False)
class _Branch:
    """The schedules that keep to some restrictions."""

    restrictions: tuple[Restriction, ...]
    start: Start
    bound: float  # proven
    estimate: float  # of the bound that the parent's prices can give


class Pricing:
    """A search by prices.

    Args:
        years: The years of the roll-out.
        offer: What can be done in them.
        solves: Runs the solves.
        known: The best schedule and the lowest bound that are known, if any.

    Attributes:
        decisions: The best schedule so far, or None.
        npv: Its net present value, or minus infinity.
    """

    def __init__(self, years: Years, offer: Offer, solves: Solves, known: Solved) -> None:
        self._years = years
        self._offer = offer
        self._solves = solves
        self.decisions = known.decisions
        self.npv = -math.inf if known.result.profit is None else known.result.profit
        self._known_bound = math.inf if known.result.bound is None else known.result.bound

        single_years = [SingleYear(years, offer, year) for year in years.budgets.years]
        gains_alone = np.sum([single_year.gains_alone() for single_year in single_years], axis=0)
        decision_value = abs(max(gains_alone[offer.is_dated].tolist(), default=0.0)) or 1.0
        total_value = max(abs(known.result.profit or 0.0), decision_value)
        self._context = Context(years, offer, solves, single_years, total_value, decision_value)

        links = first_links(offer, years.budgets)
        plans = [[offer.in_place(self.decisions or [], year)] for year in years.budgets.years]
        start = Start(links, np.zeros(len(links)), [], plans)
        self._open = [_Branch((), start, math.inf, math.inf)]
        self._closed_bound = -math.inf
        self._tried_copies: set[bytes] = set()

    def run(self) -> None:
        """Search until the gap is reached, no branch is open, time is up, or prices prove to be of no use."""
        while self._open and not self._solves.is_over and not self.is_proven:
            branch = max(self._open, key=lambda branch: (branch.bound, branch.estimate))
            if branch.restrictions and branch.estimate > self._known_bound:
                return
            try:
                children = self._explore(branch)
            except NoAnswer:
                children = []
            self._open.remove(branch)
            self._open += children
            if not children:
                self._closed_bound = max(self._closed_bound, branch.bound)

    @property
    def bound(self) -> float:
        """The most that any schedule can be worth. It is infinite at first."""
        return max([self._closed_bound, *(branch.bound for branch in self._open)])

    @property
    def is_proven(self) -> bool:
        """Whether the bound is within the wanted gap of the schedule."""
        return self.decisions is not None and min(self.bound, self._known_bound) <= self._cutoff

    @property
    def _cutoff(self) -> float:
        if self.decisions is None:
            return -math.inf
        return self.npv + GAP_SHARE * self._solves.request.gap * abs(self.npv)

    def _explore(self, branch: _Branch) -> list[_Branch]:
        """Lower the branch's bound, and return its children. It has none if it is pruned, or cannot be split."""
        if branch.bound <= self._cutoff:
            return []
        relaxation = Relaxation(self._context, branch.restrictions, branch.start)
        if not relaxation.find_first_columns(self._task):
            branch.bound = -math.inf
            return []

        deadline = self._solves.deadline_in(TRIAL_SHARE * (self._solves.deadline(1.0) - self._solves.seconds))
        has_new_columns = True
        while has_new_columns:
            mixture = relaxation.settle_prices(self._cutoff, deadline)
            if mixture.estimate > self.npv:
                self._find_schedule(mixture)
            halves = split(self._offer, mixture.in_place, self._years.weights())
            if branch.bound <= self._cutoff:
                return []
            if halves and not self._is_worth_a_proof(branch, mixture):
                break
            bound, has_new_columns = relaxation.prove_bound(mixture, self._cutoff, self._task)
            branch.bound = min(branch.bound, bound)
            if branch.bound <= self._cutoff:
                return []

        start = relaxation.start_of_children(mixture)
        return [_Branch((*branch.restrictions, half), start, branch.bound, mixture.estimate) for half in halves]

    def _is_worth_a_proof(self, branch: _Branch, mixture: Mixture) -> bool:
        return branch.bound - mixture.estimate >= WORTH_A_PROOF * (branch.bound - self._cutoff)

    def _find_schedule(self, mixture: Mixture) -> None:
        """Solve all years together, with only the copies that the mixture or the best schedule takes."""
        is_taken = mixture.decided > LEAST_FRACTION
        present = self._offer.copies_of(self.decisions or [])
        is_taken[present.year - 1, present.choice] = True
        if is_taken.tobytes() in self._tried_copies:
            return
        self._tried_copies.add(is_taken.tobytes())
        copies = self._offer.copies()
        copies = copies.where((copies.year == UNDATED) | is_taken[copies.year - 1, copies.choice])

        staging = Staging(self._years, self._offer, copies, self._years.weights(), self._offer.last_year.required)
        deadline = self._solves.deadline_in(SCHEDULE_SECONDS)
        solved = solve_in_rounds(
            staging, self._offer, self._solves, self._task, deadline, min(SCHEDULE_GAP, self._solves.request.gap)
        )
        if solved.decisions is not None and solved.result.profit is not None and solved.result.profit > self.npv:
            self.decisions = solved.decisions
            self.npv = solved.result.profit

    @property
    def _task(self) -> str:
        if self.bound == math.inf or self.decisions is None or not self.npv:
            return "Bounding each year"
        return f"Bounding each year (gap over all years {(self.bound - self.npv) / abs(self.npv):.2%})"
