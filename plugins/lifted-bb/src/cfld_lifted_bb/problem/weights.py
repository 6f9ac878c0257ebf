"""A problem's weights, in tiles.

The zones are cut into *blocks* of sixteen neighbours. A *tile* is one site's weights in one block, and a site has
tiles only for the blocks that it reaches.

A small problem holds each weight twice: exactly for the bounds, and in single precision to steer the search. A large
one may hold only the singles. Those were rounded up from the instance's weights, and are the problem's exact ones.
"""

from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.runtime.arrays import Doubles, Indices, Singles
from cfld_lifted_bb.runtime.jit import entry_point, inlined
from cfld_lifted_bb.runtime.structs import struct
from cfld_lifted_bb.runtime.vectors import (
    TILE_SIZE,
    Vector,
    aligned_zeros,
    any_of,
    doubles,
    load,
    minimum,
    padded_length,
    singles,
    store,
    where,
)

SMALLEST_SINGLE = 1e-15  # Single precision can still hold the squares of weights from this one
LARGEST_SINGLE = 1e15  # up to this one.
SKIP_TILES = 32  # A scan for a zone jumps this many tiles at a time while it can.
COMPACT_BELOW = 0.8  # If less than this share of a dense array is kept, it is copied to give the memory back.


@struct
class Weights(NamedTuple):
    """The tiles of all sites, one site after another."""

    tile_start: Indices  # per site and one more: where its tiles begin
    first_zone: Indices  # per tile, rising within a site
    exact: Doubles  # TILE_SIZE weights per tile, or none at all if the singles are exact; see `load_tile`
    single: Singles  # the same in single precision

    @property
    def n_tiles(self) -> int:
        return len(self.first_zone)

    @property
    def n_pairs(self) -> int:
        """The number of weights in the tiles."""
        return len(self.single)

    def to_dense(self, sites: Indices, zones: Indices) -> Doubles:
        """Return an array of sites × zones, padded to whole tiles. The zones must be sorted."""
        dense: Doubles = aligned_zeros(len(sites), padded_length(len(zones)))
        _gather(self, sites, zones, dense)
        return dense

    def of_site(self, site: int) -> tuple[Indices, Doubles]:
        """Return the zones of a site's tiles, and its weights there."""
        begin, end = self.tile_start[site : site + 2]
        zones = self.first_zone[begin:end, None] + np.arange(TILE_SIZE)
        values = self.exact if len(self.exact) else self.single
        return zones.ravel(), values[TILE_SIZE * begin : TILE_SIZE * end].astype(np.float64, copy=False)


@inlined
def load_tile(weights: Weights, tile: int) -> Vector:
    """Return the exact weights of a tile, in double precision."""
    if len(weights.exact):
        return load(weights.exact, TILE_SIZE * tile)
    return doubles(load(weights.single, TILE_SIZE * tile))


def weights_from_tiles(tile_start: Indices, first_zone: Indices, exact: Doubles) -> Weights:
    """Complete the tiles with their copy in single precision."""
    single = aligned_zeros(len(exact), dtype=np.float32)
    _copy_to_single(exact, single)
    return Weights(tile_start, first_zone, exact, single)


def weights_from_dense(dense: Doubles) -> Weights:
    """Cut a padded array of sites × zones into tiles, leaving out those of zeros. The array is overwritten."""
    tile_start = np.zeros(len(dense) + 1, dtype=np.int64)
    first_zone = np.empty(dense.size // TILE_SIZE, dtype=np.int64)
    values = dense.reshape(-1)
    _remove_empty_tiles(values, dense.shape[1], tile_start, first_zone)

    n_tiles = tile_start[-1]
    values = values[: TILE_SIZE * n_tiles]
    if n_tiles < COMPACT_BELOW * len(first_zone):
        compact = aligned_zeros(len(values))
        compact[:] = values
        values = compact
    return weights_from_tiles(tile_start, first_zone[:n_tiles], values)


@entry_point
def _gather(weights: Weights, sites: Indices, zones: Indices, dense: Doubles) -> None:
    """Fill in `dense`, by walking along each site's tiles and the sorted zones together."""
    first_zone = weights.first_zone
    for row in range(len(sites)):
        tile = weights.tile_start[sites[row]]
        end = weights.tile_start[sites[row] + 1]
        for column in range(len(zones)):
            zone = zones[column]
            while tile < end and first_zone[tile] + TILE_SIZE <= zone:
                can_skip = tile + SKIP_TILES < end and first_zone[tile + SKIP_TILES] <= zone
                tile += SKIP_TILES if can_skip else 1
            if tile < end and first_zone[tile] <= zone:
                position = TILE_SIZE * tile + zone - first_zone[tile]
                dense[row, column] = weights.exact[position] if len(weights.exact) else weights.single[position]


@entry_point
def _remove_empty_tiles(values: Doubles, n_zones: int, tile_start: Indices, first_zone: Indices) -> None:
    """Move the tiles that have a weight to the front of `values`, and fill in the two indexes."""
    n_tiles = 0
    for site in range(len(tile_start) - 1):
        for zone in range(0, n_zones, TILE_SIZE):
            # An empty tile is written too, and then overwritten. That spares the processor a jump.
            weight = load(values, site * n_zones + zone)
            store(values, TILE_SIZE * n_tiles, weight)
            first_zone[n_tiles] = zone
            n_tiles += any_of(weight > 0.0)
        tile_start[site + 1] = n_tiles


@entry_point
def _copy_to_single(exact: Doubles, single: Singles) -> None:
    """Copy the weights, within a range whose squares single precision can still hold."""
    for position in range(0, len(exact), TILE_SIZE):
        weight = load(exact, position)
        clipped = where(weight > SMALLEST_SINGLE, minimum(weight, LARGEST_SINGLE), 0.0)
        store(single, position, singles(clipped))
