"""cfld sweep"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

import cfld_console as console
from cfld_console import Execution, MarketOptions, Outputs, output
from cfld_console.output import amount, count, percent
from cfld_core import Chart, Grid, InputError, Market, Request, Tables
from cfld_experiments.commands.progress import INTERRUPTED, one_line
from cfld_experiments.job import Job
from cfld_experiments.records import Record
from cfld_experiments.sweeps import frontier
from cfld_experiments.sweeps.answers import (
    NPV_NOTE,
    change_frequencies,
    chart,
    have_npv,
    money_columns,
    rows,
    site_frequencies,
)
from cfld_experiments.sweeps.axes import RECIPE_NAMES, Point, parse_axes
from cfld_experiments.sweeps.reporting import section
from cfld_experiments.sweeps.what_if import Answer, at_point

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

    Vary investment_budget alone to see the net present value against the budget, and where each site enters and leaves.
    """
    points = parse_axes(axes)
    outputs.check()
    given = {name: value for name, value in recipe.items() if value is not None}
    base, shown = _base(path, given, points[0], markets, outputs)
    varied = (at_point(base, point, markets.apply) for point in points)
    jobs = [Job(market, request, execution.memory_bytes, reuse=True) for market in varied]
    records: dict[int, Record] = {}

    def keep(index: int, record: Record) -> str:
        records[index] = record
        if record.result.status == "infeasible" and record.result.message not in shown:
            shown.add(record.result.message)
            point = ", ".join(f"{name} = {value:,.10g}" for name, value in points[index].items())
            output.note(record.result.message, f"{point}: ")
        output.warn(warning for warning in record.result.warnings if warning not in shown)  # of this value alone
        shown.update(record.result.warnings)
        return one_line(record)

    complete = execution.run(jobs, keep)
    answers = [Answer._of(points[index], jobs[index].market, records[index].result) for index in sorted(records)]
    saved = True
    if answers:
        tables = _tables(answers)
        values = _values(base if isinstance(base, Market) else jobs[0].market, answers)
        saved = outputs.save(tables, chart(answers), values, about=[answer.result for answer in answers])
        if as_json:
            output.show_json(values)
        else:
            _show(tables, answers)
    if not complete:
        output.note(f"Interrupted after {len(answers)} of {len(jobs)} runs.")
        return INTERRUPTED
    if not saved:
        return 2
    has_plan = any(answer.result.profit is not None for answer in answers)
    return 0 if has_plan else 1


def _base(
    path: Path | None, recipe: Mapping[str, float], point: Point, markets: MarketOptions, outputs: Outputs
) -> tuple[Market | dict[str, Any], set[str]]:
    """Return the market or its recipe, and the warnings that loading it has printed."""
    if path is not None and recipe:
        raise InputError(f"--{next(iter(recipe)).replace('_', '-')} describes a generated market. Drop it, or MARKET.")
    if path is not None:
        reading = markets.load(path, outputs)
        return reading.market, set(reading.warnings)
    if not {"zones", *RECIPE_NAMES} <= {*recipe, *point}:
        raise InputError("Give a MARKET, or --zones with a value or a --vary for competitors and for fixed_cost.")
    return {"seed": 0, **recipe}, set()


def _tables(answers: Sequence[Answer]) -> Tables:
    runs = rows(answers)
    names = list(answers[0].point)
    money = money_columns(answers)
    cells = []
    for row in runs:
        point = [f"{row[name]:,.10g}" for name in names]
        amounts = [amount(row[key]) for key in money]
        cells.append(
            [*point, row["status"], *amounts, percent(row["gap"]), count(row["stores"]), percent(row["share"], 1)]
        )
    chosen = [[site, percent(share, 0)] for site, share in site_frequencies(answers)]
    changes = [
        [store, change, amount(cost), percent(share, 0)] for store, change, cost, share in change_frequencies(answers)
    ]
    views = [
        Grid("values", [*names, "Status", *money.values(), "Gap", "Stores", "Market share"], cells),
        Grid("sites", ["Site", "Chosen in"], chosen),
    ]
    if changes:
        views.append(Grid("changes", ["Own store", "Change", "Mean cost", "Made in"], changes))
    if frontier.steps(answers):
        steps = frontier.grid(answers)
        views.append(replace(steps, rows=[[f"{budget:,.10g}", *words] for budget, *words in steps.rows], kinds=()))
    return Tables(data=Grid("runs", list(runs[0]), [list(row.values()) for row in runs]), views=views)


def _show(tables: Tables, answers: Sequence[Answer]) -> None:
    views = {grid.title: grid for grid in tables.views}
    values = views["values"]
    status = len(answers[0].point)  # Its column comes after those of the settings.
    styled = [[*row[:status], output.status_text(str(row[status])), *row[status + 1 :]] for row in values.rows]
    output.show(output.table(values.header, styled, left=[status], keys=status), output.PROFIT_NOTE)
    if have_npv(answers):
        output.show(NPV_NOTE)
    if "frontier" in views:
        steps = views["frontier"]
        output.show("", output.table(steps.header, steps.rows, left=(1, 2)), steps.note)
        return

    sites = views["sites"]
    bars = [
        [*row, "#" * round(20 * share)] for row, (_, share) in zip(sites.rows, site_frequencies(answers), strict=True)
    ]
    output.show("", output.table([*sites.header, ""], bars, (0, 2)))
    if "changes" in views:
        output.show("", output.table(views["changes"].header, views["changes"].rows, left=(0, 1), keys=2))


def _values(market: Market, answers: Sequence[Answer]) -> dict[str, Any]:
    """Return what --json prints."""
    return {
        "format": SWEEP_FORMAT,
        "runs": [{"point": run.point, "share": run.share, "result": run.result.to_dict()} for run in answers],
        "sites": [{"site": site, "chosen": share} for site, share in site_frequencies(answers)],
        "changes": [frequency._asdict() for frequency in change_frequencies(answers)],
        "frontier": [{frontier.SETTING: budget, **asdict(step)} for budget, step in frontier.steps(answers)],
        "section": section(market, answers).to_dict(),
    }
