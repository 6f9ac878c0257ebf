"""cfld explain"""

from pathlib import Path

import click

import cfld_console as console
from cfld_console import MarketOptions, Outputs, ReportOptions, output
from cfld_console.output import amount, percent, seconds, text
from cfld_core import Chart, Request, Result, Tables
from cfld_explain import views
from cfld_explain.explanation import explain
from cfld_explain.reporting import section

LISTED = 20  # rejected sites


@click.command("explain")
@click.argument("path", metavar="MARKET", type=console.PATH)
@click.option("--alternatives", type=int, default=5, show_default=True, metavar="N", help="Next best plans to find.")
@console.solver_options(together=True)
@console.market_options()
@console.output_option(dict, Tables, Chart, Result)
@console.report_options()
@console.json_option
def command(
    path: Path,
    alternatives: int,
    request: Request,
    markets: MarketOptions,
    outputs: Outputs,
    report: ReportOptions,
    as_json: bool,
) -> int:
    """Say why here, and why not there.

    For each site: the profit lost by reversing its decision and planning the rest afresh. Under a time limit, the
    chosen sites and the nearest misses come first. Ctrl-C gives what is known so far.
    """
    reading = markets.load(path, outputs)
    report.check(outputs, reading)
    with console.stop_on_interrupt() as should_stop, console.status_line() as say:
        found = explain(reading.market, request, alternatives=alternatives, should_stop=should_stop, progress=say)
    result, tables = found.result, views.tables(found, request.gap)
    output.warn(warning for warning in result.warnings if warning not in reading.warnings)
    sections = [section(reading.market, found)] if found.sites else []
    values = found.to_dict() | {"section": sections[0].to_dict() if sections else None}
    saved = report.save(outputs, reading.market, result, values, tables, views.chart(found), sections=sections)
    if as_json:
        output.show_json(values)
    if not found.sites:
        output.note(result.message, f"{result.solver}: {result.status}. ", "bold red")
        return 1
    if not as_json:
        _show(result, tables)
    return 0 if saved else 2


def _show(result: Result, tables: Tables) -> None:
    chosen, rejected, alternatives = tables.views
    took = text(f" (gap {percent(result.gap, 4)}; explained in {seconds(result.seconds)} with {result.solver})")
    output.show(output.status_text(result.status) + text(f": profit {amount(result.profit)}", "bold") + took)
    output.show(*[result.message] * (result.status == "feasible"), "")
    output.show(output.table(chosen.header, chosen.rows, left=(0, 1, 4)) if chosen.rows else "Open no new store.")
    if result.changes:
        output.show(
            "", output.table(["Own store", "Change"], [[one.store, one.change] for one in result.changes], (0, 1))
        )
    if rejected.rows:
        output.show("", output.table(rejected.header, rejected.rows[:LISTED], left=(0, 1, 4)))
    if more := len(rejected.rows[LISTED:]):
        output.show(f"And {more:,} more. --output sites.csv saves them all.")
    if alternatives.rows:
        output.show("", output.table(alternatives.header, alternatives.rows, left=(0, 3)))
    output.show("", alternatives.note)
