"""A market's identity by content, whatever its name and file format."""

import hashlib
import itertools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from cfld_core import Market, Settings

DENSE_PAIRS = 250_000_000  # Changing this would change fingerprints.


def fingerprint(market: Market) -> str:
    zones, sites, levels, rivals, own = (
        market.zones,
        market.sites,
        market.levels,
        market.competitors,
        market.own,
    )
    # Settings at their default are left out, so that a setting added later changes no fingerprint.
    defaults, segments, changes = Settings().to_dict(), market.settings.segments or (), market.changes
    settings = {name: value for name, value in market.settings.to_dict().items() if value != defaults.get(name)}
    texts: list[object] = [zones.ids, sites.ids, sites.status, levels.ids, levels.site, rivals.ids, own.ids]
    # For the same reason, these count only where the answer can depend on them.
    texts += [{"columns": sites.columns}] if market.settings.rules else []
    texts += [{"chains": rivals.chain}] if market.settings.brands or any(one.brands for one in segments) else []
    texts += [{"changes": [changes.store, changes.ids]}] if changes.ids else []
    digest = hashlib.sha256(json.dumps([texts, market.geographic, settings], sort_keys=True).encode())
    for array in (
        *(zones.demand, sites.fixed_cost, levels.attractiveness, levels.cost),
        *(rivals.attractiveness, own.attractiveness, market.stored_distances),
        *(part.coordinates for part in (zones, sites, rivals, own)),
        *((changes.attractiveness, changes.cost) if changes.ids else ()),
        *(array for segment in segments for array in (segment.demand, segment.distances)),
    ):
        for piece in _pieces(array):
            digest.update(b"|" if piece is None or not piece.size else np.ascontiguousarray(piece, "<f8").data)
    return digest.hexdigest()[:32]


def _pieces(array: Any) -> Iterator[Any]:
    """A sparse table counts as the dense one, wherever it could be that."""
    if not hasattr(array, "indptr"):
        yield array
    elif array.shape[0] * array.shape[1] > DENSE_PAIRS:
        yield from (array.indptr, array.indices, array.data)
    else:
        for first, last in itertools.pairwise(array.indptr.tolist()):
            row = np.full(array.shape[1], np.inf)
            row[array.indices[first:last]] = array.data[first:last]
            yield row
