"""The command `cfld check`, which says what was read and what looks wrong."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import click
import numpy as np

import cfld_console as console
from cfld_console import MarketOptions, output
from cfld_console.output import amount, percent
from cfld_core import Market, evaluate
from cfld_core.model.arrays import Floats
from cfld_core.model.demand.segments import customers
from cfld_core.model.ids import groups
from cfld_core.model.limits import spacing
from cfld_core.model.market import distance_table
from cfld_core.model.market.roads import in_effect
from cfld_core.model.market.selection import site_groups
from cfld_core.model.market.settings import NESTED_NAMES
from cfld_core.services.diagnosis import run_checks
from cfld_files import Reading
from cfld_files.tables.schema import segment_table

LISTED_SEGMENTS = 20


@click.command("check")
@click.argument("path", metavar="MARKET", type=console.PATH)
@console.market_options()
def command(path: Path, markets: MarketOptions) -> None:
    """Say what was read and what looks wrong, without solving."""
    reading = markets.load(path, require_sites=False)
    _show_reading(reading)
    further_warnings = run_checks(reading.market, "check")
    output.warn(further_warnings)
    n_warnings = len(reading.warnings) + len(further_warnings)
    if n_warnings:
        output.show(f"The market can be read. Warnings to look at: {n_warnings}.")
    else:
        output.show("Nothing looks wrong.")


def _show_reading(reading: Reading) -> None:
    market = reading.market
    rows = [[name, summary, reading.sources.get(name, "")] for name, summary in _table_summaries(market).items()]
    output.show(output.table(["Table", "Holds", "Read from"], rows, left=range(3)), "")
    settings = {name: value for name, value in market.settings.to_dict().items() if name not in NESTED_NAMES}
    output.show(f"Settings: {_assignments(settings)}")
    if market.settings.brands:
        output.show(f"Brands: {_assignments(market.settings.brands)}")
    if market.settings.drivers:
        output.show(f"Drivers: {_assignments(market.settings.drivers)}")
    if market.settings.strengths:
        strengths = market.settings.strengths.values()
        output.show(f"Strengths: {len(strengths):,}, from {min(strengths):.4g} to {max(strengths):.4g}")
    roads = market.settings.to_dict().get("roads")
    if roads:
        output.show(f"Roads: {_assignments(roads)}")
    output.show(*_segment_lines(market, reading.sources))
    output.show(*_rule_lines(market))
    output.show(*_spacing_lines(market))
    output.show(f"Your market share today: {percent(evaluate(market, {}).share_before, 1)}")
    if reading.ignored:
        output.show("", "Not read:", *(f"  {what}" for what in reading.ignored), "")


def _assignments(values: Mapping[str, object]) -> str:
    """Return settings on one line, much as TOML writes them."""
    assignments = []
    for name, value in values.items():
        shown = f"{{ {_assignments(value)} }}" if isinstance(value, Mapping) else value
        assignments.append(f"{name} = {shown}")
    return ", ".join(assignments)


def _segment_lines(market: Market, sources: Mapping[str, str]) -> Iterator[str]:
    segments = market.settings.to_dict().get("segments", [])
    listed = zip(segments[:LISTED_SEGMENTS], customers(market), strict=False)
    for index, (written, group) in enumerate(listed):
        settings = {"demand": amount(float(group.demand.sum()))} | written
        name = settings.pop("id")
        distances_source = sources.get(segment_table(index))
        if settings.pop("roads", None) is not None:
            distances_source = str(group.roads)
        if distances_source:
            settings["distances"] = distances_source
        yield f"Segment {name}: {_assignments(settings)}"
    if len(segments) > LISTED_SEGMENTS:
        yield f"And {len(segments) - LISTED_SEGMENTS:,} more segments."


def _rule_lines(market: Market) -> Iterator[str]:
    """Say how each rule was understood, and how many sites it reaches."""
    for number, rule in enumerate(market._rules, start=1):
        groups_of_sites = site_groups(market.sites, rule)
        n_sites = sum(len(sites) for sites in groups_of_sites.values())
        reach = f"{n_sites:,} of {len(market.sites.ids):,} sites"
        if rule.per:
            reach += f"; values of {rule.per}: {len(groups_of_sites):,}"
        yield f"Rule {number}: {rule} ({reach})"


def _spacing_lines(market: Market) -> Iterator[str]:
    if market.settings.min_spacing:
        cliques = spacing.cliques(market, np.arange(len(market.sites.ids)))
        crowded_sites = {site for clique in cliques for site in clique}
        yield f"Sites with another within min_spacing: {len(crowded_sites):,}"
    if market.settings.min_spacing_own:
        yield f"Sites that min_spacing_own rules out: {int(spacing.near_own(market).sum()):,}"


def _table_summaries(market: Market) -> dict[str, str]:
    """Return what each table holds, by its name."""
    summaries = {
        "zones": f"{len(market.zones.ids):,}, total demand {amount(float(market.demand.sum()))}",
        "sites": _sites_summary(market),
        "levels": f"{len(market.levels.ids):,}{_range('attractiveness', market.levels.attractiveness)}",
        "competitors": _competitors_summary(market),
        "own": f"{len(market.own.ids):,}",
    }
    summaries["levels"] += _investments(market.levels.investment)
    changes = market.changes
    if changes.ids:
        summaries["changes"] = f"{len(changes.ids):,}, at {len(set(changes.store)):,} of the own stores"
        summaries["changes"] += _investments_of_changes(changes.investment)
    summaries["distances"] = _distances_summary(market)
    return summaries


def _sites_summary(market: Market) -> str:
    sites = market.sites
    summary = f"{len(sites.ids):,}"
    for status in ("required", "forbidden"):
        if status in sites.status:
            summary += f", {sites.status.count(status)} {status}"
    n_replacing = sum(store is not None for store in sites.replaces)
    if n_replacing:
        summary += f", {n_replacing:,} in place of an own store"
    return summary + _range("fixed cost", sites.fixed_cost) + _investments(sites.investment)


def _investments(values: Floats) -> str:
    return _range("investment", values) if values.any() else ""


def _investments_of_changes(values: Floats) -> str:
    """Say which way the money goes, since a wrong sign is easy to miss."""
    return _range("you pay once", values[values > 0]) + _range("you receive once", -values[values < 0])


def _competitors_summary(market: Market) -> str:
    summary = f"{len(market.competitors.ids):,}"
    n_announced = np.count_nonzero(market.competitors.opens)
    if n_announced:
        summary += f" ({n_announced:,} announced)"
    n_chains = len(groups(market.competitors.chain).keys() - {""})
    if n_chains == 0:
        return summary
    if n_chains == 1:
        return f"{summary}, in 1 chain"
    return f"{summary}, in {n_chains:,} chains"


def _distances_summary(market: Market) -> str:
    if market.stored_distances is not None:
        pairs = f"{distance_table.count(market.stored_distances):,} pairs"
        return f"{pairs}, in {in_effect(market.settings.roads)}" if market.settings.roads else pairs
    segments = market.settings.segments
    if segments and all(segment.distances is not None for segment in segments):
        return "each segment has its own"
    return "great-circle km from lon and lat" if market.geographic else "straight lines from x and y"


def _range(name: str, values: Floats) -> str:
    if not len(values):
        return ""
    return f", {name} {values.min():,.10g} to {values.max():,.10g}"
