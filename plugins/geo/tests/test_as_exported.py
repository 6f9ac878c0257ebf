"""Layers as GIS programs export them."""

import json
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import follow, said

from cfld_core import InputError, Result, evaluate, read_market, read_plan, write_result

POINTS = [[7.80, 48.00], [7.85, 48.02]]
NAMES = ["Łódź Süd", "007"]
RIVALS = gpd.GeoDataFrame({"id": NAMES, "attractiveness": [800, 1200.5]}, geometry=shapely.points(POINTS), crs=4326)
pytestmark = pytest.mark.filterwarnings("ignore:.*(Column names|Normalized|'crs' was not)")


@pytest.fixture
def folder(tmp_path):
    market = tmp_path / "market"
    market.mkdir()
    (market / "zones.csv").write_text("id,lon,lat,demand\nz,7.82,48.01,9\n")
    (market / "sites.csv").write_text("id,lon,lat\nA,7.81,48.01\n")
    (market / "levels.csv").write_text("id,attractiveness,cost\ns,1,1\n")
    return market


def assert_rivals(market):
    assert (list(market.competitors.ids), market.competitors.attractiveness.tolist()) == (NAMES, [800, 1200.5])
    assert market.competitors.coordinates == pytest.approx(np.array(POINTS), abs=1e-6)
    assert not market.warnings


def pack(path, files, inside=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, inside + file.name)


def zipped_shapefile(path):
    RIVALS.to_crs(25832).to_file(path.parents[1] / "export.shp")
    pack(path, path.parents[1].glob("export.*"), "some folder/")


def kml(attributes):
    marks = "".join(
        f"<Folder><name>{name}</name><Placemark><name>{name}</name>{attributes.format(size)}"
        f"<Point><coordinates>\n {lon}, {lat},0 </coordinates></Point></Placemark></Folder>"
        for name, size, (lon, lat) in zip(NAMES, RIVALS["attractiveness"], POINTS, strict=True)
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'.encode()


def gb18030_kml(path):
    text = kml('<ExtendedData><SimpleData name="size">{}</SimpleData></ExtendedData>').decode()
    path.write_text(f'<?xml version="1.0" encoding="GB18030"?>{text}', encoding="gb18030")


def kmz(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "doc.kml", kml("<description><![CDATA[<table><tr><td>size</td><td>{}</td></tr></table>]]></description>")
        )


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("competitors.shp", RIVALS.to_file),
        ("competitors.zip", zipped_shapefile),
        ("competitors.shp.zip", zipped_shapefile),
        (
            "competitors.kml",
            lambda path: path.write_bytes(
                kml('<ExtendedData><Data name="size"><value>{}</value></Data></ExtendedData>')
            ),
        ),
        ("competitors.kmz", kmz),
        ("competitors.kml", gb18030_kml),
        ("competitors.json", lambda path: path.write_text(RIVALS.to_json())),
        ("competitors.parquet", RIVALS.to_crs(3035).to_parquet),
        ("competitors.parquet", lambda path: RIVALS.set_index("id").to_parquet(path, geometry_encoding="geoarrow")),
        (
            "competitors.geoparquet",
            lambda path: RIVALS.set_geometry(RIVALS.to_crs(25832).buffer(9)).to_parquet(
                path, geometry_encoding="geoarrow"
            ),
        ),
        (
            "competitors.parquet",
            pd.DataFrame(RIVALS.drop(columns="geometry")).assign(lon=[7.8, 7.85], lat=[48, 48.02]).to_parquet,
        ),
    ],
)
def test_formats(folder, name, write):
    write(folder / name)
    assert_rivals(read_market(folder))


def test_distances_in_parquet(folder):
    pd.DataFrame({"A": [4.5]}, index=["z"]).to_parquet(folder / "distances.parquet")
    assert read_market(folder).distances.tolist() == [[4.5]]
    pd.DataFrame({"from_id": ["z"], "to_id": ["A"], "travel_time": pd.to_timedelta(["90s"])}).to_parquet(
        folder / "distances.parquet"
    )
    assert read_market(folder).distances.tolist() == [[1.5]]


@pytest.mark.parametrize(
    ("encoding", "cpg"),
    [("UTF-8", "65001"), ("UTF-8", "utf8\r\n"), ("UTF-8", None), ("CP1250", "ANSI 1250"), ("ISO-8859-2", "88592")],
)
def test_code_page_files(folder, encoding, cpg):
    RIVALS.to_file(folder / "competitors.shp", encoding=encoding)
    (folder / "competitors.cpg").unlink()
    if cpg:
        (folder / "competitors.cpg").write_text(cpg)
    assert_rivals(read_market(folder))


def test_an_unknown_code_page_is_guessed_aloud(folder):
    RIVALS.to_file(folder / "competitors.shp", encoding="CP1250")
    (folder / "competitors.cpg").unlink()
    assert_rivals(follow(folder))


def test_names_cut_alike_are_not_guessed(folder):
    RIVALS.rename(columns={"attractiveness": "sales_area_2025"}).assign(sales_area_2026=1).to_file(
        folder / "competitors.shp"
    )
    (folder / "market.toml").write_text('[competitors]\ncolumns = { attractiveness = "sales_area_2026" }')
    assert 'there is no column "sales_area_2026"' in said(folder)


def test_a_missing_prj_is_named_and_crs_stands_in_for_it(folder):
    RIVALS.to_crs(25832).to_file(folder / "competitors.shp")
    (folder / "competitors.prj").unlink()
    assert "competitors.prj is missing" in said(folder)
    assert "If they are degrees" not in said(folder)
    for settings in ("[competitors]\ncrs = 25832", 'crs = "EPSG:25832"'):
        (folder / "market.toml").write_text(settings)
        assert_rivals(read_market(folder))


