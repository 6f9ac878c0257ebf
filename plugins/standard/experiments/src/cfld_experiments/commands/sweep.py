"""cfld sweep"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

import cfld_console as console
from cfld_console import Execution, MarketOptions, Outputs, output
from cfld_console.output import amount, count, percent
from cfld_core import Chart, Grid, InputError, Market, Request, Tables
from cfld_experiments import what_if
from cfld_experiments.commands.progress import INTERRUPTED, one_line
from cfld_experiments.job import Job
from cfld_experiments.records import Record
from cfld_experiments.reporting import section
from cfld_experiments.what_if import Answer

SWEEP_FORMAT = 1


@click.command("sweep")
@click.argument("path", metavar="[MARKET]", type=console.PATH, required=False)
@click.option("--vary", "axes", multiple=True, required=True, metavar="NAME=VALUES", help="Once or twice.")
@click.option("--zones", type=click.IntRange(1), metavar="N", help="Instead of MARKET, generate one of N zones.")
@click.option("--sites", type=click.IntRange(1), metavar="N", help="For a generated market.")
@click.option("--competitors", type=click.IntRange(0), metavar="K", help="For a generated market.")
@click.option("--fixed-cost", type=float, metavar="F", help="For a generated market.")
@click.option("--seed", type=click.IntRange(0), metavar="S", help="For a generated market.  [default: 0]")
@console.solver_options(threads=1)
@console.market_options()
@console.execution_options()
@console.output_option(Tables, Chart, dict)
@console.json_option
def command(
    path: Path | None,
    axes: tuple[str, ...],
    request: Request,
    markets: MarketOptions,
    execution: Execution,
    outputs: Outputs,
    as_json: bool,
    **recipe: float | None,
) -> int:
    """Solve a market across the values of one or two settings.

    NAME is max_open, budget, decay_rate, margin, cost_scale or another numeric setting, also one such as
    brands.own, rules.1.max_open or segments.car.decay_rate; for a generated market also competitors or
    fixed_cost. VALUES is a list or a range: 1,2,5 or 1..8 or 5..30:5.
    """
    points = what_if.parse_axes(axes)
    outputs.check()
    given = {name: value for name, value in recipe.items() if value is not None}
    base, shown = _base(path, given, points[0], markets, outputs)
    varied = (what_if.at_point(base, point, markets.apply) for point in points)
    jobs = [Job(market, request, execution.memory_bytes, reuse=True) for market in varied]
    records: dict[int, Record] = {}

    def keep(index: int, record: Record) -> str:
        records[index] = record
        if record.result.status == "infeasible" and record.result.message not in shown:
            shown.add(record.result.message)
            output.note(record.result.message, ", ".join(f"{k} = {v:,.10g}" for k, v in points[index].items()) + ": ")
        output.warn(warning for warning in record.result.warnings if warning not in shown)  # of this value alone
        shown.update(record.result.warnings)
        return one_line(record)

    complete = execution.run(jobs, keep)
    answers = [Answer._of(points[at], jobs[at].market, records[at].result) for at in sorted(records)]
    saved = True
    if answers:
        tables = _tables(answers)
        values = _values(base if isinstance(base, Market) else jobs[0].market, answers)
        saved = outputs.save(tables, what_if.chart(answers), values)
        if as_json:
            output.show_json(values)
        else:
            _show(tables, answers)
    if not complete:
        output.note(f"Interrupted after {len(answers)} of {len(jobs)} runs.")
        return INTERRUPTED
    return int(all(answer.result.profit is None for answer in answers)) if saved else 2


def _base(
    path: Path | None, recipe: Mapping[str, float], point: what_if.Point, markets: MarketOptions, outputs: Outputs
) -> tuple[Market | dict[str, Any], set[str]]:
    """The market or its recipe, and the warnings that loading it has printed."""
    if path is not None and recipe:
        raise InputError(f"--{next(iter(recipe)).replace('_', '-')} describes a generated market. Drop it, or MARKET.")
    if path is not None:
        reading = markets.load(path, outputs)
        return reading.market, set(reading.warnings)
    if not {"zones", *what_if.RECIPE_NAMES} <= {*recipe, *point}:
        raise InputError("Give a MARKET, or --zones with a value or a --vary for competitors and for fixed_cost.")
    return {"seed": 0, **recipe}, set()


def _tables(answers: Sequence[Answer]) -> Tables:
    rows, names = what_if.rows(answers), list(answers[0].point)
    cells = [
        [f"{row[name]:,.10g}" for name in names]
        + [row["status"], amount(row["profit"]), percent(row["gap"]), count(row["stores"]), percent(row["share"], 1)]
        for row in rows
    ]
    chosen = [[site, percent(share, 0)] for site, share in what_if.site_frequencies(answers)]
    changes = [
        [store, change, amount(cost), percent(share, 0)]
        for store, change, cost, share in what_if.change_frequencies(answers)
    ]
    return Tables(
        data=Grid("runs", list(rows[0]), [list(row.values()) for row in rows]),
        views=[
            Grid("values", [*names, "Status", "Profit", "Gap", "Stores", "Market share"], cells),
            Grid("sites", ["Site", "Chosen in"], chosen),
            *([Grid("changes", ["Own store", "Change", "Mean cost", "Made in"], changes)] if changes else []),
        ],
    )


def _show(tables: Tables, answers: Sequence[Answer]) -> None:
    (values, sites, *changes), at = tables.views, len(answers[0].point)
    styled = [[*row[:at], output.status_text(str(row[at])), *row[at + 1 :]] for row in values.rows]
    shares = what_if.site_frequencies(answers)
    bars = [[*row, "#" * round(20 * share)] for row, (_, share) in zip(sites.rows, shares, strict=True)]
    output.show(
        output.table(values.header, styled, left=[at], keys=at), "", output.table([*sites.header, ""], bars, (0, 2))
    )
    for grid in changes:
        output.show("", output.table(grid.header, grid.rows, left=(0, 1), keys=2))


def _values(market: Market, answers: Sequence[Answer]) -> dict[str, Any]:
    runs = [{"point": one.point, "share": one.share, "result": one.result.to_dict()} for one in answers]
    sites = [{"site": site, "chosen": share} for site, share in what_if.site_frequencies(answers)]
    keys = ("store", "change", "cost", "chosen")
    changes = [dict(zip(keys, change, strict=True)) for change in what_if.change_frequencies(answers)]
    part = section(market, answers).to_dict()
    return {"format": SWEEP_FORMAT, "runs": runs, "sites": sites, "changes": changes, "section": part}
