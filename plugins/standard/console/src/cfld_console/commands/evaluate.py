"""cfld evaluate"""

from pathlib import Path

import click

import cfld_console as console
from cfld_console import MarketOptions, Outputs, ReportOptions, output
from cfld_console.output import amount
from cfld_core import Result, evaluate, read_plan


@click.command("evaluate")
@click.argument("path", metavar="MARKET", type=console.PATH)
@click.option("--plan", type=console.PATH, required=True, metavar="FILE", help="Columns site and level, or a result.")
@console.market_options()
@console.output_option()
@console.report_options()
@console.json_option
def command(
    path: Path, plan: Path, markets: MarketOptions, outputs: Outputs, report: ReportOptions, as_json: bool
) -> int:
    """Price a plan of your own, and show who loses sales to it."""
    outputs.check(inputs=[plan])
    reading = markets.load(path, outputs)
    report.check(outputs, reading, inputs=[plan])
    market = reading.market
    priced = evaluate(market, read_plan(plan, market))
    broken = tuple(f"The plan breaks a constraint: {violation}." for violation in priced.violations)
    output.warn(broken)
    result = Result(
        solver="given plan",
        status="infeasible" if broken else "feasible",
        profit=priced.profit,
        plan=priced.plan,
        changes=priced.changes,
        chains=priced.chains,
        message=" ".join(["This plan was given, not searched for.", *broken]),
        warnings=reading.warnings,
    )
    saved = report.save(outputs, market, result)
    if as_json:
        output.show_json(priced.to_dict() | {"warnings": list(reading.warnings)})
    else:
        net = f" on net new sales of {amount(priced.new_demand - priced.from_own)}"
        output.show(output.text(f"Profit {amount(priced.profit)}", "bold") + output.text(net), "")
        console.show_plan(market, priced, affected=True)
    return 0 if saved else 2
