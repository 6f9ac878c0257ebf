"""Verdicts in words for people who will never open a terminal."""

import re

from cfld_core import Market
from cfld_files import Briefing, Miss
from cfld_report.rounding import Money, percent, up


def short(text: str, most: int = 28) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


def title(market: Market) -> str:
    return market.title.strip() or f"Store plan for {market.name}"


def per_period(market: Market) -> str:
    """With a leading space; empty if there is none. "year" becomes "per year", and "2027" becomes "in 2027"."""
    period = market.period.strip()
    first = period.lower().partition(" ")[0]
    is_phrase = first in ("per", "a", "an", "each", "in", "for", "over") or first.endswith(("ly", "annual"))
    word = "" if is_phrase else "in " if re.search(r"\d{4}|\bFY", period) else "over " if first.isdigit() else "per "
    return period and f" {word}{period}"


def units(market: Market) -> str:
    money, period = Money.of(market), per_period(market)
    said = f"Amounts are{f' in {money.currency}' * bool(money.currency)}{period}. " * bool(money.currency or period)
    said += "Sales are in the unit of demand. " * (money.currency != money.sales_currency)
    return said + "Forecasts are rounded, so sums may differ in the last digit."


def closed_stores(briefing: Briefing) -> set[str]:
    """The own stores that the plan closes, whatever the user has called that change."""
    changes, made = briefing.market.changes, {(one.store, one.change) for one in briefing.priced.changes}
    rows = zip(changes.store, changes.ids, changes.attractiveness, strict=True)
    return {store for store, change, size in rows if not size and (store, change) in made}


def decision(briefing: Briefing) -> str:
    priced, market = briefing.priced, briefing.market
    count, closed = len(priced.plan), len(closed_stores(briefing))
    steps = [f"Open {count:,} new store{'s' * (count > 1)}" if count else "Open no new store"]
    steps += [f"{verb} {n:,}" for verb, n in (("close", closed), ("change", len(priced.changes) - closed)) if n]
    if not count and not priced.changes:
        return steps[0]
    said = f"{', '.join(steps[:-1])} and {steps[-1]} of your own" if priced.changes else steps[0]
    outcome = "profit" if priced.profit >= 0 else "loss"
    return f"{said}, for a {outcome} of {Money.of(market)(abs(priced.profit))}{per_period(market)}"


def proof(briefing: Briefing) -> str:
    """What exactly is known, to follow the verdict."""
    result, more = briefing.result, briefing.headroom
    if briefing.priced.violations:
        return "Its figures are what it would earn if that were allowed."
    if more is None:
        return f"Another plan may earn more. {result.message * (result.bound is None)}".strip()
    most = Money.of(briefing.market)(up(more))
    if not briefing.is_proven:
        return f"The search stopped early. No plan can earn more than {most} above this one."
    if not result.gap or not more:
        return "Under the assumptions below, no other plan earns more."
    return f"Under the assumptions below, no other plan can add more than {most} to the profit."


def near_miss(miss: Miss, rank: int, profit: float, money: Money) -> str:
    if miss.loss is None:
        return f"Not in the plan: {miss.reason}."
    part = f" ({percent(abs(miss.loss) / profit)})" if 0 < profit < 1e4 * abs(miss.loss) else ""
    effect = f"{'lowers' if miss.loss >= 0 else 'raises'} the profit by {money(abs(miss.loss))}{part}"
    doubt = "No plan with this site does better." if miss.proven else "Planning all the rest afresh may do better."
    place = "It is the nearest miss." if rank == 1 else f"It is no. {rank:,} among the sites not chosen."
    return f"Opening it at level “{miss.level}”, {miss.how}, {effect}. {doubt} {place}"
