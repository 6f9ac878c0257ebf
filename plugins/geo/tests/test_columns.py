"""A layer's columns: their encoding, the one that holds the geometry, and those that are never used."""

import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from helpers import follow, said, write_folder
from pyproj import CRS

from cfld_core import read_market

POINTS = np.array([[7.80, 48.00], [7.85, 48.02]])
NAMES = ("Łódź Süd", "b")
RIVALS = gpd.GeoDataFrame({"id": NAMES, "size": [8, 12]}, geometry=shapely.points(POINTS), crs=4326)
PLAIN_COLUMNS = {"id": list(NAMES), "size": [8, 12]}
IN_DEGREES = {"zones": "id,lon,lat,demand\nz,7.82,48.01,9\n", "sites": "id,lon,lat\nA,7.81,48.01\n"}


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path, **IN_DEGREES, competitors=None)


def assert_rivals(market):
    assert (market.competitors.ids, market.competitors.attractiveness.tolist()) == (NAMES, [8, 12])
    assert market.competitors.coordinates == pytest.approx(POINTS, abs=1e-6)
    assert not market.warnings


def replace_bytes(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
@pytest.mark.parametrize(("folder_name", "stem"), [("!Maps", "rivals"), ("maps", "new! a;b")])
def test_any_character_may_stand_in_a_path(folder, folder_name, stem, suffix):
    RIVALS.to_file(folder / f"plain.{suffix}")
    (folder / folder_name).mkdir()
    for part in list(folder.glob("plain.*")):
        part.rename(folder / folder_name / f"{stem}{part.suffix}")
    (folder / "market.toml").write_text(f'[competitors]\nfile = "{folder_name}/{stem}.{suffix}"')
    assert_rivals(read_market(folder))


@pytest.mark.parametrize("has_cpg", [True, False])
def test_text_cut_in_the_middle_of_a_character(folder, has_cpg):
    RIVALS.assign(chain="x" * 78 + "yz", note="stray ?", kaufkraftX=1).to_file(folder / "competitors.shp")
    replace_bytes(folder / "competitors.dbf", b"yz", "€".encode()[:2])
    replace_bytes(folder / "competitors.dbf", b"kaufkraftX", b"kaufkraft\xc3")
    if has_cpg:
        replace_bytes(folder / "competitors.dbf", b"stray ?", b"stray \xff")
    else:
        (folder / "competitors.cpg").unlink()
    market = read_market(folder)
    assert_rivals(market)
    assert market.competitors.chain == ("x" * 78,) * 2


def test_a_wrong_cpg_file_is_named_where_the_text_is_needed(folder):
    RIVALS.assign(id=["Café", "b"]).to_file(folder / "competitors.shp", encoding="CP1252")
    (folder / "competitors.cpg").write_text("UTF-8")
    assert 'feature 1, column "id": a character here does not fit' in said(folder)
    assert follow(folder).competitors.ids == ("Café", "b")
    (folder / "market.toml").write_text('encoding = "cp1252"')
    assert read_market(folder).competitors.ids == ("Café", "b")


def write_shapefile(folder, encoding, *, cpg, code_page_byte=0):
    RIVALS.to_file(folder / "competitors.shp", encoding=encoding)
    if not cpg:
        (folder / "competitors.cpg").unlink()
    content = bytearray((folder / "competitors.dbf").read_bytes())
    content[29] = code_page_byte
    (folder / "competitors.dbf").write_bytes(content)


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: write_shapefile(folder, "UTF-8", cpg=True),
        lambda folder: write_shapefile(folder, "UTF-8", cpg=False),
        lambda folder: write_shapefile(folder, "CP852", cpg=True),
        lambda folder: write_shapefile(folder, "CP852", cpg=False, code_page_byte=0x64),
        lambda folder: write_shapefile(folder, "CP1250", cpg=False),
        lambda folder: RIVALS.to_file(folder / "competitors.geojson"),
        lambda folder: RIVALS.to_file(folder / "competitors.kml", driver="LIBKML"),
        lambda folder: (folder / "competitors.geojson").write_text(RIVALS.to_json(ensure_ascii=False), "cp1250"),
    ],
)
def test_the_encoding_for_all_tables_serves_only_layers_without_their_own(folder, write):
    write(folder)
    (folder / "market.toml").write_text('encoding = "cp1250"')
    assert_rivals(read_market(folder))


def test_the_encoding_of_one_table_overrules_its_cpg_file(folder):
    write_shapefile(folder, "CP1250", cpg=True)
    (folder / "competitors.cpg").write_text("1252")
    (folder / "market.toml").write_text('[competitors]\nencoding = "cp1250"')
    assert_rivals(read_market(folder))


