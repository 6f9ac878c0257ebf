"""Good plans of one year under changing charges, found without a solve."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from cfld_core import Instance, kit
from cfld_rollout.search.offer import Floats
from cfld_rollout.search.solves import Choices

MOST_STEPS = 2  # from one start
TRIED_ADDITIONS = 8  # in a step, swaps included
TRIED_DROPS = 2  # in a step, where dropping nothing counts too
KEPT_NUMBERS = 1_000_000  # in each cache of revenues
KEPT_PROFITS = 30_000


class LocalSearch:
    """Adds, drops and swaps choices. Profits and revenues do not depend on the charges, so it remembers them.

    Attributes:
        profit: Returns the profit of a plan, before charges.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        kept_arrays = KEPT_NUMBERS // max(instance.n_choices, 1)
        self._revenues = lru_cache(kept_arrays)(self._added_revenues)
        self._relief = lru_cache(kept_arrays)(self._relief_by_dropping)
        self.profit = lru_cache(KEPT_PROFITS)(instance.profit)

    def plans(self, limits: Instance, starts: Iterable[Choices], charges: Floats) -> list[Choices]:
        """Return the plans that are tried on the way up from each start. Unlike a start, they all keep to `limits`."""
        neighbours_of: dict[Choices, list[Choices]] = {}
        for start in starts:
            plan = start
            for _ in range(MOST_STEPS):
                if plan in neighbours_of:
                    break
                neighbours = neighbours_of[plan] = list(self._neighbours(limits, plan, charges))
                plan = max(neighbours, key=lambda other: self._charged_profit(other, charges), default=plan)
        return list(dict.fromkeys(plan for neighbours in neighbours_of.values() for plan in neighbours))

    def _neighbours(self, limits: Instance, plan: Choices, charges: Floats) -> Iterator[Choices]:
        """Yield the most promising plans that are a move away. A *base* is the plan with at most one choice dropped."""
        bases = [plan, *(plan[:index] + plan[index + 1 :] for index in range(len(plan)))]
        base_profits = np.array([self._charged_profit(base, charges) for base in bases])
        for index in np.argsort(-base_profits)[:TRIED_DROPS]:
            if limits.violation(bases[index]) is None:
                yield bases[index]

        relief = np.array([np.ones(len(charges)), *map(self._relief, plan)])  # bases × choices
        estimates = base_profits[:, None] + relief * self._revenues(plan) - self._instance.cost - charges
        is_allowed = np.array([limits.additions(base) for base in bases])
        is_allowed[:, list(plan)] = False
        base_indices, additions = np.nonzero(is_allowed)
        count = min(TRIED_ADDITIONS, len(additions))
        for move in np.argpartition(-estimates[is_allowed], count - 1)[:count] if count else ():
            yield tuple(sorted((*bases[base_indices[move]], int(additions[move]))))

    def _charged_profit(self, plan: Choices, charges: Floats) -> float:
        return self.profit(plan) - float(charges[list(plan)].sum())

    def _added_revenues(self, plan: Choices) -> Floats:
        return kit.Moves(self._instance, plan).gains() + self._instance.cost

    def _relief_by_dropping(self, choice: int) -> Floats:
        """Return the factor by which each choice's revenue rises without this one, as if there were no third."""
        beside_it = self._added_revenues((choice,))
        return np.asarray(np.divide(self._revenues(()), beside_it, out=np.ones(len(beside_it)), where=beside_it > 0))
