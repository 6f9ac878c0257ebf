"""The text files of the benchmark for limited choice."""

import pytest
from helpers import SHARED, needs_shared, read_csv, said

from cfld_core import evaluate, read_market

TEXT = "2\t2\t2\t5\t\n 100 0 0 1 1\n 60.5 3 0 2 1\n1 0\n2 0\n\n-1 0\n-2 0\n"


def saved(tmp_path, text):
    path = tmp_path / "2-2-NH.txt"
    path.write_bytes(text.encode())
    return path


@pytest.mark.parametrize("text", [TEXT, "\ufeff\r\n" + TEXT.replace("\n", "\r\n")])
def test_a_file_is_read_with_the_counts_of_its_zones(tmp_path, text):
    market = read_market(saved(tmp_path, text))
    assert (market.name, market.settings.consider, market.settings.consider_rivals) == ("2-2-NH", "consider", 1)
    profit = 100 / 2 + 60.5 * 1.25 / (1.25 + 1 / 16) - 2 * 5
    assert evaluate(market, {"s1": "open", "s2": "open"}).profit == pytest.approx(profit)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 0 2 1", "3 0 0 1", 'line 3, column 4: consider must be a whole number, 1 or more, not "0"'),
        ("3 0 2 1", "3 0 -2 1", 'line 3, column 4: consider must be a whole number, 1 or more, not "-2"'),
        ("3 0 2 1", "3 0 2 1.5", 'line 3, column 5: consider_rivals must be a whole number, 1 or more, not "1.5"'),
        ("3 0 2 1", "3 0 2", "line 3: customer 2 of 2 should have 5 values, not 4"),
        ("60.5", "-1", "line 3, column 1: the demand must be a number, 0 or more"),
        ("-2 0", "-2 nan", "line 8, column 2: y must be a number"),
        ("-2 0\n", "", "the file ends where competitor 2 of 2 should follow"),
        ("2\t2\t2", "2\t0\t2", "line 1, column 2: the number of sites must be a whole number"),
        ("2\t2\t2", "2e9\t2\t2", "past the limit"),
        ("2\t2\t2\t5", "id x y demand", "this is one table"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, message):
    assert message in said(saved(tmp_path, TEXT.replace(old, new)))


def test_spare_lines_draw_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="the market ends before line 9"):
        read_market(saved(tmp_path, TEXT + "4 4\n"))


@needs_shared
@pytest.mark.parametrize("name", ["T1/800-100-1", "T1/800-300-3", "T1/1000-400-NH", "T2/1500-2000-1"])
def test_a_published_plan_earns_its_known_value(name):
    [row] = [row for row in read_csv(SHARED / "limited" / "published.csv") if row["file"] == f"{name}.txt"]
    market = read_market(SHARED / "limited" / row["file"])
    plan = {f"s{number}": "open" for number in row["plan"].split()}
    assert evaluate(market, plan).profit == pytest.approx(float(row["repriced"]), abs=1e-4)


def test_an_empty_file_is_not_called_a_table(tmp_path):
    assert "this file is empty" in said(saved(tmp_path, ""))
