"""All that a plan rests on, in sentences."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from cfld_briefing import conditions, ledger
from cfld_briefing.investment import periods
from cfld_core import Grid, Market, Segment
from cfld_core.errors import listing
from cfld_core.model.arrays import Ints
from cfld_core.model.demand.segments import customers

LISTED = 10  # segments, levels and the like


def table(market: Market) -> Grid:
    """Return a row for each assumption, with its topic and a sentence or two."""
    sentences_by_topic: dict[str, Iterable[str]] = {
        "Customers": [_choice_rule(market), *_limited_choice(market)],
        "Roads": [_travel(market)],
        "Distances": [_distances(market)],
        "Market": [_counts(market)],
        "Outlook": _outlook(market),
        "Margin": [_margin_earned(market)],
        "Costs": ["Costs cover the same period as demand.", *_levels(market)],
        "Investment": _investment(market),
        "Reach": _reach(market),
        "Pull": [*_brand_strengths(market), *_strengths_and_drivers(market)],
        "Segments": _segments(market),
        "Own stores": _possible_changes(market),
        "Limits": [*_limits(market), *_limits_on_the_estate(market), *_rules(market), *_statuses(market)],
        "Conditions": [f"{wording}." for wording in conditions.wordings(market).values()],
    }
    rows = [[topic, sentence] for topic, sentences in sentences_by_topic.items() for sentence in sentences if sentence]
    return ledger.grid("assumptions", {"Topic": "text", "Assumption": "text"}, rows)


def _margin_earned(market: Market) -> str:
    """Say what part of sales is earned."""
    rates = sorted({segment.settings.margin for segment in customers(market)})
    if len(rates) == 1:
        return f"The margin earned is {_margin(rates[0])}."
    return f"The margin earned is from {_margin(rates[0])} to {_margin(rates[-1])}, by segment."


def _choice_rule(market: Market) -> str:
    settings = market.settings
    size = "attractiveness"
    if settings.attractiveness_exponent != 1:
        size += f"^{settings.attractiveness_exponent:.4g}"
    decay = _decay(settings.decay, settings.decay_rate)
    stores = "the stores that they consider," if market._limits_choice else "all stores"
    return f"Customers split their demand among {stores} in proportion to {size} × {decay} (Huff's rule)."


def _limited_choice(market: Market) -> Iterator[str]:
    of_rivals = market._considered("consider_rivals")
    if of_rivals is None:
        return
    of_ours = market._considered("consider")
    yield (
        f"Of your stores, old and new together, a customer considers {_considered(of_ours)}. "
        f"Of each competing chain's, a customer considers {_considered(of_rivals)}."
    )
    if not all(market.competitors.chain):
        yield "The competitors without a chain count as one chain."
    yield "Stores that tie for a customer's last place share that place equally."


def _considered(counts: Ints | None) -> str:
    if counts is None:
        return "all"
    if counts.max() == 1:
        return "only the one with the strongest pull"
    by_zone = ", depending on the zone" if counts.min() < counts.max() else ""
    return f"only the {_span(counts)} with the strongest pull{by_zone}"


def _travel(market: Market) -> str:
    """Say that distances are minutes, and by which mode. It is empty in a market without roads."""
    segments = customers(market)
    ways = dict.fromkeys(str(segment.roads) for segment in segments if segment.roads is not None)
    if not ways:
        return ""
    if len(ways) == 1 and all(segment.roads is not None for segment in segments):
        return f"Distances are {segments[0].roads}."
    on_roads = [f"for “{segment.id}”, {segment.roads}" for segment in segments if segment.roads is not None]
    return f"Distances are, {'; '.join(on_roads[:LISTED])}."


def _distances(market: Market) -> str:
    if not _travel(market):
        return _distances_without_roads(market)
    sentences = ["The minutes make no allowance for the traffic at a given hour.", *_speeds(market)]
    segments = market.settings.segments or ()
    if market.settings.roads is None and any(segment.distances is None for segment in segments):
        sentences.append(f"For other segments without distances of their own: {_distances_without_roads(market)}")
    return " ".join(sentences)


def _speeds(market: Market) -> list[str]:
    sentences = []
    for segment in customers(market)[:LISTED]:
        if segment.roads is not None and segment.roads.speeds:
            speeds = ", ".join(f"{road_class} {speed:g}" for road_class, speed in segment.roads.speeds.items())
            whose = f" of “{segment.id}”" if segment.id else ""
            sentences.append(f"These speeds{whose} were set, in km/h: {speeds}.")
    return sentences


def _trip_unit(market: Market) -> str:
    """Return the unit that all customers' distances have, with a leading space; or nothing if it is not known."""
    has_roads = [segment.roads is not None for segment in customers(market)]
    if any(has_roads):
        return " minutes" if all(has_roads) else ""
    return " km" if market.geographic and market.stored_distances is None else ""


