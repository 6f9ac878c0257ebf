"""What to tell an analyst when a solve ends with neither a plan that meets the conditions nor proof that none does."""

import math
from dataclasses import replace

from cfld_core.engine.conditions.stage import Stage
from cfld_core.instance import Instance
from cfld_core.model.conditions.floors import Conditions, ShareFloor
from cfld_core.model.conditions.stated import conditions_in_use
from cfld_core.model.market.market import Market
from cfld_core.solver import Control, Solver

MOST_TRIALS = 8
TRIALS_AT_ONCE = 3  # No trial gets more than the time that is left, divided by this.
MOST_SECONDS = 5.0


def plan_nearest_to_share(solver: Solver, instance: Instance, control: Control, start: list[int]) -> list[int] | None:
    """Return the plan that wins most among those that a short search finds to meet all but the share, or None.

    Each trial asks for a share halfway between the highest that was reached and the lowest that was missed.
    """
    conditions = instance.conditions
    if conditions is None or conditions.share is None:
        return None
    end = control._elapsed() + min(control.time_left(), MOST_SECONDS)
    nearest = None
    reached = 0.0
    missed = conditions.share.least
    target = 0.0
    for _ in range(MOST_TRIALS):
        seconds = (end - control._elapsed()) / TRIALS_AT_ONCE
        if seconds <= 0 or control.should_stop():
            break
        lowered = _with_share(instance, conditions, replace(conditions.share, least=target))
        plan = Stage(solver, lowered, control).find_any_plan(nearest or start, seconds)
        if plan is None:
            missed = target
        else:
            nearest = plan
            reached = conditions.share.won(instance.zone_utility(plan))
        if reached >= missed:
            break
        target = (reached + missed) / 2
    return nearest


def _with_share(instance: Instance, conditions: Conditions, share: ShareFloor) -> Instance:
    if share.least > 0:
        return instance._with(conditions=replace(conditions, share=share))
    return instance._with(conditions=conditions._only(("min_sales", "max_own_loss")))


def advice_without_plan(market: Market, instance: Instance, nearest: list[int] | None) -> str:
    """Return sentences that say what is known and what to do. `nearest` meets all but the share, or is None."""
    *others, last = conditions_in_use(market)
    named = f"{', '.join(others)} and {last} together" if others else last
    advice = (
        f"No plan was found that meets {named}, and there is no proof that none exists. "
        f"Allow more time, or loosen {'one of them' if others else 'it'}."
    )
    if nearest is None:
        return advice
    percent = math.floor(10_000 * _company_share(market, instance, nearest)) / 100
    return f"{advice} A plan was found that meets all but min_share, with a share of {percent:g}%."


def _company_share(market: Market, instance: Instance, plan: list[int]) -> float:
    assert instance.conditions is not None
    assert instance.conditions.share is not None
    assert market.settings.min_share is not None
    share = instance.conditions.share
    missing_sales = share.least - share.won(instance.zone_utility(plan))
    return market.settings.min_share - missing_sales / float(market.demand.sum())
