"""bench, summary and sweep, locally and on Dask."""

import math
from dataclasses import replace

import psutil
import pytest
from helpers import (
    EXAMPLE,
    PATIENCE,
    ROOT,
    cfld,
    cfld_process,
    is_gone,
    marks,
    read_csv,
    start,
    strict_json,
    wait_for,
    write_folder,
)

from cfld_core import InputError, Result, generate, read_market, solve
from cfld_experiments import suites
from cfld_experiments.fingerprint import fingerprint
from cfld_experiments.records import Journal, read_records
from cfld_experiments.summaries import layout, statistics
from cfld_experiments.summaries.charts import charts
from cfld_experiments.sweeps import axes

SAMPLE = read_records(ROOT / "tests" / "frozen" / "1" / "runs.jsonl")[0]


def bench(path, *more):
    return ["bench", EXAMPLE, "--output", path, *more]


def waiters(count, seconds):
    return "--solvers=" + ",".join(f"rogue:seconds={seconds + n / 1000}" for n in range(count))


def test_a_record_says_what_ran_where(tmp_path):
    cfld(*bench(tmp_path / "r.jsonl", "--solvers=lifted-bb"))
    (record,) = read_records(tmp_path / "r.jsonl")
    assert record.fingerprint == fingerprint(read_market(EXAMPLE))
    assert (record.settings["threads"], record.settings["time_limit"]) == (1, 60)
    assert {"cfld-core", "cfld-lifted-bb", "numba"} <= record.versions.keys()
    assert record.hardware["cores"] >= 1


def test_only_a_changed_market_or_setting_runs_again(tmp_path):
    market, path = write_folder(tmp_path / "m"), tmp_path / "r.jsonl"

    def to_do(*more):
        return int(cfld("bench", market, "--solvers=scip-oa", "--output", path, *more).stderr.split()[0])

    assert [to_do(), to_do("--jobs=2"), to_do("--gap=0.1"), to_do("--max-open=1")] == [1, 0, 1, 1]
    write_folder(market, market="margin = 2")
    assert (to_do(), len(read_records(path))) == (1, 4)


def test_a_line_torn_at_any_byte_costs_only_that_line(tmp_path):
    path, first, second = tmp_path / "r.jsonl", SAMPLE, replace(SAMPLE, key="other")
    for cut in [*range(30), *range(30, len(second.to_line()), 41), len(second.to_line()) - 1]:
        path.write_bytes(first.to_line() + second.to_line()[:cut])
        journal = Journal(path)
        if second not in journal.records:
            journal.append(second)
        assert path.read_bytes() == first.to_line() + second.to_line()


@pytest.mark.parametrize("content", ["my notes", "id,x\n1,2\n", '{"format": 1}\n'])
def test_a_file_that_holds_something_else_is_left_alone(tmp_path, content):
    (path := tmp_path / "r.jsonl").write_text(content)
    with pytest.raises(InputError, match="line 1"):
        Journal(path)
    assert path.read_text() == content


def test_kill_9_loses_nothing_repeats_nothing_and_leaves_no_solver(rogues, tmp_path):
    path = tmp_path / "r.jsonl"
    process = start(*bench(path, waiters(4, 1)), env=rogues)
    wait_for(lambda: len(marks(rogues)) >= 3)
    process.kill()
    process.communicate()
    wait_for(lambda: all(map(is_gone, marks(rogues))))
    kept, started = path.read_text(), len(marks(rogues))
    cfld(*bench(path, waiters(4, 1)), env=rogues)
    assert path.read_text().startswith(kept) and kept.count("\n") >= 2
    assert len(marks(rogues)) - started == 4 - kept.count("\n")
    assert len(read_records(path)) == path.read_text().count("\n") == 4


def test_a_hung_solver_and_its_children_die_with_a_killed_command(rogues, tmp_path):
    process = start(*bench(tmp_path / "r.jsonl", "--solvers=rogue:does=spawn"), env=rogues)
    wait_for(lambda: len(marks(rogues)) == 2)
    process.kill()
    process.communicate()
    assert wait_for(lambda: all(map(is_gone, marks(rogues))))


def test_two_commands_on_one_file_take_turns(rogues, tmp_path):
    path = tmp_path / "r.jsonl"
    processes = [start(*bench(path, waiters(3, 0.3), "--jobs=2"), env=rogues) for _ in range(2)]
    for process in processes:
        process.communicate(timeout=PATIENCE)
        assert process.returncode == 0
    assert len(marks(rogues)) == path.read_text().count("\n") == len(read_records(path)) == 3


def test_the_memory_cap_costs_one_run_and_retry_repeats_it(rogues, tmp_path):
    arguments = bench(tmp_path / "r.jsonl", "--solvers=rogue:does=hog,rogue:seconds=0", "--memory=250")
    cfld(*arguments, env=rogues)
    hog, modest = read_records(tmp_path / "r.jsonl")
    assert "memory cap of 250 MB" in hog.result.message and modest.result.status == "feasible"
    assert "1 runs to do" in cfld(*arguments, "--retry", env=rogues).stderr


def test_dask_gives_the_same_records_as_local(tmp_path):
    def records(executor):
        path = tmp_path / f"{executor}.jsonl"
        cfld_process(*bench(path, "--solvers=lifted-bb,scip-oa", "--jobs=2", "--executor", executor))
        timeless = [replace(r, result=replace(r.result, seconds=0), trace=[], finished="") for r in read_records(path)]
        return sorted(timeless, key=lambda record: record.key)

    assert records("dask") == records("local")


