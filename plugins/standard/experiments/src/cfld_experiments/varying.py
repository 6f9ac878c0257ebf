"""A market with one of its numbers changed."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from cfld_core import Changes, InputError, Levels, Market, Rule, Segment, Settings, Sites
from cfld_core.kit import listing, quoted


def _numbers(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind) if field.type in (float, float | None, int | None))


SETTING_NAMES = _numbers(Settings)
NESTED_NAMES = ("brands.CHAIN", "rules.NUMBER.SETTING", "segments.ID.SETTING")


def is_nested(name: str) -> bool:
    return name.startswith(("brands.", "rules.", "segments."))


def with_value(market: Market, name: str, value: float) -> Market:
    """`name` is cost_scale, a setting, or a path such as rules.1.max_open."""
    if name == "cost_scale":
        return _with_costs_scaled(market, value)
    settings, (kind, _, rest) = market.settings, name.partition(".")
    if kind == "brands":
        return market.with_settings(brands=_with_brand(settings.brands, rest, value))
    if not rest:
        if (segments := settings.segments) and all(getattr(one, name, None) is not None for one in segments):
            raise InputError(f"every segment has its own {name}. Vary segments.{segments[0].id}.{name} instead.")
        return market.with_settings(**{name: value})
    entries: list[Any] = list(getattr(settings, kind) or ())
    labels = [getattr(entry, "id", str(number)) for number, entry in enumerate(entries, start=1)]
    fitting = [label for label in labels if rest.casefold().startswith(f"{label}.".casefold())]
    if not fitting:
        raise InputError(f"the market's {kind} are {listing(labels, 20)}." if labels else f"the market has no {kind}.")
    at = labels.index(label := max(fitting, key=len))
    key, known = rest[len(label) + 1 :], _numbers(Rule if kind == "rules" else Segment)
    if kind == "segments" and key.startswith("brands."):
        entries[at] = replace(entries[at], brands=_with_brand(entries[at].brands, key.partition(".")[2], value))
    elif key in known:
        entries[at] = replace(entries[at], **{key: value})
    else:
        raise InputError(f"{quoted(key)} cannot be varied. Use {listing(known, 20)}.")
    return market.with_settings(**{kind: entries})


def _with_brand(brands: Mapping[str, float] | None, chain: str, value: float) -> dict[str, float]:
    return {name: old for name, old in (brands or {}).items() if name.casefold() != chain.casefold()} | {chain: value}


def _with_costs_scaled(market: Market, scale: float) -> Market:
    sites, levels, changes = market.sites, market.levels, market.changes
    return replace(
        market,
        distances=market.stored_distances,
        sites=Sites(
            scale * sites.fixed_cost,
            coordinates=sites.coordinates,
            ids=sites.ids,
            status=sites.status,
            columns=sites.columns,
        ),
        levels=Levels(levels.attractiveness, scale * levels.cost, ids=levels.ids, site=levels.site),
        changes=Changes(changes.store, changes.attractiveness, scale * changes.cost, ids=changes.ids),
    )
