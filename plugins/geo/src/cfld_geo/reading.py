"""A layer as a table, with each feature at its centroid in longitude and latitude."""

import math
from pathlib import Path
from typing import Any

from cfld_core import Table, TableSpec
from cfld_geo.layer import Layer

PLACED = ("zones", "sites", "competitors", "own", "stores")


def read_table(path: Path, spec: TableSpec) -> Table:
    # Each format brings a large library, so only the one that is needed is imported.
    match path.suffix.lower():
        case ".shp" | ".gpkg" as suffix:
            from cfld_geo import gdal

            layer = (gdal.read_shapefile if suffix == ".shp" else gdal.read_geopackage)(path, spec)
        case ".kml" | ".kmz":
            from cfld_geo import kml

            layer = kml.read_kml(path, spec)
        case ".parquet" | ".geoparquet":
            from cfld_geo import parquet

            if spec.name not in PLACED or not parquet.has_geometry(path):
                return parquet.read_rows(path)
            layer = parquet.read_geoparquet(path)
        case _:
            from cfld_geo import geojson

            layer = geojson.read_geojson(path, spec)
    return _table(layer, path, spec)


def _table(layer: Layer, path: Path, spec: TableSpec) -> Table:
    fields, columns, warnings, shapes = dict(layer.fields), {}, list(layer.warnings), {}
    if spec.name == "plan" and "kind" in fields:  # A saved result: its plan is the new stores and the changes.
        levels = fields.get("level", [None] * len(fields["kind"]))
        new = [
            row for row, kind in enumerate(fields["kind"]) if kind == "new" or (kind == "own" and _cell(levels[row]))
        ]
        fields = {name: [fields[name][row] for row in new] for name in ("site", "level") if name in fields}
    if spec.name in PLACED and layer.shapes is not None and len(layer.shapes):
        from cfld_geo.locating import locate, outline

        points, geographic, said = locate(layer.shapes, spec.crs or layer.crs, layer.source)
        warnings += said
        if spec.name == "zones":
            shapes = {row: one for row, one in enumerate(outline(layer.shapes, spec.crs or layer.crs), 1) if one}
        for name, values in zip(("lon", "lat") if geographic else ("x", "y"), points.T.tolist(), strict=True):
            columns[name] = f"geometry {name}"
            fields[columns[name]] = values
        if not geographic:
            why = f" ({path.stem}.prj is missing or names none)" if path.suffix.lower() == ".shp" else ""
            hint = f" If they are degrees, {spec.advice(crs='EPSG:4326')}." if (abs(points) <= (180, 90)).all() else ""
            warnings.append(
                f"{layer.source} names no coordinate system on the globe{why}, so its coordinates are taken as x and "
                f"y on a plane.{hint}"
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
        given_ids=layer.given_ids,
        shapes=shapes,
    )


def _cell(value: Any) -> str | float | None:
    if isinstance(value, float):
        return None if math.isnan(value) else value
    return None if value is None else str(value)
