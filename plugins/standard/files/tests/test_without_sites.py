"""A market of today alone can be read, checked and priced, but not solved."""

import pandas as pd
import pytest
from helpers import TABLES, cfld, write_folder

from cfld_core import InputError, Request, diagnose, evaluate, read_market, reduce, solve, solve_isolated, write_market

OWN = "id,x,y,attractiveness\nours,1,0,25\n"
RULES = 'format = 2\nmin_spacing = 1\nmin_spacing_own = 1\n[[rules]]\nper = "district"\nlevel = "large"\nmax_open = 1\n'
LACKING = [
    {"sites": None, "levels": None},
    {"sites": None},
    {"levels": None},
    {"sites": "id,x,y\n"},
    {"sites": None, "levels": "id,attractiveness,cost,site\nsmall,10,20,A\n"},
    {"sites": None, "levels": None, "market": RULES},
]


@pytest.mark.parametrize("files", LACKING)
def test_it_is_read_only_on_request_and_never_solved(files, tmp_path):
    folder = write_folder(tmp_path / "today", own=OWN, **files)
    with pytest.raises(InputError, match=r"sites\.csv|levels\.csv"):
        read_market(folder)
    market, whole = read_market(folder, require_sites=False), read_market(write_folder(tmp_path / "whole", own=OWN))
    assert evaluate(market, {}).share_before == evaluate(whole, {}).share_before > 0
    assert not diagnose(market)
    for attempt in (solve, reduce, lambda market: solve_isolated(market, Request())):
        with pytest.raises(InputError, match=r"has no (sites|levels).*cannot be solved"):
            attempt(market)
    write_market(market, tmp_path / "copy")
    assert read_market(tmp_path / "copy", require_sites=False).facility_ids == market.facility_ids


@pytest.mark.parametrize("files", [{"own": OWN, "market": RULES}, {"competitors": None}])
def test_check_says_what_is_missing(files, tmp_path):
    done = cfld("check", write_folder(tmp_path, sites=None, levels=None, **files))
    assert "no sites and no levels" in done.stderr and "market share today" in done.stdout


def test_frames_and_misspelt_names(tmp_path):
    frames = {"zones": pd.read_csv(write_folder(tmp_path, sites=None, site=TABLES["sites.csv"]) / "zones.csv")}
    assert read_market(frames, require_sites=False).facility_ids == ()
    with pytest.raises(InputError, match=r'Did you mean "site\.csv"'):
        read_market(tmp_path, require_sites=False)
