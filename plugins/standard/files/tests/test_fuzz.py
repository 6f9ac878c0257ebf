"""Any input gives a market or an input error. FUZZ_EXAMPLES=20000 makes this a long, unseeded run."""

import gzip
import os
import tempfile
from pathlib import Path

import pytest
from helpers import ROOT, TABLES, write_folder
from hypothesis import HealthCheck, given, settings, strategies as st

from cfld_core import InputError, evaluate, read_market, read_plan, read_result, reduce
from cfld_experiments.records import read_records
from cfld_experiments.summaries import layout

FROZEN = ROOT / "tests" / "frozen" / "1"
GEOJSON = """{"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": "EPSG:3857"}}, "features": [
{"type": "Feature", "properties": {"id": "a", "demand": 5}, "geometry": {"type": "Point", "coordinates": [1, 2]}},
{"type": "Feature", "properties": {"id": "b", "demand": 6},
 "geometry": {"type": "Polygon", "coordinates": [[[0, 0], [0, 1], [1, 1], [0, 0]]]}}]}"""
LONG = "zone,facility,distance\nMünster,A,1\n007,B,2.5\n007,rival,0\n"
TOML = 'decay = "power"\nmax_open = 1\ndecimal = "."\n[zones]\nencoding = "utf-8"\ncolumns = { id = "id" }\n'
PATTERNS = 'no_data = [-1, "x"]\nignore = "a*"\n[own]\nfile = ["comp*.csv"]\n[settings]\nfile = ""\n'
KML = """<kml><Placemark><name>a</name><ExtendedData><Data name="demand"><value>5</value></Data></ExtendedData>
<Polygon><outerBoundaryIs><coordinates>0,0 0,1 1,1 0,0</coordinates></outerBoundaryIs></Polygon></Placemark></kml>"""
PIECES = [
    *(*"\",;\t\n\r.-e0 =[]{}:'\\\0\ufeff\x1a", "sep=", "nan", "inf", "1e308", "1e-320", "9" * 400, "null", "true"),
    *("id", "x", "lat", "site", "zone", "A", "1,234", "€", "\\ud800", "٣", "[]", '""', "0.5", "file"),
]
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 0))
fuzz = settings(
    max_examples=EXAMPLES or 150,
    derandomize=not EXAMPLES,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


def mutated(data, content):
    piece = st.sampled_from([piece.encode() for piece in PIECES]) | st.binary(max_size=3)
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        content = content[:at] + data.draw(piece) + content[at + data.draw(st.sampled_from([0, 1, 2, 5, 20])) :]
    return content


def use_market(path):
    market = read_market(path)
    assert 0 <= evaluate(market, {}).share_before <= 1 + 1e-9
    assert reduce(market).scale >= 0


def use_records(path):
    assert len(layout.time_grid(read_records(path)).header) >= 3


def use_plan(path):
    assert set(read_plan(path, read_market(path.parent))) <= {"A", "B"}


CASES = {
    **{name: (name, text, lambda path: use_market(path.parent)) for name, text in TABLES.items()},
    "long": ("distances.csv", LONG, lambda path: use_market(path.parent)),
    "matrix": ("distances.csv", "zone,A,B\nMünster,1,\n007,3,4\n", lambda path: use_market(path.parent)),
    "settings": ("market.toml", TOML, use_market),
    "data": ("m.data", "2 2 1\n1 3\n-10 -20\n-1 -2\n-3 0\n", use_market),
    "geojson": ("zones.geojson", GEOJSON, lambda path: use_market(path.parent)),
    "workbook": ("m.xlsx", FROZEN / "market.xlsx", use_market),
    "numbered": (
        "distances.csv",
        ",0,1,2\n0,007,A,1\n1,007,B,2\n2,Münster,A,0:03:00\n",
        lambda path: use_market(path.parent),
    ),
    "exported": (
        "distances.csv",
        "fid,Name,from_id,to_id,km\n1,007 - A,1,1,NA\n2,007 - B,1,2,4\n",
        lambda path: use_market(path.parent),
    ),
    "leftover": ("more.csv", "id,x,y,size\nR,1,2,3\nTotal,,,3\n", lambda path: use_market(path.parent)),
    "patterns": ("market.toml", PATTERNS, use_market),
    "kml": ("zones.kml", KML, lambda path: use_market(path.parent)),
    "gzip": ("distances.csv.gz", gzip.compress(LONG.encode(), mtime=0), lambda path: use_market(path.parent)),
    "plan": ("plan.csv", "site,level\nA,small\nB,large\n", use_plan),
    "result": ("r.json", FROZEN / "result.json", read_result),
    "records": ("r.jsonl", FROZEN / "runs.jsonl", use_records),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", CASES)
@fuzz
@given(data=st.data())
@pytest.mark.long
def test_damaged_files_give_a_value_or_an_input_error(case, data):
    name, sample, use = CASES[case]
    content = (
        sample.read_bytes() if isinstance(sample, Path) else sample if isinstance(sample, bytes) else sample.encode()
    )
    with tempfile.TemporaryDirectory() as folder:
        degrees = {name[:-4]: text.replace("x,y", "lon,lat") for name, text in TABLES.items()} | {"zones": None}
        path = write_folder(Path(folder), **degrees if case in ("geojson", "kml") else {}) / name
        path.write_bytes(mutated(data, content))
        try:
            use(path)
        except InputError as error:
            assert str(error)
