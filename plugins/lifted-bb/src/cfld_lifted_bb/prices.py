"""What each region pays for each option. The prices of an option add up to its cost."""

import copy
from typing import Self

import numpy as np

from cfld_lifted_bb.problem import Doubles, Problem

MOMENTUM = 0.5
LIMIT_STEP = 0.3  # of the prices' step


class Prices:
    def __init__(self, problem: Problem, benefit: Doubles, start: Doubles, multipliers: Doubles) -> None:
        """`benefit` and `start` are regions × options: what an option brings at the root, and first prices."""
        self._problem, site = problem, problem.site
        self._terms = problem.limits.terms(problem.start)
        self._first = problem.start[site]
        # Prices move level by level, each step in proportion to what it brings the region.
        self._scale = np.diff(benefit, prepend=0.0).clip(0) * (self._first != np.arange(len(site))) + 1e-12
        largest = benefit[:, problem.start[1:] - 1].clip(0) + 1e-12
        self._share = (largest / largest.sum(axis=0))[:, site]
        self._velocity = np.zeros_like(benefit)
        self.multipliers = multipliers
        self.values = self._balanced(start)
        self.consensus = self.indecision = np.zeros(len(site))

    def fork(self) -> Self:
        return copy.copy(self)  # Arrays are replaced here, never changed in place.

    def constant(self) -> float:
        """What turns the sum of the regions' bounds into a bound on the whole, whatever the prices."""
        unpaid = np.maximum.reduceat(self.values.sum(axis=0) - self._costs(), self._problem.start[:-1]).sum()
        return float(unpaid + self.multipliers @ self._terms.limit)

    def move(self, plans: Doubles, step: float, gap: float) -> None:
        """Charge a region more for what it wants more of than the others do, and for exceeding a limit."""
        terms, scale = self._terms, self._scale.sum(axis=0)
        at_least = 1 - self._running_sum(plans) + plans  # y on this option or a larger one
        agreed = (self._scale * at_least).sum(axis=0) / scale
        self._velocity = MOMENTUM * self._velocity + step * self._running_sum(self._scale * (at_least - agreed))
        self.consensus = (self._share * plans).sum(axis=0)
        self.indecision = scale * agreed * (1 - agreed)  # about taking at least each option
        give = self.consensus / (self._running_sum(scale).clip(0) + 1e-9)
        response = terms._replace(use=terms.use**2).totals(give)
        moved = self.multipliers + LIMIT_STEP * step * (terms.totals(self.consensus) - terms.limit) / (response + 1e-30)
        self.multipliers = moved.clip(0, 2 * self.multipliers + gap / (np.abs(terms.limit) + 1))
        self.values = self._balanced(self.values + self._velocity)

    def _costs(self) -> Doubles:
        return np.asarray(self._problem.cost + self._terms.charges(self.multipliers, len(self._first)))

    def _balanced(self, values: Doubles) -> Doubles:
        return np.asarray(values + self._share * (self._costs() - values.sum(axis=0)))

    def _running_sum(self, values: Doubles) -> Doubles:
        """Along each site's options, up to and including each one."""
        total = np.cumsum(values, axis=-1)
        return np.asarray(total - (total - values)[..., self._first])
