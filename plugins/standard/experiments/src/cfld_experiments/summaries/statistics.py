"""Figures that sum up run records."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cfld_experiments.records import Record

SHIFT_SECONDS = 1.0
SHORTEST_SECONDS = 1e-4


@dataclass(frozen=True, kw_only=True)
class Score:
    runs: int
    solved: int
    timeouts: int
    unavailable: int
    failed: int
    mean_seconds: float | None  # shifted geometric, over the runs that the solver could take; None for a heuristic


def by_solver(records: Iterable[Record]) -> dict[str, list[Record]]:
    """Return the records by column. Runs under different limits never share one."""
    records = list(records)
    varied = [
        name
        for name in ("time_limit", "gap", "threads", "memory_bytes")
        if len({str(record.settings.get(name)) for record in records}) > 1
    ]
    columns = defaultdict(list)
    for record in records:
        limits = ", ".join(f"{name} {record.settings.get(name)}" for name in varied)
        columns[f"{record.solver} ({limits})" if limits else record.solver].append(record)
    return dict(sorted(columns.items()))


def is_solved(record: Record) -> bool:
    return record.result.status in ("optimal", "infeasible")


def is_heuristic(record: Record) -> bool:
    """Return whether the run ended in its own time with a plan, and never claimed a bound."""
    result = record.result
    claimed_no_bound = result.bound is None and result.rejected_bound is None
    return result.status == "feasible" and claimed_no_bound and not timed_out(record)


def shortfall(profit: float | None, best: float | None) -> float | None:
    """Return how far a profit is below the best known, as a share of that."""
    if profit is None or best is None:
        return None
    if profit >= best:
        return 0.0
    return (best - profit) / abs(best) if best else math.inf


def shortfalls(records: Sequence[Record]) -> dict[str, float]:
    """Return, by key, how far each run's plan is below the best plan of any run on its market."""
    best: dict[str, float] = {}
    for record in records:
        if record.result.profit is not None:
            best[record.fingerprint] = max(best.get(record.fingerprint, -math.inf), record.result.profit)
    found = {record.key: shortfall(record.result.profit, best.get(record.fingerprint)) for record in records}
    return {key: share for key, share in found.items() if share is not None}


def timed_out(record: Record) -> bool:
    limit = record.settings["time_limit"]
    result = record.result
    return result.status in ("feasible", "no_solution") and limit is not None and result.seconds >= 0.95 * limit


def charged_seconds(record: Record) -> float:
    """A run that proved nothing is charged its whole time limit."""
    limit = record.settings["time_limit"]
    return record.result.seconds if is_solved(record) or limit is None else float(limit)


def shifted_geometric_mean(seconds: Sequence[float], shift: float = SHIFT_SECONDS) -> float:
    return math.exp(sum(math.log(max(value, 0) + shift) for value in seconds) / len(seconds)) - shift


def score(records: Sequence[Record]) -> Score:
    taken = [record for record in records if record.result.status != "unavailable"]
    solved = sum(map(is_solved, taken))
    timeouts = sum(map(timed_out, taken))
    heuristic = sum(map(is_heuristic, taken))
    mean_seconds = None
    if len(taken) > heuristic:
        mean_seconds = shifted_geometric_mean([charged_seconds(record) for record in taken])
    return Score(
        runs=len(records),
        solved=solved,
        timeouts=timeouts,
        unavailable=len(records) - len(taken),
        failed=len(taken) - solved - timeouts - heuristic,
        mean_seconds=mean_seconds,
    )