def test_crs_for_a_csv_leaves_layers_with_their_own(folder):
    projected = RIVALS.to_crs(3035)
    RIVALS.to_file(folder / "own.geojson")
    pd.concat([projected.drop(columns="geometry"), projected.get_coordinates()], axis=1).to_csv(
        folder / "competitors.csv"
    )
    assert 'put crs = "EPSG:..." under [competitors]' in said(folder)
    (folder / "market.toml").write_text('crs = "EPSG:3035"')
    assert_rivals(market := read_market(folder))
    assert market.own.coordinates.tolist() == POINTS
    (folder / "market.toml").write_text('crs = "EPSG:1"')
    assert "competitors.csv: its coordinate system cannot be used" in said(folder)


def features(folder, name, *parts):
    listed = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [7.8, 48, 250, 0]}} | part for part in parts
    ]
    (folder / f"{name}.csv").unlink(missing_ok=True)
    (folder / f"{name}.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": listed}))


@pytest.mark.parametrize(
    ("given", "column", "values", "expected"),
    [
        ([0, 1], "site_id", "PQ", "PQ"),
        ([0, 1], "name", "PQ", "PQ"),
        ([0, 1], "name", "PP", "01"),
        ("uv", "site_id", "PQ", "PQ"),
        ("uv", "name", "PQ", "uv"),
        ("uv", "@id", "PQ", "uv"),
        ("uv", "ID", "PQ", "PQ"),
    ],
)
def test_the_users_ids_come_before_those_of_the_format(folder, given, column, values, expected):
    features(
        folder, "sites", *({"id": one, "properties": {column: value}} for one, value in zip(given, values, strict=True))
    )
    assert read_market(folder).sites.ids == tuple(expected)


def test_names_that_repeat_far_down_leave_the_feature_ids_in_place(folder):
    features(folder, "sites", *({"id": number, "properties": {"name": f"Plot {number % 80}"}} for number in range(90)))
    assert read_market(folder).sites.ids[-1] == "89"


def test_other_tables_may_still_go_by_feature_ids(folder):
    features(folder, "sites", *({"id": number, "properties": {"name": name}} for number, name in enumerate("PQ")))
    (folder / "distances.csv").write_text("zone,facility,distance\nz,1,5\nz,0,3\n")
    assert read_market(folder).distances.tolist() == [[3, 5]]
    (folder / "market.toml").write_text('[sites]\ncolumns = { id = "id" }')
    assert read_market(folder).sites.ids == ("0", "1")


@pytest.mark.parametrize(
    ("shape", "centre", "warned"),
    [
        (
            shapely.MultiPolygon([shapely.box(179.9, -17, 180, -16), shapely.box(-180, -17, -179.7, -16)]),
            (-179.9, -16.5),
            False,
        ),
        (shapely.Polygon([(179.7, -17), (-179.9, -17), (-179.9, -16), (179.7, -16)]), (179.9, -16.5), False),
        (shapely.box(-100, 0, 100, 10).segmentize(20), (0, 5), False),
        (shapely.Polygon([(7, 48), (9, 50.001), (9, 48), (7, 50)]), (8, 49), True),
    ],
)
def test_awkward_polygons(folder, shape, centre, warned):
    features(folder, "zones", {"properties": {"id": "z", "demand": 1}, "geometry": shapely.geometry.mapping(shape)})
    market = read_market(folder)
    assert market.zones.coordinates[0] == pytest.approx(centre, abs=1e-3)
    assert any("invalid" in warning for warning in market.warnings) == warned


def test_written_longitudes_stay_within_180(folder):
    (folder / "zones.csv").write_text("id,lon,lat,demand\nz,179.5,0,9\n")
    (folder / "sites.csv").write_text("id,lon,lat\nA,180.25,0\n")
    market, path = read_market(folder), folder.parent / "plan.geojson"
    priced = evaluate(market, {"A": "s"})
    write_result(market, Result(solver="x", status="feasible", profit=priced.profit, plan=priced.plan), path)
    assert [one["geometry"]["coordinates"][0] for one in json.loads(path.read_text())["features"]] == [179.5, -179.75]
    assert read_plan(path.rename(path.with_suffix(".json")), market) == {"A": "s"}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("own.kml", "<kml><NetworkLink/></kml>", "only links"),
        ("own.kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "cannot be read as KML"),
        ("own.parquet", "PAR1", "cannot be read as Parquet"),
        ("own.json", '{"type": "FeatureCollection", "features": [', "not valid JSON"),
    ],
)
def test_a_damaged_layer_stops_the_run(folder, name, content, message):
    (folder / name).write_text(content)
    with pytest.raises(InputError, match=message):
        read_market(folder)


def test_a_prj_in_a_code_page_is_an_input_error(folder):
    RIVALS.to_file(folder / "own.shp")
    (folder / "own.prj").write_bytes((folder / "own.prj").read_bytes().replace(b"GCS_WGS_1984", b"Gau\xdf"))
    assert "own.shp: its coordinate system cannot be read" in said(folder)


def test_degrees_in_a_csv_with_a_projected_crs_are_warned_of(folder):
    (folder / "competitors.csv").write_text("id,x,y,attractiveness\nrival,7.8,48.0,5\n")
    (folder / "market.toml").write_text('crs = "EPSG:25833"')
    assert "competitors.csv: its coordinates look like degrees" in said(folder)
