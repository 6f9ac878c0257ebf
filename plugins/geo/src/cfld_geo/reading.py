"""A layer as a table, with each feature at its centroid in longitude and latitude."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from cfld_core import InputError, Table, TableSpec
from cfld_geo.layer import Layer, layer_names, read_layer

__all__ = ["layer_names", "read_table"]

PLACED = ("zones", "sites", "competitors", "own")
_NAMED_CRS = re.compile(r"(urn:ogc:def:crs:)?[A-Za-z]+:[\d.]*:?\w+|https?://www\.opengis\.net/def/crs/[\w./]+")


def read_table(path: Path, spec: TableSpec) -> Table:
    layer = read_layer(path, spec)
    fields, columns, warnings = dict(layer.fields), {}, list(layer.warnings)
    if spec.name == "plan" and "kind" in fields:  # A saved result: its plan is the new stores.
        new = [row for row, kind in enumerate(fields["kind"]) if kind == "new"]
        fields = {name: [fields[name][row] for row in new] for name in ("site", "level") if name in fields}
    if spec.name in PLACED and layer.shapes is not None:
        points, geographic = _centroids(layer, trusted=path.suffix.lower() != ".geojson")
        for name, values in zip(("lon", "lat") if geographic else ("x", "y"), points.T.tolist(), strict=True):
            columns[name] = f"geometry {name}"
            fields[columns[name]] = values
        if not geographic:
            warnings.append(
                f"{layer.source} names no coordinate system on the globe, so its coordinates are taken as x and y "
                "on a plane. If they are degrees, set the layer's coordinate system and export it again."
            )
    if not any(map(len, fields.values())):  # An empty layer still stands for an empty table.
        fields = {name: [] for name in fields or ("id", "attractiveness", "site", "level")}
    rows: list[list[Any]] = [
        list(fields),
        *([_cell(value) for value in row] for row in zip(*fields.values(), strict=True)),
    ]
    return Table(
        source=layer.source,
        rows=enumerate(rows),
        unit="feature",
        columns=columns,
        point_decimal=True,
        warnings=warnings,
    )


def _cell(value: Any) -> str | float | None:
    if isinstance(value, float):
        return None if math.isnan(value) else value
    return None if value is None else str(value)


def _centroids(layer: Layer, *, trusted: bool) -> tuple[Any, bool]:
    """One point per feature, and whether the points are longitude and latitude."""
    shapes = np.array(layer.shapes, dtype=object)
    if len(lacking := np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes))):
        numbers = ", ".join(str(row + 1) for row in lacking[:20])
        raise InputError(f"{layer.source}, feature {numbers}: the geometry is missing or damaged. Fix or remove it.")
    with np.errstate(all="ignore"):
        points = shapely.get_coordinates(shapely.centroid(shapes))
    if len(points) != len(shapes):
        raise InputError(f"{layer.source}: a geometry has no centroid. Repair the layer.")
    if layer.crs is None:
        return points, False
    try:
        # PROJ strings can name files to open, so GeoJSON may only name a system by its code.
        if not trusted and not _NAMED_CRS.fullmatch(layer.crs):
            raise ProjError("it is not a code such as EPSG:31467")
        crs = CRS.from_user_input(layer.crs)
        if crs.is_engineering or crs.name.startswith("Undefined"):
            return points, False
        lon, lat = Transformer.from_crs(crs, "OGC:CRS84", always_xy=True).transform(*points.T.tolist())
    except ProjError as error:
        raise InputError(f"{layer.source}: its coordinate system cannot be used ({error}).") from None
    points = np.column_stack([lon, lat])
    for row in np.flatnonzero(~(np.abs(points) <= (360, 90)).all(axis=1))[:1]:
        raise InputError(
            f"{layer.source}, feature {row + 1}: it lies outside the coordinate system {crs.name}. Are its "
            "coordinates projected, or swapped? Set the layer's true coordinate system, and export it again."
        )
    return points, True
