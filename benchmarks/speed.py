"""Measure lifted-bb, and print the tables of docs/performance.md.

    python benchmarks/speed.py [SECTION...]

Every solve runs alone, in its own process. Runs are kept in benchmarks/speed.jsonl, so the command
resumes; delete that file to measure afresh. Never tune on the seeds here.
"""

import csv
import itertools
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil
from countries import DECISIONS, country

from cfld_core import Market, MarketWarning, Request, Result, generate, read_market, read_result, write_market
from cfld_experiments.job import Job
from cfld_experiments.records import Journal, Record, open_journal
from cfld_experiments.suites import suite

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[1] / "shared" / "data"
SEED = 9000
Rows = Iterator[tuple[str, str]]


class Runner:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def record(
        self, market: Market, solver: str = "lifted-bb", *, limit: float = 60.0, threads: int = 1, gap: float = 1e-4
    ) -> Record:
        job = Job(market, Request(solver=solver, time_limit=limit, threads=threads, gap=gap))
        for record in self._journal.records:
            if record.key == job.key:
                return record
        done, peak = threading.Event(), [0]

        def watch() -> None:
            while not done.wait(0.5):
                with suppress(psutil.Error):
                    family = [psutil.Process(), *psutil.Process().children()]
                    peak[0] = max(peak[0], sum(process.memory_info().rss for process in family))

        threading.Thread(target=watch, daemon=True).start()
        record = job(lambda: False)
        done.set()
        result = record.result
        if result.status in ("error", "unavailable") or result.rejected_bound is not None:
            raise SystemExit(f"{solver} on {market.name}: {result.message}")
        print(f"{market.name}, {solver}: {result.status}, {result.seconds:.3f} s", file=sys.stderr)
        record = replace(record, tags=record.tags | {"peak_mb": peak[0] >> 20})
        self._journal.append(record)
        return record

    def __call__(self, market: Market, solver: str = "lifted-bb", *, limit: float = 60.0) -> Result:
        return self.record(market, solver, limit=limit).result


def times(results: list[Result]) -> str:
    seconds = [result.seconds for result in results]
    gaps = sorted(result.gap or 0.0 for result in results if result.status != "optimal")
    left = f"; gaps left {', '.join(f'{gap:.3%}' for gap in gaps)}" if gaps else ""
    return (
        f"{len(results) - len(gaps)} of {len(results)} proven; median {statistics.median(seconds):.3f} s, "
        f"mean {statistics.mean(seconds):.3f} s, longest {max(seconds):.2f} s{left}"
    )


def against_cplex(run: Runner) -> Rows:
    grid = sorted(path for path in SHARED.glob("paper-grid/I*") if path.name.startswith(("I75-", "I100-")))
    markets = [read_market(path) for path in grid] or [market for market, _ in suite("paper-large")]
    pairs = [(run(market), run(market, "cplex-micqp")) for market in markets]
    ours = [mine.seconds for mine, _ in pairs]
    theirs = [other.seconds if other.status == "optimal" else 60.0 for _, other in pairs]
    ratio = statistics.geometric_mean(other / mine for mine, other in zip(ours, theirs, strict=True))
    name = f"The 36 large {'paper-grid' if grid else 'paper-large'} markets"
    yield f"{name}, lifted-bb", f"{times([mine for mine, _ in pairs])}; total {sum(ours):.2f} s"
    yield (
        f"{name}, cplex-micqp",
        f"{sum(other.status == 'optimal' for _, other in pairs)} proven; total {sum(theirs):,.0f} s",
    )
    yield "CPLEX's time over ours", f"geometric mean {ratio:,.0f}; totals {sum(theirs) / sum(ours):,.0f}"


def two_hundred(run: Runner) -> Rows:
    grid = enumerate(itertools.product(range(20, 121, 20), (2_500, 5_000, 10_000)), start=SEED)
    markets = [generate(zones=200, competitors=rivals, fixed_cost=cost, seed=seed) for seed, (rivals, cost) in grid]
    yield "200 zones and sites, 60 s each", times([run(market) for market in markets])


