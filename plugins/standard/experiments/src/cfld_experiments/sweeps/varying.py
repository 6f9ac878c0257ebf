"""A market with one of its numbers changed."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from cfld_core import InputError, Market, Rule, Segment, Settings
from cfld_core.kit import label_key, listing, quoted


def _numbers(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind) if field.type in (float, float | None, int | None))


SETTING_NAMES = (*_numbers(Settings), "consider", "consider_rivals")
NESTED_NAMES = ("brands.CHAIN", "rules.NUMBER.SETTING", "segments.ID.SETTING", "strengths.ID", "drivers.NAME")
_SCALED_COLUMNS = {
    "cost_scale": {"sites": "fixed_cost", "levels": "cost", "changes": "cost"},
    "investment_scale": {"sites": "investment", "levels": "investment", "changes": "investment"},
}


def is_nested(name: str) -> bool:
    return name.startswith(("brands.", "rules.", "segments.", "strengths.", "drivers."))


def with_value(market: Market, name: str, value: float) -> Market:
    """Return the market with one number changed. `name` is a scale, a setting, or a path like rules.1.max_open."""
    _check_that_it_matters(market, name)
    if name in _SCALED_COLUMNS:
        return _with_columns_scaled(market, _SCALED_COLUMNS[name], value)
    kind, _, path = name.partition(".")
    if kind == "brands":
        return market.with_settings(brands=_with_brand(market.settings.brands, path, value))
    if kind == "strengths":
        return _with_strength(market, path, value)
    if kind == "drivers":
        return _with_driver(market, path, value)
    if path:
        return _with_entry_changed(market, kind, path, value)
    return market.with_settings(**{name: value})


def _with_entry_changed(market: Market, kind: str, path: str, value: float) -> Market:
    """`kind` is "rules" or "segments". `path` is a rule's number or a segment's id, a dot, and a setting."""
    entries: list[Any] = list(getattr(market.settings, kind) or ())
    labels = [getattr(entry, "id", str(number)) for number, entry in enumerate(entries, start=1)]
    fitting = [label for label in labels if path.casefold().startswith(f"{label}.".casefold())]
    if not fitting:
        raise InputError(f"the market's {kind} are {listing(labels, 20)}." if labels else f"the market has no {kind}.")
    label = max(fitting, key=len)  # A segment's id can have dots in it.
    index = labels.index(label)
    setting = path[len(label) + 1 :]
    known = _numbers(Rule if kind == "rules" else Segment)
    if kind == "segments" and setting.startswith("brands."):
        brands = _with_brand(entries[index].brands, setting.removeprefix("brands."), value)
        entries[index] = replace(entries[index], brands=brands)
    elif setting in known:
        entries[index] = replace(entries[index], **{setting: value})
    else:
        raise InputError(f"{quoted(setting)} cannot be varied. Use {listing(known, 20)}.")
    return market.with_settings(**{kind: entries})


def _with_brand(brands: Mapping[str, float] | None, chain: str, value: float) -> dict[str, float]:
    return {name: old for name, old in (brands or {}).items() if name.casefold() != chain.casefold()} | {chain: value}


def _with_strength(market: Market, name: str, strength: float) -> Market:
    respelt = market.with_settings(strengths={name: strength}).settings.strengths
    return market.with_settings(strengths={**(market.settings.strengths or {}), **(respelt or {})})


def _with_driver(market: Market, name: str, exponent: float) -> Market:
    drivers = dict(market.settings.drivers or {})
    for driver in drivers:
        if label_key(driver.replace("_", " ")) == label_key(name.replace("_", " ")):
            return market.with_settings(drivers=drivers | {driver: exponent})
    raise InputError(f"the market has no driver {quoted(name)}. Add it to the setting drivers, with the exponent 0.")


def _with_columns_scaled(market: Market, column_by_table: Mapping[str, str], scale: float) -> Market:
    tables = {}
    for name, column in column_by_table.items():
        table = getattr(market, name)
        tables[name] = table.replace(**{column: scale * getattr(table, column)})
    return replace(market, distances=market.stored_distances, **tables)


def _check_that_it_matters(market: Market, name: str) -> None:
    """Refuse a setting whose values would all give the same answer, since that would pass for a finding."""
    segments = market.settings.segments
    if segments and all(getattr(segment, name, None) is not None for segment in segments):
        raise InputError(f"every segment has its own {name}. Vary segments.{segments[0].id}.{name} instead.")
    if name == "growth":
        raise InputError("a plan for one period has today's demand. Only cfld rollout lets it grow.")
    if name == "min_sales" and market.levels.ids and not np.isnan(market.levels.min_sales).any():
        raise InputError("every level has its own min_sales. Remove that column of the levels to vary the setting.")
    has_investments = any(table.investment.any() for table in (market.sites, market.levels, market.changes))
    if name in ("investment_budget", "investment_scale") and not has_investments:
        raise InputError(
            "the market has no investments. Add a column investment to its sites or levels, and format = 3 and a "
            "horizon to its settings."
        )
