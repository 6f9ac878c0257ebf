"""What to tell an analyst when a solve ends with neither a plan that meets the conditions nor proof that none does."""

import math

from cfld_core.instance import Instance
from cfld_core.model.conditions.stated import conditions_in_use
from cfld_core.model.market.market import Market

NOTE_AFTER_SECONDS = 10.0
NOTE_WITHOUT_PLAN = (
    "No plan that meets the conditions has been found yet. There may be none, and proving that can take very long. "
    "You can stop the search, and loosen a condition."
)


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
