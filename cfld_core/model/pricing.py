"""Pricing a plan exactly, by the market's own formula."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from cfld_core.errors import InputError, check_type, listing, quoted, suggestion
from cfld_core.model import choice_rule
from cfld_core.model.arrays import Floats, Ints
from cfld_core.model.constraints import Constraints
from cfld_core.model.labelled import is_frame
from cfld_core.model.market import Market
from cfld_core.model.parts import repeated
from cfld_core.result import Opening
from cfld_core.version import RESULT_FORMAT

Kind = Literal["new", "competitor", "own"]


@dataclass(frozen=True)
class StoreDemand:
    id: str
    kind: Kind
    demand_before: float
    demand_after: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """What a plan does to a market. Shares are the company's: own and new stores together."""

    profit: float
    plan: tuple[Opening, ...]
    stores: tuple[StoreDemand, ...]  # new stores in the plan's order, then competitors, then own stores
    share_before: float
    share_after: float
    new_demand: float  # what the new stores sell
    from_own: float  # the part of it that own stores lose
    from_competitors: float
    violations: tuple[str, ...]  # the market's constraints that the plan breaks
    zone_share_before: Floats = field(repr=False)
    zone_share_after: Floats = field(repr=False)
    drop_losses: tuple[float, ...]  # per new store, the profit lost by leaving out that store alone

    def to_dict(self) -> dict[str, Any]:
        values = {name: value for name, value in asdict(self).items() if not name.startswith("zone_")}
        lists = {name: list(value) for name, value in values.items() if isinstance(value, tuple)}
        return {"format": RESULT_FORMAT, **values, **lists}


def evaluate(market: Market, plan: Mapping[str, str] | Iterable[Opening]) -> Evaluation:
    """Price a plan, given as {site id: level id}, as the `plan` of a result, or as a frame of site and level."""
    check_type("The market", market, Market, "a Market, as from read_market")
    pairs = _pairs(market, plan)
    if twice := repeated(site for site, _ in pairs):
        raise InputError(f"The plan opens {listing(twice)} twice.")
    index = {site: number for number, site in enumerate(market.sites.ids)}
    located = [locate(market, index, str(site), str(level)) for site, level in pairs]
    sites, rows = np.array(located, dtype=np.int64).reshape(-1, 2).T
    return price(market, sites, rows, drop_losses=True)


def _pairs(market: Market, plan: Any) -> list[tuple[Any, Any]]:
    if is_frame(plan):
        import cfld_core  # A frame is read as any table is, and that is no business of the model's.

        plan = cfld_core.read_plan(plan, market)
    if isinstance(plan, Mapping) or (hasattr(plan, "iloc") and not all(hasattr(one, "site") for one in plan)):
        return list(plan.items())
    openings: list[Any] = list(plan) if isinstance(plan, Iterable) and not isinstance(plan, str | bytes) else [None]
    if not all(hasattr(one, "site") and hasattr(one, "level") for one in openings):
        raise InputError(
            "The plan must be {site: level}, the plan of a result, or a frame with the columns site and level, "
            f"not this {type(plan).__name__}. For a file, use read_plan."
        )
    return [(one.site, one.level) for one in openings]


def locate(market: Market, index: Mapping[str, int], site: str, level: str) -> tuple[int, int]:
    """The site's index and the level's row, from their ids."""
    if site not in index:
        raise InputError(f"The market has no site {quoted(site)}.{suggestion(site, index)}")
    offered = {market.levels.ids[row]: row for row in market.levels_at(index[site])}
    if level not in offered:
        raise InputError(f"Site {quoted(site)} has no level {quoted(level)}, only {listing(list(offered))}.")
    return index[site], offered[level]