def test_dask_survives_the_death_of_a_worker(rogues, tmp_path):
    path = tmp_path / "r.jsonl"
    process = start(*bench(path, waiters(3, 2), "--jobs=2", "--executor=dask"), env=rogues)
    psutil.Process(wait_for(lambda: marks(rogues))[0]).parent().kill()
    process.communicate(timeout=PATIENCE)
    assert process.returncode == 0
    assert len(marks(rogues)) == 4 and all(map(is_gone, marks(rogues)))
    assert [record.result.interrupted for record in read_records(path)] == [False] * 3
    assert path.read_text().count("\n") == 3


def run(solver, market, status, seconds, gap=None):
    result = Result(solver=solver, status=status, seconds=seconds, gap=gap, profit=5.0)
    names = {"key": solver + market, "solver": solver, "market": market, "fingerprint": market}
    return replace(SAMPLE, **names, result=result, settings={"time_limit": 15, "gap": 1e-4}, tags={})


RUNS = [
    run("a_1", "m|1", "optimal", 3),
    run("a_1", "=m2", "feasible", 15.2, 0.125),
    run("b", "m|1", "optimal", 6),
    run("b", "=m2", "unavailable", 0),
]


def test_time_outs_are_counted_and_marked():
    assert statistics.score(RUNS[:2]).mean_seconds == pytest.approx(math.sqrt(4 * 16) - 1)
    assert [row[:6] for row in layout.score_grid(RUNS).rows] == [
        ["a_1", "1/2", "1", "0", "0", "7.0*"],
        ["b", "1/2", "0", "0", "1", "6.0"],
    ]
    assert layout.time_grid(RUNS).rows[0][-2:] == ["15* (12.50%)", "n/a"]
    profile = charts(RUNS).panels[0].series
    assert [(series.x[1], series.y[1]) for series in profile] == [(1, 50), (2, 50)]


def test_a_heuristic_is_shown_by_how_far_it_falls_short():
    quick = [run("h", market, "feasible", 0.25) for market in ("m|1", "=m2")]
    runs = [*RUNS, replace(quick[0], result=replace(quick[0].result, profit=4.5)), quick[1]]
    assert [row[-1] for row in layout.time_grid(runs).rows] == ["0.250 (0.00% below)", "0.250 (10.00% below)"]
    assert layout.score_grid(runs).rows[-1] == ["h", "0/2", "0", "0", "0", "", "5.00%", "10.00%"]
    assert layout.data_grid(runs).rows[-2][-1] == pytest.approx(0.1)


def test_summary_exports_from_records_alone(tmp_path):
    (path := tmp_path / "r.jsonl").write_bytes(b"".join(record.to_line() for record in RUNS))
    cfld("summary", path, *(f"--export={tmp_path}/out.{suffix}" for suffix in ("csv", "md", "tex", "svg")))
    assert [(row["market"], row["timed_out"]) for row in read_csv(tmp_path / "out.csv")][1] == ("'=m2", "True")
    assert r"| m\|1 |" in (tmp_path / "out.md").read_text()
    assert r"a\_1" in (tmp_path / "out.tex").read_text() and r"12.50\%" in (tmp_path / "out.tex").read_text()
    assert "Performance profile" in (tmp_path / "out.svg").read_text()


def test_charts_of_proofs_leave_out_solvers_that_never_try_for_one():
    records = read_records(ROOT / "benchmarks" / "paper-sample.jsonl")
    for panel in charts(records).panels:
        left_out = {one.solver for one in records} - {series.label for series in panel.series}
        assert left_out == {"greedy", "local-search", "gurobi-micqp", "cvxpy:backend=GUROBI"}


def test_the_suites_are_the_papers_tables():
    small, large = (list(suites.suite(name)) for name in ("paper-small", "paper-large"))
    sample = {market.name for market, _ in suites.suite("paper-sample")}
    assert len(sample) == 6 and sample < {market.name for market, _ in large}
    assert (len(small), len(large)) == (18, 36)
    assert len({fingerprint(market) for market, _ in small + large}) == 54


def test_sweep_answers_how_many_stores(tmp_path):
    outputs = ["--output", tmp_path / "s.csv", "--output", tmp_path / "s.png"]
    done = cfld("sweep", EXAMPLE, "--vary=max_open=0..2", "--jobs=2", *outputs)
    rows, market = read_csv(tmp_path / "s.csv"), read_market(EXAMPLE)
    assert [float(row["profit"]) for row in rows] == [solve(market.with_settings(max_open=n)).profit for n in range(3)]
    assert float(rows[0]["share"]) < float(rows[1]["share"]) < float(rows[2]["share"])
    assert "Market share" in done.stdout and "67%" in done.stdout
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


def test_sweep_over_a_generated_market_on_dask():
    axes = ["--vary=competitors=1,3", "--vary=cost_scale=2"]
    done = cfld_process("sweep", "--zones=8", "--fixed-cost=0", *axes, "--executor=dask", "--json")
    runs = strict_json(done.stdout)["runs"]
    for one, rivals in zip(runs, (1, 3), strict=True):
        halved = generate(zones=8, competitors=rivals, fixed_cost=0, seed=0).with_settings(margin=0.5)
        assert one["result"]["profit"] == pytest.approx(2 * solve(halved).profit)


def test_sweep_ranges():
    assert [point["margin"] for point in axes.parse_axes(["margin=0.1..0.3:0.1,2"])] == [0.1, 0.2, 0.3, 2]
    for bad in (["margn=1"], ["margin=3..1"], ["max_open=1.5"], ["budget=1..1e9"], ["margin=1", "margin=2"]):
        with pytest.raises(InputError):
            axes.parse_axes(bad)
