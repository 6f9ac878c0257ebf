"""Reading the weights of some sites in some zones straight from the whole problem's tiles, without a copy.

The zones fill their blocks only in part. So a value per zone is first spread over *slots*: sixteen for each block that
has one of the zones. The other slots hold 0, and their weights therefore count for nothing.
"""

from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.problem.weights import SKIP_TILES, Weights, load_tile
from cfld_lifted_bb.runtime.arrays import Doubles, Indices, UnsignedIndices, positions_in_runs, starts_of_runs
from cfld_lifted_bb.runtime.hints import span
from cfld_lifted_bb.runtime.jit import entry_point, inlined
from cfld_lifted_bb.runtime.structs import struct
from cfld_lifted_bb.runtime.vectors import TILE_SIZE, aligned_zeros, doubles, load, store, sum_of


@struct
class Footprint(NamedTuple):
    """The tiles that some sites have in the blocks of some zones. Both are numbered afresh."""

    weights: Weights  # of the whole problem
    tile_start: Indices  # per site and one more: where its tiles begin
    tile: UnsignedIndices  # per tile: its number in `weights`
    first_slot: UnsignedIndices  # per tile
    slot: Indices  # per zone
    slots: Doubles  # scratch, per slot

    def select_sites(self, sites: Indices) -> "Footprint":
        """Return the footprint of some of the sites."""
        tiles = positions_in_runs(self.tile_start, sites)
        tile_start = starts_of_runs(self.tile_start, sites)
        return self._replace(tile_start=tile_start, tile=self.tile[tiles], first_slot=self.first_slot[tiles])

    def curvatures(self, worth: Doubles, denominator: Doubles) -> tuple[Doubles, Doubles]:
        """Return two measures of how far each site bends the revenue at its largest size, for these a and u.

        The *curvature* is Σ (a/u)·(x/(u + x))². The *tangent error* is Σ a·(x − g(x)), which is never less. It is what
        the tangent at 0 overstates, so it also counts the zones in which the site would matter if all others closed.
        """
        worth_by_slot = aligned_zeros(len(self.slots))
        worth_by_slot[self.slot] = worth
        self.slots[:] = 1.0
        self.slots[self.slot] = denominator
        curvatures = np.empty(len(self.tile_start) - 1)
        tangent_errors = np.empty_like(curvatures)
        _sum_curvatures(self, worth_by_slot, self.slots, curvatures, tangent_errors)
        return curvatures, tangent_errors


def find_footprint(weights: Weights, sites: Indices, zones: Indices) -> Footprint:
    """Return the footprint of these sites in these zones."""
    blocks, block_of_zone = np.unique(zones // TILE_SIZE, return_inverse=True)
    capacity = len(sites) * len(blocks)
    footprint = Footprint(
        weights=weights,
        tile_start=np.zeros(len(sites) + 1, dtype=np.int64),
        tile=np.empty(capacity, dtype=np.uint32),
        first_slot=np.empty(capacity, dtype=np.uint32),
        slot=TILE_SIZE * block_of_zone + zones % TILE_SIZE,
        slots=aligned_zeros(TILE_SIZE * len(blocks)),
    )
    _find_tiles(footprint, sites, TILE_SIZE * blocks)
    return footprint


@inlined
def weighted_sum(footprint: Footprint, site: int) -> float:
    """Return the sum over the slots of their values times a site's weights."""
    total = doubles(0.0)
    for position in span(footprint.tile_start, site):
        weight = load_tile(footprint.weights, footprint.tile[position])
        total += load(footprint.slots, footprint.first_slot[position]) * weight
    return sum_of(total)


@inlined
def add_to_slots(footprint: Footprint, site: int, size: float) -> None:
    """Add the utility of a store to the slots."""
    for position in span(footprint.tile_start, site):
        weight = load_tile(footprint.weights, footprint.tile[position])
        slot = footprint.first_slot[position]
        store(footprint.slots, slot, load(footprint.slots, slot) + weight * size)


@entry_point
def _find_tiles(footprint: Footprint, sites: Indices, first_zones: Indices) -> None:
    """Fill in the tiles, by walking along each site's tiles and the blocks that begin at `first_zones` together."""
    first_zone = footprint.weights.first_zone
    n_found = 0
    for number in range(len(sites)):
        tile = footprint.weights.tile_start[sites[number]]
        end = footprint.weights.tile_start[sites[number] + 1]
        for block in range(len(first_zones)):
            zone = first_zones[block]
            while tile < end and first_zone[tile] < zone:
                can_skip = tile + SKIP_TILES < end and first_zone[tile + SKIP_TILES] <= zone
                tile += SKIP_TILES if can_skip else 1
            if tile < end and first_zone[tile] == zone:
                footprint.tile[n_found] = tile
                footprint.first_slot[n_found] = TILE_SIZE * block
                n_found += 1
        footprint.tile_start[number + 1] = n_found


@entry_point
def _sum_curvatures(
    footprint: Footprint, worth: Doubles, denominator: Doubles, curvatures: Doubles, tangent_errors: Doubles
) -> None:
    for site in range(len(curvatures)):
        curvature = doubles(0.0)
        tangent_error = doubles(0.0)
        for position in span(footprint.tile_start, site):
            x = load_tile(footprint.weights, footprint.tile[position])
            slot = footprint.first_slot[position]
            u = load(denominator, slot)
            numerator = load(worth, slot) * x * x
            curvature += numerator / (u * (u + x) * (u + x))
            tangent_error += numerator / (1.0 + x)
        curvatures[site] = sum_of(curvature)
        tangent_errors[site] = sum_of(tangent_error)
