"""The arrays that a workspace has only under limited choice. The kernels that use them are in `limited/`.

A zone's *bar* θ is the utility that a store has to exceed before the zone's cut gives it any credit.
"""

from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.problem.slots import Slots
from cfld_lifted_bb.runtime.arrays import Doubles, Singles
from cfld_lifted_bb.runtime.structs import struct
from cfld_lifted_bb.runtime.vectors import aligned_zeros


@struct
class Bars(NamedTuple):
    """Each field has a value per zone, and `held` has one per slot and zone. Only the first three enter a bound."""

    held: Doubles  # slot by slot: the slots with the stores at the sites that are not free
    fixed_utility: Doubles  # z₀ with those stores alone
    bar: Singles  # θ
    denominator: Singles  # u at θ
    n_cheap_slots: Singles  # m: the number of slots that hold no more than θ
    centre: Singles  # the earlier θ, from which the steps on θ start
    step: Singles  # how far θ moves for each store too many above it, or 0 until that has been set
    y_above: Singles  # Σ y over the items with b > θ
    y_discounted: Singles  # the same, with each y times the item's discount
    y_at: Singles  # Σ y over the items with b = θ
    next_above: Singles  # the least b > θ of an item in use
    next_below: Singles  # the largest b < θ of an item in use
    overstated_utility: Singles  # roughly what the cut overstates at y, because θ has not gone all the way
    curvature: Singles  # of the quadratic model of y, by way of θ
    slope_drop: Singles  # how far the moves of y so far have lowered the credit of a store above θ


def new_bars(slots: Slots) -> Bars:
    """Allocate the arrays for a problem with these slots."""
    n_zones = len(slots.utility)
    singles = aligned_zeros(len(Bars._fields) - 2, n_zones, dtype=np.float32)
    return Bars._make([aligned_zeros(slots.held.size), aligned_zeros(n_zones), *singles])
