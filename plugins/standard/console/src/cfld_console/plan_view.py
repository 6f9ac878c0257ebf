"""A priced plan on the console."""

from collections.abc import Callable, Sequence
from dataclasses import astuple

from rich.table import Table

from cfld_console.output import amount, percent, show, table
from cfld_core import Change, Evaluation, Market, Opening, Share

LISTED_CHAINS = LISTED_SEGMENTS = 10


def show_plan(market: Market, priced: Evaluation) -> None:
    """Print the new stores and the changes, the market share, what own stores lose, and the chains and segments."""
    if priced.plan:
        rows = [[one.site, one.level, amount(one.revenue), amount(one.cost)] for one in priced.plan]
        show(table(["Site", "Level", "Revenue", "Cost"], [*rows, _total(priced.plan)], left=(0, 1)), "")
    else:
        show("Open no new store.", *[""] * bool(priced.changes))
    if priced.changes:
        rows = [
            [one.store, one.change, _signed(one.revenue), _signed(one.cost), amount(gain)]
            for one, gain in zip(priced.changes, priced.change_losses, strict=True)
        ]
        header = ["Own store", "Change", "Revenue", "Cost", "Lost if not made"]
        show(table(header, [*rows, _total(priced.changes, _signed)], left=(0, 1)), "")
    if priced.plan or priced.changes:
        show(f"Market share: {percent(priced.share_before, 1)} before, {percent(priced.share_after, 1)} after.")
        show(_at_own_stores(market, priced))
    else:
        show(f"Market share stays at {percent(priced.share_before, 1)}.")
    if priced.chains:
        show("", _shares("Chain", _largest(priced.chains)))
    if 1 < len(priced.segments) <= LISTED_SEGMENTS:
        show("", _shares("Yours in segment", priced.segments))


def _signed(value: float) -> str:
    return "+" * (value > 0) + amount(value)


def _total(rows: Sequence[Opening | Change], shown: Callable[[float], str] = amount) -> list[str]:
    return ["Total", "", shown(sum(one.revenue for one in rows)), shown(sum(one.cost for one in rows))]


def _at_own_stores(market: Market, priced: Evaluation) -> str:
    if not market.own.ids:
        return "Taken from your own stores: nothing, as the market has none."
    if len(priced.changes) == len(market.own.ids):
        return "Every own store changes."
    if priced.changes:
        return f"Revenue at your other stores: {_signed(-priced.own_loss)}. Profit includes it."
    revenue = sum(one.revenue for one in priced.plan)
    part = percent(priced.own_loss / revenue if revenue else 0.0, 1)
    return f"Taken from your own stores: {amount(priced.own_loss)}, or {part} of the new revenue. Profit is net of it."


def _largest(chains: Sequence[Share]) -> list[Share]:
    """The first few, and the rest together with the competitors of no chain."""
    named = [one for one in chains if one.id][:LISTED_CHAINS]
    rest = [astuple(one)[1:] for one in chains[len(named) :]]
    return [*named, Share("(others)", *map(sum, zip(*rest, strict=True)))] if rest else named


def _shares(title: str, shares: Sequence[Share]) -> Table:
    rows = [
        [
            one.id,
            amount(one.demand_before),
            amount(one.demand_after),
            percent(one.share_before, 1),
            percent(one.share_after, 1),
        ]
        for one in shares
    ]
    return table([title, "Sales before", "Sales after", "Share before", "Share after"], rows)
