"""From a market's coordinates to those of the map."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
RADIUS = 6_378_137.0  # of Web Mercator, in metres
PLANE_SPAN = 1e6


@dataclass(frozen=True)
class Projection:
    """Web Mercator on the globe, which is what map tiles use. A plane is only moved and scaled."""

    geographic: bool
    middle: tuple[float, float]
    stretch: float = 1.0  # units of the map for one of a plane

    @classmethod
    def around(cls, points: Floats, geographic: bool) -> "Projection":
        if geographic:  # Cut the globe in the widest gap, so that a market across 180° stays in one piece.
            east = np.sort(points[:, 0] % 360)
            gaps = np.diff(east, append=east[0] + 360)
            return cls(True, (float(east[gaps.argmax()] + gaps.max() / 2) % 360 - 180, 0.0))
        span = float(np.ptp(points, axis=0).max())
        x, y = (points.min(axis=0) + points.max(axis=0)) / 2
        return cls(False, (float(x), float(y)), PLANE_SPAN / (span if span > 1e-100 else 1.0))

    def __call__(self, points: Floats) -> Floats:
        if not self.geographic:
            return np.asarray((points - self.middle) * self.stretch)
        lon = (points[:, 0] - self.middle[0] + 180) % 360 - 180 + self.middle[0]
        north = np.arcsinh(np.tan(np.radians(points[:, 1].clip(-85, 85))))
        return np.asarray(RADIUS * np.column_stack([np.radians(lon), north]))

    def scale_bar(self, y: float, longest: float) -> tuple[float, str]:
        """A round distance that is no longer than this on the map at height `y`: its length there, and its name."""
        per_unit = 1000 * math.cosh(y / RADIUS) if self.geographic else self.stretch
        power = 10.0 ** math.floor(math.log10(longest / per_unit))
        length = max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power * per_unit <= longest)
        return length * per_unit, f"{length:,.10g} {'km' if self.geographic else 'unit' if length == 1 else 'units'}"
