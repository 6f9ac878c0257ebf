"""Branch and price: a tree whose branches are bounded year by year, and whose mixtures lead to schedules."""

import math
from dataclasses import dataclass

import numpy as np

from cfld_rollout.search.offer import Offer
from cfld_rollout.search.prices.branches import Restriction, split
from cfld_rollout.search.prices.incumbent import Incumbent
from cfld_rollout.search.prices.links import first_links
from cfld_rollout.search.prices.master import Mixture
from cfld_rollout.search.prices.relaxation import Context, NoAnswer, Relaxation, Start
from cfld_rollout.search.prices.single_year import SingleYear
from cfld_rollout.search.rounds import Solved
from cfld_rollout.search.solves import Solves
from cfld_rollout.years import Years

GAP_SHARE = 0.99  # of the wanted gap, which leaves room for rounding
WORTH_A_PROOF = 0.6  # A branch is split without solves, unless they may close this share of its gap.
SETTLING_SHARE = 0.5  # of the time left, which the prices of one branch may take to settle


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
        incumbent: The best schedule so far.
    """

    def __init__(self, years: Years, offer: Offer, solves: Solves, known: Solved) -> None:
        self._years = years
        self._offer = offer
        self._solves = solves
        self.incumbent = Incumbent(years, offer, solves, known)
        self._known_bound = math.inf if known.result.bound is None else known.result.bound
        self._context = _context(years, offer, solves, known.result.profit or 0.0)

        links = first_links(offer, years.budgets)
        plans = [[offer.in_place(known.decisions or [], year)] for year in years.budgets.years]
        start = Start(links, np.zeros(len(links)), [], plans)
        self._open = [_Branch((), start, math.inf, math.inf)]
        self._closed_bound = -math.inf

    def run(self) -> None:
        """Search until the gap is reached, no branch is open, time is up, or the known bound is out of reach."""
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
        """The most that any schedule can be worth, as far as this search has proven. It is infinite at first."""
        return max([self._closed_bound, *(branch.bound for branch in self._open)])

    @property
    def is_proven(self) -> bool:
        """Whether this bound or the known one is within the wanted gap of the schedule."""
        return self.incumbent.decisions is not None and min(self.bound, self._known_bound) <= self._cutoff

    @property
    def _cutoff(self) -> float:
        npv = self.incumbent.npv
        return npv if npv == -math.inf else npv + GAP_SHARE * self._solves.request.gap * abs(npv)

    def _explore(self, branch: _Branch) -> list[_Branch]:
        """Lower the branch's bound, and return its children. It has none if it is pruned, or no split can help."""
        relaxation = Relaxation(self._context, branch.restrictions, branch.start)
        if not relaxation.find_first_columns(self._task):
            branch.bound = -math.inf
            return []

        deadline = self._solves.deadline_in(SETTLING_SHARE * self._solves.seconds_left)
        has_new_columns = True
        while has_new_columns:
            mixture = relaxation.settle_prices(self._cutoff, deadline)
            if mixture.estimate > self.incumbent.npv:
                self.incumbent.improve(mixture, self._task)
            if self.is_proven:
                return []
            halves = split(self._offer, mixture.in_place, self._years.weights())
            if halves and not self._is_worth_a_proof(branch, mixture):
                break
            bound, has_new_columns = relaxation.prove_bound(mixture, self._cutoff, self._task)
            branch.bound = min(branch.bound, bound)
            if branch.bound <= self._cutoff:
                return []

        if self._offer.has_conditions and mixture.estimate <= self._cutoff:
            return []  # Only the solve with conditions keeps the bound up, and no restriction reaches that solve.
        start = relaxation.start_of_children(mixture)
        return [_Branch((*branch.restrictions, half), start, branch.bound, mixture.estimate) for half in halves]

    def _is_worth_a_proof(self, branch: _Branch, mixture: Mixture) -> bool:
        return branch.bound - mixture.estimate >= WORTH_A_PROOF * (branch.bound - self._cutoff)

    @property
    def _task(self) -> str:
        npv = self.incumbent.npv
        room = min(self.bound, self._known_bound) - npv
        if not math.isfinite(room) or not npv:
            return "Bounding each year"
        return f"Bounding each year (gap over all years {room / abs(npv):.2%})"


def _context(years: Years, offer: Offer, solves: Solves, known_npv: float) -> Context:
    single_years = [SingleYear(years, offer, year) for year in years.budgets.years]
    gains_alone = np.sum([single_year.gains_alone() for single_year in single_years], axis=0)
    decision_value = abs(max(gains_alone[offer.is_dated].tolist(), default=0.0)) or 1.0
    return Context(years, offer, solves, single_years, max(abs(known_npv), decision_value), decision_value)
