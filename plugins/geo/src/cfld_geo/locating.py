"""One point for each shape, and its outline, in longitude and latitude."""

from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from cfld_core import InputError
from cfld_geo.layer import DEGREES


def locate(shapes: Any, crs: str | None, source: str) -> tuple[Any, bool, list[str]]:
    """The points, whether they are longitude and latitude, and warnings. `shapes` may be points already."""
    try:
        system = _system(crs)
        is_points = isinstance(shapes, np.ndarray) and shapes.ndim == 2
        points, warnings = (
            (shapes, []) if is_points else _centroids(shapes, bool(system and system.is_geographic), source)
        )
        if system is None:
            return points, False, warnings
        lon, lat = Transformer.from_crs(system, DEGREES, always_xy=True).transform(*points.T.tolist())
    except ProjError as error:
        raise InputError(f"{source}: its coordinate system cannot be used ({error}).") from None
    located = np.column_stack([lon, lat])
    for row in np.flatnonzero(~(np.abs(located) <= (360, 90)).all(axis=1))[:1]:
        raise InputError(
            f"{source}, {'point' if is_points else 'feature'} {row + 1}: it lies outside the coordinate system "
            f"{system.name}. Are its coordinates projected, or swapped? Set crs for this table to its true system."
        )
    if system.is_projected and len(points) and (np.abs(points) <= (180, 90)).all():
        warnings.append(f"{source}: its coordinates look like degrees, but were taken to be in {system.name}.")
    return located, True, warnings


def outline(given: Any, crs: str | None) -> list[bytes | None]:
    """The areas of shapes that `locate` has taken, as WKB. Points and lines have none."""
    shapes = np.array(given, dtype=object)
    mixed = np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION)
    for row in mixed:  # KML often pairs an area with a point for its label.
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))
        areas = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
        shapes[row] = shapely.multipolygons(areas) if len(areas) else None
    shapes[shapely.get_dimensions(shapes) != 2] = None
    if system := _system(crs):
        move = Transformer.from_crs(system, DEGREES, always_xy=True).transform
        shapes = shapely.transform(shapes, lambda xy: np.column_stack(move(*xy.T)))
    shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
    return list(shapely.to_wkb(shapes, output_dimension=2))


def _system(crs: str | None) -> CRS | None:
    """None for one that is not on the globe."""
    system = None if crs is None else CRS.from_user_input(crs)
    return None if system is None or system.is_engineering or system.name.startswith("Undefined") else system


def _centroids(given: Any, in_degrees: bool, source: str) -> tuple[Any, list[str]]:
    shapes = np.array(given, dtype=object)
    if len(lacking := np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes))):
        raise InputError(
            f"{source}, feature {_numbers(lacking)}: the geometry is missing or damaged. Fix or remove it."
        )
    warnings = []
    with np.errstate(all="ignore"):
        bounds = shapely.bounds(shapes)
        if not np.isfinite(bounds).all():
            raise InputError(f"{source}: a geometry has no centroid. Repair the layer.")
        cut = np.flatnonzero((bounds[:, 2] - bounds[:, 0] > 180) & in_degrees)
        shapes[cut] = [_joined(shape) for shape in shapes[cut]]
        centres = shapely.centroid(shapes)
        # Where an outline crosses itself, areas cancel out, and the centroid can be anywhere.
        invalid = np.flatnonzero(~shapely.is_valid(shapes))
        repaired = shapely.centroid(shapely.make_valid(shapes[invalid]))
        size = np.hypot(*(bounds[invalid, 2:] - bounds[invalid, :2]).T)
        moved = ~(shapely.distance(centres[invalid], repaired) <= 1e-6 * size)
        if moved.any():
            centres[invalid[moved]] = repaired[moved]
            warnings.append(
                f"{source}, feature {_numbers(invalid[moved])}: the outline is invalid, as when it crosses itself, "
                "and was repaired to find its middle."
            )
        points = shapely.get_coordinates(centres)
    if len(points) != len(shapes):
        raise InputError(f"{source}: a geometry has no centroid. Repair the layer.")
    points[cut, 0] -= 360 * (points[cut, 0] > 180)
    return points, warnings


def _joined(shape: Any) -> Any:
    """A shape that lies across 180°, with its western part moved on by 360°; one that is truly so wide, as it is."""
    moved = shapely.transform(shape, lambda xy: xy + (xy[:, :1] < 0) * (360, 0))
    if moved.bounds[2] - moved.bounds[0] >= 180:
        return shape
    if moved.geom_type != "MultiPolygon" or moved.is_valid:
        return moved
    return shapely.union_all(shapely.make_valid(shapely.get_parts(moved)))  # The halves now share an edge.


def _numbers(rows: Any) -> str:
    return ", ".join(str(row + 1) for row in rows[:20]) + (" and more" if len(rows) > 20 else "")
