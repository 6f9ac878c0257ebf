"""Why no plan meets a market's conditions on sales, although some plan keeps to its other limits."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from cfld_core.engine.conditions.stage import NO_PLAN, Stage
from cfld_core.errors import listing
from cfld_core.model.conditions.stated import conditions_in_use
from cfld_core.model.demand.reduction import reduce_unless
from cfld_core.model.limits.conflict import MOST_SECONDS
from cfld_core.model.limits.feasibility import Undecided
from cfld_core.model.market.market import Market
from cfld_core.model.market.settings import Rule
from cfld_core.solver import Control, Solver

LIMITS = ("max_open", "min_open", "budget", "investment_budget", "max_closures", "min_spacing", "min_spacing_own")
MOST_SINGLE_SITES = 8  # More required sites than this are left out all together, or not at all.
TRIALS_AT_ONCE = 3  # No trial gets more than the time that is left, divided by this.


class _Demand(NamedTuple):
    """Something that a market demands of a plan."""

    words: str
    leave_out: Callable[[Market], Market]


def conflicting_conditions(market: Market, solver: Solver, control: Control) -> str:
    """Return a sentence that names conditions and limits that cannot hold together, in a market that has no plan.

    Each is left out in turn, and stays out if there is proof that the rest still conflict.
    """
    end = control._elapsed() + MOST_SECONDS
    needed = []
    for demand in [*_limits(market), *_conditions(market)]:
        seconds = min(end - control._elapsed(), control.time_left()) / TRIALS_AT_ONCE
        lighter = demand.leave_out(market) if seconds > 0 else None
        if lighter is not None and _has_no_plan(lighter, solver, control, seconds):
            market = lighter
        else:
            needed.append(demand.words)
    if len(needed) == 1:
        return f"No plan is feasible. The sites and levels on offer cannot meet {needed[0]}."
    return f"No plan is feasible. These cannot all hold: {'; '.join(needed)}."


def _has_no_plan(market: Market, solver: Solver, control: Control, seconds: float) -> bool:
    """Return whether there is proof, within these seconds, that a market has no plan."""
    end = control._elapsed() + seconds

    def time_left() -> float:
        return 0.0 if control.should_stop() else end - control._elapsed()

    instance = reduce_unless(market, lambda: time_left() <= 0, control.threads)
    if instance is None or instance.conditions is None:
        return False
    try:
        start = instance.without_conditions()._find_plan(time_left)
    except Undecided:
        return False
    stage = Stage(solver, instance._with(start), control)
    return stage.find_any_plan(start, time_left()) is None and stage.bound == NO_PLAN and not stage.has_false_bound


def _conditions(market: Market) -> Iterator[_Demand]:
    for setting in conditions_in_use(market):
        if setting == "min_sales":
            yield _Demand(_min_sales_in_words(market), _without_min_sales)
        else:
            yield _setting(market, setting)


def _limits(market: Market) -> Iterator[_Demand]:
    for setting in LIMITS:
        if getattr(market.settings, setting) is not None:
            yield _setting(market, setting)
    for number, rule in enumerate(market.settings.rules or (), start=1):
        yield _Demand(f"rule {number}", partial(_without_rule, rule))

    if any(market.sites.replaces):
        yield _Demand("the sites that replace an own store", _without_relocations)
    if set(market.changes.status) - {"candidate"}:
        yield _Demand("the required and forbidden changes", _with_free_changes)

    statuses = zip(market.sites.ids, market.sites.status, strict=True)
    required = [site for site, status in statuses if status == "required"]
    for sites in [[site] for site in required] if len(required) <= MOST_SINGLE_SITES else [required]:
        noun = "site" if len(sites) == 1 else "sites"
        yield _Demand(f"the required {noun} {listing(sites, MOST_SINGLE_SITES)}", partial(_with_candidates, sites))


def _setting(market: Market, setting: str) -> _Demand:
    words = f"{setting} = {getattr(market.settings, setting):,.12g}"
    return _Demand(words, lambda market: market.with_settings(**{setting: None}))


def _min_sales_in_words(market: Market) -> str:
    stated = []
    if market.settings.min_sales:
        stated.append(f"min_sales = {market.settings.min_sales:,.12g}")
    if (market.levels.min_sales > 0).any():
        stated.append("the min_sales of the levels")
    return " and ".join(stated)


def _without_min_sales(market: Market) -> Market:
    return market.with_settings(min_sales=None)._replace(levels=market.levels.replace(min_sales=None))


def _without_rule(rule: Rule, market: Market) -> Market:
    rules = list(market.settings.rules or ())
    rules.remove(rule)
    return market.with_settings(rules=rules)


def _without_relocations(market: Market) -> Market:
    return market._replace(sites=market.sites.replace(replaces=None))


def _with_free_changes(market: Market) -> Market:
    return market._replace(changes=market.changes.replace(status=None))


def _with_candidates(sites: list[str], market: Market) -> Market:
    statuses = zip(market.sites.ids, market.sites.status, strict=True)
    relaxed = ["candidate" if site in sites else status for site, status in statuses]
    return market._replace(sites=market.sites.replace(status=relaxed))