def price(market: Market, sites: Ints, rows: Ints, *, drop_losses: bool) -> Evaluation:
    demand, margin = market.zones.demand, market.settings.margin
    sizes = choice_rule.log_size(market, market.levels.attractiveness[rows])
    # Columns: outside option, competitors, own stores, new stores.
    first_own = 1 + len(market.competitors.ids)
    first_new = first_own + len(market.own.ids)
    before, after = np.zeros(first_new), np.zeros(first_new + len(sites))
    zone_before, zone_after, gained = np.zeros((3, len(demand)))
    lost_without = np.zeros(len(sites))
    for zones in choice_rule.zone_blocks(market, len(after)):
        existing = choice_rule.log_existing(market, zones)
        today, log_total = choice_rule.shares(existing)
        new = choice_rule.log_decay(market, zones, sites) + sizes
        # Today's stores count as one here, since their shares all shrink alike.
        then, _ = choice_rule.shares(np.column_stack([log_total, new]))
        staying, then = then[:, 0], then[:, 1:]
        before += demand[zones] @ today
        after += np.concatenate([(demand[zones] * staying) @ today, demand[zones] @ then])
        zone_before[zones] = today[:, first_own:].sum(axis=1)
        zone_after[zones] = zone_before[zones] * staying + then.sum(axis=1)
        # The company gains the new stores' share of whatever it does not hold yet.
        contested = np.where(np.isinf(log_total), 1.0, today[:, :first_own].sum(axis=1))
        gained[zones] = contested * then.sum(axis=1)
        if drop_losses:
            kept = _share_without_each(new, log_total)
            lost_without += demand[zones] @ (gained[zones, None] - contested[:, None] * kept)

    cost = market.sites.fixed_cost[sites] + market.levels.cost[rows]
    plan = tuple(
        Opening(market.sites.ids[site], market.levels.ids[row], float(margin * sold), float(paid))
        for site, row, sold, paid in zip(sites, rows, after[first_new:], cost, strict=True)
    )
    lost = before - after[:first_new]
    total = demand.sum() or 1.0
    return Evaluation(
        profit=float(margin * (demand @ gained) - cost.sum()),
        plan=plan,
        stores=_stores(market, plan, before, after),
        share_before=float(demand @ zone_before / total),
        share_after=float(demand @ zone_after / total),
        new_demand=float(after[first_new:].sum()),
        from_own=float(lost[first_own:].sum()),
        from_competitors=float(lost[1:first_own].sum()),
        violations=_violations(market, plan),
        zone_share_before=zone_before,
        zone_share_after=zone_after,
        drop_losses=tuple((margin * lost_without - cost).tolist()) if drop_losses else (),
    )


def _share_without_each(logs: Floats, log_total: Floats) -> Floats:
    """Zones × new stores: the share that the other new stores get when this one stays closed."""
    unserved = np.isinf(log_total)[:, None]
    relative = np.minimum(logs - np.where(unserved, 0.0, log_total[:, None]), 200.0)
    b = np.exp(np.where(unserved & np.isfinite(logs), 200.0, relative))
    # Sums from both ends, because subtracting a dominant store from the total would leave only noise.
    others = np.zeros_like(b)
    others[:, 1:] += np.cumsum(b[:, :-1], axis=1)
    others[:, :-1] += np.cumsum(b[:, :0:-1], axis=1)[:, ::-1]
    return np.asarray(others / (1 + others))


def _stores(market: Market, plan: tuple[Opening, ...], before: Floats, after: Floats) -> tuple[StoreDemand, ...]:
    sold = after[len(before) :].tolist()
    stores = [StoreDemand(one.site, "new", 0.0, demand) for one, demand in zip(plan, sold, strict=True)]
    for column, store in enumerate(market.competitors.ids + market.own.ids, start=1):
        kind: Kind = "competitor" if column <= len(market.competitors.ids) else "own"
        stores.append(StoreDemand(store, kind, float(before[column]), float(after[column])))
    return tuple(stores)


def _violations(market: Market, plan: tuple[Opening, ...]) -> tuple[str, ...]:
    opened = {one.site for one in plan}
    found = []
    for site, status in zip(market.sites.ids, market.sites.status, strict=True):
        if status == "required" and site not in opened:
            found.append(f"it leaves the required site {quoted(site)} closed")
        if status == "forbidden" and site in opened:
            found.append(f"it opens the forbidden site {quoted(site)}")
    cost, settings = float(np.sum([one.cost for one in plan])), market.settings
    return (*found, *Constraints(settings.max_open, settings.budget).violations(len(plan), cost))
