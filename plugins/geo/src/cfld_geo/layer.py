"""A layer's attributes, shapes and coordinate system, from the three formats.

GDAL picks a driver by a file's content, and some of its drivers follow links or run commands. So it only
ever sees files that start like a shapefile or a GeoPackage, and GeoJSON is parsed here.
"""

import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyogrio
import shapely
from shapely.geometry import shape

from cfld_core import InputError, TableSpec, kit

MOST_FEATURES = 5_000_000
MOST_GEOJSON_BYTES = 512 * 1024**2
_MAGIC = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}


@dataclass(frozen=True)
class Layer:
    source: str
    fields: dict[str, Sequence[Any]]
    shapes: Sequence[Any] | None  # None for a table without geometry
    crs: str | None
    warnings: Sequence[str] = ()


@contextmanager
def _gdal(path: Path) -> Iterator[Path]:
    with path.open("rb") as file:
        if not file.read(16).startswith(_MAGIC[path.suffix.lower()]):
            raise InputError(f"{path.name}: this is not a {path.suffix} file, whatever its name. Export it again.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield path.resolve()
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path.name}: this layer cannot be read ({error}). Export it again.") from None


def layer_names(path: Path) -> list[str]:
    with _gdal(path) as source:
        return [str(name) for name, _ in pyogrio.list_layers(source)]


def read_layer(path: Path, spec: TableSpec) -> Layer:
    if path.suffix.lower() == ".geojson":
        return _read_geojson(path, spec)
    is_shapefile = path.suffix.lower() == ".shp"
    for suffix in (".dbf", ".shx") if is_shapefile else ():
        if not any(path.with_suffix(spelling).is_file() for spelling in (suffix, suffix.upper())):
            raise InputError(f"{path.name}: {path.stem}{suffix} is missing. A shapefile's parts belong together.")
    name = None if is_shapefile else spec.choose_sheet(path, layer_names(path))
    with _gdal(path) as source:
        if pyogrio.read_info(source, layer=name)["features"] > MOST_FEATURES:
            raise InputError(f"{path.name}: it has more than the limit of {MOST_FEATURES:,} features.")
        meta, rows, geometry, columns = pyogrio.raw.read(
            source, layer=name, force_2d=True, return_fids=True, encoding=spec.encoding if is_shapefile else None
        )
        fields = {str(field): column.tolist() for field, column in zip(meta["fields"], columns, strict=True)}
        if not is_shapefile:  # A GeoPackage often keeps the ids in its key column.
            fields.setdefault(pyogrio.read_info(source, layer=name)["fid_column"] or "fid", rows.tolist())
        shapes = None if geometry is None else shapely.from_wkb(geometry, on_invalid="ignore")
    return Layer(path.name if name is None else f'{path.name}, layer "{name}"', fields, shapes, meta["crs"])


def _read_geojson(path: Path, spec: TableSpec) -> Layer:
    text, notes = kit.read_text(path, spec, MOST_GEOJSON_BYTES)
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: this is not valid JSON ({error}).") from None
    try:
        features = [data] if data["type"] == "Feature" else list(data["features"])
        rows = [dict(feature.get("properties") or {}) for feature in features]
        crs = data["crs"]["properties"]["name"] if data.get("crs") else "OGC:CRS84"
    except (LookupError, TypeError, AttributeError, ValueError):
        raise InputError(f"{path.name}: this is not a GeoJSON FeatureCollection. Export the layer again.") from None
    names = dict.fromkeys(name for row in rows for name in row)
    fields: dict[str, Sequence[Any]] = {name: [row.get(name) for row in rows] for name in names}
    if "id" not in {name.strip().lower() for name in names} and any("id" in feature for feature in features):
        fields["id"] = [feature.get("id") for feature in features]
    shapes = [_shape(feature.get("geometry")) for feature in features]
    return Layer(path.name, fields, shapes if any(one is not None for one in shapes) else None, str(crs), notes)


def _shape(geometry: Any) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return shape(geometry)
    except (LookupError, TypeError, AttributeError, ValueError, OverflowError, shapely.errors.ShapelyError):
        return None
