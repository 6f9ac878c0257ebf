"""What a plan of ours earns against a reply."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logsumexp

from cfld_core import Market, kit

Floats = NDArray[np.float64]
Plan = frozenset[tuple[str, str]]  # each a site and its level, or an own store and its change
Reply = frozenset[int]  # sites, by position
Store = tuple[int, float]  # a facility, and the attractiveness there
BLOCK_PAIRS = 500_000
REMEMBERED = 20_000_000  # utilities of a zone, for plans and for replies


class Payoffs:
    """Arrays here are segments × zones."""

    def __init__(self, market: Market, attractiveness: float) -> None:
        self.market, self.attractiveness, self.groups = market, attractiveness, kit.customers(market)
        self.money = np.array([one.settings.margin * one.demand for one in self.groups])
        sites, levels, changes = market.sites, market.levels, market.changes
        first_own = len(sites.ids) + len(market.competitors.ids)
        self.competitors = list(enumerate(market.competitors.attractiveness.tolist(), len(sites.ids)))
        self.own = dict(zip(market.own.ids, enumerate(market.own.attractiveness.tolist(), first_own), strict=True))
        self._options = {
            (name, levels.ids[row]): ((site, levels.attractiveness[row]), sites.fixed_cost[site] + levels.cost[row])
            for site, name in enumerate(sites.ids)
            for row in market.levels_at(site)
        } | {
            (store, change): ((self.own[store][0], changes.attractiveness[row]), changes.cost[row])
            for row, (store, change) in enumerate(zip(changes.store, changes.ids, strict=True))
        }
        self._changeable = dict.fromkeys(changes.store)
        self._fixed = [store for name, store in self.own.items() if name not in self._changeable]
        self._log_fixed = self._log_total(self._fixed)
        with np.errstate(divide="ignore"):
            outside = np.log([[one.settings.outside_utility] for one in self.groups])
        self._log_rest = np.logaddexp(self._log_total(self.competitors), outside)
        remember = lru_cache(max(2, REMEMBERED // self.money.size))
        self._ours, self._theirs = remember(self._log_ours), remember(self._log_theirs)
        self._today = self.share(Plan(), Reply())
        self._known: dict[tuple[Plan, Reply], float] = {}

    def stores(self, plan: Plan) -> list[Store]:
        """All of ours, old and new, with the plan in place."""
        return self._fixed + self._movers(plan)

    def share(self, plan: Plan, reply: Reply) -> Floats:
        ours = self._ours(plan)
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(ours), 0.0, expit(ours - self._theirs(reply)))

    def profit(self, plan: Plan, reply: Reply) -> float:
        if (plan, reply) not in self._known:
            cost = sum(self._options[one][1] for one in sorted(plan))
            self._known[plan, reply] = float(np.vdot(self.money, self.share(plan, reply) - self._today) - cost)
        return self._known[plan, reply]

    def table(self, plans: Iterable[Plan], replies: Sequence[Reply]) -> Floats:
        return np.array([[self.profit(plan, reply) for reply in replies] for plan in plans])

    def turnover(self, plan: Plan) -> float:
        """All the money that goes into a plan's profit, which is what rounding errors grow with."""
        return float(np.vdot(self.money, self._today) + sum(abs(self._options[one][1]) for one in plan))

    def _movers(self, plan: Plan) -> list[Store]:
        named = dict(plan)
        kept = [self.own[name] for name in self._changeable if name not in named]
        return kept + [self._options[one][0] for one in sorted(plan)]

    def _log_ours(self, plan: Plan) -> Floats:
        return np.asarray(np.logaddexp(self._log_fixed, self._log_total(self._movers(plan))))

    def _log_theirs(self, reply: Reply) -> Floats:
        stores = [(site, self.attractiveness) for site in sorted(reply)]
        return np.asarray(np.logaddexp(self._log_rest, self._log_total(stores, brand=1.0)))

    def _log_total(self, stores: Sequence[Store], brand: float | None = None) -> Floats:
        total = np.full(self.money.shape, -np.inf)
        if stores:
            (facilities, sizes), step = zip(*stores, strict=True), 1 + BLOCK_PAIRS // len(stores)
            for row, group in zip(total, self.groups, strict=True):
                for zones in (slice(first, first + step) for first in range(0, len(row), step)):
                    row[zones] = logsumexp(group.log_utility(facilities, sizes, brand, zones), axis=1)
        return total