@pytest.mark.parametrize(
    ("kind", "value"),
    [("DATE", "'2023-02-30'"), ("DATETIME", "'0000-01-01T00:00:00'"), ("TEXT", "CAST(x'c3' AS TEXT)")],
)
def test_a_bad_value_in_a_geopackage_matters_only_if_it_is_needed(folder, kind, value):
    RIVALS.to_file(folder / "competitors.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(folder / "competitors.gpkg")) as database:
        database.executescript(f"ALTER TABLE competitors ADD odd {kind}; UPDATE competitors SET odd = {value}")
    assert_rivals(read_market(folder))
    (folder / "market.toml").write_text('[competitors]\ncolumns = { id = "odd" }')
    assert 'column "odd": it has a value that cannot be read' in said(folder)


@pytest.mark.parametrize("note", [b"cut \xc3", b"half an emoji \\ud83d", b"a\ttab"])
def test_damaged_text_in_an_unused_property(folder, note):
    content = RIVALS.assign(note=["NOTE", ""]).to_json(ensure_ascii=False).encode()
    (folder / "competitors.geojson").write_bytes(content.replace(b"NOTE", note))
    assert_rivals(read_market(folder))


def test_unused_geometry_may_be_missing(folder):
    rivals = RIVALS.assign(east=POINTS[:, 0], north=POINTS[:, 1])
    rivals.loc[1, "geometry"] = None
    rivals.to_file(folder / "competitors.geojson")
    (folder / "market.toml").write_text('[competitors]\ncolumns = { lon = "east", lat = "north" }')
    assert_rivals(read_market(folder))


def wkb(crs=4326):
    return pa.array(shapely.to_wkb(RIVALS.to_crs(crs).geometry.to_numpy()))


@pytest.mark.parametrize("is_layer", [True, False])
@pytest.mark.parametrize(
    "odd",
    [
        pa.array([0, 2**31 - 1], pa.date32()),
        pa.array([0, 2**63 - 1], pa.timestamp("us")),
        pa.array([0, 2**62], pa.duration("ms")),
        pa.array([b"a", b"\xc3"]).view(pa.string()),
    ],
)
def test_a_bad_value_in_parquet_matters_only_if_it_is_needed(folder, odd, is_layer):
    columns = PLAIN_COLUMNS | {"odd": odd}
    if is_layer:
        metadata = {"geo": json.dumps({"primary_column": "g", "columns": {"g": {"encoding": "WKB"}}})}
        table = pa.table(columns | {"g": wkb()}, metadata=metadata)
    else:
        table = pa.table(columns | {"lon": POINTS[:, 0], "lat": POINTS[:, 1]})
    table = table.add_column(0, "twice", pa.array([1, 2])).append_column("twice", pa.array([3, 4]))
    pq.write_table(table, folder / "competitors.parquet")
    assert_rivals(read_market(folder))
    (folder / "market.toml").write_text('[competitors]\ncolumns = { id = "odd" }')
    assert '2, column "odd": this value cannot be read' in said(folder)


class GeoArrowWkb(pa.ExtensionType):
    """Arrow writes this type as Parquet's GEOMETRY or GEOGRAPHY."""

    def __init__(self, description):
        self.description = description
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps(self.description).encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type, serialized):
        return cls(json.loads(serialized))


@pytest.mark.parametrize(
    ("crs", "description"),
    [
        (4326, {"crs": "OGC:CRS84"}),
        (4326, {"crs": "OGC:CRS84", "edges": "spherical"}),
        (25832, {"crs": "EPSG:25832"}),
        (25832, {"crs": "srid:25832"}),
        (25832, {"crs": "projjson:our_system"}),
        (25832, {"crs": CRS(25832).to_json_dict()}),
    ],
)
def test_parquets_own_geometry_types(folder, crs, description):
    table = pa.table(PLAIN_COLUMNS | {"place": pa.ExtensionArray.from_storage(GeoArrowWkb(description), wkb(crs))})
    with pq.ParquetWriter(folder / "competitors.parquet", table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"our_system": CRS(25832).to_json()})
    assert_rivals(read_market(folder))


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_geoarrow_types_without_geoparquets_metadata(folder, encoding):
    pq.write_table(pa.table(RIVALS.to_crs(25832).to_arrow(geometry_encoding=encoding)), folder / "competitors.parquet")
    assert_rivals(read_market(folder))


def test_plain_wkb_in_parquet_needs_its_system_named(folder):
    pq.write_table(pa.table(PLAIN_COLUMNS | {"geom": wkb()}), folder / "competitors.parquet")
    assert "names no coordinate system" in said(folder)
    assert_rivals(follow(folder))


def test_columns_of_coordinates_come_before_plain_wkb(folder):
    columns = {"Longitude": POINTS[:, 0], "Latitude": POINTS[:, 1], "geom": wkb(3857)}
    pq.write_table(pa.table(PLAIN_COLUMNS | columns), folder / "competitors.parquet")
    assert_rivals(read_market(folder))