def _distances_without_roads(market: Market) -> str:
    if market.stored_distances is not None:
        return "Distances are taken from the table that was supplied."
    unit = "km" if market.geographic else "the unit of the coordinates"
    return f"Distances are straight lines, in {unit}."


def _counts(market: Market) -> str:
    demand = _amount(market.demand.sum())
    return (
        f"Zones: {len(market.zones.ids):,}, with a total demand of {demand}. "
        f"Candidate sites: {len(market.sites.ids):,}. Competing stores: {len(market.competitors.ids):,}. "
        f"Own stores: {len(market.own.ids):,}."
    )


def _outlook(market: Market) -> Iterator[str]:
    yield "Competitors do not react, and total demand does not change."
    competitors = market.competitors
    announced = [store for store, period in zip(competitors.ids, competitors.opens, strict=True) if period]
    if announced:
        yield (
            f"These competing stores are announced: {listing(announced, LISTED)}. They are not in today's figures. "
            "They count as open from the start, both with and without the plan."
        )
    has_growth = market.settings.growth or np.nan_to_num(market.zones.growth).any()
    if has_growth or (market.sites.earliest > 1).any():
        yield "The growth of demand and the sites' earliest periods count only in a roll-out."


def _investment(market: Market) -> Iterator[str]:
    if market.settings.horizon is None:
        return
    unit = periods.unit(market)
    yield f"An investment is judged {periods.terms(market)}."
    yield f"It is paid at the start. The gain comes at the end of each {unit}, in full from the first {unit} on."
    yield "Nothing is counted for tax, for inflation, or for what a store is worth after the horizon."


def _limits_on_the_estate(market: Market) -> Iterator[str]:
    settings = market.settings
    if settings.investment_budget is not None:
        yield f"The plan may invest at most {settings.investment_budget:,.12g}. A sale does not add to that."
    if settings.max_closures is not None:
        yield f"The number of own stores that close is at most {settings.max_closures:,}."
    moves = [(site, store) for site, store in zip(market.sites.ids, market.sites.replaces, strict=True) if store]
    for site, store in moves[:LISTED]:
        yield f"If “{site}” opens, it replaces “{store}”, which must then close."
    if len(moves) > LISTED:
        yield f"In all, {len(moves):,} sites would replace an own store."


def _levels(market: Market) -> Iterator[str]:
    levels = market.levels
    rows_by_name = defaultdict(list)
    for row, name in enumerate(levels.ids):
        rows_by_name[name].append(row)
    for name, rows in list(rows_by_name.items())[:LISTED]:
        size = _span(levels.attractiveness[rows])
        sentence = f"A store of level “{name}” has an attractiveness of {size}, and costs {_span(levels.cost[rows])}."
        if levels.investment[rows].any():
            sentence += f" It needs an investment of {_span(levels.investment[rows])}."
        if all(levels.site[row] for row in rows):
            sentence += " It is offered only at some sites."
        yield sentence
    if len(rows_by_name) > LISTED:
        yield f"There are {len(rows_by_name):,} levels in all."
    if market.sites.fixed_cost.any():
        yield f"Each site adds a fixed cost of {_span(market.sites.fixed_cost)}."
    if market.sites.investment.any():
        yield f"Each site adds an investment of {_span(market.sites.investment)}."
    yield from _investments_of_changes(market)


def _investments_of_changes(market: Market) -> Iterator[str]:
    """Say which way the money goes. Closures stand apart, since they may cost money or bring it in."""
    investments = market.changes.investment
    is_closure = market.changes.attractiveness == 0
    for subject, is_of_kind in (("Closing an own store", is_closure), ("A change to an own store", ~is_closure)):
        paid = investments[is_of_kind & (investments > 0)]
        received = -investments[is_of_kind & (investments < 0)]
        effects = []
        if paid.size:
            effects.append(f"costs {_span(paid)} once")
        if received.size:
            effects.append(f"brings in {_span(received)} from a sale")
        if effects:
            yield f"{subject} {', or '.join(effects)}."


def _reach(market: Market) -> Iterator[str]:
    settings = market.settings
    unit = _trip_unit(market)
    if settings.outside_utility:
        yield f"Buying elsewhere, or not at all, has a pull of {settings.outside_utility:g}."
    if settings.min_distance is not None:
        yield f"No distance counts as less than {settings.min_distance:g}{unit}."
    if settings.max_distance is not None:
        yield f"Nobody goes to a store that is more than {settings.max_distance:g}{unit} away."


def _limits(market: Market) -> Iterator[str]:
    settings = market.settings
    line_unit = " km" if market.geographic else ""
    if settings.max_open is not None:
        yield f"The number of new stores is at most {settings.max_open:,}."
    if settings.budget is not None:
        paid_for = "The new stores and the changes" if market.changes.ids else "The new stores"
        yield f"{paid_for} may cost at most {settings.budget:,.12g} together."
    if settings.min_open is not None:
        yield f"The number of new stores is at least {settings.min_open:,}."
    if settings.min_spacing is not None:
        yield f"New stores are at least {settings.min_spacing:g}{line_unit} apart, in a straight line."
    if settings.min_spacing_own is not None:
        spacing = f"{settings.min_spacing_own:g}{line_unit}"
        yield f"New stores are at least {spacing} from each of your stores of today, in a straight line."


