"""Launching a solver's process, which a command may do before it has even loaded the plugins.

This module imports nothing slow, so that the two processes do their imports side by side.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cfld_core.engine.cores import usable_cores

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# The imports of cfld and of a back end make many objects and little garbage. At Python's own threshold of 700 new
# objects, looking for garbage would take a seventh of a short command's time.
OBJECTS_PER_COLLECTION = 100_000


class StartConditions(NamedTuple):
    """What a new process inherits. A waiting process can take a job only if these are still the same."""

    environment: dict[str, str]
    folder: str


def start_conditions(threads: int | None) -> StartConditions:
    """Return what a process would inherit now, for a request of this many threads or of all cores."""
    folder = ""
    with suppress(OSError):
        folder = str(Path.cwd())
    thread_limits = dict.fromkeys(_THREAD_VARIABLES, str(int(threads or usable_cores())))
    if threads:
        return StartConditions(dict(os.environ) | thread_limits, folder)
    # Where the request names no number of threads, the user's own variables win.
    return StartConditions(thread_limits | dict(os.environ), folder)


_launched_ahead: list[tuple[StartConditions, "subprocess.Popen[bytes]"]] = []


def launch(conditions: StartConditions) -> "subprocess.Popen[bytes]":
    """Return a process of `child.py` that has had no job: the one launched ahead if it suits, or else a new one."""
    if _launched_ahead:
        its_conditions, process = _launched_ahead.pop()
        if its_conditions == conditions:
            return process
        _discard(process)
    return _start(conditions, [])


def launch_ahead(solver: str | None, threads: int | None) -> None:
    """Launch the process for a solve that is about to be asked for, and have it import the solver's back end.

    A wrong guess costs only time. The process is ended if the solve needs another, or never comes.
    """
    conditions = start_conditions(threads)
    _launched_ahead.append((conditions, _start(conditions, [solver or ""])))


def _start(conditions: StartConditions, arguments: list[str]) -> "subprocess.Popen[bytes]":
    program = "import gc; gc.disable(); from cfld_core.engine.child import main; main()"
    # -P keeps the working directory, which may be a market folder, off the import path.
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=conditions.environment,
        start_new_session=sys.platform != "win32",
    )


def _discard(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.communicate()


@atexit.register
def discard_unused() -> None:
    """End the process that was launched ahead, if no solve has taken it."""
    while _launched_ahead:
        _, process = _launched_ahead.pop()
        _discard(process)
