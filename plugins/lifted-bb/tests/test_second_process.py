"""The process that shares the first compilation."""

import time

from cfld_lifted_bb.runtime.second_process import SecondProcess

PROGRAM = """
import sys
import time
from pathlib import Path

with Path("steps.txt").open("a") as steps:
    print("started", file=steps, flush=True)
    time.sleep(float(sys.argv[1]))
    print("done", file=steps)
"""


def prepared(folder, monkeypatch, seconds):
    (folder / "two_steps.py").write_text(PROGRAM)
    (folder / "steps.txt").touch()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder))
    return SecondProcess("two_steps", str(seconds))


def steps(folder):
    return (folder / "steps.txt").read_text().split()


def test_one_process_runs_to_its_end_however_often_it_is_started(tmp_path, monkeypatch):
    process = prepared(tmp_path, monkeypatch, seconds=0.1)
    process.start()
    process.start()
    process.wait()
    assert steps(tmp_path) == ["started", "done"]


def test_closing_ends_a_process_that_is_still_at_work(tmp_path, monkeypatch):
    process = prepared(tmp_path, monkeypatch, seconds=100)
    process.start()
    for _ in range(6000):
        if steps(tmp_path):
            break
        time.sleep(0.01)
    process.close()
    assert steps(tmp_path) == ["started"]


def test_no_process_starts_once_its_part_is_over(tmp_path, monkeypatch):
    process = prepared(tmp_path, monkeypatch, seconds=0)
    process.wait()
    process.start()
    process.wait()
    assert steps(tmp_path) == []
