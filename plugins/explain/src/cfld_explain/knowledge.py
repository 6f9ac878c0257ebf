"""All that is known so far: plans, which give lower bounds, and ceilings over sets of plans.

A *pattern* has an entry per site: OPEN, CLOSED, or FREE where either will do.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cfld_core import Market, Result, kit, reduce

Pattern = NDArray[np.int8]
FREE, CLOSED, OPEN = -1, 0, 1
ROUNDING = 1e-9  # of the instance's scale
FALSE_BOUND = 1e-6  # of the same: a known plan that beats a bound by more disproves it


@dataclass(frozen=True, eq=False)
class Known:
    """A feasible plan."""

    profit: float
    plan: dict[str, str]
    pattern: Pattern


class Knowledge:
    def __init__(self, market: Market, first: Result, gap: float) -> None:
        self.market, self.instance, self.choices, self._gap = market, reduce(market), kit.choice_ids(market), gap
        self._numbers = {site: at for at, site in enumerate(market.sites.ids)}
        self._costs = float(np.abs(market.changes.cost).sum())
        self._plans: dict[bytes, Known] = {}  # the best with each set of sites
        self._best_with = np.full((len(self._numbers), 2), None)
        self._floor = np.full((len(self._numbers), 2), -math.inf)
        # Per site and state: no plan that has the site in that state earns more.
        self.ceiling = np.full(self._floor.shape, math.inf if first.bound is None else first.bound)
        offered = {choice[0] for choice in self.choices if choice}
        self.ceiling[[site not in offered for site in market.sites.ids], OPEN] = -math.inf
        self.ceiling[[status == "required" for status in market.sites.status], CLOSED] = -math.inf
        self.is_fixed = np.asarray(np.isneginf(self.ceiling).any(axis=1))
        self.first = self.best = self._known(first.profit or 0.0, _pairs(first))
        self._keep(self.first)

    def add(self, profit: float, pairs: Iterable[tuple[str, str]]) -> None:
        self._keep(self._known(profit, pairs))

    def reversed_state(self, site: int) -> int:
        return 1 - int(self.best.pattern[site])

    def best_with(self, site: int, state: int) -> Known | None:
        known: Known | None = self._best_with[site, state]
        return known

    def best_within(self, pattern: Pattern) -> Known | None:
        fixed = np.flatnonzero(pattern != FREE)
        return next((one for one in self._ranked() if (one.pattern[fixed] == pattern[fixed]).all()), None)

    def alternatives(self, count: int) -> Sequence[Known]:
        return [one for one in self._ranked() if (one.pattern != self.best.pattern).any()][:count]

    def gap(self, known: Known, bound: float) -> float | None:
        return kit.proven_gap(known.profit, bound, self.instance.scale, self._costs) if bound < math.inf else None

    def proves(self, known: Known | None, bound: float) -> bool:
        """Whether no plan under this bound is better, within the gap."""
        if known is None:
            return bound == -math.inf
        return (gap := self.gap(known, bound)) is not None and gap <= self._gap

    def is_settled(self, site: int) -> bool:
        state = self.reversed_state(site)
        return self.proves(self.best_with(site, state), self.ceiling[site, state])

    def narrowed(self, pattern: Pattern, profit: float) -> Pattern:
        """The pattern, with every site fixed whose other state cannot earn this much."""
        hopeless = self.ceiling < profit - ROUNDING * self.instance.scale
        forced = np.where(hopeless[:, OPEN], CLOSED, np.where(hopeless[:, CLOSED], OPEN, FREE))
        return np.where(pattern == FREE, forced, pattern).astype(np.int8)

    def market_of(self, pattern: Pattern) -> Market:
        named = [
            [self.market.sites.ids[site] for site in np.flatnonzero((pattern == state) & ~self.is_fixed)]
            for state in (OPEN, CLOSED)
        ]
        return self.market.with_sites(require=named[0], forbid=named[1])

    def learn(self, pattern: Pattern, result: Result) -> float | None:
        """Take in the solve of a pattern. Gives its bound, or None if a plan disproves that."""
        if result.profit is not None:
            self.add(result.profit, _pairs(result))
        bound = -math.inf if result.status == "infeasible" else math.inf if result.bound is None else result.bound
        known = self.best_within(pattern)
        if result.rejected_bound is not None or (known and known.profit - bound > FALSE_BOUND * self.instance.scale):
            return None
        return max(bound, known.profit) if known else bound

    def _known(self, profit: float, pairs: Iterable[tuple[str, str]]) -> Known:
        plan, pattern = dict(pairs), np.zeros(len(self._numbers), dtype=np.int8)
        pattern[[self._numbers[place] for place in plan if place in self._numbers]] = OPEN
        return Known(profit, plan, pattern)

    def _keep(self, known: Known) -> None:
        key, sites = known.pattern.tobytes(), np.arange(len(known.pattern))
        if key not in self._plans or known.profit > self._plans[key].profit:
            self._plans[key] = known
        better = sites[known.profit > self._floor[sites, known.pattern]]
        self._floor[better, known.pattern[better]] = known.profit
        self._best_with[better, known.pattern[better]] = known
        if known.profit > self.best.profit + ROUNDING * self.instance.scale:  # A tie leaves the plan that solve gives.
            self.best = known

    def _ranked(self) -> list[Known]:
        return sorted(self._plans.values(), key=lambda one: -one.profit)


def _pairs(result: Result) -> list[tuple[str, str]]:
    return [*((one.site, one.level) for one in result.plan), *((one.store, one.change) for one in result.changes)]