def _rules(market: Market) -> Iterator[str]:
    for number, rule in enumerate(market.settings.rules or (), start=1):
        yield f"Rule {number}: {rule}."


def _brand_strengths(market: Market) -> Iterator[str]:
    if market.settings.brands:
        yield f"A store's pull is multiplied by its brand's strength: {_brands(market.settings.brands)}."


def _strengths_and_drivers(market: Market) -> Iterator[str]:
    drivers = market.settings.drivers
    if drivers:
        factors = " × ".join(f"{column}^{exponent:.4g}" for column, exponent in drivers.items())
        yield f"A store's pull is multiplied by its drivers: {factors}."
    strengths = market.settings.strengths
    if strengths:
        lowest = f"{min(strengths.values()):.3g}"
        highest = f"{max(strengths.values()):.3g}"
        span = lowest if lowest == highest else f"{lowest} to {highest}"
        yield (
            f"Stores and sites whose pull is multiplied by a strength of their own: {len(strengths):,}, with "
            f"strengths of {span}. The others have a strength of 1."
        )


def _segments(market: Market) -> Iterator[str]:
    segments = market.settings.segments or ()
    for segment in segments[:LISTED]:
        yield f"The segment “{segment.id}” has {'; '.join(_segment_traits(market, segment))}."
    if len(segments) > LISTED:
        yield f"There are {len(segments):,} segments in all."


def _segment_traits(market: Market, segment: Segment) -> Iterator[str]:
    """Yield the segment's demand, and whatever else it does not take from the market."""
    demand = market.zones.demand if segment.demand is None else segment.demand
    share = 1 if segment.share is None else segment.share
    yield f"a demand of {_amount(demand.sum() * share)}"
    if segment.decay is not None or segment.decay_rate is not None:
        rate = market.settings.decay_rate if segment.decay_rate is None else segment.decay_rate
        yield f"a decay of {_decay(segment.decay or market.settings.decay, rate)}"
    if segment.distances is not None and segment.roads is None:
        yield "distances of its own"
    is_on_roads = segment.roads is not None or (market.settings.roads is not None and segment.distances is None)
    unit = " minutes" if is_on_roads else ""
    if segment.max_distance is not None:
        yield f"a longest trip of {segment.max_distance:g}{unit}"
    if segment.min_distance is not None:
        yield f"a least distance of {segment.min_distance:g}{unit}"
    if segment.outside_utility is not None:
        yield f"a pull of {segment.outside_utility:g} for buying elsewhere"
    if segment.margin is not None:
        yield f"a margin of {_margin(segment.margin)}"
    if segment.brands is not None:
        yield f"brand strengths of {_brands(segment.brands)}"


def _possible_changes(market: Market) -> Iterator[str]:
    stores = set(market.changes.store)
    if stores:
        choices = listing(list(dict.fromkeys(market.changes.ids)), LISTED)
        yield (
            f"Own stores that may change: {len(stores):,}, with the choices {choices}. "
            "Profit is the gain over your stores as they are."
        )


def _statuses(market: Market) -> Iterator[str]:
    for wanted, verb in (("required", "must open"), ("forbidden", "may not open")):
        sites = [site for site, status in zip(market.sites.ids, market.sites.status, strict=True) if status == wanted]
        if sites:
            yield f"These sites {verb}: {listing(sites, 5 * LISTED)}."
    changes = market.changes
    for wanted, verb in (("required", "must be made"), ("forbidden", "may not be made")):
        rows = zip(changes.store, changes.ids, changes.status, strict=True)
        names = [f"{store} ({change})" for store, change, status in rows if status == wanted]
        if names:
            yield f"These changes {verb}: {listing(names, 5 * LISTED)}."


def _margin(margin: float) -> str:
    if margin <= 1:
        return f"{100 * margin:.6g}% of sales"
    return f"{margin:,.10g} for each unit of sales"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def _span(values: Any) -> str:
    lowest = f"{values.min():,.10g}"
    highest = f"{values.max():,.10g}"
    return lowest if lowest == highest else f"{lowest} to {highest}"


def _decay(kind: str, rate: float) -> str:
    return f"1 / distance^{rate:.4g}" if kind == "power" else f"exp(−{rate:.4g} × distance)"


def _brands(brands: Mapping[str, float]) -> str:
    entries = []
    for chain, strength in brands.items():
        name = "yours" if chain.lower() == "own" else chain
        entries.append(f"{name} {strength:g}")
    return ", ".join(entries)
