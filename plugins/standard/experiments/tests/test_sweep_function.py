import pytest
from helpers import EXAMPLE, cfld_json

from cfld_core import InputError, read_market
from cfld_experiments import sweep


def test_it_gives_what_the_command_gives():
    lines, path = [], EXAMPLE / "review.toml"
    answers = sweep(read_market(path), {"max_open": range(3), "brands.own": [1, 1.5]}, progress=lines.append)
    runs = cfld_json("sweep", path, "--vary=max_open=0..2", "--vary=brands.own=1,1.5")["runs"]
    assert [one.point for one in answers] == [run["point"] for run in runs] and len(lines) == 6
    figures = [figure for run in runs for figure in (run["result"]["profit"], run["share"])]
    assert [figure for one in answers for figure in (one.result.profit, one.share)] == pytest.approx(figures)


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({}, "names with their values"),
        ({"max_open": 3}, "a list of values"),
        ({"max_open": [1.5]}, "whole number"),
        ({"colour": [1]}, "cannot be varied"),
        ({"competitors": [1]}, "generated market"),
    ],
)
def test_bad_arguments(vary, said):
    with pytest.raises(InputError, match=said):
        sweep(read_market(EXAMPLE), vary)
