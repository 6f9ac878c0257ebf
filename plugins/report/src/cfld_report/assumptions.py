"""All that a plan rests on, in sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

from cfld_core import Market, Segment, kit
from cfld_report.rounding import Money, amount

LISTED = 10  # segments, levels and the like


def assumptions(market: Market) -> list[str]:
    settings, status = market.settings, market.sites.status
    decay = _decay(settings.decay, settings.decay_rate)
    size = "attractiveness" + (
        f"^{settings.attractiveness_exponent:.4g}" if settings.attractiveness_exponent != 1 else ""
    )
    measured = "straight lines, in km" if market.geographic else "straight lines, in the unit of the coordinates"
    sentences = [
        f"Customers split their demand among all stores in proportion to {size} × {decay} (Huff's rule).",
        f"Distances are {measured if market.stored_distances is None else 'taken from the table that was supplied'}.",
        f"Zones: {len(market.zones.ids):,}, with a total demand of {Money.of(market).sales(market.demand.sum())}. "
        f"Candidate sites: {len(status):,}. Competing stores: {len(market.competitors.ids):,}. "
        f"Own stores: {len(market.own.ids):,}.",
        f"{margin(market)} Costs cover the same period as demand.",
        *_levels(market),
        "Competitors do not react, and total demand does not change.",
    ]
    unit = " km" * market.geographic
    trip = unit * (market.stored_distances is None)
    optional = [
        (settings.outside_utility or None, "Buying elsewhere, or not at all, has a pull of {:g}."),
        (settings.min_distance, f"No distance counts as less than {{:g}}{trip}."),
        (settings.max_open, "The number of new stores is at most {:,}."),
        (
            settings.budget,
            f"The new stores {'and the changes ' * bool(market.changes.ids)}may cost at most {{:,.12g}} together.",
        ),
        (settings.min_open, "The number of new stores is at least {:,}."),
        (settings.max_distance, f"Nobody goes to a store that is more than {{:g}}{trip} away."),
        (settings.min_spacing, f"New stores are at least {{:g}}{unit} apart, in a straight line."),
        (settings.min_spacing_own, f"New stores are at least {{:g}}{unit} from each of your stores of today."),
    ]
    sentences += [text.format(value) for value, text in optional if value is not None]
    sentences += [f"Rule {number}: {rule}." for number, rule in enumerate(settings.rules or (), start=1)]
    if settings.brands:
        sentences.append(f"A store's pull is multiplied by its brand's strength: {_brands(settings.brands)}.")
    segments = settings.segments or ()
    sentences += [_segment(market, one) for one in segments[:LISTED]]
    if segments[LISTED:]:
        sentences.append(f"There are {len(segments):,} segments in all.")
    if stores := set(market.changes.store):
        choices = kit.listing(list(dict.fromkeys(market.changes.ids)), LISTED)
        sentences.append(
            f"Own stores that may change: {len(stores):,}, with the choices {choices}. "
            "Profit is the gain over your stores as they are."
        )
    for wanted, verb in (("required", "must open"), ("forbidden", "may not open")):
        if sites := [site for site, state in zip(market.sites.ids, status, strict=True) if state == wanted]:
            sentences.append(f"These sites {verb}: {kit.listing(sites, 5 * LISTED)}.")
    return sentences


def margin(market: Market) -> str:
    rates = sorted({group.settings.margin for group in kit.customers(market)})
    span = _margin(rates[0]) if len(rates) == 1 else f"from {_margin(rates[0])} to {_margin(rates[-1])}, by segment"
    return f"The margin earned is {span}."


def _margin(margin: float) -> str:
    return f"{100 * margin:.6g}% of sales" if margin <= 1 else f"{margin:,.10g} for each unit of sales"


def _levels(market: Market) -> Iterator[str]:
    levels, fixed = market.levels, market.sites.fixed_cost
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(levels.ids):
        rows.setdefault(name, []).append(row)
    for name, alike in list(rows.items())[:LISTED]:
        where = " It is offered only at some sites." * all(levels.site[row] for row in alike)
        yield (
            f"A store of level “{name}” has an attractiveness of {_span(levels.attractiveness[alike])}, and costs "
            f"{_span(levels.cost[alike])}.{where}"
        )
    if len(rows) > LISTED:
        yield f"There are {len(rows):,} levels in all."
    if fixed.any():
        yield f"Each site adds a fixed cost of {_span(fixed)}."


def _span(values: Any) -> str:
    return " to ".join(dict.fromkeys(f"{value:,.10g}" for value in (values.min(), values.max())))


def _decay(kind: str, rate: float) -> str:
    return f"1 / distance^{rate:.4g}" if kind == "power" else f"exp(−{rate:.4g} × distance)"


def _brands(brands: Mapping[str, float]) -> str:
    return ", ".join(f"{'yours' if name.lower() == 'own' else name} {value:g}" for name, value in brands.items())


def _segment(market: Market, segment: Segment) -> str:
    settings, demand = market.settings, market.zones.demand if segment.demand is None else segment.demand
    rate = settings.decay_rate if segment.decay_rate is None else segment.decay_rate
    own = [
        (segment.decay or segment.decay_rate, f"a decay of {_decay(segment.decay or settings.decay, rate)}"),
        (segment.distances, "distances of its own"),
        (segment.max_distance, f"a longest trip of {segment.max_distance or 0:g}"),
        (segment.min_distance, f"a least distance of {segment.min_distance or 0:g}"),
        (segment.outside_utility, f"a pull of {segment.outside_utility or 0:g} for buying elsewhere"),
        (segment.margin, f"a margin of {_margin(segment.margin or 0)}"),
        (segment.brands, f"brand strengths of {_brands(segment.brands or {})}"),
    ]
    total = amount(demand.sum() * (1 if segment.share is None else segment.share))
    traits = [f"a demand of {total}", *(text for value, text in own if value is not None)]
    return f"The segment “{segment.id}” has {'; '.join(traits)}."
