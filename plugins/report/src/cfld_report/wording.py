"""Figures and verdicts in words for people who will never open a terminal."""

from collections.abc import Mapping

from cfld_core import Market, Result, Segment

LISTED_SEGMENTS = 10


def amount(value: float) -> str:
    if abs(value) >= 1e15:
        return f"{value:.3g}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}" if abs(value) > 1e-9 else "0"


def signed(value: float) -> str:
    return "+" * (value > 1e-9) + amount(value).replace("-", "−", value < 0)


def percent(value: float) -> str:
    return f"{value:.1%}"


def decision(result: Result) -> str:
    count, changed = len(result.plan), len(result.changes)
    if not count and not changed:
        return "Open no new store"
    opening = f"Open {count:,} new store{'s' * (count > 1)}" if count else "Open no new store"
    changing = f" and change {changed:,} of your own" if changed else ""
    outcome = "profit" if (result.profit or 0) >= 0 else "loss"
    return f"{opening}{changing}, for a {outcome} of {amount(abs(result.profit or 0))}"


def proof(result: Result) -> tuple[str, str]:
    """A short verdict, and what exactly is known."""
    if result.bound is None or result.profit is None:
        return "Not proven best.", f"Another plan may earn more. {result.message}"
    more = result.bound - result.profit
    margin = f"{amount(more)}" + (f" ({100 * result.gap:.2g}%)" if result.gap and result.gap < 0.99 else "")
    if result.status != "optimal":
        return "Not proven best.", f"The search stopped early. No plan can earn more than {margin} above this one."
    if not result.gap or result.gap < 1e-9:
        return "Proven best.", "Under the assumptions below, no other plan earns more."
    verdict = "Proven best." if result.gap <= 1e-4 else "Proven close to the best."
    return verdict, f"Under the assumptions below, no other plan can add more than {margin}."


def assumptions(market: Market) -> list[str]:
    settings, status = market.settings, market.sites.status
    decay = _decay(settings.decay, settings.decay_rate)
    size = "attractiveness" + (
        f"^{settings.attractiveness_exponent:g}" if settings.attractiveness_exponent != 1 else ""
    )
    measured = "straight lines, in km" if market.geographic else "straight lines, in the unit of the coordinates"
    sentences = [
        f"Customers split their demand among all stores in proportion to {size} × {decay} (Huff's rule).",
        f"Distances are {measured if market.stored_distances is None else 'taken from the table that was supplied'}.",
        f"Zones: {len(market.zones.ids):,}, with a total demand of {amount(market.demand.sum())}. "
        f"Candidate sites: {len(status):,}. Competing stores: {len(market.competitors.ids):,}. "
        f"Own stores: {len(market.own.ids):,}.",
        f"Each unit of demand won earns {settings.margin:g}. Costs cover the same period as demand.",
        "Competitors do not react, and total demand does not change.",
    ]
    unit = " km" * market.geographic
    optional = [
        (settings.outside_utility or None, "Buying elsewhere, or not at all, has a pull of {:g}."),
        (settings.min_distance, "No distance counts as less than {:g}."),
        (settings.max_open, "The number of new stores is at most {:,}."),
        (
            settings.budget,
            f"The new stores {'and the changes ' * bool(market.changes.ids)}may cost at most {{:,.12g}} together.",
        ),
        (settings.min_open, "The number of new stores is at least {:,}."),
        (settings.max_distance, "Nobody goes to a store that is more than {:g} away."),
        (settings.min_spacing, f"New stores are at least {{:g}}{unit} apart, in a straight line."),
        (settings.min_spacing_own, f"New stores are at least {{:g}}{unit} from each of your stores of today."),
    ]
    sentences += [text.format(value) for value, text in optional if value is not None]
    sentences += [f"Rule {number}: {rule}." for number, rule in enumerate(settings.rules or (), start=1)]
    if settings.brands:
        sentences.append(f"A store's pull is multiplied by its brand's strength: {_brands(settings.brands)}.")
    segments = settings.segments or ()
    sentences += [_segment(market, one) for one in segments[:LISTED_SEGMENTS]]
    if segments[LISTED_SEGMENTS:]:
        sentences.append(f"There are {len(segments):,} segments in all.")
    if stores := set(market.changes.store):
        sentences.append(
            f"Own stores that may change: {len(stores):,}. Profit is the gain over your stores as they are."
        )
    for wanted, verb in (("required", "must open"), ("forbidden", "may not open")):
        if sites := [site for site, state in zip(market.sites.ids, status, strict=True) if state == wanted]:
            sentences.append(f"These sites {verb}: {', '.join(sites)}.")
    return sentences


def _decay(kind: str, rate: float) -> str:
    return f"1 / distance^{rate:g}" if kind == "power" else f"exp(−{rate:g} × distance)"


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
        (segment.margin, f"a margin of {segment.margin or 0:g}"),
        (segment.brands, f"brand strengths of {_brands(segment.brands or {})}"),
    ]
    total = amount(demand.sum() * (1 if segment.share is None else segment.share))
    traits = [f"a demand of {total}", *(text for value, text in own if value is not None)]
    return f"The segment “{segment.id}” has {'; '.join(traits)}."
