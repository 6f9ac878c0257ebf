"""Whatever JSON a command has saved, it either gives its plan or says why it has none."""

import json

import pytest
from helpers import EXAMPLE

from cfld_core import InputError, MarketWarning, evaluate, read_market, read_plan, read_result
from cfld_rollout import rollout

ESTATE = read_market(EXAMPLE.parent / "skerry-estate")


def saved(folder, values):
    path = folder / "saved.json"
    path.write_text(json.dumps(values))
    return path


@pytest.fixture(scope="module")
def two_years():
    return rollout(ESTATE, [2e6, 5e6])


def test_a_roll_out_gives_its_finished_plan_with_a_warning(two_years, tmp_path):
    with pytest.warns(MarketWarning, match="saved.json: this is a roll-out, and its years are not counted"):
        plan = read_plan(saved(tmp_path, two_years.to_dict()), ESTATE)
    assert plan == {decision.id: decision.option for decision in two_years.schedule.decisions}
    assert {decision.kind for decision in two_years.schedule.decisions} == {"site", "store"}


def test_a_roll_out_that_does_everything_at_once_draws_no_warning(tmp_path, recwarn):
    one_year = rollout(ESTATE, [5e6])
    plan = read_plan(saved(tmp_path, one_year.to_dict()), ESTATE)
    assert plan == dict(one_year.schedule.plan(1)) != {}
    assert not recwarn


def test_a_roll_out_without_a_schedule_is_no_plan_to_do_nothing(tmp_path):
    infeasible = rollout(ESTATE.with_settings(min_open=1), [1000])
    with pytest.raises(InputError, match="this roll-out has no schedule; its status is infeasible"):
        read_plan(saved(tmp_path, infeasible.to_dict()), ESTATE)


def test_a_damaged_or_newer_roll_out_is_refused(two_years, tmp_path):
    with pytest.raises(InputError, match='"level" is missing or damaged'):
        read_plan(saved(tmp_path, two_years.to_dict() | {"plan": [{"site": "Airfield", "year": 1}]}), ESTATE)
    with pytest.raises(InputError, match="format 2"):
        read_plan(saved(tmp_path, two_years.to_dict() | {"format": 2}), ESTATE)


def test_a_roll_out_is_no_result(two_years, tmp_path):
    with pytest.raises(InputError, match=r"this is a roll-out.*--plan.*--include"):
        read_result(saved(tmp_path, two_years.to_dict()))


def test_an_evaluation_gives_its_plan(tmp_path):
    plan = {"Airfield": "standard", "Chapel Green": "sell"}
    assert read_plan(saved(tmp_path, evaluate(ESTATE, plan).to_dict()), ESTATE) == plan


def test_the_output_of_another_command_is_said_to_hold_no_plan(tmp_path):
    sweep = {"format": 1, "runs": [], "section": {"title": "What if"}}
    with pytest.raises(InputError, match=r'this holds "What if", which is not one plan.*cfld solve.*--include'):
        read_plan(saved(tmp_path, sweep), ESTATE)
