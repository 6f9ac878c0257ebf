"""Figures and verdicts in words for people who will never open a terminal."""

from cfld_core import Market, Result


def amount(value: float) -> str:
    if abs(value) >= 1e15:
        return f"{value:.3g}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}" if abs(value) > 1e-9 else "0"


def percent(value: float) -> str:
    return f"{value:.1%}"


def decision(result: Result) -> str:
    count = len(result.plan)
    if not count:
        return "Open no new store"
    outcome = "profit" if (result.profit or 0) >= 0 else "loss"
    return f"Open {count:,} new store{'s' * (count > 1)}, for a {outcome} of {amount(abs(result.profit or 0))}"


def proof(result: Result) -> tuple[str, str]:
    """A short verdict, and what exactly is known."""
    if result.bound is None or result.profit is None:
        return "Not proven best.", f"Another plan may earn more. {result.message}"
    more = result.bound - result.profit
    margin = f"{amount(more)}" + (f" ({100 * result.gap:.2g}%)" if result.gap and result.gap < 0.99 else "")
    if result.status != "optimal":
        return "Not proven best.", f"The search stopped early. No plan can earn more than {margin} above this one."
    if not result.gap or result.gap < 1e-9:
        return "Proven best.", "Under the assumptions below, no other choice of sites and sizes earns more."
    verdict = "Proven best." if result.gap <= 1e-4 else "Proven close to the best."
    return verdict, f"Under the assumptions below, no other choice of sites and sizes can add more than {margin}."


def assumptions(market: Market) -> list[str]:
    settings, status = market.settings, market.sites.status
    rate = f"{settings.decay_rate:g}"
    decay = f"1 / distance^{rate}" if settings.decay == "power" else f"exp(−{rate} × distance)"
    size = "attractiveness" + (
        f"^{settings.attractiveness_exponent:g}" if settings.attractiveness_exponent != 1 else ""
    )
    measured = "straight lines, in km" if market.geographic else "straight lines, in the unit of the coordinates"
    sentences = [
        f"Customers split their demand among all stores in proportion to {size} × {decay} (Huff's rule).",
        f"Distances are {measured if market.distances is None else 'taken from the table that was supplied'}.",
        f"Zones: {len(market.zones.ids):,}, with a total demand of {amount(market.zones.demand.sum())}. "
        f"Candidate sites: {len(status):,}. Competing stores: {len(market.competitors.ids):,}. "
        f"Own stores: {len(market.own.ids):,}.",
        f"Each unit of demand won earns {settings.margin:g}. Costs cover the same period as demand.",
        "Competitors do not react, and total demand does not change.",
    ]
    optional = [
        (settings.outside_utility or None, "Buying elsewhere, or not at all, has a pull of {:g}."),
        (settings.min_distance, "No distance counts as less than {:g}."),
        (settings.max_open, "The number of new stores is at most {:,}."),
        (settings.budget, "The new stores may cost at most {:,.12g} together."),
    ]
    sentences += [text.format(value) for value, text in optional if value is not None]
    for wanted, verb in (("required", "must open"), ("forbidden", "may not open")):
        if sites := [site for site, state in zip(market.sites.ids, status, strict=True) if state == wanted]:
            sentences.append(f"These sites {verb}: {', '.join(sites)}.")
    return sentences
