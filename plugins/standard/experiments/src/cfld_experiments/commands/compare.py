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
from cfld_experiments.statistics import SHORTEST_SECONDS, shortfall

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
        output.show(_table(results))
        explained = _explanations(results)
        output.show(*([""] if explained else []), *explained)
    labelled = [(result.solver, result) for result in results]
    wrong = contradictions(labelled, 0.0) and contradictions(labelled, reduce(market).scale)
    for message in wrong:
        output.error(f"The results contradict each other. {message}")
    return int(bool(wrong) or all(result.profit is None or result.status == "error" for result in results))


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
    rows: list[list[object]] = [[one.solver, output.status_text(one.status), *_figures(one)] for one in results]
    state = "running" if running.seconds is not None else "compiling" if running.note else "starting"
    rows.append([jobs[len(rows)].label, output.text(state, "cyan"), *_figures(running)])
    rows += [[job.label, output.text("waiting", "dim")] for job in jobs[len(rows) :]]
    return output.table(HEADER, rows, left=(0, 1))


def _table(results: Sequence[Result]) -> Table:
    fastest = min((max(one.seconds, SHORTEST_SECONDS) for one in results if one.status == "optimal"), default=None)
    best = max((one.profit for one in results if one.profit is not None), default=None)
    unproven = any(one.profit is not None and one.status != "optimal" for one in results)
    rows: list[list[object]] = []
    for result in results:
        relative = "-"
        searched = result.status in ("optimal", "no_solution") or result.bound is not None
        if fastest and searched and not result.interrupted:
            ratio = max(result.seconds, SHORTEST_SECONDS) / fastest
            relative = f"{'' if result.status == 'optimal' else '>'}{ratio:,.{int(ratio < 100)}f}x"
        below = [percent(shortfall(result.profit, best))] * unproven
        rows.append(
            [result.solver, output.status_text(result.status), *_figures(result), count(result.nodes), relative, *below]
        )
    return output.table([*HEADER, "Nodes", "Relative", *["Below best"] * unproven], rows, left=(0, 1))


def _figures(state: Result | Progress) -> list[str]:
    return [amount(state.profit), amount(state.bound), percent(state.gap), seconds(state.seconds)]


def _explanations(results: Sequence[Result]) -> list[str]:
    """Each reason once, with the solvers that it holds for; and then, once, what to use instead."""
    reasons, advice = dict[str, list[str]](), list[str]()
    for result in results:
        if result.status != "optimal":
            reason, *instead = ADVICE.split(result.message, maxsplit=1)
            reasons.setdefault(reason, []).append(result.solver)
            advice += instead
    return [f"{', '.join(solvers)}: {reason}" for reason, solvers in reasons.items()] + advice[:1]
