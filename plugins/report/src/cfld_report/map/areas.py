"""The zones as areas to colour: their own outlines, simplified, or the ground nearest to each point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from cfld_core import Zones
from cfld_report.map.projection import Floats, Projection

Ints = NDArray[np.int64]
MOST_AREAS = 30_000
CORNERS, CORNERS_EACH = 120_000, 15  # in all; or for each area, if that is more
_POLYGON = shapely.GeometryType.POLYGON


@dataclass(frozen=True)
class Areas:
    """Rings, end to end. Each `*_starts` has one entry more than there are of its kind."""

    corners: Floats
    ring_starts: Ints  # in the corners
    polygon_starts: Ints  # in the rings; a polygon's first is its outside
    area_starts: Ints  # in the polygons
    of_zone: Ints
    note: str

    def __len__(self) -> int:
        return len(self.area_starts) - 1


def build_areas(zones: Zones, project: Projection, extent: float = 0.0) -> Areas | None:
    """`extent` is that of the whole market on the map, so that a lone zone is no speck."""
    if zones.coordinates is None:
        return None
    points, of_zone, note = project(zones.coordinates), np.arange(len(zones.ids)), ""
    if len(points) > MOST_AREAS:
        shapes, of_zone = _squares(points)
        note = f"The {len(points):,} zones are drawn together in {len(shapes):,} squares."
    else:
        shapes = shapely.transform(shapely.from_wkb(zones.shapes or [None] * len(points), on_invalid="ignore"), project)
        bare = ~np.isin(shapely.get_type_id(shapes), (_POLYGON, shapely.GeometryType.MULTIPOLYGON))
        bare |= shapely.is_empty(shapes)
        if not bare.all():
            shapes[~bare] = _simplified(shapes[~bare], max(CORNERS, CORNERS_EACH * len(points)))
        if bare.any():
            shapes[bare] = _cells(points, extent, small=not bare.all())[bare]
            which = "The zones are points, so each" if bare.all() else "A zone without an outline"
            note = f"{which} is drawn as the ground nearest to it."
    polygons, owner = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    _, corners, (ring_starts, polygon_starts) = shapely.to_ragged_array(polygons, include_z=False)
    return Areas(
        corners, ring_starts, polygon_starts, np.searchsorted(owner, np.arange(len(shapes) + 1)), of_zone, note
    )


def _simplified(shapes: Any, most: int) -> Any:
    """Neighbours keep their common border. Islands and lakes that would be mere specks are left out."""
    tolerance = shapely.length(shapes).sum() / most / 8
    for _ in range(40):
        if (count := shapely.get_num_coordinates(shapes).sum()) <= most:
            break
        shapes = _without_specks(shapes, tolerance**2)
        try:
            shapes = shapely.coverage_simplify(shapes, tolerance)
        except shapely.errors.GEOSException:
            shapes = shapely.simplify(shapes, tolerance)
        tolerance *= 2.0 if count > 3 * most else 1.4
    return shapes


def _without_specks(shapes: Any, least: float) -> Any:
    parts, owner = shapely.get_parts(shapes, return_index=True)
    area, largest = shapely.area(parts), np.zeros(len(shapes))
    np.maximum.at(largest, owner, area)
    kept = area >= np.minimum(least, largest[owner])
    rings, part = shapely.get_rings(parts[kept], return_index=True)
    shown = (np.diff(part, prepend=-1) > 0) | (shapely.area(shapely.polygons(rings)) >= least)
    return shapely.multipolygons(shapely.polygons(rings[shown], indices=part[shown]), indices=owner[kept])


def _cells(points: Floats, extent: float, *, small: bool) -> Any:
    """Each point's Voronoi cell, within a disc that keeps it out of empty country. `small` ones lie on outlines."""
    span = float(np.ptp(points, axis=0).max()) or extent or 1000.0
    points = _apart(points, span / 2000)
    near = cKDTree(points).query(points, k=[min(5, len(points))])[0][:, 0] if len(points) > 1 else np.array([span])
    usual = float(np.median(near))
    radius = np.maximum((0.8 * near).clip(0.6 * usual, 2 * usual) * (0.2 if small else 1.0), max(span, extent) / 500)
    discs = shapely.buffer(
        shapely.points(points), np.minimum(radius, max(span, extent) / 4), quad_segs=12 if len(points) < 2000 else 4
    )
    if len(points) == 1:
        return discs
    frame = shapely.box(*(points.min(axis=0) - span), *(points.max(axis=0) + span))
    try:
        cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True))
        clipped = shapely.intersection(shapely.make_valid(cells), discs)
    except shapely.errors.GEOSException:  # Rounding can defeat it where points lie on a lattice.
        return discs
    return np.where((shapely.get_type_id(clipped) == _POLYGON) & ~shapely.is_empty(clipped), clipped, discs)


def _apart(points: Floats, step: float) -> Floats:
    """Zones at one place are spread in a spiral, so that each gets a cell."""
    place = np.unique((points / (step / 100)).round(), axis=0, return_inverse=True)[1].ravel()
    order, rank = np.argsort(place, kind="stable"), np.zeros(len(points))
    rank[order] = np.arange(len(points)) - np.searchsorted(place[order], place[order])
    return np.asarray(
        points + step * np.sqrt(rank)[:, None] * np.column_stack([np.cos(2.4 * rank), np.sin(2.4 * rank)])
    )


def _squares(points: Floats) -> tuple[Any, Ints]:
    """A fine grid, and each zone's square."""
    origin, side = points.min(axis=0), (float(np.ptp(points, axis=0).max()) or 1000.0) / 600
    while True:
        steps = ((points - origin) // side).astype(np.int64)
        _, first, of_zone = np.unique(steps @ (1000, 1), return_index=True, return_inverse=True)
        if len(first) <= MOST_AREAS * 2 // 3:
            corner = origin + side * steps[first]
            return shapely.box(*corner.T, *(corner + side).T), of_zone
        side *= 1.2
