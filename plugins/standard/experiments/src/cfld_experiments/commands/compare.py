"""cfld compare"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
from rich.table import Table

import cfld_console as console
from cfld_console import MarketOptions, output
from cfld_console.output import amount, count, percent, seconds
from cfld_core import Progress, Request, Result, contradictions, reduce
from cfld_experiments.job import Job
from cfld_experiments.summaries.statistics import SHORTEST_SECONDS, shortfall

HEADER = ["Solver", "Status", "Profit", "Bound", "Gap", "Time"]
ADVICE = re.compile(r" (?=Try --solver |No other installed solver )")


@click.command("compare")
@click.argument("path", metavar="MARKET", type=console.PATH)
@console.several_solvers_options()
@console.market_options()
@console.json_option
def command(path: Path, requests: list[Request], markets: MarketOptions, as_json: bool) -> int:
    """Race solvers on one market, one at a time, each in its own process."""
    market = markets.load(path).market
    jobs = [Job(market, request) for request in requests]
    limit = requests[0].time_limit
    output.note(f"Time limit: {math.inf if limit is None else limit:g} s for each solver. Change it with --time-limit.")
    results = _race(jobs)
    if as_json:
        output.show_json([result.to_dict() for result in results])
    else:
        output.show(_table(results), output.PROFIT_NOTE)
        explained = _explanations(results)
        output.show(*([""] if explained else []), *explained)
    labelled = [(result.solver, result) for result in results]
    wrong = contradictions(labelled, 0.0)
    if wrong:  # Only then is the instance's scale worth a reduction.
        wrong = contradictions(labelled, reduce(market).scale)
    for message in wrong:
        output.error(f"The results contradict each other. {message}")
    has_answer = any(result.profit is not None and result.status != "error" for result in results)
    return 0 if has_answer and not wrong else 1


def _race(jobs: Sequence[Job]) -> list[Result]:
    results: list[Result] = []
    with console.stop_on_interrupt() as should_stop, output.live() as display:
        for job in jobs:
            if should_stop():
                result = Result(solver="", status="no_solution", message="Not run: interrupted.", interrupted=True)
            else:
                result = job(should_stop, lambda now: display.update(_live_table(jobs, results, now))).result
            results.append(replace(result, solver=job.label))
    return results


def _live_table(jobs: Sequence[Job], results: Sequence[Result], running: Progress) -> Table:
    rows: list[list[object]] = []
    for result in results:
        rows.append([result.solver, output.status_text(result.status), *_figures(result)])
    current, *waiting = jobs[len(results) :]
    rows.append([current.label, output.text(_stage(running), "cyan"), *_figures(running)])
    rows += [[job.label, output.text("waiting", "dim")] for job in waiting]
    return output.table(HEADER, rows, left=(0, 1))


def _stage(progress: Progress) -> str:
    if progress.seconds is not None:
        return "running"
    return "compiling" if progress.note else "starting"


def _table(results: Sequence[Result]) -> Table:
    proof_times = [max(result.seconds, SHORTEST_SECONDS) for result in results if result.status == "optimal"]
    fastest = min(proof_times, default=None)
    best_profit = max((result.profit for result in results if result.profit is not None), default=None)
    has_unproven_plan = any(result.profit is not None and result.status != "optimal" for result in results)
    header = [*HEADER, "Nodes", "Relative"]
    if has_unproven_plan:
        header.append("Below best")
    rows: list[list[object]] = []
    for result in results:
        row: list[object] = [result.solver, output.status_text(result.status), *_figures(result)]
        row += [count(result.nodes), _relative_time(result, fastest)]
        if has_unproven_plan:
            row.append(percent(shortfall(result.profit, best_profit)))
        rows.append(row)
    return output.table(header, rows, left=(0, 1))


def _relative_time(result: Result, fastest: float | None) -> str:
    """Return the time as a multiple of the fastest proof's. Without a proof, the true multiple is larger."""
    has_searched = result.status in ("optimal", "no_solution") or result.bound is not None
    if not fastest or not has_searched or result.interrupted:
        return "-"
    ratio = max(result.seconds, SHORTEST_SECONDS) / fastest
    shown = f"{ratio:,.1f}x" if ratio < 100 else f"{ratio:,.0f}x"
    return shown if result.status == "optimal" else f">{shown}"


def _figures(state: Result | Progress) -> list[str]:
    return [amount(state.profit), amount(state.bound), percent(state.gap), seconds(state.seconds)]


def _explanations(results: Sequence[Result]) -> list[str]:
    """Return each reason once, with the solvers that it holds for; and then, once, what to use instead."""
    reasons: dict[str, list[str]] = {}
    advice: list[str] = []
    for result in results:
        if result.status != "optimal":
            reason, *instead = ADVICE.split(result.message, maxsplit=1)
            reasons.setdefault(reason, []).append(result.solver)
            advice += instead
    return [f"{', '.join(solvers)}: {reason}" for reason, solvers in reasons.items()] + advice[:1]
