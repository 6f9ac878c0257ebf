"""Packing rows: weights for the choices, so that whatever one budget can pay for weighs at most 1."""

import numpy as np
from scipy.optimize import linprog

from cfld_rollout.search.offer import Floats

LEAST_VIOLATION = 5e-3
MOST_SETS = 3000  # With more ways to fill a budget, it holds many stores, and its own row is nearly exact.
LEAST_WEIGHT = 1e-9


def packing_weights(investment: Floats, limit: float, taken: Floats) -> Floats | None:
    """Return a weight per choice, so that whatever fits the limit weighs at most 1, but the fractions `taken` more.

    A linear program weighs the choices that are taken. Each of the others then gets the most that still holds.
    It returns None if it finds no such weights.
    """
    is_payable = (investment > 0) & (investment <= limit)
    support = np.flatnonzero(is_payable & (taken > 1e-6))
    sets = _sets_within(investment[support], limit)
    if sets is None or not len(support):
        return None
    solution = linprog(-taken[support], A_ub=sets, b_ub=np.ones(len(sets)))
    if not solution.success or -solution.fun <= 1 + LEAST_VIOLATION:
        return None

    weights = np.zeros(len(investment))
    weights[support] = solution.x.clip(0)
    knapsack = _Knapsack(limit)
    for choice in support:
        knapsack.add(investment[choice], weights[choice])
    others = np.setdiff1d(np.flatnonzero(is_payable), support)
    for choice in others[np.argsort(-investment[others], kind="stable")]:
        room = 1 - knapsack.heaviest(limit - investment[choice])
        if room > LEAST_WEIGHT:
            weights[choice] = room
            knapsack.add(investment[choice], room)
    return weights / max(knapsack.heaviest(limit), 1.0)  # The linear program's tolerance must not make the row false.


class _Knapsack:
    """The heaviest set of the choices so far, for each sum of money up to a limit."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._money = np.zeros(1)  # rising
        self._weight = np.zeros(1)  # rising too

    def heaviest(self, money: float) -> float:
        """Return the highest weight that this money can pay for."""
        return float(self._weight[np.searchsorted(self._money, money, side="right") - 1])

    def add(self, investment: float, weight: float) -> None:
        """Offer one more choice."""
        fits = self._money + investment <= self._limit
        money = np.append(self._money, self._money[fits] + investment)
        weights = np.append(self._weight, self._weight[fits] + weight)
        order = np.argsort(money, kind="stable")
        heaviest = np.maximum.accumulate(weights[order])
        is_step = np.diff(heaviest, prepend=-1.0) > 0
        self._money = money[order][is_step]
        self._weight = heaviest[is_step]


def _sets_within(investments: Floats, limit: float) -> Floats | None:
    """Return sets × choices, for every set within the limit; or None if those are too many."""
    sets = np.zeros((1, len(investments)))
    for index, investment in enumerate(investments):
        larger = sets[sets @ investments + investment <= limit]
        larger[:, index] = 1.0
        sets = np.vstack([sets, larger])
        if len(sets) > MOST_SETS:
            return None
    return sets
