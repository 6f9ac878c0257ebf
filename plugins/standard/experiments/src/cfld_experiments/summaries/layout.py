"""Run records as tables."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from cfld_console.output import percent
from cfld_core import Grid
from cfld_experiments.records import Record
from cfld_experiments.summaries import statistics

PLACE = {"zones": "I", "fixed_cost": "f", "competitors": "K"}


def time_grid(records: Sequence[Record]) -> Grid:
    """Return the paper's layout: a row per market and a column of seconds per solver."""
    columns = {name: {run.fingerprint: run for run in runs} for name, runs in statistics.by_solver(records).items()}
    markets = {record.fingerprint: record for record in records}
    in_suite = all(PLACE.keys() <= record.tags.keys() for record in records)
    names = Counter(record.market for record in markets.values())
    below = statistics.shortfalls(records)

    def position(record: Record) -> list[Any]:
        return [record.tags[tag] for tag in PLACE] if in_suite else [record.market]

    rows = []
    for record in sorted(markets.values(), key=position):
        if in_suite:
            labels = [f"{value:g}" for value in position(record)]
        elif names[record.market] == 1:
            labels = [record.market]
        else:
            labels = [f"{record.market} ({record.fingerprint[:6]})"]
        runs = [column.get(record.fingerprint) for column in columns.values()]
        rows.append([*labels, *_best_plan_cells(runs), *(_time_cell(run, below) for run in runs)])
    note = "Seconds to proof. * marks a time-out, with the gap left; n/a, a solver that could not take the market."
    if any(map(statistics.is_heuristic, records)):
        note += " A solver without a bound shows its seconds, and how far its plan is below the best."
    if in_suite:
        note += " I: zones and sites; f: fixed cost; K: competitors."
    return Grid("seconds", [*(PLACE.values() if in_suite else ["Market"]), "Profit", "Stores", *columns], rows, note)


def _best_plan_cells(runs: Sequence[Record | None]) -> list[str]:
    """Return the profit of the best plan among these runs, and its number of stores."""
    plans = [(run.result.profit, len(run.result.plan)) for run in runs if run and run.result.profit is not None]
    if not plans:
        return ["", ""]
    profit, stores = max(plans)
    return [f"{profit:,.1f}", str(stores)]


def _time_cell(record: Record | None, below: dict[str, float]) -> str:
    if record is None:
        return ""
    result = record.result
    if statistics.is_solved(record):
        return _seconds(result.seconds)
    if result.status in ("unavailable", "error"):
        return "n/a" if result.status == "unavailable" else "error"
    if statistics.is_heuristic(record):
        return f"{_seconds(result.seconds)} ({percent(below.get(record.key))} below)"
    gap = "" if result.gap is None else f" ({percent(result.gap)})"
    return f"{record.settings['time_limit']:g}*{gap}" if statistics.timed_out(record) else f"unproven{gap}"


def _seconds(seconds: float) -> str:
    return f"{seconds:.3f}" if seconds < 1 else f"{seconds:.1f}"


def score_grid(records: Sequence[Record]) -> Grid:
    rows = []
    below = statistics.shortfalls(records)
    for name, runs in statistics.by_solver(records).items():
        score = statistics.score(runs)
        mark = "*" if score.solved + score.unavailable < score.runs else ""
        mean = "" if score.mean_seconds is None else _seconds(score.mean_seconds) + mark
        counts = (score.timeouts, score.failed, score.unavailable)
        shares = [below[run.key] for run in runs if run.key in below]
        short = [percent(sum(shares) / len(shares)), percent(max(shares))] if shares else ["", ""]
        rows.append([name, f"{score.solved}/{score.runs}", *map(str, counts), mean, *short])
    note = (
        f"The mean is geometric, shifted by {statistics.SHIFT_SECONDS:g} s, over the runs that the solver could "
        "take. * marks a mean in which unsolved runs count as their time limit. Below best and Worst are the mean "
        "and the largest share by which its plans fall short of the best that any solver found."
    )
    header = ["Solver", "Solved", "Time-outs", "Failed", "Unavailable", "Mean seconds", "Below best", "Worst"]
    return Grid("solvers", header, rows, note)


def data_grid(records: Sequence[Record]) -> Grid:
    tags = list(dict.fromkeys(tag for record in records for tag in record.tags))
    limits = ("time_limit", "threads")
    figures = ("status", "profit", "bound", "gap", "seconds", "nodes")
    below = {key: share for key, share in statistics.shortfalls(records).items() if math.isfinite(share)}
    rows = []
    for record in records:
        row: list[Any] = [record.market, *map(record.tags.get, tags), record.solver]
        row += map(record.settings.get, limits)
        row += [getattr(record.result, name) for name in figures]
        row += [len(record.result.plan), statistics.timed_out(record), below.get(record.key)]
        rows.append(row)
    return Grid("runs", ["market", *tags, "solver", *limits, *figures, "stores", "timed_out", "below_best"], rows)
