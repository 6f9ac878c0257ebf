"""Tables of flows or of sales, matched with a market."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cfld_core import InputError, Market
from cfld_core.kit import label_key, listing, quoted
from cfld_files import Column, ExtraTable, read_table
from cfld_fit.choice import Flags, Floats, Ints

OUTSIDE_ID, EVERYONE = "outside", -1
FLOWS = (
    Column("zone", "text", ("zone_id", "origin", "from")),
    Column("facility", "text", ("facility_id", "store", "store_id", "destination", "to")),
    Column("flow", "amount", ("flows", "trips", "visits", "customers", "count", "spend", "sales")),
    Column("segment", "text", required=False),
)
SALES = (
    Column("store", "text", ("store_id", "facility", "facility_id", "id", "name")),
    Column("sales", "amount", ("turnover", "revenue", "takings")),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """A row for each store, or for each zone, segment and option."""

    option: Ints
    value: Floats
    zone: Ints | None = None  # None for sales
    segment: Ints  # EVERYONE where the table names none
    warnings: list[str] = field(default_factory=list)

    def only(self, rows: Flags, warning: str) -> "Observations":
        zone = None if self.zone is None else self.zone[rows]
        picked = {name: getattr(self, name)[rows] for name in ("option", "value", "segment")}
        return replace(self, **picked, zone=zone, warnings=[*self.warnings, *[warning] * bool(warning)])


def option_ids(market: Market) -> list[str]:
    return [*market.competitors.ids, *market.own.ids, OUTSIDE_ID]


def read_flows(market: Market, source: Any) -> Observations:
    table, ids = read_table(source, "flows", FLOWS), option_ids(market)
    outside = OUTSIDE_ID not in map(label_key, ids[:-1])  # unless a store has that name
    zone, option = table.positions("zone", market.zones.ids, "zone"), _stores(market, table, "facility", outside)
    warnings, segment = list(table.warnings), np.full(len(zone), EVERYONE)
    if market.settings.segments and "segment" in table.texts:
        segment = table.positions("segment", [one.id for one in market.settings.segments], "segment")
    elif "segment" in table.texts:
        warnings.append("The flows name segments, and the market has none. They were added up.")
    keys, merged = np.unique(np.column_stack([zone, segment, option]), axis=0, return_inverse=True)
    value = np.bincount(merged.ravel(), table.numbers["flow"], len(keys)).astype(np.float64)
    if len(keys) < len(zone) and ("segment" in table.texts) == bool((segment != EVERYONE).any()):
        warnings.append(f"Rows of the flows that repeat a zone and a store were added up: {len(zone) - len(keys):,}.")
    if unlisted := [ids[at] for at in np.setdiff1d(np.arange(len(ids) - 1), option)]:
        warnings.append(
            f"The flows never name {listing(unlisted)}, so they are taken as choices among the other stores. "
            "If nobody went to a store, give it a row with the flow 0."
        )
    return Observations(zone=keys[:, 0], segment=keys[:, 1], option=keys[:, 2], value=value, warnings=warnings)


def read_sales(market: Market, source: Any) -> Observations:
    table = read_table(source, "sales", SALES)
    option, value, seen = _stores(market, table, "store", False), table.numbers["sales"], set()
    for row, store in enumerate(option.tolist()):
        if store in seen:
            name = quoted(table.texts["store"][row])
            raise InputError(f"{table.place(row, 'store')}: the store {name} stands twice. Give one figure for each.")
        seen.add(store)
    found = Observations(option=option, value=value, segment=np.full(len(value), EVERYONE), warnings=[*table.warnings])
    closed = [table.texts["store"][row] for row in np.flatnonzero(value == 0).tolist()]
    return found.only(value > 0, f"Sales of 0 cannot be fitted, and were left out: {listing(closed)}." * bool(closed))


def _stores(market: Market, table: ExtraTable, column: str, outside: bool) -> Ints:
    ids = option_ids(market)[: None if outside else -1]
    sites = set(market.sites.ids) - set(ids)
    for row in (row for row, text in enumerate(table.texts[column]) if text in sites):
        name = quoted(table.texts[column][row])
        raise InputError(
            f"{table.place(row, column)}: {name} is a site. Only stores that are open today can be fitted."
        )
    return table.positions(column, ids, "store")
