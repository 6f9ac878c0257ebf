"""Add a store, or drop one, or put any other choice in its place, while that pays."""

import numpy as np
from numpy.typing import NDArray

from cfld_core import Control, Instance

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
LEAST_GAIN = 1e-9  # of the instance's scale


def improve(instance: Instance, plan: list[int], control: Control) -> list[int]:
    """Each store in turn makes its best move, until none has one."""
    gains, profit, moved = _Gains(instance, plan), instance.profit(plan), True
    control.report(plan=plan)
    while moved:
        moved = False
        for leaving in [*plan, None]:
            if control.should_stop():
                return plan
            rest = [choice for choice in plan if choice != leaving]
            net = np.where(instance.additions(rest), gains.beside(rest) - instance.cost, -np.inf)
            trials = [sorted([*rest, int(net.argmax())]), rest]
            best = max((trial for trial in trials if not instance.violation(trial)), key=instance.profit, default=plan)
            if (value := instance.profit(best)) > profit + LEAST_GAIN * instance.scale:
                plan, profit, moved = best, value, True
                gains.move_to(plan)
                control.report(plan=plan)
    return plan


class _Gains:
    """The revenue that each choice would add to a plan. For another plan, only the zones that differ are redone."""

    def __init__(self, instance: Instance, plan: list[int]) -> None:
        self._instance, self._by_zone = instance, instance.sparse_weight.tocsr()
        self._level = np.arange(instance.n_choices) - np.searchsorted(instance.site, instance.site)
        self._sizes = np.zeros((self._level.max() + 1, instance.n_sites))
        self._sizes[self._level, instance.site] = instance.size
        self._z = instance.zone_utility(plan)
        self._gains = self._within(np.arange(instance.n_zones), self._z)

    def beside(self, plan: list[int]) -> Floats:
        z = self._instance.zone_utility(plan)
        zones = np.flatnonzero(z != self._z)
        if 2 * len(zones) > len(z):
            return self._within(np.arange(len(z)), z)
        return self._gains + self._within(zones, z) - self._within(zones, self._z)

    def move_to(self, plan: list[int]) -> None:
        self._gains, self._z = self.beside(plan), self._instance.zone_utility(plan)

    def _within(self, zones: Ints, z: Floats) -> Floats:
        instance, part = self._instance, self._by_zone[zones]
        total, left = (np.repeat(one[zones], np.diff(part.indptr)) for one in (1 + z, instance.worth / (1 + z)))
        pulls = (part.data * sizes[part.indices] for sizes in self._sizes)
        gains = [np.bincount(part.indices, left * x / (total + x), instance.n_sites) for x in pulls]
        return np.asarray(np.array(gains)[self._level, instance.site], dtype=np.float64)
