"""Longitude and latitude as points in space, so that k-d trees and straight lines can measure them."""

import numpy as np

from cfld_core.model.arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def in_space(points: Floats, geographic: bool) -> Floats:
    """Points between which straight lines are distances, or nearly: km through the Earth, for degrees."""
    if not geographic:
        return points
    lon, lat = np.radians(points).T
    on_globe = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.asarray(EARTH_RADIUS_KM * on_globe)


def on_surface(lines: Floats, geographic: bool) -> Floats:
    """Turn straight lines in space into distances, in place."""
    if geographic:
        lines *= 0.5 / EARTH_RADIUS_KM
        np.arcsin(np.minimum(lines, 1.0, out=lines), out=lines)
        lines *= 2 * EARTH_RADIUS_KM
    return lines
