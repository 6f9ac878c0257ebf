"""The best schedule so far, and the search for better ones near a mixture of plans."""

import math

import numpy as np

from cfld_rollout.search.offer import UNDATED, Copies, Flags, Offer
from cfld_rollout.search.prices.master import Mixture
from cfld_rollout.search.rounds import Solved, solve_in_rounds
from cfld_rollout.search.solves import Choices, Solves
from cfld_rollout.search.staging import Staging
from cfld_rollout.years import Years

SECONDS = 1.0  # that one solve may take
GAP = 1e-4
LEAST_FRACTION = 1e-3
MOST_FINISHED_PLANS = 3  # of one mixture


class Incumbent:
    """The best schedule so far. Each try for a better one solves all years together, with only a few copies.

    Attributes:
        decisions: The schedule, or None.
        npv: Its net present value, or minus infinity.
    """

    def __init__(self, years: Years, offer: Offer, solves: Solves, known: Solved) -> None:
        self._years = years
        self._offer = offer
        self._solves = solves
        self._tried: set[tuple[bytes, bytes, bytes]] = set()
        self.decisions = known.decisions
        self.npv = -math.inf if known.result.profit is None else known.result.profit

    def improve(self, mixture: Mixture, task: str) -> None:
        """Look for a better schedule near a mixture."""
        if self._offer.has_conditions:
            for plan in mixture.plans_of(self._years.last)[:MOST_FINISHED_PLANS]:
                self._try_finished_plan(plan, task)
        self._try_copies_of(mixture, task)

    def _try_finished_plan(self, plan: Choices, task: str) -> None:
        """Find the best years for the choices of a plan. It meets the conditions, so that takes only one round."""
        copies = self._offer.copies()
        required = self._offer.last_year.required.copy()
        required[self._offer.place[list(plan)]] = True
        self._try(copies.where(np.isin(copies.choice, plan)), required, task)

    def _try_copies_of(self, mixture: Mixture, task: str) -> None:
        """Combine the copies that the mixture takes with those of the best schedule."""
        is_taken = mixture.decided > LEAST_FRACTION
        present = self._offer.copies_of(self.decisions or [])
        is_taken[present.year - 1, present.choice] = True
        copies = self._offer.copies()
        is_kept = (copies.year == UNDATED) | is_taken[copies.year - 1, copies.choice]
        self._try(copies.where(is_kept), self._offer.last_year.required, task)

    def _try(self, copies: Copies, required: Flags, task: str) -> None:
        key = (copies.choice.tobytes(), copies.year.tobytes(), required.tobytes())
        if key in self._tried or self._solves.is_over:
            return
        self._tried.add(key)
        staging = Staging(self._years, self._offer, copies, self._years.weights(), required)
        gap = min(GAP, self._solves.request.gap)
        solved = solve_in_rounds(staging, self._offer, self._solves, task, self._solves.deadline_in(SECONDS), gap)
        if solved.result.profit is not None and solved.result.profit > self.npv:
            self.decisions = solved.decisions
            self.npv = solved.result.profit