def maximum_capture(run: Runner) -> Rows:
    if not SHARED.is_dir():
        return
    with (SHARED / "hm14" / "published.csv").open() as file:
        cases = [(row["file"], row["alpha"], row["beta"], row["max_open"]) for row in csv.DictReader(file)]
    wider = sorted({("HM14_800_100.data", *case[1:]) for case in cases})
    for name, group in {"hm14, the published cases": cases, "hm14, the same settings with 100 sites": wider}.items():
        markets = (
            read_market(SHARED / "hm14" / file, alpha=float(alpha), beta=float(beta)).with_settings(max_open=int(most))
            for file, alpha, beta, most in group
        )
        yield name, times([run(market) for market in markets])


def scale(run: Runner) -> Rows:
    for zones, sites, rivals, cost, limits in (
        (1_000, 1_000, 200, 5_000, (10.0, 60.0)),
        (10_000, 500, 100, 100_000, (15.0, 60.0)),
        (100_000, 1_000, 200, 500_000, (300.0,)),
    ):
        market = generate(zones=zones, sites=sites, competitors=rivals, fixed_cost=cost, seed=SEED)
        for limit in limits:
            record = run.record(market, limit=limit)
            figures = f"gap {record.result.gap:.3%} after {record.result.seconds:.1f} s; {record.tags['peak_mb']:,} MB"
            yield f"{zones:,} zones, {sites:,} sites, {limit:g} s", figures


def threads(run: Runner) -> Rows:
    for zones, sites, rivals, cost, gap in ((1_000, 1_000, 200, 5_000, 1e-3), (10_000, 500, 100, 100_000, 5e-3)):
        market = generate(zones=zones, sites=sites, competitors=rivals, fixed_cost=cost, seed=SEED)
        one, two = (run.record(market, limit=120.0, threads=count, gap=gap).result.seconds for count in (1, 2))
        yield (
            f"Two threads, {zones:,} zones to gap {gap:.1%}",
            f"{one / two:.2f} times as fast ({one:.1f} s, {two:.1f} s)",
        )


def constraints(run: Runner) -> Rows:
    for zones in (100, 200):
        market = generate(zones=zones, competitors=zones // 5, fixed_cost=5_000, seed=SEED)
        for name, values in {"max_open": (2, 5, 10, 20), "budget": (15_000, 37_000, 70_000, 140_000)}.items():
            results = [run(market.with_settings(**{name: value}), limit=30.0) for value in values]
            yield f"{zones} zones, {name} {values[0]:,} to {values[-1]:,}, 30 s each", times(results)


def decisions(run: Runner) -> Rows:
    market = country("netherlands")
    for name, decided in DECISIONS.items():
        result = run.record(decided(market), gap=1e-3).result
        yield f"{market.name} to gap 0.1%, {name}", f"gap {result.gap:.3%} after {result.seconds:.1f} s"


def start_up(_: Runner) -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        market, saved = Path(folder, "market"), Path(folder, "result.json")
        write_market(generate(zones=100, competitors=30, fixed_cost=5_000, seed=SEED), market)

        def wall(*arguments: str | Path) -> float:
            started = time.perf_counter()
            subprocess.run([sys.executable, "-m", "cfld_core", *arguments], check=True, capture_output=True)
            return time.perf_counter() - started

        beyond = [wall("solve", market, "--output", saved) - read_result(saved).seconds for _ in range(7)]
        yield "A warm cfld solve on 100 zones, beyond its seconds", f"{statistics.median(beyond):.2f} s"
        yield "cfld --help", f"{statistics.median(wall('--help') for _ in range(7)):.2f} s"


SECTIONS: dict[str, Callable[[Runner], Rows]] = {
    section.__name__: section
    for section in (two_hundred, maximum_capture, threads, constraints, decisions, start_up, scale, against_cplex)
}


def main(names: list[str]) -> None:
    if set(names) - SECTIONS.keys():
        raise SystemExit(f"The sections are: {', '.join(SECTIONS)}")
    warnings.simplefilter("ignore", MarketWarning)
    print("| Work | Result |\n| --- | --- |")
    with open_journal(HERE / "speed.jsonl", lambda: print("Waiting for another run.", file=sys.stderr)) as journal:
        for name in names or SECTIONS:
            for work, result in SECTIONS[name](Runner(journal)):
                print(f"| {work} | {result} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
