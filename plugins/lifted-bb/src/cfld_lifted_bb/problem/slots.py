"""What limited choice adds to a problem: each zone has a few *slots*, which go to the stores of highest utility.

A store that takes a slot displaces what the last slot held. So it adds only the difference to the zone's utility.
"""

from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.runtime.arrays import Doubles, Indices, Singles
from cfld_lifted_bb.runtime.structs import struct
from cfld_lifted_bb.runtime.vectors import padded_copy

UNUSED = 1e300  # A zone with fewer slots than others has this in its first rows, where no store can displace it.


@struct
class Slots(NamedTuple):
    """The slots of all zones before a plan has opened anything. The zones are padded to whole tiles."""

    held: Doubles  # slots × zones, falling in each zone: the utility in each slot
    utility: Doubles  # per zone: its z, which is 0 unless stores that every plan counts on are already in the slots
    first_bar: Singles  # per zone: the bar θ from which a new node starts; it only steers

    def of_zones(self, zones: Indices) -> "Slots":
        """Return the slots of these zones alone."""
        first_bar = padded_copy(self.first_bar[zones]).astype(np.float32)
        return Slots(padded_copy(self.held[:, zones]), padded_copy(self.utility[zones]), first_bar)

    def with_stores(self, utilities: Doubles) -> "Slots":
        """Return the slots once stores with these utilities, as an array of stores × zones, have competed for them."""
        rising = np.sort(np.vstack([self.held, utilities]), axis=0)
        held = padded_copy(rising[::-1][: len(self.held)])
        return Slots(held, self.utility + (held - self.held).sum(axis=0), self.first_bar.copy())
