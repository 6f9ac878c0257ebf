"""Cuts  β_i + slopes_i·y ≥ floor_i,  with coefficients that SCIP takes at face value."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Family = Callable[[Floats, Floats], tuple[Floats, Floats]]
SMALLEST_SLOPE, LARGEST_SLOPE = 1e-8, 1e3


def safe_cuts(family: Family, b: Floats, y: Floats) -> tuple[Floats, Floats]:
    """(floors, slopes) of the cuts at y.

    SCIP would drop a tiny slope and so cut off plans; here it lowers the floor instead. A slope above 1
    frees β whatever its size, so clipping it changes nothing at a binary y.
    """
    constants, slopes = family(b, y)
    tiny = slopes < SMALLEST_SLOPE
    floors = 1 - constants - np.where(tiny, slopes, 0.0).sum(axis=1)
    return floors, np.where(tiny, 0.0, np.minimum(slopes, LARGEST_SLOPE))


def indicator(plan: list[int], choices: int) -> Floats:
    y = np.zeros(choices)
    y[plan] = 1
    return y
