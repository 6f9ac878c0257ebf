"""cfld candidates"""

from pathlib import Path

import click

import cfld_console as console
from cfld_candidates.promise import has_tables
from cfld_candidates.proposal import propose
from cfld_console import MarketOptions, Outputs, output
from cfld_core import Grid, InputError, Tables


@click.command("candidates")
@click.argument("path", metavar="MARKET", type=console.PATH)
@click.option(
    "--spacing",
    type=float,
    metavar="D",
    help="In the coordinates' unit; km for degrees. By default, it suits the area.",
)
@click.option("--best", type=int, metavar="N", help="Only the N most promising places, at least D apart.")
@click.option("--fixed-cost", type=float, default=0.0, show_default=True, metavar="C", help="Of every site.")
@click.option("--output", "file", type=console.PATH, required=True, metavar="FILE", help="The sites, as .csv or .xlsx.")
def command(path: Path, spacing: float | None, best: int | None, fixed_cost: float, file: Path) -> int:
    """Write a table of sites: a grid over the populated area, or the most promising places.

    The market needs no sites or levels. The places know nothing of roads, water or what is for rent.
    """
    if file.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{file}: sites are written as .csv or .xlsx.")
    outputs = Outputs([file], [Tables])
    market = MarketOptions().load(path, outputs, require_sites=False).market
    with console.status_line() as say:
        sites, spacing = propose(market, spacing, best, fixed_cost, say)
    assert sites.coordinates is not None
    header = ["id", *(("lon", "lat") if market.geographic else ("x", "y")), "fixed_cost", "near"]
    rows = zip(sites.ids, *sites.coordinates.T.tolist(), sites.fixed_cost.tolist(), sites.columns["near"], strict=True)
    if has_tables(market):
        ranked = " They were ranked by the demand around them alone." * bool(best)
        output.warn([f"The market's distances come from a table, which needs rows for these sites.{ranked}"])
    if best and len(sites.ids) < best:
        output.warn([f"At this spacing there is room for only {len(sites.ids):,} of the {best:,} places."])
    if not outputs.save(Tables(data=Grid("sites", header, list(rows)), views=[])):
        return 2
    apart = f"{spacing:,.10g}{' km' * market.geographic} apart"
    order = f"the most promising first, at least {apart}" if best else f"about {apart}"
    output.show(f"{len(sites.ids):,} sites, {order}." if len(sites.ids) > 1 else "1 site.")
    output.show(*["Their fixed cost is 0. Fill it in, or give --fixed-cost."] * (not fixed_cost))
    return 0
