"""The command `cfld evaluate`, which describes today, or works out what given plans earn."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import cfld_console as console
from cfld_console import MarketOptions, Outputs, ReportOptions, output
from cfld_console.judging.comparison import compare_plans
from cfld_console.judging.today import describe_today
from cfld_console.output import amount, text
from cfld_core import Evaluation, InputError, Market, Request, Result, evaluate, kit, read_plan
from cfld_files import constraint_warnings


@click.command("evaluate")
@click.argument("path", metavar="MARKET", type=console.PATH)
@click.option(
    "--plan",
    "plans",
    type=console.PATH,
    multiple=True,
    metavar="FILE",
    help="Columns site and level, a result or a roll-out. Repeat it to compare plans, and each with the best.",
)
@click.option("--best", is_flag=True, help="Compare even a single plan with the best.")
@click.option("--sales", type=console.PATH, metavar="FILE", help="Without a plan: actual sales, one row a store.")
@console.solver_options(optional=True)
@console.market_options()
@console.output_option()
@console.report_options()
@console.json_option
def command(
    path: Path,
    plans: Sequence[Path],
    best: bool,
    sales: Path | None,
    request: Request,
    markets: MarketOptions,
    outputs: Outputs,
    report: ReportOptions,
    as_json: bool,
) -> int:
    """Describe today, or judge plans of your own.

    Without --plan, show what each store and chain sells today. With one plan, show what it earns and who loses sales to
    it. With several, solve the market too, and set them beside the best plan.
    """
    if plans and sales:
        raise InputError("--sales sets actual sales beside today's in the model. Leave out --plan, or --sales.")
    if best and not plans:
        raise InputError("--best compares a plan with the best one. Add --plan FILE, or use cfld solve.")
    if best or len(plans) > 1:
        return compare_plans(path, plans, request, markets=markets, outputs=outputs, report=report, as_json=as_json)
    if request != Request():
        raise InputError(
            "--solver, --option, --time-limit, --gap and --threads are for the search for the best plan. "
            "Leave them out, or give --plan FILE --best."
        )
    if not plans:
        return describe_today(path, sales, markets=markets, outputs=outputs, report=report, as_json=as_json)
    return _evaluate_plan(path, plans[0], markets, outputs, report, as_json)


def _evaluate_plan(
    path: Path, plan: Path, markets: MarketOptions, outputs: Outputs, report: ReportOptions, as_json: bool
) -> int:
    outputs.check(inputs=[plan])
    reading = markets.load(path, outputs)
    report.check(outputs, reading, inputs=[plan])
    market = reading.market
    with output.caught_warnings() as plan_warnings:
        decisions = read_plan(plan, market)
    plan_warnings += kit.timing_warnings(market, decisions)
    output.warn(plan_warnings)
    warnings = [*reading.warnings, *plan_warnings]

    evaluation = evaluate(market, decisions)
    violations = constraint_warnings(evaluation)
    output.warn(violations)
    result = _as_result(evaluation, violations, warnings)
    briefing = report._briefing(market, result)
    further: dict[str, Any] = {"takes": briefing.takes()}
    if briefing.business_case:
        further["business_case"] = briefing.business_case.to_dict()
    saved = report.save(outputs, market, result, result.to_dict() | further)
    if as_json:
        output.show_json(evaluation.to_dict() | further | {"warnings": warnings})
    else:
        _show(briefing.market, evaluation)
    return 0 if saved else 2


def _as_result(evaluation: Evaluation, violations: Sequence[str], warnings: Sequence[str]) -> Result:
    return Result(
        solver="given plan",
        status="infeasible" if violations else "feasible",
        profit=evaluation.profit,
        investment=evaluation.investment,
        npv=evaluation.npv,
        plan=evaluation.plan,
        changes=evaluation.changes,
        chains=evaluation.chains,
        message=" ".join(["This plan was given, not searched for.", *violations]),
        warnings=tuple(warnings),
    )


def _show(market: Market, evaluation: Evaluation) -> None:
    profit = text(f"Profit {amount(evaluation.profit)}", "bold")
    net_sales = evaluation.new_demand - evaluation.from_own
    output.show(profit + text(f" on net new sales of {amount(net_sales)}"), output.PROFIT_NOTE, "")
    console.show_plan(market, evaluation, affected=True)
    console.show_conditions(market, evaluation)
