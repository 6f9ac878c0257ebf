"""Map layers as tables, and results as GeoJSON."""

from collections.abc import Sequence
from pathlib import Path

from cfld_core import Table, TableReader, TableSpec, Writer, hookimpl
from cfld_geo.writing import check_market, write_geojson

CFLD_HOOKS = 1


def _read(path: Path, spec: TableSpec) -> Table:
    from cfld_geo.reading import read_table

    return read_table(path, spec)


def _layers(path: Path) -> Sequence[str]:
    from cfld_geo.reading import layer_names

    return layer_names(path)


@hookimpl
def cfld_readers() -> list[TableReader]:
    return [
        TableReader(suffixes=(".geojson", ".shp"), read=_read),
        TableReader(suffixes=(".gpkg",), read=_read, sheets=_layers),
    ]


@hookimpl
def cfld_writers() -> list[Writer]:
    return [Writer(suffixes=(".geojson",), write=write_geojson, check=check_market)]
