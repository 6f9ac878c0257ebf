"""A market's plane or globe: grids on it, and straight lines across it."""

import numpy as np
from numpy.typing import NDArray

from cfld_core import InputError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
RADIUS_KM = 6371.0088
KM_PER_DEGREE = np.pi * RADIUS_KM / 180
MOST_CELLS = 20_000_000


class Surface:
    """The rectangle around some points. With `geographic`, they are (lon, lat) pairs, and lengths are in km."""

    def __init__(self, points: Floats, geographic: bool) -> None:
        self._geographic = geographic
        if geographic:  # Measured from their middle, longitudes do not jump at the date line.
            middle = np.degrees(np.angle(np.exp(1j * np.radians(points[:, 0])).sum()))
            points = np.column_stack([middle + (points[:, 0] - middle + 180) % 360 - 180, points[:, 1]])
        self._middle, self._half = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0) / 2
        self.span = float(2 * self._half.max() * (KM_PER_DEGREE if geographic else 1))

    def in_space(self, points: Floats) -> Floats:
        """Points between which straight lines are distances; on the globe, a little shorter."""
        if not self._geographic:
            return points
        east = RADIUS_KM * np.cos(np.radians(points[:, 1])) * np.exp(1j * np.radians(points[:, 0]))
        return np.column_stack([east.real, east.imag, RADIUS_KM * np.sin(np.radians(points[:, 1]))])

    def grid(self, spacing: float, margin: float) -> Floats:
        """Rows from south to north. Each point is `spacing` from the next in its row, and each row from the next."""
        unit = KM_PER_DEGREE if self._geographic else 1.0
        step, margin = spacing / unit, margin / unit
        if np.prod(2 * (self._half + margin) / step + 2) > MOST_CELLS:
            raise InputError(f"A spacing of {spacing:g} is too fine for a market that is {self.span:,.4g} across.")
        rows = []
        for y in self._middle[1] + _offsets(self._half[1] + margin, step):
            if not self._geographic:
                xs = self._middle[0] + _offsets(self._half[0] + margin, step)
            elif abs(y) < 90:
                stretch = 1 / np.cos(np.radians(y))
                offsets = _offsets(min(self._half[0] + margin * stretch, 180 - step * stretch), step * stretch)
                xs = (self._middle[0] + offsets + 180) % 360 - 180
            else:
                continue
            rows.append(np.column_stack([xs, np.full(len(xs), y)]))
        return np.concatenate([np.empty((0, 2)), *rows])

    def steps(self, points: Floats, length: float) -> Floats:
        """Per point, what each coordinate gains over this length."""
        if not self._geographic:
            return np.full(points.shape, length)
        widening = 1 / np.cos(np.radians(points[:, 1]))
        return np.column_stack([widening, np.ones(len(points))]).astype(np.float64) * (length / KM_PER_DEGREE)

    def rounded(self, points: Floats, spacing: float) -> Floats:
        """To a thousandth of the spacing, or finer."""
        step = spacing / (KM_PER_DEGREE if self._geographic else 1.0)
        return np.asarray(points.round(max(0, 3 - int(np.floor(np.log10(step))))))


def _offsets(reach: float, step: float) -> Floats:
    """They straddle the middle, where a lone zone would be."""
    count = max(int(np.ceil(reach / step)), 1)
    return (np.arange(-count, count) + 0.5) * step
