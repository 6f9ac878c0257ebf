"""Digests of a market's tables and settings, by which a saved section knows whether it still holds.

Users have stored these digests, so what goes into them must not change.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from cfld_core import Market, Sites, Stores, Zones
from cfld_core.kit import driver_values
from cfld_core.model import considered_counts
from cfld_core.model.market.roads import without_files

_STRENGTH_SETTINGS = ("strengths", "drivers")
_BUSINESS_SETTINGS = (
    "horizon",
    "discount_rate",
    "investment_budget",
    "max_closures",
    "min_sales",
    "max_own_loss",
    "min_share",
    "growth",
)


def digests(market: Market, without: Iterable[str]) -> dict[str, str]:
    """Return a digest of each setting and table by its name, but for the names in `without`."""
    left_out = set(without)
    if "business case" in left_out:
        left_out.update(_BUSINESS_SETTINGS)
    parts = _settings(market) | _tables(market)
    return {name: _digest(value) for name, value in parts.items() if name not in left_out}


def differing(stored: Mapping[str, str], present: Mapping[str, str]) -> list[str]:
    """Return the names whose digests differ. What only one side has does not count, but for later settings."""
    names = [name for name, digest in stored.items() if present.get(name, digest) != digest]
    if stored and ("roads" in stored) != ("roads" in present):
        names.append("roads")
    for later_settings in (_STRENGTH_SETTINGS, considered_counts.NAMES):
        is_from_before = stored and not any(name in stored for name in later_settings)
        if is_from_before:
            names += [name for name in later_settings if present[name] != _digest(None)]
    is_about_plans = "sites" in stored
    if is_about_plans and not any(name in stored for name in _BUSINESS_SETTINGS):
        names += [name for name in _BUSINESS_SETTINGS if present[name] != _digest(None)]
    return names


def _settings(market: Market) -> dict[str, Any]:
    stated = without_files(market.settings.to_dict())
    settings = {setting.name: stated.get(setting.name) for setting in fields(market.settings)}
    if market.settings.roads is None:  # A market without them keeps the digests that it had before there were roads.
        del settings["roads"]
    if not np.isnan(market.zones.growth).all():
        settings["growth"] = [settings["growth"], market.zones.growth]
    for name in considered_counts.NAMES:
        if isinstance(settings[name], str):  # What counts is in the column, not its name.
            settings[name] = market._considered(name)
    return settings


def _tables(market: Market) -> dict[str, Any]:
    zones = market.zones
    sites = market.sites
    levels = market.levels
    changes = market.changes
    segments = market.settings.segments or ()
    segment_demands = [segment.demand for segment in segments if segment.demand is not None]
    segment_distances = [segment.distances for segment in segments if segment.distances is not None]
    columns_for_rules = sites.columns if market.settings.rules else None
    statuses = zip(sites.ids, sites.status, strict=True)
    tables: dict[str, list[Any]] = {
        "zones": [zones.ids, zones.demand, _coordinates(zones), *segment_demands],
        "sites": [sites.ids, sites.fixed_cost, _coordinates(sites), columns_for_rules],
        "required or forbidden sites": [[site, status] for site, status in statuses if status != "candidate"],
        "levels": [levels.ids, levels.site, levels.attractiveness, levels.cost],
        "competitors": _stores(market.competitors),
        "own": _stores(market.own),
        "changes": [changes.store, changes.ids, changes.attractiveness, changes.cost],
        "distances": [market.stored_distances, *segment_distances],
    }
    for name in sorted(market.settings.drivers or ()):
        first_rows = np.cumsum([len(sites.ids), len(market.competitors.ids)])
        by_table = np.split(driver_values(market, name), first_rows)
        for table, values in zip(("sites", "competitors", "own"), by_table, strict=True):
            tables[table].append(values)
    for table, name, values in _business_columns(market):
        tables[table].append({name: values})
    return tables


def _business_columns(market: Market) -> Iterator[tuple[str, str, Any]]:
    """Yield the table, name and values of each column of market format 3 in which some row has not the default."""
    defaults = (
        ("sites", "investment", 0),
        ("sites", "earliest", 1),
        ("levels", "investment", 0),
        ("levels", "min_sales", np.nan),
        ("changes", "investment", 0),
        ("competitors", "opens", 0),
    )
    for table, name, default in defaults:
        values = getattr(getattr(market, table), name)
        if not np.array_equal(values, np.full(len(values), default), equal_nan=True):
            yield table, name, values
    if any(market.sites.replaces):
        yield "sites", "replaces", market.sites.replaces
    if any(status != "candidate" for status in market.changes.status):
        yield "changes", "status", market.changes.status


def _stores(stores: Stores) -> list[Any]:
    return [stores.ids, stores.attractiveness, _coordinates(stores), stores.chain]


def _coordinates(table: Zones | Sites | Stores) -> Any:
    """Return rounded coordinates, since centroids and projections differ in their last digits between machines."""
    if table.coordinates is None:
        return None
    return table.coordinates.round(7) + 0.0  # Adding zero turns −0 into 0.


def _digest(value: Any) -> str:
    text = json.dumps(value, default=_encode_array, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _encode_array(array: Any) -> Any:
    is_sparse = hasattr(array, "indptr")
    if is_sparse:
        return [array.indptr, array.indices, array.data]
    if not array.size:
        return ""
    return hashlib.sha256(np.ascontiguousarray(array, "<f8").data).hexdigest()
