"""Points of a grid over the populated area."""

import numpy as np
from scipy.spatial import KDTree

from cfld_candidates.surface import Flags, Floats, Surface
from cfld_core import InputError, Market

CLEARANCE = 0.25  # of the spacing, or of the way to the zone's nearest neighbour if that is less


class Area:
    """A zone with demand covers the land that is nearest to it, out to most of the way to its neighbours."""

    def __init__(self, market: Market) -> None:
        if market.zones.coordinates is None:
            raise InputError(
                "The zones have no coordinates, so there is nowhere to put a site. Add x and y, or lon and lat."
            )
        if not market.demand.any():
            raise InputError("No zone has any demand, so there is no populated area.")
        self._market, populated = market, market.zones.coordinates[market.demand > 0]
        self.surface = Surface(populated, market.geographic)
        self.zones, self._populated = self._tree(market.zones.coordinates), self._tree(np.unique(populated, axis=0))
        self._centres = self._tree(np.unique(market.zones.coordinates, axis=0))
        self._apart = self._centres.query(self._centres.data, k=[2])[0][:, 0]
        around = self._centres.query(self._populated.data, k=[min(4, self._centres.n)])[0][:, 0]
        self._radius = 0.6 * np.minimum(around, np.quantile(around, 0.9))  # An island must not claim the sea.

    def points(self, spacing: float) -> Floats:
        """Kept clear of the zones' centres, where a power decay would make any store look unbeatable."""
        reach = np.maximum(self._radius, 0.75 * spacing)
        points = self.surface.grid(spacing, float(reach.max()))
        away, zone = self._populated.query(self.surface.in_space(points), distance_upper_bound=reach.max())
        points = points[away <= np.append(reach, 0.0)[zone]]
        points = self.surface.rounded(self._cleared(points, spacing), spacing)
        return points[self._is_clear(points, spacing) & self._is_allowed(points)]

    def spacing_for(self, count: int) -> float:
        """A round spacing that gives about this many points."""
        if not self.surface.span:
            raise InputError("All demand lies at one point, which suggests no spacing. Give one.")
        spacing = self.surface.span / count**0.5
        for _ in range(4):
            spacing *= float(np.clip(len(self.points(spacing)) / count, 0.1, 10)) ** 0.5
            spacing = max(spacing, self.surface.span / 1000)
        return float(f"{spacing:.2g}")

    def _cleared(self, points: Floats, spacing: float) -> Floats:
        """A point too near a centre steps aside, by a third of the spacing, if that helps."""
        steps = self.surface.steps(points, spacing / 3)
        moved = points.copy()
        for direction in ((1, 0), (0, 1), (-1, 0), (0, -1)):
            blocked = ~self._is_clear(moved, spacing)
            moved[blocked] = points[blocked] + steps[blocked] * direction
        return moved

    def _is_clear(self, points: Floats, spacing: float) -> Flags:
        away, centre = self._centres.query(self.surface.in_space(points))
        return np.asarray(away >= CLEARANCE * np.minimum(spacing, self._apart[centre]))

    def _is_allowed(self, points: Floats) -> Flags:
        least, own = self._market.settings.min_spacing_own, self._market.own.coordinates
        if not least or own is None:
            return np.ones(len(points), dtype=bool)
        return np.asarray(self._tree(own).query(self.surface.in_space(points))[0] >= least)

    def _tree(self, points: Floats) -> KDTree:
        return KDTree(self.surface.in_space(points))
