"""Run records as charts."""

import math
from collections.abc import Sequence

import numpy as np

from cfld_core import Chart, Panel, Series
from cfld_experiments.records import Record
from cfld_experiments.summaries.statistics import SHORTEST_SECONDS, by_solver, is_heuristic, is_solved


def charts(records: Sequence[Record]) -> Chart:
    """Heuristics, and solvers that could take no market, have no proof or gap to show."""
    columns = {
        name: runs
        for name, runs in by_solver(records).items()
        if not all(is_heuristic(run) or run.result.status == "unavailable" for run in runs)
    }
    return Chart([_performance_profile(columns), _gap_over_time(columns)])


def _performance_profile(columns: dict[str, list[Record]]) -> Panel:
    """Dolan and Moré's profile: the share of markets proven within a factor of the fastest solver."""
    seconds = {
        name: {run.fingerprint: max(run.result.seconds, SHORTEST_SECONDS) for run in runs if is_solved(run)}
        for name, runs in columns.items()
    }
    markets = {run.fingerprint for runs in columns.values() for run in runs}
    fastest = {market: min(times.get(market, math.inf) for times in seconds.values()) for market in markets}
    ratios = {name: sorted(time / fastest[market] for market, time in times.items()) for name, times in seconds.items()}
    end = 2 * max((ratio for values in ratios.values() for ratio in values), default=1.0)
    series = [
        Series(
            name,
            [1.0, *values, end],
            [100 * count / len(markets) for count in (*range(len(values) + 1), len(values))],
        )
        for name, values in ratios.items()
    ]
    return Panel(
        title="Performance profile",
        x_label="Time relative to the fastest solver",
        y_label="Markets proven (%)",
        series=series,
        log_x=True,
        steps=True,
    )


def _gap_over_time(columns: dict[str, list[Record]]) -> Panel:
    end = max((run.result.seconds for runs in columns.values() for run in runs), default=0.0)
    times = np.geomspace(1e-3, max(end, 1e-2), 120)
    series = []
    for name, runs in columns.items():
        gaps = [[_gap_at(run, time) for time in times] for run in runs if run.result.status != "unavailable"]
        series.append(Series(name, times.tolist(), (100 * np.mean(gaps, axis=0)).tolist()))
    return Panel(
        title="Gap over time",
        x_label="Seconds",
        y_label="Mean gap (%, at most 100 a market)",
        series=series,
        log_x=True,
        steps=True,
    )


def _gap_at(record: Record, time: float) -> float:
    result = record.result
    if time >= result.seconds * (1 - 1e-9):
        return 0.0 if is_solved(record) else min(1.0, 1.0 if result.gap is None else result.gap)
    return min([1.0, *(gap for seconds, gap in record.trace if seconds <= time)])
