"""An evaluated plan on the console."""

from collections.abc import Sequence

from rich.table import Table

from cfld_briefing import conditions, ledger, takes
from cfld_briefing.investment import views
from cfld_briefing.investment.case import business_case
from cfld_console.output import amount, percent, show, table, text
from cfld_core import Evaluation, Grid, Market
from cfld_core.result import ConditionCost

LISTED_SEGMENTS = 10
MOST_PAIRS_FOR_TAKES = 2_000_000  # zones × stores; about a twentieth of a second


def show_plan(market: Market, priced: Evaluation, *, affected: bool = False) -> None:
    """Print a plan's new stores and changes, the steps from its sales to its profit, and the market shares.

    In a market with a horizon, the business case follows the decisions.

    Args:
        market: The market.
        priced: The plan, as `evaluate` returns it.
        affected: Whether to list the stores whose sales change most, and whose sales each new store takes.
    """
    if priced.plan or priced.changes:
        _show_decisions(priced)
        _show_business_case(market, priced)
        show(_bridge_table(ledger.bridge_rounded(priced, places=2)), "")
        show(f"Market share: {ledger.shares_in_words(priced)}.")
        if affected:
            _show_affected_stores(market, priced)
    elif ledger.has_announced_stores(priced):
        today = percent(priced.share_before, 1)
        later = percent(priced.share_after, 1)
        show("Open no new store.", f"Market share: {today} today, {later} once the announced stores open.")
    else:
        show("Open no new store.", f"Market share stays at {percent(priced.share_before, 1)}.")
    if priced.chains:
        show("", grid_table(ledger.chains(priced.chains, ledger.LISTED)))
    if 1 < len(priced.segments) <= LISTED_SEGMENTS:
        show("", grid_table(ledger.segments(priced), first_header="Yours in segment"))
    if affected and priced.plan:
        show("", "Whose sales each new store takes:", grid_table(takes.table(market, priced, briefly=True), keys=2))


def show_sales_taken(market: Market, evaluation: Evaluation) -> None:
    """Print a row for each new store on whose sales it takes, unless that would keep the user waiting.

    Args:
        market: The market.
        evaluation: The plan, as `evaluate` returns it.
    """
    if not evaluation.plan or len(market.zones.ids) * len(evaluation.stores) > MOST_PAIRS_FOR_TAKES:
        return
    overview = takes.overview(market, evaluation)
    if len(overview.header) > 2:  # With one kind of source, every row would say 100%.
        show("", "Whose sales each new store takes:", grid_table(overview))


def show_conditions(market: Market, evaluation: Evaluation, costs: Sequence[ConditionCost] = ()) -> None:
    """Print how a plan meets the market's conditions on sales, if there are any, and what each costs.

    Args:
        market: The market.
        evaluation: The plan, as `evaluate` returns it.
        costs: The `condition_costs` of a result. Without them, no cost is shown.
    """
    grid = conditions.table(market, evaluation, costs)
    if grid.rows:
        show("", grid_table(grid), *grid.note.splitlines())


def _show_decisions(evaluation: Evaluation) -> None:
    if evaluation.plan:
        show(grid_table(ledger.openings(evaluation)), "")
    else:
        show("Open no new store.", "")
    if evaluation.changes:
        show(grid_table(ledger.changes(evaluation)), "")


def _show_business_case(market: Market, evaluation: Evaluation) -> None:
    returns = views.returns_table(market, business_case(market, evaluation))
    if returns.rows:
        show(grid_table(returns), *returns.note.split("\n"), "")


def _show_affected_stores(market: Market, evaluation: Evaluation) -> None:
    stores = ledger.affected(evaluation, market.competitors.chain)
    if stores.rows:  # A terminal of 80 columns has no room for the sales after.
        stores = ledger.without_column(stores, "Sales after")
        if ledger.has_announced_stores(evaluation):
            stores = ledger.without_column(stores, "Sales before")
        show("", "The stores most affected:", grid_table(stores))


def _cell(value: str | float | None, kind: str) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    magnitude = percent(abs(value), 1) if kind.endswith("share") else amount(abs(value))
    if value < 0:
        return f"-{magnitude}"
    if value > 0 and kind.startswith("signed"):
        return f"+{magnitude}"
    return magnitude


def grid_table(grid: Grid, first_header: str = "", keys: int = 1) -> Table:
    """Return a grid as a table, perhaps with another header for its first column."""
    header = list(grid.header)
    if first_header:
        header[0] = first_header
    rows = list(grid.rows)
    if grid.total and len(rows) > 1:
        rows.append(grid.total)
    cells = []
    for row in rows:
        cells.append([_cell(value, kind) for value, kind in zip(row, grid.kinds, strict=True)])
    text_columns = [index for index, kind in enumerate(grid.kinds) if kind == "text"]
    return table(header, cells, left=text_columns, keys=keys)


def _bridge_table(bridge: Grid) -> Table:
    rows = []
    for row in bridge.rows:
        style = "bold" if row[0] in (ledger.NET_SALES, ledger.PROFIT) else ""
        rows.append([text(_cell(value, kind), style) for value, kind in zip(row, bridge.kinds, strict=True)])
    return table([bridge.header[0], ""], rows)
