"""Laying weights out in tiles: neighbouring zones side by side, and without the tiles that hardly matter."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cfld_lifted_bb.grouping import agglomerate
from cfld_lifted_bb.lanes import LANES, aligned, padded
from cfld_lifted_bb.problem import Doubles, Indices
from cfld_lifted_bb.weights import Weights, from_block, from_tiles

SMALL_PAIRS = 300_000  # Up to here, ordering and dropping cost more than they save.
BLOCK_PAIRS = 500_000


class Layout(NamedTuple):
    worth: Doubles
    weights: Weights
    dropped: Doubles  # per site: the most that its dropped pairs can earn, at its largest size


def lay_out(
    matrix: Any, worth: Doubles, largest: Doubles, share: float, should_stop: Callable[[], bool]
) -> Layout | None:
    """From zones × sites, dense or a csc_array. Each site drops tiles worth up to `share` of what it earns alone.

    None if told to stop first.
    """
    zones, sites = matrix.shape
    if zones * sites <= SMALL_PAIRS:
        block = aligned(sites, padded(zones))
        block[:, :zones] = (matrix if isinstance(matrix, np.ndarray) else matrix.toarray()).T * largest[:, None]
        return Layout(_padded(worth), from_block(block), np.zeros(sites))
    order = _order(matrix, worth)
    worth = _padded(worth[order])
    dropped, counts, kept_zones, kept_tiles = np.zeros(sites), np.zeros(sites + 1, dtype=np.int64), [], []
    for site, zone, tiles in (_dense_tiles if isinstance(matrix, np.ndarray) else _sparse_tiles)(matrix, order):
        if should_stop():
            return None
        tiles *= largest[site, None]
        at_stake = worth.reshape(-1, LANES)[zone // LANES]
        most = np.einsum("ij,ij->i", at_stake, tiles)  # since g(near + far) ≤ g(near) + far
        alone = np.bincount(site, np.einsum("ij,ij->i", at_stake, np.minimum(tiles, 1.0)), sites)
        gone = _negligible(site, most, share * alone) & ((share > 0) | (most == 0))
        dropped += np.bincount(site[gone], most[gone], sites)
        counts[1:] += np.bincount(site[~gone], minlength=sites)
        kept_zones.append(zone[~gone])
        kept_tiles.append(tiles[~gone].reshape(-1) if gone.any() else tiles.reshape(-1))
    exact, end = aligned(LANES * counts.sum()), LANES * counts.sum()
    while kept_tiles:  # Each piece is freed once it is copied.
        piece = kept_tiles.pop()
        exact[end - len(piece) : end], end = piece, end - len(piece)
    return Layout(worth, from_tiles(counts.cumsum(), np.concatenate(kept_zones), exact), dropped)


def _padded(worth: Doubles) -> Doubles:
    longer: Doubles = aligned(padded(len(worth)))
    longer[: len(worth)] = worth
    return longer


def _negligible(site: Indices, most: Doubles, allowed: Any) -> Any:
    """Each site's least tiles, in whole octaves of their worth, as far as they add up to what it is `allowed`."""
    octaves, local = 24, site - site[0]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        octave = np.nan_to_num(np.log2(most / allowed[site]) + octaves - 1).clip(0, octaves - 1).astype(np.int64)
    sums = np.bincount(local * octaves + octave, most, (local[-1] + 1) * octaves).reshape(-1, octaves)
    return (sums.cumsum(axis=1)[local, octave] <= allowed[site]) | (most == 0)


def _dense_tiles(matrix: Doubles, order: Indices) -> Iterator[tuple[Indices, Indices, Doubles]]:
    """Some sites at a time: each tile's site, its first zone, and its weights."""
    width = padded(len(order))
    for sites in _runs(np.arange(matrix.shape[1] + 1) * width):
        block = np.zeros((len(sites), width))
        block[:, : len(order)] = matrix.T[sites.start : sites.stop].take(order, axis=1)
        yield (
            np.repeat(sites, width // LANES),
            np.tile(np.arange(0, width, LANES), len(sites)),
            block.reshape(-1, LANES),
        )


def _sparse_tiles(matrix: Any, order: Indices) -> Iterator[tuple[Indices, Indices, Doubles]]:
    place, blocks = np.full(matrix.shape[0], -1), padded(len(order)) // LANES
    place[order] = np.arange(len(order))
    for sites in _runs(matrix.indptr + np.arange(len(matrix.indptr)) * blocks):
        site, zone, values = _entries(matrix, sites)
        kept = np.flatnonzero(place[zone] >= 0)
        site, zone, values = site[kept], place[zone[kept]], values[kept]
        key, tile = (site - sites.start) * blocks + zone // LANES, np.zeros(len(sites) * blocks, dtype=np.int64)
        tile[key] = 1
        present = np.flatnonzero(tile)
        tile[present] = np.arange(len(present))
        tiles = np.zeros(len(present) * LANES)
        tiles[tile[key] * LANES + zone % LANES] = values
        if len(present):
            yield sites.start + present // blocks, present % blocks * LANES, tiles.reshape(-1, LANES)


def _runs(work: Indices) -> Iterator[range]:
    """Runs of sites of about BLOCK_PAIRS each, given the work before each site and after the last."""
    starts = np.flatnonzero(np.diff(work[:-1] // BLOCK_PAIRS, prepend=-1)).tolist()
    return map(range, starts, [*starts[1:], len(work) - 1])


def _entries(matrix: Any, sites: range) -> tuple[Indices, Indices, Doubles]:
    ends = matrix.indptr[sites.start : sites.stop + 1]
    return np.repeat(sites, np.diff(ends)), matrix.indices[ends[0] : ends[-1]], matrix.data[ends[0] : ends[-1]]


def strongest_sites(matrix: Any) -> tuple[Indices, Doubles]:
    """Per zone: the site of the largest weight, and that weight."""
    home, best = np.zeros(matrix.shape[0], dtype=np.int64), np.zeros(matrix.shape[0])
    if isinstance(matrix, np.ndarray):
        for number, column in enumerate(matrix.T):
            better = np.flatnonzero(column > best)
            home[better], best[better] = number, column[better]
        return home, best
    for sites in _runs(matrix.indptr):
        site, zone, values = _entries(matrix, sites)
        np.maximum.at(best, zone, values)
        better = np.flatnonzero(values == best[zone])
        home[zone[better]] = site[better]
    return home, best


def _order(matrix: Any, worth: Doubles) -> Indices:
    """The zones that matter, with neighbours together. An instance has no map, so they go by their strongest sites."""
    home, best = strongest_sites(matrix)
    zones = np.flatnonzero((best > 0) & (worth > 0))
    if not len(zones):
        return np.zeros(1, dtype=np.int64)
    homes, first, of_zone = np.unique(home[zones], return_index=True, return_inverse=True)
    rows = matrix[zones[first]][:, homes]
    ties = (row / row.max() for row in (rows if isinstance(rows, np.ndarray) else _dense_rows(rows.tocsr())))
    rank = np.argsort(np.concatenate(agglomerate(ties, np.ones(len(homes)))))
    return np.asarray(zones[np.argsort(rank[of_zone], kind="stable")])


def _dense_rows(matrix: Any) -> Iterator[Doubles]:
    for first in range(0, matrix.shape[0], 64):
        yield from matrix[first : first + 64].toarray()
